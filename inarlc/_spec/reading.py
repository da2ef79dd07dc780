"""The options that say how a table becomes subjects, times and counts."""

# ruff: noqa: RUF009  (`Option.field` gives a dataclass field.)

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from inarlc._errors import ModelError
from inarlc._spec.option import Group, Kind, Option, column_name
from inarlc._spec.values import numbers, several

TIME_UNITS = ("days", "weeks", "months", "years")
ROW_ORDER = "row order"  # as the time, where no column has that name
ROW_COUNT = "row count"  # likewise as the count: each row is an event
AND = " + "  # likewise, between the two columns of a time such as "year + quarter"
EVERYTHING = "all"  # in `accept`: every value is taken as it stands

# A column, with one of its numbers, words or dates.
Pairs = tuple[tuple[str, float | str], ...]
# A bare number is a code in any column.
Missing = tuple[float | tuple[str, float | str], ...]


def _split(option: str, given: Any) -> tuple[list[Any], Pairs]:
    """The bare values and the pairs in a mapping of columns to values, or in a list of either."""
    bare: list[Any] = []
    pairs: set[tuple[str, float | str]] = set()
    for entry in [given] if isinstance(given, Mapping) else several(given):
        if isinstance(entry, list | tuple) and len(entry) == 2 and isinstance(entry[0], str):
            entry = {entry[0]: entry[1]}
        if not isinstance(entry, Mapping):
            bare.append(entry)
            continue
        for name, values in entry.items():
            for value in several(values) or ([] if option == "missing" else [values]):
                if isinstance(value, Real | np.bool_) and math.isfinite(value):
                    value = float(value)
                elif not isinstance(value, str):
                    raise ModelError(f"{option} has {value!r} for {name!r}. Give numbers or text.")
                pairs.add((name, value))
    return bare, tuple(sorted(pairs, key=repr))


def missing_codes(given: Any) -> Missing:
    """From a list of numbers, a mapping of columns to their codes, or a list with both."""
    shared, own = _split("missing", given)
    return (*numbers("Missing codes", shared), *own)


def column_values(option: str, given: Any) -> Pairs:
    """From a mapping of columns to a value, or to a list of values."""
    bare, pairs = _split(option, given)
    if bare:
        raise ModelError(f"{option} takes columns with values, as {{'sex': 'F'}}, not {given!r}.")
    if option == "reference" and len(dict(pairs)) < len(pairs):
        raise ModelError("reference takes one category for each column.")
    return pairs


def by_column(entries: Missing) -> dict[str, list[float | str]]:
    """Each column's values among the pairs."""
    values: dict[str, list[float | str]] = {}
    for name, value in (entry for entry in entries if isinstance(entry, tuple)):
        values.setdefault(name, []).append(value)
    return values


def shared_codes(missing: Missing) -> tuple[float, ...]:
    """The codes that were given for any column."""
    return tuple(code for code in missing if not isinstance(code, tuple))


def written_codes(missing: Missing) -> list[Any] | dict[str, list[float | str]]:
    """As a user would write them: a list of numbers, a mapping, or a list that ends with one."""
    own, shared = by_column(missing), shared_codes(missing)
    return own if own and not shared else [*shared, *([own] if own else [])]


def _question_codes(given: Any) -> tuple[str, ...]:
    if not all(isinstance(code, str) for code in several(given)):
        raise ModelError(f"accept takes the codes of questions, as ['lone_time'], not {given!r}.")
    return tuple(sorted(set(several(given))))


def time_parts(time: str, columns: Container[Any]) -> list[str]:
    """The columns that a time is made of."""
    return [time] if time in columns or not isinstance(time, str) else time.split(AND)


def _one_time(given: Any) -> Any:
    if not isinstance(given, list | tuple):
        return column_name("time", given)
    if len(given) not in (1, 2):
        raise ModelError("time takes a column's name, or two: a year and its part.")
    return AND.join(str(column_name("time", name)) for name in given)


def _one_or_several(role: str, given: Any) -> Any:
    """A column's name, or a tuple of two or more."""
    if not isinstance(given, list | tuple):
        return column_name(role, given)
    names = tuple(column_name(role, name) for name in given)
    if not names or len(set(names)) < len(names):
        raise ModelError(f"{role} takes a column's name, or several different ones.")
    return names if names[1:] else names[0]


_role = partial(Option, Kind.COLUMN, Group.ROLES, reads_data=True)
_cleaning = partial(Option, group=Group.CLEANING, reads_data=True)


def _pairs(name: str, label: str, help: str) -> Any:
    tidy = partial(column_values, name)
    return _cleaning(Kind.OTHER, label=label, help=help, default=(), tidy=tidy).field()


def _switch(label: str, help: str, off: str, on: str, says: str = "") -> Any:
    choices = {False: off, True: on}
    return _cleaning(
        Kind.CHOICE, label=label, help=help, default=False, choices=choices, says={True: says}
    ).field()


