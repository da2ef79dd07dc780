"""The series that could be a wide table's counts. The waves of one count have like values."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._data.base import names
from inarlc._data.guessing.counts import as_count, choose, numbers_in
from inarlc._data.guessing.rule import Candidate
from inarlc._data.guessing.series import WRAPS, Series, find_series, running_on
from inarlc._data.guessing.wide import wide_id
from inarlc._data.values.columns import column_of
from inarlc._phrases import first_few
from inarlc._spec import several

_ROWS = 500  # looked at closely
_NOT_WAVES = frozenset(("total", "tot", "sum", "mean", "avg", "max", "min", "all", "any", "ever"))
_NO_WAVES = "The names of the columns show no waves."


def count_series(table: pd.DataFrame, *, unnamed: bool = False) -> list[Candidate[Series]]:
    """The series that the names show, from the one to take.

    Failing those, `unnamed` ones are looked for, such as "before" and "after".
    """
    if not ((found := find_series(table.columns)) or unnamed):
        return []
    head = table.iloc[:_ROWS]
    values = pd.DataFrame({name: numbers_in(column_of(head, name)) for name in head})
    values = values.where(values >= 0)  # The others are codes.
    counts, id = list[Candidate[Series] | None](), several(wide_id(head) or None)
    for series in found:
        start, _, *more = series.columns
        if series.nameless:
            counts += _runs(values, [name for name in series.columns if name not in id])
        else:  # A bare "baseline" may be a grade or a measurement.
            false_start = more and names.like_start(start) and not _is_whole(values[start])
            counts.append(_stacked(values, series.later if false_start else series))
    if unnamed and not any(counts):
        counts += _runs(values, [name for name in values.columns[:200] if name not in id])
    chosen = choose(counts, "Several series could be the counts.")
    if chosen and (best := chosen[0].choice).kind:
        used = {name for s in found if len(s.columns) >= len(best.columns) for name in s.columns}
        forms, doubt = _forms(values, best, used)
        chosen[:1] = [replace(chosen[0], choice=f, doubt=doubt or chosen[0].doubt) for f in forms]
    return chosen


def _stacked(values: pd.DataFrame, series: Series) -> Candidate[Series] | None:
    cells = values[list(series.columns[:60])].to_numpy()
    if not (own := as_count(series, cells.ravel(), np.indices(cells.shape)[0].ravel())):
        return None
    if len(series.columns) < 3:  # and so may be any two, such as bp1 and bp2
        own = replace(own, by_values=own.by_values - 2)
    elif len(cells) > 10 and (hits := (cells > 0).sum(axis=1)).max() == 1 < 2 * hits.mean():
        return None  # dummies, such as one for each year
    top = np.nanmax(np.where(cells < 77, cells, 0)[:, 1:])
    scale = top <= 7 and (cells == top).sum() > max(8, cells.size / 100)
    item = scale and not series.timed and (own.by_names <= 0 or not (cells == 0).any())
    return own.doubted("The numbered columns look like the items of a scale." if item else None)


def _runs(values: pd.DataFrame, columns: list[str]) -> Iterator[Candidate[Series]]:
    """Runs of neighbours with like values, where the names show no waves.

    One run of all that a table without names holds is clear, if every column goes with the others.
    """
    breaks = [
        i for i, (a, b) in enumerate(pairwise(columns), 1) if not _alike(values[a], values[b])
    ]
    for run in (columns[a:b] for a, b in pairwise([0, *breaks, len(columns)])):
        if run[2:] and _is_total(values, run[-1], run[:-1]):
            run = run[:-1]
        if run[1:] and (own := _stacked(values, Series.numbered(run))):
            first, inner, last = (_agreement(values, run[i], run) for i in (0, len(run) // 2, -1))
            is_all = not breaks and all(re.fullmatch(r"V\d+", name) for name in run)
            clear = (
                is_all and own.by_values > -6 and (inner < 0.5 or min(first, last) > 0.4 * inner)
            )
            yield own if clear else replace(own, by_values=own.by_values - 4, doubt=_NO_WAVES)


def _forms(
    values: pd.DataFrame, series: Series, used: Container[str]
) -> tuple[list[Series], str | None]:
    """The series, with any shorter or longer form of it that is as likely, and the doubt."""

    def long_baseline(first: str, second: str) -> bool:
        """One that seems to cover a longer period is a covariate."""
        return names.like_start(first) and values[first].mean() > 2.5 * values[second].mean() + 1

    if series.crossed:
        return [series], "The names hold two numbers, and either could be the wave."
    written = sorted(series.columns, key=list(values).index)
    if times := running_on(series.times_of(written)):
        return [replace(series, columns=tuple(written), times=tuple(times)), series], WRAPS
    if series.columns[2:] and long_baseline(*series.columns[:2]):
        doubt = f"{series.columns[0]!r} is far above the next wave, and may be a covariate."
        return [series.later, series], doubt
    if beside := _further_waves(values, series, used):
        columns = tuple(c for c in values if c in beside or c in series.columns)
        longer = replace(Series.numbered(columns), stem=series.stem)
        if columns[1:] == series.columns and longer.times[1:] != series.times and series.after_0:
            longer = replace(longer, times=(0, *series.times))
        if len(columns) == 12 and series.kind == "month":  # of another language
            return [longer], None
        doubt = f"{first_few(beside)} could be further waves, at times that the names do not give."
        return [series, longer] if long_baseline(*columns[:2]) else [longer, series], doubt
    waves = values[list(series.columns)].dropna(axis=1, how="all")
    usual, most = waves.median(), waves.max()
    for a, b in pairwise(waves):
        if max(usual[a] - 3 * most[b], usual[b] - 3 * most[a]) > 5:
            return [series], f"The values of {a!r} and {b!r} are very unlike, for one count."
    units = "The names give the times in different units, so check them."
    return [series], units if series.kind == "mixed units" else None


def _further_waves(values: pd.DataFrame, series: Series, used: Container[str]) -> list[str]:
    """The other columns that are named like the waves, or are counts beside them or akin."""
    counts, places = series.columns, values.columns.get_indexer(series.columns)
    shared = set.intersection(*({*names.words_of(c)} for c in counts if not names.like_start(c)))
    lacks_first = series.timed and series.after_0

    def could_be(place: int, nearest: int) -> bool:
        name, apart = values.columns[place], abs(place - nearest)
        own, theirs, words = values[name], values.iloc[:, nearest], {*names.words_of(name)}
        is_time = names.like_time(name) == 2 and not re.search(r"\d", name)  # but visit6 is a wave
        other_role = is_time or names.like_id(name) or names.like_sex(name)
        if (
            other_role
            or _NOT_WAVES & words
            or not _is_whole(own)
            or _is_total(values, name, counts)
        ):
            return False
        if (shared & words and apart < 4) or (names.like_start(name) and apart < 2):
            return True
        if len(own) > 20 and own.is_monotonic_increasing:  # The rows are sorted by it.
            return False
        if own.var() <= own.mean() / 2 or own.min() > 0.4 * own.mean():  # It is no count.
            return places.min() < place < places.max() and _alike(own, theirs)
        if apart < 2 and _alike(own, theirs) and (own.min() == 0) == (theirs.min() == 0):
            return True
        # A first wave may be well above the next, over a longer period, or among the traits.
        near = (theirs.mean() - 1) / 4 < own.mean() < 4 * theirs.mean() + 1 and own.max() > 2
        opens = lacks_first and place == places.min() - 1 and own.var() > 0.8 * own.mean()
        chance = (2.3 if apart < 2 else 3) / len(own) ** 0.5
        return near and (opens or _agreement(values, name, counts) > max(0.3, chance))

    found, others = places, [place for place, name in enumerate(values) if name not in used]
    for place in sorted(others, key=lambda place: np.abs(places - place).min())[:100]:
        if could_be(place, found[np.abs(found - place).argmin()]):
            found = np.append(found, place)
    return list(values.columns[sorted(found[len(places) :])])


def _is_total(values: pd.DataFrame, name: str, waves: Sequence[str]) -> bool:
    return (values[name] == values[list(waves)].sum(axis=1)).mean() > 0.9


def _is_whole(column: pd.Series) -> bool:
    return (column % 1).max() == 0


def _alike(a: pd.Series, b: pd.Series) -> bool:
    fewer, more = sorted((a.nunique(), b.nunique()))
    spread = min(x.quantile(0.9) - x.quantile(0.1) for x in (a, b))
    near = abs(a.median() - b.median()) <= max(1, 0.6 * spread)
    return near and 2 * fewer > more and _is_whole(a) == _is_whole(b)


def _agreement(values: pd.DataFrame, name: str, columns: Sequence[str]) -> float:
    """The rank correlation of a column with the mean of the others; 0 where there is none."""
    others = values[[other for other in columns[:60] if other != name]].mean(axis=1)
    return np.nan_to_num(pd.concat([values[name], others], axis=1).corr("spearman").iloc[0, 1])
