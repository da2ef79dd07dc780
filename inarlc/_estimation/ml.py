"""Maximum likelihood, by damped Newton steps on the exact gradient and Hessian."""

import numpy as np

from inarlc._estimation.climb import Climb
from inarlc._estimation.problem import Problem
from inarlc._model.kernels.newton import newton_step

HEAT, MAX_ITERATIONS = 50, 500
_JUMP = 5  # times the noise: the most that a subject's change of grid is taken to cost


def advance(problem: Problem, climb: Climb, iterations: int = MAX_ITERATIONS) -> None:
    """Climb for at most `iterations` steps.

    It has converged when a step promises less than rounding, or the integration rule, can tell.
    The promise is scaled by the damping, so a step that is short only because it is damped does
    not count.
    """
    mixture, region, noise = problem.mixture, problem.region, problem.noise
    climb.loglik, posterior = mixture.e_step(climb.theta)
    for _ in range(min(iterations, MAX_ITERATIONS - climb.iterations)):
        sums = mixture.derivatives(climb.theta, posterior)
        tolerance = 1e-9 + 1e-12 * abs(climb.loglik) + 0.1 * noise
        climb.iterations += 1
        while True:
            flat, promise, climb.damping = newton_step(
                climb.theta.ravel(), *sums, climb.damping, region
            )
            if not np.isfinite(climb.damping):
                climb.status = "not converged"
                return
            theta = flat.reshape(climb.theta.shape)
            loglik, trial = mixture.e_step(theta)
            gain = loglik - climb.loglik
            if abs(gain - promise) < noise:  # The likelihood cannot tell, so trust its derivatives.
                gain = promise
            settled = abs(promise) * (1 + climb.damping) < tolerance
            if gain > (-tolerance if settled else 0):
                climb.theta, climb.loglik, posterior = theta, loglik, trial
            if settled:
                climb.status = "converged"
                return
            if gain > 0:
                break
            if promise < _JUMP * noise and climb.damping > 1e-2:  # It has met a jump in the rule.
                climb.status = "converged"
                return
            climb.damping = max(5 * climb.damping, 1e-4)
        if gain > 0.6 * promise:
            climb.damping = max(climb.damping / 5, 1e-9)
        elif gain < 0.25 * promise:
            climb.damping *= 2
    if climb.iterations >= MAX_ITERATIONS:
        climb.status = "not converged"


def polish(problem: Problem, climb: Climb) -> None:
    """Two more undamped steps, so that the last digits do not depend on which start won."""
    for _ in range(2):
        extra = Climb(climb.kind, climb.theta, damping=1e-9)
        advance(problem, extra, 1)
        climb.theta, climb.loglik = extra.theta, extra.loglik
