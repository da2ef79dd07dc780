"""The options that say how a table becomes subjects, times and counts."""

# ruff: noqa: RUF009  (`Option.field` gives a dataclass field.)

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

from inarlc._errors import ModelError
from inarlc._spec.option import Group, Kind, Option, column_name
from inarlc._spec.values import numbers, several

TIME_UNITS = ("days", "weeks", "months", "years")
ROW_ORDER = "row order"  # as the time, where no column has that name
AND = " + "  # likewise, between the two columns of a time such as "year + quarter"

# A number is a code in any column. A pair is one column's number, word or date.
Missing = tuple[float | tuple[str, float | str], ...]


def missing_codes(given: Any) -> Missing:
    """From a list of numbers, a mapping of columns to their codes, or a list with both."""
    shared: list[Any] = []
    own: dict[tuple[str, float | str], None] = {}
    for entry in [given] if isinstance(given, Mapping) else several(given):
        if isinstance(entry, list | tuple) and len(entry) == 2 and isinstance(entry[0], str):
            entry = {entry[0]: entry[1]}
        if not isinstance(entry, Mapping):
            shared.append(entry)
            continue
        for name, code in ((name, c) for name, codes in entry.items() for c in several(codes)):
            if not (isinstance(code, str) or (isinstance(code, Real) and math.isfinite(code))):
                raise ModelError(f"A missing code of {name!r} is {code!r}. Give a number or text.")
            own[name, code if isinstance(code, str) else float(code)] = None
    return (*numbers("Missing codes", shared), *sorted(own, key=repr))


def written_codes(missing: Missing) -> list[Any] | dict[str, list[float | str]]:
    """As a user would write them: a list of numbers, a mapping, or a list that ends with one."""
    own: dict[str, list[float | str]] = {}
    for name, code in (entry for entry in missing if isinstance(entry, tuple)):
        own.setdefault(name, []).append(code)
    shared = [entry for entry in missing if not isinstance(entry, tuple)]
    return own if own and not shared else [*shared, *([own] if own else [])]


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
        "The column of counts, or several that share their classes.",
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
    drop_copies: bool = _cleaning(
        Kind.CHOICE,
        label="Identical rows",
        help="Keep one of each, if some rows were entered or pasted twice.",
        default=False,
        choices={False: "Treat as duplicates", True: "Keep one of each"},
    ).field()
    time_since_first: bool = _cleaning(
        Kind.CHOICE,
        label="Time starts",
        help="Count each subject's time from their own first count.",
        default=False,
        choices={False: "As in the file", True: "At each one's first visit"},
        says={True: "time since first visit"},
    ).field()

    @property
    def counts(self) -> tuple[str, ...]:
        return self.count if isinstance(self.count, tuple) else (self.count,)

    @property
    def id_columns(self) -> tuple[str, ...]:
        return self.id if isinstance(self.id, tuple) else (self.id,)
