"""Questions that hold the classes still: who is in them, what follows from them, and who left."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from inarlc._analysis.second_step import attrition, crosstab, outcomes, profiles, survival, two_step
from inarlc._analysis.second_step.variables import Answers, answers_for, at_least_one, checked
from inarlc._api.base import FitBase
from inarlc._control import Control, Progress
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record, joined
from inarlc._studies.sensitivity import DROPOUT_SENSITIVITY, dropout_sensitivity


class SecondSteps(FitBase):
    """Each takes its intervals and tests from the fit's own resamples, if it has them."""

    def crosstab(
        self,
        column: str,
        *,
        proportions: str = "column",
        cuts: float | Sequence[float] | None = None,
        **answers: Unpack[Answers],
    ) -> pd.DataFrame:
        """The paper's weighted table of a column's levels (rows) by random class (columns).

        Args:
            column: With one value for each subject.
            proportions: "column" ones add to one in each class, and "row" ones in each level.
            cuts: Points that divide a number into ranges. Its quartiles, above 12 values.
            **answers: As in `profile`.
        """
        options = {"proportions": proportions, "cuts": cuts}
        return self._keep(_once(crosstab.crosstab, self._fitted, column, answers, **options))

    def profile(
        self, column: str | Sequence[str], *, level: float = 0.95, **answers: Unpack[Answers]
    ) -> pd.DataFrame:
        """`class, level, estimate, se, lower, upper`: corrected for misclassification by BCH.

        A number gets its class means, and a category its proportions. Further columns hold the
        number of subjects, and the test that the classes are equal.

        Args:
            column: One column or several.
            level: Of the intervals.
            **answers: How to read the columns. `categorical`, `numeric`, `missing` and `accept`
                are as in `inarlc.fit`; a few whole values are categories unless `numeric` names
                them. `at` takes a column that changes over time at each subject's "first" or
                "last" value, or at a time. It may map columns to those.
        """
        names = list(dict.fromkeys(at_least_one(column)))
        checked(answers, names)
        fitted = self._with_intervals()
        found = [
            _once(profiles.profile, fitted, name, answers_for(answers, name), level=level)
            for name in names
        ]
        return joined(map(self._fitted.evidence.add, found))

    def profile_table(self, columns: Sequence[str], **answers: Unpack[Answers]) -> pd.DataFrame:
        """The profiles of several columns as a journal's Table 1, in text, with 95% intervals.

        Args:
            columns: As in `profile`.
            **answers: As in `profile`.
        """
        return profiles.table_one(self._fitted, self.profile(columns, **answers))

    def membership_regression(
        self,
        columns: str | Sequence[str],
        *,
        reference: int = 1,
        baseline: Mapping[str, Any] | None = None,
        level: float = 0.95,
        **answers: Unpack[Answers],
    ) -> pd.DataFrame:
        """`class, term, estimate, lower, upper`: odds ratios, by Bakk and Kuha's two steps.

        Args:
            columns: The predictors, each adjusted for the others.
            reference: The class with which every other is compared.
            baseline: Reference categories, such as `{"arm": "placebo"}`. By default, the first.
            level: Of the intervals.
            **answers: As in `profile`.
        """
        options = {"reference": reference, "baseline": baseline, "level": level}
        fitted = self._with_intervals()
        return self._keep(
            _once(two_step.membership_regression, fitted, columns, answers, **options)
        )

    def outcome(
        self,
        column: str,
        *,
        event: Any = None,
        entry: str | float | None = None,
        adjust: str | Sequence[str] = (),
        kind: str | None = None,
        measure: str | None = None,
        level: float = 0.95,
        **answers: Unpack[Answers],
    ) -> pd.DataFrame:
        """`class, against, estimate, lower, upper, p_value`: an outcome in each pair of classes.

        It is corrected for misclassification. Intervals and p-values hold for all pairs at once.

        Args:
            column: The outcome, or the time to an event or to the end of follow-up.
            event: For a yes-or-no outcome, the value that is the event: by default the 1 or the
                yes, or else the rarer. For hazard ratios, the column that says who had the event,
                or that column with its value, as `{"status": "dead"}`.
            entry: For hazard ratios, when follow-up starts on the scale of `column`: a time, or a
                column of them. It should be when the counts end.
            adjust: Confounders.
            kind: "continuous", "binary" or "count". It is guessed if left out.
            measure: "difference", "ratio" or "odds ratio". By default, the usual one for the kind.
            level: Of the intervals.
            **answers: As in `profile`.
        """
        options = {"event": event, "adjust": adjust, "level": level}
        analysis: Callable[..., Record]
        if survival.names_a_column(self._fitted, column, event):
            if kind not in (None, "survival") or measure not in (None, "hazard ratio"):
                raise ModelError(
                    "A time to an event gets hazard ratios. Leave out kind and measure."
                )
            options["entry"], analysis = entry, survival.survival
        elif entry is not None or kind == "survival":
            raise ModelError("For hazard ratios, name the column of events too, as event='died'.")
        else:
            options["kind"], options["measure"], analysis = kind, measure, outcomes.outcome
        return self._keep(_once(analysis, self._with_intervals(), column, answers, **options))

    def survival(
        self,
        column: str,
        *,
        event: str | Mapping[str, Any],
        entry: str | float | None = None,
        adjust: str | Sequence[str] = (),
        level: float = 0.95,
        **answers: Unpack[Answers],
    ) -> pd.DataFrame:
        """`class, time, estimate, se, lower, upper, at_risk`: each class's chance of no event yet.

        Args:
            column: As in `outcome`, which gives the hazard ratios.
            event: As in `outcome`.
            entry: As in `outcome`.
            adjust: As in `outcome`. The curves are of the classes as they are, and not adjusted.
            level: Of the intervals.
            **answers: As in `profile`.
        """
        options = {"event": event, "adjust": adjust, "level": level, "entry": entry}
        record = _once(survival.survival, self._with_intervals(), column, answers, **options)
        return self._fitted.evidence.add(record).table("survival")

    def attrition(self, *, followed_until: str | None = None, level: float = 0.95) -> pd.DataFrame:
        """`class, time, due, seen, left, se, lower, upper`. Class 0 is everybody.

        Args:
            followed_until: A column with each subject's planned last time. By default the fit's,
                or else everybody is due until the last wave.
            level: Of the intervals.
        """
        options = {"followed_until": followed_until, "level": level}
        return self._keep_leaving(_once(attrition.attrition, self._with_intervals(), **options))

    def leavers(
        self,
        columns: str | Sequence[str] = (),
        *,
        followed_until: str | None = None,
        level: float = 0.95,
        **answers: Unpack[Answers],
    ) -> pd.DataFrame:
        """Those who left against those who completed: by class, first count and each column.

        Args:
            columns: Further columns to compare them on.
            followed_until: As in `attrition`.
            level: Of the intervals.
            **answers: As in `profile`.
        """
        options, fitted = {"followed_until": followed_until, "level": level}, self._with_intervals()
        return self._keep_leaving(_once(attrition.leavers, fitted, columns, answers, **options))

    def dropout_sensitivity(
        self,
        *,
        dropout: bool | str = True,
        followed_until: str | None = None,
        accept: str | Sequence[str] = (),
        level: float = 0.95,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """`model, class, term, time, estimate, lower, upper`: the shares and curves of the "plain"
        model, and those of a "dropout" one in which each class has its own chance of leaving.

        Args:
            dropout: As in `inarlc.fit`.
            followed_until: As in `attrition`.
            accept: "planned_end", if leaving that looks planned was not.
            level: Of the intervals.
            threads: How many to use. All cores by default.
            progress: Called with the fraction done and a few words.
        """
        record = dropout_sensitivity(
            self._fitted,
            Control.of(threads, progress),
            dropout=dropout,
            followed_until=followed_until,
            accept=accept,
            level=level,
        )
        return self._keep_leaving(record)

    def _keep_leaving(self, record: Record) -> pd.DataFrame:
        """An export has one planned end, so results that took another leave the log."""
        evidence, own = self._fitted.evidence, self._fitted.spec.followed_until
        until = record.arguments["followed_until"] or own
        for kind in (attrition.ATTRITION, attrition.LEAVERS, DROPOUT_SENSITIVITY):
            same = (r for r in evidence.of(kind) if (r.arguments["followed_until"] or own) == until)
            evidence.replace(kind, same)
        return self._keep(record)


def _once(analysis: Callable[..., Record], fitted: Fitted, *given: Any, **options: Any) -> Record:
    """Worked out once for each table, since a join makes a new one under the same cache."""
    if not _is_plain([given, options]):
        return analysis(fitted, *given, **options)
    key = analysis, fitted.panel, fitted.solution, repr(given), repr(options)
    return fitted.recall(key, lambda: analysis(fitted, *given, **options))


def _is_plain(value: Any) -> bool:
    """Whether its `repr` tells it from any other, as that of a long array does not."""
    if isinstance(value, dict | list | tuple):
        return all(map(_is_plain, value.items() if isinstance(value, dict) else value))
    return value is None or isinstance(value, str | int | float)
