"""The keys that a table could have: an id and a time that together identify a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from inarlc._data.base import names
from inarlc._spec.reading import AND, ROW_ORDER
from inarlc._types import Ints

ROWS = 3000  # looked at closely
Id = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Key:
    """An id and a time, tried on a sample of a table's rows, one person's after another's."""

    id: Id
    time: str
    rows: Ints
    who: Ints
    columns: dict[str, Ints]  # for these rows, each value's rank; -1 where blank
    traits: set[str]  # the columns that are the same on all of each person's rows

    @property
    def wave(self) -> Ints:
        return self.columns[self.time]

    @cached_property
    def order(self) -> Ints:
        """The rows that have a time, by person and then by time."""
        order = np.lexsort((self.wave, self.who))
        return order[self.wave[order] >= 0]

    @cached_property
    def repeats(self) -> int:
        """The rows whose id and time came before."""
        return int((self.steps(self.time) == 0).sum())

    @property
    def is_irregular(self) -> bool:
        """Whether people's rows are as uneven as events, and seldom one to each shared time."""
        sizes, rows = np.bincount(self.who), len(self.who)
        scattered = self.repeats > rows / 5 or self.wave.max() > min(rows / 4, 200)
        return bool((scattered or self.time == ROW_ORDER) and sizes.std() > 0.4 * sizes.mean())

    @property
    def period(self) -> str:
        """The time to count events by: such as the year beside their dates."""
        named = (c for c in self.columns if names.like_time(c) == 2 and c not in self.traits)
        in_step = (c for c in named if self.time == ROW_ORDER or not self.turns_back(c))
        return next(in_step, self.time)

    def steps(self, column: str) -> Ints:
        """How a column moves from each of a person's times to the next."""
        order = self.order[self.columns[column][self.order] >= 0]
        return np.diff(self.columns[column][order])[np.diff(self.who[order]) == 0]

    def turns_back(self, column: str) -> bool:
        """Whether a column falls as time goes on, in more than a few people."""
        return bool((self.steps(column) < 0).sum() > self.who[-1] / 6)

    def settles(self, other: "Key") -> bool:
        """Whether the other is no rival: its id is a group of these people, or its time as true."""
        as_true = other.time != ROW_ORDER and other.repeats >= self.repeats
        coarser = not {*self.id} <= other.traits
        return {*other.id} <= self.traits and (
            coarser or (as_true and not self.turns_back(other.time))
        )


def whole_people(table: Mapping[str, pd.Series], ids: Sequence[str]) -> Ints:
    """Enough rows to judge by. The first rows of a large table may all be of one wave."""
    codes = {name: pd.factorize(table[name])[0] for name in ids}
    repeating = [name for name, who in codes.items() if who.max() < len(who) / 1.05] or ids
    who = codes[max(repeating, key=lambda name: (names.like_id(name), codes[name].max()))]
    enough = max(np.searchsorted(np.bincount(who + 1)[1:].cumsum(), ROWS), 5)
    return np.flatnonzero((who < enough) | (len(who) <= ROWS))[: 3 * ROWS]


def keys_of(ranks: dict[str, Ints], rows: Ints, id: Id, times: Sequence[str]) -> list[Key]:
    """This id with each time that most rows have. Unless it is the only one, it must change."""
    order = np.flatnonzero(np.min([ranks[name] for name in id], axis=0) >= 0)
    who = groups(*(ranks[name][order] for name in id))
    if len(who) <= 1.05 * (who.max(initial=0) + 1):
        return []
    order, who = order[np.argsort(who, kind="stable")], np.sort(who)
    columns = {name: own[order] for name, own in ranks.items()}
    traits = {name for name, own in columns.items() if not np.diff(own)[np.diff(who) == 0].any()}
    columns.setdefault(ROW_ORDER, np.arange(len(who)) - np.searchsorted(who, who))
    changing = (time for time in times if time not in traits or not times[1:])
    keys = {time: Key(id, time, rows[order], who, columns, traits) for time in changing}
    for period in [name for name in keys if {*name.split(AND)} <= {*times} - {name}]:
        # A month of the year starts again with the year. A month of follow-up does not.
        part = period.split(AND)[1]
        keys.pop(part if (keys[period].steps(part) <= 0).any() else period, None)
    return [key for key in keys.values() if 2 * len(key.order) > len(who)]


def groups(*codes: Ints) -> Ints:
    """For each row, the number of its combination of these codes, from 0 as they first appear."""
    found = np.zeros(len(codes[0]), np.int64)
    for own in codes:
        found = pd.factorize(found * (own.max(initial=0) + 2) + own)[0]
    return found


def surprise(who: Ints, wave: Ints, copies: int = 0) -> float:
    """How many pairs of one person's rows chance would give the same time, beyond those found."""

    def pairs(sizes: Ints) -> int:
        return int((sizes * (sizes - 1)).sum()) // 2

    found = pairs(np.bincount(groups(who, wave))) + copies
    expected = pairs(np.bincount(who)) * pairs(np.bincount(wave)) / max(pairs(np.r_[len(who)]), 1)
    return max(expected - 3 * found, 0)


def likely_columns(columns: Sequence[str]) -> list[str]:
    """Few enough to try in pairs: those at either end, and those named like an id or a time."""
    chosen = {*columns[:20], *columns[-4:]}
    for like in (names.like_id, names.like_time):
        chosen.update(sorted(filter(like, columns), key=like, reverse=True)[:8])
    return [name for name in columns if name in chosen]


def likely_ids(table: Mapping[str, pd.Series]) -> list[Id]:
    """Each column but dates and measurements, then the likeliest parts in twos and threes."""

    def can_be(column: pd.Series) -> bool:
        whole = column.dtype.kind == "f" and (column.iloc[:ROWS].dropna() % 1 == 0).all()
        return whole or column.dtype.kind not in "fMmb"

    ids = [name for name, column in table.items() if names.like_id(name) or can_be(column)]
    untimed = (name for name in ids if names.like_time(name) < 2)
    chosen = sorted(untimed, key=names.like_part, reverse=True)[:5]
    parts = [name for name in ids if name in chosen]
    return [*combinations(ids, 1), *combinations(parts, 2), *combinations(parts, 3)]
