"""What every family's likelihood does on one batch of subjects, its integral included."""

import math
from abc import abstractmethod
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from inarlc._model import effects
from inarlc._model.collapse import Merged
from inarlc._model.component import Derivatives, Part, Rule
from inarlc._model.effects import Effects
from inarlc._model.kernels import grids, integral, subjects
from inarlc._model.kernels.cells import NO_MASS, Derived, Entries
from inarlc._model.kernels.integral import Chain, Settled, Sparse
from inarlc._model.kernels.lanes import LANES
from inarlc._model.kernels.steps import Steps
from inarlc._model.kernels.zeros import Quiet
from inarlc._model.layout import Layout
from inarlc._model.params import Params
from inarlc._types import Floats, Ints

_ROUNDS = 30  # of visits, at most
# Rough information, a subject.
_SIZES = {"sigma": 1.0, "kappa": 0.1, "tau": 0.3, "rho": 0.3, "power": 0.1}

# The rows of `grids.states_at` that are a state's derivatives: in which of its columns, and in
# which of the class's parameters.
_LINKS = (
    (grids.P_P, "phi", "log_phi"),
    (grids.LEVEL_S, "level", "sigma"),
    (grids.SLOPE_S, "slope", "sigma"),
    (grids.P_S, "phi", "sigma"),
    (grids.P_K, "phi", "kappa"),
    (grids.SLOPE_T, "slope", "tau"),
    (grids.BEND_T, "bend", "tau"),
    (grids.SLOPE_R, "slope", "rho"),
)
_BENDS = (
    (grids.LEVEL_SS, "level", "sigma", "sigma"),
    (grids.SLOPE_ST, "slope", "tau", "sigma"),
    (grids.SLOPE_SR, "slope", "rho", "sigma"),
    (grids.SLOPE_TR, "slope", "rho", "tau"),
    (grids.SLOPE_RR, "slope", "rho", "rho"),
    (grids.BEND_TT, "bend", "tau", "tau"),
    (grids.P_PP, "phi", "log_phi", "log_phi"),
    (grids.P_PS, "phi", "sigma", "log_phi"),
    (grids.P_PK, "phi", "kappa", "log_phi"),
    (grids.P_SS, "phi", "sigma", "sigma"),
    (grids.P_SK, "phi", "kappa", "sigma"),
    (grids.P_KK, "phi", "kappa", "kappa"),
)


class Columns(NamedTuple):
    """A count's columns of the table, which begin with β and α."""

    all: slice
    layout: Layout  # the count's own

    @classmethod
    def of(cls, layout: Layout, name: str | None) -> "Columns":
        own, columns = layout.counts[name]
        # A lone count's layout is the whole one, which may have dropout too.
        width = own.columns["dropout" if "dropout" in own else "logits"].start
        return cls(slice(int(columns[0]), int(columns[0]) + width), own)

    def at(self, block: str) -> slice:
        """In the whole table."""
        own = self.layout.columns[block]
        return slice(self.all.start + own.start, self.all.start + own.stop)

    @property
    def terms(self) -> int:
        return int(self.layout.columns["beta"].stop)

    @property
    def state(self) -> int:
        """How many of them make a state: β, α, and any log φ and power."""
        return self.terms + sum(name in self.layout for name in ("alpha", "log_phi", "power"))

    @property
    def width(self) -> int:
        return int(self.all.stop - self.all.start)

    def params(self, table: Floats) -> Params:
        """A view, which has no columns for the blocks that follow the count's."""
        return Params(table[:, self.all], self.layout)


@cache
def owners(classes: int) -> Ints:
    """(bundles, LANES) the classes in order. The spare lanes repeat the last, and get no mass."""
    return np.minimum(np.arange(math.ceil(classes / LANES) * LANES), classes - 1).reshape(-1, LANES)


