"""Guessing a table's layout and the roles of its columns, or finding that the user must say.

There are two choices, and each follows the same rule. First, what tells the rows apart: an id and
a time, or a row for each person. Then, which column or series holds the counts.
"""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from inarlc._data.base.names import like_time
from inarlc._data.guessing.counts import NO_COUNT, as_count, choose, numbers_in, remark
from inarlc._data.guessing.keys import ROWS, Key
from inarlc._data.guessing.long import UNCLEAR_KEY, find_keys
from inarlc._data.guessing.rule import MARGIN, Candidate, ranked
from inarlc._data.guessing.series import find_series
from inarlc._data.guessing.waves import count_series, unnamed_series
from inarlc._data.guessing.wide import one_row_each, propose
from inarlc._data.values.columns import column_of
from inarlc._phrases import listed, span
from inarlc._spec import several
from inarlc._spec.reading import ROW_COUNT, ROW_ORDER, time_parts

MAX_CHOICES = 8
_MOST_KEYS = 4  # whose counts are looked for
_EVENTS = "Each row may be an event, to be counted by person and period."
_LONG_OR_WIDE = "The table could have one row for each person, or one for each person and time."


@dataclass(frozen=True)
class Layout:
    """One way to read a table: `to_long`'s arguments if it is wide, and the long table's roles."""

    roles: dict[str, Any]
    wide: dict[str, Any] | None = None

    @classmethod
    def stacked(cls, wide: dict[str, Any]) -> "Layout":
        id = tuple(wide["id"]) if isinstance(wide["id"], list) else wide["id"] or "id"
        return cls({"id": id, "time": "time", "count": "count"}, wide)

    def __str__(self) -> str:
        id, time, count = (listed(several(self.roles[role])) for role in ("id", "time", "count"))
        if count == ROW_COUNT:
            return f"rows counted as events by {time}, for each {id}"
        if self.wide is None:
            return f"{count} over {time}, for each {id}"
        counts, times = span(self.wide["counts"]), span(self.wide["times"])
        return f"{counts} at times {times}, for each {id if self.wide['id'] else 'row'}"


@dataclass(frozen=True)
class Guess:
    """The likely layouts, best first. Without a `doubt`, the first is clearly right."""

    choices: list[Layout]
    doubt: str | None = None
    remark: str | None = None  # to be shown with a guess that is taken


@dataclass(frozen=True)
class _Way:
    """A key with its count columns or, without a key, a wide table's series. The best is first."""

    key: Key | None
    counts: list[Candidate[Any]]

    @classmethod
    def of(cls, rows: Candidate[Key | None], counts: list[Candidate[Any]]) -> Candidate["_Way"]:
        """A way that leaves a poor count is the less likely for it."""
        points = rows.by_values + counts[0].by_values / 2
        return Candidate(cls(rows.choice, counts), points, rows.by_names, rows.doubt)

    def layout(self, table: pd.DataFrame, id: Any, place: int) -> Layout:
        count = self.counts[place].choice
        if key := self.key:
            id = key.id if key.id[1:] else key.id[0]
            return Layout({"id": id, "time": key.time, "count": count})
        given = {} if id is None else {"id": list(id) if isinstance(id, tuple) else id}
        return Layout.stacked(propose(table, count.columns, count.times) | given)


def guess(
    table: pd.DataFrame,
    *,
    wide: bool | None = None,
    id: Any = None,
    time: str | None = None,
    count: Any = None,
) -> Guess:
    """How to read a table, keeping to whatever is given."""
    wide = False if time or count else wide
    table = _filled_down(table)
    ways = [] if table.empty else _ways(table, wide, id, time, count)
    if not ways:
        nothing = "No id, time and count were found, and no series of counts such as y1, y2, y3."
        return Guess([], "No series of counts such as y1, y2, y3 was found." if wide else nothing)

    best, way = ways[0], ways[0].choice
    if ways[1:] and not best.beats(ways[1]):
        best = best.doubted(UNCLEAR_KEY if way.key and ways[1].choice.key else _LONG_OR_WIDE)
    if not count and (periods := _periods_of_events(table, way, time)):
        others = [way.layout(table, id, place) for place in range(len(way.counts))]
        events = [Layout({**others[0].roles, "time": t, "count": ROW_COUNT}) for t in periods]
        others = [layout for layout in others if layout not in events]
        return Guess([*events, *others][:MAX_CHOICES], _EVENTS)
    if not (doubt := best.doubt or way.counts[0].doubt):
        return Guess([way.layout(table, id, 0)], None, remark(way.counts))
    # If only the count is in doubt, all the room is for counts.
    offered = [(other.choice, 0) for other in (ways if best.doubt else ways[:1])]
    offered += [(way, place) for place in range(1, len(way.counts))]
    return Guess([own.layout(table, id, place) for own, place in offered[:MAX_CHOICES]], doubt)


def _ways(
    table: pd.DataFrame, wide: bool | None, id: Any, time: str | None, count: Any
) -> list[Candidate[_Way]]:
    found = [s.columns for s in find_series(table.columns) if s.columns[2:] and not s.nameless]
    in_series = dict.fromkeys(name for columns in found for name in columns)
    free = [name for name in table.columns if name not in in_series and name not in several(count)]
    keys = [] if wide else find_keys(table, free, several(id), time)[:_MOST_KEYS]
    ways: list[tuple[Candidate[Key | None], list[Candidate[Any]]]] = [
        (key, [Candidate(count, 0)] if count else _count_columns(table, key.choice, in_series))
        for key in keys
    ]
    if wide is not False:
        series = count_series(table)
        if not series and all(key.doubt for key in keys):
            series = unnamed_series(table)
        if series:
            level = keys[0].by_values if keys and not keys[0].doubt else 0
            ways.append((one_row_each(table, id, list(in_series), series[0].choice, level), series))
    return ranked(_Way.of(rows, counts) for rows, counts in ways if counts)


def _count_columns(table: pd.DataFrame, key: Key, items: Container[str]) -> list[Candidate[str]]:
    part, who = table.iloc[key.rows[key.order]], key.who[key.order]
    taken = {*key.id, *time_parts(key.time, table.columns)}
    free = (name for name in table.columns if name not in taken)
    found = filter(None, (as_count(name, numbers_in(column_of(part, name)), who) for name in free))
    counts = (replace(own, by_values=own.by_values - 4 * (own.choice in items)) for own in found)
    rows = [Candidate(ROW_COUNT, -12, 0, NO_COUNT)] if key.is_irregular else []
    return choose(counts, "Several columns could be the count.") or rows


def _periods_of_events(table: pd.DataFrame, way: _Way, time: str | None) -> list[str]:
    """If each row may be an event, the times to count them by: the coarsest first."""
    key, count = way.key, way.counts[0]
    if key is None or not key.is_irregular or (count.by_names > 0 and count.by_values > -MARGIN):
        return []
    named = [n for n in key.columns if n in table and like_time(n) == 2]
    named = [name for name in named if name not in (key.time, *key.traits)]
    if key.time != ROW_ORDER:
        named = [*[name for name in named if not key.turns_back(name)][:2], key.time]
    return [time] if time else named[:3]


def _filled_down(table: pd.DataFrame) -> pd.DataFrame:
    """With an id that heads each person's rows written on all of them. A fit asks about that."""
    table = table.copy(deep=False)
    for place in range(min(3, table.shape[1]) if len(table) else 0):
        column = table.iloc[:, place]
        given = column.iloc[:ROWS].notna()
        if given.iloc[0] and given.mean() <= 0.6 and column.iloc[:ROWS][given].is_unique:
            table.isetitem(place, column.ffill())
            break
    return table
