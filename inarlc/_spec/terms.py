"""The terms of a curve that users ask for: shapes and dummies."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from inarlc._errors import ModelError
from inarlc._spec.values import numbers, one_of, several, whole_number

MAX_TERMS = 60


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
    return Shape("bspline", degree, numbers("knots", knots) or None, df)


def natural_spline(df: int) -> Shape:
    """A cubic spline that is straight at both ends, with `df - 1` knots at quantiles of time."""
    return Shape("natural_spline", df=whole_number("df", df, 1, MAX_TERMS - 1))


def per_wave() -> Shape:
    """A free mean at every distinct time."""
    return Shape("per_wave")


Time = Any  # a float; or, until the data give it a number, a date or a label as text


@dataclass(frozen=True)
class Between:
    """A range of times, ends included. None leaves an end open."""

    low: Time
    high: Time

    def __repr__(self) -> str:
        return f"between({self.low!r}, {self.high!r})"


def between(low: float | str | date | None, high: float | str | date | None) -> Between:
    """The times from `low` to `high`, both included, for a dummy. None leaves an end open.

    Where times are dates or labels, an end may be one, such as "2020-03-01".
    """
    first, last = (None if end is None else _times("Ends", [end])[0] for end in (low, high))
    if isinstance(first, float) and isinstance(last, float) and first > last:
        raise ModelError(
            f"between({first:g}, {last:g}) holds no times. Put the earlier time first."
        )
    return Between(first, last)


def _times(name: str, given: Any) -> tuple[Time, ...]:
    """Numbers in order, then any dates and labels as text."""
    given = several(given)
    written = [str(one) for one in given if isinstance(one, str | date)]
    plain = [one for one in given if not isinstance(one, str | date)]
    return (*numbers(name, plain), *dict.fromkeys(written))


Dummy = tuple[str, tuple[float, ...] | Between]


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


def tidy_dummies(given: Any) -> tuple[Dummy, ...]:
    pairs = several(given.items() if isinstance(given, Mapping) else given)
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
        raise ModelError("dummies must map each name to its times, as in {'late': [6, 7]}.")
    return tuple(
        (str(name), at if isinstance(at, Between) else _times(f"Times of dummy {name!r}", at))
        for name, at in pairs
    )


def tidy_shape(given: Any) -> Shape | tuple[Shape, ...] | None:
    """One shape for all classes, or a polynomial for each."""
    shapes = tuple(given) if isinstance(given, list | tuple) else (given,)
    if given is not None and not (shapes and all(isinstance(one, Shape) for one in shapes)):
        raise ModelError(
            f"shape cannot be {given!r}. Make one with polynomial(), bspline(), "
            "natural_spline() or per_wave()."
        )
    if given is None or isinstance(given, Shape):
        return given
    if any(one.kind != "polynomial" for one in shapes):
        raise ModelError("Only polynomials can differ between classes. Give one spline for all.")
    return shapes


def tidy_zero_inflation(given: Any) -> bool | Shape:
    if isinstance(given, Shape):
        return given
    if not isinstance(given, Hashable) or given not in (True, False):
        raise ModelError(
            f"zero_inflation must be True, False or a shape such as polynomial(1), not {given!r}."
        )
    return bool(given)
