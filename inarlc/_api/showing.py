"""A fit in words and figures."""

from typing import TYPE_CHECKING, Any

from inarlc._api.base import FitBase, inside
from inarlc._output.summary import fit_summary

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Showing(FitBase):
    """The methods of `Fit` that show it."""

    def summary(self) -> str:
        return fit_summary(self._fitted)

    def plot(self, kind: str = "trajectories", **options: Any) -> "Figure":
        """A Plotly figure. "profile" takes `column=`, and "flow" the `other=` fit."""
        from inarlc._output.charts.figures import fit_chart
        from inarlc._output.charts.screen import to_plotly

        if "other" in options:
            options["other"] = inside(options["other"])
        return to_plotly(fit_chart(self._fitted, kind, **options))
