"""A subject-level column as numbers: the column itself, or one indicator for each level."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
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
MEAN = "mean"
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
    """A column with one value a subject."""

    name: str
    known: Bools  # (subjects,) who has a value
    values: Floats  # (known subjects, levels)
    levels: tuple[str, ...]  # just MEAN for a number
    categorical: bool
    note: str

    @property
    def sizes(self) -> Floats:
        """(levels,) the subjects in each category, or with the rarer of 0 and 1. NaN for a mean."""
        ones = self.values.sum(axis=0)
        if self.categorical:
            return np.asarray(ones)
        return (
            np.minimum(ones, len(self.values) - ones)
            if np.isin(self.values, (0, 1)).all()
            else np.full(1, np.nan)
        )


def checked(answers: Answers, columns: Sequence[object]) -> dict[str, Any]:
    """Those that were given, as a record keeps them."""
    if unknown := [name for name in answers if name not in Answers.__annotations__]:
        raise ModelError(
            f"There is no option {unknown[0]!r}. Columns are read with "
            f"{listed(Answers.__annotations__)}."
        )
    found: dict[str, Any] = dict(answers)
    for option in ("categorical", "numeric", "accept"):
        found[option] = list(several(found.get(option, ())))
    for name in (*found["categorical"], *found["numeric"]):
        if name not in columns:
            raise ModelError(f"{name!r} is not among the columns asked for, so it has no kind.")
    found["missing"] = written_codes(missing_codes(found.get("missing", ())))
    return {option: value for option, value in found.items() if value not in (None, [], {})}


def answers_for(answers: Answers, column: str) -> Answers:
    """Without the kinds of other columns."""
    kinds = {
        k: [column] * (column in several(answers.get(k, ()))) for k in ("categorical", "numeric")
    }
    return cast(Answers, {**answers, **kinds})


def known_values(
    fitted: Fitted,
    column: str,
    answers: Answers,
    *,
    baseline: Mapping[str, Any] | None = None,
    outcome: bool = False,
) -> tuple[pd.Series, Bools, str]:
    """The values that are not missing, whose they are, and a note on how they were read.

    A column that changes over time is taken at its first wave, but an `outcome` is asked about.
    """
    if not isinstance(column, Hashable):
        raise ModelError(f"Name one column here, not {column!r}.")
    reading: dict[str, Any] = dict(answers)
    times = {} if (at := reading.pop("at", None)) is None else at
    at = times.get(column) if isinstance(times, Mapping) else times
    found = fitted.panel.subject_column(
        column, at="first" if at is None else at, reference=baseline or (), **reading
    )
    # A note goes into files that are shared, and some notices quote people's ids and values.
    usual = f"Doubtful values of {column!r} were taken as the file or the options say."
    safe = {*ANONYMOUS, "missing_codes"}
    notes = list(dict.fromkeys(one.message if one.code in safe else usual for one in found.notices))
    if found.varying:
        changes = f"{column!r} changes over time in {counted(found.varying, 'subject')}"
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
    known = found.values.notna().to_numpy()
    if not known.any():
        raise DataError(f"No analysed subject has a value of {column!r}. Choose another column.")
    values = found.values[known]
    if is_number(values) and not np.isfinite(values).all():
        raise DataError(f"Column {column!r} holds an infinite value. Correct it, or blank it.")
    return values, known, " ".join(notes)


def is_number(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values)


def variable(fitted: Fitted, column: str, answers: Answers, **how: Any) -> Trait:
    """`how` is as in `known_values`."""
    values, known, note = known_values(fitted, column, answers, **how)
    if is_number(values):
        return Trait(column, known, values.to_numpy(np.float64)[:, None], (MEAN,), False, note)
    groups = levels_of(values, column)
    indicators = np.eye(len(groups.categories))[groups.codes]
    return Trait(column, known, indicators, tuple(groups.categories), True, note)


def variables(fitted: Fitted, columns: Iterable[str], answers: Answers, **how: Any) -> list[Trait]:
    """One for each column, once each."""
    found = [variable(fitted, name, answers, **how) for name in columns]
    return list({one.name: one for one in found}.values())


def at_least_one(columns: str | Iterable[str]) -> tuple[str, ...]:
    if not (names := several(columns)):
        raise ModelError("Name at least one column.")
    return names


def as_numbers(answers: Answers, *columns: str) -> Answers:
    """With these columns taken as numbers, however few their values, unless called categories."""
    named = several(answers.get("categorical", ()))
    numeric = [*several(answers.get("numeric", ())), *(c for c in columns if c not in named)]
    return {**answers, "numeric": numeric}


def complete(traits: Sequence[Trait], also: Mapping[str, Bools] = {}) -> tuple[Bools, str]:
    """Who has a value of each, and a note on how they were read that accounts for the others.

    `also` gives further reasons to be left out, each with the subjects whom it spares.
    """
    needs = {f"without a value of {one.name}": one.known for one in traits} | dict(also)
    used = np.ones_like(next(iter(needs.values())))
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


def levels_of(values: pd.Series, column: str) -> pd.Categorical:
    """The levels that occur, in order, as text."""
    groups = pd.Categorical(values).remove_unused_categories()
    if len(groups.categories) > MAX_LEVELS:
        raise DataError(
            f"Column {column!r} has {len(groups.categories):,} different values, and a table "
            f"can show {MAX_LEVELS}. Group them first, or choose another column."
        )
    return groups.rename_categories([level_text(level) for level in groups.categories])


def cut(values: pd.Series, column: str, cuts: float | Iterable[float]) -> pd.Categorical:
    """Ranges that each start at a cut point."""
    if not is_number(values):
        raise ModelError(f"Column {column!r} does not hold numbers, so it cannot be cut.")
    try:
        points = np.unique(np.array(several(cuts), float))
    except (TypeError, ValueError):
        points = np.array([])
    if not 0 < len(points) < MAX_LEVELS or not np.isfinite(points).all():
        raise ModelError(f"cuts must be 1 to {MAX_LEVELS - 1} numbers, such as [20, 30].")
    ends = [level_text(point) for point in points]
    ranges = [f"under {ends[0]}", *(f"{a} to under {b}" for a, b in pairwise(ends))]
    codes = np.searchsorted(points, values.to_numpy(np.float64), side="right")
    return pd.Categorical.from_codes(codes, [*ranges, f"{ends[-1]} or more"])


def level_text(level: object) -> str:
    if isinstance(level, float):
        return np.format_float_positional(level, trim="-")
    return str(level)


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
        values, _, _ = known_values(fitted, column, {}, outcome=True)
    except DataError:
        return False
    return bool(1 < values.nunique() <= (np.inf if is_number(values) else 10))
