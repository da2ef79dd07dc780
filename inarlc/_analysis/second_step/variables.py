"""A subject-level column, read with the checks that a fit's own columns get."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypedDict, cast

import numpy as np
import pandas as pd

from inarlc._data.base import names
from inarlc._data.checking.facts import ANONYMOUS
from inarlc._errors import Cure, DataError, ModelError
from inarlc._estimation.solution import Fitted
from inarlc._phrases import counted, listed
from inarlc._spec import several
from inarlc._spec.reading import missing_codes, written_codes
from inarlc._types import Bools, Floats

MAX_LEVELS = 50
MOST_SUGGESTED = 4
_DESIGN = re.compile(r"\w*(strat(um|a)?|stra|psu|cluster)(_?id)?")


class Answers(TypedDict, total=False):
    """How to read the columns that a question names. The fit's own answers hold too."""

    categorical: str | Sequence[str]
    numeric: str | Sequence[str]
    missing: Any
    accept: str | Sequence[str]
    at: str | float | Mapping[str, str | float]


@dataclass(frozen=True, eq=False)
class Trait:
    """A column with numbers or categories. Its arrays cover all the fit's subjects."""

    name: str
    values: pd.Series  # missing for a subject who has none
    note: str = ""  # on how it was read

    @property
    def known(self) -> Bools:
        return self.values.notna().to_numpy()

    @property
    def categorical(self) -> bool:
        return not pd.api.types.is_numeric_dtype(self.values)

    @cached_property
    def distinct(self) -> pd.Categorical:
        """The values that occur, in order, as text."""
        groups = pd.Categorical(self.values).remove_unused_categories()
        return groups.rename_categories(level_text)

    @property
    def levels(self) -> list[str]:
        """Its categories, or just "mean" for a number."""
        if not self.categorical:
            return ["mean"]
        if len(levels := list(self.distinct.categories)) > MAX_LEVELS:
            raise DataError(
                f"Column {self.name!r} has {len(levels):,} different values, and a table can show "
                f"{MAX_LEVELS}. Group them first, or choose another column."
            )
        return levels

    @cached_property
    def matrix(self) -> Floats:
        """(subjects, levels): the number, or an indicator of each category."""
        if self.categorical:
            return np.equal.outer(self.distinct.codes, range(len(self.levels))).astype(np.float64)
        return self.values.to_numpy(np.float64, na_value=np.nan)[:, None]

    def sizes(self, among: Bools) -> Floats:
        """(levels,) the subjects in each category, or with the rarer of 0 and 1. NaN for a mean."""
        ones = self.matrix[among].sum(axis=0)
        if self.categorical:
            return np.asarray(ones)
        is_binary = np.isin(self.matrix[among], (0, 1)).all()
        return np.where(is_binary, np.minimum(ones, among.sum() - ones), np.nan)

    def holding(self, values: Any) -> "Trait":
        """The same column with other values for those who have one."""
        return replace(self, values=pd.Series(values, self.values.index).where(self.known))


def checked(answers: Answers, columns: Sequence[object]) -> dict[str, Any]:
    """Those that were given, as a record keeps them."""
    if unknown := [name for name in answers if name not in Answers.__annotations__]:
        raise ModelError(
            f"There is no option {unknown[0]!r}. Columns are read with "
            f"{listed(Answers.__annotations__)}."
        )
    given: dict[str, Any] = dict(answers)
    for option in ("categorical", "numeric", "accept"):
        given[option] = list(several(given.get(option, ())))
    for name in (*given["categorical"], *given["numeric"]):
        if name not in columns:
            raise ModelError(f"{name!r} is not among the columns asked for, so it has no kind.")
    given["missing"] = written_codes(missing_codes(given.get("missing", ())))
    return {option: value for option, value in given.items() if value not in (None, [], {})}


def answers_for(answers: Answers, column: str) -> Answers:
    """Without the kinds of other columns."""
    kinds = {
        k: [column] * (column in several(answers.get(k, ()))) for k in ("categorical", "numeric")
    }
    return cast(Answers, {**answers, **kinds})


