"""What a class implies for its counts, once levels and quiet periods are averaged out."""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc, gammaincc, softmax

from inarlc._model import process
from inarlc._model.params import Params
from inarlc._model.rows import Rows
from inarlc._types import Floats, Ints

_MANY_MEANS = 400  # with more than this, averages over the level are interpolated


class Moments(NamedTuple):
    """Each is (rows, classes). For two rows s < t of one subject,

    Cov(y_s, y_t) = lasting_s · lasting_t + passing_s · passing_t · Π step_j, over s < j ≤ t.
    """

    mean: Floats
    variance: Floats
    lasting: Floats  # from the level
    passing: Floats  # from events that carry over
    step: Floats  # zero on first rows


def moments(params: Params, rows: Rows) -> Moments:
    active = process.active(params, rows.quiet_design)
    mu = process.rates(params, rows.x) * rows.exposure[:, None]
    a, kappa, mean = params.sigma**2, params.kappa, active * mu
    dispersion = 1 + np.expm1(params.log_phi) * np.exp(a * kappa * (kappa + 1) / 2)
    return Moments(
        mean,
        mean * (dispersion + mu * (np.exp(a) - active)),
        mean * np.sqrt(np.expm1(a)),
        np.sqrt(mean * dispersion),
        process.step_correlations(params, rows) * np.sqrt(active * np.roll(active, 1, axis=0)),
    )


def masses(params: Params, rows: Rows, c: int, bins: Ints) -> Floats:
    """(rows, bins) chances in class c of a count from `bins[k]` up to the next. The first is 0."""
    mu = process.rates(params, rows.x)[:, c] * rows.exposure
    distinct, index = np.unique(np.maximum(mu, 1e-100), return_inverse=True)
    gamma, sigma = np.expm1(params.log_phi[c]), params.sigma[c]
    if sigma == 0:
        below = _below(distinct, gamma, bins)
    else:
        below = _below_over_levels(distinct, gamma, sigma, params.kappa[c], bins)
    result: Floats = np.maximum(np.diff(below, axis=1, prepend=0.0, append=1.0), 0.0)[index]
    if "quiet" in params:
        active = process.active(params, rows.quiet_design)[:, c]
        result *= active[:, None]
        result[:, 0] += 1 - active
    return result


def _below(mean: Floats, gamma: float | Floats, bins: Ints) -> Floats:
    """(…, bins − 1) negative binomial chances of a count below each later bin."""
    mu, gamma = mean[..., None], np.maximum(gamma, 1e-300)[..., None]
    if bins[-1] == len(bins) - 1:  # Single counts: each mass is a multiple of the one before.
        k = np.arange(len(bins) - 2)
        ratios = np.log((mu + gamma * k) / ((1 + gamma) * (k + 1)))
        logs = np.concatenate([-mu * (np.log1p(gamma) / gamma), ratios], axis=-1)
        return np.exp(logs.cumsum(axis=-1)).cumsum(axis=-1)
    if gamma.max() <= 1e-8:
        return np.asarray(gammaincc(bins[1:], mu))
    gamma = np.maximum(gamma, 1e-8)
    return np.asarray(betainc(mu / gamma, bins[1:], 1 / (1 + gamma)))


def _below_over_levels(
    mean: Floats, gamma: float, sigma: float, kappa: float, bins: Ints
) -> Floats:
    """`mean` is sorted. The grid resolves the sharpest edge, which is that of the largest bin."""
    step = np.clip(np.sqrt(1 / bins[-1] + gamma / max(bins[-1], mean[-1])) / sigma, 0.03, 0.5)
    nodes = np.arange(-6, 6 + step, step)
    level, weight = np.exp(sigma * (nodes - sigma / 2)), softmax(-(nodes**2) / 2)
    if len(mean) <= _MANY_MEANS:
        return np.asarray(weight @ _below(np.outer(mean, level), gamma * level**kappa, bins))
    grid = np.geomspace(max(mean[0], min(1e-6, mean[-1])), mean[-1], _MANY_MEANS)
    table = _below_over_levels(grid, gamma, sigma, kappa, bins)
    return np.column_stack([np.interp(np.log(mean), np.log(grid), column) for column in table.T])
