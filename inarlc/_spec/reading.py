"""The options that say how a table becomes subjects, times and counts."""

from dataclasses import dataclass
from functools import partial

from inarlc._spec.option import Group, Kind, Option

TIME_UNITS = ("days", "weeks", "months", "years")

_role = partial(Option, Kind.COLUMN, Group.ROLES, reads_data=True)
_cleaning = partial(Option, group=Group.CLEANING, reads_data=True)


@dataclass(frozen=True)
class Reading:
    """The first fields of `Spec`."""

    id: str = _role("Subject", "The column that says whose row it is.").field()
    time: str = _role("Time", "The column of waves, ages or dates.").field()
    count: str = _role("Count", "The column of counts.").field()
    missing: tuple[float, ...] = _cleaning(
        Kind.NUMBERS,
        label="Missing codes",
        help="Values that stand for no answer, such as -9 or 999.",
        default=(),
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
