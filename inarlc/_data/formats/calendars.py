"""The dates and durations that statistical packages store as numbers with a display format."""

import re

import numpy as np
import pyarrow as pa

from inarlc._phrases import counted
from inarlc._types import Floats

DAY = 86_400.0
_SAS_DATES = (
    "DATE|DAY|DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYMON|MONYY|YYQR?|JULIAN|JULDAY|WEEKDAT[EX]|WEEK[UVW]"
    "|WORDDAT[EX]|MONNAME|DOWNAME|MONTH|QTRR?|YEAR|WEEKDAY|[BE]8601DA|IS8601DA|NLDATE[A-Z]*"
    "|EURDF(DD|DE|MY|WDX|WKX)"
)
_SAS_MOMENTS = "DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|([BE]|IS)8601D[TNZX]|NLDATM[A-Z]*|EURDFDT"
# A format's pattern, its day 0 (None for a duration), and its unit: seconds, or a name.
Rule = tuple[str, str | None, float | str]
_STATA: tuple[Rule, ...] = (
    ("%-?t?d.*", "1960-01-01", DAY),
    ("%-?tc.*", "1960-01-01", 0.001),
    ("%-?tC.*", "1960-01-01", "leap milliseconds"),
    ("%-?tw.*", "1960-01-01", "weeks"),
    ("%-?tm.*", "1960-01-01", "months"),
    ("%-?tq.*", "1960-01-01", "quarters"),
    ("%-?th.*", "1960-01-01", "halves"),
)
_SPSS: tuple[Rule, ...] = (
    (r"([AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS)[\d.]*", "1582-10-14", 1.0),
    (r"[DM]?TIME[\d.]*", None, 1.0),
)
_SAS: tuple[Rule, ...] = (
    (rf"(?i)({_SAS_MOMENTS})[\d.]*", "1960-01-01", 1.0),
    (rf"(?i)({_SAS_DATES})[BCDNPS]?[\d.]*", "1960-01-01", DAY),
    (r"(?i)(TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|([BE]|IS)8601TM)[\d.]*", None, 1.0),
)
_RULES = {"dta": _STATA, "sav": _SPSS, "por": _SPSS, "sas7bdat": _SAS, "xpt": _SAS}
_MONTHS = {"months": 1, "quarters": 3, "halves": 6}
# The months that began just after a leap second.
_LEAPS = np.array(
    sorted(
        [f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999)]
        + [f"{year}-01" for year in (2006, 2009, 2017)]
        + [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997)]
        + ["2012-07", "2015-07"]
    ),
    "M8[s]",
)
_FIRST, _LAST = np.array(["0001-01-01", "9999-12-31"], "M8[s]").astype(float)


def formatted(name: str, column: pa.Array, kind: str, format: str, notes: list[str]) -> pa.Array:
    """The column as dates or durations, if its format says that it holds them."""
    for pattern, origin, unit in _RULES[kind]:
        if re.fullmatch(pattern, format):
            values = column.cast(pa.float64()).to_numpy(zero_copy_only=False)
            return moments(name, _seconds(values, unit), origin, notes)
    if re.match("%-?tb", format):
        notes.append(
            f"{name!r} counts the days of a business calendar, which Stata keeps in another file, "
            "so it stays a number. For dates, convert it with Stata's dofb()."
        )
    return column


def moments(name: str, seconds: Floats, origin: str | None, notes: list[str]) -> pa.Array:
    """Dates from the seconds since `origin`, or durations. Impossible ones are blank."""
    seconds = seconds + np.datetime64(origin or "1970-01-01", "s").astype(float)
    possible = (seconds >= _FIRST) & (seconds <= _LAST)
    if wrong := int((~possible & ~np.isnan(seconds)).sum()):
        notes.append(f"{counted(wrong, 'impossible date')} in {name!r} became blank.")
    ticks = np.rint(np.where(possible, seconds, 0) * 1000).astype(np.int64) * 1000
    return pa.array(ticks, pa.timestamp("us") if origin else pa.duration("us"), mask=~possible)


def _seconds(values: Floats, unit: float | str) -> Floats:
    """Since the format's day 0. The named units are Stata's, which start in 1960."""
    if not isinstance(unit, str):
        return values * unit
    start = np.datetime64("1960-01-01", "s")
    if unit == "leap milliseconds":
        leaps = (_LEAPS - start).astype(float) + np.arange(1, len(_LEAPS) + 1)
        return values / 1000 - np.searchsorted(leaps, values / 1000, "right")
    periods = np.floor(np.nan_to_num(values).clip(-1e7, 1e7)).astype(np.int64)
    # Stata's year has 52 weeks, the first of which starts on 1 January.
    months = periods // 52 * 12 if unit == "weeks" else periods * _MONTHS[unit]
    seconds = ((start.astype("M8[M]") + months).astype("M8[s]") - start).astype(float)
    days = periods % 52 * 7 if unit == "weeks" else 0
    return np.where(np.isnan(values), np.nan, seconds + days * DAY)
