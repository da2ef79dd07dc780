"""The request for a fit: frozen, checked, and made of plain values."""

import difflib
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from inarlc._errors import ModelError

MAX_CLASSES = 12
MAX_TERMS = 60
TIME_UNITS = ("days", "weeks", "months", "years")
_COLUMN_OPTIONS = (
    *("id", "time", "count", "weights", "exposure", "strata", "cluster"),
    *("covariates", "categorical", "membership"),
)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
        raise ModelError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    if not isinstance(value, Hashable) or value not in choices:
        raise ModelError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")


def several(values: Any) -> tuple[Any, ...]:
    """A tuple from a list, a lone value or None."""
    if values is None:
        return ()
    if isinstance(values, str) or not isinstance(values, Iterable):
        return (values,)
    return tuple(values)


def _numbers(name: str, values: Any) -> tuple[float, ...]:
    for value in (values := several(values)):
        if not isinstance(value, Real) or not math.isfinite(value):
            raise ModelError(f"{name} must be numbers, but {value!r} is not one.")
    return tuple(sorted({float(value) for value in values}))


@dataclass(frozen=True)
class Shape:
    """How the log mean bends with time. Made by the four functions below."""

    kind: str
    degree: int | None = None
    knots: tuple[float, ...] | None = None
    df: int | None = None

    def __repr__(self) -> str:
        """The call that makes this shape."""
        given = {"degree": self.degree, "knots": self.knots and list(self.knots), "df": self.df}
        arguments = ", ".join(f"{k}={v!r}" for k, v in given.items() if v is not None)
        return f"{self.kind}({arguments})"

    def __str__(self) -> str:
        if self.kind == "per_wave":
            return "one mean per wave"
        if self.kind == "natural_spline":
            return f"natural spline with {self.df} df"
        names = dict(enumerate(("constant", "linear", "quadratic", "cubic")))
        order = names.get(self.degree or 0, f"degree-{self.degree}")
        if self.kind == "polynomial":
            return order if self.degree in names else f"{order} polynomial"
        if self.knots:
            return f"{order} B-spline with knots at {', '.join(f'{k:g}' for k in self.knots)}"
        return f"{order} B-spline" + (f" with {self.df} df" if self.df else "")


def polynomial(degree: int) -> Shape:
    """A polynomial in time: 0 is constant, 1 linear, 2 quadratic, 3 cubic."""
    return Shape("polynomial", degree=whole_number("degree", degree, 0, 10))


def bspline(
    degree: int = 3, *, knots: Iterable[float] | None = None, df: int | None = None
) -> Shape:
    """A B-spline with the given interior `knots`, or `df - degree` of them at quantiles of time.

    With neither, it has no interior knots, as in the paper.
    """
    degree = whole_number("degree", degree, 1, 5)
    if knots is not None and df is not None:
        raise ModelError("A B-spline takes knots or df, not both. Leave one out.")
    if df is not None:
        df = whole_number(f"df of a degree-{degree} B-spline", df, degree, MAX_TERMS - 1)
    return Shape("bspline", degree, _numbers("knots", knots) or None, df)


def natural_spline(df: int) -> Shape:
    """A cubic spline that is straight at both ends, with `df - 1` knots at quantiles of time."""
    return Shape("natural_spline", df=whole_number("df", df, 1, MAX_TERMS - 1))


def per_wave() -> Shape:
    """A free mean at every distinct time."""
    return Shape("per_wave")


@dataclass(frozen=True)
class Between:
    """A range of times, ends included. None leaves an end open."""

    low: float | None
    high: float | None

    def __repr__(self) -> str:
        return f"between({self.low!r}, {self.high!r})"


def between(low: float | None, high: float | None) -> Between:
    """The times from `low` to `high`, both included, for a dummy. None leaves an end open."""
    low, high = (None if end is None else _numbers("Ends", [end])[0] for end in (low, high))
    if low is not None and high is not None and low > high:
        raise ModelError(f"between({low:g}, {high:g}) holds no times. Put the earlier time first.")
    return Between(low, high)


