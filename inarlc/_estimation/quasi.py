"""The paper's quasi-EM, accelerated by SQUAREM, and its estimating functions."""

import math

import numpy as np

from inarlc._estimation.climb import Climb
from inarlc._estimation.problem import Problem
from inarlc._model.collapse import Merged
from inarlc._model.component import Derivatives
from inarlc._model.kernels.steps import LOG_MEAN_RANGE
from inarlc._model.mixture import Batch, Posterior
from inarlc._model.params import Params
from inarlc._types import Floats

HEAT, MAX_ITERATIONS = 200, 2000
TOLERANCE = 1e-6
"""On max |mean G|, the paper's stopping rule, with β in the working basis."""

_CYCLES = 2
_MOST_FALLS = 20  # large falls of the likelihood, after which a climb is going round in circles


def step(problem: Problem, theta: Floats) -> tuple[Floats, float, float]:
    """One E-step and M-step: the new parameters, and the old log-likelihood and max |mean G|."""
    loglik, posterior = problem.mixture.e_step(theta)
    new, (equations,) = theta.copy(), problem.equations
    residual = equations.solve(new, equations.moments([one.w for one in posterior]), _CYCLES)
    if len(theta) > 1:
        residual = max(residual, _update_membership(problem, new, posterior))
    return new, loglik, residual / problem.panel.n_subjects


def add_membership(batch: Batch, theta: Floats, posterior: Posterior, sums: Derivatives) -> None:
    """Add the logits' estimating equations, and their information with the posterior held still."""
    mass = posterior.w * batch.weight[:, None]
    scores = np.zeros((len(mass), *theta.T.shape))
    batch.parts[-1].add_derivatives(theta, posterior.kept[-1], mass, scores, sums)
    sums.gradient[:] += np.einsum("ic,ijc->cj", mass, scores).ravel()


def _update_membership(problem: Problem, theta: Floats, posterior: list[Posterior]) -> float:
    """Update the logits in place, and return their largest estimating equation."""
    batches, logits = problem.mixture.batches, problem.params(theta).logits
    if logits.shape[1] == 1:
        members = sum(batch.weight @ one.w for batch, one in zip(batches, posterior, strict=True))
        shares = np.exp(logits[:, 0] - logits.max())
        logits[:, 0] = np.log(members / problem.panel.n_subjects)
        return float(np.abs(members - shares * (problem.panel.n_subjects / shares.sum())).max())
    sums = Derivatives.zeros(theta.size)
    for batch, one in zip(batches, posterior, strict=True):
        add_membership(batch, theta, one, sums)
    at = problem.params(theta).positions("logits").ravel()
    info = sums.whole_info[np.ix_(at, at)] + np.diag(1e-6 * sums.size[at])
    move = np.linalg.solve(info, sums.gradient[at])
    logits += move.reshape(logits.shape) / max(1.0, np.abs(move).max())
    return float(np.abs(sums.gradient[at]).max())


def advance(
    problem: Problem, climb: Climb, iterations: int = MAX_ITERATIONS, tolerance: float = TOLERANCE
) -> None:
    """Iterate for about `iterations` E-steps, or until the stopping rule is met."""
    last = min(climb.iterations + iterations, MAX_ITERATIONS)

    def visit(theta: Floats) -> tuple[Floats, float]:
        new, loglik, residual = step(problem, theta)
        climb.iterations += 1
        if residual <= tolerance and climb.status == "running":
            climb.theta, climb.loglik, climb.status = theta, loglik, "converged"
        return new, loglik

    theta = climb.theta
    while climb.status == "running" and climb.iterations < last:
        once, before = visit(theta)
        twice, after = visit(once)
        if climb.status != "running":
            return
        climb.theta, climb.loglik = once, after
        climb.falls += not after > before - 1e-4 * abs(before)
        if climb.falls > _MOST_FALLS:
            climb.status = "not converged"
            return
        first, bend = once - theta, twice - 2 * once + theta
        length = math.sqrt(np.vdot(first, first) / (np.vdot(bend, bend) + 1e-300))
        length = min(max(length, 0.25), climb.reach)
        landed, there = visit(problem.feasible(theta + 2 * length * first + length**2 * bend))
        # The likelihood may fall along a quasi-EM path, but a leap should not fall much faster.
        if there >= after - 0.5 - 3 * length * abs(after - before):
            theta, climb.reach = landed, 2 * length if length == climb.reach else climb.reach
        else:
            theta, climb.reach = twice, max(length / 2, 1.0)
    if climb.status == "running" and climb.iterations >= MAX_ITERATIONS:
        climb.status = "not converged"


race = advance
"""The stopping rule is the same in a race."""


def polish(problem: Problem, climb: Climb) -> None:
    """Tighten the root, if that is quick, so that its digits do not depend on which start won."""
    extra = Climb(climb.kind, climb.theta, reach=climb.reach)
    advance(problem, extra, 300, TOLERANCE * 1e-4)
    if extra.status == "converged" and abs(extra.loglik - climb.loglik) < 0.5:
        climb.theta, climb.loglik = extra.theta, extra.loglik


def cell_equations(merged: Merged, params: Params) -> Floats:
    """Each cell's part of the estimating functions for β, α and log φ: (cells, classes, ·)."""
    steps, (runs, a, b, *_) = merged.steps, merged.cells
    step = np.repeat(np.arange(len(runs) - 1), np.diff(runs))
    origin, target = steps.origin[step], steps.target[step]
    gap, factor = steps.gap[step, None], steps.factor[step, None]
    log_mean = steps.x @ params.beta.T + steps.log_exposure[:, None]
    root = np.exp(np.clip(log_mean, *LOG_MEAN_RANGE) / 2)
    root_a, root_b, phi = root[origin], root[target], params.phi
    e_a, e_b = a[:, None] / root_a - root_a, b[:, None] / root_b - root_b
    alpha = np.maximum(params.alpha, 0.0)
    rho, slope = factor * alpha**gap, factor * gap * np.maximum(alpha, 1e-100) ** (gap - 1)
    k, surprise = 1 / (1 - rho**2), e_b - rho * e_a

    out = np.zeros((len(step), params.n_classes, params.n_terms + 2))
    p, pull = params.n_terms, surprise * k / phi
    out[..., :p] = (pull * root_b)[..., None] * steps.x[target, None]
    out[..., :p] -= (pull * rho * root_a)[..., None] * steps.x[origin, None]
    out[..., p] = 2 * slope * (rho * k + pull * (e_a - rho * surprise * k))
    out[..., p + 1] = surprise * pull - 1
    return out
