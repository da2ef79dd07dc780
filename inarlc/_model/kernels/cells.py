"""The probabilities of a count's cells, and their derivatives, by filling lanes.

`theta` has a row a class: β, α and log φ, then σ and κ if there are random levels. A *state* is a
class at one level. Results have one entry for each cell and state. Without levels, that of a
cell and class is at `cell × classes + class`; with them, `Reach` says where.
"""

import math
from typing import NamedTuple

import numpy as np

from inarlc._model.kernels import transitions as t
from inarlc._model.kernels.compiled import (
    ZERO,
    brief,
    inlined,
    inner,
    kernel,
    log_ratio,
)
from inarlc._model.kernels.transitions import LANES, ROW, SUMS
from inarlc._types import Floats, Ints

NO_MASS = 1e-30
_LOG_LEVEL = 40.0  # within ± this, no product of means overflows

# Columns of `states`.
LEVEL, _GAMMA, _L0, _L1, _L2, _LOG_PHI, _STRETCH, PER_SIGMA, LOG_LEVEL, KAPPA, SPREAD = range(11)
# Sums over a step's cells that follow those of `transitions`: the sizes, then the levels' terms.
STEP_MASS, STEP_COUNT, AS, BS, RS, PS, SS, AK, BK, RK, PK, SK, KK = range(11, 24)


class Cells(NamedTuple):
    """Distinct (step, previous count, count), in runs that share the two counts."""

    step: np.ndarray  # (cells,)
    runs: np.ndarray  # (pairs + 1,) pair k owns cells runs[k]:runs[k + 1]
    a: Ints  # (pairs,)
    b: Ints  # (pairs,)
    log_factorial: Floats  # (pairs,) of b


class Reach(NamedTuple):
    """The levels at which each cell is needed: node q's entry is `origin + q`."""

    low: Ints  # (classes, cells) first node
    high: Ints  # (classes, cells) one past the last
    origin: Ints  # (classes, cells)
    entries: int


@brief
def states(theta: Floats, at: int, levels: bool, nodes: Floats) -> Floats:
    """(classes, nodes, ·): what a lane needs of the level z = exp(σ u − σ² / 2) at each node u.

    log φ is in column `at`.
    """
    out = np.empty((len(theta), len(nodes), SPREAD + 1))
    for c in range(len(theta)):
        gamma = math.expm1(theta[c, at])
        sigma, kappa = (theta[c, at + 1], theta[c, at + 2]) if levels else (0.0, 0.0)
        for q in range(len(nodes)):
            level = min(max(sigma * (nodes[q] - 0.5 * sigma), -_LOG_LEVEL), _LOG_LEVEL)
            growth = math.exp(kappa * level)
            l0, out[c, q, _L1], out[c, q, _L2] = log_ratio(gamma * growth)
            out[c, q, LEVEL], out[c, q, _GAMMA], out[c, q, _L0] = (
                math.exp(level),
                gamma * growth,
                l0,
            )
            out[c, q, _LOG_PHI], out[c, q, _STRETCH] = l0 * gamma * growth, (1.0 + gamma) * growth
            out[c, q, PER_SIGMA], out[c, q, LOG_LEVEL] = nodes[q] - sigma, level
            out[c, q, KAPPA], out[c, q, SPREAD] = kappa, gamma / (1.0 + gamma)
    return out


@inlined
def _shared_mean(rho: float, root_a: float, root_b: float) -> float:
    """u. The cap binds only on new data with a steeper step than any that was fitted."""
    least = min(root_a, root_b)
    return min(rho * root_a * root_b, (1.0 - 1e-12) * least * least)


@kernel
def cell_logliks(cells: Cells, means: Floats, state: Floats, reach: Reach | None) -> Floats:
    """log P(b | a) for every entry, and three spare places."""
    classes, step = len(state), cells.step
    out = np.zeros(3 + (len(step) * classes if reach is None else reach.entries))
    w, entry = np.ones(t.WORK), np.empty(LANES, np.uint64)
    for pair in range(len(cells.a)):
        a, b, log_factorial, n = cells.a[pair], cells.b[pair], cells.log_factorial[pair], ZERO[0]
        for c in range(np.uint64(classes)):
            for cell in range(np.uint64(cells.runs[pair]), np.uint64(cells.runs[pair + 1])):
                s = step[cell]
                root_a, root_b = means[c, s, 0], means[c, s, 1]
                u = _shared_mean(means[c, s, 2], root_a, root_b)
                low, high, origin = 0, 1, np.int64(cell) * classes + np.int64(c)
                if reach is not None:
                    low, high, origin = (
                        reach.low[c, cell],
                        reach.high[c, cell],
                        reach.origin[c, cell],
                    )
                for node in range(low, high):
                    q, i = np.uint64(node), n & (LANES - 1)
                    z = state[c, q, LEVEL]
                    w[t.MEAN_A + i], w[t.MEAN_B + i] = z * root_a * root_a, z * root_b * root_b
                    w[t.SHARED + i], w[t.GAMMA + i] = z * u, state[c, q, _GAMMA]
                    w[t.L0 + i], w[t.LOG_PHI + i] = state[c, q, _L0], state[c, q, _LOG_PHI]
                    entry[i], n = origin + node, n + 1
                    if n == LANES:
                        _store_logliks(w, n, a, b, log_factorial, entry, out)
                        n = 0
        _store_logliks(w, n, a, b, log_factorial, entry, out)
    return out


@inner
def _store_logliks(
    w: Floats, n: int, a: int, b: int, log_factorial: float, entry: np.ndarray, out: Floats
) -> None:
    if n:
        t.log_probabilities(w, (n + 3) & -4, a, b, log_factorial)
    for i in range(n):
        out[entry[i]] = w[t.VALUE + i]


