"""From cells to subjects, for classes with hidden states: random levels and quiet periods.

A level is integrated out by the trapezoid rule in u, on grids that all subjects share, so that
cells stay merged. Each grid has half the step of the one before. A subject moves on to the next
only while their integrand is too narrow for this one, and only at the nodes where it matters.
Without levels there is one grid of one node.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from inarlc._model.kernels import zeros
from inarlc._model.kernels.cells import KAPPA, LOG_LEVEL, NO_MASS, PER_SIGMA, SPREAD, Reach
from inarlc._model.kernels.compiled import ZERO, exp_in_place, inlined, inner, kernel
from inarlc._model.kernels.linear import add_products
from inarlc._model.kernels.subjects import Paths
from inarlc._model.kernels.zeros import AFRESH, QUIET, WAS_QUIET, Quiet
from inarlc._types import Floats, Ints

_CHUNK = 128  # deviations that are multiplied out together


class Settled(NamedTuple):
    """The subjects whose integral one grid gave, and the posterior probabilities of their nodes."""

    window: Ints  # (classes, subjects, 2) first node and one past the last; empty for the others
    first: Ints  # (classes, subjects) place of the first node in `chance`
    chance: Floats


@kernel
def reach_of(paths: Paths, n_cells: int, fresh: np.ndarray, window: Ints) -> tuple:
    """The fields of the `Reach` that covers every window, in each cell and its `fresh` one."""
    classes = len(window)
    low, high = np.empty((classes, n_cells), np.int64), np.zeros((classes, n_cells), np.int64)
    origin, entries = np.empty((classes, n_cells), np.int64), 0
    for c in range(classes):
        for cell in range(n_cells):
            low[c, cell] = 2**40
        for i in range(window.shape[1]):
            start, end = window[c, i, 0], window[c, i, 1]
            for row in range(paths.rows[i], paths.rows[i + 1] if start < end else paths.rows[i]):
                cell = paths.cell[row]
                low[c, cell], high[c, cell] = min(low[c, cell], start), max(high[c, cell], end)
        for cell in range(len(fresh)):
            other = fresh[cell]
            low[c, other] = min(low[c, other], low[c, cell])
            high[c, other] = max(high[c, other], high[c, cell])
        for cell in range(n_cells):
            low[c, cell] = min(low[c, cell], high[c, cell])
            origin[c, cell] = entries - low[c, cell]
            entries += high[c, cell] - low[c, cell]
    return low, high, origin, entries


@inlined
def _length(paths: Paths, i: int) -> Any:
    return np.int64(paths.rows[i + 1]) - np.int64(paths.rows[i])


@inner
def _sizes(paths: Paths, window: Ints) -> tuple[int, int, int]:
    """The most rows of a subject, the most nodes in a window, and the nodes in all windows."""
    longest = widest = total = 0
    for i in range(window.shape[1]):
        longest = max(longest, _length(paths, i))
        for c in range(len(window)):
            widest = max(widest, window[c, i, 1] - window[c, i, 0])
            total += window[c, i, 1] - window[c, i, 0]
    return longest, widest, total


@kernel
def integrate(
    paths: Paths,
    reach: Reach,
    cells: Floats,
    quiet: Quiet | None,
    log_weight: Floats,
    window: Ints,
    sharpest: Floats,
    depth: float,
    out: Floats,
) -> tuple:
    """Add the log-likelihoods that this grid can give to the (subjects, classes) `out`.

    It can where the log integrand's second difference at its peak is at most the class's
    `sharpest`. Nodes more than `depth` below the peak are left out. Returns the fields of
    `Settled`, and everybody else's windows on the next grid.
    """
    longest, widest, total = _sizes(paths, window)
    values, trace, chance = np.empty(widest), np.empty((longest, 3)), np.empty(total)
    settled, later = np.zeros(window.shape, np.int64), np.zeros(window.shape, np.int64)
    first, used = np.zeros((len(window), len(out)), np.int64), 0
    for c in range(len(window)):
        for i in range(len(out)):
            start, n = window[c, i, 0], window[c, i, 1] - window[c, i, 0]
            if n == 0:
                continue
            for k in range(n):
                values[k] = log_weight[np.uint64(start + k)]
            if quiet is None:
                for row in range(paths.rows[i], paths.rows[i + 1]):
                    entry = reach.origin[c, paths.cell[row]] + start
                    for k in range(n):
                        values[k] += cells[np.uint64(entry + k)]
            else:
                for k in range(n):
                    values[k] += zeros.filtered(paths, quiet, reach, i, c, start + k, trace)
            top, peak = 0, values[0]
            for k in range(1, n):
                top, peak = (k, values[k]) if values[k] > peak else (top, peak)
            low, high = 0, n - 1
            while values[low] < peak - depth:
                low += 1
            while values[high] < peak - depth:
                high -= 1
            k = min(max(top, 1), n - 2)
            if n > 2 and abs(2.0 * values[k] - values[k - 1] - values[k + 1]) > sharpest[c]:
                last = 2 * len(log_weight) - 1
                later[c, i, 0] = min(max(2 * (start + low) - 1, 0), last - 3)
                later[c, i, 1] = max(min(2 * (start + high) + 2, last), 3)
                continue
            settled[c, i, 0], settled[c, i, 1], first[c, i] = start + low, start + high + 1, used
            out[i, c] += peak
            for k in range(low, high + 1):
                chance[used] = values[k] - peak
                used += 1
    exp_in_place(chance[:used])
    for c in range(len(window)):
        for i in range(len(out)):
            begin, mass = np.uint64(first[c, i]), 0.0
            end = begin + np.uint64(settled[c, i, 1] - settled[c, i, 0])
            for k in range(begin, end):
                mass += chance[k]
            if begin < end:
                out[i, c] += math.log(mass)
                mass = 1.0 / mass
            for k in range(begin, end):
                chance[k] *= mass
    return settled, first, chance, later


@kernel
def entry_masses(
    paths: Paths, reach: Reach, quiet: Quiet | None, settled: Settled, mass: Floats
) -> Floats:
    """The subjects' (subjects, classes) `mass`, shared among the entries they may have used."""
    window, chance = settled.window, settled.chance
    out, trace = np.zeros(reach.entries), np.empty((_sizes(paths, window)[0], 3))
    for c in range(len(window)):
        for i in range(len(mass)):
            start, n, m = window[c, i, 0], window[c, i, 1] - window[c, i, 0], mass[i, c]
            if n == 0 or m < NO_MASS:
                continue
            first, rows = settled.first[c, i], paths.rows[i]
            if quiet is None:
                for row in range(rows, paths.rows[i + 1]):
                    entry = reach.origin[c, paths.cell[row]] + start
                    for k in range(n):
                        out[np.uint64(entry + k)] += m * chance[np.uint64(first + k)]
            else:
                for k in range(n):
                    zeros.filtered(paths, quiet, reach, i, c, start + k, trace)
                    zeros.smooth(trace, _length(paths, i))
                    for row in range(rows, paths.rows[i + 1]):
                        cell, afresh = paths.cell[row], trace[row - rows, AFRESH]
                        active = m * chance[first + k] * (1.0 - trace[row - rows, QUIET])
                        out[reach.origin[c, cell] + start + k] += active * (1.0 - afresh)
                        out[reach.origin[c, quiet.fresh[cell]] + start + k] += active * afresh
    return out


