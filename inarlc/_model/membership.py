"""Prior class probabilities: a multinomial logit, constant without predictors."""

import numpy as np
from scipy.special import log_softmax

from inarlc._model.params import Params
from inarlc._types import Floats


def log_prior(params: Params, z: Floats) -> Floats:
    """(subjects, classes), from (subjects, membership terms)."""
    result: Floats = log_softmax(z @ params.logits.T, axis=1)
    return result


def average_shares(params: Params, z: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The weighted mean priors, and their (classes, parameters) gradient."""
    prior = np.exp(log_prior(params, z))
    weighted = prior * (weight / weight.sum())[:, None]
    gradient = np.zeros((params.n_classes, params.table.size))
    for d, at in enumerate(params.positions("logits")):
        gradient[:, at] = -(weighted * prior[:, [d]]).T @ z
        gradient[d, at] += weighted[:, d] @ z
    return weighted.sum(axis=0), gradient
