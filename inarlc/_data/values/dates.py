"""Dates written as text. The order of day and month is never guessed."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inarlc._errors import Cure, DataError
from inarlc._phrases import first_few
from inarlc._types import Floats

MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
MONTH_NUMBERS = {key: n for n, name in enumerate(MONTHS, 1) for key in (name, name[:3])}
DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
YEAR = r"(?:1[89]|2[01])\d\d"
GROUPED_YEAR = r"(?:1[,.' \xa0]9|2[,.' \xa0]0)\d\d"  # as a spreadsheet's number format may show it
YEAR_MONTH = rf"{YEAR}-(0[1-9]|1[0-2])$"
# pandas takes almost anything for a date, so these say which texts it is given.
_YEAR_FIRST = rf"^({YEAR})[-/.](\d\d?)[-/.](\d\d?)"
_YEAR_LAST = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)"
_MONTH = f"(?i:{'|'.join(MONTH_NUMBERS)}|sept)"
_NAMED = rf"\d\d?\D{{0,3}}{_MONTH}\W*(\d{{4}}|\d\d)|{_MONTH}\W.{{0,7}}\d{{4}}"
_DATE = rf"({YEAR_MONTH}|({_YEAR_FIRST}|{_YEAR_LAST}|{_NAMED})($|\D{{1,2}}\d\d?:\d\d))"


def parse_dates(
    texts: pd.Index, day_first: bool | None = None, where: str = "given"
) -> pd.DatetimeIndex | None:
    """The dates in `texts`, which hold no blanks, or None unless every one is a date.

    Those that read both ways follow `day_first`, the order in which they were typed. Without it
    they are asked about, as the dates `where`, such as "in 'date'".
    """
    if texts.empty or not texts.str.match(_DATE).all() or school_years(list(texts)):
        return None
    (a, b, c), (_, month, day) = _parts(texts, _YEAR_LAST), _parts(texts, _YEAR_FIRST)
    if (a > 12).any() and (b > 12).any():
        return None
    if day_first is None and _year_may_lead(a, b, c):
        raise DataError(
            f"The dates {where} ({first_few(texts, 3)}) could have the year first, since their "
            "last part varies most. If so, write them as in 2020-01-31.",
            cures=(
                Cure("The day comes first", "day_first", True),
                *[Cure("The month comes first", "day_first", False)] * bool(a.max() <= 12),
            ),
        )
    shown = True if (a > 12).any() else False if (b > 12).any() else None
    if shown is None and day_first is None and (abs(a - b) > 0).any():
        raise DataError(
            f"The dates {where} ({first_few(texts, 3)}) could have the day or the month first. "
            "Say which.",
            cures=(
                Cure("The day comes first", "day_first", True),
                Cure("The month comes first", "day_first", False),
            ),
        )
    if shown is not None and not (day > 12).any() and (differ := abs(month - day) > 0).any():
        if day_first is None:
            raise DataError(
                f"The dates {where} ({first_few(texts[differ], 3)}) may have their day and month "
                "swapped. None has a day above 12, and the column's other dates are text with the "
                f"{'day' if shown else 'month'} first. Excel does this to a file typed in another "
                "country's order. Say whether it did.",
                cures=(
                    Cure("Swap them back", "day_first", shown),
                    Cure("They are right as they are", "day_first", not shown),
                ),
            )
        if day_first == shown:  # Excel made date cells of those that it could read the other way.
            texts = texts.str.replace(_YEAR_FIRST, r"\1-\3-\2", regex=True)
    if day_first if shown is None else shown:  # pandas's dayfirst would turn 2020-01-02 too
        texts = texts.str.replace(_YEAR_LAST, r"\2/\1/\3", regex=True)
    return None if (dates := _dates(texts)).hasnans else dates


def _year_may_lead(a: Floats, b: Floats, c: Floats) -> bool:
    """Whether dates with these parts, such as 20-01-16, would span far less time if so."""
    possible = 0 < c.min() <= c.max() <= 31 and b.max() <= 12
    return bool(possible and np.ptp(b) and np.ptp(c) > 2 * np.ptp(a) + 10)


def _parts(texts: pd.Index, pattern: str) -> Floats:
    """(3, texts): the pattern's groups, NaN where it does not match."""
    return np.asarray(texts.str.extract(pattern).astype(float)).T


def _dates(texts: pd.Index) -> pd.DatetimeIndex:
    # Keep the local clock, so that summer time does not move a date.
    texts = texts.str.replace(r"(:\d\d(\.\d+)?) ?(Z|UTC|[+-]\d\d:?\d\d)$", r"\1", regex=True)
    texts = texts.str.replace(r"([a-zA-Z]\d{4}):", r"\1 ", regex=True)  # SAS's 01JAN2020:10:30
    return pd.to_datetime(texts, format="mixed", errors="coerce", utc=True).tz_localize(None)


def written_as_dates(texts: pd.Index) -> bool:
    return bool(2 * texts.str.match(_DATE).sum() > len(texts))


def not_dates(texts: pd.Index) -> list[str]:
    """The texts that spoil a column of dates, as do those in the rarer order of day and month."""
    a, b, _ = _parts(texts, _YEAR_LAST)
    rarer = min(a > 12, b > 12, key=np.sum)
    return list(texts[~texts.str.match(_DATE) | _dates(texts).isna() | rarer])


def school_years(labels: list[str]) -> list[float] | None:
    """The first years of labels such as 2004-05 and 2005/2006, if every one spans two years."""
    years = []
    for label in labels:
        found = re.fullmatch(rf"({YEAR})[-–/](\d\d|{YEAR})", label)
        if not found or (int(found[2]) - int(found[1])) % 100 != 1:
            return None
        years.append(float(found[1]))
    return years if len(years) > 1 else None


def other_orders(numbers: Floats) -> Iterator[tuple[str, pd.DatetimeIndex]]:
    """The dates that numbers such as 15012020 or 200115 could be, with the order of their parts."""
    if (numbers % 1).any() or not 1e5 <= numbers.max() < 1e8 or numbers.min() < 1e4:
        return
    long = numbers.max() >= 1e6
    texts = pd.Index(numbers.astype(int).astype(str)).str.zfill(8 if long else 6)
    parts = {"day": "%d", "month": "%m", "year": "%Y" if long else "%y"}
    for order in ("day month year", "month day year", "year month day"):
        dates = pd.to_datetime(
            texts, format="".join(map(parts.__getitem__, order.split())), errors="coerce"
        )
        if (abs(dates.year - 2000) < 100).all():
            yield order.replace(" ", ", "), dates


def run_together(values: ArrayLike) -> pd.DatetimeIndex | None:
    """The dates that numbers such as 20200115 or 202001 stand for, if all of them are dates."""
    numbers = np.asarray(values, float)
    for style, scale in (("%Y%m%d", 1e4), ("%Y%m", 1e2)):
        if ((numbers > 1900 * scale) & (numbers < 2100 * scale) & (numbers % 1 == 0)).all():
            dates = pd.to_datetime(numbers.astype(int).astype(str), format=style, errors="coerce")
            return None if dates.hasnans else dates
    return None


def with_century(times: list[Any]) -> list[Any]:
    """y96, y98, y00 are years, but day00, day07, day90 are not."""
    gap, last = max((b - a, a) for a, b in pairwise(sorted(times)))
    if gap <= 50 or not 0 <= min(times) < 10:
        return times
    years = [time + (2000 if time <= last else 1900) for time in times]
    close = all(b - a <= 5 for a, b in pairwise(sorted(years)))
    return years if close or years == sorted(years) else times
