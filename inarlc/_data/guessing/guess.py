"""Guessing a table's layout and the roles of its columns, or finding that the user must say.

There are two choices, and each follows the same rule. First, what tells the rows apart: an id and
a time, or a row for each person. Then, which column or series holds the counts.
"""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from inarlc._data.guessing.counts import as_count, choose, numbers_in, remark
from inarlc._data.guessing.keys import ROWS, Key
from inarlc._data.guessing.long import UNCLEAR_KEY, find_keys
from inarlc._data.guessing.rule import MARGIN, Candidate, ranked
from inarlc._data.guessing.series import find_series
from inarlc._data.guessing.waves import count_series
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
    ways = [] if table.empty else ranked(_ways(table, wide, id, time, count))
    if not ways:
        nothing = "No id, time and count were found, and no series of counts such as y1, y2, y3."
        return Guess([], "No series of counts such as y1, y2, y3 was found." if wide else nothing)

    best, *others = ways
    first, *rest = best.choice.choices
    if others and not best.beats(others[0]):
        both_long = not (first.wide or others[0].choice.choices[0].wide)
        best = best.doubted(UNCLEAR_KEY if both_long else _LONG_OR_WIDE)
    if not best.doubt or best.choice.doubt == _EVENTS:
        return best.choice
    rivals = [other.choice.choices[0] for other in others]
    return Guess([first, *rivals, *rest][:MAX_CHOICES], best.doubt)


def _ways(
    table: pd.DataFrame, wide: bool | None, id: Any, time: str | None, count: Any
) -> Iterator[Candidate[Guess]]:
    """Each way to tell the rows apart, with the guess at its counts."""
    found = [s.columns for s in find_series(table.columns) if s.columns[2:] and not s.nameless]
    in_series = dict.fromkeys(name for columns in found for name in columns)
    free = [name for name in table.columns if name not in in_series and name not in several(count)]
    keys = [] if wide else find_keys(table, free, several(id), time)[:_MOST_KEYS]
    for rows in keys:
        key = rows.choice
        if counts := [Candidate(count, 0)] if count else _count_columns(table, key, in_series):
            yield _way(rows, counts, (_long(key, time, own.choice) for own in counts))
    if wide is not False and (series := count_series(table, unnamed=all(k.doubt for k in keys))):
        given = {} if id is None else {"id": list(id) if isinstance(id, tuple) else id}
        offered = series[: MAX_CHOICES if series[0].doubt else 1]  # Each is slow to lay out.
        layouts = (propose(table, own.choice.columns, own.choice.times) | given for own in offered)
        level = keys[0].by_values if keys and not keys[0].doubt else 0
        each = one_row_each(table, id, list(in_series), series[0].choice, level)
        yield _way(each, series, map(Layout.stacked, layouts))


def _way(
    rows: Candidate[Any], counts: list[Candidate[Any]], layouts: Iterable[Layout]
) -> Candidate[Guess]:
    """A way that leaves a poor count is the less likely for it."""
    doubt = counts[0].doubt
    found = Guess(list(layouts)[:MAX_CHOICES], doubt, None if doubt else remark(counts))
    return Candidate(found, rows.by_values + counts[0].by_values / 2, rows.by_names, rows.doubt)


def _long(key: Key, time: str | None, count: str) -> Layout:
    time = time or (key.period if count == ROW_COUNT else key.time)
    return Layout({"id": key.id if key.id[1:] else key.id[0], "time": time, "count": count})


def _count_columns(table: pd.DataFrame, key: Key, items: Container[str]) -> list[Candidate[str]]:
    """The likely counts. Where rows may be events, their number leads any but a clear one."""
    part, who = table.iloc[key.rows[key.order]], key.who[key.order]
    taken = {*key.id, *time_parts(key.time, table.columns)}
    free = (name for name in table.columns if name not in taken)
    found = filter(None, (as_count(name, numbers_in(column_of(part, name)), who) for name in free))
    scored = (replace(own, by_values=own.by_values - 4 * (own.choice in items)) for own in found)
    counts = choose(scored, "Several columns could be the count.")
    best = counts[0] if counts else Candidate(ROW_COUNT, -12)
    clear = best.by_names > 0 and best.by_values > -MARGIN
    if key.is_irregular and key.period != ROW_ORDER and not clear:
        return [replace(best, choice=ROW_COUNT, doubt=_EVENTS), *counts]
    return counts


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
