"""Checks on single values that users give."""

import math
from collections.abc import Hashable, Iterable
from numbers import Integral, Real
from typing import Any

from inarlc._errors import ModelError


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


def numbers(name: str, values: Any) -> tuple[float, ...]:
    for value in (values := several(values)):
        if not isinstance(value, Real) or not math.isfinite(value):
            raise ModelError(f"{name} must be numbers, but {value!r} is not one.")
    return tuple(sorted({float(value) for value in values}))
