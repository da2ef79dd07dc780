"""Pieces of messages."""

from collections.abc import Iterable, Mapping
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


def listed(items: Iterable[str | int], word: str = "and") -> str:
    """Such as "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {word} {last}" if others else last


def span(values: Iterable[Any]) -> str:
    """Such as "y1, y2, y3" or "y1, y2 … y9"."""
    ends = list(map(plain, values))
    return ", ".join(ends) if len(ends) < 6 else f"{ends[0]}, {ends[1]} … {ends[-1]}"


def mid_sentence(label: str) -> str:
    """A column's label without a first capital, unless it has others, as "GP visits" does."""
    return label.lower() if label[1:].islower() else label


def counted(n: int, noun: str) -> str:
    """Such as "1 class", "2 classes" or "1,200 starts"."""
    return f"{n:,} {noun}" + ("" if n == 1 else "es" if noun.endswith("s") else "s")


def people(n: int) -> str:
    return "1 person" if n == 1 else f"{n:,} people"


def as_sum(analysed: int, left_out: Mapping[str, int], whole: str) -> str:
    """Such as "9 rows = 7 analysed + 2 without a time"."""
    reasons = sorted(left_out, key=lambda reason: (-left_out[reason], reason))
    parts = [f"{analysed:,} analysed", *(f"{left_out[why]:,} {why}" for why in reasons)]
    return f"{analysed + sum(left_out.values()):,} {whole} = {' + '.join(parts)}"
