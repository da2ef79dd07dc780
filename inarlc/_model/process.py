"""A count's process on plain arrays: its means, correlations and draws."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from inarlc._design import Design
from inarlc._model.kernels.steps import LOG_MEAN_RANGE
from inarlc._model.params import Params
from inarlc._model.rows import Rows
from inarlc._types import Floats, Ints


def rates(params: Params, x: Floats) -> Floats:
    """(rows, classes) means of an active period at the design rows `x`, per unit of exposure."""
    result: Floats = np.exp(np.clip(x @ params.beta.T, *LOG_MEAN_RANGE))
    return result


def active(params: Params, quiet_x: Floats) -> Floats:
    """(rows, classes) chances 1 − π that a period is not quiet."""
    if "quiet" not in params:
        return np.ones((len(quiet_x), params.n_classes))
    return np.asarray(expit(-quiet_x @ params["quiet"].T))


def means(params: Params, rows: Rows) -> Floats:
    """(rows, classes) expected counts, exposure included."""
    result = rates(params, rows.x) * rows.exposure[:, None]
    return result * active(params, rows.quiet_design) if "quiet" in params else result


def log_means(params: Params, x: Floats, quiet_x: Floats) -> Floats:
    """(classes, rows) per unit of exposure."""
    value: Floats = params.beta @ x.T
    if "quiet" in params:
        value += log_expit(-params["quiet"] @ quiet_x.T)
    value[params.never] = -np.inf
    return value


def log_mean_gradients(params: Params, x: Floats, quiet_x: Floats) -> Floats:
    """Of `log_means`, as (classes, rows, flat parameters)."""
    classes = np.arange(params.n_classes)[:, None]
    gradient = np.zeros((params.n_classes, params.table.size, len(x)))
    gradient[classes, params.positions("beta")] = x.T
    if "quiet" in params:
        chance = expit(params["quiet"] @ quiet_x.T)
        gradient[classes, params.positions("quiet")] = -chance[:, None, :] * quiet_x.T
    return gradient.transpose(0, 2, 1)


def curves(
    params: Params,
    design: Design,
    times: Sequence[float] | Floats,
    dummies: bool = True,
    at: Mapping[str, Any] | None = None,
) -> Floats:
    """(classes, times) means per unit of exposure, with covariates at `at` or at their averages."""
    with np.errstate(over="ignore"):
        return np.exp(
            log_means(params, design.curve(times, dummies, at), design.quiet_matrix(times))
        )


def step_correlations(params: Params, rows: Rows) -> Floats:
    """(rows, classes) correlation of each count with the one before, given the level and that both
    periods are active. It is zero for a first count.
    """
    rho: Floats = params.alpha ** rows.step_gap[:, None]
    if not params.layout["alpha"].capped:
        log_rate = np.log(rates(params, rows.x))
        half = (log_rate - np.roll(log_rate, 1, axis=0)) / 2
        rho = rho / (rho * np.cosh(half) + np.hypot(rho * np.sinh(half), 1 - rho))
    return rho * rows.step_factor[:, None]


def draw(params: Params, rows: Rows, classes: Ints, rng: np.random.Generator) -> Ints:
    """New counts at `rows`, for subjects in the given `classes`, numbered from 0."""
    lengths = np.diff(rows.offsets)
    own = np.arange(len(rows.x)), np.repeat(classes, lengths)
    mean = rates(params, rows.x)[own] * rows.exposure
    gamma, rho = np.expm1(params.log_phi)[own[1]], step_correlations(params, rows)[own]
    if "sigma" in params:
        sigma = params.sigma[classes]
        level = np.repeat(np.exp(sigma * (rng.normal(size=len(classes)) - sigma / 2)), lengths)
        mean, gamma = mean * level, gamma * level ** params.kappa[own[1]]
    quiet = np.zeros(len(mean), bool)
    if "quiet" in params:
        quiet = rng.random(len(mean)) >= active(params, rows.quiet_design)[own]
    before = np.roll(mean, 1)
    shared = rho * ~np.roll(quiet, 1) * np.sqrt(before * mean)
    shared = np.minimum(shared, (1 - 1e-12) * np.minimum(before, mean))

    # The Poisson limit has a fixed rate and a fixed chance of carrying over.
    rate, carry, mixed = mean - shared, shared / before, gamma > 1e-10
    rate[mixed] = rng.gamma(rate[mixed] / gamma[mixed], gamma[mixed])
    mixed &= shared > 0
    carry[mixed] = rng.beta(shared[mixed] / gamma[mixed], (before - shared)[mixed] / gamma[mixed])
    count = rng.poisson(np.minimum(rate, 1e15))
    for position in range(1, lengths.max()):
        at = rows.offsets[:-1][lengths > position] + position
        count[at] += rng.binomial(count[at - 1], carry[at])
    return np.where(quiet, 0, count)
