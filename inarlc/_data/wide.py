"""From one row a person to one row a person and time."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from os.path import commonprefix
from typing import Any, Literal

import numpy as np
import pandas as pd

from inarlc._data.base.labels import store, stored, variable_labels
from inarlc._data.base.limits import MAX_UNPACKED, check_rows
from inarlc._data.base.source import set_source, source_of
from inarlc._data.guessing.guess import guess
from inarlc._data.guessing.series import find_series
from inarlc._data.guessing.wide import propose
from inarlc._data.values.columns import column_of
from inarlc._data.values.dates import parse_dates
from inarlc._errors import Cure, DataError
from inarlc._phrases import first_few, plain, span
from inarlc._spec import several


def to_long(
    wide: pd.DataFrame,
    *,
    id: str | Sequence[str] | Literal[False] | None = None,
    counts: Sequence[str] | None = None,
    times: Sequence[Any] | None = None,
    varying: Mapping[str, Sequence[str | None]] | None = None,
    keep: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Reshape one row a person into the columns: the id, ``time``, ``count``, the rest.

    Whatever is left out is recognised from names such as ``y_2004, y_2006`` and from the values.
    If the counts are not clear, it stops with the choices.

    Args:
        wide: The table, with a row for each person.
        id: The column that names the person, or several. False numbers the rows, in ``id``.
        counts: The count columns, one a wave.
        times: Each wave's time, or the columns that hold each person's own times.
        varying: Other columns that come in waves, such as ``{"at_risk": ["R1", "R2", "R3"]}``,
            with None for a wave that has none. Any can then be an exposure or a covariate.
        keep: The other columns to carry along. By default, all.
    """
    if not isinstance(wide, pd.DataFrame):
        raise DataError(f"to_long takes a pandas DataFrame, not {type(wide).__name__}.")
    wide = wide.rename(columns=str)  # a pivot names its columns by numbers
    for name in wide.columns[wide.columns.duplicated()]:
        column_of(wide, name)  # which refuses it
    likely, notes = _guessed(wide) if counts is None else (_proposed(wide, counts, times), [])
    counts = likely["counts"]
    id = likely["id"] if id is None else id
    ids = [] if id is False else list(map(str, several(id)))
    id = ids if ids[1:] else ids[0] if ids else False
    times = _checked_times(wide, likely["times"] if times is None else times, counts)
    # Count columns may themselves be named by their dates.
    own_times = all(isinstance(t, str) and t in wide.columns and t not in counts for t in times)
    if not own_times:
        times = _dates_spelt_out(wide, times)
    if varying is None:
        varying = {name: cols for name, cols in likely["varying"].items() if cols != times}
    if not isinstance(varying, Mapping):
        raise DataError("varying must map a name to its columns, as in {'r': ['r1', 'r2']}.")
    series: dict[str, list[Any]] = {"time": times} if own_times else {}
    series["count"] = list(counts)
    for name, columns in varying.items():
        if name in ("time", "count", *(ids or ["id"])):
            raise DataError(f"The long table already has a column {name!r}. Use another name.")
        series[name] = _listed(f"The columns of {name!r}", columns, counts)
    if {"time", "count", *counts} & {*ids}:
        raise DataError(f"The id cannot be {id!r}, which is a time or a count. Choose another.")

    used = {*ids, *(name for columns in series.values() for name in columns)}
    rest = [c for c in (wide.columns if keep is None else _listed("keep", keep)) if c not in used]
    long = _stack(wide, ids, times, series, rest)
    _carry_labels(wide, long, series)
    store(long, notes=[*(stored(wide, "notes") or ()), *notes], own_times=own_times)
    source = source_of(wide)
    arguments = {
        "id": id,
        "counts": list(counts),
        "times": times,
        "varying": {name: series[name] for name in varying},
        **({} if keep is None else {"keep": rest}),
    }
    set_source(long, replace(source, to_long=arguments) if source and not source.to_long else None)
    return long


def _guessed(wide: pd.DataFrame) -> tuple[dict[str, Any], list[str]]:
    found = guess(wide, wide=True)
    choices = [layout.wide for layout in found.choices if layout.wide]
    if found.doubt is None:
        return choices[0], [found.remark] if found.remark else []
    among = "; or ".join(span(choice["counts"]) for choice in choices)
    raise DataError(
        f"{found.doubt} Name the count columns and their times"
        + (f", such as {among}." if choices else f", from {first_few(wide.columns, 8)}."),
        cures=tuple(Cure(f"Take {span(c['counts'])}", "counts", c["counts"]) for c in choices),
    )


def _proposed(wide: pd.DataFrame, given: Any, times: Any) -> dict[str, Any]:
    """The layout that goes with these counts. Names such as y_2wk and y_end need their `times`."""
    counts = [str(column_of(wide, str(name)).name) for name in _listed("counts", given)]
    if len(set(counts)) < max(len(counts), 1):
        raise DataError("Name the count columns, one for each wave, each of them once.")
    likely, even = propose(wide, counts), list(range(1, len(counts) + 1))
    named = any(len(series.columns) == len(counts) for series in find_series(counts))
    if (
        times is None
        and likely["times"] == even
        and not named
        and re.search(r"\d", "".join(counts))
    ):
        layouts = (layout.wide or {} for layout in guess(wide, wide=True).choices)
        offers = [
            own["times"] for own in layouts if own["counts"] == counts and own["times"] != even
        ]
        raise DataError(
            f"The names {span(counts)} have numbers, but do not give every wave's time. Give them.",
            cures=tuple(Cure(f"Take the times {span(t)}", "times", t) for t in [*offers, even]),
        )
    return likely


