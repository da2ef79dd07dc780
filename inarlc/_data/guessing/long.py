"""The evidence for each id and time of a long table."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import combinations

import numpy as np
import pandas as pd

from inarlc._data.base import names
from inarlc._data.guessing import keys
from inarlc._data.guessing.keys import ROWS, Id, Key
from inarlc._data.guessing.rule import NAME, Candidate, ranked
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
    tried = {*keys.likely_columns(columns), *id, time}
    columns = [name for name in table.columns if name in tried]
    periods = [] if time else periods_in(table[columns].iloc[:ROWS])
    times = [time] if time else [*columns, *periods, ROW_ORDER]
    known = {
        c: time_column(table, c) for c in (*columns, *id, *times) if c in table or c != ROW_ORDER
    }
    ids = [id] if id else keys.likely_ids({name: known[name] for name in columns if name != time})
    if not ids:
        return []
    rows = keys.whole_people(known, [name for one in ids if id or not one[1:] for name in one])
    hints, ranks = {name: _hint(name, column) for name, column in known.items()}, {}
    for name, column in ((name, column.iloc[rows]) for name, column in known.items()):
        if any(period.endswith(AND + name) for period in periods):  # so that labels sort by time
            column = pd.Series(part_numbers(column))
        elif hints[name] is Hint.TIME and column.dtype.kind == "O":
            column = column.map(labels) if (labels := times_of_labels(column, 200)) else column
        ranks[name] = pd.factorize(column, sort=True)[0]
    hints |= dict.fromkeys(id, Hint.PERSON) | {time or ROW_ORDER: Hint.TIME}
    new = np.unique(keys.groups(*ranks.values()), return_index=True)[1]  # without copied rows
    ranks = {name: own[new] for name, own in ranks.items()}

    found = []
    for one in ids:
        people = keys.groups(*(ranks[name] for name in one)).max()
        fewer = (keys.groups(*(ranks[n] for n in part)) for part in combinations(one, len(one) - 1))
        if one[1:] and not id and any(who.max() == people for who in fewer):  # A part adds nothing.
            continue
        for key in keys.keys_of(ranks, rows[new], one, times):
            if hints[key.time] is Hint.TIME or key.repeats < len(key.wave) / 10:
                points = _id_points(key, len(table)) + _time_points(key, len(rows) - len(new))
                found.append(_weighed(key, points, hints, bool(id), bool(time)))
    if not found:
        return []
    best, *rivals = _rivals(ranked(found))
    # A month of the year or a day of the week tells rows apart too, but puts them out of order.
    clocks = (c for c, column in known.items() if _is_clock(c, column))
    astray = not time and any(map(best.choice.turns_back, clocks))
    return [best.doubted(UNCLEAR_KEY if astray else None), *rivals]


def _rivals(found: list[Candidate[Key]]) -> list[Candidate[Key]]:
    """The best key, and those that it does not settle.

    A wave, its date and an age are all true times. The best named of them is taken, and of those
    the one with the fewest values.
    """
    best = found[0].choice
    settled = [key.choice for key in found if key.choice is best or best.settles(key.choice)]
    apart = len(best.order) - best.repeats
    true = {k.time: k for k in settled if k.id == best.id and len(k.order) - k.repeats >= apart}
    named = [true[name] for name in best.columns if name in true and names.like_time(name)]
    plainest = max(named, key=lambda k: (names.like_time(k.time), -k.wave.max()), default=best)
    return [replace(found[0], choice=plainest), *(k for k in found if k.choice not in settled)]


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


def _id_points(key: Key, n_rows: int) -> float:
    each, again = len(key.who) / (key.who[-1] + 1), np.diff(key.who) == 0
    evidence = {
        "people outnumber their rows": np.clip(np.log2(n_rows / each**2), -5, 2),
        "most have only one row": -6 * (each < 1.5),
        "each one's rows are together": 4 * (np.diff(key.rows)[again] == 1).mean(),
        "they have fixed traits": 2 * any(key.columns[c].max() > 0 for c in key.traits - {*key.id}),
        "the id is the first column": next(iter(key.columns)) in key.id,
    }
    return sum(evidence.values())


def _time_points(key: Key, copies: int) -> float:
    if key.time == ROW_ORDER:
        return 1  # any rows can be numbered, so a column must do clearly better
    who, wave, places = key.who[key.order], key.wave[key.order], list(key.columns)
    rises = np.diff(key.wave)[np.diff(key.who) == 0] > 0
    down_the_table = np.diff(key.wave[np.argsort(key.rows)])
    numbers_rows = (down_the_table >= 0).all() and (down_the_table > 0).mean() > 0.5
    in_order = rises.sum() > max(3, 0.9 * len(rises)) and not numbers_rows
    odd = [key.steps(c) != 0 for c in places if names.like_sex(c)]
    odd += [key.steps(c) < 0 for c in places if names.like_age(c)]
    evidence = {
        "somebody has a time twice": -min(2 + 20 * key.repeats / len(who), 5) * (key.repeats > 0),
        "by chance, many more would": min(keys.surprise(who, wave, copies), 5),
        "most people have most times": 2 * len(who) > (who[-1] + 1) * (wave.max() + 1),
        "their rows are in order of time": 3 * in_order,
        "the id comes before the time": places.index(key.id[-1]) < places.index(key.time),
        "people change sex or grow younger": -11 * any(o.sum() > 0.15 * len(o) for o in odd),
    }
    return sum(evidence.values())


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
    found = Candidate(key, points, sum(by_names.values()))
    if key.time == ROW_ORDER and not told_time:
        return found.doubted("No column tells a person's rows apart.")
    # Unnamed, an id's second column could be a kind of event, and a group's waves its members.
    other_sense = key.id[1:] or Hint.TIME in id or (Hint.GROUP in id and time is not Hint.TIME)
    clear = found.points >= _CHANCE and (person or not other_sense)
    return found if clear or (told_id and told_time) else found.doubted(UNCLEAR_KEY)
