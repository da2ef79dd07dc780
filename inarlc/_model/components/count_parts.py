"""A count's likelihood and derivatives on one batch of subjects: the kernels' calls, in order."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from inarlc._model.collapse import Merged
from inarlc._model.components.base import Derivatives, Part, Rule
from inarlc._model.kernels import cells, chain, equations, plain, states, subjects, zeros
from inarlc._model.kernels.steps import LOG_MEAN_RANGE, soft_correlations, step_means
from inarlc._model.layout import Layout
from inarlc._types import Bools, Floats, Ints

_GRIDS = 15
_CENTRE = np.zeros(1)


class Columns(NamedTuple):
    """A count's columns of the table. They run β, α, log φ, σ, κ, π, as far as it has them."""

    all: slice
    terms: int
    soft: bool
    levels: bool
    quiet: int  # terms

    @classmethod
    def of(cls, layout: Layout, first: int) -> "Columns":
        """From one count's own layout, which begins at column `first` of the whole table."""
        names = [name for name in ("beta", "log_phi", "kappa", "quiet") if name in layout]
        return cls(
            slice(first, first + layout.columns[names[-1]].stop),
            len(layout["beta"].terms),
            not layout["alpha"].capped,
            "sigma" in layout,
            len(layout["quiet"].terms) if "quiet" in layout else 0,
        )

    @property
    def hidden(self) -> bool:
        """Whether a class has more than one state."""
        return self.levels or self.quiet > 0

    @property
    def plain(self) -> slice:
        """β, α and log φ."""
        return slice(self.all.start, self.all.start + self.terms + 2)


class _Means(NamedTuple):
    theta: Floats  # the count's own columns
    soft: Floats | None
    steps: Floats  # from `step_means`


@dataclass(frozen=True, eq=False)
class CountPart(Part):
    """For classes of one state."""

    columns: Columns
    merged: Merged

    def add_logliks(self, table: Floats, out: Floats, rule: Rule) -> Any:
        (theta, soft), (steps, merged, paths) = self._own(table), self.merged[:3]
        state = self._states(theta, _CENTRE)
        return theta, soft, plain.add_logliks(steps, merged, paths, theta, soft, state, out), state

    def add_derivatives(
        self, table: Floats, kept: Any, mass: Floats, scores: Floats, sums: Derivatives
    ) -> None:
        (steps, merged, paths), (theta, soft, means, state) = self.merged[:3], kept
        where = self.columns.all.start, sums.info, sums.size
        plain.add_derivatives(steps, merged, paths, theta, soft, means, state, mass, scores, *where)

    def add_expected(self, table: Floats, mass: Floats, sums: Derivatives) -> None:
        steps, p = self.merged.steps, self.columns.terms
        beta = slice(self.columns.all.start, self.columns.all.start + p)
        x = steps.x[steps.target]
        log_mean = np.clip(table[:, beta] @ x.T + steps.log_exposure[steps.target], *LOG_MEAN_RANGE)
        events = self.moments(mass)[..., 0] * np.exp(log_mean)
        sums.add_by_class(
            beta, np.array([(x.T * row) @ x for row in events]), np.zeros((len(table), p))
        )

    def cell_masses(self, mass: Floats) -> Floats:
        """(cells, classes)."""
        return subjects.cell_masses(self.merged.paths, len(self.merged.cells.step), mass)

    def moments(self, mass: Floats) -> Floats:
        """(classes, steps, 6): all that the paper's estimating equations need of the data."""
        return equations.step_moments(
            self.merged.cells, len(self.merged.steps.gap), self.cell_masses(mass)
        )

    def _own(self, table: Floats) -> tuple[Floats, Floats | None]:
        theta = table[:, self.columns.all].copy()
        return theta, soft_correlations(self.merged.steps, theta) if self.columns.soft else None

    def _states(self, theta: Floats, nodes: Floats) -> Floats:
        return cells.states(theta, self.columns.terms + 1, self.columns.levels, nodes)


class _Grid(NamedTuple):
    state: Floats
    reach: cells.Reach
    quiet: zeros.Quiet | None
    settled: states.Settled


