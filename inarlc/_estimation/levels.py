"""Settling an estimate with random levels: σ at zero, φ at 1, and the accuracy of the integral."""

from collections.abc import Iterator

import numpy as np

from inarlc._errors import Notice
from inarlc._estimation import ml
from inarlc._estimation.climb import Climb
from inarlc._estimation.problem import Problem
from inarlc._model.components.base import FINE, FINER, FINEST
from inarlc._model.components.counts import MAX_KAPPA
from inarlc._types import Floats

ACCURACY = 0.01  # of the total log-likelihood
_SMALL_SIGMA = 0.1


def settle(problem: Problem, best: Climb) -> list[Notice]:
    """Check the integral with a finer rule, and climb on with that if it fails."""
    if not (sigmas := _sigmas(problem)):
        return []
    for sigma in sigmas:
        _leave_poisson(problem.under(FINE), best, sigma)
    notices = list(_refine(problem, best))
    make_positive(problem, best.theta)
    best.loglik = problem.mixture.e_step(best.theta)[0]
    # The likelihood is flat at σ = 0, so a climb only ever comes near it.
    for column in sigmas:
        for c in np.flatnonzero(best.theta[:, column] < _SMALL_SIGMA):
            theta = best.theta.copy()
            theta[theta[:, column] == theta[c, column], column] = 0.0
            if (loglik := problem.mixture.e_step(theta)[0]) > best.loglik - 1e-5:
                best.theta, best.loglik = theta, loglik
    return notices


def make_positive(problem: Problem, theta: Floats) -> None:
    """The likelihood is even in σ, so a climb may end on either side."""
    theta[:, _sigmas(problem)] = np.abs(theta[:, _sigmas(problem)])


def _sigmas(problem: Problem) -> list[int]:
    return [count.columns.plain.stop for count in problem.counts if count.columns.levels]


def _leave_poisson(problem: Problem, best: Climb, sigma: int) -> None:
    """While every φ is 1, κ has no gradient, and yet it decides whether φ should rise."""
    log_phi, kappa = sigma - 1, sigma + 1
    if best.theta[:, log_phi].any() or problem.layout.fixed[:, kappa].all():
        return
    for end in (0.0, MAX_KAPPA):
        theta = best.theta.copy()
        theta[:, kappa] = end
        again = Climb(best.kind, problem.feasible(theta))
        ml.advance(problem, again)
        if again.status == "converged" and again.loglik > best.loglik + ACCURACY:
            best.theta, best.loglik = again.theta, again.loglik


def _refine(problem: Problem, best: Climb) -> Iterator[Notice]:
    fine, finer = (problem.under(rule).mixture.e_step(best.theta)[0] for rule in (FINE, FINER))
    if abs(finer - fine) < ACCURACY / 5:
        return
    again = Climb(best.kind, best.theta)
    ml.advance(problem.under(FINER), again)
    best.theta, best.status = again.theta, again.status
    error = abs(problem.under(FINEST).mixture.e_step(best.theta)[0] - again.loglik)
    if error > ACCURACY:
        yield Notice(
            "inexact_integral",
            f"The random levels could be integrated only to within {error:.2g} of the "
            "log-likelihood.",
            serious=True,
            advice="Look for a subject whose counts are far beyond everybody else's.",
        )
