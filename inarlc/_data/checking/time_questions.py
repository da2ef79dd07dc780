"""Questions about the times: their spacing, their order, their origin, and slips among them."""

from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from inarlc._data.checking.observations import Observations
from inarlc._data.checking.repeats import EVENTS, ORDER
from inarlc._data.checking.table import Table
from inarlc._data.values.columns import holds, values_in
from inarlc._data.values.dates import other_orders, run_together, with_century
from inarlc._data.values.labelled import label_times
from inarlc._data.values.periods import part_numbers, year_and_part
from inarlc._data.values.times import TimeScale
from inarlc._errors import Cure
from inarlc._phrases import counted, first_few, plain, shown
from inarlc._spec.reading import time_parts
from inarlc._types import Bools, Floats

_PEOPLE = 200  # whose rows show the order


def ask_about_times(table: Table, seen: Observations) -> None:
    for question in (_calendar_times, _numbered_waves, _row_order, _lone_times, _staggered_starts):
        question(table, seen)


def _calendar_times(table: Table, seen: Observations) -> None:
    """Numbers that stand for dates are not spaced, or even ordered, as the dates are."""
    read, name = table.times, table.spec.time
    waves = np.sort(pd.unique(read.values[seen.rows]))
    if not read.scale.unit and (readings := list(_meanings(waves))):
        written = [(read.ticks or {}).get(wave, plain(wave)) for wave in waves]
        cures = (
            table.places.recode_cure(dict(zip(written, times, strict=True)), name, label)
            for label, times in readings
        )
        table.ask(
            "calendar_times",
            f"The times in {name!r} ({first_few(waves, 8)}) look like dates or codes.",
            "As numbers they would be spaced wrongly: write dates as in 2020-01, 2020Q1 or 1999.",
            *(chain(*cures) if table.places.waves == 1 else ()),
        )


def _meanings(waves: Floats) -> Iterator[tuple[str, list[float]]]:
    """What these times may stand for, with the answer that says so."""
    whole, part = np.divmod(waves, 1)
    for months in (waves, 100 * waves, 1e6 * part + whole):  # 202012, 2020.12 and 12.2020
        dates = run_together(months.round(3))
        if dates is not None and (dates.year.nunique() > 1 or dates.day.nunique() > 1):
            yield "They are dates: count the months", _months(dates)
            return
    for order, dates in sorted(other_orders(waves), key=lambda one: one[1].max() - one[1].min()):
        yield f"They are dates ({order}): count the months", _months(dates)
    for terms in (waves, 10 * waves):  # 20204 and 2020.4
        year, term = np.divmod(terms.round(3), 10)
        if (abs(year - 2000) < 100).all() and {1} < {*term} <= {1, 2, 3, 4} and np.ptp(year):
            times = year + (term - 1) / term.max()
            yield f"They are years, each in {term.max():g} parts", times.tolist()
    *rest, last = numbers = waves.tolist()
    if rest[1:] and last < 100 and not part.any() and (years := with_century(numbers)) != numbers:
        if (np.diff(rest) == 1).all():  # such as 99 for the last visit
            yield f"{last:g} is the wave after {rest[-1]:g}", [*rest, rest[-1] + 1]
        yield "They are years without their century", years


def _months(dates: pd.DatetimeIndex) -> list[float]:
    return list(TimeScale("months", str(dates.min())).of_dates(dates).tolist())


def _numbered_waves(table: Table, seen: Observations) -> None:
    """Waves 1, 2, 3 are evenly spaced, though their labels may say 1, 6 and 24 months."""
    ticks, name = table.ticks(seen.time), table.spec.time
    if not ticks or table.scale != TimeScale() or not table.places.labels(name):
        return
    times = label_times(list(ticks.values()), convert=True)
    if times and np.allclose(np.diff(list(ticks), 2), 0) and not np.allclose(np.diff(times, 2), 0):
        meant = dict(zip(map(plain, ticks), times, strict=True))
        table.ask(
            "numbered_waves",
            f"The times in {name!r} are {first_few(ticks)}, in even steps, but their labels "
            f"({first_few(ticks.values())}) are unevenly spaced.",
            "For curves over the time that has passed, give each wave its time.",
            *table.places.recode_cure(meant, name, f"Take the times as {first_few(times, 12)}"),
            keep="Keep the even steps",
        )