@kernel
def cell_slopes(
    cells: Cells, means: Floats, state: Floats, mass: Floats, sums: Floats, reach: Reach | None
) -> Floats:
    """The (entries, 4) slopes of log P in (log μa, log μb, R, log φ), where there is `mass`.

    Their second derivatives, times the mass, are added to the (classes, steps, ·) `sums`.
    """
    classes, step = len(state), cells.step
    out = np.zeros((len(mass), 4))
    w, lane = np.ones(t.WORK), np.empty((LANES, 4), np.uint64)
    for pair in range(len(cells.a)):
        a, b, n = cells.a[pair], cells.b[pair], ZERO[0]
        for c in range(np.uint64(classes)):
            for cell in range(np.uint64(cells.runs[pair]), np.uint64(cells.runs[pair + 1])):
                s = step[cell]
                root_a, root_b = means[c, s, 0], means[c, s, 1]
                u = _shared_mean(means[c, s, 2], root_a, root_b)
                low, high, origin = 0, 1, np.int64(cell) * classes + np.int64(c)
                if reach is not None:
                    low, high, origin = (
                        reach.low[c, cell],
                        reach.high[c, cell],
                        reach.origin[c, cell],
                    )
                for node in range(low, high):
                    q, i, entry = np.uint64(node), n & (LANES - 1), np.uint64(origin + node)
                    if mass[entry] < NO_MASS:
                        continue
                    z = state[c, q, LEVEL]
                    w[t.MEAN_A + i], w[t.MEAN_B + i] = z * root_a * root_a, z * root_b * root_b
                    w[t.SHARED + i], w[t.CROSS + i] = z * u, z * root_a * root_b
                    w[t.GAMMA + i], w[t.STRETCH + i] = state[c, q, _GAMMA], state[c, q, _STRETCH]
                    w[t.L0 + i], w[t.L1 + i] = state[c, q, _L0], state[c, q, _L1]
                    w[t.L2 + i], w[t.MASS + i] = state[c, q, _L2], mass[entry]
                    lane[i, 0], lane[i, 1], lane[i, 2], lane[i, 3] = entry, c, s, q
                    n += 1
                    if n == LANES:
                        _store_slopes(w, n, a, b, lane, out, sums)
                        if reach is not None:
                            _add_level_terms(w, n, lane, state, sums)
                        n = 0
        _store_slopes(w, n, a, b, lane, out, sums)
        if reach is not None:
            _add_level_terms(w, n, lane, state, sums)
    return out


@inner
def _store_slopes(
    w: Floats, n: int, a: int, b: int, lane: np.ndarray, out: Floats, sums: Floats
) -> None:
    if n:
        t.derivatives(w, (n + 3) & -4, a, b)
    for i in range(n):
        entry, c, s = lane[i, 0], lane[i, 1], lane[i, 2]
        for k in range(4):
            out[entry, k] = w[t.ON_A + k * ROW + i]
        for k in range(STEP_MASS):
            sums[c, s, k] += w[SUMS + k * ROW + i]
        sums[c, s, STEP_MASS] += w[t.MASS + i]
        sums[c, s, STEP_COUNT] += w[t.MASS + i] * (b + w[t.MEAN_B + i]) / (1.0 + w[t.GAMMA + i])


@inner
def _add_level_terms(w: Floats, n: int, lane: np.ndarray, state: Floats, sums: Floats) -> None:
    """Second derivatives in σ and κ. They act through l = log z, which shifts both log means, and
    through τ = κ l, which shifts log γ. So ∂/∂τ is γ / φ times ∂/∂log φ.
    """
    for i in range(n if sums.shape[2] > KK else 0):
        c, s, q = lane[i, 1], lane[i, 2], lane[i, 3]
        r, k = state[c, q, SPREAD], state[c, q, KAPPA]
        per_sigma, level = state[c, q, PER_SIGMA], state[c, q, LOG_LEVEL]
        ap, bp, rp = w[SUMS + t.AP * ROW + i], w[SUMS + t.BP * ROW + i], w[SUMS + t.RP * ROW + i]
        ab, on_p = w[SUMS + t.AB * ROW + i], w[t.MASS + i] * w[t.ON_P + i]
        p_tau = r * (w[SUMS + t.PP * ROW + i] - on_p) + on_p
        # The total derivative in l, of the slopes in log μa, log μb, R and log φ.
        al = w[SUMS + t.AA * ROW + i] + ab + k * r * ap
        bl = ab + w[SUMS + t.BB * ROW + i] + k * r * bp
        rl = w[SUMS + t.AR * ROW + i] + w[SUMS + t.BR * ROW + i] + k * r * rp
        pl = ap + bp + k * p_tau
        on_l = w[t.MASS + i] * (w[t.ON_A + i] + w[t.ON_B + i]) + k * r * on_p
        sums[c, s, AS] += per_sigma * al
        sums[c, s, BS] += per_sigma * bl
        sums[c, s, RS] += per_sigma * rl
        sums[c, s, PS] += per_sigma * pl
        sums[c, s, SS] += per_sigma * per_sigma * (al + bl + k * r * pl) - on_l
        sums[c, s, AK] += level * r * ap
        sums[c, s, BK] += level * r * bp
        sums[c, s, RK] += level * r * rp
        sums[c, s, PK] += level * p_tau
        sums[c, s, SK] += per_sigma * r * (level * pl + on_p)
        sums[c, s, KK] += level * level * r * p_tau


def empty_sums(means: Floats, levels: bool) -> Floats:
    return np.zeros((*means.shape[:2], KK + 1 if levels else STEP_COUNT + 1))
