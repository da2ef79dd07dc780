"""Pieces of messages."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np


def plain(value: Any) -> str:
    """A value as a person would type it: 3, not 3.0."""
    if isinstance(value, float | np.floating):
        return f"{value:.15g}"
    return str(value)


def shown(value: Any) -> str:
    """A value for a message: text is quoted and cut short."""
    if isinstance(value, str):
        return repr(str(value) if len(value) <= 40 else value[:37] + "...")
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)


def first_few(values: Iterable[Any], limit: int = 5) -> str:
    head = list(islice(values, limit + 1))
    return ", ".join(map(shown, head[:limit])) + (", ..." if len(head) > limit else "")


def counted(n: int, one: str, many: str | None = None) -> str:
    return f"{n:,} {one if n == 1 else many or one + 's'}"


def people(n: int) -> str:
    return counted(n, "person", "people")
