"""The user's table as numbers and categories, before any row is left out."""

import numpy as np
import pandas as pd

from inarlc._data.base.labels import value_labels, variable_labels
from inarlc._data.checking import checks
from inarlc._data.values import columns, words
from inarlc._data.values.codes import Role, own_codes, shared_codes, without_codes
from inarlc._data.values.columns import Variable, as_numbers, column_of, refuse_unsettled
from inarlc._data.values.people import People
from inarlc._data.values.periods import time_column
from inarlc._data.values.places import Places
from inarlc._data.values.times import FIRST_VISIT, Times, TimeScale, read_times, unit_since_first
from inarlc._errors import Notice
from inarlc._phrases import first_few, plain
from inarlc._spec import Spec
from inarlc._spec.reading import ROW_ORDER
from inarlc._types import Bools, Floats, Ints


class Table:
    """Reads columns without their missing codes. Every array has a value for each of its rows.

    The people, counts and times are read at once, since several counts share them. `times` is the
    time column as it was read, and `time` is what is analysed, on `scale`: the two differ when
    each person's time starts at their first visit.
    """

    def __init__(self, given: pd.DataFrame, spec: Spec, like: TimeScale | None) -> None:
        self._spec, self._codes = spec, shared_codes(spec.missing)
        self._blanked: dict[str, int] = {}
        self._spared: dict[str, int] = {}  # values that equal a shared code and were kept
        self.frame = columns.without_own_codes(given, spec.missing)
        self.everybody = People.named_by([column_of(self.frame, name) for name in spec.id_columns])
        self.places = Places(given, self.everybody, spec.missing)
        if like is None:  # new people may lack a column
            checks.check_coded_columns(self.places)
        for name in spec.categorical:
            column_of(self.frame, name)

        self.counts = {name: self._count(own) for name, own in spec.by_count().items()}
        self.observed = ~np.isnan(np.fmax.reduce(list(self.counts.values())))  # by any count
        self.time_column = self._time_column()
        self.times = self._times(like)
        self.time, self.scale = self._since_first(self.times.values), self.times.scale
        if spec.time_since_first:
            self.scale = TimeScale(self.scale.unit, FIRST_VISIT)

    def amounts(self, name: str, role: Role, rows: Bools) -> Floats:
        """Counts, weights or exposures, which in these `rows` cannot be negative."""
        values = words.numbers(self.frame, name, role, self.places)
        checks.check_finite(values, name, self.places)
        values = self._without_codes(name, values, role)
        checks.check_not_negative(values, rows, role, name, self.places)
        return values

    def variable(self, name: str, role: Role) -> Variable:
        codes = self._codes
        if role in (Role.STRATUM, Role.CLUSTER):  # where 99 is as good a name as any
            codes = tuple(code for code in codes if code < 0)
        found = columns.variable(self.frame, name, name in self._spec.categorical, codes)
        if codes:
            self._tally(name, codes, as_numbers(column_of(self.frame, name)), found.values)
        return found

    def planned_times(self, name: str) -> Floats:
        """Another column of times, on the scale of `time`."""
        column, scale = column_of(self.frame, name), self.times.scale
        refuse_unsettled(self.frame, name)
        if column.dtype.kind in "iuf" and scale.unit:  # numbers beside dates are already on it
            return without_codes(as_numbers(column), self._codes)
        values = read_times(column, self.everybody.of_row >= 0, self.places, like=scale).values
        return self._since_first(without_codes(values, self._codes))

    def labels(self) -> dict[str, str]:
        """Each column's title on an axis."""
        labels = {name: str(name) for name in self.frame.columns} | variable_labels(self.frame)
        time = self._spec.time
        return labels | {time: labels.get(time, time) + self.scale.suffix()}

    def ticks(self, rows: Ints) -> dict[float, str] | None:
        """Names for the times of these rows: as they were written, or else their value labels."""
        if self._spec.time_since_first:
            return None
        if self.times.ticks or not (names := value_labels(self.frame, self._spec.time)):
            return self.times.ticks
        waves = np.unique(self.time[rows]).tolist()
        if len(waves) > 30 or not any(wave in names for wave in waves):
            return None
        return {wave: names.get(wave, plain(wave)) for wave in waves}

    def notices(self) -> list[Notice]:
        """What the missing codes took and left, in the columns read so far."""
        given, called = self.places.frame, self.places.called
        outcomes = {
            "were treated as missing": self._blanked,
            "were kept, being among or near a column's other values": self._spared,
        }
        sentences = [
            f"Values of {first_few(self._codes)} {outcome}: {where}."
            for outcome, found in outcomes.items()
            if (where := ", ".join(f"{n:,} in {called(c)}" for c, n in found.items() if n))
        ]
        sentences += [
            f"Values of {first_few(codes)} were treated as missing: {n:,} in {called(name)}."
            for name, codes in own_codes(self._spec.missing).items()
            if name in given.columns and (n := given[name].count() - self.frame[name].count())
        ]
        return [Notice("missing_codes", " ".join(sentences))] if sentences else []

    def _count(self, spec: Spec) -> Floats:
        named = self.everybody.of_row >= 0
        count = self.amounts(spec.count, Role.COUNT, named)
        checks.check_ids(~np.isnan(count), spec, self.places)
        return checks.check_counts(count, named, spec, self.places)

    def _time_column(self) -> pd.Series:
        name, who = self._spec.time, self.everybody.of_row
        if name == ROW_ORDER and name not in self.frame.columns:
            return pd.Series(who).groupby(who).cumcount() + 1
        refuse_unsettled(self.frame, name)
        return time_column(self.frame, name, self.places)

    def _times(self, like: TimeScale | None) -> Times:
        spec, column, unit = self._spec, self.time_column, self._spec.time_unit
        used = self.observed & (self.everybody.of_row >= 0)
        if spec.time_since_first:  # only the unit carries over to new people
            unit, like = (like and like.unit) or unit, None
            unit = unit or unit_since_first(column, used, self.places)
        times = read_times(column, used, self.places, unit, like)
        checks.check_finite(times.values, spec.time, self.places)
        if times.scale.origin:  # a code for no answer is no date
            return times
        values = self._without_codes(spec.time, times.values, Role.TIME)
        return Times(values, times.scale, times.ticks)

    def _since_first(self, values: Floats) -> Floats:
        """Times from each person's first count, if that is asked for."""
        if not self._spec.time_since_first:
            return values
        start = self.everybody.earliest(self.times.values, self.times.values, self.observed)
        return np.round(values - self.everybody.on_rows(start), 9)

    def _without_codes(self, name: str, values: Floats, role: Role) -> Floats:
        kept = without_codes(values, self._codes, role)
        self._tally(name, self._codes, values, kept)
        return kept

    def _tally(self, name: str, codes: tuple[float, ...], before: Floats, after: Floats) -> None:
        blank = np.isnan(after[np.isin(before, codes)])
        self._blanked[name], self._spared[name] = int(blank.sum()), int((~blank).sum())
