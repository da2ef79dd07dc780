"""The series that could be a wide table's counts. The waves of one count have like values."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from inarlc._data.base import names
from inarlc._data.guessing.counts import as_count, choose, numbers_in
from inarlc._data.guessing.rule import Candidate
from inarlc._data.guessing.series import Series, find_series
from inarlc._data.guessing.wide import wide_id
from inarlc._data.values.columns import column_of
from inarlc._phrases import first_few
from inarlc._spec import several
from inarlc._types import Floats

_ROWS = 500  # looked at closely
_NOT_WAVES = frozenset(("total", "tot", "sum", "mean", "avg", "max", "min", "all", "any", "ever"))
_NO_WAVES = "The names of the columns show no waves."
_SEVERAL = "Several series could be the counts."


def count_series(table: pd.DataFrame) -> list[Candidate[Series]]:
    """The series that the names show, from the one to take."""
    head, found = table.iloc[:_ROWS], find_series(table.columns)
    counts: list[Candidate[Series] | None] = []
    for series in found:
        if series.nameless:
            counts += _runs(head, series.columns, numbered=not series.catalogue)
        else:
            start, _, *more = series.columns
            false_start = more and names.like_start(start) and _no_count(head, start)
            counts.append(_stacked(head, series.later if false_start else series))
    chosen = choose(counts, _SEVERAL)
    if chosen and (best := chosen[0].choice).kind:
        used = {name for s in found if len(s.columns) >= len(best.columns) for name in s.columns}
        forms, doubt = _forms(head, best, used)
        chosen[:1] = [replace(chosen[0], choice=f, doubt=doubt or chosen[0].doubt) for f in forms]
    return chosen


def unnamed_series(table: pd.DataFrame) -> list[Candidate[Series]]:
    """What could be series though the names show none, such as "before" and "after"."""
    return choose(_runs(table.iloc[:_ROWS], list(table.columns[:200]), numbered=False), _SEVERAL)


def _stacked(head: pd.DataFrame, series: Series) -> Candidate[Series] | None:
    values = np.column_stack([numbers_in(column_of(head, name)) for name in series.columns[:60]])
    if not (own := as_count(series, values.ravel(), np.indices(values.shape)[0].ravel())):
        return None
    if len(series.columns) < 3:  # and so may be any two, such as bp1 and bp2
        own = replace(own, by_values=own.by_values - 2)
    elif len(values) > 10 and (hits := (values > 0).sum(axis=1)).max() == 1 < 2 * hits.mean():
        return None  # dummies, such as one for each year
    top = np.nanmax(np.where(values < 77, values, 0)[:, 1:])
    scale = top <= 7 and (values == top).sum() > max(8, values.size / 100)
    item = scale and not series.timed and own.by_names <= 0
    return own.doubted("The numbered columns look like the items of a scale." if item else None)


def _runs(
    head: pd.DataFrame, columns: Sequence[str], *, numbered: bool
) -> Iterator[Candidate[Series]]:
    """Runs of neighbours with like values, where the names show no waves.

    Of columns that are only `numbered`, as V1 and V2 are, one run of all but the id is clear,
    unless its inner columns go together, as a person's counts do, and an outer one does not.
    """
    id, runs = several(wide_id(head) or None), list[list[str]]()
    for name in (name for name in columns if name not in id):
        if not (runs and _alike(_filled(head, runs[-1][-1]), _filled(head, name))):
            runs.append([])
        runs[-1].append(name)
    if (clear := numbered and len(runs) == 1) and len(run := runs[0]) > 3:
        first, inner, last = (_agreement(head, run[i], run[1:-1]) for i in (0, len(run) // 2, -1))
        clear = inner < 0.5 or min(first, last) > 0.4 * inner
    for run in runs + ([[*chain(*runs)]] if numbered and runs[1:] else []):
        if run[2:] and _is_total(head, run[-1], run[:-1]):
            run = run[:-1]
        if run[1:] and (own := _stacked(head, Series.numbered(run))):
            doubted = replace(own, by_values=own.by_values - 4, doubt=_NO_WAVES)
            yield own if clear and own.by_values > -6 else doubted


def _forms(
    head: pd.DataFrame, series: Series, used: Container[str]
) -> tuple[list[Series], str | None]:
    """The series, with any shorter or longer form of it that is as likely, and the doubt."""
    if series.crossed:
        return [series], "The names hold two numbers, and either could be the wave."
    if series.columns[2:] and _long_baseline(head, *series.columns[:2]):
        doubt = f"{series.columns[0]!r} is far above the next wave, and may be a covariate."
        return [series.later, series], doubt
    if beside := _further_waves(head, series, used):
        columns = tuple(c for c in head.columns if c in {*beside, *series.columns})
        longer = replace(Series.numbered(columns), stem=series.stem)
        if columns[1:] == series.columns and longer.times[1:] != series.times and series.after_0:
            longer = replace(longer, times=(0, *series.times))
        if len(columns) == 12 and series.kind == "month":  # of another language
            return [longer], None
        doubt = f"{first_few(beside)} could be further waves, at times that the names do not give."
        return [longer, series][:: -1 if _long_baseline(head, *columns[:2]) else 1], doubt
    values = {name: own for name in series.columns if len(own := _filled(head, name))}
    for a, b in pairwise(values):
        if max(np.median(values[x]) - 3 * values[y].max() for x, y in ((a, b), (b, a))) > 5:
            return [series], f"The values of {a!r} and {b!r} are very unlike, for one count."
    units = "The names give the times in different units, so check them."
    return [series], units if series.kind == "mixed units" else None


def _further_waves(head: pd.DataFrame, series: Series, used: Container[str]) -> list[str]:
    """The other columns that are named or valued like the waves. Those beside them need less."""
    counts, columns = series.columns, list(head.columns)
    places = head.columns.get_indexer(counts)
    shared = set.intersection(*({*names.words_of(c)} for c in counts if not names.like_start(c)))
    lacks_first = series.timed and series.after_0

    def could_be(place: int, nearest: int) -> bool:
        name, words, apart = columns[place], {*names.words_of(columns[place])}, abs(place - nearest)
        other_role = names.like_id(name) or names.like_time(name) == 2 or names.like_sex(name)
        named = (bool(shared & words) and apart < 4) or (names.like_start(name) and apart < 2)
        if (
            name in used
            or other_role
            or _NOT_WAVES & words
            or not (named or apart < 2 or lacks_first)
        ):
            return False
        own, theirs = _filled(head, name), _filled(head, columns[nearest])
        if _no_count(head, name) or not len(theirs) or _is_total(head, name, counts):
            return False
        if named or (len(own) > 20 and (np.diff(own) >= 0).all()):  # The rows are sorted by it.
            return named
        if own.var() <= own.mean() / 2 or own.min() > 0.4 * own.mean():  # It is no count.
            return places.min() < place < places.max() and apart < 2 and _alike(own, theirs)
        if apart < 2 and _alike(own, theirs) and (own.min() == 0) == (theirs.min() == 0):
            return bool(own.std() / 2 < theirs.std() < 2 * own.std())
        # A first wave may be well above the next, over a longer period, or among the traits.
        near = (theirs.mean() - 1) / 4 < own.mean() < 4 * theirs.mean() + 1 and own.max() > 2
        opens = place == places.min() - 1 and lacks_first and own.var() > 0.8 * own.mean()
        chance = (2.3 if apart < 2 else 3) / len(head) ** 0.5
        return bool(near and (opens or _agreement(head, name, counts) > max(0.3, chance)))

    found = places
    others = np.setdiff1d(np.arange(len(columns)), places)
    for place in sorted(others, key=lambda place: np.abs(places - place).min())[:100]:
        if could_be(place, found[np.abs(found - place).argmin()]):
            found = np.append(found, place)
    return [columns[place] for place in sorted(found[len(places) :])]


def _is_total(head: pd.DataFrame, name: str, counts: Sequence[str]) -> bool:
    """Whether it is the sum of the waves."""
    waves = np.column_stack([numbers_in(column_of(head, count)) for count in counts])
    return bool(np.mean(numbers_in(column_of(head, name)) == np.nansum(waves, axis=1)) > 0.9)


def _filled(head: pd.DataFrame, name: str) -> Floats:
    values = numbers_in(column_of(head, name))
    return values[values >= 0]


def _no_count(head: pd.DataFrame, name: str) -> bool:
    """A bare "baseline", for one, may be a grade or a measurement."""
    return not len(values := _filled(head, name)) or bool((values % 1).any())


def _long_baseline(head: pd.DataFrame, name: str, following: str) -> bool:
    """Whether it is a baseline that seems to cover a longer period, which makes it a covariate."""
    own, after = _filled(head, name), _filled(head, following)
    return bool(names.like_start(name) and len(after) and own.mean() > 2.5 * after.mean() + 1)


def _alike(a: Floats, b: Floats) -> bool:
    if not (len(a) and len(b)) or (a % 1).any() != (b % 1).any():
        return False
    fewer, more = sorted(len(np.unique(x)) for x in (a, b))
    spread = min(np.subtract(*np.quantile(x, [0.9, 0.1])) for x in (a, b))
    return 2 * fewer > more and bool(abs(np.median(a) - np.median(b)) <= max(1, 0.6 * spread))


def _agreement(head: pd.DataFrame, name: str, columns: Sequence[str]) -> float:
    """The rank correlation of a column with the mean of the others; 0 where there is none."""
    part = pd.DataFrame({c: numbers_in(column_of(head, c)) for c in (*columns[:60], name)})
    part = part.where(part >= 0)
    pair = pd.concat([part.pop(name), part.mean(axis=1)], axis=1)
    return float(np.nan_to_num(pair.corr("spearman").iloc[0, 1]))
