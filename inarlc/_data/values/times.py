"""Times as numbers, from numbers, dates, durations or labels such as "wave 3"."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd

from inarlc._data.base.source import read_with
from inarlc._data.values import numerals
from inarlc._data.values.columns import as_numbers, stray_words
from inarlc._data.values.dates import DAYS, not_dates, parse_dates, written_as_dates
from inarlc._data.values.labelled import label_times
from inarlc._data.values.places import Places
from inarlc._errors import DataError
from inarlc._phrases import first_few, plain
from inarlc._types import Bools, Floats, Ints

FIRST_VISIT = "each person's first visit"


@dataclass(frozen=True)
class TimeScale:
    """How the time column became numbers, so that new data can be put on the same scale."""

    unit: str | None = None  # of dates and durations
    origin: str | None = None  # the date at time 0, or FIRST_VISIT
    month_ends: bool = False
    labels: tuple[tuple[str, float], ...] = ()

    def from_first_visit(self) -> "TimeScale":
        return TimeScale(self.unit, FIRST_VISIT)

    def suffix(self) -> str:
        """The unit, for an axis title."""
        words = " ".join(filter(None, (self.unit, self.origin and f"since {self.origin}")))
        return f" ({words})" if words else ""

    @property
    def year(self) -> float | None:
        """The length of a year, if the times were dates."""
        return DAYS["years"] / DAYS[self.unit] if self.unit and self.origin else None

    def time_of(self, value: object) -> float:
        """A number, a date or one of the labels, as a time."""
        if isinstance(value, Real):
            return float(value)
        text = str(value).strip()
        if (time := {k.lower(): t for k, t in self.labels}.get(text.lower())) is not None:
            return time
        if not np.isnan(time := numerals.parse(pd.Index([text]))[0]):
            return float(time)
        try:
            dates = parse_dates(pd.Index([text]))
        except DataError:
            raise DataError(
                f"{text!r} could have the day or the month first. Write it as in 2020-01-31."
            ) from None
        if dates is None or self.origin in (None, FIRST_VISIT):
            raise DataError(f"{text!r} is not a time here. The times are {self}: give a number.")
        return float(self.of_dates(dates)[0])

    def of_dates(self, dates: pd.DatetimeIndex) -> Floats:
        """The time from the origin to each date."""
        origin = pd.DatetimeIndex([self.origin])
        if self.unit in ("months", "years"):
            months = _months(dates, self.month_ends) - _months(origin, self.month_ends)[0]
            return np.round(months / 12 if self.unit == "years" else months, 9)
        return np.round(_days(dates - origin[0]) / DAYS[str(self.unit)], 9)

    def __str__(self) -> str:
        if self.labels:
            pairs = [f"{label} = {plain(time)}" for label, time in self.labels]
            return "labels, read as " + ", ".join(pairs[:6]) + (", ..." if pairs[6:] else "")
        return self.suffix().strip(" ()") or "the column's own numbers"


@dataclass(frozen=True, eq=False)
class Times:
    """A time column as numbers."""

    values: Floats  # (table rows,) NaN without a time
    scale: TimeScale = field(default_factory=TimeScale)
    ticks: dict[float, str] | None = None  # names for the axis


def read_times(
    column: pd.Series,
    used: Bools,
    places: Places,
    unit: str | None = None,
    like: TimeScale | None = None,
) -> Times:
    """Only `used` rows decide the scale, so that rows without a count change nothing."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        codes, dates = pd.factorize(column)
        return _from_dates(codes, pd.DatetimeIndex(dates).tz_localize(None), used, unit, like)
    if column.dtype.kind == "m":
        unit = (like and like.unit) or unit or "days"
        return Times(as_numbers(column) / DAYS[unit], TimeScale(unit))
    if column.dtype.kind in "iufb" or not stray_words(column[used]):
        if like and like.origin:
            raise DataError(f"{column.name!r} held dates when the model was fitted. Give dates.")
        return Times(as_numbers(column) + 0.0)  # adding 0 turns -0 into 0

    codes, texts = numerals.distinct_texts(column)
    names = numerals.texts_in(column[used])
    at = np.append(names.get_indexer(texts), -1)[codes]  # each row's place among those
    day_first = read_with(places.frame, "day_first")
    dates = parse_dates(names, day_first, f"in {places.called(column.name)}")
    if dates is not None:
        return _from_dates(at, dates, used, unit, like)
    known = dict(like.labels) if like else {}
    times = [known[name] for name in names] if {*names} <= {*known} else label_times(list(names))
    if times is None and column.dtype == "category" and column.cat.ordered:
        order = column.cat.categories.astype("str").str.strip(numerals.SPACES)
        times = (order.get_indexer(names) + 1.0).tolist()
    if times is None:
        raise _unordered(column, used, places)
    labels = tuple(sorted(zip(names, times, strict=True), key=lambda pair: pair[::-1]))
    ticks = {time: name for name, time in labels}
    return Times(numerals.spread(np.array(times), at), TimeScale(labels=labels), ticks)