@inlined
def _level_scores(score: Floats, k: int, p: int, state: Floats, c: int, node: int) -> None:
    """Row k's scores in σ and κ, from those in the intercept and log φ."""
    q = np.uint64(node)
    on_tau = state[c, q, SPREAD] * score[k, p + 1]
    score[k, p + 2] = state[c, q, PER_SIGMA] * (score[k, 0] + state[c, q, KAPPA] * on_tau)
    score[k, p + 3] = state[c, q, LOG_LEVEL] * on_tau


@inner
def _quiet_scores(
    paths: Paths,
    reach: Reach,
    quiet: Quiet,
    cells: Floats,
    i: int,
    c: int,
    node: int,
    mass: float,
    trace: Floats,
    work: Floats,
    periods: Floats,
) -> int:
    """A state's score, in row 0 of `work`. The rows after it, whose number is returned, get
    vectors whose outer squares add up to `mass` times its variance over the quiet periods.

    `if_quiet` and `if_active` are the expected score so far, given how the last period was. Each
    period chooses between two predecessors, and adds the variance of that choice.
    """
    n, width = _length(paths, i), work.shape[1]
    terms, if_quiet, if_active = quiet.x.shape[1], len(work) - 2, len(work) - 1
    zeros.filtered(paths, quiet, reach, i, c, node, trace)
    zeros.smooth(trace, n)
    used, last = 1, 0.0
    for j in range(width):
        work[if_quiet, j] = work[if_active, j] = 0.0
    for at in range(n):
        row = np.uint64(paths.rows[i] + at)
        cell, point = paths.cell[row], quiet.point[row]
        kept = np.uint64(reach.origin[c, cell] + node)
        anew = np.uint64(reach.origin[c, quiet.fresh[cell]] + node)
        was, afresh, last = trace[at, WAS_QUIET], trace[at, AFRESH], trace[at, QUIET]
        one = math.sqrt(mass * last * was * (1.0 - was))
        two = math.sqrt(mass * max(1.0 - last, 0.0) * afresh * (1.0 - afresh))
        for j in range(width):
            before, apart = work[if_active, j], work[if_quiet, j] - work[if_active, j]
            work[used, j], work[if_quiet, j] = one * apart, before + was * apart
            if j < cells.shape[1]:
                before, apart = before + cells[kept, j], apart + cells[anew, j] - cells[kept, j]
            work[used + 1, j], work[if_active, j] = two * apart, before + afresh * apart
        used += 2 if one + two > 0.0 else 0
        for j in range(terms):
            work[if_quiet, width - terms + j] += quiet.chance[c, point, 1] * quiet.x[point, j]
            work[if_active, width - terms + j] -= quiet.chance[c, point, 0] * quiet.x[point, j]
        periods[c, point] += mass
    for j in range(width):
        apart = work[if_quiet, j] - work[if_active, j]
        work[0, j] = work[if_active, j] + last * apart
        work[used, j] = math.sqrt(mass * last * (1.0 - last)) * apart
    return used


