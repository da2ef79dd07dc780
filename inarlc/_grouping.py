"""Finding equal rows in linear time."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from inarlc._types import Ints


def group_rows(columns: Iterable[np.ndarray]) -> tuple[Ints, Ints]:
    """Each row's group, numbered by first appearance, and the first row of each group."""
    group = first = np.empty(0, np.int64)
    for place, column in enumerate(columns):
        if place and (column == column[first][group]).all():
            continue
        codes, values = pd.factorize(column)
        group = pd.factorize(group * len(values) + codes)[0] if place else codes
        first = np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1))
    return group, first


def group_series(offsets: Ints, code: Ints) -> Ints:
    """Each series' group. Series i is ``code[offsets[i]:offsets[i + 1]]``."""
    lengths, codes = np.diff(offsets), code.max(initial=0) + 1
    key, going = np.zeros(len(lengths), np.int64), np.arange(len(lengths))
    for position in range(lengths.max()):
        going = going[lengths[going] > position]
        key[going], seen = pd.factorize(key[going] * codes + code[offsets[going] + position])
        if len(seen) == len(going):  # Those still going all differ already.
            break
    return group_rows([lengths, key])[0]