def _listed(what: str, values: Any, counts: Sequence[str] = ()) -> list[Any]:
    """The values as a list, with one for each of the `counts` if those are given."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise DataError(f"{what} must be a list, not {values!r}.")
    if len(values := list(values)) != len(counts) > 0:
        raise DataError(
            f"{what} number {len(values)}. Give one for each of {len(counts)} count columns."
        )
    return list(values)


def _checked_times(wide: pd.DataFrame, given: Any, counts: Sequence[str]) -> list[Any]:
    times = [
        (int(float(t)) if float(t).is_integer() else float(t)) if isinstance(t, Real) else str(t)
        for t in _listed("The times", given, counts)
    ]
    if len(set(times)) < len(times):
        twice = [t for t in dict.fromkeys(times) if times.count(t) > 1]
        raise DataError(f"The times repeat {first_few(twice)}. Give each wave its own time.")
    named = [t for t in times if isinstance(t, str) and t in wide.columns]
    for time in times if set(named) - set(counts) else ():
        column_of(wide, str(time))
    return times


def _dates_spelt_out(wide: pd.DataFrame, times: list[Any]) -> list[Any]:
    """Times such as 01/02/2020 with the year first, by the order of day and month given to read."""
    if not all(re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d+", str(time)) for time in times):
        return times
    day_first = (stored(wide, "source") or {"read": {}})["read"].get("day_first")
    dates = parse_dates(pd.Index(times), day_first, "of the waves")
    return times if dates is None else list(dates.strftime("%Y-%m-%d"))


def _stack(
    wide: pd.DataFrame,
    ids: list[str],
    times: list[Any],
    series: dict[str, list[Any]],
    rest: list[str],
) -> pd.DataFrame:
    n, waves = len(wide), len(times)
    check_rows(n * waves, "In long form the table would have")
    carried = {name: column_of(wide, name) for name in rest}
    size = waves * sum(column.nbytes for column in carried.values()) + 8 * n * waves * len(series)
    if size > MAX_UNPACKED:
        raise DataError(
            f"In long form, with its {len(rest):,} other columns, the table would take "
            f"{size / 2**30:,.1f} GB, and the limit is {MAX_UNPACKED / 2**30:g} GB. "
            "Keep only the other columns that you need.",
            cures=(Cure("Drop the other columns", "keep", ()),) if rest else (),
        )
    person, wave = np.repeat(np.arange(n), waves), np.tile(np.arange(waves), n)
    long: dict[str, Any] = {name: column_of(wide, name).array.take(person) for name in ids}
    long = long or {"id": person + 1}
    if "time" not in series:
        long["time"] = pd.Series(times).array.take(wave)
    for name, columns in series.items():
        long[name] = _end_to_end(wide, columns).array.take(wave * n + person)
    for name, column in carried.items():
        while name in long:
            name = f"{name}_wide"
        long[name] = column.array.take(person)
    return pd.DataFrame(long, copy=False)


def _end_to_end(wide: pd.DataFrame, names: list[str | None]) -> pd.Series:
    parts = [None if name is None else column_of(wide, name) for name in names]
    filled = [part for part in parts if part is not None and part.notna().any()]
    kinds = {"f" if part.dtype.kind in "iufb" else part.dtype.kind for part in filled}
    if len(kinds) > 1:  # a word in one wave: keep everything as text, to be named in a refusal
        parts = [p if p is None else p.map(plain, na_action="ignore").astype("str") for p in parts]
    dtype = "str" if len(kinds) > 1 else float if kinds <= {"f"} else filled[0].dtype
    blank = pd.Series(index=wide.index, dtype=dtype)
    whole = [blank if part is None or part.isna().all() else part for part in parts]
    return pd.concat(whole, ignore_index=True)


def _carry_labels(wide: pd.DataFrame, long: pd.DataFrame, series: dict[str, list[Any]]) -> None:
    labels, values = variable_labels(wide), dict(stored(wide, "value_labels") or {})
    kept = {*long.columns} - {"time", *series}
    new_labels = {name: label for name, label in labels.items() if name in kept}
    new_values = {name: pairs for name, pairs in values.items() if name in kept}
    for name, columns in series.items():
        present = [column for column in columns if column is not None]
        stem = "".join(s.stem for s in find_series(present) if len(s.columns) == len(present))
        if title := present and (_shared([labels.get(column, "") for column in present]) or stem):
            new_labels[name] = title
        if pairs := {code: label for c in present for code, label in values.get(c, ())}:
            new_values[name] = [list(pair) for pair in pairs.items()]
    long.attrs = dict(wide.attrs)
    store(long, labels=new_labels, value_labels=new_values)


def _shared(labels: list[str]) -> str:
    """What labels such as "Arrests at age 8" and "Arrests at age 9" have in common."""
    words = [label.split() for label in labels]
    start, end = (commonprefix([w[::way] for w in words])[::way] for way in (1, -1))  # noqa: RUF071
    if start == words[0] == end:
        return labels[0]
    opening = re.sub(r"(?i)(\W+(at|in|on|for|of|age|wave|year|time))*\W*$", "", " ".join(start))
    return max(opening, " ".join(end).strip(" :,-"), key=len)