@kernel
def fill_scores(
    paths: Paths,
    reach: Reach,
    cells: Floats,
    flat: Floats,
    quiet: Quiet | None,
    levels: bool,
    state: Floats,
    settled: Settled,
    mass: Floats,
    scores: Floats,
    first: int,
    info: Floats,
    periods: Floats,
) -> None:
    """Fill the settled subjects' columns of `scores`, from `first` on, with the posterior mean of
    their states' scores. Take its variance, times `mass`, from the (classes, ·, ·) `info`.

    `cells` is (entries, terms + 2), and `flat` a view of it. `periods` gathers the mass at each
    point of `quiet`.
    """
    window, chance, width, given = settled.window, settled.chance, info.shape[1], cells.shape[1]
    longest, widest, _ = _sizes(paths, window)
    node_scores, summed = np.zeros((widest, width)), np.empty(widest * given)
    trace, work = np.empty((longest, 3)), np.zeros((2 * longest + 5, width))
    padded = (width + 2) // 3 * 3
    apart = np.zeros((padded, _CHUNK + widest + 2 * longest + 8))
    for c in range(len(window)):
        products, held = np.zeros((padded, padded)), ZERO[0]
        for i in range(len(mass)):
            start, n, m = window[c, i, 0], window[c, i, 1] - window[c, i, 0], mass[i, c]
            if n == 0 or m < NO_MASS:
                continue
            at = settled.first[c, i]
            if quiet is None:
                for j in range(n * given):
                    summed[j] = 0.0
                for row in range(paths.rows[i], paths.rows[i + 1]):
                    entry = (reach.origin[c, paths.cell[row]] + start) * given
                    for j in range(n * given):
                        summed[j] += flat[np.uint64(entry + j)]
            for k in range(n):
                if quiet is None:
                    for j in range(given):
                        node_scores[k, j] = summed[np.uint64(k * given + j)]
                    _level_scores(node_scores, k, given - 2, state, c, start + k)
                else:
                    own = m * chance[at + k]
                    made = _quiet_scores(
                        paths, reach, quiet, cells, i, c, start + k, own, trace, work, periods
                    )
                    for row in range(made + 1 if levels else 0):
                        _level_scores(work, row, given - 2, state, c, start + k)
                    for j in range(width):
                        node_scores[k, j] = work[0, j]
                        for row in range(made):
                            apart[j, np.uint64(held + row)] = work[row + 1, j]
                    held += made
                    if held >= _CHUNK:
                        add_products(apart, apart, held, products, ZERO[0], ZERO[0])
                        held = 0
            for k in range(n):
                summed[k] = math.sqrt(m * chance[np.uint64(at + k)])
            for j in range(width):
                mean = 0.0
                for k in range(n):
                    mean += chance[np.uint64(at + k)] * node_scores[k, j]
                scores[i, c, np.uint64(first + j)] = mean
                for k in range(n):
                    apart[j, np.uint64(held + k)] = summed[k] * (node_scores[k, j] - mean)
            held += n
            if held >= _CHUNK:
                add_products(apart, apart, held, products, ZERO[0], ZERO[0])
                held = 0
        add_products(apart, apart, held, products, ZERO[0], ZERO[0])
        for j in range(width):
            for k in range(j + 1):
                info[c, j, k] -= products[j, k]
