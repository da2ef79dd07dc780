"""The paper's quasi-EM, accelerated by SQUAREM, and its estimating functions."""

import math

import numpy as np

from inarlc._estimation.problem import Derivatives, Posterior, Problem
from inarlc._estimation.run import Run
from inarlc._model import kernels
from inarlc._model.params import Params
from inarlc._types import Floats

HEAT, MAX_ITERATIONS = 200, 2000
TOLERANCE = 1e-6
"""On max |mean G|, the paper's stopping rule, with β in the working basis."""

_CYCLES = 2
_MOST_FALLS = 20  # large falls of the likelihood, after which a run is going round in circles


def step(problem: Problem, theta: Floats) -> tuple[Floats, float, float]:
    """One E-step and M-step: the new parameters, and the old log-likelihood and max |mean G|."""
    loglik, posterior = problem.e_step(theta)
    new, residual = problem.m_step(theta, problem.moments(posterior), _CYCLES)
    if len(theta) > 1:
        residual = max(residual, _update_membership(problem, new, posterior))
    return new, loglik, residual / problem.panel.n_subjects


def _update_membership(problem: Problem, theta: Floats, posterior: Posterior) -> float:
    """Update the logits in place, and return their largest estimating equation."""
    blocks, logits = problem.cells.blocks, problem.params(theta).logits
    if logits.shape[1] == 1:
        members = sum(block.weight @ w for block, w in zip(blocks, posterior, strict=True))
        shares = np.exp(logits[:, 0] - logits.max())
        logits[:, 0] = np.log(members / problem.panel.n_subjects)
        return float(np.abs(members - shares * (problem.panel.n_subjects / shares.sum())).max())
    sums = Derivatives.zeros(theta.size)
    for block, w in zip(blocks, posterior, strict=True):
        kernels.add_membership_derivatives(block, theta, w, *sums)
    at = problem.params(theta).positions("logits").ravel()
    info = sums.whole_info[np.ix_(at, at)] + np.diag(1e-6 * sums.size[at])
    move = np.linalg.solve(info, sums.gradient[at])
    logits += move.reshape(logits.shape) / max(1.0, np.abs(move).max())
    return float(np.abs(sums.gradient[at]).max())


def advance(
    problem: Problem, run: Run, iterations: int = MAX_ITERATIONS, tolerance: float = TOLERANCE
) -> None:
    """Iterate for about `iterations` E-steps, or until the stopping rule is met."""
    last = min(run.iterations + iterations, MAX_ITERATIONS)

    def visit(theta: Floats) -> tuple[Floats, float]:
        new, loglik, residual = step(problem, theta)
        run.iterations += 1
        if residual <= tolerance and run.status == "running":
            run.theta, run.loglik, run.status = theta, loglik, "converged"
        return new, loglik

    theta = run.theta
    while run.status == "running" and run.iterations < last:
        once, before = visit(theta)
        twice, after = visit(once)
        if run.status != "running":
            return
        run.theta, run.loglik = once, after
        run.falls += not after > before - 1e-4 * abs(before)
        if run.falls > _MOST_FALLS:
            run.status = "not converged"
            return
        first, bend = once - theta, twice - 2 * once + theta
        length = math.sqrt(np.vdot(first, first) / (np.vdot(bend, bend) + 1e-300))
        length = min(max(length, 0.25), run.reach)
        landed, there = visit(problem.feasible(theta + 2 * length * first + length**2 * bend))
        # The likelihood may fall along a quasi-EM path, but a leap should not fall much faster.
        if there >= after - 0.5 - 3 * length * abs(after - before):
            theta, run.reach = landed, 2 * length if length == run.reach else run.reach
        else:
            theta, run.reach = twice, max(length / 2, 1.0)
    if run.status == "running" and run.iterations >= MAX_ITERATIONS:
        run.status = "not converged"


def polish(problem: Problem, run: Run) -> None:
    """Tighten the root, if that is quick, so that its digits do not depend on which start won."""
    extra = Run(run.kind, run.theta, reach=run.reach)
    advance(problem, extra, 300, TOLERANCE * 1e-4)
    if extra.status == "converged" and abs(extra.loglik - run.loglik) < 0.5:
        run.theta, run.loglik = extra.theta, extra.loglik


def cell_equations(block: kernels.Block, params: Params) -> Floats:
    """Each cell's part of the estimating functions for β, α and log φ: (cells, classes, width)."""
    steps = block.steps
    step = np.repeat(np.arange(len(steps.gap)), np.diff(block.step_cells))
    origin, target = steps.origin[step], steps.target[step]
    gap, factor = steps.gap[step, None], steps.factor[step, None]
    log_mean = steps.x @ params.beta.T + steps.log_exposure[:, None]
    root = np.exp(np.clip(log_mean, *kernels.LOG_MEAN_RANGE) / 2)
    root_a, root_b, phi = root[origin], root[target], params.phi
    e_a, e_b = block.a[:, None] / root_a - root_a, block.b[:, None] / root_b - root_b
    alpha = np.maximum(params.alpha, 0.0)
    rho, slope = factor * alpha**gap, factor * gap * np.maximum(alpha, 1e-100) ** (gap - 1)
    k, surprise = 1 / (1 - rho**2), e_b - rho * e_a

    out = np.zeros((len(step), *params.table.shape))
    p, pull = params.n_terms, surprise * k / phi
    out[..., :p] = (pull * root_b)[..., None] * steps.x[target, None]
    out[..., :p] -= (pull * rho * root_a)[..., None] * steps.x[origin, None]
    out[..., p] = 2 * slope * (rho * k + pull * (e_a - rho * surprise * k))
    out[..., p + 1] = surprise * pull - 1
    return out
