"""Quiet periods: a filter along one subject's rows, in one state.

A period is quiet with chance π, and then its count is 0. An active count follows the one before
(it is *kept*) unless that period was quiet, when it is drawn *afresh*.
"""

import math
from typing import NamedTuple

import numpy as np

from inarlc._model.kernels.cells import Cells, Reach
from inarlc._model.kernels.compiled import inlined, kernel
from inarlc._model.kernels.subjects import Paths
from inarlc._types import Bools, Floats

# Columns of a trace. Given the counts so far: the chance that the period before was quiet, and
# that an active count was drawn afresh. Given them all: the chance that this period is quiet.
WAS_QUIET, AFRESH, QUIET = range(3)


class Quiet(NamedTuple):
    fresh: np.ndarray  # (cells,) the same count as a first count; itself after a count above zero
    zero: Bools  # (rows,)
    point: np.ndarray  # (rows,) place in `x`
    x: Floats  # (points, terms) the design of π's logit
    chance: Floats  # (classes, points, 2) π and 1 − π
    factors: Floats  # (entries, 3) from `factors`


@kernel
def factors(cells: Cells, fresh: np.ndarray, reach: Reach, logliks: Floats) -> Floats:
    """For each entry: a log scale, and on that scale the count's probability kept and afresh."""
    out = np.empty((reach.entries, 3))
    for pair in range(len(cells.a)):
        for c in range(len(reach.low)):
            for cell in range(cells.runs[pair], cells.runs[pair + 1]):
                for node in range(reach.low[c, cell], reach.high[c, cell]):
                    entry = reach.origin[c, cell] + node
                    anew = logliks[reach.origin[c, fresh[cell]] + node]
                    scale = anew if cells.b[pair] else 0.0  # A zero is compared with π itself.
                    out[entry, 0], out[entry, 2] = scale, math.exp(anew - scale)
                    out[entry, 1] = math.exp(min(logliks[entry] - scale, 300.0))
    return out


@inlined
def filtered(
    paths: Paths, quiet: Quiet, reach: Reach, i: int, c: int, node: int, trace: Floats
) -> float:
    """Subject i's log-likelihood. It fills their (rows, 3) `trace`, as yet without hindsight."""
    was_quiet, was_active, product, loglik = 1.0, 0.0, 1.0, 0.0
    for row in range(paths.rows[i], paths.rows[i + 1]):
        entry, at = np.uint64(reach.origin[c, paths.cell[row]] + node), row - paths.rows[i]
        afresh = was_quiet * quiet.factors[entry, 2]
        either = afresh + was_active * quiet.factors[entry, 1] + 1e-150
        active = quiet.chance[c, quiet.point[row], 1] * either
        silent = quiet.chance[c, quiet.point[row], 0] if quiet.zero[row] else 0.0
        total = active + silent
        trace[at, WAS_QUIET], trace[at, AFRESH] = was_quiet, afresh / either
        was_quiet, was_active = silent / total, active / total
        trace[at, QUIET] = was_quiet
        loglik, product = loglik + quiet.factors[entry, 0], product * total
        if not 1e-80 < product < 1e80:
            loglik, product = loglik + math.log(product), 1.0
    return loglik + math.log(product)


@inlined
def smooth(trace: Floats, n: int) -> None:
    """Give the column QUIET of n rows the hindsight of the later counts."""
    for at in range(n - 1, 0, -1):
        now = trace[at, QUIET]
        trace[at - 1, QUIET] = now * trace[at, WAS_QUIET] + (1.0 - now) * trace[at, AFRESH]
