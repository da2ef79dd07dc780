"""Finding series of columns, one a wave, from names such as Offense8 or y_2004."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from inarlc._data.dates import MONTHS, YEAR, run_together

_DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\d\d?[-/.]{YEAR}|\d\d?/\d\d?/\d\d"
    rf"|\d{{4}}[-/](?:{YEAR}|\d\d)|\d{{4}}[- ]?[qQ][1-4]|[qQ][1-4][- ]{YEAR}"
)
_NUMBER = re.compile(r"(?:(?<![^_ ])-)?\d+(?:\.\d+)?")
_NAMED = "(?<![a-z])(?:" + "|".join(f"{m[:3]}(?:{m[3:]})?" for m in MONTHS) + ")(?![a-z])"
MONTH = re.compile(_NAMED, re.IGNORECASE)
_MONTH_OF_YEAR = re.compile(
    rf"{_NAMED}[-_ .]?(?:{YEAR}|\d\d)(?!\d)|{YEAR}(?:[-_ .]?{_NAMED}|[_ .m]\d\d?(?!\d))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Series:
    """Columns whose names differ only by the wave, in order of time."""

    stem: str
    columns: tuple[str, ...]
    times: tuple[float | str, ...]

    def matching(self, times: Iterable[float | str]) -> list[str | None]:
        """This series' column at each of `times`, or None where it has none."""
        at = dict(zip(self.times, self.columns, strict=True))
        return [at.get(time) for time in times]


def _readings(name: str) -> Iterator[tuple[tuple[str, str, str], str]]:
    """Each way to split a name into the text around a wave and the wave itself."""
    if date := _DATE.search(name):
        yield (name[: date.start()], name[date.end() :], "date"), date[0]
        return
    for kind, pattern in (("month", MONTH), ("number", _NUMBER), ("month of year", _MONTH_OF_YEAR)):
        for found in pattern.finditer(name):
            yield (name[: found.start()], name[found.end() :], kind), found[0]


def find_series(names: Iterable[object]) -> list[Series]:
    """Every series of two or more columns. A column joins the longest series it could."""
    groups: dict[tuple[str, ...], list[tuple[str, str, str]]] = defaultdict(list)
    order = {name: place for place, name in enumerate(names) if isinstance(name, str)}
    for name in order:
        for (before, after, kind), wave in _readings(name):
            stem = "_".join(filter(None, (part.strip(" _.-") for part in (before, after))))
            groups[before.lower().strip(" _.-"), after.lower(), kind].append((name, wave, stem))
    found: list[Series] = []
    taken: set[str] = set()
    for key, members in sorted(groups.items(), key=lambda group: -len(group[1])):
        members = [member for member in members if member[0] not in taken]
        times = _times([wave for _, wave, _ in members], key[2])
        if len(set(times)) == len(members) > 1:
            pairs = list(zip(times, (name for name, _, _ in members), strict=True))
            if key[2] != "date":  # as text, these may not sort by time
                pairs.sort()
            found.append(
                Series(members[0][2], tuple(p[1] for p in pairs), tuple(p[0] for p in pairs))
            )
            taken.update(found[-1].columns)
    return sorted(found, key=lambda series: min(map(order.__getitem__, series.columns)))


def _times(waves: list[str], kind: str) -> list[Any]:
    """The waves' times; none if they are not a series after all."""
    if kind == "date" or len(waves) < 2:
        return waves
    if kind == "month":  # in the file's order, running on past December
        months = list(map(_month, waves))
        return list(accumulate(((b - a) % 12 for a, b in pairwise(months)), initial=months[0]))
    if kind == "month of year":
        # Only a steady run of months rules out 2020_01 as a question, or Jan-20 as a day.
        months = list(map(_months_since_year_0, waves))
        steps = {b - a for a, b in pairwise(sorted(months))}
        steady = len(steps) == 1 and steps <= {1, 2, 3, 4, 6}
        return [f"{month // 12}-{month % 12 + 1:02}" for month in months if steady]
    times = [float(wave) if "." in wave else int(wave) for wave in waves]
    if (dates := run_together(times)) is not None:
        return list(dates.strftime("%Y-%m-%d" if times[0] > 1e7 else "%Y-%m"))
    return _with_century(times) if all(len(wave) == 2 for wave in waves) else times


def _month(name: str) -> int:
    return [month[:3] for month in MONTHS].index(name[:3].lower()) + 1


def _months_since_year_0(wave: str) -> int:
    year, *month = map(int, re.findall(r"\d+", wave))
    if year < 100:
        year += 2000 if year < 70 else 1900
    if named := MONTH.search(wave):
        month = [_month(named[0])]
    return 12 * year + month[0] - 1


def _with_century(times: list[Any]) -> list[Any]:
    """y96, y98, y00 are years, but day00, day07, day90 are not."""
    gap, last = max((b - a, a) for a, b in pairwise(sorted(times)))
    if gap <= 50 or not 0 <= min(times) < 10:
        return times
    years = [time + (2000 if time <= last else 1900) for time in times]
    close = all(b - a <= 5 for a, b in pairwise(sorted(years)))
    return years if close or years == sorted(years) else times
