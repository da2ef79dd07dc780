"""Finding series of columns, one a wave, from names such as Offense8 or y_2004."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from inarlc._data.dates import MONTHS

_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?|\d{4}[- ]?[qQ][1-4]")
_NUMBER = re.compile(r"(?:(?<![^_ ])-)?\d+(?:\.\d+)?")
_MONTH = re.compile(
    r"(?<![a-z])(" + "|".join(f"{m[:3]}(?:{m[3:]})?" for m in MONTHS) + r")(?![a-z])", re.IGNORECASE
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
    for kind, pattern in (("month", _MONTH), ("number", _NUMBER)):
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
            pairs = sorted(zip(times, (name for name, _, _ in members), strict=True))
            found.append(
                Series(members[0][2], tuple(p[1] for p in pairs), tuple(p[0] for p in pairs))
            )
            taken.update(found[-1].columns)
    return sorted(found, key=lambda series: min(map(order.__getitem__, series.columns)))


def _times(waves: list[str], kind: str) -> list[Any]:
    if kind == "date":
        return waves
    if kind == "month":  # in the file's order, running on past December
        months = [[m[:3] for m in MONTHS].index(wave[:3].lower()) + 1 for wave in waves]
        times: list[float] = list(months[:1])
        for a, b in pairwise(months):
            times.append(times[-1] + (b - a) % 12)
        return times
    times = [float(wave) if "." in wave else int(wave) for wave in waves]
    gaps = [(b - a, a) for a, b in pairwise(sorted(times))]
    if gaps and all(len(wave) == 2 for wave in waves) and max(gaps)[0] > 50 and min(times) < 10:
        return [time + (2000 if time <= max(gaps)[1] else 1900) for time in times]  # y98, y00
    return times
