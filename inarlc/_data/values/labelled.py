"""Times that are written as labels, such as "wave 3", "6 months" or "2020Q1"."""

import re

import numpy as np
import pandas as pd

from inarlc._data.base.names import like_time, unit_of
from inarlc._data.values import numerals
from inarlc._data.values.dates import DAYS, MONTH_NUMBERS, school_years, written_as_dates
from inarlc._phrases import plain

_NUMBERED = re.compile(r"(\D*?)((?:(?<!\S)-)?\d+(?:[.,]\d+)?)(?:st|nd|rd|th)?(\D*)")
_PERIOD = re.compile(r"(\d{4})[-_ ]?(q[1-4]|m0?[1-9]|m1[0-2])|(q[1-4])[-_ ]?(\d{4})")
_ARM = re.compile(r"_arm_\d+[a-z]?$| \(arm \d+[a-z]?: .*\)$")  # REDCap adds it to each event
_ENTRY = re.compile(r"(base(line)?|bl|enroll?ment|entry|intake|randomi[sz]ation)([ _]visit)?")


def label_times(names: list[str], *, convert: bool = False) -> list[float] | None:
    """Times from labels that differ only by a number, or that name months or quarters.

    Labels in several units, and "baseline" among bare numbers, have times only with `convert`, for
    the user to confirm.
    """
    if not names:
        return []
    lower = [_ARM.sub("", name.lower()) for name in names]
    if all(name in MONTH_NUMBERS for name in lower):
        times = [float(MONTH_NUMBERS[name]) for name in lower]
        # With a break in the run, the study may have crossed a new year.
        if max(times) - min(times) + 1 != len(set(times)):
            return None
        # So it did if the months first appear as July to December and then January to June.
        steps = np.diff(pd.unique(np.array(times))).tolist()
        return None if sorted(steps) == [-11] + [1] * 10 else times
    if years := school_years(names):
        return years
    periods = [(p[1] or p[4], p[2] or p[3]) for name in lower if (p := _PERIOD.fullmatch(name))]
    if len(periods) == len(lower):  # each at its start
        return [
            int(year) + (int(part[1:]) - 1) / (4 if "q" in part else 12) for year, part in periods
        ]
    return _numbered(lower, convert)


def _numbered(labels: list[str], convert: bool) -> list[float] | None:
    """Labels with a number each, and the same words but for a unit. One may be the start, at 0."""
    start = next(filter(_ENTRY.fullmatch, labels), None)
    later = [label for label in labels if label != start]
    digits, units, wordings = [], [], set()
    for label in later:
        if not (found := _NUMBERED.fullmatch(label)):
            return None
        # A hyphen stays, since among T-2, T-1 and T0 it may be a minus.
        words = re.findall(r"[^\W_]+|-", f"{found[1]} {found[3]}")
        digits.append(found[2])
        word = next(filter(unit_of, words), "")
        units.append(unit_of(word) or "")
        wordings.add("".join("_" if one == word else one for one in words))
    if len({wording.removesuffix("s") for wording in wordings}) != 1:
        return None
    times = numbers = numerals.Numbers(pd.Index(digits)).values.tolist()
    if np.isnan(numbers).any():
        return None
    # Bare numbers that start far from 0 are ages or years, and their baseline is not at 0.
    if wordings == {""} and not (convert and start and min(numbers) <= 2 * np.ptp(numbers)):
        return None
    if len(set(units)) > 1:  # such as 6 weeks, 6 months and 1 year, which take the commonest
        if not (convert and set(units) <= set(DAYS)):
            return None
        unit = max(DAYS, key=lambda unit: (units.count(unit), unit == "months"))
        times = [
            round(n * DAYS[own] / DAYS[unit], 2) for n, own in zip(numbers, units, strict=True)
        ]
    if len(set(times)) < len(set(zip(numbers, units, strict=True))):
        return None
    known = dict(zip(later, times, strict=True))
    return None if start and min(times) <= 0 else [known.get(label, 0.0) for label in labels]


def looks_like_times(column: pd.Series) -> bool:
    """Whether the values say that they are times: dates, or labels such as "week 3" but not P3."""
    if column.dtype.kind in "iufbMm":
        return column.dtype.kind in "Mm"
    texts = numerals.texts_in(column)[:50]
    labels = texts.str.lower()
    worded = sum(
        bool(like_time(s) or _ENTRY.fullmatch(s) or _PERIOD.fullmatch(s) or s in MONTH_NUMBERS)
        for s in labels
    )
    return written_as_dates(texts) or 2 * worded > len(labels)


def times_of_labels(column: pd.Series, most: int) -> dict[str, float]:
    """A short list of waves, each with its time, for the user to correct. Empty for dates.

    Labels that say nothing of their order are numbered as they first appear.
    """
    if column.dtype.kind in "Mmb" or column.nunique() > most:
        return {}
    if column.dtype.kind in "iuf":
        return {plain(value): float(value) for value in np.unique(column.dropna())}
    if written_as_dates(texts := numerals.distinct_texts(column)[1]):
        return {}
    labels = list(texts)
    times = label_times(labels, convert=True) or range(1, len(labels) + 1)
    return dict(sorted(zip(labels, map(float, times), strict=True), key=lambda pair: pair[1]))
