"""Guessing a table's layout and the roles of its columns, for the user to confirm."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inarlc._data import names
from inarlc._data.columns import as_numbers, column_of
from inarlc._data.series import Series, find_series

_ROWS = 5000  # looked at closely


@dataclass(frozen=True)
class Roles:
    """The likely columns of a long table. `sure`: ids repeat, and times tell their rows apart."""

    id: str | None
    time: str | None
    count: str | None
    sure: bool


def _numbers(column: pd.Series) -> np.ndarray:
    """The column's numbers, without blanks; none if it is mostly words or dates."""
    column = column.dropna()
    if column.dtype.kind in "Mmb":
        return np.empty(0)
    values = as_numbers(column)
    return values[~np.isnan(values)] if np.isnan(values).sum() < len(values) / 2 else np.empty(0)


def _countable(values: np.ndarray) -> bool:
    """Mostly whole and not negative: a few codes and slips must not hide the column."""
    if not len(values):
        return False
    return bool(np.mean(values == np.rint(values)) > 0.95 and np.mean(values >= 0) > 0.5)


def _id_candidates(frame: pd.DataFrame) -> list[str]:
    named = sorted(filter(names.like_id, frame.columns), key=lambda c: -names.like_id(c))
    unnamed = [c for c in frame.columns[:4] if not names.like_time(c) and not names.like_count(c)]
    return list(dict.fromkeys([*named[:4], *unnamed]))


