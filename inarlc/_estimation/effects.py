"""Settling an estimate with random effects: spreads at zero, φ at 1, and their integral."""

from collections.abc import Iterator

import numpy as np

from inarlc._errors import Notice
from inarlc._estimation import ml
from inarlc._estimation.climb import Climb
from inarlc._estimation.problem import Problem
from inarlc._model import effects
from inarlc._model.component import FINE, FINER, FINEST
from inarlc._model.count_parts import Columns
from inarlc._model.params import Params
from inarlc._types import Floats

ACCURACY = 0.01  # of the total log-likelihood
_SMALL = 0.1  # of a spread


def settle(problem: Problem, best: Climb) -> list[Notice]:
    """Check the integral with a finer rule, and climb on with that if it fails."""
    if not (spreads := _spreads(problem)):
        return []
    for count in problem.counts:
        _leave_poisson(problem.under(FINE), best, count.columns)
    notices = list(_refine(problem, best))
    make_positive(problem, best.theta)
    # The likelihood is flat where a spread is 0, so a climb only ever comes near it.
    for column in spreads:
        for value in np.unique(best.theta[best.theta[:, column] < _SMALL, column]):
            theta = best.theta.copy()
            theta[theta[:, column] == value, column] = 0.0
            if value and (loglik := problem.mixture.e_step(theta)[0]) > best.loglik - 1e-5:
                best.theta, best.loglik = theta, loglik
    return notices


def make_positive(problem: Problem, theta: Floats) -> None:
    """Where the likelihood is even in a spread, a climb may end on either side."""
    theta[:, _spreads(problem)] = np.abs(theta[:, _spreads(problem)])


def woken(params: Params, below: float) -> Floats:
    """The table with any spread under `below` raised, since a climb could not leave 0."""
    table = params.like(params.table.copy())
    for block in effects.spreads(params.layout):
        table[block.name][table[block.name] < below] = 2 * _SMALL
    return table.table


def _spreads(problem: Problem) -> list[int]:
    return [problem.layout.columns[block.name].start for block in effects.spreads(problem.layout)]


def _leave_poisson(problem: Problem, best: Climb, columns: Columns) -> None:
    """While every φ is 1, κ has no gradient, and yet it decides whether φ should rise."""
    own = columns.params(best.theta)
    if "kappa" not in own or own.log_phi.any() or own.layout["kappa"].fixed.all():
        return
    for end in (0.0, effects.MAX_KAPPA):
        theta = best.theta.copy()
        theta[:, columns.at("kappa")] = end
        again = Climb(best.kind, problem.feasible(theta))
        ml.advance(problem, again)
        if again.status == "converged" and again.loglik > best.loglik + ACCURACY:
            best.theta, best.loglik = again.theta, again.loglik


def _refine(problem: Problem, best: Climb) -> Iterator[Notice]:
    """`best` comes with its log-likelihood under the fine rule, and leaves with the finer's."""
    fine, best.loglik = best.loglik, problem.under(FINER).mixture.e_step(best.theta)[0]
    # An error that is spread over many subjects can be larger before it moves the estimate.
    times = min(2 * np.sqrt(problem.panel.n_subjects), 200)
    if abs(best.loglik - fine) < times * problem.under(FINE).noise:
        return
    again = Climb(best.kind, best.theta, damping=1e-6)
    ml.advance(problem.under(FINER), again)
    best.theta, best.status, best.loglik = again.theta, again.status, again.loglik
    error = abs(problem.under(FINEST).mixture.e_step(best.theta)[0] - again.loglik)
    if error > ACCURACY:
        yield Notice(
            "inexact_integral",
            f"Numerical integration of the random effects was accurate only to {error:.2g} in the "
            "log-likelihood.",
            serious=True,
            advice="Look for a subject whose counts are far beyond everybody else's.",
        )
