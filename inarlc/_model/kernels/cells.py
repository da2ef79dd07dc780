"""From a count's parameters to the probabilities of its cells, and back to derivatives.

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
    allocating,
    exp_in_place,
    inlined,
    inner,
    kernel,
    log_ratio,
)
from inarlc._model.kernels.transitions import LANES, ROW, SUMS
from inarlc._types import Floats, Ints

LOG_MEAN_RANGE = (-150.0, 50.0)  # within it, no product of means overflows
NO_MASS = 1e-30
_LOG_LEVEL = 40.0  # likewise

# Columns of `states`.
LEVEL, _GAMMA, _L0, _L1, _L2, _LOG_PHI, _STRETCH, PER_SIGMA, LOG_LEVEL, KAPPA, SPREAD = range(11)
# Sums over a step's cells that follow those of `transitions`: the sizes, then the levels' terms.
_MASS, _COUNT, _AS, _BS, _RS, _PS, _SS, _AK, _BK, _RK, _PK, _SK, _KK = range(11, 24)


class Steps(NamedTuple):
    """Distinct steps between points. A point is a design row with an exposure."""

    x: Floats  # (points, terms)
    log_exposure: Floats  # (points,)
    origin: np.ndarray  # (steps,) point; a first count has its own point, and factor 0
    target: np.ndarray  # (steps,) point
    gap: Floats  # (steps,) Δ
    factor: Floats  # (steps,) √(smaller exposure / larger exposure)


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


@allocating
def root_means(steps: Steps, beta: Floats) -> Floats:
    """√μ at every point, kept where no later product can overflow."""
    x = steps.x
    root = np.empty(len(x))
    for i in range(len(x)):
        eta = steps.log_exposure[i]
        for j in range(x.shape[1]):
            eta += x[i, j] * beta[j]
        root[i] = 0.5 * min(max(eta, LOG_MEAN_RANGE[0]), LOG_MEAN_RANGE[1])
    exp_in_place(root)
    return root


@inlined
def correlation(alpha: float, gap: float, factor: float) -> tuple[float, float, float]:
    """The paper's ρ and its first two derivatives in α."""
    if gap == 1.0:
        return alpha * factor, factor, 0.0
    if alpha == 0.0:  # With a fractional gap, α is 0 only if the model fixes it there.
        return 0.0, 0.0, 2.0 * factor if gap == 2.0 else 0.0
    rho = factor * math.pow(alpha, gap)
    return rho, gap * rho / alpha, gap * (gap - 1.0) * rho / alpha / alpha


@kernel
def step_means(steps: Steps, theta: Floats, soft: Floats | None) -> Floats:
    """(classes, steps, 3): √μa, √μb and the correlation R. `soft` is `soft_correlations`."""
    out, p = np.empty((len(theta), len(steps.gap), 3)), steps.x.shape[1]
    for c in range(len(theta)):
        root = root_means(steps, theta[c])
        for s in range(len(steps.gap)):
            out[c, s, 0], out[c, s, 1] = root[steps.origin[s]], root[steps.target[s]]
            if soft is None:
                out[c, s, 2] = correlation(theta[c, p], steps.gap[s], steps.factor[s])[0]
            else:
                out[c, s, 2] = soft[c, s, 0]
    return out


@kernel
def soft_correlations(steps: Steps, theta: Floats) -> Floats:
    """(classes, steps, 6): R and its derivatives in α, αα, δ, δα and δδ, for δ = log(r_a / r_b).

    R = factor · ρ / D, with ρ = α^Δ and D = ρ cosh(δ/2) + √(ρ² sinh²(δ/2) + (1 − ρ)²).
    """
    out, p = np.empty((len(theta), len(steps.gap), 6)), steps.x.shape[1]
    for c in range(len(theta)):
        root = root_means(steps, theta[c]) * np.exp(-0.5 * steps.log_exposure)
        for s in range(len(steps.gap)):
            rho, rho_1, rho_2 = correlation(theta[c, p], steps.gap[s], 1.0)
            tilt = root[steps.origin[s]] / root[steps.target[s]]
            cosh, sinh = 0.5 * (tilt + 1.0 / tilt), 0.5 * (tilt - 1.0 / tilt)
            q = math.sqrt((rho * sinh) ** 2 + (1.0 - rho) ** 2)
            d = rho * cosh + q
            r = steps.factor[s] * rho / d
            # These forms, from the equation that R solves, do not cancel on a steep step.
            r_rho, lean = steps.factor[s] * (1.0 - rho) / (d * d * q), -0.5 * rho * sinh / q
            q_rho = (rho * sinh * sinh + rho - 1.0) / q
            r_rho2 = -r_rho * (1.0 / (1.0 - rho) + 2.0 * (cosh + q_rho) / d + q_rho / q)
            lean_rho = -0.5 * sinh * (1.0 - rho) / q**3
            lean_delta = -0.25 * rho * cosh * (1.0 - rho) ** 2 / q**3
            out[c, s, 0], out[c, s, 1] = r, r_rho * rho_1
            out[c, s, 2] = r_rho2 * rho_1 * rho_1 + r_rho * rho_2
            out[c, s, 3], out[c, s, 4] = r * lean, (r_rho * lean + r * lean_rho) * rho_1
            out[c, s, 5] = r * (lean * lean + lean_delta)
    return out


@kernel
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
        for k in range(_MASS):
            sums[c, s, k] += w[SUMS + k * ROW + i]
        sums[c, s, _MASS] += w[t.MASS + i]
        sums[c, s, _COUNT] += w[t.MASS + i] * (b + w[t.MEAN_B + i]) / (1.0 + w[t.GAMMA + i])


