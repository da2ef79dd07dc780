"""Finding series of columns, one a wave, from names such as Offense8 or y_2004."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

from inarlc._data.base.names import UNIT, like_start, like_time, unit_of, words_of
from inarlc._data.values.dates import (
    GROUPED_YEAR,
    MONTH_NUMBERS,
    MONTHS,
    YEAR,
    run_together,
    with_century,
)
from inarlc._data.values.labelled import label_times

WRAPS = "The numbers in the names start again partway, as the months of a fiscal year do."
_DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\d\d?[-/.]{YEAR}|\d\d?/\d\d?/\d\d"
    rf"|\d{{4}}[-/](?:{YEAR}|\d\d)|\d{{4}}[-_ ]?[qQ][1-4]|[qQ][1-4][-_ ]{YEAR}"
)
_NUMBER = re.compile(
    rf"(?<![^_ ]){GROUPED_YEAR}(?!\d)|(?:(?<![^_ ])-)?\d+(?:,\d{{3}}(?!\d)|[.,]\d+)?"
)
_SPAN = re.compile(
    rf"\d+[ _]?(?:(?:{UNIT})s?|[dwmy])(?![a-z])|(?<![a-z])(?:(?:{UNIT})s?|[dwm])[ _]?\d+",
    re.IGNORECASE,
)
_LETTER = re.compile(r"^[A-Za-z](?=[_. ][^\W\d_])|(?<=\w[_. ])[A-Za-z]$")
_NAMELESS = ("V", "v", "X", "var", "VAR", "col", "column")
_NAMED = "(?<![a-z])(?:" + "|".join(f"{m[:3]}(?:{m[3:]})?" for m in MONTHS) + ")(?![a-z])"
_MONTH = re.compile(_NAMED, re.IGNORECASE)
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
    kind: str = "number"  # how the names give the wave; see `_readings`. Empty if they do not
    crossed: bool = False  # its columns are in other series too, as H1Q1 is

    @classmethod
    def numbered(cls, columns: Sequence[str]) -> "Series":
        """These columns as waves 1, 2 and so on."""
        return cls("", tuple(columns), tuple(range(1, len(columns) + 1)), "")

    @property
    def later(self) -> "Series":
        """Without its first wave."""
        return replace(self, columns=self.columns[1:], times=self.times[1:])

    @property
    def after_0(self) -> bool:
        """Whether its times count from a start, at which there could be another wave."""
        first = self.times[0]
        return not isinstance(first, str) and 0 < first < 100 and self.kind != "month"

    @property
    def nameless(self) -> bool:
        """Whether the numbers in the names are no times, as in V1, R0000100, Q27 or item3."""
        numbers, words = [t for t in self.times if not isinstance(t, str)], words_of(self.stem)
        step = max((b - a for a, b in pairwise(numbers)), default=0)
        if all(map(_is_year, numbers)) and step <= 25:
            return False
        if self.stem in _NAMELESS:  # but R's X0, X6 are times
            return self._numbered_from(1, 2) or numbers[0] > 100
        is_item = words in (["item"], ["question"]) or (words == ["q"] and step > 1)  # no quarter
        is_large = numbers[-1] > 9999 or (numbers[0] > 100 and not like_time(self.stem))
        return is_item or is_large or bool(re.search(r"\D0\d{3}$", self.columns[0]))  # ple0055

    @property
    def timed(self) -> bool:
        """Whether the names say that these are times. Items, too, are numbered from 1."""
        named = any(map(like_time, [self.stem, *words_of(self.stem)]))
        any_two = len(self.times) < 3 and not all(map(_is_year, self.times))
        return named or not (self._numbered_from(0, 1, 2) or any_two)

    def _numbered_from(self, *starts: int) -> bool:
        return any(self.times == tuple(range(n, n + len(self.times))) for n in starts)

    def __str__(self) -> str:
        """What is counted, such as "falls" for falls_week1, or else the first and last columns."""
        words = [word for word in words_of(self.stem) if not like_time(word)]
        return " ".join(words) or f"{self.columns[0]} to {self.columns[-1]}"

    def times_of(self, columns: Iterable[str]) -> list[float | str]:
        """The time of each of these, which are among its columns."""
        return [self.times[self.columns.index(name)] for name in columns]

    def matching(self, times: Iterable[float | str]) -> list[str | None]:
        """This series' column at each of `times`, or None where it has none."""
        at = dict(zip(self.times, self.columns, strict=True))
        return [at.get(time) for time in times]


def _is_year(time: float | str) -> bool:
    """Or a date, which is text."""
    return isinstance(time, str) or 1800 < time < 2200


def _readings(name: str) -> Iterator[tuple[tuple[str, str, str], str]]:
    """Each way to split a name into the text around a wave and the wave itself."""
    if date := _DATE.search(name):
        yield (name[: date.start()], name[date.end() :], "date"), date[0]
        return
    kinds = {"month": _MONTH, "number": _NUMBER, "month of year": _MONTH_OF_YEAR, "letter": _LETTER}
    kinds["mixed units"] = _SPAN
    for kind, pattern in kinds.items():
        for found in pattern.finditer(name):
            yield (name[: found.start()], name[found.end() :], kind), found[0]


