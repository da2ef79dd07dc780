"""Who is in each class, and what follows from it."""

import warnings
from collections.abc import Sequence
from typing import Self

import pandas as pd

from inarlc._analysis.classes import assignment, flow
from inarlc._analysis.second_step import attrition, crosstab, joining, outcomes, profiles, two_step
from inarlc._api.base import FitBase, inside
from inarlc._control import Control, Progress
from inarlc._evidence import joined
from inarlc._studies.sensitivity import dropout_sensitivity


class People(FitBase):
    """The methods of `Fit` that are about its subjects."""

    def posterior(self, data: pd.DataFrame | None = None) -> pd.DataFrame:
        """`id, class, p1 … pC`, for the fitted subjects or those in new `data`."""
        return assignment.posterior(self._fitted, data)

    def excluded(self) -> pd.DataFrame:
        """`id, reason, rows`, for everybody who was left out."""
        return self._fitted.panel.excluded.copy()

    def flow(self, other: FitBase) -> pd.DataFrame:
        """`from_class, to_class, subjects, weighted`: moves to the classes of another fit."""
        return flow.flow(self._fitted, inside(other))

    def crosstab(
        self,
        column: str,
        *,
        proportions: str = "column",
        cuts: float | Sequence[float] | None = None,
    ) -> pd.DataFrame:
        """The paper's weighted table of a column's levels (rows) by random class (columns).

        "column" proportions add to one in each class, and "row" ones in each level. `cuts`
        divides a number into ranges.
        """
        return self._keep(
            crosstab.crosstab(self._fitted, column, proportions=proportions, cuts=cuts)
        )

    def profile(
        self, column: str | Sequence[str], *, level: float = 0.95, categorical: Sequence[str] = ()
    ) -> pd.DataFrame:
        """`class, level, estimate, se, lower, upper`: corrected for misclassification by BCH.

        A number gets its class means, and a category its proportions; `categorical` names
        numbers that are codes. Further columns hold the number used and the Wald test.
        """
        found = profiles.profile(self._fitted, column, level=level, categorical=categorical)
        return joined(map(self._fitted.evidence.add, found))

    def profile_table(
        self, columns: Sequence[str], *, categorical: Sequence[str] = ()
    ) -> pd.DataFrame:
        """The profiles of several columns as a journal's Table 1, in text, with 95% intervals."""
        return profiles.table_one(self._fitted, self.profile(columns, categorical=categorical))

    def membership_regression(
        self,
        columns: str | Sequence[str],
        *,
        reference: int = 1,
        categorical: Sequence[str] = (),
        level: float = 0.95,
    ) -> pd.DataFrame:
        """`class, term, estimate, lower, upper`: odds ratios with the classes held still.

        This is Bakk and Kuha's two-step method. The intervals carry the fit's own uncertainty.
        """
        return self._keep(
            two_step.membership_regression(
                self._fitted, columns, reference=reference, categorical=categorical, level=level
            )
        )

    def outcome(
        self,
        column: str,
        *,
        adjust: str | Sequence[str] = (),
        kind: str | None = None,
        measure: str | None = None,
        categorical: Sequence[str] = (),
        level: float = 0.95,
    ) -> pd.DataFrame:
        """`class, against, estimate, lower, upper, p_value`: an outcome in each pair of classes.

        Intervals and p-values hold for all pairs at once. `adjust` names confounders.
        `kind` is "continuous", "binary" or "count", and is guessed if left out.
        `measure` is "difference", "ratio" or "odds ratio".
        """
        return self._keep(
            outcomes.outcome(
                self._fitted,
                column,
                adjust=adjust,
                kind=kind,
                measure=measure,
                categorical=categorical,
                level=level,
            )
        )

    def matches(self, table: pd.DataFrame, *, id: str | None = None) -> pd.DataFrame:
        """`id, status`: who would and would not be matched by `join`."""
        return joining.matches(self._fitted, table, id)

    def join(self, table: pd.DataFrame, *, id: str | None = None) -> Self:
        """The same fit, able to use the columns of a `table` with a row a subject.

        `id` is that table's id column, if it has another name. Nothing is refitted.
        """
        fitted = joining.join(self._fitted, table, id)
        counts = fitted.evidence.of(joining.JOIN)[-1].table()
        if (counts["status"] != joining.MATCHED).any():
            warnings.warn(f"{joining.account(counts)} matches() says who.", stacklevel=2)
        return self._like(fitted)

    def attrition(self, *, followed_until: str | None = None, level: float = 0.95) -> pd.DataFrame:
        """`class, time, due, seen, left, se, lower, upper`. Class 0 is everybody.

        `followed_until` names a column with each subject's planned last time.
        """
        return self._keep(
            attrition.attrition(self._fitted, followed_until=followed_until, level=level)
        )

    def leavers(
        self,
        columns: str | Sequence[str] = (),
        *,
        followed_until: str | None = None,
        categorical: Sequence[str] = (),
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Those who left against those who completed: by class, first count and each column."""
        return self._keep(
            attrition.leavers(
                self._fitted,
                columns,
                followed_until=followed_until,
                categorical=categorical,
                level=level,
            )
        )

    def dropout_sensitivity(
        self,
        *,
        dropout: bool | str = True,
        followed_until: str | None = None,
        level: float = 0.95,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """`model, class, term, time, estimate, lower, upper`: the shares and curves of the "plain"
        model, and those of a "dropout" one in which each class has its own chance of leaving.
        """
        control = Control.of(threads, progress)
        return self._keep(
            dropout_sensitivity(
                self._fitted, control, dropout=dropout, followed_until=followed_until, level=level
            )
        )
