"""Maximum likelihood, by damped Newton steps on the exact gradient and Hessian."""

import numpy as np

from inarlc._estimation.problem import Problem
from inarlc._estimation.run import Run
from inarlc._model import kernels

HEAT, MAX_ITERATIONS = 50, 500


def advance(problem: Problem, run: Run, iterations: int = MAX_ITERATIONS) -> None:
    """Climb for at most `iterations` steps.

    A run has converged when a step promises less than rounding can tell. The promise is scaled
    by the damping, so a step that is short only because it is damped does not count.
    """
    free = np.tile(problem.free, len(run.theta))
    run.loglik, posterior = problem.e_step(run.theta)
    for _ in range(min(iterations, MAX_ITERATIONS - run.iterations)):
        sums = problem.derivatives(run.theta, posterior)
        tolerance = 1e-9 + 1e-12 * abs(run.loglik)
        run.iterations += 1
        while True:
            theta, promise, run.damping = kernels.newton_step(
                run.theta, *sums, run.damping, free, problem.cells.slopes, problem.least_alpha
            )
            if not np.isfinite(run.damping):
                run.status = "not converged"
                return
            loglik, trial = problem.e_step(theta)
            gain = loglik - run.loglik
            settled = abs(promise) * (1 + run.damping) < tolerance
            if gain > (-tolerance if settled else 0):
                run.theta, run.loglik, posterior = theta, loglik, trial
            if settled:
                run.status = "converged"
                return
            if gain > 0:
                break
            run.damping = max(5 * run.damping, 1e-4)
        if gain > 0.6 * promise:
            run.damping = max(run.damping / 5, 1e-9)
        elif gain < 0.25 * promise:
            run.damping *= 2
    if run.iterations >= MAX_ITERATIONS:
        run.status = "not converged"


def polish(problem: Problem, run: Run) -> None:
    """Two more undamped steps, so that the last digits do not depend on which start won."""
    for _ in range(2):
        extra = Run(run.kind, run.theta, damping=1e-9)
        advance(problem, extra, 1)
        run.theta, run.loglik = extra.theta, extra.loglik
