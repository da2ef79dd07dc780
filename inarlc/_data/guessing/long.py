"""The evidence for each id and time of a long table."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from inarlc._data.base import names
from inarlc._data.guessing.keys import (
    ROWS,
    FirstPeople,
    Id,
    Key,
    keys_of,
    likely_columns,
    likely_ids,
    people_of,
    surprise,
)
from inarlc._data.guessing.rule import NAME, Candidate, ranked, total
from inarlc._data.values.labelled import looks_like_times, times_of_labels
from inarlc._data.values.periods import part_numbers, periods_in, time_column
from inarlc._spec.reading import AND, ROW_ORDER

UNCLEAR_KEY = "More than one choice of id and time could be right."
_CHANCE = 8  # the points that a table of people who were seen once may reach


class Hint(Enum):
    """What a column is by the user's word, by its name, or by how its values are written."""

    PERSON = auto()
    GROUP = auto()
    TIME = auto()
    AGE = auto()  # as often a trait as a time
    AMOUNT = auto()  # a count, an exposure or a weight
    WORDS = auto()  # more of them than waves have labels


Hints = dict[str, Hint | None]


def find_keys(
    table: pd.DataFrame, columns: Sequence[str], id: Id = (), time: str | None = None
) -> list[Candidate[Key]]:
    """The keys among `columns`, best first. An `id` or a `time` that is given is kept to."""
    tried = {*likely_columns(columns), *id, time}
    columns = [name for name in table.columns if name in tried]
    periods = [] if time else periods_in(table[columns].iloc[:ROWS])
    times = [time] if time else [*columns, *periods, ROW_ORDER]
    known = {
        c: time_column(table, c) for c in (*columns, *id, *times) if c in table or c != ROW_ORDER
    }
    ids = [id] if id else likely_ids({name: known[name] for name in columns if name != time})
    hints = {name: _hint(name, column) for name, column in known.items()}
    for name, column in known.items():  # so that labels sort by time
        if any(period.endswith(AND + name) for period in periods):
            known[name] = pd.Series(part_numbers(column))
        elif hints[name] is Hint.TIME and column.dtype.kind == "O":
            known[name] = column.map(labels) if (labels := times_of_labels(column, 200)) else column
    hints |= dict.fromkeys(id, Hint.PERSON) | {time or ROW_ORDER: Hint.TIME}

    found = []
    for people in people_of(known, ids):
        own = _id_points(people, len(table))
        for key in keys_of(people, times):
            if hints[key.time] is Hint.TIME or key.repeats < len(key.wave) / 10:
                found.append(_weighed(key, own + _time_points(key), hints, bool(id), bool(time)))
    if not found:
        return []
    best, *rivals = _rivals(ranked(found))
    # A month of the year or a day of the week tells rows apart too, but puts them out of order.
    clocks = (c for c, column in known.items() if _is_clock(c, column))
    astray = not time and any(map(best.choice.turns_back, clocks))
    return [best.doubted(UNCLEAR_KEY if astray else None), *rivals]


def _rivals(keys: list[Candidate[Key]]) -> list[Candidate[Key]]:
    """The best key, and those that it does not settle.

    A wave, its date and an age are all true times. The best named of them is taken, and of those
    the one with the fewest values.
    """
    best = keys[0].choice
    settled = [key.choice for key in keys if key.choice is best or best.settles(key.choice)]
    as_true = {key.time: key for key in settled if key.id == best.id and key.apart >= best.apart}
    named = [as_true[c] for c in best.people.columns if c in as_true and names.like_time(c)]
    plainest = max(named, key=lambda k: (names.like_time(k.time), -k.wave.max()), default=best)
    return [replace(keys[0], choice=plainest), *(k for k in keys if k.choice not in settled)]


def _is_clock(name: str, column: pd.Series) -> bool:
    """Whether it is a date or a year. Of "birth_year + months_seen", the names say too little."""
    if AND in name:
        return all(names.like_time(part) == 2 for part in name.split(AND))
    return column.dtype.kind == "M" or names.like_year(name)


