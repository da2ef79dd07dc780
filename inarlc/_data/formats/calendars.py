"""The dates and durations that statistical packages store as numbers with a display format."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from inarlc._phrases import counted
from inarlc._types import Floats

STATA_DATES = r"%(t[cdwmqh]|d).*"  # which pandas converts
_SAS_DAYS = (
    "DATE|DAY|DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYMON|MONYY|YYQR?|JULIAN|JULDAY|WEEKDAT[EX]|WEEK[UVW]"
    "|WORDDAT[EX]|MONNAME|DOWNAME|MONTH|QTRR?|YEAR|WEEKDAY|[BE]8601DA|IS8601DA|NLDATE[A-Z]*"
    "|EURDF(DD|DE|MY|WDX|WKX)"
)
# Formats, less their widths: the unit, and day 0 or None for a duration.
SPSS = {"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS": ("s", "1582-10-14"), "[DM]?TIME": ("s", None)}
SAS = {
    "DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|([BE]|IS)8601D[TNZX]|NLDATM[A-Z]*|EURDFDT": ("s", "1960"),
    f"({_SAS_DAYS})[BCDNPS]?": ("D", "1960"),
    "TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|([BE]|IS)8601TM": ("s", None),
}


def unit_of(
    format: str, package: dict[str, tuple[str, str | None]]
) -> tuple[str, str | None] | None:
    """The unit and day 0 of a package's format, or None if it shows a plain number."""
    return next((package[p] for p in package if re.fullmatch(rf"(?i)({p})[\d.]*", format)), None)


def moments(
    name: str, numbers: Floats, unit: str, origin: str | None, notes: list[str]
) -> pa.Array:
    """The dates that many units after `origin`, or durations. Impossible ones are blank."""
    seconds = numbers * pd.Timedelta(1, unit).total_seconds()
    start = np.datetime64(origin or "1970", "us")
    first, last = (np.array(["0001-01-01", "9999-12-31"], "M8[us]") - start) / np.timedelta64(
        1, "s"
    )
    possible = (seconds >= first) & (seconds <= last)
    if wrong := int((~possible & ~np.isnan(seconds)).sum()):
        notes.append(f"{counted(wrong, 'impossible date')} in {name!r} became blank.")
    lengths = np.rint(np.where(possible, seconds, 0) * 1000).astype("m8[ms]").astype("m8[us]")
    return pa.array(start + lengths if origin else lengths, mask=~possible)
