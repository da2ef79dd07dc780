"""The user's table as people, counts and times, before any row is left out."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from inarlc._data.base.labels import value_labels, variable_labels
from inarlc._data.checking.door import Door
from inarlc._data.values.codes import Role, without_codes
from inarlc._data.values.columns import as_numbers, column_of, values_in
from inarlc._data.values.periods import time_column
from inarlc._data.values.times import Times, TimeScale, events_scale, own_unit, read_times
from inarlc._errors import DataError
from inarlc._phrases import listed, people, plain, shown
from inarlc._spec import Spec
from inarlc._spec.reading import ROW_COUNT, ROW_ORDER, time_parts
from inarlc._types import Bools, Floats, Ints

_MOST_PERIODS = 60  # more fractional times than this are moments, and not periods


class Table(Door):
    """The people, counts and times are read at once, since several counts share them.

    `times` is the time column as it was read, and `time` is what is analysed, on `scale`: the two
    differ when each person's time starts at their first visit, or events are put into periods.
    """

    def __init__(self, frame: pd.DataFrame, spec: Spec, like: TimeScale | None, asks: bool) -> None:
        super().__init__(frame, spec)
        self.is_new, self.asks = like is not None, asks and like is None
        named = (*spec.named_columns, *spec.categorical, *spec.numeric, *spec.fill_down)
        for name in (name for name in named if not self.is_new and name not in frame):
            for whole in (c for c in frame.columns if name in self.places.file_columns(c)):
                raise DataError(
                    f"{name!r} is one wave of {self.places.called(whole)}, which are read alike. "
                    f"Give the codes for {whole!r}."
                )
            column_of(frame, name)  # which refuses it
        self.of_events = spec.count == ROW_COUNT and ROW_COUNT not in frame.columns
        self.fills_zeros = self.of_events or spec.fill_zeros
        self.named = self.selected & (self.who >= 0)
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
                    self.tell("zeros_filled", fact)

    @cached_property
    def selected(self) -> Bools:
        """Among events, a condition on their kind leaves everybody in, with fewer events."""
        who, rows = self.who, np.ones(len(self.frame), bool)
        for name, passing in self.conditions:
            if not self.of_events or self.written(name).groupby(who).nunique().max() < 2:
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
        return self.written(name).isna().to_numpy()

    def per_person(self, name: str, values: Floats, advice: str = "") -> Floats:
        """Each person's one value of a column, which is refused if it varies."""
        first, varying = self.everybody.first_and_varying(values, self.time, self.observed)
        if len(varying):
            advice = advice or "Choose a column with one value for each person."
            raise DataError(f"{self.varies(name, varying, values)} {advice}")
        return first

    def varies(self, name: str, varying: Ints, values: Floats) -> str:
        """Such as "'w' varies within 1 person (id 2 has 1 and 5, in rows 6 and 7)"."""
        cells, examples = self.written(name).reset_index(drop=True), []
        for person in varying[:3]:
            own = cells[self.observed & ~np.isnan(values) & (self.who == person)]
            own = own.drop_duplicates()[:3]
            has, rows = listed(map(shown, values_in(own))), self.places.rows(own.index.to_numpy())
            examples.append(f"id {shown(self.everybody.ids[person])} has {has}, in {rows}")
        whom = f"{people(len(varying))} ({'; '.join(examples)})"
        return f"{self.places.called(name)} varies within {whom}."

    def planned_times(self, name: str) -> Floats:
        """Another column of times, on the scale of `time`."""
        column, scale = self.column(name), self.times.scale
        if column.dtype.kind in "iuf" and scale.unit:  # numbers beside dates are already on it
            return without_codes(as_numbers(column), self.shared)
        values = read_times(column, self.named, self.places, like=scale).values
        return self.analysed(without_codes(values, self.shared))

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
        spec, count = self.spec, np.where(self.selected, 1.0, np.nan)
        count = count if self.of_events else self.amounts(name, Role.COUNT, self.named)
        # A few counts without an id are left out. Many mean a wrong column, or one to fill down.
        if (nameless := ~np.isnan(count) & (self.who < 0)).sum() > 0.2 * (~np.isnan(count)).sum():
            new = [part for part in spec.id_columns if part not in spec.fill_down]
            fill = self.places.adding("A blank id is the one above it", "fill_down", *new)
            raise DataError(
                f"The id {spec.id!r} is blank beside a count in "
                f"{self.places.where(nameless, spec.id)}. If it is written on each person's first "
                "row only, fill it down. Otherwise choose a column that names every row's person.",
                cures=(fill,) if new and self.places.waves == 1 else (),
            )
        whole = np.rint(count)  # without a spreadsheet's rounding error, as in 2.9999999999999996
        rule = "Counts are whole numbers. For a rate, give its denominator as the exposure."
        self.places.refuse((np.abs(count - whole) > 1e-9) & self.named, count, name, rule)
        return whole

    def _time_column(self) -> pd.Series:
        name, who = self.spec.time, np.where(self.selected, self.who, -1)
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
        if times.scale.origin:  # a code for no answer is no date
            return times
        values = self.possible(spec.time, times.values, Role.TIME)
        if times.scale == TimeScale() and spec.time in self.frame:
            self.ask_codes(spec.time, values, used, Role.TIME)
        return replace(times, values=values)
