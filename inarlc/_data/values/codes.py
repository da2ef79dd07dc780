"""Missing codes: where those that were given apply, and which values look like further ones."""

import re
from enum import StrEnum

import numpy as np
import pandas as pd

from inarlc._phrases import plain
from inarlc._types import Floats, Ints

# Such as 99, 998, 9999999, 777 and 99.9, of either sign.
_USUAL = re.compile(r"-9|-?(9+[6-9]|9{3,}\d|9{2,}\.9+|88+|77+|666+|555+)")
_NO_ANSWER = re.compile(
    r"refus\w*|do(n.?t| not) know|missing|no (answer|response)|inapplicable|unknown|^(dk|na|n/a)$"
    r"|not (applicable|asked|answered|stated)",
    re.IGNORECASE,
)


class Role(StrEnum):
    """What a column is used as, in the words of a message."""

    ID = "id"
    COUNT = "count"
    TIME = "time"
    WEIGHT = "weight"
    EXPOSURE = "exposure"
    COVARIATE = "covariate"
    PREDICTOR = "membership predictor"
    STRATUM = "stratum"
    CLUSTER = "cluster"
    TRAIT = "column"  # that is asked about after a fit


def no_answer(label: str, *, whole: bool = True) -> bool:
    """Whether a label says so. "Don't know/Refused" does as a `whole`, but "Missing teeth" not."""
    rest, mentions = _NO_ANSWER.subn("", label)
    return bool(mentions) and not (whole and re.search(r"[^\W\d_]{3}", rest))


def without_codes(values: Floats, codes: tuple[float, ...], role: Role = Role.COVARIATE) -> Floats:
    """Blank the shared codes, except where they could be true values.

    A code for a missing count, such as 99, may be a true age or a true number of days. So outside
    the counts it must lie beyond the column's other values, and among times far beyond.
    """
    if role in (Role.STRATUM, Role.CLUSTER):  # where 99 is as good a name as any
        codes = tuple(code for code in codes if code < 0)
    if not codes or not (coded := np.isin(values, codes)).any():
        return values
    others = values[~coded & ~np.isnan(values)]
    low, high = others.min(initial=np.inf), others.max(initial=-np.inf)
    if role in (Role.WEIGHT, Role.EXPOSURE):  # which are never negative
        low = max(low, 0)
    if role is Role.TIME:
        if low >= high:
            return values
        reach = max(3 * np.diff(np.unique(others)).max(), (high - low) / 4)
        low, high = low - reach, high + reach
    if role is not Role.COUNT:
        coded &= (values < low) | (values > high)
    return np.where(coded, np.nan, values)


def likely_codes(values: Floats, who: Ints, role: Role) -> list[float]:
    """Those of these people's values that probably stand for no answer."""
    ordinal = role in (Role.ID, Role.TIME)
    distinct = np.sort(pd.unique(values))
    found = _large_codes(distinct, ordinal)
    if not (ordinal or role in (Role.STRATUM, Role.CLUSTER)):
        found += _far_values(values, who, distinct[~np.isin(distinct, found)])
    if len(found) == 1 and len(distinct) > 10 and (values == found[0]).sum() == 1:
        tenth, second, top = np.partition(np.abs(values), [-10, -2, -1])[[-10, -2, -1]]
        near = top < 4 * second or not _USUAL.fullmatch(plain(found[0]))
        if near and top * tenth**2 < second**3:  # the end of a long tail
            found = []
    if not ordinal and len(distinct) > 4:
        found += _heaps(values, who, distinct[~np.isin(distinct, found)])
    rest = distinct[~np.isin(distinct, found)]
    if role is Role.TIME:  # a time at which most people are seen is a wave
        found += _negative_codes(rest, ordinal)
        return sorted(code for code in found if (values == code).sum() <= len(pd.unique(who)) / 2)
    measured = role in (Role.COVARIATE, Role.PREDICTOR, Role.TRAIT) and len(rest) > 10
    if measured and rest[0] == 0 and rest[1] > rest[-1] / 5 and (values == 0).mean() < 0.2:
        found.append(0.0)  # such as a body mass index of 0
    return sorted(found + _negative_codes(rest, ordinal))


def _large_codes(distinct: Floats, ordinal: bool) -> list[float]:
    """The usual codes, if they are twice the size of any other value, or 9 beside yes and no."""
    by_size = distinct[np.argsort(np.abs(distinct), kind="stable")[-10:]].tolist()
    yes_and_no = not ordinal and by_size[:2] in ([0, 1], [1, 2])
    if yes_and_no and by_size[2:] in ([9], [8, 9], [7, 9], [7, 8, 9]):
        return by_size[2:]
    for i in range(1, len(by_size)):
        stands_out = abs(by_size[i]) >= 2 * abs(by_size[i - 1])
        if stands_out and all(_USUAL.fullmatch(plain(value)) for value in by_size[i:]):
            return by_size[i:]
    return []


def _far_values(values: Floats, who: Ints, distinct: Floats) -> list[float]:
    """Up to three whole values of any kind, which lie beyond a tail that has thinned out.

    They are ten times any other, or else twice any other and far more common than the tail's end.
    """
    for i in range(max(5, len(distinct) - 3), len(distinct)):
        end, far = distinct[i - 1], distinct[i:]
        if 0 < 2 * end <= far[0] and not (far % 1).any() and np.isin(values, far).mean() < 0.5:
            at_end, *beyond = (len(pd.unique(who[values == value])) for value in (end, *far))
            if (far[0] >= 10 * end and at_end < 3) or np.mean(beyond) >= 3 * at_end:
                return list(far.tolist())
    return []


def _heaps(values: Floats, who: Ints, distinct: Floats) -> list[float]:
    """The codes that far more people have than have any value near them, as an age of 99."""

    def is_heap(code: float) -> bool:
        if code < 100:
            near = np.abs(values - code) <= max(2, code / 20)
        else:  # Just above it is a round number, such as 1,000, which heaps up by itself.
            near = (values <= code) & (values > code - 50)
        near &= (values == code) | ~np.isin(values, codes)
        on, beside = (len(pd.unique(who[near & rows])) for rows in (values == code, values != code))
        return bool(on >= 5 + 10 * beside and (values == code).mean() < 0.5)

    codes = [99.0, *(10.0**n - k for n in range(3, 10) for k in (3, 2, 1))]
    codes += [9.0] * bool(distinct[-1] == 9)
    return [code for code in codes if code in distinct and is_heap(code)]


def _negative_codes(distinct: Floats, ordinal: bool) -> list[float]:
    """A few negative whole values that do not continue the others' scale.

    Among `ordinal` values, a step before the first is as good as any, as a visit before treatment.
    """
    low, rest = distinct[distinct < 0], distinct[distinct >= 0]
    if not len(rest) or not 0 < len(low) <= 5 or (low % 1).any():
        return []
    apart = rest[0] - low[-1] > max(np.diff(rest), default=2 * rest[0])
    lopsided = not ordinal and rest[-1] > 3 * -low[0] + 1
    return low.tolist() if apart or lopsided else []
