"""Numbers as people type them. Every field of the dashboard reads them here."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from inarlc._errors import ModelError
from inarlc._spec import Between, between, several

_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+))"
_RANGES = (
    rf"(?:from\s*)?(?P<low>{_NUMBER})(?:\s*to\s*|[-–]|\s+[-–]\s+)(?P<high>{_NUMBER})",
    r"(?:up\s*)?to\s+(?P<high>.+)",
    r"(?:from\s+)?(?P<low>.+?)\s+to\s+(?P<high>.+)",
    r"from\s*(?P<low>.+)",
    "all",
)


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


def _write_time(time: float | str) -> str:
    return time if isinstance(time, str) else write_numbers([time])


def read_times(text: str, name: str) -> tuple[float | str, ...] | Between:
    """A set such as "4, 5", or a range such as "4 to 6", "4-6", "from 6" or "up to 3".

    Whatever is no number stays text, since it may be a date or a wave's label.
    """
    words = text.strip().replace("−", "-")
    found = next(filter(None, (re.fullmatch(form, words, re.IGNORECASE) for form in _RANGES)), None)
    if found is None:
        return _times(words)
    low, high = (_times(found.groupdict().get(end) or "") or (None,) for end in ("low", "high"))
    if low[1:] or high[1:]:
        raise ModelError(
            f"The times of dummy {name!r} cannot be read from {text!r}. "
            "Write them as '4, 5', '4 to 6', 'from 6' or 'up to 3'."
        )
    return between(low[0], high[0])


def _times(words: str) -> tuple[float | str, ...]:
    try:
        return read_numbers(words, "Times")
    except ModelError:
        parts = filter(None, map(str.strip, re.split("[,;]", words)))
        return tuple(part if (number := read_number(part)) is None else number for part in parts)


def write_times(times: Any) -> str:
    if not isinstance(times, Between):
        return ", ".join(map(_write_time, several(times)))
    if times.low is None:
        return "all" if times.high is None else f"up to {_write_time(times.high)}"
    if times.high is None:
        return f"from {_write_time(times.low)}"
    return f"{_write_time(times.low)} to {_write_time(times.high)}"
