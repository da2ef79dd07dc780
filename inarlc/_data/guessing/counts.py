"""Which of a long table's columns, or of a wide table's series, holds the counts."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import pandas as pd

from inarlc._data import names
from inarlc._data.guessing.rule import MARGIN, NAME, Candidate, total
from inarlc._data.limits import MAX_COUNT
from inarlc._data.phrases import first_few
from inarlc._data.values.columns import as_numbers
from inarlc._types import Floats, Ints

T = TypeVar("T")  # a column's name, or a series
NO_COUNT = "No column holds whole numbers that go up and down over a person's rows."
_CODES = (77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 9999)  # that would pass for a long tail


def numbers_in(column: pd.Series) -> Floats:
    """The column as floats: NaN for a stray word, and throughout if it is mostly not numbers."""
    if column.dtype.kind not in "Mmb":
        values = as_numbers(column)
        found = values[np.isfinite(values)]  # one word, such as "<5", may fill most rows
        if 2 * len(found) > column.count() or 2 * len(pd.unique(found)) > column.nunique():
            return np.where(np.abs(values) < 1e100, values, np.nan)
    return np.full(len(column), np.nan)


def as_count(what: T, values: Floats, who: Ints, *, item: bool = False) -> Candidate[T] | None:
    """How like counts the values are, in order of person and time. None if they cannot be.

    What may be an `item` of a questionnaire, by its name, must not look like a scale.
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
    steps = np.diff(values)[pairs]
    noise = (steps**2 / sums[pairs]).sum() / max(len(steps), 1)  # 1 for Poisson counts
    only_rises = (steps > 0).sum() > 4 + 19 * (steps < 0).sum()
    skew = np.mean((values - values.mean()) ** 3) / max(values.std(), 1e-9) ** 3
    at_top = (values == values.max()).sum() / max(len(values) / 100, 1)
    like_scale = {
        "it is steadier than Poisson counts": np.interp(noise, [0.3, 0.6], [-6, 0]),
        "it piles up at its top": np.interp(at_top, [3, 10], [0, -4]),
    }
    points = total(
        {
            **like_scale,
            "it jumps about as an income does": np.interp(noise, [10, 100], [0, -4]),
            "it has no long tail, as a height has none": np.interp(skew, [0.2, 0.7], [-4, 0]),
            "it never falls, as an age or a running total": -6 * only_rises,
            "it is never 0": -2 * (values.min() > 0),
            "it is never above 1": -6 * (values.max() <= 1),
            "it has fractions": -6 * (not whole),
        }
    )
    doubt = None
    if not steps.any() or (suits < 0 and points < -5):
        doubt = NO_COUNT
    elif item and suits < 1 and total(like_scale) <= -MARGIN:
        doubt = "The numbered columns look like the items of a scale."
    return Candidate(what, points, NAME * suits, doubt)


def choose(counts: Iterable[Candidate[T] | None], doubt: str) -> list[Candidate[T]]:
    """The likely counts, from the one to take, which has the `doubt` if it is not clearly that.

    Names break a tie. Against clearly better values, only the name "count" is enough.
    """
    found = sorted(filter(None, counts), key=lambda count: -count.by_values)
    if not (sound := [count for count in found if count.doubt != NO_COUNT]):
        return found
    best = max(sound, key=lambda count: count.by_names)
    overruled = sound[0].by_values - best.by_values >= MARGIN and best.by_names < 3 * NAME
    sound.remove(best)
    tied = any(other.by_names == best.by_names and not best.beats(other) for other in sound)
    near = (other for other in sound if best.by_values - other.by_values < 2 * MARGIN)
    return [best.doubted(doubt if tied or overruled else None), *near]


def remark(counts: list[Candidate[T]]) -> str | None:
    """On counts that lost by their names alone. Of one called "count" there is no doubt."""
    best, *others = counts
    tied = [str(other.choice) for other in others if best.by_values - other.by_values < MARGIN]
    if not tied or not 0 < best.by_names < 3 * NAME:
        return None
    name = str(best.choice)
    return f"{name!r} was taken as the count for its name; {first_few(tied)} could be one too."


def _suits(name: str) -> int:
    """How well a name suits a count, from 3 for "count" itself to -1 for one of another role."""
    others = (names.like_exposure, names.like_weight, names.like_id, names.like_time)
    return names.like_count(name) or -any(like(name) == 2 for like in others)
