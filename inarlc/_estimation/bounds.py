"""Which parameters sit at a bound or have run off to infinity, and so get no standard error."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inarlc._estimation.problem import Problem
from inarlc._model import effects
from inarlc._model.kernels.newton import CEILING_MARGIN
from inarlc._model.layout import Block
from inarlc._model.mixture import Posterior
from inarlc._model.params import Params
from inarlc._types import Bools, Floats

_NO_INFORMATION = 1e-4
"""A unit move on the log scale with less information than this has a standard error over 100."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """Flags are tables, like the parameters. Directions are rows over the flat parameters."""

    lowest: Params
    highest: Params
    on_ceiling: Params
    limit: Params  # α's ceiling where it has one, and infinite elsewhere
    all_zero: Params  # of a count that the class does not expect at all
    runaway: Params  # of a block with a coefficient that has no information
    moving: Floats  # directions in which the estimate varies; α follows its ceiling in them
    equations: Floats  # the same, with α left out where it is on its ceiling
    kinks: Floats  # further steps that press α's ceiling as hard as the steepest
    pressed: Floats  # (ceilings that hold α, parameters) where that α is
    curvature: Floats  # likewise; a ceiling's Hessian is its row's outer square
    unknown: Floats


class _Ceiling(NamedTuple):
    alpha: int  # its place
    limit: float
    slopes: Floats  # (·, parameters) of the steps that set it, the steepest first


def find_bounds(problem: Problem, params: Params, posterior: list[Posterior]) -> Bounds:
    layout, region, theta = problem.layout, problem.region, params.table.ravel()
    information = problem.mixture.expected_information(params.table, posterior)
    all_zero, idle = _without_use(problem, params, information)
    information *= np.outer(~all_zero, ~all_zero)
    # A tied parameter stays in use while any of its classes has a use for it.
    bounded = region.twin >= 0
    useless = bounded & ~np.isin(region.twin, region.twin[~all_zero & ~idle])
    floor = region.low.copy()
    for block in effects.spreads(layout):  # A climb may have been free to cross 0.
        floor[layout.positions(block.name)] = 0.0
    lowest = bounded & ~useless & (theta <= floor + 1e-6)
    highest = bounded & ~useless & (theta >= region.high - 1e-8)

    limit = np.full(layout.size, np.inf)
    holding: dict[int, _Ceiling] = {}  # by the free parameter
    for ceiling in _ceilings(problem, theta):
        at, twins = ceiling.alpha, region.twin == region.twin[ceiling.alpha]
        limit[twins] = np.minimum(limit[twins], ceiling.limit)
        if theta[at] >= ceiling.limit * (1 - 1e-6) and not (lowest[at] or useless[at]):
            if earlier := holding.get(region.twin[at]):
                ceiling = earlier._replace(slopes=np.r_[earlier.slopes, ceiling.slopes])
            holding[region.twin[at]] = ceiling
    on_ceiling = np.isin(region.twin, list(holding))

    held, runaway = useless | lowest | highest | on_ceiling, np.zeros(layout.size, bool)
    unit, equations, unknown = np.eye(layout.size), [], []
    for block in layout.parts:
        own, directions = layout.positions(block.name), layout.directions(block.name).T
        unknown.append(unit[own[block.fixed.all(axis=1)].ravel()])
        if block.bounds is None:
            known, lost = _informed(block, directions, information)
            runaway[own] = (np.linalg.norm(lost, axis=0)[own] > 1e-3).any(axis=1, keepdims=True)
        else:
            still = (directions[:, held] != 0).any(axis=1)
            known, lost = directions[~still], directions[still]
        equations.append(known)
        unknown.append(lost)

    free = np.vstack(equations)
    pressed = np.array([region.twin == twin for twin in holding], float).reshape(-1, layout.size)
    steepest = np.array([one.slopes[0] for one in holding.values()]).reshape(-1, layout.size)
    limits = np.array([one.limit for one in holding.values()])
    return Bounds(
        lowest=params.like(lowest),
        highest=params.like(highest),
        on_ceiling=params.like(on_ceiling),
        limit=params.like(limit),
        all_zero=params.like(all_zero),
        runaway=params.like(runaway & ~all_zero),
        moving=free - (free @ steepest.T * limits) @ pressed,
        equations=free,
        kinks=np.vstack([unit[:0], *(one.slopes - one.slopes[0] for one in holding.values())]),
        pressed=pressed,
        curvature=np.sqrt(limits)[:, None] * steepest,
        unknown=np.vstack(unknown),
    )


def _without_use(problem: Problem, params: Params, information: Floats) -> tuple[Bools, Bools]:
    """Flat flags: of a count that never varies in a class, and of terms with nothing to act on."""
    all_zero, idle = np.zeros((2, *params.table.shape), bool)
    for count in problem.counts:
        columns = count.columns
        # The intercept's information is the number of events expected, or of a rarer answer.
        events = np.diag(information).reshape(params.table.shape)[:, columns.all.start]
        all_zero[events < 100 * _NO_INFORMATION, columns.all] = True
        present = ~all_zero[:, columns.all.start]
        for name, is_idle in effects.idle(columns.params(params.table), present).items():
            idle[:, columns.at(name)] = is_idle
    return all_zero.ravel(), idle.ravel()


def _informed(block: Block, directions: Floats, information: Floats) -> tuple[Floats, Floats]:
    """A block's `directions`, turned into those with information and those without."""
    if block.relative:
        directions = directions[len(block.terms) :]
    values, vectors = np.linalg.eigh(directions @ information @ directions.T)
    turned = vectors.T @ directions
    return turned[values > _NO_INFORMATION], turned[values <= _NO_INFORMATION]


def _ceilings(problem: Problem, theta: Floats) -> Iterator[_Ceiling]:
    for beta, alpha, first, last in problem.region.ceilings:
        slopes = problem.region.slopes[: alpha - beta, first:last]
        change = theta[beta:alpha] @ slopes
        order = np.argsort(-np.abs(change), kind="stable")[:20]
        tied = order[np.abs(change[order]) > np.abs(change[order[0]]) - 1e-6]
        rows = np.zeros((len(tied), len(theta)))
        rows[:, beta:alpha] = (slopes[:, tied] * np.where(change[tied] > 0, 1, -1)).T
        yield _Ceiling(alpha, np.exp(-CEILING_MARGIN - abs(change[order[0]])), rows)
