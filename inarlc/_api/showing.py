"""A fit in words and figures."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from inarlc._api.base import FitBase, inside
from inarlc._evidence import Evidence
from inarlc._output.summary import fit_summary
from inarlc._spec import one_of
from inarlc._studies import settle

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from inarlc._output.charts.chart import Chart
    from inarlc._output.report.document import Block

_WITH_ENVELOPES = ("acf", "dispersion", "frequencies")
_WITHOUT_LIMITS = ("design", "flow", "forecast", "members", "probabilities", "spread", "subject")


class Showing(FitBase):
    """The methods of `Fit` that show it."""

    @property
    def has_data(self) -> bool:
        """False in a project that was saved without its data."""
        return self._fitted.data is not None

    @property
    def doubt(self) -> str:
        """The warning that goes with every figure and table of a doubtful fit, or nothing."""
        from inarlc._output.labels import doubt

        return doubt(self._fitted)

    @property
    def evidence(self) -> Evidence:
        """The log of the further results that were asked for, which join an export."""
        return self._fitted.evidence

    def label(self, column: str) -> str:
        """What figures and sentences call a column.

        Args:
            column: Its name in the data.
        """
        return self._fitted.label(column)

    def summary(self) -> str:
        """The model, its notices and its estimates, as plain text."""
        return fit_summary(self._with_intervals())

    def plot(self, kind: str = "trajectories", **options: Any) -> "Figure":
        """A Plotly figure.

        Args:
            kind: One of `charts()`, or one that needs an option.
            **options: "subject" takes `id=`, "profile" and "by" take `column=`, and "flow" takes
                the `other=` fit. With several counts, `count=` picks one.
        """
        from inarlc._output.charts.screen import to_plotly

        return to_plotly(self.chart(kind, **options))

    def charts(self) -> list[str]:
        """The kinds of figure that this fit can draw with no option."""
        from inarlc._output.charts.figures import fit_kinds

        return fit_kinds(settle.ready(self._fitted))

    def chart(self, kind: str = "trajectories", **options: Any) -> "Chart":
        """The description of a figure, to draw on screen or for print. It is worked out once.

        Args:
            kind: As in `plot`.
            **options: As in `plot`.
        """
        from inarlc._output.charts.figures import fit_chart

        if "other" in options:
            options["other"] = inside(options["other"])

        def draw() -> "Chart":
            if kind in _WITHOUT_LIMITS:
                return fit_chart(self._fitted, kind, **options)
            fitted = self._with_checks() if kind in _WITH_ENVELOPES else self._with_intervals()
            return fit_chart(fitted, kind, **options)

        if len(self._fitted.spec.counts) == 1 and options.get("count") == self._fitted.spec.count:
            del options["count"]
        if not all(isinstance(value, Hashable) for value in options.values()):
            return draw()
        return self._remember(("chart", kind, *options.items()), draw)

    def findings(self, topic: str) -> "tuple[list[str], list[Block]]":
        """What the report says on one topic: its sentences, and then its tables and figures.

        Args:
            topic: Such as "classes", "estimates", "classification", "effects" or "outcomes".
                There is nothing to say on a question that has not been asked.
        """
        from inarlc._output.report.document import Finding
        from inarlc._output.report.sections import outline

        topics = (name for name in outline.SECTIONS if name not in outline.OF_THE_COMPARISON)
        one_of("topic", topic, tuple(topics))

        def write() -> "tuple[list[str], list[Block]]":
            items = list(outline.SECTIONS[topic][1](self._with_intervals()))
            sentences = [item.text for item in items if isinstance(item, Finding)]
            return [s for s in sentences if s and isinstance(s, str)], outline.blocks_among(items)

        return self._remember(("findings", topic, self.evidence.records), write)
