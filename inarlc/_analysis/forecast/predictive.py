"""The distribution of a subject's next count, for any model of the counts.

In a class, P(k | history) is the likelihood of the history with one more count k, over that of
the history alone. That sums out whatever the model hides, such as random effects. Small counts
are each evaluated, and large ones on a grid, which rises until each class has no chance left and
is refined until the chances add to one.
"""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import CubicSpline

from inarlc._control import Control
from inarlc._grouping import group_rows, group_series
from inarlc._model import effects, inar
from inarlc._model.params import Params
from inarlc._model.rows import Rows, rows_at
from inarlc._types import Bools, Floats, Ints

_EACH = 12  # counts below this are each evaluated
_NEAR = 100  # counts up to this cost so little that all classes are evaluated together
_STEPS = 4  # of the grid for each doubling of larger ones, at first
_MOST_STEPS = 324
_TOLERANCE = 1e-5  # in the sum of the chances
_NEGLIGIBLE = 1e-6  # chance of a class, or of its counts beyond the grid
_IMPOSSIBLE = -1e6  # log chance
_HIGHEST = 2**22  # count
_CELLS = 2**21  # rows or chances in hand at once


def predict(
    params: Params, history: Rows, ahead: Rows, subject: Ints, chances: Floats, level: float
) -> Floats:
    """(rows ahead, 3): the mean, and the lower and upper limits, of each row's count.

    Each row `ahead` directly follows the `history` of its `subject`, and has the class
    probabilities in its row of `chances`. It is NaN if they leave more than 1% unaccounted for.
    """
    if not inar.has_memory(params):
        seen = np.diff(history.offsets) > 0
        history = history.take(history.offsets[1:][seen] - 1, np.append(0, np.cumsum(seen)))
    pattern = group_series(history.offsets, _kinds(history)) if len(history.count) else subject * 0
    case, first = group_rows([pattern[subject], _kinds(ahead)])
    chances = chances * (inar.means(params, ahead) < _HIGHEST / 4)
    weight = np.zeros((len(first), params.n_classes))
    np.maximum.at(weight, case, chances)
    ahead = ahead.take(first, np.arange(len(first) + 1))
    cases = _Cases(params, history, ahead, subject[first], weight)

    result, tail = np.full((len(case), 3), np.nan), (1 - level) / 2
    for done, counts, masses in cases.distributions(np.arange(len(first))):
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
    """Distinct pairs of a history and a row that follows it.

    `weight` says how much each class matters in each case.
    """

    def __init__(
        self, params: Params, history: Rows, ahead: Rows, subject: Ints, weight: Floats
    ) -> None:
        self.params, self.history, self.subject, self.weight = params, history, subject, weight
        fields = map(np.concatenate, zip(history[1:], ahead[1:], strict=True))
        self.both = Rows._make([ahead.offsets, *fields])  # to take rows of either from
        self.last = np.append(0, history.count)[history.offsets[1:]][subject]
        self.before = np.zeros(weight.shape)
        if len(history.count):
            self.before = np.nan_to_num(inar.class_loglik(params, history))[subject]

    def distributions(
        self, cases: Ints, steps: int = _STEPS
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """In batches: some of these cases in order, the counts, and their (cases, classes, counts)
        chances.
        """
        if (support := inar.support(self.params)) is not None:
            for part in _batches(cases, self.params.n_classes * len(support)):
                logs = self._log_masses(part, support, self.weight[part] > _NEGLIGIBLE)
                yield part, support, np.exp(logs)
            return
        coarse = []
        for ended, grid, logs in self._on_grids(cases, steps):
            counts = np.arange(grid[-1] + 1)
            may_refine = steps < _MOST_STEPS and len(grid) < len(counts) <= _HIGHEST
            for part in _batches(np.arange(len(ended)), logs.shape[1] * len(counts)):
                # The spline leaves out zero, whose chance may stand apart from the others.
                between = CubicSpline(grid[4:], logs[part, :, 4:], axis=2)(counts[4:])
                masses = np.exp(np.concatenate([logs[part, :, :4], between.clip(None, 0)], axis=2))
                error = (self.weight[ended[part]] * np.abs(masses.sum(axis=2) - 1)).sum(axis=1)
                again = (error > _TOLERANCE) & may_refine
                coarse.append(ended[part[again]])
                if not again.all():
                    yield ended[part[~again]], counts, masses[~again]
        if len(cases := np.sort(np.concatenate(coarse))):
            yield from self.distributions(cases, 3 * steps)

    def _on_grids(self, cases: Ints, steps: int) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Some cases, the counts that they need, and their (cases, classes, counts) log chances.

        A class is evaluated only while its chances matter, since a count that is far beyond it
        takes a vast grid of random effects. From there they fall on at their last rate.
        """
        grid, wanted = np.arange(_EACH), self.weight[cases] > _NEGLIGIBLE
        logs = self._log_masses(cases, grid, wanted)
        while len(cases):
            more = np.unique(np.round(grid[-1] * 2 ** np.linspace(0, 1, steps + 1)))
            more = more[more > grid[-1]].astype(int)
            rate = (logs[..., -1:] - logs[..., -2:-1]) / (grid[-1] - grid[-2])
            fallen = logs[..., -1:] + rate * (more - grid[-1])
            further = np.where(wanted[..., None], self._log_masses(cases, more, wanted), fallen)
            grid, logs = np.r_[grid, more], np.concatenate([logs, further], axis=2)
            # What carries over from the last count may make a second peak there.
            rising = (logs[..., -1] >= logs[..., -2]) | (grid[-1] <= self.last[cases, None])
            beyond = self.weight[cases] * np.exp(logs[..., -1]) * grid[-1]
            wanted &= (rising | (beyond > _NEGLIGIBLE)) & (grid[-1] < _HIGHEST)
            going = wanted.any(axis=1)
            if not going.all():
                yield cases[~going], grid, logs[~going]
            cases, logs, wanted = cases[going], logs[going], wanted[going]

    def _log_masses(self, cases: Ints, counts: Ints, wanted: Bools) -> Floats:
        """(cases, classes, counts), of the (cases, classes) that are `wanted`."""
        logs = np.full((*wanted.shape, len(counts)), _IMPOSSIBLE)
        size = len(counts) * (np.diff(self.history.offsets).max() + 1)
        needed = np.flatnonzero(wanted.any(axis=0))
        apart = effects.size(self.params.layout) and counts[-1] > _NEAR
        for classes in needed[:, None] if apart else [needed]:
            for part in _batches(np.flatnonzero(wanted[:, classes].any(axis=1)), size):
                Control.of().check()
                longer = self._followed_by(cases[part], counts)
                after = inar.class_loglik(self.params.relabelled(classes), longer)
                logs[np.ix_(part, classes)] = after.reshape(len(part), len(counts), -1).swapaxes(
                    1, 2
                )
        logs = np.where(wanted[..., None], logs - self.before[cases, :, None], _IMPOSSIBLE)
        return logs.clip(_IMPOSSIBLE, 0)

    def _followed_by(self, cases: Ints, counts: Ints) -> Rows:
        """A series for each case and each of these next counts."""
        repeated = np.repeat(cases, len(counts))
        rows, offsets = rows_at(self.history.offsets, self.subject[repeated])
        rows = np.insert(rows, offsets[1:], len(self.history.count) + repeated)
        longer = self.both.take(rows, offsets + np.arange(len(offsets)))
        longer.count[longer.offsets[1:] - 1] = np.tile(counts, len(cases))
        return longer


def _kinds(rows: Rows) -> Ints:
    """(rows,) the same for equal rows."""
    return group_rows(np.column_stack(rows[1:]).T)[0]


def _batches(items: Ints, size: int) -> list[Ints]:
    """Of items that each take so many cells."""
    step = max(_CELLS // size, 1)
    return [items[first : first + step] for first in range(0, len(items), step)]
