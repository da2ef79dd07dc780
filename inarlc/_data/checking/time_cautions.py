"""Warnings about the times, and about who is seen at which."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from inarlc._data.checking.table import Table
from inarlc._data.panel import Caution, Panel
from inarlc._data.values.columns import holds, values_in
from inarlc._data.values.dates import run_together
from inarlc._data.values.labelled import label_times
from inarlc._data.values.places import Places
from inarlc._data.values.times import TimeScale
from inarlc._errors import Cure
from inarlc._phrases import counted, first_few, people, plain
from inarlc._spec import Spec
from inarlc._types import Bools, Floats, Ints

_GAP_RULES = {
    "order": "counts a gap as one step, however long",
    "elapsed": "lets the correlation fade with the time elapsed",
}


def time_cautions(panel: Panel, spec: Spec, places: Places) -> Iterator[Caution]:
    yield from _numbered_waves(panel, spec, places)
    for kind in (_calendar_times, _staggered_starts, _gaps, _few_waves):
        yield from kind(panel, spec)


def _numbered_waves(panel: Panel, spec: Spec, places: Places) -> Iterator[Caution]:
    """Waves 1, 2, 3 are evenly spaced, though their labels may say 1, 6 and 24 months."""
    ticks, recoded = panel.time_ticks, places.read_with("recode") or {}
    if not ticks or panel.time_scale != TimeScale() or spec.time in recoded:
        return
    times = label_times(list(ticks.values()), convert=True)
    if times and _is_even(list(ticks)) and not _is_even(times):
        yield Caution(
            "numbered_waves",
            f"The times in {spec.time!r} are taken as {first_few(ticks)}, in even steps, but their "
            f"labels ({first_few(ticks.values())}) are unevenly spaced. For curves over the time "
            "that has passed, give each wave its time.",
            places.recode_cure(dict(zip(map(plain, ticks), times, strict=True)), spec.time),
        )


def _is_even(times: list[float]) -> bool:
    return bool(np.allclose(np.diff(times, 2), 0))


def _calendar_times(panel: Panel, spec: Spec) -> Iterator[Caution]:
    """Months written as 202012, 2020.12 or 12.2020 are not evenly spaced as numbers."""
    waves = panel.waves
    whole, part = np.divmod(waves, 1)
    readings = (run_together(r.round(3)) for r in (waves, 100 * waves, 1e6 * part + whole))
    dates = next((found for found in readings if found is not None), None)
    if dates is not None and (dates.year.nunique() > 1 or dates.day.nunique() > 1):
        yield Caution(
            "calendar_times",
            f"The times in {spec.time!r} ({first_few(waves, 3)}) look like dates, but are used as "
            "plain numbers, which spaces them wrongly. If they are dates, write them as in "
            "2020-01 or 2020-01-15.",
        )


def lone_times(panel: Panel, spec: Spec, table: Table, rows: Ints) -> Iterator[Caution]:
    """A slip in a year stretches the whole axis, and the curves with it."""
    time, year, places = panel.time, panel.time_scale.year, table.places
    readings = [time]
    if spec.time_since_first:  # a slip may be the first visit, and make the true times look late
        middle = time[(panel.offsets[:-1] + panel.offsets[1:]) // 2]
        readings = [table.times.values[rows], time - middle[panel.subject]]
    found = (rows[_is_lone(reading, year, panel.n_subjects)] for reading in readings)
    if (lone := next(filter(len, found), None)) is None:
        return
    values = values_in(table.time_column.iloc[lone])
    # A code would blank the value wherever it is, which must not cost anybody else a count.
    own = spec.time in table.frame and holds(table.time_column, values)[rows].sum() == len(lone)
    yield Caution(
        "lone_time",
        f"{places.called(spec.time)} is {first_few(values)} in {places.where(lone, spec.time)}, "
        f"{'years' if year else 'far'} from the other times. A slip there would stretch "
        "all the curves: correct it, or treat it as missing.",
        places.missing_cure(values, spec.time) if own else (),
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


def _staggered_starts(panel: Panel, spec: Spec) -> Iterator[Caution]:
    starts = panel.time[panel.offsets[:-1]]
    if not panel.time_scale.year or spec.time_since_first or panel.n_observations == len(starts):
        return
    if np.unique(starts, return_counts=True)[1].max() <= len(starts) / 2:
        yield Caution(
            "staggered_starts",
            f"People start on {counted(len(np.unique(starts)), 'different date')}, and the curves "
            f"follow the calendar, in {panel.time_scale}. To follow each person from their own "
            "start, use the time since their first visit.",
            (Cure("Use time since each person's first visit", "time_since_first", True),),
        )


def _gaps(panel: Panel, spec: Spec) -> Iterator[Caution]:
    if not spec.autocorrelation or panel.n_observations == panel.n_subjects:
        return
    within = np.ones(panel.n_observations - 1, bool)
    within[panel.offsets[1:-1] - 1] = False
    step = np.diff(panel.time)
    long = np.flatnonzero(within & (step > 1.5 * np.median(step[within])))
    before, after = (np.searchsorted(panel.waves, panel.time[long + i]) for i in (0, 1))
    skipped = long[after - before > 1]
    gaps = spec.gaps or "order"
    (other,) = set(_GAP_RULES) - {gaps}
    rule = f"The gap rule in use, {gaps!r}, {_GAP_RULES[gaps]}; {other!r} {_GAP_RULES[other]}."
    shortest, longest = step[within].min(), step[within].max()
    if len(skipped):
        n = len(np.unique(np.searchsorted(panel.offsets, skipped, "right")))
        yield Caution("missed_waves", f"{people(n)} missed a wave and came back. {rule}")
    elif longest > 1.5 * shortest:
        ends = (plain(float(f"{end:.3g}")) for end in (shortest, longest))
        message = f"The steps between a person's times are uneven, from {' to '.join(ends)}."
        yield Caution("uneven_steps", f"{message} {rule}")


def _few_waves(panel: Panel, spec: Spec) -> Iterator[Caution]:
    seen = np.diff(panel.offsets)
    if (most := int(seen.max())) < 3:
        yield Caution(
            "few_waves",
            f"Nobody is seen more than {'once' if most == 1 else 'twice'}. With fewer than three "
            "waves, classes, autocorrelation and dispersion can hardly be told apart.",
        )
    elif (once := int((seen == 1).sum())) >= len(seen) / 10:
        yield Caution(
            "seen_once",
            f"{people(once)} of {len(seen):,} {'is' if once == 1 else 'are'} seen only once. They "
            "are analysed, but one count shows no change, so their classes are uncertain.",
        )
