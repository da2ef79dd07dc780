"""Fits with different numbers of classes."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from inarlc._api.base import inside
from inarlc._api.fit import Fit
from inarlc._control import Control, Progress
from inarlc._errors import FitError, ModelError, Notice
from inarlc._evidence import Evidence
from inarlc._phrases import counted
from inarlc._spec import whole_number
from inarlc._studies import answer, continuum, resampling
from inarlc._studies.bootstrap import bootstrap_test
from inarlc._studies.cross_validation import cross_validate
from inarlc._studies.sweep import Sweep

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from inarlc._output.charts.chart import Chart


class Comparison:
    """From `inarlc.compare` or `inarlc.load`. `comparison[3]` is the three-class `Fit`."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._waits = sweep, True
        self._fits = {classes: Fit(fitted, sweep.search) for classes, fitted in sweep.fits.items()}
        self._charts: dict[tuple[str, int | None], Chart] = {}

    @classmethod
    def of(cls, fit: Fit) -> "Comparison":
        """A comparison that holds this one fit."""
        return cls(fit._alone()).with_fit(fit)

    @cached_property
    def _recommendation(self) -> answer.Recommendation:
        return answer.recommend(self._sweep)

    @cached_property
    def _table(self) -> pd.DataFrame:
        return answer.comparison_table(self._sweep)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(map(str, self))} classes. {self.reason}>"

    def __iter__(self) -> Iterator[int]:
        """The class counts that have a fit."""
        return iter(sorted(self._fits))

    def __getitem__(self, classes: int) -> Fit:
        classes = whole_number("A number of classes", classes, 1)
        if classes not in self._fits:
            why = self._sweep.failures.get(classes, f"Choose from {', '.join(map(str, self))}.")
            raise ModelError(f"There is no fit with {counted(classes, 'class')}. {why}")
        return self._fits[classes]

    @property
    def best(self) -> Fit:
        """The recommended fit. It converged, with no empty or duplicate class."""
        choice = self._recommendation
        if choice.classes is None:
            raise FitError(choice.reason)
        return self[choice.classes]

    @property
    def answer(self) -> str:
        """What the data show, in one sentence. It waits for the checks of `best`."""
        checked = None
        if self._recommendation.classes is not None:
            fit = self.best if self._waits else self.best.preview()
            checked = None if "checks" in fit.pending and not self._waits else fit._with_checks()
        return answer.answer(self._sweep, checked)

    @property
    def recommended(self) -> int | None:
        """The number of classes of `best`, or None if no fit is sound."""
        return self._recommendation.classes

    @property
    def evidence(self) -> Evidence:
        """The further results asked of this comparison, which join its export."""
        return self._sweep.evidence

    @property
    def provisional(self) -> bool:
        """Whether this is a stage of a search that is still running."""
        return self._sweep.search is not None and self._sweep.search.provisional

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that ask `inarlc.compare` for this. `classes` is None if it was unset."""
        search, counts = self._sweep.search, {*self._sweep.fits, *self._sweep.failures}
        classes = tuple(sorted(counts)) if search is None else search.classes
        return self._sweep.request.given() | {"classes": classes}

    @property
    def reason(self) -> str:
        """Why `best` is recommended."""
        return self._recommendation.reason

    @property
    def notices(self) -> tuple[Notice, ...]:
        """About the range as a whole, such as a BIC that is still falling."""
        return self._recommendation.notices

    def table(self) -> pd.DataFrame:
        """One row for each class count asked for."""
        return self._table.copy()

    def tried(self) -> pd.DataFrame:
        """`model, classes, bic, aic, outcome`: each model's best fit, and why it lost.

        Both criteria are adjusted for any weights and clusters.
        """
        return answer.tried_table(self._sweep)

    def preview(self) -> "Comparison":
        """The same comparison, but its `answer` leaves out checks that are not yet worked out."""
        other = copy(self)
        other._waits = False
        return other

    def with_fit(self, fit: Fit) -> "Comparison":
        """The same comparison, with a fit in the place of the one that it was made from.

        Args:
            fit: One of this comparison's fits, after `rename`, `join` or `bootstrap`.
        """
        fitted = inside(fit, "fit")
        if self[fitted.n_classes]._fitted.params is not fitted.params:
            raise ModelError("That fit is not one of this comparison's. Compare again instead.")
        other = Comparison(replace(self._sweep, fits=self._sweep.fits | {fit.n_classes: fitted}))
        other._fits = self._fits | {fit.n_classes: other[fit.n_classes]}
        return other

    def continuum(
        self, *, threads: int | None = None, progress: Progress | None = None
    ) -> pd.DataFrame:
        """`best` against one class with a random intercept, and whether its curves are parallel.

        It gives one row, which ends with the `conclusion` in words.

        Args:
            threads: All cores by default.
            progress: Called with the fraction done and a few words.
        """
        found = continuum.continuum(self._sweep, Control.of(threads, progress))
        return self._sweep.evidence.add(found).table()

    def bootstrap(
        self,
        classes: int | None = None,
        *,
        replications: int = resampling.REPLICATIONS,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> "Comparison":
        """The same comparison, with bootstrap intervals for one fit.

        Args:
            classes: Which fit. By default it is `best`.
            replications: How many resamples.
            seed: Of the resamples.
            threads: All cores by default.
            progress: Called with the fraction done and a few words.
        """
        fit = self.best if classes is None else self[classes]
        return self.with_fit(
            fit.bootstrap(replications, seed=seed, threads=threads, progress=progress)
        )

    def cross_validate(
        self,
        *,
        folds: int = 5,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """`classes, loglik, se, difference, difference_se, converged`: on held-out subjects.

        Args:
            folds: Into how many parts the subjects, or their clusters, are divided.
            seed: Of that division.
            threads: All cores by default.
            progress: Called with the fraction done and a few words.
        """
        found = cross_validate(self._sweep, Control.of(threads, progress), folds=folds, seed=seed)
        return self._sweep.evidence.add(found).table()

    def bootstrap_test(
        self,
        classes: int,
        *,
        replications: int = 99,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """The parametric bootstrap likelihood ratio test of `classes` against one fewer.

        One row, in which `failed` and `not_converged` count simulated data sets. Weights and
        clusters are refused.

        Args:
            classes: The larger number. Both fits are of the recommended model.
            replications: How many data sets to simulate from the smaller fit.
            seed: Of those data sets.
            threads: All cores by default.
            progress: Called with the fraction done and a few words.
        """
        control = Control.of(threads, progress)
        found = bootstrap_test(self._sweep, classes, control, replications=replications, seed=seed)
        return self._sweep.evidence.add(found).table()

    def chart(self, kind: str = "bic", *, classes: int | None = None) -> "Chart":
        """The description of a figure, which `plot` draws.

        Args:
            kind: "bic" or "solutions".
            classes: The fit to mark. By default it is the recommended one.
        """
        from inarlc._output.charts.figures import sweep_chart

        if (kind, classes) not in self._charts:
            self._charts[kind, classes] = sweep_chart(self._sweep, kind, classes)
        return self._charts[kind, classes]

    def plot(self, kind: str = "bic") -> "Figure":
        """A Plotly figure.

        Args:
            kind: "bic", of every model tried, or "solutions", the curves of each class count.
        """
        from inarlc._output.charts.screen import to_plotly

        return to_plotly(self.chart(kind))

    def save(self, path: str | PathLike[str], *, data: bool | str = True) -> None:
        """Write a project file, which `inarlc.load` opens.

        Args:
            path: The file.
            data: True keeps the columns that the analysis uses, "all" every one, and False none.
        """
        from inarlc._output.project.file import save

        save(path, self._sweep, chosen=None, single=False, data=data)

    def export(self, folder: str | PathLike[str], **options: Any) -> Path:
        """Write the report, figures, tables and script for the recommended fit.

        Args:
            folder: Where to write them.
            options: Those of `Fit.export`, and `classes` to choose another fit.
        """
        from inarlc._output.export.bundle import export

        return export(folder, self._sweep, chosen=None, **options)
