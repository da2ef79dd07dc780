"""Dates written as text. The order of day and month is never guessed."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from inarlc._data.values.numerals import matches
from inarlc._errors import Cure, DataError
from inarlc._phrases import first_few
from inarlc._types import Floats

MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
MONTH_NUMBERS = {key: n for n, name in enumerate(MONTHS, 1) for key in (name, name[:3])}
DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_DATE_NAME = r"(?<![A-Za-z])(?i:date|datum|fecha)(?![a-z])|Date(?![a-z])"
YEAR = r"(?:1[89]|2[01])\d\d"
GROUPED_YEAR = r"(?:1[,.' \xa0]9|2[,.' \xa0]0)\d\d"  # as a spreadsheet's number format may show it
YEAR_MONTH = rf"^{YEAR}-(0[1-9]|1[0-2])$"
# pandas takes almost anything for a date, so these say which texts it is given.
_YEAR_FIRST = rf"^(?P<year>{YEAR})[-/.](?P<a>\d\d?)[-/.](?P<b>\d\d?)"
_YEAR_LAST = r"^(?P<c>\d\d?)[-/.](?P<d>\d\d?)[-/.](?P<end>\d{4}|\d\d)"
_MONTH = f"(?i:{'|'.join(MONTH_NUMBERS)}|sept)"
_NAMED = rf"^(\d\d?\D{{0,3}}{_MONTH}\W*(\d{{4}}|\d\d)|{_MONTH}\W.{{0,7}}\d{{4}})"
_DATE = rf"{YEAR_MONTH}|({_YEAR_FIRST}|{_YEAR_LAST}|{_NAMED})($|\D{{1,2}}\d\d?:\d\d)"


class AmbiguousDates(Exception):
    """These dates read both with the day first and with the month first."""

    def __init__(self, examples: pa.Array, typed_day_first: bool | None = None) -> None:
        self.examples, self.typed_day_first = examples[:4].to_pylist(), typed_day_first

    def question(self, where: str) -> DataError:
        """The refusal, with its answers. `where` names the column, as in "in 'date'"."""
        dates, order = f"The dates {where} ({first_few(self.examples, 3)})", self.typed_day_first
        if order is None:
            return DataError(
                f"{dates} could have the day or the month first. Say which.",
                cures=(
                    Cure("The day comes first", "day_first", True),
                    Cure("The month comes first", "day_first", False),
                ),
            )
        return DataError(
            f"{dates} may have their day and month swapped. None has a day above 12, and the "
            f"column's other dates are text with the {'day' if order else 'month'} first. Excel "
            "does this to a file typed in another country's order. Say whether it did.",
            cures=(
                Cure("Swap them back", "day_first", order),
                Cure("They are right as they are", "day_first", not order),
            ),
        )


def parse_dates(texts: pa.Array, day_first: bool | None = None) -> pd.DatetimeIndex | None:
    """The dates in `texts`, which hold no blanks, or None unless every one is a date.

    `day_first` is the order in which those that read both ways were typed.
    """
    if not len(texts) or not matches(texts[:1], _DATE)[0] or not matches(texts, _DATE).all():
        return None
    if matches(texts, YEAR_MONTH).all() and school_years(texts.to_pylist()):
        return None
    a, b, _ = _numbers(texts, _YEAR_LAST)
    if (a > 12).any() and (b > 12).any():
        return None
    shown = True if (a > 12).any() else False if (b > 12).any() else None
    _, month, day = _numbers(texts, _YEAR_FIRST)
    if shown is None and day_first is None and (abs(a - b) > 0).any():
        raise AmbiguousDates(texts)
    if shown is not None and not (day > 12).any() and (differ := abs(month - day) > 0).any():
        if day_first is None:
            raise AmbiguousDates(texts.filter(differ), shown)
        if day_first == shown:  # Excel made date cells of those that it could read the other way.
            texts = pc.replace_substring_regex(texts, _YEAR_FIRST, r"\1-\3-\2")
    if day_first if shown is None else shown:  # pandas's dayfirst would turn 2020-01-02 too
        texts = pc.replace_substring_regex(texts, _YEAR_LAST, r"\2/\1/\3")
    dates = _dates(texts)
    return None if dates.isna().any() else dates


def _numbers(texts: pa.Array, pattern: str) -> Floats:
    """(3, texts): the pattern's groups, NaN where it does not match."""
    groups = pc.extract_regex(texts, pattern).flatten()
    return np.array([group.cast(pa.float64()).to_numpy(zero_copy_only=False) for group in groups])


def _dates(texts: pa.Array) -> pd.DatetimeIndex:
    # Keep the local clock, so that summer time does not move a date.
    texts = pc.replace_substring_regex(texts, r"(:\d\d(\.\d+)?) ?(Z|UTC|[+-]\d\d:?\d\d)$", r"\1")
    texts = pc.replace_substring_regex(texts, r"([a-zA-Z]\d{4}):", r"\1 ")  # SAS's 01JAN2020:10:30
    dates = pd.to_datetime(texts.to_pylist(), format="mixed", errors="coerce", utc=True)
    return dates.tz_localize(None)


def written_as_dates(texts: pa.Array) -> bool:
    return bool(len(texts)) and matches(texts, _DATE).mean() > 0.5


def school_years(labels: list[str]) -> list[float] | None:
    """The first years of labels such as 2004-05 and 2005/2006, if every one spans two years."""
    years = []
    for label in labels:
        found = re.fullmatch(rf"({YEAR})[-–/](\d\d|{YEAR})", label)
        if not found or (int(found[2]) - int(found[1])) % 100 != 1:
            return None
        years.append(float(found[1]))
    return years if len(years) > 1 else None


def run_together(values: ArrayLike) -> pd.DatetimeIndex | None:
    """The dates that numbers such as 20200115 or 202001 stand for, if all of them are dates."""
    numbers = np.asarray(values, float)
    for style, scale in (("%Y%m%d", 1e4), ("%Y%m", 1e2)):
        if ((numbers > 1900 * scale) & (numbers < 2100 * scale) & (numbers % 1 == 0)).all():
            dates = pd.to_datetime(numbers.astype(int).astype(str), format=style, errors="coerce")
            return None if dates.isna().any() else dates
    return None


def not_dates(texts: pa.Array) -> list[str]:
    """The texts that spoil a column of dates, as do those in the rarer order of day and month."""
    if not written_as_dates(texts):
        return []
    a, b, _ = _numbers(texts, _YEAR_LAST)
    rarer = min(a > 12, b > 12, key=np.sum)
    return list(texts.filter(~matches(texts, _DATE) | _dates(texts).isna() | rarer).to_pylist())


def dates_as_numbers(name: str, column: pd.Series) -> tuple[pd.Series, str] | None:
    """Dates saved as 20200115, 202001 or Excel's 43845 in a column named like one, and how."""
    if column.dtype.kind not in "if" or not re.search(
        rf"{_DATE_NAME}|^(?i:(year_?)?month|period|time|ym|yyyymm(dd)?)$", name
    ):
        return None
    codes, values = pd.factorize(column)
    if not len(values):
        return None
    if (dates := run_together(values)) is not None:
        how = "year, month and day" if values[0] > 1e7 else "year and month"
    elif re.search(_DATE_NAME, name) and values.isin(range(25_569, 60_000)).all():  # 1970 to 2064
        dates, how = pd.to_datetime(values, unit="D", origin="1899-12-30"), "Excel's dates"
    else:
        return None
    return pd.Series(dates.take(codes, allow_fill=True, fill_value=pd.NaT)), how
