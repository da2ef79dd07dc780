"""The result of one fit."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from inarlc._analysis import assignment, classification, crosstab, diagnostics, estimates
from inarlc._analysis.population import Population, from_fit
from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted
from inarlc._output.summary import fit_summary
from inarlc._studies.sweep import Sweep, counted

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Fit:
    """A fitted model, from `inarlc.fit`, a `Comparison` or `inarlc.load`. It never changes.

    Classes are numbered from 1, by rising average mean.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        doubts = ", ".join(dict.fromkeys(n.code for n in self.notices if n.serious))
        text = f"{counted(self.n_classes)}, log-likelihood {self.loglik:,.3f}, BIC {self.bic:,.1f}"
        return f"<Fit: {text}{f'; doubtful: {doubts}' if doubts else ''}>"

    @property
    def loglik(self) -> float:
        """With weights scaled to mean 1."""
        return self._fitted.solution.loglik

    @property
    def bic(self) -> float:
        """Penalised by the log of the number of subjects."""
        return estimates.bic(self._fitted.solution)

    @property
    def aic(self) -> float:
        return estimates.aic(self._fitted.solution)

    @property
    def converged(self) -> bool:
        return self._fitted.solution.converged

    @property
    def n_classes(self) -> int:
        return self._fitted.n_classes

    @property
    def n_subjects(self) -> int:
        return self._fitted.solution.n_subjects

    @property
    def n_observations(self) -> int:
        return self._fitted.solution.n_observations

    @property
    def n_parameters(self) -> int:
        return self._fitted.solution.n_parameters

    @property
    def entropy(self) -> float:
        """Relative entropy: 1 when every subject's class is certain. NaN for one class."""
        return classification.entropy(self._fitted)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What to know about this fit and its data. A `serious` one makes it doubtful."""
        return self._fitted.solution.notices

    @property
    def names(self) -> tuple[str, ...]:
        return self._fitted.names

    def rename(self, names: Sequence[str] | Mapping[int, str]) -> "Fit":
        """The same fit with other class names: all of them in order, or some by number."""
        return Fit(self._fitted.renamed(names))

    def summary(self) -> str:
        return fit_summary(self._fitted)

    def estimates(self, level: float = 0.95) -> pd.DataFrame:
        """`class, term, estimate, se, lower, upper`. A parameter at a bound has no `se`."""
        return estimates.estimates(self._fitted, level)

    def trajectories(
        self, times: Sequence[float] | None = None, dummies: bool = True, *, level: float = 0.95
    ) -> pd.DataFrame:
        """`class, time, mean, lower, upper`, per unit of exposure, covariates at their means."""
        return estimates.trajectories(self._fitted, times, dummies, level)

    def posterior(self, data: pd.DataFrame | None = None) -> pd.DataFrame:
        """`id, class, p1 … pC`, for the fitted subjects or those in new `data`."""
        return assignment.posterior(self._fitted, data)

    def excluded(self) -> pd.DataFrame:
        """`id, reason, rows`, for everybody who was left out."""
        return self._fitted.panel.excluded.copy()

    def starts(self) -> pd.DataFrame:
        """`start, kind, status, loglik, iterations, agreed`."""
        return estimates.starts(self._fitted)

    def classification(self) -> pd.DataFrame:
        """The average posterior matrix and the odds of correct classification."""
        return classification.classification(self._fitted)

    def acf(self) -> pd.DataFrame:
        """Within-class autocorrelation by lag, beside what the model implies."""
        return diagnostics.acf(self._fitted)

    def dispersion(self) -> pd.DataFrame:
        """Within-class variance over mean by wave, beside φ."""
        return diagnostics.dispersion(self._fitted)

    def crosstab(self, column: str, **options: Any) -> pd.DataFrame:
        """The paper's weighted cross-tabulation of a column by random class assignment."""
        return crosstab.crosstab(self._fitted, column, **options)

    def membership(self, *, level: float = 0.95, reference: int = 1) -> pd.DataFrame:
        """`class, term, estimate, se, lower, upper`: log odds against the reference class."""
        return estimates.membership(self._fitted, level, reference)

    def population(self) -> Population:
        """The fitted model, to simulate from."""
        return from_fit(self._fitted)

    def plot(self, kind: str = "trajectories", **options: Any) -> "Figure":
        """A Plotly figure."""
        from inarlc._output.figures import fit_chart
        from inarlc._output.screen import to_plotly

        return to_plotly(fit_chart(self._fitted, kind, **options))

    def save(self, path: str | PathLike[str], *, data: bool = True) -> None:
        """Write a project file, which `inarlc.load` opens."""
        from inarlc._output.project import save

        save(path, self._alone(), chosen=self.n_classes, single=True, data=data)

    def export(self, folder: str | PathLike[str], **options: Any) -> None:
        """Write the report, figures, tables and script."""
        from inarlc._output.bundle import export

        export(folder, self._alone(), chosen=self.n_classes, **options)

    def _alone(self) -> Sweep:
        return Sweep({self.n_classes: self._fitted})