@inner
def _add_level_terms(w: Floats, n: int, lane: np.ndarray, state: Floats, sums: Floats) -> None:
    """Second derivatives in σ and κ. They act through l = log z, which shifts both log means, and
    through τ = κ l, which shifts log γ. So ∂/∂τ is γ / φ times ∂/∂log φ.
    """
    for i in range(n if sums.shape[2] > _KK else 0):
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
        sums[c, s, _AS] += per_sigma * al
        sums[c, s, _BS] += per_sigma * bl
        sums[c, s, _RS] += per_sigma * rl
        sums[c, s, _PS] += per_sigma * pl
        sums[c, s, _SS] += per_sigma * per_sigma * (al + bl + k * r * pl) - on_l
        sums[c, s, _AK] += level * r * ap
        sums[c, s, _BK] += level * r * bp
        sums[c, s, _RK] += level * r * rp
        sums[c, s, _PK] += level * p_tau
        sums[c, s, _SK] += per_sigma * r * (level * pl + on_p)
        sums[c, s, _KK] += level * level * r * p_tau


def empty_sums(means: Floats, levels: bool) -> Floats:
    return np.zeros((*means.shape[:2], _KK + 1 if levels else _COUNT + 1))


@kernel
def cell_scores(
    steps: Steps,
    step: np.ndarray,
    theta: Floats,
    soft: Floats | None,
    slopes: Floats,
    reach: Reach | None,
) -> Floats:
    """From `cell_slopes` to the (entries, terms + 2) gradients in β, α and log φ."""
    x, p, classes = steps.x, steps.x.shape[1], len(theta)
    out = np.empty((len(slopes), p + 2))
    for cell in range(len(step)):
        s = step[cell]
        i_a, i_b = steps.origin[s], steps.target[s]
        for c in range(classes):
            if soft is None:
                r_alpha, r_delta = correlation(theta[c, p], steps.gap[s], steps.factor[s])[1], 0.0
            else:
                r_alpha, r_delta = soft[c, s, 1], soft[c, s, 3]
            low, high = cell * classes + c, cell * classes + c + 1
            if reach is not None:
                low = reach.origin[c, cell] + reach.low[c, cell]
                high = reach.origin[c, cell] + reach.high[c, cell]
            for at in range(low, high):
                entry = np.uint64(at)
                on_r = slopes[entry, 2]
                on_a, on_b = slopes[entry, 0] + r_delta * on_r, slopes[entry, 1] - r_delta * on_r
                for j in range(p):
                    out[entry, j] = on_a * x[i_a, j] + on_b * x[i_b, j]
                out[entry, p], out[entry, p + 1] = r_alpha * on_r, slopes[entry, 3]
    return out


@kernel
def add_information(
    steps: Steps,
    theta: Floats,
    soft: Floats | None,
    means: Floats,
    sums: Floats,
    info: Floats,
    size: Floats,
) -> None:
    """From `sums`, add the lower triangle of minus the Hessian to the (classes, ·, ·) `info`, and a
    rough diagonal to the (classes, ·) `size`. R depends on α, and if `soft` on δ = log μa − log μb.
    """
    x, p = steps.x, steps.x.shape[1]
    others = 1 if sums.shape[2] <= _KK else 3  # log φ, or also σ and κ
    for c in range(len(theta)):
        counted = 0.0
        for s in range(len(steps.gap)):
            n = sums[c, s, _MASS]
            if n == 0.0:
                continue
            i_a, i_b = steps.origin[s], steps.target[s]
            aa, ab, bb = sums[c, s, t.AA], sums[c, s, t.AB], sums[c, s, t.BB]
            ar, br, rr, on_r = (
                sums[c, s, t.AR],
                sums[c, s, t.BR],
                sums[c, s, t.RR],
                sums[c, s, t.SLOPE_R],
            )
            if soft is None:
                _, r_a, r_aa = correlation(theta[c, p], steps.gap[s], steps.factor[s])
                r_d = turn = 0.0
            else:
                r_a, r_aa, r_d = soft[c, s, 1], soft[c, s, 2], soft[c, s, 3]
                bend = r_d * r_d * rr + soft[c, s, 5] * on_r
                turn = r_a * r_d * rr + soft[c, s, 4] * on_r
                aa, bb = aa + 2.0 * r_d * ar + bend, bb - 2.0 * r_d * br + bend
                ab += r_d * (br - ar) - bend
            for j in range(p):
                left, right = aa * x[i_a, j] + ab * x[i_b, j], ab * x[i_a, j] + bb * x[i_b, j]
                for k in range(j + 1):
                    info[c, j, k] -= left * x[i_a, k] + right * x[i_b, k]
                info[c, p, j] -= (r_a * ar + turn) * x[i_a, j] + (r_a * br - turn) * x[i_b, j]
            info[c, p, p] -= r_a * r_a * rr + r_aa * on_r
            for other in range(others):
                at, row = (t.AP, _AS, _AK)[other], p + 1 + other
                with_r = sums[c, s, at + 2]
                with_a, with_b = sums[c, s, at] + r_d * with_r, sums[c, s, at + 1] - r_d * with_r
                for j in range(p):
                    info[c, row, j] -= with_a * x[i_a, j] + with_b * x[i_b, j]
                info[c, row, p] -= r_a * with_r
                for k in range(other + 1):
                    info[c, row, p + 1 + k] -= sums[c, s, at + 3 + k]
            counted += sums[c, s, _COUNT]
            size[c, p] += n * steps.factor[s]
            size[c, p + 1] += 0.5 * n * min(means[c, s, 1] * means[c, s, 1], 1.0)
        for j in range(p):
            size[c, j] += 0.5 * counted