def _row_order(table: Table, seen: Observations) -> None:
    """Everybody's rows run forwards, and then jump back at the same place, as in a fiscal year."""
    rows = seen.rows[seen.who <= seen.who[seen.starts[:_PEOPLE][-1]]]
    rows = rows[np.lexsort((rows, table.who[rows]))]
    who, time, name = table.who[rows], table.time[rows], table.spec.time
    again = np.diff(who) == 0
    back = again & (np.diff(time) < 0)
    if table.places.waves > 1 or back.sum() > 0.35 * again.sum():
        return
    steps = set(zip(time[:-1][again], time[1:][again], strict=True))
    if len(np.unique(who[1:][back])) < max(3, len(seen.starts[:_PEOPLE]) / 2) or any(
        step[::-1] in steps for step in steps
    ):
        return
    longest = rows[who == np.bincount(who).argmax()]
    path, cures = table.time[longest], []
    if (parts := time_parts(name, table.frame.columns))[1:]:
        years, part = (table.column(one).iloc[longest] for one in year_and_part(parts))
        if (np.diff(year := part_numbers(years)) < 0).any():
            return
        first = np.r_[np.flatnonzero(np.diff(year)) + 1, 0][0]
        start = int(part_numbers(part)[first])
        cures = [Cure(f"Each year starts with {shown(part.iloc[first])}", "year_starts", start)]
    elif table.time_column.iloc[longest].map(plain).is_monotonic_increasing or any(
        (np.diff(rest) > 0).all() for rest in (path[1:], path[:-1])
    ):
        return  # The rows were sorted as text, or one wave was added later.
    elif steps <= set(pairwise(path)) and len(set(time[np.r_[True, ~again]])) == 1:
        cures = [ORDER]
    table.ask(
        "row_order",
        f"The order of the rows contradicts {name!r}: most people's run forwards and then jump "
        f"back at the same time, in {table.places.where(rows[1:][back], name)}.",
        "If the rows are in the true order, as in a fiscal or school year, the curves would be "
        "cut up and rearranged.",
        *cures,
        keep="The times are right",
    )


def _lone_times(table: Table, seen: Observations) -> None:
    """A slip in a year stretches the whole axis, and the curves with it."""
    year, places, name, starts = table.scale.year, table.places, table.spec.time, seen.starts
    readings = [table.times.values[seen.rows]]
    if table.spec.time_since_first:  # a slip may be the first visit, and make the rest look late
        sizes = np.diff(starts, append=len(seen.time))
        readings.append(seen.time - np.repeat(seen.time[starts + sizes // 2], sizes))
    found = (seen.rows[_is_lone(reading, year, len(starts))] for reading in readings)
    if (lone := next(filter(len, found), None)) is None:
        return
    values = values_in(table.time_column.iloc[lone])
    # A code would blank the value wherever it is, which must not cost anybody else a count.
    own = name in table.frame and holds(table.time_column, values)[seen.rows].sum() == len(lone)
    table.ask(
        "lone_time",
        f"{places.has(values, name, lone)}, {'years' if year else 'far'} from the other times.",
        "A slip there would stretch all the curves: correct it, or treat it as missing.",
        *places.missing_cure(values if own else (), name),
    )


def _is_lone(time: Floats, year: float | None, n_people: int) -> Bools:
    """The few times at either end that a wide gap parts from the rest."""
    waves, few = np.sort(pd.unique(time)), max(1, min(5, len(time) // 40))
    if len(time) < 10 or len(waves) < 3:
        return np.zeros(len(time), bool)
    # Among many times, one that stands for "unknown" counts once, however often it is used.
    low, high = np.partition(waves if len(waves) > 30 else time, [few, -few - 1])[[few, -few - 1]]
    usual = np.diff(waves[(waves >= low) & (waves <= high)]).max(initial=0)
    wide = np.diff(waves) > max(3 * usual, 0.9 * year if year else 2 * (high - low))
    first = waves[1:][wide & (waves[1:] <= low)].max(initial=-np.inf)
    last = waves[:-1][wide & (waves[:-1] >= high)].min(initial=np.inf)
    lone = (time < first) | (time > last)
    return lone & (usual > 0) & (lone.sum() <= max(2 * few, n_people / 2))


def _staggered_starts(table: Table, seen: Observations) -> None:
    """Dates on which people start so far apart that the calendar is not their own time."""
    if not table.scale.year or table.spec.time_since_first or table.fills_zeros:
        return
    first, last = seen.time[seen.starts], np.maximum.reduceat(seen.time, seen.starts)
    dates, sharing = np.unique(first, return_counts=True)
    apart = np.subtract(*np.quantile(first, [0.9, 0.1])) > np.median(last - first) / 5 > 0
    if apart and sharing.max() <= len(first) / 2:
        uneven = np.diff(seen.starts).std() > 0.5 * np.diff(seen.starts).mean()
        table.ask(
            "staggered_starts",
            f"People start on {counted(len(dates), 'different date')} of {table.spec.time!r}, and "
            f"the curves follow the calendar, in {table.scale}.",
            "To follow each person from their own start, use the time since their first visit.",
            Cure("Use time since each person's first visit", "time_since_first", True),
            *[EVENTS] * bool(uneven),
            keep="Follow the calendar",
        )
