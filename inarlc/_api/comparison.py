"""Fits with different numbers of classes."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from inarlc._api.fit import Fit
from inarlc._control import Control, Progress
from inarlc._errors import FitError, ModelError, Notice
from inarlc._phrases import counted
from inarlc._spec import whole_number
from inarlc._studies import continuum, resampling
from inarlc._studies.bootstrap import bootstrap_test
from inarlc._studies.cross_validation import cross_validate
from inarlc._studies.sweep import Sweep, comparison_table, recommend

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Comparison:
    """From `inarlc.compare` or `inarlc.load`. `comparison[3]` is the three-class `Fit`."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._fits = {classes: Fit(fitted) for classes, fitted in sweep.fits.items()}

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
        """The fit with the lowest `bic_design` that converged with no empty or duplicate class."""
        choice = recommend(self._sweep)
        if choice.classes is None:
            raise FitError(choice.reason)
        return self[choice.classes]

    @property
    def reason(self) -> str:
        """Why `best` is recommended."""
        return recommend(self._sweep).reason

    @property
    def notices(self) -> tuple[Notice, ...]:
        """About the range as a whole, such as a BIC that is still falling."""
        return recommend(self._sweep).notices

    def table(self) -> pd.DataFrame:
        """One row for each class count asked for."""
        return comparison_table(self._sweep)

    def continuum(
        self, *, threads: int | None = None, progress: Progress | None = None
    ) -> pd.DataFrame:
        """`best` against one class with a random level, and whether its curves are parallel.

        One row, which ends with the `conclusion` in words.
        """
        found = continuum.continuum(self._sweep, Control.of(threads, progress))
        table = self._sweep.evidence.add(found).table()
        return table.assign(conclusion=continuum.conclusion(table.iloc[0]))

    def bootstrap(
        self,
        classes: int | None = None,
        *,
        replications: int = 199,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> "Comparison":
        """The same comparison, with bootstrap intervals for one fit: by default `best`."""
        fitted = (self.best if classes is None else self[classes])._fitted
        control = Control.of(threads, progress)
        fitted = resampling.bootstrap(fitted, control, replications=replications, seed=seed)
        return Comparison(replace(self._sweep, fits=self._sweep.fits | {fitted.n_classes: fitted}))

    def cross_validate(
        self,
        *,
        folds: int = 5,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """`classes, loglik, se, difference, difference_se, converged`: on held-out subjects."""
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

        One row, with the `statistic` and its `p_value`. Weights and clusters are refused.
        """
        control = Control.of(threads, progress)
        found = bootstrap_test(self._sweep, classes, control, replications=replications, seed=seed)
        return self._sweep.evidence.add(found).table()

    def plot(self, kind: str = "bic") -> "Figure":
        """A Plotly figure: "bic" or "solutions"."""
        from inarlc._output.charts.figures import sweep_chart
        from inarlc._output.charts.screen import to_plotly

        return to_plotly(sweep_chart(self._sweep, kind))

    def save(self, path: str | PathLike[str], *, data: bool = True) -> None:
        """Write a project file, which `inarlc.load` opens."""
        from inarlc._output.project import save

        save(path, self._sweep, chosen=None, single=False, data=data)

    def export(self, folder: str | PathLike[str], **options: Any) -> None:
        """Write the report, figures, tables and script for the recommended fit.

        `classes` chooses another fit. The other options are those of `Fit.export`.
        """
        from inarlc._output.export.bundle import export

        export(folder, self._sweep, chosen=None, **options)
