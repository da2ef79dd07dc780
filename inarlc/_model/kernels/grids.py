"""The grids on which random effects are integrated, and the states at their nodes.

The effects come from independent standard normals, u for the level and v for the slope. A *line* of
a grid has one value of v, and a bundle holds eight neighbouring values of u on it. All subjects
share the grids, so that cells stay merged. Each finer grid halves the step in u, in v or in both.

A *spot* is a row (class, halvings in u, halvings in v, bundle, line). A *visit* is a rectangle of
spots at which one subject is evaluated: a row (subject, the first spot's five numbers, bundles,
lines, place). The spots in use are numbered, and `listed[place:]` has a visit's, line by line.
"""

import math
from typing import NamedTuple

import numpy as np

from inarlc._model.kernels.compiled import brief, kernel, variable
from inarlc._model.kernels.elementary import bundles, exp, log_ratio, zero_bundles
from inarlc._model.kernels.lanes import LANES, add, larger, load, smaller, spread, store
from inarlc._model.kernels.series import Paths
from inarlc._types import Floats, Ints

SUBJECT, CLASS, HALVED_U, HALVED_V, BUNDLE, LINE, BUNDLES, LINES, PLACE = range(9)
VISIT = PLACE + 1

# Rows of `nodes`: the log of the rule's weight, 1, and what the effects add to a state's intercept
# and to its terms in s and s². Then the derivatives of those, and of the state's log φ (P), in the
# class's log φ (p), σ (s), κ (k), τ (t) and ρ (r).
LOG_WEIGHT, ONE, LEVEL, SLOPE = range(4)
LEVEL_S, LEVEL_SS, SLOPE_S, SLOPE_T, SLOPE_R, SLOPE_ST, SLOPE_SR, SLOPE_TR, SLOPE_RR = range(4, 13)
BEND_T, BEND_TT, P_P, P_S, P_K, P_PP, P_PS, P_PK, P_SS, P_SK, P_KK = range(13, 24)

_LOG_LEVEL = 40.0  # within ± this, no product of means overflows
_PLACES = np.arange(float(LANES))


class Grid(NamedTuple):
    """The first grid of an integral, and when to leave it. A step of 0 leaves an effect at 0."""

    bundles: int
    step: float  # of u
    lines: int
    line_step: float  # of v
    sharpest: float  # (step / a posterior's standard deviation)²; the error is exp(−2π² / this)
    depth: float  # nodes this far below the peak, on the log scale, are left out


@brief
def first_visits(subjects: int, classes: int, grid: Grid) -> tuple[Ints, Ints, Ints]:
    """Everybody's visits to the whole first grid of every class, the spots, and `listed`."""
    size = grid.bundles * grid.lines
    visits = np.zeros((classes * subjects, VISIT), np.int64)
    spots, listed = np.zeros((classes * size, 5), np.int64), np.zeros(classes * size, np.int64)
    for c in range(classes):
        for i in range(subjects):
            v = c * subjects + i
            visits[v, SUBJECT], visits[v, CLASS], visits[v, PLACE] = i, c, c * size
            visits[v, BUNDLES], visits[v, LINES] = grid.bundles, grid.lines
        for k in range(size):
            at = c * size + k
            spots[at, 0], spots[at, 3], spots[at, 4] = c, k % grid.bundles, k // grid.bundles
            listed[at] = at
    return visits, spots, listed


@kernel
def narrow(paths: Paths, fresh: np.ndarray, n_cells: int, visits: Ints) -> tuple:
    """The spots of these visits, `listed`, and the fields of the spots' `Entries`.

    The visits get their places. A hash table numbers the spots, since a fine grid is vast.
    """
    every, room = 0, 16
    for v in range(len(visits)):
        visits[v, PLACE], every = every, every + visits[v, BUNDLES] * visits[v, LINES]
    while room < 2 * every:
        room *= 2
    table, listed = np.zeros(room, np.int32), np.empty(every, np.int64)
    spots, keys, used = np.empty((every, 5), np.int64), np.empty(every, np.int64), 0
    for v in range(len(visits)):
        c, in_u, in_v = visits[v, CLASS], visits[v, HALVED_U], visits[v, HALVED_V]
        at = visits[v, PLACE]
        for line in range(visits[v, LINE], visits[v, LINE] + visits[v, LINES]):
            for bundle in range(visits[v, BUNDLE], visits[v, BUNDLE] + visits[v, BUNDLES]):
                key = (((((line << 24) + bundle) << 4) + in_u << 4) + in_v << 5) + c
                h = (key * 0x2545F4914F6CDD1D >> 36) & (room - 1)
                while table[h] and keys[table[h] - 1] != key:
                    h = (h + 1) & (room - 1)
                if not table[h]:
                    spots[used, 0], spots[used, 1], spots[used, 2] = c, in_u, in_v
                    spots[used, 3], spots[used, 4], keys[used] = bundle, line, key
                    used += 1
                    table[h] = used
                listed[at], at = table[h] - 1, at + 1
    slot, entries = np.zeros((used, n_cells), np.int32), 0
    for v in range(len(visits)):
        i, first = visits[v, SUBJECT], visits[v, PLACE]
        for at in range(first, first + visits[v, BUNDLES] * visits[v, LINES]):
            for row in range(np.uint64(paths.rows[i]), np.uint64(paths.rows[i + 1])):
                slot[np.uint64(listed[at]), paths.cell[row]] = 1
    for k in range(used):
        for cell in range(len(fresh)):
            slot[k, fresh[cell]] |= slot[k, cell]
        for cell in range(n_cells):
            needed = slot[k, cell]
            slot[k, cell], entries = (entries + 1) * needed - 1, entries + needed
    return spots[:used], listed, slot, entries


