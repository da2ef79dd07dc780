"""Class means corrected for misclassification (Bolck, Croon and Hagenaars's method).

With proportional assignment, inverting the matrix of classification errors is the same as
regressing the variable on the posterior probabilities, and that is how it is done here.

The probabilities come from the counts alone, without predictors of membership, so that those
can be profiled too. The shares in them are estimated among the subjects who have a value:
who has one may then depend on the class and on the length of follow-up.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from inarlc._analysis.cache import cached
from inarlc._analysis.variables import Variable
from inarlc._errors import ModelError
from inarlc._estimation.covariance import influence, total_covariance
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._types import Floats, Ints

FEWEST_MEMBERS = 0.5  # a class with less posterior mass than this has nobody with a value


@dataclass(frozen=True, eq=False)
class _FirstStep:
    """What the correction needs from the fit, for any number of variables."""

    loglik: Floats  # (subjects, classes)
    scores: Floats  # (subjects, classes, class parameters)
    influence: Floats  # (subjects, classes, class parameters)


@cached("first_step")
def _first_step(fitted: Fitted) -> _FirstStep:
    params, rows = fitted.params, inar.rows_of(fitted.panel, fitted.design)
    scores = inar.class_scores(params, rows)
    effects = influence(fitted).reshape(-1, *params.table.shape)[:, :, : scores.shape[2]]
    return _FirstStep(inar.class_loglik(params, rows), scores, effects)


@dataclass(frozen=True, eq=False)
class Corrected:
    classes: Ints  # those with members who have a value, from 0
    members: Floats  # (classes,) how many, unweighted
    means: Floats  # (classes, levels)
    covariance: Floats  # of means.ravel()
    pooled: Floats  # the same, if the variable were alike in every class


def correct(fitted: Fitted, variable: Variable) -> Corrected:
    """The means, with a sandwich covariance that carries the uncertainty of the fit itself."""
    panel, known = fitted.panel, variable.known
    weight, loglik = panel.weight[known], _first_step(fitted).loglik[known]
    posterior = _posterior(loglik, weight, fitted.solution.shares)
    mass = posterior.sum(axis=0)
    classes = np.flatnonzero(mass >= min(FEWEST_MEMBERS, mass.max()))
    if len(classes) < len(mass):
        posterior = _posterior(loglik[:, classes], weight, mass[classes])
    weighted = posterior * weight[:, None]
    errors = weighted.T @ posterior
    if np.linalg.cond(errors / weighted.sum(axis=0)[:, None]) > 1e6:
        raise ModelError(
            f"The subjects with a value of {variable.name!r} cannot tell some classes apart, so "
            "misclassification cannot be corrected. Choose fewer classes, or a fuller column."
        )
    origin = variable.values[0]  # Measuring from a value keeps a constant exact.
    values = variable.values - origin
    means = np.linalg.solve(errors, weighted.T @ values)
    rows = _influence(fitted, variable, classes, posterior, means)
    effects = rows @ np.kron(np.linalg.inv(errors), np.eye(means.shape[1]))
    covariance = total_covariance(effects, panel)
    bch_weights = np.linalg.solve(errors, weighted.T)
    spread = np.atleast_2d(np.cov(values.T, aweights=weight, ddof=0))
    pooled = np.kron(bch_weights @ bch_weights.T, spread)
    return Corrected(classes, posterior.sum(axis=0), means + origin, covariance, pooled)


def _posterior(loglik: Floats, weight: Floats, shares: Floats) -> Floats:
    """Posterior probabilities, with the shares that fit these subjects best."""
    weight = weight / weight.sum()
    likelihood = softmax(loglik, axis=1)

    def loss(logits: Floats) -> tuple[float, Floats]:
        trial = softmax(logits)
        total = np.maximum(likelihood @ trial, 1e-300)
        return -weight @ np.log(total), trial * (1 - weight / total @ likelihood)

    start = np.log(np.maximum(shares, 1e-6))
    logits = minimize(loss, start, jac=True, method="BFGS", options={"gtol": 1e-9}).x
    return softmax(loglik + logits, axis=1)


def _influence(
    fitted: Fitted, variable: Variable, classes: Ints, posterior: Floats, means: Floats
) -> Floats:
    """Each subject's effect on the means' equations, (all subjects, classes × levels).

    It is direct, through the class parameters, and through the shares. The shares' own
    equations ride along in the first columns until they are solved.
    """
    first, known, n = _first_step(fitted), variable.known, len(classes)
    weight = fitted.panel.weight[known]
    shares = np.average(posterior, axis=0, weights=weight)
    predicted = posterior @ means
    residual = variable.values - variable.values[0] - predicted

    def outer(left: Floats, right: Floats) -> Floats:
        return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)

    rows = np.zeros((len(known), n + means.size))
    rows[known] = weight[:, None] * np.hstack([posterior - shares, outer(posterior, residual)])
    by_logit = np.zeros((n, rows.shape[1]))
    for k, c in enumerate(classes):
        # The equations' slopes in a subject's log-likelihood for class c.
        away = np.eye(n)[k] - posterior
        slopes = np.hstack([away, outer(away, residual) - outer(posterior, means[k] - predicted)])
        slopes *= (weight * posterior[:, k])[:, None]
        by_logit[k] = slopes.sum(axis=0)
        if n > 1:
            scores = np.where(posterior[:, k, None] > 0, first.scores[known, c], 0.0)
            rows += first.influence[:, c] @ (scores.T @ slopes)
    by_logit[:, :n] -= weight.sum() * (np.diag(shares) - np.outer(shares, shares))
    through_shares = np.linalg.lstsq(by_logit[1:, 1:n], by_logit[1:, n:])[0]
    return rows[:, n:] - rows[:, 1:n] @ through_shares
