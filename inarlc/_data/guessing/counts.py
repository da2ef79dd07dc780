"""Which of a long table's columns, or of a wide table's series, holds the counts."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import pandas as pd

from inarlc._data.base import names
from inarlc._data.base.limits import MAX_COUNT
from inarlc._data.guessing.rule import MARGIN, NAME, Candidate
from inarlc._data.values.columns import as_numbers, stray_words
from inarlc._phrases import first_few
from inarlc._types import Floats, Ints

T = TypeVar("T")  # a column's name, or a series
NO_COUNT = "No column holds whole numbers that go up and down over a person's rows."
_OUTRIGHT = 3 * NAME  # the points of the name "count" itself
_CODES = (77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9999)  # that would pass for a long tail


def numbers_in(column: pd.Series) -> Floats:
    """The column as floats: NaN for a stray word, and throughout if it is mostly not numbers."""
    if column.dtype.kind not in "Mmb":
        values = as_numbers(column)
        found = values[np.isfinite(values)]  # one word, such as "<5", may fill most rows
        if 2 * len(found) > column.count() or len(pd.unique(found)) > len(stray_words(column)):
            return np.where(np.abs(values) < 1e100, values, np.nan)
    return np.full(len(column), np.nan)


def as_count(what: T, values: Floats, who: Ints) -> Candidate[T] | None:
    """How like counts the values are, in order of person and time. None if they cannot be.

    They are held against a negative binomial with their mean and variance.
    """
    usable = (values >= 0) & (values <= MAX_COUNT)  # a few codes and slips must not hide counts
    if 2 * usable.sum() <= np.isfinite(values).sum():
        return None
    usable &= ~np.isin(values, _CODES) | np.isin(values[usable], _CODES).all()
    values, who = values[usable], who[usable]
    whole, suits = np.mean(values % 1 == 0) > 0.95, _suits(str(what))
    if not whole and suits < 2:
        return None
    sums = values[1:] + values[:-1]
    pairs = (np.diff(who) == 0) & (sums > 0)
    if not (steps := np.diff(values)[pairs]).any():
        return Candidate(what, -12, NAME * suits, NO_COUNT)

    n, mean, top = len(values), values.mean(), values.max()
    noise = np.mean(steps**2 / sums[pairs])  # 1 for Poisson counts, less their autocorrelation
    phi = max(dispersion := values.var() / mean, 1.001)
    zeros_due = n * phi ** (-mean / (phi - 1))
    skew_due = min((2 * phi - 1) / (phi * mean) ** 0.5, 0.8) - (3 / n) ** 0.5
    skew = np.mean((values - mean) ** 3) / values.std() ** 3
    at_top = (values == top).sum() / max(n / 100, 1)  # a percentage, if there are enough
    low, high = np.quantile(values, [0.1, 0.9])
    evidence = {
        "it seldom moves, as a family's size": np.interp(noise, [0.1, 0.4], [-6, 0]),
        "it jumps about, as an income": np.interp(noise, [10, 100], [0, -4]),
        "it never falls, as an age": -6 * ((steps > 0).sum() > 4 + 19 * (steps < 0).sum()),
        "it stays high, as a blood pressure": np.interp(low, [20, 70], [0, -6]) * (2 * low > high),
        "it varies too little": np.interp(dispersion + (2 / n) ** 0.5, [0.5, 0.9], [-4, 0]),
        "it lacks the long tail": np.interp(skew_due - skew, [0, 0.4], [0, -4]),
        "it lacks the zeros": np.interp(zeros_due, [2, 8], [0, -4]) * (values.min() > 0),
        "it piles up at its top, as a scale": np.interp(at_top, [3, 10], [0, -4]),
        "it is never above 1": -6 * (top <= 1),
        "it has fractions": -6 * (not whole),
    }
    points = sum(evidence.values())
    return Candidate(what, points, NAME * suits, NO_COUNT if suits < 0 and points < -5 else None)


def choose(counts: Iterable[Candidate[T] | None], doubt: str) -> list[Candidate[T]]:
    """The likely counts, from the one to take, which has the `doubt` if it is not clearly that.

    Names break a tie. Against clearly better values, only the name "count" goes some way.
    """
    found = sorted(filter(None, counts), key=lambda count: -count.by_values)
    if not (sound := [count for count in found if count.doubt != NO_COUNT]):
        return found
    best = max(sound, key=lambda count: count.by_names)

    def rivals(other: Candidate[T]) -> bool:
        if other.by_names < best.by_names:
            lead = _OUTRIGHT if best.by_names == _OUTRIGHT else MARGIN
            return other in sound and other.by_values - best.by_values >= lead
        poor = best.by_values < -MARGIN and best.by_names <= 0  # and so only the best of a bad lot
        return (poor or not best.beats(other)) if other in sound else poor and other.by_names > 0

    others = [count for count in found if count is not best]
    near = [count for count in sound if best.by_values - count.by_values < 2 * MARGIN]
    offered = (count for count in others if count in near or rivals(count))
    return [best.doubted(doubt if any(map(rivals, others)) else None), *offered]


def remark(counts: list[Candidate[T]]) -> str | None:
    """On counts that lost by their names alone. Of one called "count" there is no doubt."""
    best, *others = counts
    tied = [str(other.choice) for other in others if best.by_values - other.by_values < MARGIN]
    if not tied or not 0 < best.by_names < _OUTRIGHT:
        return None
    name = str(best.choice)
    return f"{name!r} was taken as the count for its name; {first_few(tied)} could be one too."


def _suits(name: str) -> int:
    """How well a name suits a count, from 3 for "count" itself to -1 for one of another role."""
    others = (names.like_exposure, names.like_weight, names.like_id, names.like_time)
    return names.like_count(name) or -any(like(name) == 2 for like in others)
