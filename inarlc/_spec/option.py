"""How an option is declared. The library, command line, pages, script and project all read this."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import MISSING, dataclass, field
from enum import Enum, auto
from typing import Any

from inarlc._errors import ModelError
from inarlc._spec.values import one_of, several, whole_number


class Kind(Enum):
    """What an option's value is, which decides its check, its flag and its widget."""

    COLUMN = auto()  # a name, or None
    COLUMNS = auto()  # a tuple of names
    CHOICE = auto()  # a key of `choices`
    WHOLE = auto()  # within `span`
    TERMS = auto()  # a tuple of the model's terms, by name
    SHAPE = auto()
    DUMMIES = auto()
    OTHER = auto()  # whatever `tidy` accepts, made of plain values


class Group(Enum):
    """Where an option is shown. The value is the heading."""

    ROLES = "Columns"
    CLEANING = "Cleaning"
    CURVES = "Curves"
    EFFECTS = "Effects over time and across classes"
    SUBJECTS = "Predictors and survey design"
    COUNTS = "Counts within a class"
    DROPOUT = "Dropout"
    ESTIMATION = "Estimation"


@dataclass(frozen=True)
class Option:
    kind: Kind
    group: Group
    label: str
    help: str
    default: Any = field(default_factory=lambda: MISSING)  # MISSING if it is required
    choices: Mapping[Any, str] = field(default_factory=dict)  # each value's label
    span: tuple[int, float] = (0, math.inf)
    tidy: Callable[[Any], Any] | None = None  # in place of the kind's own check
    says: str | Mapping[Any, str] = ""  # its part of the model's description; {} is the value
    reads_data: bool = False  # whether it changes the panel
    widens: bool = False  # whether other values than the usual one go beyond the paper's model
    paper: Any = None  # its value in the paper's model, if the data may settle it

    def field(self) -> Any:
        """The dataclass field that this declares."""
        return field(default=self.default, metadata={"option": self})

    @property
    def is_searched(self) -> bool:
        """Whether None leaves it for the search to settle."""
        return self.paper is not None

    @property
    def usual(self) -> Any:
        """Its value in the paper's model."""
        return self.paper if self.is_searched else self.default

    def checked(self, name: str, value: Any) -> Any:
        """`value` in its one stored form. A wrong one is refused."""
        if value is None and self.is_searched:
            return None
        if self.tidy is not None:
            return self.tidy(value)
        if self.kind is Kind.CHOICE:
            one_of(name, value, tuple(self.choices))
            return next(choice for choice in self.choices if choice == value)
        if self.kind is Kind.WHOLE:
            return whole_number(name, value, *self.span)
        if self.kind is Kind.COLUMN:
            return column_name(name, value)
        return tuple(column_name(name, one) for one in several(value))

    def phrase(self, value: Any) -> str:
        """What `value` adds to the description of a model, if anything."""
        if value is None:
            return ""
        if not isinstance(self.says, str):
            if isinstance(value, Mapping):
                return " and ".join(f"{self.phrase(own)} for {name}" for name, own in value.items())
            if value in self.choices:
                return self.says.get(value, "")
            return f"{self.says[True]} ({value})"  # Another value, such as a shape, refines True.
        if not value or not self.says:
            return ""
        if isinstance(value, Mapping):
            return self.says.format(value)
        parts = [one[0] if self.kind is Kind.DUMMIES else one for one in several(value)]
        return self.says.format(", ".join(map(str, parts)))


def column_name(option: str, value: Any) -> Any:
    if not isinstance(value, Hashable):
        raise ModelError(
            f"{option} takes a column's name, not a {type(value).__name__}. "
            "Put the values in the table, and give their column's name."
        )
    return value
