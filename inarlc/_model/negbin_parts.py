"""The paper's likelihood and its derivatives on one batch: the kernels' calls, in order."""

from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from inarlc._model.collapse import Merged
from inarlc._model.component import CENTRE, Derivatives, Rule
from inarlc._model.count_parts import Columns, CountPart, Evaluated, IntegratedPart, owners
from inarlc._model.kernels import subjects, zeros
from inarlc._model.kernels.cells import Derived, Entries, Task
from inarlc._model.kernels.elementary import numpy_bundles
from inarlc._model.kernels.integral import Sparse
from inarlc._model.kernels.lanes import LANES
from inarlc._model.kernels.steps import LOG_MEAN_RANGE, Steps
from inarlc._types import Bools, Floats, Ints

_NOTHING_SPARSE = Sparse(np.zeros((0, 0), np.int64), *np.zeros((2, 0, 0, LANES)))


@cache
def places(classes: int, width: int, first: int, n: int) -> Ints:
    """Where a flat table has n columns of each class, from `first` on, as the kernels take them."""
    return np.asarray(owners(classes)[:, None] * width + np.arange(first, first + n)[:, None])


class Periods(NamedTuple):
    """What quiet periods need of the rows. The fields are as in `zeros.Quiet`."""

    zero: Bools
    point: np.ndarray
    x: Floats


class PlainPart(CountPart):
    """Each class is one state."""

    def __init__(self, columns: Columns, merged: Merged, periods: Periods | None) -> None:
        super().__init__(columns, merged)
        self.periods, self.soft = periods, not columns.layout["alpha"].capped

    def add_logliks(self, table: Floats, out: Floats, rule: Rule) -> Any:
        at = places(*table.shape, self.columns.all.start, self.columns.state)
        states, owner = table.take(at), owners(len(table))
        task = self._task(self.merged.steps, states, owner, self.entries(len(owner)))
        quiet = self._quiet(table, task)
        subjects.add_logliks(task, self.merged.paths, quiet, out)
        return task, quiet

    def add_derivatives(
        self, table: Floats, kept: Any, mass: Floats, scores: Floats, sums: Derivatives
    ) -> None:
        (task, quiet), where = kept, (self.columns.all.start, sums.info, sums.size)
        subjects.add_derivatives(task, self.merged.paths, quiet, mass, scores, *where)
        self._add_quiet_information(table, mass, sums)

    def add_expected(self, table: Floats, mass: Floats, sums: Derivatives) -> None:
        steps, beta = self.merged.steps, self.columns.params(table).beta
        log_mean = np.clip(beta @ steps.x.T + steps.log_exposure, *LOG_MEAN_RANGE)[:, steps.target]
        active = self._add_quiet_information(table, mass, sums)
        self.add_regression(np.exp(log_mean) * active, mass, sums)

    def _task(self, steps: Steps, states: Floats, owner: Ints, entries: Entries) -> Task:
        width = states.shape[1] + (0 if self.periods is None else self.periods.x.shape[1])
        return Task(steps, self.merged.cells, self.soft, width, states, owner, entries)

    def _quiet(self, table: Floats, task: Task) -> zeros.Quiet | None:
        if self.periods is None:
            return None
        _, first, group = np.unique(task.owner[:, 0], return_index=True, return_inverse=True)
        chance = np.moveaxis(self._chances(table, self.periods)[task.owner[first]], 1, -1).copy()
        rooms = (task.entries.n, 4), (np.diff(self.merged.paths.rows).max(), 3), (4, task.width)
        factors, trace, work = (np.empty((*shape, LANES)) for shape in rooms)
        return zeros.Quiet(self.merged.fresh, *self.periods, chance, group, factors, trace, work)

    def _chances(self, table: Floats, periods: Periods) -> Floats:
        """(classes, points, 2) π and 1 − π."""
        logit = np.clip(table[:, self.columns.at("quiet")] @ periods.x.T, -60, 60)
        return np.asarray(expit(logit[..., None] * [1.0, -1.0]))

    @cached_property
    def _rows_at_points(self) -> sparse.csc_array:
        """(points, subjects) counts of rows."""
        assert self.periods is not None
        (_, point, x), rows = self.periods, self.merged.paths.rows
        return sparse.csc_array((np.ones(len(point)), point, rows), (len(x), len(rows) - 1))

    def _add_quiet_information(
        self, table: Floats, mass: Floats, sums: Derivatives
    ) -> Floats | float:
        """On π's logit, were the quiet periods known. Returns each class's share of active ones."""
        if self.periods is None:
            return 1.0
        x, chance = self.periods.x, self._chances(table, self.periods)
        periods = (self._rows_at_points @ mass).T
        info = ((periods * chance.prod(axis=2))[:, None, :] * x.T) @ x
        size = info[:, :1, 0].repeat(x.shape[1], axis=1)
        sums.add_by_class(self.columns.at("quiet"), info, size)
        active = (periods * chance[..., 1]).sum(axis=1, keepdims=True)
        return np.asarray(active / (periods.sum(axis=1, keepdims=True) + 1e-300))


class EffectsPart(IntegratedPart, PlainPart):
    """The same with random effects."""

    is_log = True

    def add_logliks(self, table: Floats, out: Floats, rule: Rule) -> Any:
        way = PlainPart if rule is CENTRE else IntegratedPart
        return way.add_logliks(self, table, out, rule)

    def add_derivatives(
        self, table: Floats, kept: Any, mass: Floats, scores: Floats, sums: Derivatives
    ) -> None:
        sums.add_by_class(self.columns.all, *self.derivatives(table, kept, mass, scores))
        self._add_quiet_information(table, mass * (mass > kept[1]), sums)

    def cell_logliks(
        self, table: Floats, states: Floats, owner: Ints, entries: Entries
    ) -> tuple[Floats, zeros.Quiet | None]:
        task = self._task(self.steps, states, owner, entries)
        quiet = self._quiet(table, task)
        return subjects.entry_logliks(task, quiet), quiet

    def cell_derivatives(
        self, table: Floats, at: Evaluated, mass: Floats, least: float
    ) -> tuple[Derived, Sparse]:
        task = self._task(self.steps, at.states, at.owner, at.entries)
        scores = numpy_bundles(len(mass), at.states.shape[1])
        scores.fill(0)
        return subjects.entry_derivatives(task, mass, least, scores), _NOTHING_SPARSE