class CountPart(Part):
    def __init__(self, columns: Columns, merged: Merged) -> None:
        self.columns, self.merged = columns, merged
        self._everywhere: dict[int, Entries] = {}

    def entries(self, bundles: int) -> Entries:
        """For every cell in every bundle."""
        if bundles not in self._everywhere:
            n = len(self.merged.cells.a)
            slot = np.arange(bundles * n, dtype=np.int32).reshape(bundles, n)
            self._everywhere[bundles] = Entries(slot, slot.size)
        return self._everywhere[bundles]

    def entry_masses(self, mass: Floats) -> Floats:
        """The (subjects, classes) `mass` by entry, where the lanes are classes."""
        entries = self.entries(len(owners(mass.shape[1])))
        return subjects.entry_masses(self.merged.paths, entries, None, mass)

    def cell_masses(self, mass: Floats) -> Floats:
        """(cells, classes)."""
        by_bundle = np.split(self.entry_masses(mass)[:, 0], len(owners(mass.shape[1])))
        return np.hstack(by_bundle)[:, : mass.shape[1]]

    def add_regression(self, weight: Floats, mass: Floats, sums: Derivatives) -> None:
        """Add to β's information that of rows with this (classes, steps) weight each."""
        steps = self.merged.steps
        x = steps.x[steps.target]
        rows = np.add.reduceat(self.cell_masses(mass), self.merged.cells.runs[:-1])
        info = np.array([(x.T * own) @ x for own in rows.T * weight])
        sums.add_by_class(self.columns.at("beta"), info, np.zeros(info.shape[:2]))


class Evaluated(NamedTuple):
    """One round of an integral."""

    owner: Ints  # (bundles, LANES) classes
    states: Floats
    entries: Entries
    nodes: Floats
    quiet: Quiet | None
    settled: Settled