def _hint(name: str, column: pd.Series) -> Hint | None:
    if names.like_part(name):
        return Hint.PERSON if names.like_person((name,)) else Hint.GROUP
    if names.like_age(name):
        return Hint.AGE
    if names.like_time(name) or looks_like_times(column.iloc[:ROWS]):
        return Hint.TIME
    if names.like_count(name) or names.like_exposure(name) or names.like_weight(name):
        return Hint.AMOUNT
    return Hint.WORDS if column.dtype.kind == "O" and column.iloc[:ROWS].nunique() > 12 else None


def _id_points(people: FirstPeople, n_rows: int) -> float:
    id, columns = people.id, people.columns
    evidence = {
        "people outnumber their rows": np.clip(np.log2(n_rows / people.each**2), -5, 2),
        "most have only one row": -6 * (people.each < 1.5),
        "each one's rows are together": 4 * (np.diff(people.rows)[people.again] == 1).mean(),
        "they have fixed traits": 2 * any(columns[c].max() > 0 for c in people.traits - {*id}),
        "the id is the first column": next(iter(columns)) in id,
    }
    return total(evidence)


def _time_points(key: Key) -> float:
    if key.time == ROW_ORDER:
        return 1  # any rows can be numbered, so a column must do clearly better
    people, places = key.people, list(key.people.columns)
    who, wave = people.who[key.order], key.wave[key.order]
    rises = np.diff(key.wave)[people.again] > 0
    down_the_table = np.diff(key.wave[np.argsort(people.rows)])
    numbers_rows = (down_the_table >= 0).all() and (down_the_table > 0).mean() > 0.5
    in_order = rises.sum() > max(3, 0.9 * len(rises)) and not numbers_rows
    odd = [key.steps(people.columns[c]) != 0 for c in places if names.like_sex(c)]
    odd += [key.steps(people.columns[c]) < 0 for c in places if names.like_age(c)]
    evidence = {
        "somebody has a time twice": -min(2 + 20 * key.repeats / len(who), 5) * (key.repeats > 0),
        "by chance, many more would": min(surprise(who, wave, people.copies), 5),
        "most people have most times": 2 * len(who) > (who[-1] + 1) * (wave.max() + 1),
        "their rows are in order of time": 3 * in_order,
        "the id comes before the time": places.index(key.id[-1]) < places.index(key.time),
        "people change sex or grow younger": -11 * any(o.sum() > 0.15 * len(o) for o in odd),
    }
    return total(evidence)


def _weighed(
    key: Key, points: float, hints: Hints, told_id: bool, told_time: bool
) -> Candidate[Key]:
    """The key with the points for its names too, and any doubt."""
    id, time = {hints[name] for name in key.id}, hints[key.time]
    person = id - {Hint.GROUP} == {Hint.PERSON}
    by_names = {
        "the id is named like a person's": NAME * person,
        "or like a group's": -2 * (Hint.GROUP in id and not person),
        "or like something else": -7 * bool(id & {Hint.TIME, Hint.AGE, Hint.AMOUNT}),
        "it takes several columns": -(1 if person else NAME) * (len(key.id) - 1),
        "the time is named like one": 5 * (time is Hint.TIME and key.time != ROW_ORDER),
        "or is like something else": -NAME * (time not in (Hint.TIME, Hint.AGE, None)),
    }
    found = Candidate(key, points, total(by_names))
    if key.time == ROW_ORDER and not told_time:
        return found.doubted("No column tells a person's rows apart.")
    # Unnamed, an id's second column could be a kind of event, and a group's waves its members.
    other_sense = key.id[1:] or Hint.TIME in id or (Hint.GROUP in id and time is not Hint.TIME)
    clear = found.points >= _CHANCE and (person or not other_sense)
    return found if clear or (told_id and told_time) else found.doubted(UNCLEAR_KEY)