def find_series(names: Iterable[object]) -> list[Series]:
    """Every series of two or more columns. Where names hold two numbers, series cross."""
    groups: dict[tuple[str, ...], list[tuple[str, str, str]]] = defaultdict(list)
    order = {name: place for place, name in enumerate(names) if isinstance(name, str)}
    for name in order:
        for (before, after, kind), wave in _readings(name):
            stem = "_".join(filter(None, (part.strip(" _.-") for part in (before, after))))
            around = (_singular(before), _singular(after))
            groups[*around, kind].append((name, wave, stem))
    found: list[Series] = []
    within: dict[str, list[set[str]]] = defaultdict(list)  # the series that each column is in
    for key, members in sorted(groups.items(), key=lambda group: -len(group[1])):
        columns = [name for name, _, _ in members]
        times = _times([wave for _, wave, _ in members], key[2])
        if len(set(times)) != len(members) or len(members) < 2:
            continue
        if any(longer.issuperset(columns) for longer in within[columns[0]]):
            continue
        pairs = list(zip(times, columns, strict=True))
        if key[2] != "date":  # as text, these may not sort by time
            pairs.sort()
        times_in_order, in_order = zip(*pairs, strict=True)
        found.append(Series(members[-1][2], in_order, times_in_order, key[2]))
        whole = set(columns)
        for name in columns:
            within[name].append(whole)
    found = [replace(s, crossed=any(within[name][1:] for name in s.columns)) for s in found]
    starts = [name for name in order if not within[name] and any(map(like_start, words_of(name)))]
    found = [_from_baseline(series, starts) for series in found]
    return sorted(found, key=lambda series: min(map(order.__getitem__, series.columns)))


def _singular(text: str) -> str:
    """So that "1 month" and "3 months" are of one series."""
    return re.sub(rf"({UNIT})s\b", r"\1", text.lower().strip(" _.-"))


def _from_baseline(series: Series, starts: list[str]) -> Series:
    """The series with its baseline column at time 0, if its times are counted from there."""
    if not series.after_0 or series.nameless or series.kind == "letter":
        return series
    step = max(float(b) - float(a) for a, b in pairwise(series.times))
    if float(series.times[0]) > (2 * step if step > 1 else 1):
        return series
    own = set(words_of(series.stem))
    units = {w for w in own if like_time(w) or unit_of(w) or w in ("fu", "at", "in", "after")}
    units = set() if own == {"y"} else units  # alone, y is the count and not a year
    for name in starts:
        if own - units <= {word for word in words_of(name) if not like_start(word)} <= own:
            return replace(series, columns=(name, *series.columns), times=(0, *series.times))
    return series


def _times(waves: list[str], kind: str) -> list[Any]:
    """The waves' times; none if they are not a series after all."""
    if kind == "date" or len(waves) < 2:
        return waves
    if kind == "letter":
        places = [ord(wave.lower()) - ord("a") + 1 for wave in waves]
        return places if sorted(places) == list(range(1, len(places) + 1)) else []
    if kind == "mixed units":  # such as 6 weeks, 6 months and 1 year, but not days1, days2, weeks1
        numbers, units = ({re.sub(rest, "", wave) for wave in waves} for rest in (r"\D", r"[\d _]"))
        mixed = len({unit_of(unit.lower()) for unit in units}) > 1 and 2 * len(numbers) > len(waves)
        spans = (mixed and label_times(waves, convert=True)) or []
        return spans if spans == sorted(spans) else []
    if kind == "month":  # in the file's order, running on past December
        months = list(map(_month, waves))
        return list(accumulate(((b - a) % 12 for a, b in pairwise(months)), initial=months[0]))
    if kind == "month of year":
        # Only a steady run of months rules out 2020_01 as a question, or Jan-20 as a day.
        months = list(map(_months_since_year_0, waves))
        steps = {b - a for a, b in pairwise(sorted(months))}
        steady = len(steps) == 1 and steps <= {1, 2, 3, 4, 6}
        return [f"{month // 12}-{month % 12 + 1:02}" for month in months if steady]
    if all(re.fullmatch(GROUPED_YEAR, wave) for wave in waves):
        return [int(wave[0] + wave[2:]) for wave in waves]
    waves = [re.sub(r",(?=\d{3}$)|['\s]", "", wave).replace(",", ".") for wave in waves]
    times = [float(wave) if "." in wave else int(wave) for wave in waves]
    if (dates := run_together(times)) is not None:
        return list(dates.strftime("%Y-%m-%d" if times[0] > 1e7 else "%Y-%m"))
    return with_century(times) if all(len(wave) == 2 for wave in waves) else times


def _month(name: str) -> int:
    return MONTH_NUMBERS[name[:3].lower()]


def _months_since_year_0(wave: str) -> int:
    year, *month = map(int, re.findall(r"\d+", wave))
    if year < 100:
        year += 2000 if year < 70 else 1900
    if named := _MONTH.search(wave):
        month = [_month(named[0])]
    return 12 * year + month[0] - 1


def running_on(times: Sequence[Any]) -> list[float] | None:
    """10, 11, 12, 13, 14 for 10, 11, 12, 1, 2. None unless the numbers start again in that way."""
    if len(times) < 3 or any(isinstance(time, str) for time in times) or min(times) not in (0, 1):
        return None
    turn = times.index(min(times))
    if not turn or [*times[turn:], *times[:turn]] != sorted(times):
        return None
    if turn in (1, len(times) - 1) and (min(times), max(times)) not in ((1, 4), (1, 12)):
        return None  # One wave is out of its place, and they are no quarters or months.
    return [*times[:turn], *(time + max(times) + (min(times) == 0) for time in times[turn:])]
