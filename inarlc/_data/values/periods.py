"""A time that is kept in two columns: a year, and its quarter, month or week."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from inarlc._data.base.names import like_time, unit_of, words_of
from inarlc._data.values.columns import as_numbers, column_of, values_in
from inarlc._data.values.dates import MONTH_NUMBERS
from inarlc._data.values.places import Places
from inarlc._errors import DataError
from inarlc._spec.reading import AND, time_parts
from inarlc._types import Floats

_IN_A_YEAR = {"quarters": 4, "months": 12, "weeks": 53}
_LABELS = MONTH_NUMBERS | {f"q{n}": n for n in range(1, 5)}


def time_column(frame: pd.DataFrame, name: str, places: Places | None = None) -> pd.Series:
    """The column of that name or, for "year + quarter", each period's first day.

    Years of a study, such as 1 and 2, and fiscal years have no dates, and give years with their
    fractions. An impossible year or part is blank or, given the `places` to point to, refused.
    """
    if len(parts := time_parts(name, frame.columns)) != 2:
        return column_of(frame, name)
    first, second = year_and_part(parts)
    if not (most := _IN_A_YEAR.get(_unit(second))):
        raise DataError(
            f"The time {name!r} must be a year and a column that is named as its quarter, "
            "month or week. Rename that column, or choose another."
        )
    part = _whole(column_of(frame, second), range(1, most + 1), places)
    calendar = (as_numbers(years := column_of(frame, first)) > 1700).mean() > 0.5
    year = _whole(years, range(1700, 2201) if calendar else range(100), places)
    start = places.answers.year_starts if places else 1
    if not calendar or start > 1:
        steps = np.where(part < start, most, 0) + part - start
        return pd.Series(
            year + steps / (most if start > 1 else min(most, 52)), frame.index, name=name
        )
    months = 12 * (year - 1970) + (0 if most == 53 else (part - 1) * 12 // most)
    dates = pd.Series(months.astype("datetime64[M]").astype("datetime64[s]"), frame.index)
    if most == 53:  # week 1 starts on the Monday on or before 4 January
        dates += pd.to_timedelta(3 - (dates.dt.day_of_week + 3) % 7 + 7 * (part - 1), "D")
    return dates.rename(name)


def year_and_part(names: list[str]) -> list[str]:
    return sorted(names, key=lambda name: _unit(name) in _IN_A_YEAR)


def named_periods(columns: Iterable[str]) -> list[str]:
    """The pairs of columns, such as "year + quarter", that are named as a time."""
    units = {name: _unit(name) for name in columns if isinstance(name, str) and AND not in name}
    years = [name for name, unit in units.items() if unit == "years"][:4]
    parts = [name for name, unit in units.items() if unit in _IN_A_YEAR][:4]
    return [f"{year}{AND}{part}" for part in parts for year in years]


def periods_in(table: pd.DataFrame) -> list[str]:
    """Of those pairs, the ones that hold a time."""
    named = named_periods(filter(like_time, table.columns))
    return [name for name in named if time_column(table, name).notna().mean() > 0.9]


def _unit(name: object) -> str:
    """The unit that a column is named by. A numbered one, such as q1, has none."""
    words = [] if re.search(r"\d", str(name)) else words_of(name)
    return next(filter(None, map(unit_of, words)), "")


def part_numbers(column: pd.Series) -> Floats:
    """The column as floats, with 3 for "Q3" and for "March"."""
    values = as_numbers(column)
    if column.dtype.kind in "iufbmM":
        return values
    labelled = column.astype("str").str.strip().str.lower().map(_LABELS)
    return np.where(np.isnan(values), labelled.to_numpy(float, na_value=np.nan), values)


def _whole(column: pd.Series, allowed: range, places: Places | None) -> Floats:
    values, name = part_numbers(column), str(column.name)
    possible = np.isin(values, allowed)
    if places and (odd := values_in(column[~possible])):
        raise DataError(
            f"{places.has(odd, name)}, but as a part of the time it must be from {allowed[0]} to "
            f"{allowed[-1]}. Correct these, or treat them as missing.",
            cures=places.missing_cure(odd, name),
        )
    return np.where(possible, values, np.nan)
