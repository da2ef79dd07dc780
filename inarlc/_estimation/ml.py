"""Maximum likelihood, by damped Newton steps on the exact gradient and Hessian."""

import numpy as np

from inarlc._estimation.climb import Climb
from inarlc._estimation.problem import Problem
from inarlc._model.kernels.newton import newton_step

HEAT, MAX_ITERATIONS = 50, 500
_JUMP = 5  # times the noise: the most that a subject's change of grid is taken to cost
_ROUNDING = 1e-6  # of the log-likelihood, at worst: with α at its ceiling
_UNDAMPED = 1e-9
_CLOSE, _PLACED = 0.5, 0.02  # promises: near a maximum, and near enough to rank it


def advance(
    problem: Problem, climb: Climb, iterations: int = MAX_ITERATIONS, *, racing: bool = False
) -> None:
    """Climb for at most `iterations` steps.

    It has converged when a step promises less than rounding, or the integration rule, can tell.
    The promise is scaled by the damping, so a step that is short only because it is damped does
    not count. A `racing` climb stops sooner, once an undamped step promises little.
    """
    mixture, noise = problem.mixture, problem.noise
    climb.loglik, posterior = mixture.e_step(climb.theta)
    before = 0.0
    for _ in range(min(iterations, MAX_ITERATIONS - climb.iterations)):
        sums, region = mixture.derivatives(climb.theta, posterior), problem.region_at(climb.theta)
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
            if noise and climb.damping < 1e-3 and 0 <= promise < tolerance:  # too small to check
                climb.theta, climb.loglik, climb.status = theta, climb.loglik + promise, "converged"
                return
            loglik, trial = mixture.e_step(theta)
            gain = loglik - climb.loglik
            if abs(gain - promise) < noise:  # The likelihood cannot tell, so trust its derivatives.
                gain = promise
            settled = abs(promise) * (1 + climb.damping) < tolerance
            if racing and climb.damping <= _UNDAMPED:
                settled |= promise < _PLACED and abs(gain - promise) < 0.05 * _PLACED
            if gain > (-tolerance if settled else 0):
                climb.theta, climb.loglik, posterior = theta, loglik, trial
            if settled:
                climb.status = "converged"
                return
            if gain > 0:
                break
            # A small step that fails even when damped has met rounding, or a jump in the rule.
            lost = promise * (1 + climb.damping) < _ROUNDING or promise < _JUMP * noise
            if lost and climb.damping > 1e-2:
                climb.status = "converged"
                return
            climb.damping = max(5 * climb.damping, 1e-4)
        if gain > 0.9 * promise and promise < min(_CLOSE, 0.2 * before):
            climb.damping = _UNDAMPED  # The quadratic model has taken hold.
        elif gain > 0.6 * promise:
            climb.damping = max(climb.damping / 5, _UNDAMPED)
        elif gain < 0.25 * promise:
            climb.damping *= 2
        before = promise
    if climb.iterations >= MAX_ITERATIONS:
        climb.status = "not converged"


def race(problem: Problem, climb: Climb, iterations: int) -> None:
    advance(problem, climb, iterations, racing=True)


def polish(problem: Problem, climb: Climb) -> None:
    """Finish the race's winner. Then take two more undamped steps, so that the last digits do not
    depend on which start won.
    """
    climb.status = "running"
    advance(problem, climb)
    for _ in range(2 if climb.status == "converged" else 0):
        extra = Climb(climb.kind, climb.theta, damping=_UNDAMPED)
        advance(problem, extra, 1)
        climb.theta, climb.loglik = extra.theta, extra.loglik
