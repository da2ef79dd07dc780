"""The result of one fit."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import pandas as pd

from inarlc._analysis import criteria, estimates
from inarlc._analysis.classes import classification
from inarlc._analysis.populations.population import Population, from_fit
from inarlc._api.base import inside
from inarlc._api.checks import Checks
from inarlc._api.estimates import Estimates
from inarlc._api.people import Members
from inarlc._api.saving import Saving
from inarlc._api.showing import Showing
from inarlc._control import Control, Progress
from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted
from inarlc._phrases import counted
from inarlc._studies.revision import refit_with
from inarlc._studies.search import at_one_count
from inarlc._studies.sweep import Search, Sweep, shape_of


class Fit(Estimates, Checks, Members, Showing, Saving):
    """A fitted model, from `inarlc.fit`, a `Comparison` or `inarlc.load`. It never changes.

    Classes are numbered from 1, by rising average mean.
    """

    def __init__(self, fitted: Fitted, search: Search | None = None) -> None:
        super().__init__(fitted)
        self._search = search

    def _like(self, fitted: Fitted) -> Self:
        other = super()._like(fitted)
        other._search = self._search
        return other

    def _alone(self) -> Sweep:
        search = self._search and at_one_count(self._search, self._fitted)
        return Sweep({self.n_classes: self._fitted}, search=search)

    def __repr__(self) -> str:
        doubts = ", ".join(dict.fromkeys(n.code for n in self._fitted.notices if n.serious))
        classes = counted(self.n_classes, "class")
        text = f"{classes}, log-likelihood {self.loglik:,.3f}, BIC {self.bic:,.1f}"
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
    def bic_design(self) -> float:
        """BIC for the effective number of subjects, which unequal weights and clusters lower."""
        return criteria.bic_design(self._fitted)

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
        return self._with_intervals().notices

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that ask `inarlc.fit` for this very model, with nothing left to settle."""
        spec = self._fitted.spec
        return spec.given() | {
            "classes": self.n_classes,
            "shape": spec.shape or shape_of(self._fitted),
        }

    @property
    def names(self) -> tuple[str, ...]:
        return self._fitted.names

    def comparable(self, other: "Fit") -> bool:
        """Whether BIC can rank the two: they are of the same counts, weights and design."""
        return criteria.comparable(self._fitted, inside(other))

    def rename(self, names: Sequence[str] | Mapping[int, str]) -> "Fit":
        """The same fit with other class names.

        Args:
            names: All of them in order, or some by number, as in {2: "High"}.
        """
        return self._like(self._fitted.renamed(names))

    def refit(
        self, *, threads: int | None = None, progress: Progress | None = None, **options: Any
    ) -> "Fit":
        """The fit with some options of `inarlc.fit` changed, starting from these classes.

        They keep their places and their names. With another number of `classes`, or with `starts`
        or `seed`, there is a whole search, and the names follow the members. What the data
        settled for this fit stays as it is.

        Args:
            threads: All cores by default.
            progress: Called with the fraction done and a few words.
            options: The keywords of `inarlc.fit` to change.
        """
        control = Control.of(threads, progress)
        return Fit(refit_with(self._fitted, control, self._alone(), **options))

    def starts(self) -> pd.DataFrame:
        """`start, kind, status, loglik, iterations, agreed`, which is on this solution.

        `status` is "converged", "not converged", "dropped" (too far behind) or "failed".
        """
        return estimates.starts(self._fitted)

    def population(self) -> Population:
        """The fitted model, to simulate from."""
        return from_fit(self._fitted)
