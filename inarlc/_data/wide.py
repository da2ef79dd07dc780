"""From one row a person to one row a person and time."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from numbers import Real
from os.path import commonprefix
from typing import Any, Literal

import numpy as np
import pandas as pd

from inarlc._data.base.labels import copy_labels, store, stored, value_labels, variable_labels
from inarlc._data.base.limits import MAX_UNPACKED, check_rows
from inarlc._data.base.source import read_with, set_source, source_of
from inarlc._data.guessing.guess import guess
from inarlc._data.guessing.series import WRAPS, Series, find_series, running_on
from inarlc._data.guessing.wide import propose
from inarlc._data.values.columns import column_of
from inarlc._data.values.dates import parse_dates
from inarlc._errors import Cure, DataError
from inarlc._phrases import first_few, plain, span
from inarlc._spec import several

Named = Mapping[str, Sequence[Any]]  # each series' columns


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
    counts, id = likely["counts"], likely["id"] if id is None else id
    ids = [] if id is False else list(map(str, several(id)))
    times = _checked_times(wide, likely["times"] if times is None else times, counts)
    # Count columns may themselves be named by their dates.
    own_times = any(time in wide.columns and time not in counts for time in times)
    if varying is None:
        varying = {name: cols for name, cols in likely["varying"].items() if cols != times}
    if not isinstance(varying, Mapping):
        raise DataError("varying must map a name to its columns, as in {'r': ['r1', 'r2']}.")
    if taken := {*varying} & {"time", "count", *(ids or ["id"])}:
        raise DataError(f"The long table already has {first_few(taken)}. Use another name.")
    if {"time", "count", *counts} & {*ids}:
        raise DataError(f"The id cannot be {id!r}, which is a time or a count. Choose another.")
    varying = {name: _listed(f"The columns of {name!r}", c, counts) for name, c in varying.items()}
    series = {**({"time": times} if own_times else {}), "count": counts, **varying}
    used = {*ids, *chain(*series.values())}
    rest = [c for c in (wide.columns if keep is None else _listed("keep", keep)) if c not in used]

    long = _stack(wide, ids, times, series, rest)
    _carry_labels(wide, long, series)
    store(long, notes=[*(stored(wide, "notes") or ()), *notes], own_times=own_times)
    id = ids if ids[1:] else ids[0] if ids else False
    arguments = {"id": id, "counts": counts, "times": times, "varying": varying}
    arguments |= {} if keep is None else {"keep": rest}
    source = source_of(wide)
    set_source(long, replace(source, to_long=arguments) if source and not source.to_long else None)
    return long


def _guessed(wide: pd.DataFrame) -> tuple[dict[str, Any], list[str]]:
    found = guess(wide, wide=True)
    choices = [layout.wide for layout in found.choices if layout.wide]
    if found.doubt is None:
        return choices[0], [found.remark] if found.remark else []
    raise DataError(
        f"{found.doubt} Name the count columns and their times, from {first_few(wide, 8)}.",
        cures=tuple(Cure(f"Take {span(c['counts'])}", "counts", c["counts"]) for c in choices),
    )


def _proposed(wide: pd.DataFrame, given: Any, times: Any) -> dict[str, Any]:
    """The layout that goes with these counts. Names such as y_2wk and y_end need their `times`."""
    counts = [str(column_of(wide, str(name)).name) for name in _listed("counts", given)]
    if len(set(counts)) < max(len(counts), 1):
        raise DataError("Name the count columns, one for each wave, each of them once.")
    likely, even = propose(wide, counts), list(range(1, len(counts) + 1))
    if times is None and (onward := running_on(named := likely["times"])):
        raise DataError(
            f"{WRAPS} Give the times of {span(counts)}.",
            cures=tuple(Cure(f"Take the times {span(t)}", "times", t) for t in (onward, named)),
        )
    unclear = re.search(r"\d", "".join(counts)) and not _as_series(counts)
    if times is None and likely["times"] == even and unclear:
        layouts = (layout.wide or {} for layout in guess(wide, wide=True).choices)
        offers = [w["times"] for w in layouts if w["counts"] == counts and w["times"] != even]
        raise DataError(
            f"The names {span(counts)} have numbers, but do not give every wave's time. Give them.",
            cures=tuple(Cure(f"Take the times {span(t)}", "times", t) for t in [*offers, even]),
        )
    return likely


def _as_series(names: list[str]) -> Series | None:
    return next((s for s in find_series(names) if len(s.columns) == len(names)), None)


def _listed(what: str, values: Any, counts: Sequence[str] = ()) -> list[Any]:
    """The values as a list, with one for each of the `counts` if those are given."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise DataError(f"{what} must be a list, not {values!r}.")
    if len(values := list(values)) != len(counts) > 0:
        raise DataError(f"{what} number {len(values)}, but there are {len(counts)} count columns.")
    return list(values)