@brief
def states_at(
    centres: Floats, effects: Floats, p: int, phi: int, spots: Ints, grid: Grid
) -> tuple[Floats, Floats]:
    """The spots' states and `nodes`.

    `centres` has each class's state without effects: p terms, any for the slope, then the rest.
    `effects` has its σ, κ, τ and ρ. `phi` is the column of log φ, or 0 if there is none. With one,
    the scale is the log's, so the effects subtract half their variance to keep the mean, and the
    level to the power κ multiplies φ − 1.
    """
    n, half = centres.shape[1], 0.5 if phi else 0.0
    states, nodes = bundles(len(spots), n), zero_bundles(len(spots), variable(P_KK + 1))
    for k in range(len(spots)):
        c = spots[k, 0]
        sigma, kappa, tau, rho = effects[c, 0], effects[c, 1], effects[c, 2], effects[c, 3]
        step, line_step = grid.step / (1 << spots[k, 1]), grid.line_step / (1 << spots[k, 2])
        u = step * (load(_PLACES, 0) + (LANES * spots[k, 3] + 0.5))
        u -= 0.5 * LANES * grid.bundles * grid.step
        v = line_step * (spots[k, 4] + 0.5) - 0.5 * grid.lines * grid.line_step
        weight = step / math.sqrt(2 * math.pi) if step else 1 / LANES
        weight *= line_step / math.sqrt(2 * math.pi) if line_step else 1.0
        level = smaller(larger(sigma * (u - half * sigma), -_LOG_LEVEL), _LOG_LEVEL)
        per_sigma = u - 2.0 * half * sigma
        for j in range(n):
            store(spread(centres[c, j]), states, k, j)
        add(level, states, k, 0)
        store(math.log(weight) - 0.5 * (u * u + v * v), nodes, k, LOG_WEIGHT)
        for j, value in enumerate((spread(1.0), level, spread(0.0), per_sigma, spread(-2 * half))):
            store(value, nodes, k, ONE + j)
        if line_step:
            apart, mean = math.sqrt(1.0 - rho * rho), 2.0 * half
            per_tau, turn = rho * per_sigma + apart * v, per_sigma - rho / apart * v
            add(tau * per_tau, states, k, p)
            add(spread(-half * tau * tau), states, k, p + 1)
            store(tau * (rho * u + apart * v), nodes, k, SLOPE)
            first = spread(-mean * rho * tau), per_tau, tau * turn
            second = spread(-mean * rho), spread(-mean * tau), turn, spread(-tau * v / apart**3)
            for j, value in enumerate((*first, *second, spread(-mean * tau), spread(-mean))):
                store(value, nodes, k, SLOPE_S + j)
        if phi:
            gamma, growth = math.expm1(centres[c, phi]), exp(kappa * level)
            own, tilt = gamma * growth, kappa * per_sigma
            store(own * log_ratio(own)[0], states, k, phi)
            t, r = (1.0 + gamma) * growth / (1.0 + own), own / (1.0 + own)
            mixed, bend = t * (1.0 - r), r * (1.0 - r)
            with_phi = t, r * tilt, r * level, t * (1.0 - t), mixed * tilt, mixed * level
            both = bend * tilt * level + r * per_sigma
            others = bend * tilt * tilt - r * kappa, both, bend * level * level
            for j, value in enumerate((*with_phi, *others)):
                store(value, nodes, k, P_P + j)
    return states, nodes
