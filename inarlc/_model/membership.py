"""Prior class probabilities: a multinomial logit, constant without predictors."""

import numpy as np
from scipy.special import log_softmax

from inarlc._model.params import Params
from inarlc._types import Floats


def log_prior(params: Params, z: Floats) -> Floats:
    """(subjects, classes), from (subjects, membership terms)."""
    result: Floats = log_softmax(z @ params.logits.T, axis=1)
    return result


def average_shares(params: Params, z: Floats, weight: Floats) -> Floats:
    """The weighted mean of the subjects' priors."""
    result: Floats = np.average(np.exp(log_prior(params, z)), axis=0, weights=weight)
    return result


def share_influence(params: Params, z: Floats, weight: Floats, influence: Floats) -> Floats:
    """Each subject's part in the error of `average_shares`, as (subjects, classes).

    One part comes through the estimate, whose rows are `influence`. The other comes from which
    values of the predictors happened to be sampled.
    """
    prior = np.exp(log_prior(params, z))
    weighted = prior * (weight / weight.sum())[:, None]
    gradient = np.zeros((params.n_classes, params.table.size))
    for d, at in enumerate(params.positions("logits")):
        gradient[:, at] = -(weighted * prior[:, [d]]).T @ z
        gradient[d, at] += weighted[:, d] @ z
    sampled = weighted - np.outer(weight / weight.sum(), weighted.sum(axis=0))
    result: Floats = influence @ gradient.T + sampled
    return result