def _unordered(column: pd.Series, used: Bools, places: Places) -> DataError:
    """The refusal of texts that are no times: for a few strays, or else for all of them."""
    name, labels = str(column.name), list(numerals.texts_in(column))
    likely = dict(zip(labels, label_times(labels, convert=True) or (), strict=False))
    # A wide file's labels are the names of its columns, which cannot be recoded.
    cures = places.recode_cure(likely, name) if places.waves == 1 else ()
    if not cures and (strays := _strays(column[used])):
        return DataError(
            f"{places.has(strays, name)}, unlike its other times. Correct these, give each its "
            "time, or treat them as missing.",
            cures=places.missing_cure(strays, name),
        )
    if len(labels) <= 24 and places.waves == 1 and not any(map(str.isdigit, "".join(labels))):
        numbered = {label: place for place, label in enumerate(labels, 1)}
        cures = places.recode_cure(numbered, name, "Number them in that order")
    return DataError(
        f"The times in {places.called(name)} cannot be put in order: {first_few(labels, 12)}. "
        "Times are numbers, dates, or labels that differ only by a number, such as 'wave 3'. "
        "Choose another column, or give each label its time.",
        cures=cures,
    )


def _strays(column: pd.Series) -> list[str]:
    """The few texts without which the rest would be numbers, dates or labels in order."""
    texts = numerals.texts_in(column)
    if len(words := stray_words(column)) < len(texts) / 2:
        return words
    if written_as_dates(texts):
        return not_dates(texts)
    rows = column.astype("str").str.strip(numerals.SPACES).value_counts()[texts].to_numpy()
    rare = (rows < rows.max() / 2) & ~texts.str.contains(r"\d")  # a label in many rows is a wave
    return list(texts[rare]) if label_times(list(texts[~rare]), convert=True) else []


def events_scale(column: pd.Series, used: Bools, places: Places, unit: str | None) -> TimeScale:
    """A scale on which each calendar period starts at a whole number, if the times are dates."""
    times = read_times(column, used, places, "days")
    if times.scale.origin is None:
        return times.scale
    first = pd.Timestamp(times.scale.origin)
    days = pd.unique(times.values[used & ~np.isnan(times.values)])
    if (dates := first + pd.to_timedelta(np.sort(days), "D")).is_month_start.all():
        unit = unit or _unit_of_dates(dates)
    unit = unit or ("years" if days.max() > 1100 else "months" if days.max() > 90 else "weeks")
    return TimeScale(unit, _written(first.to_period(unit[0].upper()).start_time))


def own_unit(column: pd.Series, used: Bools, places: Places) -> str:
    """The unit that suits the time from each person's first date to their next."""
    days, everybody = read_times(column, used, places, "days").values, places.everybody
    since = days - everybody.on_rows(everybody.earliest(days, days, used))
    second = everybody.earliest(since, since, used & (since > 0))
    step = 0 if np.isnan(second).all() else np.nanmedian(second)
    if 7 <= step < 360 and not (since[used & ~np.isnan(since)] % 7).any():
        return "weeks"
    return _unit_of_step(step)


def _unit_of_step(days: float) -> str:
    return "years" if days >= 360 else "months" if days >= 28 else "weeks" if days >= 7 else "days"


def _from_dates(
    codes: Ints, dates: pd.DatetimeIndex, used: Bools, unit: str | None, like: TimeScale | None
) -> Times:
    needed = dates[pd.unique(codes[used & (codes >= 0)])].unique().sort_values()
    if needed.empty:
        return Times(np.full(len(codes), np.nan))
    if like and not like.origin:
        raise DataError("The times are dates, but the model was fitted to other times. Use those.")
    month_ends = bool(needed.is_month_end.all())
    scale = like or TimeScale(unit or _unit_of_dates(needed), _written(needed[0]), month_ends)
    ticks = None
    if len(needed) <= 12:
        ticks = dict(zip(scale.of_dates(needed).tolist(), map(_written, needed), strict=True))
    return Times(numerals.spread(scale.of_dates(dates), codes), scale, ticks)


def _unit_of_dates(dates: pd.DatetimeIndex) -> str:
    """That of the usual step between these sorted dates, unless they are many and span years."""
    days = _days(dates - dates[0])
    step = np.median(np.diff(days)) if len(days) > 1 else 0
    if days[-1] > 5 * 365 > step * 200:
        return "years"
    return "months" if days[-1] > 365 and step < 7 else _unit_of_step(step)


def _days(lengths: pd.TimedeltaIndex) -> Floats:
    return np.asarray(lengths.total_seconds()) / 86400


def _written(date: pd.Timestamp) -> str:
    return str(date).removesuffix(" 00:00:00")


def _months(dates: pd.DatetimeIndex, month_ends: bool) -> Floats:
    """Calendar months, so that the same day of each month is a whole number apart."""
    day = np.asarray(dates.day) + _days(dates - dates.normalize())
    part = day / np.asarray(dates.days_in_month) if month_ends else (day - 1) / 31
    return np.asarray(dates.year * 12 + dates.month, float) + part
