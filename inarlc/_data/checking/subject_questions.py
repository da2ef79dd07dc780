"""Questions that the structure of the counts raises: who is no subject, and what is absent."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr

from inarlc._data.base.names import words_of
from inarlc._data.checking.door import LOGGED
from inarlc._data.checking.observations import Observations
from inarlc._data.checking.table import Table
from inarlc._data.formats.header import SUMMARY
from inarlc._data.guessing.keys import likely_columns
from inarlc._data.values.codes import Role
from inarlc._data.values.columns import spelt_alike, values_in
from inarlc._errors import Cure
from inarlc._phrases import first_few, people
from inarlc._types import Bools, Floats, Ints

_MOST_COPIES = 200
_FALLS = 20  # If so many are expected, to have none is no chance.


def ask_about_ids(table: Table) -> None:
    """Ids that are codes for no answer, look alike, or are words such as "Total"."""
    everybody, rows = table.everybody, table.observed & table.named
    counted = np.bincount(table.who[rows], minlength=len(everybody.ids)) > 0
    for name, ids in everybody.parts.items():
        if ids.dtype.kind != "O":
            if len(everybody.parts) == 1:
                table.ask_codes(name, everybody.on_rows(ids.astype(float)), rows, Role.ID)
            continue
        texts = pd.Series(ids[counted], dtype="str")
        table.ask_spellings(name, _alike_ids(table, texts, ids, rows), "ids")
        odd = texts.str.fullmatch(SUMMARY)
        if texts.str.isdecimal().mean() >= 0.8:  # among numbers, a few words are odd too
            words = ~texts.str.match(r"[^(]*\d")
            odd |= words & (words.sum() <= 5)
        if odd.any():
            _ask_totals(table, np.flatnonzero(counted)[odd], "is named like a total or a remark")


def _alike_ids(table: Table, texts: pd.Series, ids: np.ndarray, rows: Bools) -> dict[str, str]:
    """The ids that look alike, less those such as 007 and 7 that have counts at the same time."""
    if not (alike := spelt_alike(texts, ids=True)):
        return {}
    seen = pd.DataFrame({"id": ids[table.who[rows]], "time": table.time[rows]}).drop_duplicates()
    seen["id"] = seen["id"].map(alike)
    together = {*seen["id"][seen.duplicated()]}
    return spelt_alike(texts) | {id: first for id, first in alike.items() if first not in together}


def ask_about_totals(table: Table, seen: Observations) -> None:
    """A subject or a time whose counts are the sum of all others', or of the next subjects'."""
    wave, name = pd.factorize(seen.time)[0], table.spec.time
    events = np.add.reduceat(seen.count, seen.starts)
    if len(top := _total(seen.count, seen.who, wave)):
        persons = np.unique(seen.who[top])
        _ask_totals(table, persons, "has the sum of the others' counts at each time")
    elif len(sums := _subtotals(seen, wave, events)):
        _ask_totals(table, sums, "has the sum of its neighbours' counts at each time")
    elif len(rows := seen.rows[_total(seen.count, wave, seen.who)]):
        times = values_in(table.time_column.iloc[rows])
        table.ask(
            "summary_rows",
            f"At {name} {first_few(times)}, the count is the sum of the person's others, in "
            f"{table.places.where(rows, table.spec.counts[0])}.",
            "A total among the waves counts every event twice, and bends every curve.",
            *table.places.missing_cure(times, name),
        )


def _total(count: Floats, group: Ints, across: Ints) -> Ints:
    """The observations of the group, or equal groups, whose counts are the sums of the others'."""
    events = np.bincount(group, count)
    is_top, groups = events == events.max(), (events > 0).sum()
    top = np.flatnonzero(group == events.argmax())
    rest = np.bincount(across, count * ~is_top[group])
    slack = 0.1 * events.max() * (groups > 10)  # Among many, small cells may have been withheld.
    beyond_chance = groups > 10 or (groups > 2 and np.log1p(2 * np.pi * count[top]).sum() > 18)
    adds_up = count[top].std() > 0 and np.abs(count[top] - rest[across[top]]).sum() <= slack
    return np.flatnonzero(is_top[group] & adds_up & beyond_chance)


