"""What a fit expects of its subjects before their counts are seen."""

from dataclasses import replace

import numpy as np

from inarlc._data.panel import Panel
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.membership import log_prior
from inarlc._types import Floats


def priors(fitted: Fitted) -> Floats:
    """(subjects, classes) probabilities."""
    z = fitted.design.membership_matrix(fitted.panel.predictors)
    return np.exp(log_prior(fitted.params, z))


def simulated_panel(fitted: Fitted, rng: np.random.Generator) -> Panel:
    """The same subjects and times, with new classes and counts drawn from the fitted model."""
    bounds = priors(fitted).cumsum(axis=1)[:, :-1]
    classes = (rng.random((len(bounds), 1)) > bounds).sum(axis=1)
    rows = inar.rows_of(fitted.panel, fitted.design)
    return replace(fitted.panel, count=inar.draw(fitted.params, rows, classes, rng))