def variable(
    fitted: Fitted,
    column: str,
    answers: Answers,
    *,
    baseline: Mapping[str, Any] | None = None,
    outcome: bool = False,
    numeric: bool = False,
) -> Trait:
    """A column that changes over time is taken at its first wave, but an `outcome` is asked about.

    With `numeric`, a few whole values are numbers, unless the `answers` call them categories.
    """
    if not isinstance(column, Hashable):
        raise ModelError(f"Name one column here, not {column!r}.")
    reading: dict[str, Any] = dict(answers)
    if numeric and column not in several(answers.get("categorical")):
        reading["numeric"] = [column]
    times = {} if (at := reading.pop("at", None)) is None else at
    at = times.get(column) if isinstance(times, Mapping) else times
    read = fitted.panel.subject_column(
        column, at="first" if at is None else at, reference=baseline or (), **reading
    )
    # A note goes into files that are shared, and some notices quote people's ids and values.
    usual = f"Doubtful values of {column!r} were taken as the file or the options say."
    safe = {*ANONYMOUS, "missing_codes"}
    notes = list(dict.fromkeys(one.message if one.code in safe else usual for one in read.notices))
    if read.varying:
        changes = f"{column!r} changes over time in {counted(read.varying, 'subject')}"
        if outcome and at is None:
            raise DataError(
                f"{changes}. Say which value is the outcome: each subject's last, their first, or "
                "that at one time.",
                cures=tuple(
                    Cure(f"Take each subject's {end} value", "at", {**times, column: end})
                    for end in ("last", "first")
                ),
            )
        which = {None: "earliest value", "first": "earliest value", "last": "latest value"}
        notes.append(f"{changes}: the {which.get(at, f'value at time {at}')} is used.")
    trait = Trait(column, read.values, " ".join(notes))
    if not trait.known.any():
        raise DataError(f"No analysed subject has a value of {column!r}. Choose another column.")
    if not trait.categorical and np.isinf(trait.matrix).any():
        raise DataError(f"Column {column!r} holds an infinite value. Correct it, or blank it.")
    return trait


def variables(fitted: Fitted, columns: Iterable[str], answers: Answers, **how: Any) -> list[Trait]:
    """One for each column, once each. `how` is as in `variable`."""
    found = [variable(fitted, name, answers, **how) for name in columns]
    return list({one.name: one for one in found}.values())


def at_least_one(columns: str | Iterable[str]) -> tuple[str, ...]:
    if not (names := several(columns)):
        raise ModelError("Name at least one column.")
    return names


def complete(traits: Sequence[Trait], also: Mapping[str, Bools] = {}) -> tuple[Bools, str]:
    """Who has a value of each, and a note on how they were read that accounts for the others.

    `also` gives further reasons to be left out, each with the subjects whom it spares.
    """
    needs = {f"without a value of {one.name}": one.known for one in traits} | dict(also)
    used = np.ones_like(traits[0].known)
    lost: list[str] = []
    for reason, met in needs.items():
        if n := int((used & ~met).sum()):
            lost.append(f"{n:,} {'more ' if lost else ''}{reason}")
        used = used & met
    if not used.any():
        raise DataError(f"No subject is left: there are {listed(lost)}. Choose other columns.")
    whole = f"It uses {used.sum():,} of the {counted(len(used), 'analysed subject')}"
    account = [f"{whole}, and leaves out {listed(lost)}."] if lost else []
    return used, " ".join([*(one.note for one in traits if one.note), *account])


def level_text(level: object) -> str:
    return np.format_float_positional(level, trim="-") if isinstance(level, float) else str(level)


def candidates(fitted: Fitted) -> tuple[list[str], list[str]]:
    """The columns that look worth profiling, and the others apart from id and time.

    The first have no role in the fit of the counts, nor the name of one, and are constant within
    each subject.
    """
    spec = fitted.spec
    roles = [*spec.counts, spec.weights, spec.strata, spec.cluster, spec.followed_until]
    roles += [own.exposure for own in spec.by_count().values()]
    steady: list[str] = []
    others: list[str] = []
    for column in fitted.panel.frame.columns.drop([*spec.id_columns, spec.time], errors="ignore"):
        free = column not in roles and not _named_for_a_role(column)
        worth = len(steady) < MOST_SUGGESTED and free and _is_steady(fitted, column)
        (steady if worth else others).append(column)
    return steady, others


def _named_for_a_role(column: str) -> bool:
    others = (names.like_weight, names.like_exposure, names.like_id)
    return bool(_DESIGN.fullmatch(str(column).lower())) or any(like(column) for like in others)


def _is_steady(fitted: Fitted, column: str) -> bool:
    """A column with an open question is not suggested, so that the page opens on results."""
    try:
        trait = variable(fitted, column, {}, outcome=True)
    except DataError:
        return False
    return bool(1 < trait.values.nunique() <= (10 if trait.categorical else np.inf))