@dataclass(frozen=True, eq=False)
class HiddenPart(CountPart):
    """For classes with random levels or quiet periods, which are summed out here."""

    zero: Bools  # these three as in `zeros.Quiet`
    point: np.ndarray
    quiet_x: Floats

    def add_logliks(
        self, table: Floats, out: Floats, rule: Rule
    ) -> tuple[_Means, list[_Grid], Rule]:
        merged, own = self.merged, self._own(table)
        means = _Means(*own, step_means(merged.steps, *own))
        half = round(rule.reach / rule.step) if self.columns.levels else 0
        sigma = np.abs(means.theta[:, self.columns.terms + 2]) * self.columns.levels
        chance = self._chances(means.theta)
        window = np.zeros((len(table), len(out), 2), np.int64)
        window[..., 1] = 2 * half + 1
        grids = []
        for number in range(_GRIDS):
            step = rule.step / 2**number
            nodes = step * np.arange(-half * 2**number, half * 2**number + 1)
            density = -0.5 * nodes**2
            # A posterior's steep side is about 1 / σ wide, however blunt its peak.
            sharpest = np.where(step * sigma <= 0.5 * np.sqrt(rule.sharpest), rule.sharpest, -1.0)
            state = self._states(means.theta, nodes)
            reach = self._reach(window)
            values, quiet = cells.cell_logliks(merged.cells, means.steps, state, reach), None
            if self.columns.quiet:
                factors = zeros.factors(merged.cells, merged.fresh, reach, values)
                quiet = zeros.Quiet(
                    merged.fresh, self.zero, self.point, self.quiet_x, chance, factors
                )
            *settled, window = states.integrate(
                merged.paths,
                reach,
                values,
                quiet,
                density - np.log(np.exp(density).sum()),
                window,
                sharpest if number < _GRIDS - 1 else np.full(len(table), np.inf),
                rule.depth,
                out,
            )
            if settled[0].any():
                grids.append(_Grid(state, reach, quiet, states.Settled(*settled)))
            if not window.any():
                break
        return means, grids, rule

    def add_derivatives(
        self, table: Floats, kept: Any, mass: Floats, scores: Floats, sums: Derivatives
    ) -> None:
        (means, grids, rule), columns, paths = kept, self.columns, self.merged.paths
        by_step = cells.empty_sums(means.steps, columns.levels)
        hidden = np.zeros((*means.theta.shape, means.theta.shape[1]))
        periods = np.zeros((len(table), len(self.quiet_x)))
        scores[:, :, columns.all] = 0.0
        mass = mass * (mass > rule.negligible * columns.levels)
        for state, reach, quiet, settled in grids:
            if quiet is None:  # Most of the nodes that were tried turned out not to matter.
                reach = self._reach(settled.window)
            masses = states.entry_masses(paths, reach, quiet, settled, mass)
            masses *= masses > rule.negligible * columns.levels
            own = self._cell_scores(means, state, masses, by_step, reach)
            states.fill_scores(
                *(paths, reach, own, own.ravel(), quiet, columns.levels, state, settled, mass),
                *(scores, columns.all.start, hidden, periods),
            )
        info, size = self._information(means, by_step)
        if columns.levels:
            size[:, columns.terms + 2 : columns.terms + 4] = np.outer(mass.sum(axis=0), [1.0, 0.1])
        if columns.quiet:
            at = slice(-columns.quiet, None)
            info[:, at, at] = self._quiet_information(means.theta, periods)
            size[:, at] = info[:, -columns.quiet, -columns.quiet, None]
        sums.add_by_class(columns.all, info + hidden, size)

    def add_expected(self, table: Floats, mass: Floats, sums: Derivatives) -> None:
        if self.columns.quiet:
            theta, lengths = (
                table[:, self.columns.all],
                np.diff(self.merged.paths.rows).astype(np.int64),
            )
            periods = np.array(
                [np.bincount(self.point, np.repeat(m, lengths), len(self.quiet_x)) for m in mass.T],
                np.float64,
            )
            own = slice(self.columns.all.stop - self.columns.quiet, self.columns.all.stop)
            sums.add_by_class(own, self._quiet_information(theta, periods), 0 * table[:, own])
            active = (periods * self._chances(theta)[..., 1]).sum(axis=1)
            mass = mass * (active / (periods.sum(axis=1) + 1e-300))
        super().add_expected(table, mass, sums)

    def levels(self, table: Floats, rule: Rule) -> Floats:
        """(subjects, classes) posterior means of the level z."""
        out = np.zeros((len(self.merged.paths.rows) - 1, len(table)))
        for state, _, _, (window, _, chance) in self.add_logliks(table, out.copy(), rule)[1]:
            classes, who = np.nonzero(window[..., 1])
            low, high = window[classes, who].T
            first = np.cumsum(high - low) - (high - low)
            node = np.arange((high - low).sum()) + np.repeat(low - first, high - low)
            level = state[np.repeat(classes, high - low), node, cells.LEVEL]
            out[who, classes] = np.add.reduceat(chance[: len(node)] * level, first)
        return out

    def _cell_scores(
        self, means: _Means, state: Floats, mass: Floats, by_step: Floats, reach: cells.Reach
    ) -> Floats:
        merged = self.merged
        slopes = cells.cell_slopes(merged.cells, means.steps, state, mass, by_step, reach)
        return chain.cell_scores(
            merged.steps, merged.cells.step, means.theta, means.soft, slopes, reach
        )

    def _information(self, means: _Means, by_step: Floats) -> tuple[Floats, Floats]:
        info, size = (
            np.zeros((*means.theta.shape, means.theta.shape[1])),
            np.zeros(means.theta.shape),
        )
        chain.add_information(self.merged.steps, *means, by_step, info, size)
        return info, size

    def _reach(self, window: Ints) -> cells.Reach:
        merged = self.merged
        return cells.Reach(
            *states.reach_of(merged.paths, len(merged.cells.step), merged.fresh, window)
        )

    def _chances(self, theta: Floats) -> Floats:
        """(classes, points, 2) π and 1 − π."""
        if not self.columns.quiet:
            return np.empty((0, 0, 2))
        logit = np.clip(theta[:, -self.columns.quiet :] @ self.quiet_x.T, -60, 60)
        return np.asarray(expit(logit[..., None] * [1.0, -1.0]))

    def _quiet_information(self, theta: Floats, periods: Floats) -> Floats:
        spread = periods * self._chances(theta).prod(axis=2)
        return np.asarray((spread[:, None, :] * self.quiet_x.T) @ self.quiet_x)
