"""Who is in each class, and what comes next for them."""

import warnings
from collections.abc import Iterable, Sequence
from copy import copy
from typing import Self, Unpack

import pandas as pd

from inarlc._analysis.classes import assignment, flow
from inarlc._analysis.forecast.forecasts import forecast
from inarlc._analysis.second_step import joining, joint, variables
from inarlc._api.base import FitBase, inside
from inarlc._api.second_steps import SecondSteps
from inarlc._evidence import Evidence


class Members(SecondSteps):
    """The methods of `Fit` that are about its subjects."""

    def posterior(self, data: pd.DataFrame | None = None) -> pd.DataFrame:
        """`id, class, p1 … pC`: each subject's likeliest class, and the probability of each.

        Random effects add each subject's own `level` and `slope`.

        Args:
            data: A long table of new subjects, who are taken not to have dropped out. It needs no
                weights or design. By default, the fitted subjects.
        """
        return assignment.posterior(self._fitted, data)

    def forecast(
        self,
        data: pd.DataFrame | None = None,
        *,
        times: float | Sequence[float] | None = None,
        level: float = 0.95,
        classes: bool = False,
    ) -> pd.DataFrame:
        """`id, time, mean, lower, upper`: each subject's expected count, given those so far.

        It averages over their class and random effects, and uses the autocorrelation. Up to their
        last count, it is their own fitted curve.

        Args:
            data: A long table of new subjects. A row with a blank count gives the predictors of
                somebody not yet seen, or the exposure and covariates at its time, which otherwise
                stay at their latest values. By default, the fitted subjects.
            times: On the fit's scale. By default, the wave after each subject's last count.
            level: The least chance that the count lies from `lower` to `upper`.
            classes: Whether to add the columns of `posterior`.
        """
        who = assignment.subjects(self._fitted, data, blanks=True)
        table = forecast(self._fitted, who, times, level)
        return (
            table.merge(assignment.posterior_of(self._fitted, who), on="id") if classes else table
        )

    def settling(self) -> pd.DataFrame:
        """`waves, subjects, agreement, enough`: how many counts it takes to classify a subject.

        Of the `subjects` with more counts than `waves`, `agreement` is the share whom their first
        so many put in the same class as their whole series does. From 80% it is `enough`.
        """
        return assignment.settling(self._fitted)

    def assignments(self) -> pd.DataFrame:
        """`posterior` for everybody in the file, under the file's own id columns, with
        `class_name` and the reason why anybody was `excluded`.
        """
        from inarlc._output.export.individuals import assignments

        fitted = self._fitted
        table = self._remember("assignments", lambda: assignments(fitted))
        return table.set_axis(fitted.panel.all_ids)

    def excluded(self) -> pd.DataFrame:
        """`id, reason, rows`, for everybody who was left out."""
        return self._fitted.panel.excluded.copy()

    def flow(self, other: FitBase) -> pd.DataFrame:
        """`from_class, to_class, subjects, weighted`: moves between the classes of two fits.

        Args:
            other: The fit to move to. Subjects are matched by id. Class 0 has those in only one.
        """
        return flow.flow(self._fitted, inside(other))

    @property
    def data(self) -> pd.DataFrame:
        """The long table that was fitted, with any joined columns."""
        return self._fitted.panel.frame.copy(deep=False)

    def column(self, name: str, **answers: Unpack[variables.Answers]) -> pd.Series:
        """A column as the further questions read it: numbers or categories, by subject.

        Args:
            name: The column's.
            **answers: As in `profile`.
        """
        variables.checked(answers, [name])
        values = variables.variable(self._fitted, name, answers).values
        return values.set_axis(self._fitted.panel.ids)

    def columns(self) -> tuple[list[str], list[str]]:
        """The columns that look worth profiling, and the others. There are none without data."""
        fitted = self._fitted
        if fitted.data is None:
            return [], []
        steady, others = fitted.recall(
            ("columns", fitted.data), lambda: variables.candidates(fitted)
        )
        return list(steady), list(others)

    def matches(
        self, table: pd.DataFrame, *, id: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """`id, status`: who would and would not be matched by `join`.

        Args:
            table: As in `join`.
            id: As in `join`.
        """
        return joining.matches(self._fitted, table, id)

    def join(
        self,
        table: pd.DataFrame,
        *,
        id: str | Sequence[str] | None = None,
        missing: joining.Codes | None = None,
    ) -> Self:
        """The same fit, able to use the columns of a second table. Nothing is refitted.

        Args:
            table: With one row for each subject.
            id: Its id column, or columns in the order of the fit's, if they have other names.
            missing: Its columns' codes for no answer, such as `{"income": [-9]}`.
        """
        fitted = joining.join(self._fitted, table, id, missing)
        counts = fitted.evidence.of(joining.JOIN)[-1].table()
        if (counts["status"] != joining.MATCHED).any():
            warnings.warn(f"{joining.account(counts)} matches() says who.", stacklevel=2)
        return self._like(fitted)

    def logging_to(self, evidence: Evidence | None = None) -> Self:
        """The same fit, whose further results join another log, and so another export.

        Args:
            evidence: Another fit's. By default a new one, for results that are only looked at.
        """
        other = copy(self)
        other._fitted = self._fitted.reworded(evidence=Evidence() if evidence is None else evidence)
        if self.preview() is not self:  # Figures can be shared, but a preview has the old log.
            other._memo = {}
        return other

    def align_log(self, others: Iterable[FitBase]) -> None:
        """Bring the log of further results in line with the other fits of one analysis.

        It learns where any joined columns came from, and a joint table takes the present class
        names of its second fit. No number changes.

        Args:
            others: The other fits.
        """
        fits = [inside(other) for other in others]
        joining.inherit_joins(self._fitted, fits)
        joint.follow_names(self._fitted, fits)
