"""The written forms of option values."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import TypeVar

from inarlc._errors import ModelError
from inarlc._spec import MAX_CLASSES, Between, between

T = TypeVar("T")


def class_counts(text: str) -> list[int]:
    """3, 1-5 or 2,4,6."""
    counts: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,9})(?:\s*[-–]\s*(\d{1,9}))?\s*", part)
        low, high = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not 1 <= low <= high <= MAX_CLASSES:
            raise ArgumentTypeError(
                f"give numbers from 1 to {MAX_CLASSES}, such as 3, 1-5 or 2,4,6, not {text!r}"
            )
        counts.update(range(low, high + 1))
    return sorted(counts)


def dummy(text: str) -> tuple[str, list[float | str] | Between]:
    """NAME=4,5 for a set of times, or NAME=6..9 for a range, either end of which may be open.

    A time may be a date or a label.
    """
    name, _, times = text.rpartition("=")
    try:
        if name and ".." in times:
            low, high = (time(end) if end else None for end in times.split(".."))
            return name, between(low, high)
        if name and times:
            return name, [time(one) for one in times.split(",")]
    except (ValueError, ModelError):
        pass
    raise ArgumentTypeError(f"write NAME=4,5 or NAME=6..9 or NAME=6.., not {text!r}")


def degrees(text: str) -> int | list[int]:
    """2, or 0,2 for one a class."""
    found = [whole(part) for part in text.split(",")]
    return found if len(found) > 1 else found[0]


def by_count(read: Callable[[str], T]) -> Callable[[str], T | dict[str, T]]:
    """Extend a form to one value for each count, as in visits=1,stays=0,2."""

    def either(text: str) -> T | dict[str, T]:
        if "=" not in text:
            return read(text)
        pairs = (part.partition("=") for part in re.split(r",(?=[^,=]*=)", text))
        return {count: read(value) for count, _, value in pairs}

    return either


def whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise ArgumentTypeError(f"give a whole number, such as 2, not {text!r}") from None


def number_or_pair(text: str) -> float | str | tuple[str, float | str]:
    """-9, or COLUMN=-9 for one column."""
    column, _, value = text.rpartition("=")
    code = time(value)
    if isinstance(code, float) and not math.isfinite(code):  # a word in the file, such as "inf"
        code = value
    return (column, code) if column else code


def time(text: str) -> float | str:
    """A number; anything else is a date, a label or a column."""
    try:
        return float(text)
    except ValueError:
        return text


def delimiter(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)
