"""Quiet periods: a filter along one subject's rows, in one bundle of states.

A period is quiet with chance π, and then its count is 0. An active count follows the one before
(it is *kept*) unless that period was quiet, when it is drawn *afresh*.
"""

import math
from typing import NamedTuple

import numpy as np

from inarlc._model.kernels.cells import Task
from inarlc._model.kernels.compiled import inlined, inner
from inarlc._model.kernels.elementary import LN2, add_outer, exp, log
from inarlc._model.kernels.lanes import (
    Lanes,
    add,
    anywhere,
    exponent,
    larger,
    load,
    rescaler,
    smaller,
    spread,
    store,
)
from inarlc._types import Bools, Floats, Ints

# Columns of a trace. Given the counts so far: the chance that the period before was quiet, and
# that an active count was drawn afresh. Given them all: the chance that this period is quiet.
_WAS_QUIET, _AFRESH, _QUIET = range(3)
# Rows of the work array in `scores`.
_IF_QUIET, _IF_ACTIVE, _APART, _APART_NOW = range(4)
_STEEPEST = 300.0  # the log of the largest factor that is held as a plain number


class Quiet(NamedTuple):
    fresh: np.ndarray  # (cells,) the same count as a first count; itself after a count above zero
    zero: Bools  # (rows,)
    point: np.ndarray  # (rows,) place in `x`
    x: Floats  # (points, terms) the design of π's logit
    chance: Floats  # (·, points, 2, LANES) π and 1 − π
    group: Ints  # (bundles,) place in `chance`
    factors: Floats  # (entries, 4, LANES) which `fill_factors` fills
    trace: Floats  # (the most rows of a subject, 3, LANES) to work in
    work: Floats  # (4, the count's parameters, LANES) likewise


@inner
def fill_factors(quiet: Quiet, task: Task, logliks: Floats) -> None:
    """For each entry: a log scale, the count's probability on that scale kept and afresh, and its
    own log probability.
    """
    out, fresh, cells, slot = quiet.factors, quiet.fresh, task.cells, task.entries.slot
    for k in range(len(slot)):
        for cell in range(len(fresh)):
            entry = slot[k, cell]
            if entry >= 0:
                anew = load(logliks, slot[k, fresh[cell]], 0)
                scale = anew if cells.b[cell] else spread(0.0)  # A zero is compared with π itself.
                store(scale, out, entry, 0)
                # Squaring takes the floor of `exp` lower than the next count's cap can make up.
                kept = exp(0.5 * smaller(load(logliks, entry, 0) - scale, _STEEPEST))
                afresh = exp(0.5 * (anew - scale))
                store(kept * kept, out, entry, 1)
                store(afresh * afresh, out, entry, 2)
                store(load(logliks, entry, 0), out, entry, 3)


@inlined
def _log_sum(x: Lanes, y: Lanes) -> Lanes:
    return larger(x, y) + log(1.0 + exp(smaller(x, y) - larger(x, y)))


@inner
def _loglik_in_logs(
    quiet: Quiet, cell: np.ndarray, slot: np.ndarray, k: int, first: int, end: int
) -> Lanes:
    """As `loglik`, but slower and with no limit of range. Among large counts, an active zero can be
    less likely than a number can hold, and make up for that in the count after it.
    """
    was_quiet, was_active, found = spread(0.0), spread(-1e300), spread(0.0)
    for row in range(first, end):
        point, at = quiet.point[row], row - first
        afresh = was_quiet + load(quiet.factors, slot[k, quiet.fresh[cell[row]]], 3)
        either = _log_sum(afresh, was_active + load(quiet.factors, slot[k, cell[row]], 3))
        active, silent = log(load(quiet.chance, quiet.group[k], point, 1)) + either, spread(-1e300)
        if quiet.zero[row]:
            silent = log(load(quiet.chance, quiet.group[k], point, 0))
        store(exp(was_quiet), quiet.trace, at, _WAS_QUIET)
        store(exp(afresh - either), quiet.trace, at, _AFRESH)
        whole = _log_sum(active, silent)
        was_quiet, was_active, found = silent - whole, active - whole, found + whole
        store(exp(was_quiet), quiet.trace, at, _QUIET)
    return found


