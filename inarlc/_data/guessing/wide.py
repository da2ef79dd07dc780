"""A table with one row a person: the evidence for that, its id, and the series that go together."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, Literal

import numpy as np
import pandas as pd

from inarlc._data.base import names
from inarlc._data.guessing.counts import numbers_in
from inarlc._data.guessing.keys import ROWS, groups, likely_columns, likely_ids, surprise
from inarlc._data.guessing.rule import NAME, Candidate
from inarlc._data.guessing.series import Series, find_series, running_on
from inarlc._data.values.columns import column_of
from inarlc._data.values.labelled import looks_like_times
from inarlc._spec import several


def one_row_each(
    table: pd.DataFrame, id: Any, used: list[str], series: Series, level: float
) -> Candidate[None]:
    """A household's members look just like a person's waves, so values never put a key ahead.

    `level` is the points that the best key has for its values.
    """
    ids = several(id or wide_id(table, used) or None)
    by_values = max(10 + 3 * (len(ids) == 1), level)
    by_names = NAME * (series.timed + names.like_person(ids))
    first, doubt = column_of(table, table.columns[0]), None
    rises = first.dtype.kind not in "iufM" or first.is_monotonic_increasing
    timely = names.like_time(first.name) == 2 or looks_like_times(first)
    if id is None and ids in ((), (first.name,)) and timely and rises and first.is_unique:
        doubt = (
            f"The rows seem to be times, by {first.name!r}. If the columns are people, turn the "
            "table so that each has a row."
        )
    return Candidate(None, by_values, by_names, doubt)


def wide_id(table: pd.DataFrame, used: Sequence[str] = ()) -> str | list[str] | Literal[False]:
    """The column, or several, that names each row. Somebody may have been entered twice."""
    free = likely_columns([name for name in table.columns if name not in used])
    columns = {name: column_of(table, name).iloc[: 30 * ROWS].array for name in (*free, *used[:60])}
    rows = pd.DataFrame(columns).drop_duplicates()
    free = [c for c in free if names.like_id(c) or not (names.like_time(c) or names.like_count(c))]
    ids = likely_ids({name: rows[name] for name in free if 2 * rows[name].count() > len(rows)})

    def share(*id: str) -> float:
        """Of the rows that have the last of these, those that are the first of their kind."""
        return 1 - rows.duplicated(id)[rows[id[-1]].notna()].mean()

    def nested(*id: str) -> bool:
        """Whether people are numbered within households, by the names or beyond chance."""
        *outer, inner = (pd.factorize(rows[name])[0] for name in id)
        return names.like_person(id) or surprise(groups(*outer), inner + 1) > 5

    def labels(name: str) -> bool:
        """Whether it is text or a running number, which chance does not make nearly unique."""
        values = numbers_in(rows[name].iloc[:ROWS])
        running = (np.diff(values) == 1).sum() > max(7, len(values) / 2)
        return bool(running or np.isnan(values).all())

    alone, path = {id[0]: share(*id) for id in ids if not id[1:]}, used[:60]
    named = sorted(filter(names.like_id, alone), key=names.like_id, reverse=True)
    repeating = (id for id in ids if id[1:] and all(alone[name] < 1 for name in id))
    preferred: Iterator[str | list[str]] = chain(
        (name for name in named if alone[name] == 1),
        # Stacked copies repeat an id with its counts. A fit asks which to take.
        (n for n in named if path and share(*path, n) < min(0.6, 2 * share(*path))),
        (list(id) for id in repeating if share(*id) == 1 and nested(*id)),
        (name for name in named if alone[name] > 0.8),
        (name for name, own in alone.items() if own == 1 or (own > 0.8 and labels(name))),
    )
    return next(preferred, False)


def propose(
    table: pd.DataFrame, counts: Sequence[str], times: Sequence[Any] = ()
) -> dict[str, Any]:
    """`to_long`'s arguments for these counts. Their `times` are read from the names if need be."""
    found = find_series(table.columns)
    own = next((s for s in found + find_series(counts) if {*counts} <= {*s.columns}), None)
    varying: dict[str, list[str | None]] = {}
    chosen: list[Any] = list(times or range(1, len(counts) + 1))
    if own is not None and not own.nameless:
        waves = own.times_of(counts)
        if not (times and running_on(waves)):  # The names give the times, unless they start again.
            chosen = waves
        taken = set(counts)
        for series in found:
            matched = series.matching(waves)
            shared = sum(name is not None for name in matched)
            if taken & {*series.columns} or (series.crossed and series.times != own.times):
                continue
            if shared < max(min(3, len(waves)), len(waves) / 2):
                continue
            if chosen is waves and shared == len(waves) and _is_time(table, series):
                chosen = matched
            name = series.stem
            while name in table.columns or name in varying or name in ("time", "count", ""):
                name += "_by_wave"
            varying[name] = matched
            taken.update(series.columns)
    id = wide_id(table, [*counts, *(c for columns in varying.values() for c in columns if c)])
    return {"id": id, "counts": list(counts), "times": chosen, "varying": varying}


def _is_time(table: pd.DataFrame, series: Series) -> bool:
    """Whether a series is named like a time and rises from wave to wave, as an age does."""
    needed = 2 if series.kind == "letter" else 1  # a_age_dv and b_age_dv are plainer as a and b
    if names.like_time(series.stem) < needed or names.like_exposure(series.stem):
        return False
    part = table[list(series.columns)].iloc[:ROWS]
    kinds = {dtype.kind for dtype in part.dtypes}
    if not (kinds <= set("iuf") or kinds == {"M"}):
        return "date" in series.stem.lower()
    later, earlier = part.to_numpy()[:, 1:], part.to_numpy()[:, :-1]
    return bool((later > earlier).sum() > 9 * (later <= earlier).sum())
