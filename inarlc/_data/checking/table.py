"""The user's table as people, counts and times, before any row is left out."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from inarlc._data.base.labels import value_labels, variable_labels
from inarlc._data.checking import checks
from inarlc._data.checking.door import Door
from inarlc._data.values.codes import Role, without_codes
from inarlc._data.values.columns import as_numbers
from inarlc._data.values.periods import time_column
from inarlc._data.values.times import Times, TimeScale, events_scale, own_unit, read_times
from inarlc._errors import DataError, Notice
from inarlc._phrases import people, plain
from inarlc._spec import Spec
from inarlc._spec.reading import ROW_COUNT, ROW_ORDER, shared_codes, time_parts
from inarlc._types import Bools, Floats, Ints

_MOST_PERIODS = 60  # more fractional times than this are moments, and not periods


class Table(Door):
    """The people, counts and times are read at once, since several counts share them.

    `times` is the time column as it was read, and `time` is what is analysed, on `scale`: the two
    differ when each person's time starts at their first visit, or events are put into periods.
    """

    def __init__(self, frame: pd.DataFrame, spec: Spec, like: TimeScale | None) -> None:
        if like is not None:  # new people may lack the columns that selected the fitted ones
            spec = replace(
                spec,
                where=tuple(pair for pair in spec.where if pair[0] in frame),
                exclude=tuple(pair for pair in spec.exclude if pair[0] in frame),
            )
        super().__init__(frame, spec)
        self.asks = like is None
        if self.asks:
            checks.check_named_columns(spec, self.places)
        self.of_events = spec.count == ROW_COUNT and ROW_COUNT not in frame.columns
        self.fills_zeros = self.of_events or spec.fill_zeros
        self.named = self.selected & (self.everybody.of_row >= 0)
        self.counts = {name: self._count(name) for name in spec.counts}
        self.observed = ~np.isnan(np.fmax.reduce(list(self.counts.values())))  # by any count
        self.time_column = self._time_column()
        self.times = self._times(like)
        self.time, self.scale = self.analysed(self.times.values), self.times.scale
        if spec.time_since_first:
            self.scale = self.scale.from_first_visit()
        if spec.fill_zeros and not self.of_events:
            first, last = self.follow_up
            followed = self.named & (self.time >= first) & (self.time <= last)
            for name, count in self.counts.items():
                self.counts[name] = np.where(blank := followed & self.is_blank(name), 0, count)
                self.observed |= blank
                if blank.any():
                    fact = f"Blanks in {self.places.called(name)} are zeros: {blank.sum():,}."
                    self.notices.append(Notice("zeros_filled", fact))

    @cached_property
    def selected(self) -> Bools:
        """Among events, a condition on their kind leaves everybody in, with fewer events."""
        who, rows = self.everybody.of_row, np.ones(len(self.frame), bool)
        for name, passing in self.conditions:
            if not self.of_events or self._written(name).groupby(who).nunique().max() < 2:
                rows &= passing
        return rows

    @cached_property
    def follow_up(self) -> tuple[Floats, Floats]:
        """For each row, its person's first and last period: by default, those of the file."""
        spec, read = self.spec, pd.Series(self.times.values[self.observed & self.named])
        ends = [self.analysed(np.full(len(self.time), end)) for end in (read.min(), read.max())]
        if spec.time_since_first:
            ends[0] = np.zeros(len(self.time))
        for side, name in enumerate((spec.followed_from, spec.followed_until)):
            if name is not None:
                own = self.everybody.on_rows(self.per_person(name, self.planned_times(name)))
                ends[side] = np.where(np.isnan(own), ends[side], own)
        return ends[0], ends[1]

    def is_blank(self, name: str) -> Bools:
        """Where the file itself has nothing, as opposed to a code for no answer."""
        return self._written(name).isna().to_numpy()

    def per_person(self, name: str, values: Floats, advice: str = "") -> Floats:
        """Each person's one value of a column, which is refused if it varies."""
        first, varying = self.everybody.first_and_varying(values, self.time, self.observed)
        if len(varying):
            advice = advice or "Choose a column with one value for each person."
            raise DataError(f"{self.varies(name, varying, values)} {advice}")
        return first

    def varies(self, name: str, varying: Ints, values: Floats) -> str:
        examples = self.places.differences(varying, self.observed & ~np.isnan(values), name)
        return f"{self.places.called(name)} varies within {people(len(varying))} ({examples})."

    def planned_times(self, name: str) -> Floats:
        """Another column of times, on the scale of `time`."""
        column, scale = self.column(name), self.times.scale
        codes = shared_codes(self.spec.missing)
        if column.dtype.kind in "iuf" and scale.unit:  # numbers beside dates are already on it
            return without_codes(as_numbers(column), codes)
        values = read_times(column, self.named, self.places, like=scale).values
        return self.analysed(without_codes(values, codes))

    def analysed(self, values: Floats) -> Floats:
        """Times as they were read, from each person's first count or in whole periods if asked."""
        read = self.times.values
        if self.spec.time_since_first:
            start = self.everybody.earliest(read, read, self.observed)
            values = np.round(values - self.everybody.on_rows(start), 9)
        if self.of_events and (self.times.scale.unit or len(pd.unique(read)) > _MOST_PERIODS):
            return np.floor(values)
        return values

    def labels(self) -> dict[str, str]:
        """Each column's title on an axis."""
        labels = {name: str(name) for name in self.frame.columns} | variable_labels(self.frame)
        time, events = self.spec.time, {ROW_COUNT: "events"} if self.of_events else {}
        return labels | events | {time: labels.get(time, time) + self.scale.suffix()}

    def ticks(self, time: Floats) -> dict[float, str] | None:
        """Names for these times: as they were written, or else their value labels."""
        if self.spec.time_since_first or (self.of_events and self.scale.unit):
            return None
        if self.times.ticks or not (names := value_labels(self.frame, self.spec.time)):
            return self.times.ticks
        waves = np.unique(time).tolist()
        if len(waves) > 30 or not any(wave in names for wave in waves):
            return None
        return {wave: names.get(wave, plain(wave)) for wave in waves}

    def _count(self, name: str) -> Floats:
        count = np.where(self.selected, 1.0, np.nan)
        count = count if self.of_events else self.amounts(name, Role.COUNT, self.named)
        checks.check_ids(~np.isnan(count), self.spec, self.places)
        return checks.check_counts(count, self.named, name, self.places)

    def _time_column(self) -> pd.Series:
        name, who = self.spec.time, np.where(self.selected, self.everybody.of_row, -1)
        if name == ROW_ORDER and name not in self.frame.columns:
            return pd.Series(who).groupby(who).cumcount() + 1
        parts = time_parts(name, self.frame.columns)
        columns = pd.DataFrame({part: self.column(part).array for part in parts})
        if self.of_events:
            for _, passing in self.conditions:
                columns = columns.apply(pd.Series.where, args=(passing,))
        return time_column(columns, name, self.places)

    def _times(self, like: TimeScale | None) -> Times:
        spec, column, unit = self.spec, self.time_column, self.spec.time_unit
        used = self.observed & self.named
        if self.of_events and like is None:
            like = events_scale(column, used, self.places, unit)
            like = like if like.origin else None
        if spec.time_since_first:  # only the unit carries over to new people
            unit, like = (like and like.unit) or unit, None
            unit = unit or own_unit(column, used, self.places)
        times = read_times(column, used, self.places, unit, like)
        checks.check_finite(times.values, spec.time, self.places)
        if times.scale.origin:  # a code for no answer is no date
            return times
        values = self.without_shared_codes(spec.time, times.values, Role.TIME)
        if times.scale == TimeScale() and spec.time in self.frame:
            self.ask_codes(spec.time, values, used, Role.TIME)
        return replace(times, values=values)
