"""Missing codes: where those that were given apply, and which values look like further ones."""

import re
from enum import StrEnum

import numpy as np

from inarlc._phrases import plain
from inarlc._spec.reading import Missing, written_codes
from inarlc._types import Floats

# Such as 99, 998, 9999999, 777 and 99.9, of either sign.
_USUAL = re.compile(r"-9|-?(9+[6-9]|9{3,}\d|9{2,}\.9+|88+|77+|666+|555+)")


class Role(StrEnum):
    """What a column is used as, in the words of a message."""

    COUNT = "count"
    TIME = "time"
    WEIGHT = "weight"
    EXPOSURE = "exposure"
    COVARIATE = "covariate"
    PREDICTOR = "membership predictor"
    STRATUM = "stratum"
    CLUSTER = "cluster"


def shared_codes(missing: Missing) -> tuple[float, ...]:
    """The codes that were given for any column."""
    return tuple(code for code in missing if not isinstance(code, tuple))


def own_codes(missing: Missing) -> dict[str, list[float | str]]:
    """The codes that were given for one column, by its name."""
    written = written_codes(tuple(code for code in missing if isinstance(code, tuple)))
    return dict(written)


def without_codes(values: Floats, codes: tuple[float, ...], role: Role = Role.COVARIATE) -> Floats:
    """Blank the shared codes, except where they could be true values.

    A code for a missing count, such as 99, may be a true age or a true number of days. So outside
    the counts it must lie beyond the column's other values, and among times far beyond.
    """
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


def likely_codes(values: Floats, *, ordinal: bool = False) -> list[float]:
    """Those of a column's values that probably stand for no answer. Times and ids are `ordinal`."""
    top = values.max(initial=0)
    if values.min(initial=0) >= 0 and top != 9 and not _USUAL.fullmatch(plain(top)):
        return []  # as for most columns, which so need no sorting
    distinct = np.unique(values)
    large = _large_codes(distinct, ordinal)
    return sorted(large + _negative_codes(distinct[~np.isin(distinct, large)], ordinal))


def _large_codes(distinct: Floats, ordinal: bool) -> list[float]:
    """The usual codes, if they are twice the size of any other value, or 9 beside yes and no."""
    by_size = sorted({*distinct[:9].tolist(), *distinct[-9:].tolist()}, key=abs)
    yes_and_no = not ordinal and by_size[:2] in ([0, 1], [1, 2])
    if yes_and_no and by_size[2:] in ([9], [8, 9], [7, 9], [7, 8, 9]):
        return by_size[2:]
    for i in range(1, len(by_size)):
        stands_out = abs(by_size[i]) >= 2 * abs(by_size[i - 1])
        if stands_out and all(_USUAL.fullmatch(plain(value)) for value in by_size[i:]):
            return by_size[i:]
    return []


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