@inner
def loglik(quiet: Quiet, cell: np.ndarray, slot: np.ndarray, k: int, first: int, end: int) -> Lanes:
    """Of the rows from `first` to `end`. It fills the trace, as yet without hindsight."""
    was_quiet, was_active, product, found = spread(1.0), spread(0.0), spread(1.0), spread(0.0)
    for row in range(first, end):
        entry, point, at = slot[k, cell[row]], quiet.point[row], row - first
        afresh, kept = was_quiet * load(quiet.factors, entry, 2), load(quiet.factors, entry, 1)
        if anywhere(kept > math.exp(_STEEPEST - 1.0)):
            return _loglik_in_logs(quiet, cell, slot, k, first, end)
        either = afresh + was_active * kept
        active = load(quiet.chance, quiet.group[k], point, 1) * either
        silent = load(quiet.chance, quiet.group[k], point, 0) if quiet.zero[row] else spread(0.0)
        store(was_quiet, quiet.trace, at, _WAS_QUIET)
        store(afresh / either, quiet.trace, at, _AFRESH)
        per_total, product = 1.0 / (active + silent), product * (active + silent)
        was_quiet, was_active = silent * per_total, active * per_total
        store(was_quiet, quiet.trace, at, _QUIET)
        found += load(quiet.factors, entry, 0) + LN2 * exponent(product)
        product *= rescaler(product)
    return found + log(product)


@inlined
def _smooth(quiet: Quiet, cell: np.ndarray, slot: np.ndarray, k: int, first: int, end: int) -> None:
    """Fill the trace, with the hindsight of the later counts."""
    loglik(quiet, cell, slot, k, first, end)
    trace = quiet.trace
    for at in range(end - first - 1, 0, -1):
        now = load(trace, at, _QUIET)
        before = now * load(trace, at, _WAS_QUIET) + (1.0 - now) * load(trace, at, _AFRESH)
        store(before, trace, at - 1, _QUIET)


@inner
def share_mass(
    quiet: Quiet,
    cell: np.ndarray,
    slot: np.ndarray,
    k: int,
    first: int,
    end: int,
    mass: Lanes,
    out: Floats,
) -> None:
    _smooth(quiet, cell, slot, k, first, end)
    for row in range(first, end):
        active = mass * (1.0 - load(quiet.trace, row - first, _QUIET))
        afresh = load(quiet.trace, row - first, _AFRESH)
        add(active * (1.0 - afresh), out, slot[k, cell[row]], 0)
        add(active * afresh, out, slot[k, quiet.fresh[cell[row]]], 0)


@inner
def scores(
    quiet: Quiet,
    cell: np.ndarray,
    slot: np.ndarray,
    k: int,
    first: int,
    end: int,
    mass: Lanes,
    given: Floats,
    info: Floats,
    out: Floats,
    place: int,
) -> None:
    """The expected score so far is carried along twice: if the last period was quiet, and if it
    was active. Each period chooses between those two, and the variance of that choice, times
    `mass`, is taken from `info`.
    """
    work, width, terms, last = quiet.work, out.shape[1], quiet.x.shape[1], spread(0.0)
    _smooth(quiet, cell, slot, k, first, end)
    for j in range(width):
        store(spread(0.0), work, _IF_QUIET, j)
        store(spread(0.0), work, _IF_ACTIVE, j)
    for row in range(first, end):
        kept, anew, point = slot[k, cell[row]], slot[k, quiet.fresh[cell[row]]], quiet.point[row]
        was, afresh = (
            load(quiet.trace, row - first, _WAS_QUIET),
            load(quiet.trace, row - first, _AFRESH),
        )
        after_quiet, last = (
            row > first and quiet.zero[row - 1],
            load(quiet.trace, row - first, _QUIET),
        )
        for j in range(width):
            before = load(work, _IF_ACTIVE, j)
            apart = load(work, _IF_QUIET, j) - before
            store(apart, work, _APART, j)
            store(before + was * apart, work, _IF_QUIET, j)
            if j < given.shape[1]:
                before += load(given, kept, j)
                apart += load(given, anew, j) - load(given, kept, j)
            store(apart, work, _APART_NOW, j)
            store(before + afresh * apart, work, _IF_ACTIVE, j)
        if after_quiet:  # Otherwise there was no choice.
            add_outer(work, _APART, mass * last * was * (was - 1.0), info, k * width)
            now = mass * larger(1.0 - last, 0.0) * afresh * (afresh - 1.0)
            add_outer(work, _APART_NOW, now, info, k * width)
        for j in range(terms):
            x, at = quiet.x[point, j], width - terms + j
            add(x * load(quiet.chance, quiet.group[k], point, 1), work, _IF_QUIET, at)
            add(-x * load(quiet.chance, quiet.group[k], point, 0), work, _IF_ACTIVE, at)
    for j in range(width):
        apart = load(work, _IF_QUIET, j) - load(work, _IF_ACTIVE, j)
        store(apart, work, _APART, j)
        store(load(work, _IF_ACTIVE, j) + last * apart, out, place, j)
    add_outer(work, _APART, mass * last * (last - 1.0), info, k * width)
