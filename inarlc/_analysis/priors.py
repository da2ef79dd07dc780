"""What a fit expects of its subjects before their counts are seen."""

from dataclasses import replace

import numpy as np

from inarlc._data.panel import Panel
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.membership import log_prior
from inarlc._types import Floats, Ints


def priors(fitted: Fitted) -> Floats:
    """(subjects, classes) probabilities."""
    z = fitted.design.membership_matrix(fitted.panel.predictors)
    return np.exp(log_prior(fitted.params, z))


def draw_classes(prior: Floats, rng: np.random.Generator) -> Ints:
    """A class, from 0, for each row of (subjects, classes) probabilities."""
    return (rng.random((len(prior), 1)) >= prior.cumsum(axis=1)[:, :-1]).sum(axis=1)


def simulated_panel(fitted: Fitted, rng: np.random.Generator) -> Panel:
    """The same subjects and times, with new classes and counts drawn from the fitted model."""
    classes = draw_classes(priors(fitted), rng)
    rows = inar.rows_of(fitted.panel, fitted.design)
    return replace(fitted.panel, count=inar.draw(fitted.params, rows, classes, rng))
