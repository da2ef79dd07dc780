"""The keys that a table could have: an id and a time that together identify a row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from inarlc._data.base import names
from inarlc._spec.reading import AND, ROW_ORDER
from inarlc._types import Bools, Ints

ROWS = 3000  # looked at closely
Id = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class FirstPeople:
    """The rows of a table's first people under one choice of id, one person after another."""

    id: Id
    rows: Ints
    who: Ints
    columns: dict[str, Ints]  # for these rows, each value's rank; -1 where blank
    copies: int  # rows that were left out, as they equal another

    @classmethod
    def first(cls, table: Mapping[str, pd.Series], name: str) -> Self | None:
        """Whole people, since the first rows of a table may all be of one wave."""
        who = pd.factorize(table[name])[0]
        sizes = np.bincount(who + 1)[1:]
        if sizes.max(initial=0) < 2:
            return None
        enough = max(np.searchsorted(sizes.cumsum(), ROWS), 5)
        rows = np.flatnonzero((who >= 0) & (who < enough))[: 3 * ROWS]
        ranks = {c: pd.factorize(column.iloc[rows], sort=True)[0] for c, column in table.items()}
        new = np.unique(groups(*ranks.values()), return_index=True)[1]
        ranks = {c: own[new] for c, own in ranks.items()}
        return cls((name,), rows[new], who[rows[new]], ranks, len(rows) - len(new)).under((name,))

    def under(self, id: Id) -> Self:
        """The same rows, under an id that is at least as fine."""
        who = groups(*(self.columns[name] for name in id))
        order = np.lexsort((self.rows, who))
        columns = {name: ranks[order] for name, ranks in self.columns.items()}
        return type(self)(id, self.rows[order], who[order], columns, self.copies)

    @property
    def each(self) -> float:
        """The mean number of rows."""
        return len(self.who) / float(self.who[-1] + 1)

    @cached_property
    def again(self) -> Bools:
        """For each row but the first, whether it is of the same person as the last."""
        return np.diff(self.who) == 0

    @cached_property
    def traits(self) -> set[str]:
        """The columns that are the same on all of each person's rows."""
        return {c for c, ranks in self.columns.items() if not np.diff(ranks)[self.again].any()}


@dataclass(frozen=True, eq=False)
class Key:
    people: FirstPeople
    time: str
    wave: Ints  # the time's rank on each of the people's rows

    @property
    def id(self) -> Id:
        return self.people.id

    @cached_property
    def order(self) -> Ints:
        """The rows that have a time, by person and then by time."""
        order = np.lexsort((self.wave, self.people.who))
        return order[self.wave[order] >= 0]

    @cached_property
    def apart(self) -> int:
        """How many rows it tells apart."""
        return len(pd.unique((self.people.who * (self.wave.max() + 1) + self.wave)[self.wave >= 0]))

    @property
    def repeats(self) -> int:
        """The rows whose id and time came before."""
        return int((self.wave >= 0).sum()) - self.apart

    @property
    def is_irregular(self) -> bool:
        """Whether people's rows are as uneven as events, and seldom one to each shared time."""
        sizes, rows = np.bincount(self.people.who), len(self.wave)
        scattered = self.repeats > rows / 5 or self.wave.max() > min(rows / 4, 200)
        return bool((scattered or self.time == ROW_ORDER) and sizes.std() > 0.4 * sizes.mean())

    def steps(self, ranks: Ints) -> Ints:
        """How a column moves from each of a person's times to the next."""
        order = self.order[ranks[self.order] >= 0]
        return np.diff(ranks[order])[np.diff(self.people.who[order]) == 0]

    def turns_back(self, column: str) -> bool:
        """Whether a column falls as time goes on, in more than a few people."""
        return bool((self.steps(self.people.columns[column]) < 0).sum() > self.people.who[-1] / 6)

    def settles(self, other: "Key") -> bool:
        """Whether the other is no rival: its id is a group of these people, or its time as true."""
        if not {*other.id} <= self.people.traits:
            return False
        if not {*self.id} <= other.people.traits:
            return True
        if other.time == ROW_ORDER or other.repeats < self.repeats:
            return False
        return not self.turns_back(other.time)


def people_of(table: Mapping[str, pd.Series], ids: Sequence[Id]) -> Iterator[FirstPeople]:
    """The first people under each id that gives some of them two rows."""
    alone = {name: FirstPeople.first(table, name) for name in {name for id in ids for name in id}}
    for id in ids:
        parts = filter(None, map(alone.get, id))
        finest = min(parts, key=lambda people: people.each, default=None)
        if finest is None or (ids[1:] and len(finest.traits & {*id}) > 1):  # a part adds nothing
            continue
        people = finest.under(id) if id[1:] else finest
        if people.each > 1.05:
            yield people


def keys_of(people: FirstPeople, times: Sequence[str]) -> Iterator[Key]:
    """With each of these times that most rows have. Unless it is the only one, it must change."""
    who, columns = people.who, people.columns
    ranks = {ROW_ORDER: np.arange(len(who)) - np.searchsorted(who, who), **columns}
    keys = {t: Key(people, t, ranks[t]) for t in times if t not in people.traits or not times[1:]}
    for period in [name for name in keys if {*name.split(AND)} <= {*times} - {name}]:
        # A month of the year starts again with the year. A month of follow-up does not.
        part = period.split(AND)[1]
        keys.pop(part if (keys[period].steps(columns[part]) <= 0).any() else period, None)
    return (key for key in keys.values() if 2 * (key.wave >= 0).sum() > len(who))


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