def guess_roles(frame: pd.DataFrame) -> Roles:
    ids = _id_candidates(frame)
    timely = sorted(filter(names.like_time, frame.columns), key=lambda c: -names.like_time(c))
    times = list(dict.fromkeys([*timely[:8], *frame.columns[:8]]))
    best: tuple[Any, ...] | None = None
    for id in ids:
        codes, distinct = pd.factorize(column_of(frame, id))
        rows = np.flatnonzero((codes >= 0) & (codes < _ROWS // 10))[: 20 * _ROWS]
        if len(distinct) > 0.95 * (codes >= 0).sum() or not (
            names.like_id(id) or len(distinct) > 1
        ):
            continue
        for time in (t for t in times if t != id and not names.like_id(t)):
            waves, levels = pd.factorize(column_of(frame, time).iloc[rows])
            pairs = (codes[rows] * len(levels) + waves)[waves >= 0]
            apart = len(np.unique(pairs)) / max(len(pairs), 1)
            named = names.like_time(time)
            if apart < (0.5 if named else 0.95) or len(levels) < 2:
                continue
            if not named and not names.like_id(id) and len(levels) > len(distinct):
                continue
            # Fewer distinct times prefers the wave to a date or an exact age.
            score = (apart > 0.95, names.like_id(id), named, round(apart, 1), -len(levels))
            if best is None or score > best[0]:
                best = (score, id, time, rows, codes[rows])
    if best is None:
        id_only = next(iter(ids), None)
        time_only = next((c for c in timely if c != id_only), None)
        count = _count(frame.iloc[:_ROWS], None, {id_only, time_only})
        return Roles(id_only, time_only, count, False)
    (distinct_pairs, named_id, *_), id, time, rows, who = best
    count = _count(frame.iloc[rows], who, {id, time})
    return Roles(id, time, count, distinct_pairs or named_id > 0)


def _count(part: pd.DataFrame, who: np.ndarray | None, taken: set[str | None]) -> str | None:
    scores = {}
    for name in part.columns:
        if name in taken or names.like_id(name):
            continue
        values = _numbers(column_of(part, name))
        if names.like_count(name) < 2 and not _countable(values):
            continue
        present = part[name].notna().to_numpy()
        varies = who is None or part[name][present].groupby(who[present]).nunique().max() > 1
        serial = len(values) > 20 and len(np.unique(values)) == len(values)
        scores[name] = (
            names.like_count(name) == 2,
            bool(varies) and not serial,
            names.like_count(name),
            not (names.like_time(name) or names.like_exposure(name) or names.like_weight(name)),
            values.max(initial=0) > 1,
        )
    return max(scores, key=lambda name: scores[name], default=None)


def guess_wide_id(frame: pd.DataFrame, counts: tuple[str, ...] = ()) -> str | None:
    """A column that names each row, allowing a few repeats in one that is called an id."""
    shares = {
        name: column_of(frame, name).nunique() / max(frame[name].count(), 1)
        for name in _id_candidates(frame)
        if name not in counts
    }
    if named := [name for name in shares if names.like_id(name) and shares[name] > 0.8]:
        return max(named, key=lambda name: shares[name])
    for name, share in shares.items():
        values = _numbers(column_of(frame, name).iloc[:_ROWS])
        if share == 1 and frame[name].dtype.kind != "M" and (not len(values) or _countable(values)):
            return name
    return None


def series_of(frame: pd.DataFrame) -> list[Series]:
    """The table's series, with the likeliest counts first."""
    columns = list(frame.columns)
    if columns[:2] == ["V1", "V2"] and guess_wide_id(frame) == "V1":  # a file without names
        found = find_series(columns[1:])
        return [Series(s.stem, s.columns, tuple(range(1, len(s.columns) + 1))) for s in found]
    head = frame.iloc[:500]

    def score(series: Series) -> tuple[Any, ...]:
        values = np.concatenate([_numbers(column_of(head, name)) for name in series.columns[:40]])
        other = names.like_exposure(series.stem) or names.like_weight(series.stem)
        return (
            _countable(values),
            not (other or _is_time(head, series)),
            values.max(initial=0) > 1,
            len(series.columns) > 2,
            names.like_count(series.stem),
            bool((values == 0).any()),
            len(series.columns),
        )

    return sorted(find_series(columns), key=score, reverse=True)


def _is_time(frame: pd.DataFrame, series: Series) -> bool:
    """Whether a series is named like a time and rises from wave to wave, as an age does."""
    part = frame.iloc[:500][list(series.columns)]
    if not names.like_time(series.stem) or names.like_exposure(series.stem):
        return False
    kinds = {dtype.kind for dtype in part.dtypes}
    if not (kinds <= set("iuf") or kinds == {"M"}):
        return "date" in series.stem.lower()
    values = part.to_numpy()
    return bool(
        (values[:, 1:] > values[:, :-1]).sum() > 9 * (values[:, 1:] <= values[:, :-1]).sum()
    )


def is_wide(frame: pd.DataFrame, roles: Roles) -> bool:
    found = find_series(frame.columns)
    if not found:
        return False
    if not roles.sure:
        return True
    if names.like_id(roles.id) and names.like_time(roles.time):
        own = guess_wide_id(frame)  # such as a child's id beside the family's
        longest = max(len(series.columns) for series in found)
        return names.like_id(own) > names.like_id(roles.id) and longest > 2
    return names.like_id(guess_wide_id(frame)) > 0


def propose(frame: pd.DataFrame, counts: list[str] | None = None) -> dict[str, Any]:
    """`to_long`'s arguments for these counts, or the likeliest. Empty if no series is found."""
    found = series_of(frame)
    if counts is None:
        if not found:
            return {}
        counts = list(found[0].columns)
    own = next((s for s in found + find_series(counts) if set(counts) <= set(s.columns)), None)
    times: list[Any] = list(range(1, len(counts) + 1))
    varying: dict[str, list[str | None]] = {}
    if own is not None:
        waves = times = [own.times[own.columns.index(name)] for name in counts]
        for series in found:
            matched = series.matching(waves)
            shared = sum(name is not None for name in matched)
            if set(series.columns) & set(counts) or shared < max(
                min(3, len(waves)), len(waves) / 2
            ):
                continue
            if times is waves and shared == len(waves) and _is_time(frame, series):
                times = matched
            name = series.stem
            while name in {*frame.columns, *varying, "time", "count", ""}:
                name += "_by_wave"
            varying[name] = matched
    id = guess_wide_id(frame, tuple(counts))
    return {"id": id or False, "counts": counts, "times": times, "varying": varying}


def starting_point(long: pd.DataFrame, reshaped: bool) -> dict[str, str | None]:
    """The id, time and count of a long table. After `to_long` they are its first columns."""
    if reshaped:
        return {"id": long.columns[0], "time": "time", "count": "count"}
    roles = guess_roles(long)
    return {"id": roles.id, "time": roles.time, "count": roles.count}
