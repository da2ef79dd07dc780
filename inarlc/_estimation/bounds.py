"""Which parameters sit at a bound or have run off to infinity, and so get no standard error."""

from dataclasses import dataclass

import numpy as np

from inarlc._estimation.problem import Posterior, Problem
from inarlc._model import kernels
from inarlc._model.membership import log_prior
from inarlc._model.params import Params
from inarlc._types import Bools, Floats

_NO_INFORMATION = 1e-4
"""A unit move on the log scale with less information than this has a standard error over 100."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """Flags are per class. Directions are rows over the flat parameters."""

    alpha_zero: Bools
    alpha_ceiling: Bools
    phi_one: Bools
    phi_huge: Bools
    all_zero: Bools  # the class expects no events at all
    runaway: Bools  # a coefficient of the class has no information
    separated: bool  # so has a coefficient of membership
    moving: Floats  # directions in which the estimate varies; α follows its ceiling in them
    equations: Floats  # the same, with α left out where it is on its ceiling
    kinks: Floats  # further steps that press α's ceiling as hard as the steepest
    curvature: Floats  # (classes, parameters): the ceiling's Hessian is each row's outer square
    unknown: Floats


def find_bounds(problem: Problem, params: Params, posterior: Posterior) -> Bounds:
    slopes, unit = problem.cells.slopes, np.eye(params.table.size)
    information, events = _poisson_information(problem, params, posterior)
    all_zero = events < 100 * _NO_INFORMATION
    ceilings = [kernels.ceiling(slopes, beta) for beta in params.table]
    on_ceiling = params.alpha >= np.array([limit for limit, _, _ in ceilings]) * (1 - 1e-6)
    alpha_zero = params.alpha <= problem.least_alpha + 1e-6
    on_ceiling &= ~alpha_zero & ~all_zero
    phi_one, phi_huge = params.log_phi <= 1e-8, params.log_phi >= kernels.MAX_LOG_PHI - 1e-8

    moving, equations, kinks, unknown = [], [], [], []
    runaway, curvature = np.zeros(params.n_classes, bool), np.zeros((params.n_classes, len(unit)))
    for c, (limit, steepest, sign) in enumerate(ceilings):
        beta = unit[params.positions("beta")[c]]
        alpha, phi = unit[params.positions("alpha")[c]], unit[params.positions("log_phi")[c]]
        values, vectors = np.linalg.eigh(information[c])
        known = (values > _NO_INFORMATION) & ~all_zero[c]
        directions, runaway[c] = vectors.T @ beta, not known.all()
        unknown += list(directions[~known])
        equations += list(directions[known])
        if on_ceiling[c]:
            slope = sign * slopes[:, steepest] @ beta
            directions = directions - np.outer(limit * directions @ slope, alpha)
            curvature[c] = np.sqrt(limit) * slope
            change = params.beta[c] @ slopes
            tied = np.abs(change) > np.abs(change[steepest]) - 1e-6
            kinks += list((slopes[:, tied] * np.sign(change[tied])).T[:20] @ beta - slope)
        moving += list(directions[known])
        for direction, held in (
            (alpha, alpha_zero[c] or on_ceiling[c]),
            (phi, phi_one[c] or phi_huge[c]),
        ):
            for group in [unknown] if held or all_zero[c] else [moving, equations]:
                group.append(direction)

    values, vectors = np.linalg.eigh(_membership_information(problem, params))
    directions = vectors.T @ unit[params.positions("logits")[1:].ravel()]
    known = values > _NO_INFORMATION

    def stacked(*groups: list[Floats] | Floats) -> Floats:
        return np.array([row for group in groups for row in group]).reshape(-1, len(unit))

    return Bounds(
        alpha_zero & ~all_zero & problem.fits_alpha,
        on_ceiling,
        phi_one & ~all_zero & problem.fits_phi,
        phi_huge & ~all_zero,
        all_zero,
        runaway & ~all_zero,
        not known.all(),
        stacked(moving, directions[known]),
        stacked(equations, directions[known]),
        stacked(kinks),
        curvature,
        stacked(unknown, directions[~known]),
    )


def _poisson_information(
    problem: Problem, params: Params, posterior: Posterior
) -> tuple[list[Floats], Floats]:
    """Each class's Σ μ x xᵀ over its members' observations, and the events that it expects.

    Quasi-EM's and ML's coefficients both run to infinity along the directions where it vanishes.
    """
    steps = problem.steps
    x = steps.x[steps.target]
    log_mean = params.beta @ x.T + steps.log_exposure[steps.target]
    expected = problem.moments(posterior)[..., 0] * np.exp(
        np.clip(log_mean, *kernels.LOG_MEAN_RANGE)
    )
    return [(x.T * row) @ x for row in expected], expected.sum(axis=1)


def _membership_information(problem: Problem, params: Params) -> Floats:
    """On the logits of classes 2 and up, were every subject's class known."""
    z, weight = problem.z, problem.panel.weight
    prior = np.exp(log_prior(params, z))[:, 1:]
    spread = (prior[:, :, None] * z[:, None, :]).reshape(len(z), -1)
    information: Floats = -(spread.T * weight) @ spread
    for c, column in enumerate(prior.T):
        own = slice(c * z.shape[1], (c + 1) * z.shape[1])
        information[own, own] += (z.T * (weight * column)) @ z
    return information