def _subtotals(seen: Observations, wave: Ints, events: Floats) -> Ints:
    """The people whose counts add up a run of three or more just before or after them.

    A path is hashed by a random weight for each time, so that a sum of paths has the sum of hashes.
    """
    starts = seen.starts
    weights = np.random.default_rng(0).integers(1, 2**63, wave.max() + 1, np.uint64)
    hashes = np.add.reduceat(seen.count.astype(np.uint64) * weights[wave], starts)
    # Minus the log of the chance that Poisson counts hit a path, less that of any run trying.
    unlikely = np.add.reduceat(np.log1p(2 * np.pi * seen.count), starts) / 2 - np.log(len(starts))
    order = np.argsort(np.minimum.reduceat(seen.rows, starts))
    order = order[events[order] > 0]
    hashes, place = hashes[order], np.arange(len(order))
    sums = pd.Index(np.r_[np.uint64(0), np.cumsum(hashes)])
    before = sums.get_indexer(sums[:-1].to_numpy() - hashes)
    after = sums.get_indexer(sums[1:].to_numpy() + hashes)
    adds_up = ((before >= 0) & (place - before >= 3)) | (after - place > 3)
    return seen.who[starts[order[adds_up & (unlikely[order] > 9)]]]


def _ask_totals(table: Table, persons: Ints, why: str) -> None:
    everybody, cures = table.everybody, []
    for name, ids in everybody.parts.items():
        if pd.Index(ids).isin(ids[persons]).sum() == len(persons):  # it names nobody else
            pairs = [(name, value) for value in ids[persons].tolist()]
            cures = [table.places.adding(f"Leave out {first_few(ids[persons])}", "exclude", *pairs)]
    rows = table.places.where(np.isin(table.who, persons), table.spec.id)
    table.ask(
        "summary_rows",
        f"{'Each of the subjects' if len(persons) > 1 else 'The subject'} "
        f"{first_few(everybody.ids[persons])} {why}, in {rows}.",
        "A total among the subjects counts every event twice, and makes a class of its own.",
        *cures,
    )


def ask_about_copies(table: Table, count: Floats) -> None:
    """Parts of the table that hold the same counts, as stacked imputations do."""
    rows = np.flatnonzero(table.named & ~np.isnan(table.time))
    for name, part in _equal_parts(table, rows):
        a, b = rows[np.lexsort((table.time[rows], part))].reshape(part.max() + 1, -1)[:2]
        if _are_copies(table.time, count, a, b):
            levels = values_in(table.frame[name].iloc[[a[0], b[0]]]) if name else ()
            how = f"once for each value of {name!r}" if name else "under other ids"
            table.ask(
                "stacked_copies",
                f"The file holds the same counts {part.max() + 1} times over, {how}, as stacked "
                f"imputations do (compare {table.places.rows(np.r_[a[0], b[0]])}).",
                "Analysed together, the copies would pass for more evidence. Take one of them.",
                *(table.places.only(name, value) for value in levels),
                keep="They are different people",
            )
            return


def _are_copies(time: Floats, count: Floats, a: Ints, b: Ints) -> bool:
    """Whether these rows, in order of time, match each other far better than their neighbours.

    Arms may take turns down a file, so the neighbours reach a few places on.
    """
    own_times = 2 * len(pd.unique(time[a])) > len(a)
    differ, *by_chance = (
        ((np.abs(count[a] - count[c]) > 0) & (own_times | (time[a] == time[c]))).sum()
        for c in (np.roll(b, places) for places in range(5))
    )
    return bool((time[a] == time[b]).all() and differ < 0.4 * min(by_chance) - 6)