class IntegratedPart(CountPart):
    """Each class is a state at every node of a grid of random effects, which are summed out here.

    A state's columns are β, any terms that the slope needs, α and, on a log scale, log φ and
    any power.
    """

    is_log: bool

    @abstractmethod
    def cell_logliks(
        self, table: Floats, states: Floats, owner: Ints, entries: Entries
    ) -> tuple[Floats, Quiet | None]:
        """The entries' log probabilities."""

    @abstractmethod
    def cell_derivatives(
        self, table: Floats, at: Evaluated, mass: Floats, least: float
    ) -> tuple[Derived, Sparse]:
        """Under the entries' `mass`."""

    @cached_property
    def steps(self) -> Steps:
        """With the slope's terms: s, and on a log scale s² for half its variance."""
        steps = self.merged.steps
        if self._n_effects < 2:
            return steps
        powers = self.merged.scaled_time[:, None] ** np.arange(1, 2 + self.is_log)
        return steps._replace(x=np.hstack([steps.x, powers]))

    @cached_property
    def _n_effects(self) -> int:
        return effects.size(self.columns.layout)

    @cached_property
    def _chain(self) -> Chain:
        own, p, q = self.columns.layout.columns, self.columns.terms, self.steps.x.shape[1]
        place = {name: int(columns.start) for name, columns in own.items()}
        state = {"level": 0} | dict(zip(("slope", "bend"), range(p, q), strict=False))
        state |= {"phi": q + 1} if self.is_log else {}
        later = [j for name in ("power", "quiet") if name in own for j in np.r_[own[name]]]
        same = [*((j, j) for j in range(p)), (q, p), *enumerate(later, q + 2)]

        def present(rows: tuple[tuple[Any, ...], ...]) -> list[tuple[int, ...]]:
            return [
                (row, state[column], *map(place.__getitem__, names))
                for row, column, *names in rows
                if column in state and set(names) <= set(place)
            ]

        links = np.array([*((grids.ONE, *pair) for pair in same), *present(_LINKS)])
        bends = np.array(present(_BENDS), np.int64).reshape(-1, 4)
        return Chain(links, bends, place.get("cuts", self.columns.width))

    @cached_property
    def _sources(self) -> tuple[Ints, Floats]:
        """The table's columns for σ, κ, τ, ρ and then a state's, and 0 for those that it lacks."""
        p, own = self.columns.terms, self.columns.layout.columns
        at = [own[name].start if name in own else -1 for name in Effects._fields]
        at += [*range(p), *[-1] * (self.steps.x.shape[1] - p), *range(p, self.columns.state)]
        return self.columns.all.start + np.maximum(at, 0), (np.array(at) >= 0).astype(np.float64)

    def add_logliks(self, table: Floats, out: Floats, rule: Rule) -> Any:
        merged, p, (grid, _, negligible) = self.merged, self.columns.terms, rule[self._n_effects]
        taken, rounds = table.take(self._sources[0], axis=1) * self._sources[1], []
        values, centres = taken[:, :4].copy(), taken[:, 4:].copy()
        sigma, kappa, tau, rho = values.T
        scales = np.column_stack([abs(sigma) + abs(tau * rho), tau * np.sqrt(1 - rho * rho), kappa])
        # The logistic curve's steep side is twice as wide as that of a Poisson likelihood.
        scales *= 1.0 if self.is_log else 0.5
        visits, spots, listed = grids.first_visits(len(out), len(table), grid)
        entries, phi = self.entries(len(spots)), (self.steps.x.shape[1] + 1) * self.is_log
        for left in reversed(range(_ROUNDS)):
            states, nodes = grids.states_at(centres, values, p, phi, spots, grid)
            owner = spots[:, :1].repeat(LANES, axis=1)
            logliks, quiet = self.cell_logliks(table, states, owner, entries)
            *settled, visits = integral.integrate(
                *(logliks, entries.slot, merged.paths, quiet, nodes, visits, listed),
                *(grid, scales, not left, out),
            )
            if len(settled[0]):
                rounds.append(Evaluated(owner, states, entries, nodes, quiet, Settled(*settled)))
            if not len(visits):
                break
            spots, listed, *fields = grids.narrow(
                merged.paths, merged.fresh, len(merged.cells.a), visits
            )
            entries = Entries(*fields)
        return rounds, max(negligible, NO_MASS)

    def room(self, kept: Any) -> int:
        return sum(
            at.settled.chance.nbytes
            + at.entries.slot.nbytes
            + (at.quiet.factors.nbytes if at.quiet else 0)
            for at in kept[0]
        )

    def derivatives(
        self, table: Floats, kept: Any, mass: Floats, scores: Floats
    ) -> tuple[Floats, Floats]:
        """Fill `scores`. Returns each class's information, and the stand-in for its diagonal."""
        (rounds, least), columns, paths = kept, self.columns, self.merged.paths
        p, chain = columns.terms, self._chain
        mass = mass * (mass > least)
        info = np.zeros((len(table), columns.width, columns.width))
        size, of_state = np.zeros(info.shape[:2]), np.zeros((len(table), 2 + self.is_log))
        for at in rounds:
            masses = integral.entry_masses(paths, at.entries, at.quiet, at.settled, mass, least)
            found = (*self.cell_derivatives(table, at, masses, least), at.entries.slot)
            integral.add_derivatives(
                *(*found, paths, at.quiet, at.nodes, chain, at.settled),
                *(mass, least, scores, columns.all.start, info),
            )
            integral.add_information(*found, masses, at.nodes, at.owner, chain, info, of_state)
        size[:, :p], size[:, p : p + 1 + self.is_log] = of_state[:, :1], of_state[:, 1:]
        members, own = mass.sum(axis=0) * (1.0 if self.is_log else 0.2), columns.layout.columns
        for name, each in _SIZES.items():
            if name in own:
                size[:, own[name].start] = members * each
        if "rho" in own:  # It acts only through τ.
            size[:, own["rho"]] *= table[:, columns.at("tau")] ** 2 + 3e-4
        return info, size

    def posterior_effects(self, table: Floats, rule: Rule) -> tuple[Floats, Floats]:
        """(subjects, classes) posterior means of the slope and of the level. That of a level which
        multiplies the mean is taken as a factor, and that of one which adds to log odds is not.
        """
        level, slope = np.zeros((2, len(self.merged.paths.rows) - 1, len(table)))
        for at in self.add_logliks(table, level.copy(), rule)[0]:
            spans, spot, chance = at.settled
            who, c, first, _ = spans.T
            own = np.exp(at.nodes[:, grids.LEVEL]) if self.is_log else at.nodes[:, grids.LEVEL]
            for out, values in ((level, own), (slope, at.nodes[:, grids.SLOPE])):
                out[who, c] = np.add.reduceat((chance[:, 0] * values[spot]).sum(axis=1), first)
        return level if self.is_log else np.exp(level), slope