def _checked_times(wide: pd.DataFrame, given: Any, counts: Sequence[str]) -> list[Any]:
    """As numbers or text. Dates such as 01/02/2020 get their year first, as `read` was told."""
    times = [
        (int(float(t)) if float(t).is_integer() else float(t)) if isinstance(t, Real) else str(t)
        for t in _listed("The times", given, counts)
    ]
    if twice := [time for time, n in Counter(times).items() if n > 1]:
        raise DataError(f"The times repeat {first_few(twice)}. Give each wave its own time.")
    if not all(re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d+", str(time)) for time in times):
        return times
    dates = parse_dates(pd.Index(times), read_with(wide, "day_first"), "of the waves")
    return times if dates is None else list(dates.strftime("%Y-%m-%d"))


def _stack(
    wide: pd.DataFrame, ids: list[str], times: list[Any], series: Named, rest: list[str]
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
    long = {name: column_of(wide, name).array.take(person) for name in ids} or {"id": person + 1}
    long["time"] = pd.Series(times).array.take(wave)
    for name, columns in series.items():
        parts = {w: column_of(wide, c) for w, c in enumerate(columns) if c is not None}
        filled = {w: p.set_axis(range(w, n * waves, waves)) for w, p in parts.items() if p.count()}
        column = pd.concat(filled.values()) if filled else pd.Series(dtype=float)
        if column.dtype == object:  # a word in one wave, which a refusal will name
            column = column.map(plain, na_action="ignore").astype("str")
        long[name] = column.reindex(range(n * waves)).array
    for name, column in carried.items():
        while name in long:
            name = f"{name}_wide"
        long[name] = column.array.take(person)
    return pd.DataFrame(long, copy=False)


def _carry_labels(wide: pd.DataFrame, long: pd.DataFrame, series: Named) -> None:
    """A series is labelled by what its columns' labels share, or else by its stem."""
    long.attrs, labels = dict(wide.attrs), variable_labels(wide)
    titles, values = {}, {}
    for name, columns in series.items():
        present = list(filter(None, columns))
        stem = named.stem if (named := _as_series(present)) else ""
        if title := present and (_shared([labels.get(column, "") for column in present]) or stem):
            titles[name] = title
        if pairs := {code: label for c in present for code, label in value_labels(wide, c).items()}:
            values[name] = list(map(list, pairs.items()))
    store(long, labels=titles, value_labels=values)
    copy_labels(wide, long, {name: name for name in {*long.columns} - {"time", *series}})


def _shared(labels: list[str]) -> str:
    """What labels such as "Arrests at age 8" and "Arrests at age 9" have in common."""
    words = [label.split() for label in labels]
    start, end = (commonprefix([w[::way] for w in words])[::way] for way in (1, -1))  # noqa: RUF071
    if start == words[0] == end:
        return labels[0]
    opening = re.sub(r"(?i)(\W+(at|in|on|for|of|age|wave|year|time))*\W*$", "", " ".join(start))
    return max(opening, " ".join(end).strip(" :,-"), key=len)
