"""Dates written as text. The order of day and month is never guessed."""

import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.numerals import matches

MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_CLOCK = r"(([ T:]|, )\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?( ?(Z|UTC|[+-]\d\d:?\d\d))?)?$"
_MONTH = "(?i:" + "|".join(f"{name[:3]}({name[3:]})?" for name in MONTHS) + r"|sept)\.?"
_DATE_NAME = r"(?<![A-Za-z])(?i:date|datum|fecha)(?![a-z])|Date(?![a-z])"
_YEAR_FIRST = r"^\d{4}[-/.]\d{1,2}[-/.]\d{1,2}" + _CLOCK
_YEAR_MONTH = r"^\d{4}-(0[1-9]|1[0-2])$"
_YEAR_LAST = r"^\d{1,2}[-/.]\d{1,2}[-/.](\d{4}|\d\d)" + _CLOCK
_NAMED = (
    rf"^(\d{{1,2}}(st|nd|rd|th)?[- ]?{_MONTH}[- ,]*(\d{{4}}|\d\d)"
    rf"|{_MONTH}[- ](\d{{1,2}}(st|nd|rd|th)?,? )?\d{{4}})" + _CLOCK
)
_DATE = "|".join((_YEAR_FIRST, _YEAR_MONTH, _YEAR_LAST, _NAMED))


class AmbiguousDates(Exception):
    """Every date reads both with the day first and with the month first."""


def parse_dates(texts: pa.Array, day_first: bool | None = None) -> pd.DatetimeIndex | None:
    """The dates in `texts`, which hold no blanks, or None unless every one is a date."""
    if not len(texts) or not matches(texts[:1], _DATE)[0] or not matches(texts, _DATE).all():
        return None
    year_last = matches(texts, _YEAR_LAST)
    if year_last.any():
        parts = pc.extract_regex(texts.filter(year_last), r"^(?P<a>\d+)\D(?P<b>\d+)")
        a, b = (parts.field(name).cast(pa.int64()).to_numpy() for name in "ab")
        if day_first is None:
            if max(a.max(), b.max()) <= 12 and (a != b).any():
                raise AmbiguousDates
            day_first = bool(a.max() > 12)
        if (b if day_first else a).max() > 12:
            return None
        if day_first:  # put the month first, as pandas expects
            texts = pc.replace_substring_regex(texts, r"^(\d\d?)[-/.](\d\d?)[-/.]", r"\2/\1/")
    # Keep the local clock, so that summer time does not move a date.
    texts = pc.replace_substring_regex(texts, r"(:\d\d(\.\d+)?) ?(Z|UTC|[+-]\d\d:?\d\d)$", r"\1")
    written = [re.sub(r"(?<=[a-zA-Z]\d{4}):", " ", text) for text in texts.to_pylist()]
    for style in ("ISO8601", "mixed"):
        try:
            return pd.to_datetime(written, format=style, utc=True).tz_localize(None)
        except (ValueError, OverflowError):
            continue
    return None


def not_dates(texts: pa.Array) -> list[str]:
    """The texts that spoil a column of dates; none if it is not mostly dates."""
    shaped = matches(texts, _DATE)
    if shaped.mean() <= 0.5:
        return []
    dates = pd.to_datetime(texts.to_pylist(), format="mixed", errors="coerce", utc=True)
    return list(texts.filter(~shaped | dates.isna()).to_pylist())


def dates_as_numbers(name: str, column: pd.Series) -> tuple[pd.Series, str] | None:
    """Dates saved as 20200115, 202001 or Excel's 43845 in a column named like one, and how."""
    if column.dtype.kind not in "if" or not re.search(
        rf"{_DATE_NAME}|^(?i:month|period|time)$", name
    ):
        return None
    codes, values = pd.factorize(column)
    if not len(values) or (values % 1 != 0).any():
        return None
    low, high = values.min(), values.max()
    if 1900_00_00 < low <= high < 2100_00_00 or 1900_00 < low <= high < 2100_00:
        style, how = ("%Y%m%d", "year, month and day") if low > 1e7 else ("%Y%m", "year and month")
        dates = pd.to_datetime(values.astype(int).astype(str), format=style, errors="coerce")
    elif 25_569 <= low <= high < 60_000 and re.search(_DATE_NAME, name):  # 1970 to 2064
        dates, how = pd.to_datetime(values, unit="D", origin="1899-12-30"), "Excel's dates"
    else:
        return None
    if dates.isna().any():
        return None
    return pd.Series(dates.take(codes, allow_fill=True, fill_value=pd.NaT)), how
