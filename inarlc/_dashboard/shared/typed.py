"""Numbers as people type them. Every field of the dashboard reads them here."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from inarlc._errors import ModelError
from inarlc._spec import Between, between

_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+))"


def read_number(word: str) -> float | None:
    """One number, with either decimal mark, or None if it is something else."""
    plain = word.strip().replace("−", "-").replace(",", ".")
    if not re.fullmatch(rf"{_NUMBER}([eE][+-]?\d+)?", plain):
        return None
    return number if math.isfinite(number := float(plain)) else None


def read_numbers(text: str, what: str, *, large: bool = False) -> tuple[float, ...]:
    """A list. Commas, semicolons and spaces all separate, so 50,100 is two numbers.

    A comma marks thousands only where it can do nothing else: in 2,000, and in 2,500 if the
    numbers are too `large` for one of them to be 2.
    """
    joined = re.sub(r"(?<=\d),(?=0\d\d(?![\d.]))", "", text)
    if large:
        joined = re.sub(r"(?<![\d.])(\d),(?=\d{3}(?!\d))", r"\1", joined)
    numbers = [read_number(word) for word in re.split(r"[,;\s]+", joined) if word]
    if None in numbers:
        raise ModelError(f"{what} must be numbers, as in 4, 5.5, and not {text!r}.")
    return tuple(number for number in numbers if number is not None)


def write_numbers(numbers: Iterable[float]) -> str:
    return ", ".join(np.format_float_positional(float(n), trim="-") for n in numbers)


def read_times(text: str, name: str) -> tuple[float, ...] | Between:
    """A set such as "4, 5", or a range such as "4 to 6", "4-6", "from 6" or "up to 3"."""
    words = text.strip().lower().replace("−", "-")
    if found := re.fullmatch(rf"(?:from\s*)?{_NUMBER}(?:\s*to\s*|[-–]|\s+[-–]\s+){_NUMBER}", words):
        return between(float(found[1]), float(found[2]))
    if found := re.fullmatch(rf"from\s*{_NUMBER}", words):
        return between(float(found[1]), None)
    if found := re.fullmatch(rf"(?:up\s*)?to\s*{_NUMBER}", words):
        return between(None, float(found[1]))
    if words == "all":
        return between(None, None)
    try:
        return read_numbers(text, "Times")
    except ModelError:
        raise ModelError(
            f"The times of dummy {name!r} cannot be read from {text!r}. "
            "Write them as '4, 5', '4 to 6', 'from 6' or 'up to 3'."
        ) from None


def write_times(times: Any) -> str:
    if not isinstance(times, Between):
        return write_numbers(np.atleast_1d(times))
    if times.low is None:
        return "all" if times.high is None else f"up to {write_numbers([times.high])}"
    if times.high is None:
        return f"from {write_numbers([times.low])}"
    return f"{write_numbers([times.low])} to {write_numbers([times.high])}"
