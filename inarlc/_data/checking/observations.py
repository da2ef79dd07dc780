"""One count for each person and time, with zeros where a file lists only what happened."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inarlc._data.base.limits import check_rows
from inarlc._data.checking.table import Table
from inarlc._errors import DataError
from inarlc._phrases import people
from inarlc._spec.reading import time_parts
from inarlc._types import Floats, Ints

_BUSY = 10  # rows in a usual period, from which an empty one was not observed at all


@dataclass(frozen=True, eq=False)
class Observations:
    """In order of person, then time."""

    rows: Ints  # in the table; a zero that was filled in has one of its person's
    who: Ints  # places among everybody
    time: Floats
    count: Floats
    exposure: Floats

    @property
    def starts(self) -> Ints:
        """Each person's first observation."""
        return np.flatnonzero(np.diff(self.who, prepend=-1))


def with_zeros(table: Table, seen: Observations, everyone: Ints, exposure: Floats) -> Observations:
    """Add a zero for each period in which a person was followed, but has no row.

    `everyone` has a row for each person to be analysed, among them those who had no events.
    """
    spec, who, periods = table.spec, table.who, _periods(table)
    persons, (first, last) = who[everyone], table.follow_up
    if (outside := (seen.time < first[seen.rows]) | (seen.time > last[seen.rows])).any():
        raise DataError(
            f"{table.places.called(spec.time)} is outside the person's follow-up in "
            f"{table.places.where(seen.rows[outside], spec.time)}. Correct it, or the follow-up."
        )
    check_rows(len(persons) * len(periods), "With zeros, the table would have")
    absent = (periods >= first[everyone, None]) & (periods <= last[everyone, None])
    # A row whose count is missing, or that was left out, says that the period is no zero.
    listed = np.isin(who, persons) & np.isin(table.time, periods)
    absent[np.searchsorted(persons, who[listed]), np.searchsorted(periods, table.time[listed])] = 0
    person, period = np.nonzero(absent)
    rows = np.r_[seen.rows, everyone[person]]
    time = np.r_[seen.time, periods[period]]
    order = np.lexsort((time, who[rows]))
    count = np.r_[seen.count, np.zeros(len(person))]

    facts = [f"Periods in which a person has no row ({len(person):,}) are zeros."]
    if not (spec.followed_from or spec.followed_until):
        facts.append("Everybody is taken as followed from the first period to the last.")
    if eventless := len(persons) - len(seen.starts):
        facts.append(f"{people(eventless)} had no event with a time.")
    elif table.of_events:
        facts.append("Anybody who had no events is analysed only if listed, in a row with no time.")
    table.tell("zeros_filled", " ".join(facts))
    rows = rows[order]
    return Observations(rows, who[rows], time[order], count[order], exposure[rows])


def _periods(table: Table) -> Floats:
    """The times that occur and, where rows are few, the even steps between them."""
    time, parts = table.time[table.named], time_parts(table.spec.time, table.frame.columns)
    waves = np.sort(pd.unique(time := time[~np.isnan(time)]))
    chosen = any(name in parts for name, _ in table.conditions)  # so that a gap is meant
    if chosen or (waves % 1).any() or len(waves) < 2 or len(time) >= _BUSY * len(waves):
        return waves
    step = np.gcd.reduce(np.diff(waves).astype(np.int64))
    check_rows(int(np.ptp(waves) // step), "With zeros, each person would have")
    return np.arange(waves[0], waves[-1] + 1, step)