@dataclass(frozen=True)
class Reading:
    """The first fields of `Spec`."""

    id: str | tuple[str, ...] = _role(
        "Subject",
        "The column that says whose row it is, or several that do so together.",
        tidy=partial(_one_or_several, "id"),
    ).field()
    time: str = _role(
        "Time",
        f"The column of waves, ages or dates; two, as 'year{AND}quarter'; or '{ROW_ORDER}'.",
        tidy=_one_time,
    ).field()
    count: str = _role(  # a tuple for several, which `Spec.by_count` takes apart
        "Count",
        f"The column of counts; several that share their classes; or '{ROW_COUNT}', for events.",
        tidy=partial(_one_or_several, "count"),
    ).field()
    missing: Missing = _cleaning(
        Kind.OTHER,
        label="Missing codes",
        help="Values that stand for no answer, such as -9 or 999: for any column, or for each.",
        default=(),
        tidy=missing_codes,
    ).field()
    duplicates: str = _cleaning(
        Kind.CHOICE,
        label="Two rows for one subject and time",
        help="Add them up if each row is an event, or a part of the period.",
        default="refuse",
        choices={"refuse": "Refuse", "sum": "Add them up"},
    ).field()
    varying_weights: str = _cleaning(
        Kind.CHOICE,
        label="Weights that vary within a subject",
        help="The model has one weight for each subject.",
        default="refuse",
        choices={"refuse": "Refuse", "first": "Take the first"},
    ).field()
    time_unit: str | None = _cleaning(
        Kind.CHOICE,
        label="Unit of time",
        help="What dates are counted in.",
        default=None,
        choices={None: "From the data", **{unit: unit.capitalize() for unit in TIME_UNITS}},
    ).field()
    drop_copies: bool = _switch(
        "Identical rows",
        "Keep one of each, if some rows were entered or pasted twice.",
        "Treat as duplicates",
        "Keep one of each",
    )
    time_since_first: bool = _switch(
        "Time starts",
        "Count each subject's time from their own first count.",
        "As in the file",
        "At each one's first visit",
        "time since first visit",
    )
    where: Pairs = _pairs("where", "Only rows with", "Analyse only the rows with these values.")
    exclude: Pairs = _pairs("exclude", "No rows with", "Leave out the rows with these values.")
    reference: Pairs = _pairs(
        "reference", "Reference category", "The category that a column's others are compared with."
    )
    numeric: tuple[str, ...] = _cleaning(
        Kind.COLUMNS,
        label="Treat as amounts",
        help="For columns of a few whole values, such as doses, that are not categories.",
        default=(),
    ).field()
    fill_down: tuple[str, ...] = _cleaning(
        Kind.COLUMNS,
        label="Fill blanks from above",
        help="For columns, such as the id, that are written on the first of their rows only.",
        default=(),
    ).field()
    fill_zeros: bool = _switch(
        "Periods without a count",
        "Take blanks and absent rows as zeros, if the file shows only the periods with events.",
        "Are missing",
        "Are zeros",
    )
    followed_from: str | None = _cleaning(
        Kind.COLUMN,
        label="Followed from",
        help="A column with each subject's first period, before which no zeros are filled in.",
        default=None,
    ).field()
    log_exposure: bool = _switch(
        "The exposure column holds",
        "Say so if the exposure is a logarithm, as an offset is.",
        "The exposure",
        "Its natural logarithm",
    )
    merge_alike: bool = _switch(
        "Spellings that look alike",
        "Take ids and categories such as 'Male' and 'male.', or ids P-07 and P7, as the same.",
        "Are different",
        "Are the same",
    )
    year_starts: int = _cleaning(
        Kind.WHOLE,
        label="The year starts with",
        help="The month, quarter or week that opens a fiscal or school year, in 'year + month'.",
        default=1,
        span=(1, 53),
    ).field()
    accept: tuple[str, ...] = _cleaning(
        Kind.OTHER,
        label="Accepted as right",
        help="The codes of questions about the data whose answer is that it is right as it is.",
        default=(),
        tidy=_question_codes,
    ).field()

    def accepts(self, code: str, column: object = None) -> bool:
        """Whether this question has been answered with "it is right as it is"."""
        return bool({EVERYTHING, code, f"{code}:{column}"} & {*self.accept})

    @property
    def named_columns(self) -> list[str]:
        """The columns that options give values of."""
        return list(by_column((*self.missing, *self.where, *self.exclude, *self.reference)))

    @property
    def counts(self) -> tuple[str, ...]:
        return self.count if isinstance(self.count, tuple) else (self.count,)

    @property
    def id_columns(self) -> tuple[str, ...]:
        return self.id if isinstance(self.id, tuple) else (self.id,)
