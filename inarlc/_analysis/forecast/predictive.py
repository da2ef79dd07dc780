"""The distribution of a subject's next count, for any model of the counts.

In a class, P(k | history) is the likelihood of the history with one more count k, over that of
the history alone. That sums out whatever the model hides, such as random effects. Small counts
are each evaluated, and large ones on a grid, which is refined until the chances add to one.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from inarlc._control import Control
from inarlc._grouping import group_rows, group_series
from inarlc._model import inar
from inarlc._model.params import Params
from inarlc._model.rows import Rows, rows_at
from inarlc._types import Floats, Ints

_EACH = 12  # counts below this are each evaluated
_RATIO = 0.16  # the log of that between larger ones, at first
_TOLERANCE = 1e-5  # in the sum of the chances
_HIGHEST = 2**22  # count
_CELLS = 2**21  # rows or chances in hand at once


def predict(
    params: Params, history: Rows, ahead: Rows, subject: Ints, chances: Floats, level: float
) -> Floats:
    """(rows ahead, 3): the mean, and the lower and upper limits, of each row's count.
    They are NaN where a curve has run off to counts of millions.

    Each row `ahead` directly follows the `history` of its `subject`, and has the class
    probabilities in its row of `chances`.
    """
    if not inar.has_memory(params):
        seen = np.diff(history.offsets) > 0
        history = history.take(history.offsets[1:][seen] - 1, np.append(0, np.cumsum(seen)))
    pattern = group_series(history.offsets, _kinds(history)) if len(history.count) else subject * 0
    case, first = group_rows([pattern[subject], _kinds(ahead)])
    weight = np.zeros((len(first), params.n_classes))
    np.maximum.at(weight, case, chances)
    cases = _Cases(params, history, ahead.take(first, np.arange(len(first) + 1)), subject[first])

    result, tail = np.full((len(case), 3), np.nan), (1 - level) / 2
    for done, counts, masses in cases.distributions(weight):
        rows = np.flatnonzero(np.isin(case, done))
        for part in _batches(rows, masses[0].size):
            mass = np.einsum("ic,ick->ik", chances[part], masses[np.searchsorted(done, case[part])])
            total = mass.sum(axis=1)
            mass /= np.maximum(total, 1e-300)[:, None]
            below = mass.cumsum(axis=1)
            ends = [counts[(below[:, :-1] < end).sum(axis=1)] for end in (tail, 1 - tail)]
            result[part] = np.column_stack([mass @ counts, *ends])
            result[part[np.abs(total - 1) > 0.01]] = np.nan
    return result


class _Cases:
    """Distinct pairs of a history and a row that follows it."""

    def __init__(self, params: Params, history: Rows, ahead: Rows, subject: Ints) -> None:
        self.params, self.history, self.ahead, self.subject = params, history, ahead, subject
        pairs = zip(history[1:], ahead[1:], strict=True)
        fields: list[Any] = [a if a is None else np.concatenate([a, b]) for a, b in pairs]
        self.both = Rows(ahead.offsets, *fields)  # to take rows of either from
        self.before = np.zeros((len(subject), params.n_classes))
        if len(history.count):
            self.before = inar.class_loglik(params, history)[subject]

    def distributions(self, weight: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """In batches: some cases in order, the counts, and (cases, classes, counts) chances.

        `weight` says how much each class matters in each case.
        """
        every, length = np.arange(len(weight)), np.diff(self.history.offsets).max() + 1
        if (support := inar.support(self.params)) is not None:
            for part in _batches(every, len(support) * length):
                yield part, support, np.exp(self._log_masses(part, support))
            return
        likely = (weight * inar.means(self.params, self.ahead)).max(axis=1)
        last = np.append(0, self.history.count)[self.history.offsets[1:]][self.subject]
        tops = 2 ** np.ceil(np.log2(4 * np.maximum(likely, last) + 48).clip(0, 40)).astype(int)
        work = [(every[tops == top], int(top), _RATIO) for top in np.unique(tops[tops <= _HIGHEST])]
        while work:
            cases, top, ratio = work.pop()
            steps = np.geomspace(_EACH, top, int(np.log(top / _EACH) / ratio) + 2)
            grid, counts = (
                np.union1d(np.arange(_EACH), steps.round().astype(int)),
                np.arange(top + 1),
            )
            for part in _batches(cases, max(len(grid) * length, top * weight.shape[1])):
                logs = self._log_masses(part, grid)
                # The spline leaves out zero, whose chance may stand apart from the others.
                between = CubicSpline(grid[4:], logs[..., 4:], axis=2)(counts[4:])
                masses = np.exp(np.concatenate([logs[..., :4], between.clip(None, 0)], axis=2))
                total, own = masses.sum(axis=2), weight[part]
                beyond = np.where(logs[..., -1] > logs[..., -2], 1, masses[..., -1] * top)
                short = ((own * beyond).sum(axis=1) > _TOLERANCE) & (top < _HIGHEST)
                coarse = ~short & ((own * np.abs(total - 1)).sum(axis=1) > _TOLERANCE)
                coarse &= len(grid) < min(top, 2000)
                work += [(part[short], 4 * top, ratio)] if short.any() else []
                work += [(part[coarse], top, ratio / 3)] if coarse.any() else []
                if (done := ~short & ~coarse).any():
                    yield part[done], counts, masses[done]

    def _log_masses(self, cases: Ints, counts: Ints) -> Floats:
        """(cases, classes, counts)"""
        Control.of().check()
        repeated = np.repeat(cases, len(counts))
        rows, offsets = rows_at(self.history.offsets, self.subject[repeated])
        rows = np.insert(rows, offsets[1:], len(self.history.count) + repeated)
        longer = self.both.take(rows, offsets + np.arange(len(offsets)))
        longer.count[longer.offsets[1:] - 1] = np.tile(counts, len(cases))
        with np.errstate(invalid="ignore"):  # in a class that the history rules out
            logs = inar.class_loglik(self.params, longer) - self.before[repeated]
        logs = np.nan_to_num(logs, nan=-1e6).clip(-1e6, 0)
        return logs.reshape(len(cases), len(counts), -1).transpose(0, 2, 1)


def _kinds(rows: Rows) -> Ints:
    """(rows,) the same for equal rows."""
    return group_rows(np.column_stack([field for field in rows[1:] if field is not None]).T)[0]


def _batches(items: Ints, size: int) -> list[Ints]:
    """Of items that each take so many cells."""
    return np.array_split(items, min(len(items), len(items) * size // _CELLS + 1))
