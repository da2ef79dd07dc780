"""The log probability of each cell in each bundle of states, and its derivatives.

Each such pair that is needed has an *entry*, a row of the results.
"""

from typing import NamedTuple

import numpy as np

from inarlc._model.kernels import rising, transitions
from inarlc._model.kernels.compiled import allocating, inlined, inner, variable
from inarlc._model.kernels.elementary import bundles, expm1, log_ratio, zero_bundles
from inarlc._model.kernels.lanes import LANES, add, anywhere, load, smaller, spread, store, where
from inarlc._model.kernels.rising import ROWS
from inarlc._model.kernels.steps import Steps, add_information, slopes_of_u, step_terms
from inarlc._model.kernels.transitions import TERMS
from inarlc._types import Floats, Ints

NO_MASS = 1e-30

# Columns of `Derived.sums`: a rough diagonal of the information on the intercept, α and log φ.
SIZE_BETA, SIZE_ALPHA, SIZE_PHI = range(3)


class Cells(NamedTuple):
    """Distinct (step, previous count, count), in the order of their steps."""

    runs: Ints  # (steps + 1,) step s owns cells runs[s]:runs[s + 1]
    a: Ints  # (cells,)
    b: Ints  # (cells,)
    log_factorial: Floats  # (cells,) of b
    longest: Ints  # (steps, 3) the largest a, a − b and b − a, or 0


class Entries(NamedTuple):
    slot: np.ndarray  # (bundles, cells) the entry, or −1 if it is not needed
    n: int


class Task(NamedTuple):
    """What is to be evaluated."""

    steps: Steps
    cells: Cells
    soft: bool  # whether the correlation is
    width: int  # the count's parameters in a class: those of a state, and any others after them
    states: Floats
    owner: Ints  # (bundles, LANES) the class of each state
    entries: Entries


class Derived(NamedTuple):
    scores: Floats  # (entries, terms + 2, LANES) gradients of log P
    info: Floats  # (bundles × width, width, LANES) lower triangles of minus the Hessian, by mass
    sums: Floats  # (bundles, 3, LANES)


@inlined
def _is_needed(slot: np.ndarray, k: int, first: int, end: int) -> bool:
    while first < end and slot[k, first] < 0:
        first += 1
    return first < end


@allocating
def cell_logliks(task: Task) -> Floats:
    """(entries, 1, LANES)."""
    steps, cells, soft, _, states, _, entries = task
    out, table = bundles(entries.n, variable(1)), bundles(3 * ROWS, variable(2))
    for k in range(len(states)):
        gamma = expm1(load(states, k, states.shape[1] - 1))
        l0 = log_ratio(gamma)[0]
        for s in range(len(steps.gap)):
            if not _is_needed(entries.slot, k, cells.runs[s], cells.runs[s + 1]):
                continue
            mean_a, mean_b, _, u, _, _, _, _, _ = step_terms(steps, s, states, k, soft)
            for part, start in enumerate((mean_a, mean_a - u, mean_b - u)):
                rising.fill_values(table, part * ROWS, start, gamma, cells.longest[s, part])
            for cell in range(cells.runs[s], cells.runs[s + 1]):
                entry, a, b = entries.slot[k, cell], cells.a[cell], cells.b[cell]
                if entry >= 0:
                    value = transitions.log_probability(table, a, b, mean_a, mean_b, u, gamma, l0)
                    store(value - cells.log_factorial[cell], out, entry, 0)
    return out


@allocating
def cell_derivatives(task: Task, mass: Floats, least: float) -> Derived:
    """Under the (entries, 1, LANES) `mass`. An entry with less than `least` in every lane is left
    out.
    """
    steps, cells, soft, width, states, _, entries = task
    x, p = steps.x, steps.x.shape[1]
    scores, table = bundles(entries.n, p + 2), bundles(3 * ROWS, variable(5))
    info = zero_bundles(len(states) * width, width)
    sums, f = zero_bundles(len(states), variable(3)), bundles(variable(1), variable(TERMS))
    for k in range(len(states)):
        gamma = expm1(load(states, k, p + 1))
        ratio, phi = log_ratio(gamma), 1.0 + gamma
        for s in range(len(steps.gap)):
            if not _is_needed(entries.slot, k, cells.runs[s], cells.runs[s + 1]):
                continue
            i_a, i_b = steps.origin[s], steps.target[s]
            terms = step_terms(steps, s, states, k, soft)
            mean_a, mean_b, u, (u_a, u_b, u_r) = terms[0], terms[1], terms[3], slopes_of_u(terms)
            for part, start in enumerate((mean_a, mean_a - u, mean_b - u)):
                rising.fill_slopes(table, part * ROWS, start, gamma, cells.longest[s, part])
            for j in range(TERMS):
                store(spread(0.0), f, 0, j)
            n = events = spread(0.0)
            for cell in range(cells.runs[s], cells.runs[s + 1]):
                entry, a, b = entries.slot[k, cell], cells.a[cell], cells.b[cell]
                if entry < 0:
                    continue
                m = load(mass, entry, 0)
                on_a = on_b = on_alpha = on_phi = spread(0.0)
                if anywhere(m > least):
                    own = transitions.derivatives(table, a, b, mean_a, mean_b, u, gamma, ratio)
                    live = m > NO_MASS  # The other lanes may have overflowed.
                    for j in range(TERMS):
                        add(where(live, m * own[j], 0.0), f, 0, j)
                    on_u = where(live, own[transitions.U], 0.0)
                    on_a = where(live, mean_a * own[transitions.A], 0.0) + u_a * on_u
                    on_b = where(live, mean_b * own[transitions.B], 0.0) + u_b * on_u
                    on_alpha, on_phi = u_r * on_u, where(live, phi * own[transitions.G], 0.0)
                    n, events = n + m, events + m * b
                for j in range(p):
                    store(on_a * x[i_a, j] + on_b * x[i_b, j], scores, entry, j)
                store(on_alpha, scores, entry, p)
                store(on_phi, scores, entry, p + 1)
            add_information(steps, s, terms, phi, f, info, k * width)
            add(0.5 * (events + n * mean_b) / phi, sums, k, SIZE_BETA)
            add(n * steps.factor[s], sums, k, SIZE_ALPHA)
            add(0.5 * n * smaller(mean_b, 1.0), sums, k, SIZE_PHI)
    return Derived(scores, info, sums)


@inner
def add_by_class(
    derived: Derived, owner: Ints, first: int, width: int, info: Floats, size: Floats
) -> None:
    """Add to the derivatives in a flat table of `width` columns, from column `first`."""
    own, p = derived.info.shape[1], derived.scores.shape[1] - 2
    for k in range(len(owner)):
        for lane in range(LANES):
            at = owner[k, lane] * width + first
            for j in range(own):
                for i in range(j + 1):
                    info[at + j, at + i] += derived.info[k * own + j, i, lane]
                if j < p + 2:
                    size[at + j] += derived.sums[k, max(j - p + 1, SIZE_BETA), lane]
