"""The subjects' classes before their counts are seen."""

import numpy as np

from inarlc._estimation.solution import Fitted
from inarlc._model.membership import log_prior
from inarlc._types import Floats, Ints


def priors(fitted: Fitted) -> Floats:
    """(subjects, classes) probabilities."""
    z = fitted.design.membership_matrix(fitted.panel.predictors)
    return np.exp(log_prior(fitted.params, z))


def draw_classes(chances: Floats, rng: np.random.Generator) -> Ints:
    """A class from 0 for each row of (subjects, classes) probabilities."""
    return (rng.random((len(chances), 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