def _equal_parts(table: Table, rows: Ints) -> Iterator[tuple[str, Ints]]:
    """Each row's part: by a column's values, and then, with no name, by runs of other people."""
    frame, who, n = table.frame, table.who[rows], len(rows)
    most = min(_MOST_COPIES, n // (3 * len(pd.unique(table.time[rows])) or 1))
    sizes = [n // parts for parts in range(most, 1, -1) if not n % parts]
    for name in likely_columns(list(frame.columns)) if frame.columns.is_unique else ():
        if frame[name].dtype != object and name not in (table.spec.time, *table.spec.counts):
            column = frame[name].iloc[rows]
            if (size := column.isin(column.iloc[:1]).sum()) in sizes:
                part = pd.factorize(column, sort=True, use_na_sentinel=False)[0]
                yield from [(name, part)] if (np.bincount(part) == size).all() else ()
    for size in sizes:
        time = table.time[rows[: 2 * size]].reshape(2, -1)
        if (time[0] == time[1]).all() and who[size] not in who[:size]:
            yield "", np.arange(n) // size


def ask_about_absent_zeros(table: Table, seen: Observations, name: str) -> None:
    """Counts that start at 1, of people who skip periods, as a table made from events has."""
    if seen.count.min() != 1 or (seen.count == 1).sum() < max(10, len(seen.count) / 10):
        return
    rows = table.named & ~np.isnan(table.time) & ~table.is_blank(name)
    wave, waves = pd.factorize(table.time[rows], sort=True)
    spans = pd.Series(wave).groupby(table.who[rows]).agg(["min", "max", "size"])
    skipping = int((spans["max"] - spans["min"] >= spans["size"]).sum())
    if skipping >= max(3, len(spans) / 20) and len(waves) < len(wave) / 3:
        table.ask(
            "absent_zeros",
            f"{table.places.called(name)} is often 1 but never 0, and {people(skipping)} have no "
            "count in some periods between their others.",
            "If the file lists only the periods with events, the others are zeros.",
            Cure("Periods without a count are zeros", "fill_zeros", True),
            keep="They are missing",
        )


def ask_about_running_totals(table: Table, seen: Observations, name: str) -> None:
    """Counts that never fall within anybody, as totals to date do."""
    again = np.diff(seen.who) == 0
    before, rise = seen.count[:-1][again], np.diff(seen.count)[again]
    # Counts of single periods, with these rises for their trend, would fall about so often.
    expected = (before > 0) @ ndtr(-rise / np.sqrt(2 * before + rise + 1))
    if expected > _FALLS and rise.min() >= 0 and rise.std() > 0:
        table.ask(
            "running_total",
            f"{table.places.called(name)} never falls from one time to the next, in any of "
            f"{people(len(seen.starts))}.",
            "If it is a total, the same events are counted again at every time. Give the count of "
            "each period alone, which is a running total less the one before.",
            column=name,
        )


def ask_about_conditions(table: Table) -> None:
    """A column that selects rows must be spelt in one way, and be on all of them."""
    for name, _ in table.conditions:
        column = table.written(name)
        if column.dtype.kind == "O" and name not in table.spec.id_columns:
            table.ask_spellings(name, spelt_alike(column), "categories")
        if name != table.spec.time:
            ask_about_filling(table, name, column.notna().to_numpy(), table.who >= 0)


def ask_about_filling(table: Table, name: str, given: Bools, rows: Bools) -> None:
    """A column that is written once, at the head of each person's or period's `rows`."""
    if not given[rows].any() or given[rows].mean() > 0.6 or name in table.spec.fill_down:
        return
    who = table.who[rows]
    if name == table.spec.time or not (given[rows] & pd.Index(who).duplicated()).any():
        parts = [name] if name in table.frame else name.split(" + ")
        table.ask(
            "written_once",
            f"{table.places.called(name)} is blank in {table.places.where(rows & ~given, name)}.",
            "If it is written on the first of its rows only, fill it down.",
            table.places.adding("A blank is the value above it", "fill_down", *parts),
            column=name,
        )


def ask_about_logarithms(table: Table, seen: Observations, name: str) -> None:
    """An exposure that is named as a logarithm, or that the counts follow as if it were one."""
    given = seen.exposure
    if table.spec.log_exposure or given.max() > 25 or not (given % 1).any():
        return
    why = "is named like a logarithm"
    if not any(re.match(r"ln|log(?!g|in)", word) for word in words_of(name)):
        stage = np.searchsorted(np.quantile(seen.time, np.arange(10) / 10), seen.time, "right")
        events = np.bincount(stage, seen.count)[stage] + 1e-9
        plain, raised = (x * events / np.bincount(stage, x)[stage] for x in (given, np.exp(given)))
        # What each person's Poisson log-likelihood gains, against the spread of those gains.
        gain = np.add.reduceat(seen.count * np.log(raised / plain) - raised + plain, seen.starts)
        if np.median(given) <= 1 or gain.sum() <= 3 * np.linalg.norm(gain) + 5:
            return
        why = "goes with the counts as a logarithm would"
    table.ask(
        "logged_exposure",
        f"The exposure {table.places.called(name)}, from {given.min():.3g} to {given.max():.3g}, "
        f"{why}.",
        "The model needs the exposure itself, such as days at risk, and not an offset.",
        LOGGED,
        column=name,
    )