Dummy = tuple[str, tuple[float, ...] | Between]


@dataclass(frozen=True)
class Spec:
    """Everything that decides a fit, apart from the data. Fields are `inarlc.fit`'s options."""

    id: str
    time: str
    count: str
    classes: int = 1
    shape: Shape | None = None
    dummies: tuple[Dummy, ...] = ()
    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    weights: str | None = None
    exposure: str | None = None
    family: str = "negbin"
    autocorrelation: bool = True
    gaps: str = "order"
    method: str = "ml"
    membership: tuple[str, ...] = ()
    strata: str | None = None
    cluster: str | None = None
    starts: int = 20
    seed: int = 0
    missing: tuple[float, ...] = ()
    duplicates: str = "refuse"
    varying_weights: str = "refuse"
    time_unit: str | None = None

    def __post_init__(self) -> None:
        one_of("family", self.family, ("negbin", "poisson"))
        one_of("autocorrelation", self.autocorrelation, (True, False))
        one_of("gaps", self.gaps, ("order", "elapsed"))
        one_of("method", self.method, ("ml", "quasi-em"))
        one_of("duplicates", self.duplicates, ("refuse", "sum"))
        one_of("varying_weights", self.varying_weights, ("refuse", "first"))
        one_of("time_unit", self.time_unit, (None, *TIME_UNITS))
        if not isinstance(self.shape, Shape | None):
            raise ModelError(
                f"shape cannot be {self.shape!r}. Make one with polynomial(), bspline(), "
                "natural_spline() or per_wave()."
            )
        tidy = {
            "classes": whole_number("classes", self.classes, 1, MAX_CLASSES),
            "starts": whole_number("starts", self.starts, 1, 10_000),
            "seed": whole_number("seed", self.seed, 0),
            "autocorrelation": bool(self.autocorrelation),
            "dummies": _dummies(self.dummies),
            "covariates": several(self.covariates),
            "categorical": several(self.categorical),
            "membership": several(self.membership),
            "missing": _numbers("Missing codes", self.missing),
        }
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        for name in _COLUMN_OPTIONS:
            value = getattr(self, name)
            for column in value if name in tidy else [value]:
                if not isinstance(column, Hashable):
                    raise ModelError(
                        f"{name} takes a column's name, not a {type(column).__name__}. "
                        "Put the values in the table, and give their column's name."
                    )

    @classmethod
    def of(cls, **options: Any) -> "Spec":
        """A spec from a user's keyword options, with a clear error for a misspelt one."""
        known = [f.name for f in fields(cls)]
        for name in options:
            if name not in known:
                close = difflib.get_close_matches(name, known, 1)
                hint = f"Did you mean {close[0]!r}?" if close else f"Use {', '.join(known)}."
                raise ModelError(f"There is no option {name!r}. {hint}")
        for name in ("id", "time", "count"):
            if options.get(name) is None:
                raise ModelError(f"Say which column holds the {name}, as {name}='its name'.")
        return cls(**options)


def shape_from_json(stored: Mapping[str, Any] | None) -> Shape | None:
    if stored is None:
        return None
    makers: dict[str, Any] = {
        f.__name__: f for f in (polynomial, bspline, natural_spline, per_wave)
    }
    one_of("A shape", stored["kind"], tuple(makers))
    given = {key: value for key, value in stored.items() if key != "kind" and value is not None}
    shape: Shape = makers[stored["kind"]](**given)
    return shape


def _dummies(given: Any) -> tuple[Dummy, ...]:
    pairs = several(given.items() if isinstance(given, Mapping) else given)
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
        raise ModelError("dummies must map each name to its times, as in {'late': [6, 7]}.")
    return tuple(
        (str(name), at if isinstance(at, Between) else _numbers(f"Times of dummy {name!r}", at))
        for name, at in pairs
    )
