"""The log probability of each cell in each bundle of states, and its derivatives.

Each such pair that is needed has an *entry*, a row of the results.
"""

from typing import NamedTuple

import numpy as np

from inarlc._model.kernels import rising, transitions
from inarlc._model.kernels.compiled import allocating, inlined, inner, variable
from inarlc._model.kernels.elementary import bundles, log_ratio, zero_bundles
from inarlc._model.kernels.lanes import LANES, add, anywhere, load, smaller, spread, store, where
from inarlc._model.kernels.rising import ROWS
from inarlc._model.kernels.steps import Steps, add_information, dispersion, slopes_of_u, step_terms
from inarlc._model.kernels.transitions import TERMS
from inarlc._types import Floats, Ints

NO_MASS = 1e-30

# Columns of `Derived.sums`: a rough diagonal of the information on the intercept, α and log φ.
# That of log φ serves for P too.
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
    scores: Floats  # (entries, a state's columns, LANES) gradients of log P
    info: Floats  # (bundles × width, width, LANES) lower triangles of minus the Hessian, by mass
    sums: Floats  # (bundles, 3, LANES)


@inlined
def _is_needed(slot: np.ndarray, k: int, first: int, end: int) -> bool:
    while first < end and slot[k, first] < 0:
        first += 1
    return first < end


@inlined
def _has_mass(slot: np.ndarray, k: int, first: int, end: int, mass: Floats, least: float) -> bool:
    while first < end and not (
        slot[k, first] >= 0 and anywhere(load(mass, slot[k, first], 0) > least)
    ):
        first += 1
    return first < end


@allocating
def cell_logliks(task: Task) -> Floats:
    """(entries, 1, LANES)."""
    steps, cells, soft, _, states, _, entries = task
    out, table = bundles(entries.n, variable(1)), bundles(3 * ROWS, variable(2))
    has_power = states.shape[1] > steps.x.shape[1] + 2
    for k in range(len(states)):
        gamma = dispersion(steps, states, k, spread(1.0))[0]
        l0 = log_ratio(gamma)[0]
        for s in range(len(steps.gap)):
            if not _is_needed(entries.slot, k, cells.runs[s], cells.runs[s + 1]):
                continue
            mean_a, mean_b, _, u, _, _, _, _, _ = step_terms(steps, s, states, k, soft)
            if has_power:
                gamma = dispersion(steps, states, k, mean_b)[0]
                l0 = log_ratio(gamma)[0]
            for part, start in enumerate((mean_a, mean_a - u, mean_b - u)):
                rising.fill_values(table, part * ROWS, start, gamma, cells.longest[s, part])
            for cell in range(cells.runs[s], cells.runs[s + 1]):
                entry, a, b = entries.slot[k, cell], cells.a[cell], cells.b[cell]
                if entry >= 0:
                    value = transitions.log_probability(table, a, b, mean_a, mean_b, u, gamma, l0)
                    store(value - cells.log_factorial[cell], out, entry, 0)
    return out


@allocating
def cell_derivatives(task: Task, mass: Floats, least: float, scores: Floats) -> Derived:
    """Under the (entries, 1, LANES) `mass`. An entry with less than `least` in every lane is left
    out. `scores` comes as zeros.
    """
    steps, cells, soft, width, states, _, entries = task
    x, p = steps.x, steps.x.shape[1]
    has_power = states.shape[1] > p + 2
    table, info = bundles(3 * ROWS, variable(5)), zero_bundles(len(states) * width, width)
    sums, f = zero_bundles(len(states), variable(3)), bundles(variable(1), variable(TERMS))
    for k in range(len(states)):
        dispersed = dispersion(steps, states, k, spread(1.0))
        ratio = log_ratio(dispersed[0])
        for s in range(len(steps.gap)):
            if not _has_mass(entries.slot, k, cells.runs[s], cells.runs[s + 1], mass, least):
                continue
            i_a, i_b = steps.origin[s], steps.target[s]
            terms = step_terms(steps, s, states, k, soft)
            mean_a, mean_b, u, (u_a, u_b, u_r) = terms[0], terms[1], terms[3], slopes_of_u(terms)
            if has_power:
                dispersed = dispersion(steps, states, k, mean_b)
                ratio = log_ratio(dispersed[0])
            gamma, g_phi, in_mean, in_power = dispersed
            for part, start in enumerate((mean_a, mean_a - u, mean_b - u)):
                rising.fill_slopes(table, part * ROWS, start, gamma, cells.longest[s, part])
            for j in range(TERMS):
                store(spread(0.0), f, 0, j)
            n = events = spread(0.0)
            for cell in range(cells.runs[s], cells.runs[s + 1]):
                entry, a, b = entries.slot[k, cell], cells.a[cell], cells.b[cell]
                if not _has_mass(entries.slot, k, cell, cell + 1, mass, least):
                    continue
                m = load(mass, entry, 0)
                own = transitions.derivatives(table, a, b, mean_a, mean_b, u, gamma, ratio)
                live = m > NO_MASS  # The other lanes may have overflowed.
                for j in range(TERMS):
                    add(where(live, m * own[j], 0.0), f, 0, j)
                on_u = where(live, own[transitions.U], 0.0)
                on_gamma = where(live, own[transitions.G], 0.0)
                on_a = where(live, mean_a * own[transitions.A], 0.0) + u_a * on_u
                on_b = where(live, mean_b * own[transitions.B], 0.0) + u_b * on_u
                on_b, n, events = on_b + gamma * in_mean * on_gamma, n + m, events + m * b
                for j in range(p):
                    store(on_a * x[i_a, j] + on_b * x[i_b, j], scores, entry, j)
                store(u_r * on_u, scores, entry, p)
                store(g_phi * on_gamma, scores, entry, p + 1)
                if has_power:
                    store(gamma * in_power * on_gamma, scores, entry, p + 2)
            add_information(steps, s, terms, dispersed, has_power, f, info, k * width)
            add(0.5 * (events + n * mean_b) / (1.0 + gamma), sums, k, SIZE_BETA)
            add(n * steps.factor[s], sums, k, SIZE_ALPHA)
            add(0.5 * n * smaller(mean_b, 1.0), sums, k, SIZE_PHI)
    return Derived(scores, info, sums)


@inner
def add_by_class(
    derived: Derived, task: Task, first: int, width: int, info: Floats, size: Floats
) -> None:
    """Add to the derivatives in a flat table of `width` columns, from column `first`."""
    own, p, owner = task.width, task.steps.x.shape[1], task.owner
    for k in range(len(owner)):
        for lane in range(LANES):
            at = owner[k, lane] * width + first
            for j in range(own):
                for i in range(j + 1):
                    info[at + j, at + i] += derived.info[k * own + j, i, lane]
                if j < task.states.shape[1]:
                    size[at + j] += derived.sums[k, min(max(j - p + 1, SIZE_BETA), SIZE_PHI), lane]
