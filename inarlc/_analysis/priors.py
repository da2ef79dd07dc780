"""What a fit expects of its subjects before their counts are seen."""

import numpy as np

from inarlc._data.panel import Panel
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.membership import log_prior
from inarlc._model.subjects import redraw
from inarlc._types import Floats, Ints

WILD = 100
"""A mean that is this many times the largest in the data is a wild extrapolation."""


def priors(fitted: Fitted) -> Floats:
    """(subjects, classes) probabilities."""
    z = fitted.design.membership_matrix(fitted.panel.predictors)
    return np.exp(log_prior(fitted.params, z))


def draw_classes(prior: Floats, rng: np.random.Generator) -> Ints:
    """A class, from 0, for each row of (subjects, classes) probabilities."""
    return (rng.random((len(prior), 1)) >= prior.cumsum(axis=1)[:, :-1]).sum(axis=1)


def simulated_panel(fitted: Fitted, rng: np.random.Generator) -> Panel:
    """The same subjects and times, with new classes and counts drawn from the fitted model.

    Nobody joins a class whose curve, at their times, is a wild extrapolation.
    """
    panel, wild = fitted.panel, np.zeros((fitted.panel.n_subjects, fitted.n_classes), bool)
    all_rows = map(inar.rows_of, panel.counts, fitted.design.counts)
    for params, rows in zip(fitted.params.by_count(), all_rows, strict=True):
        row, c = np.nonzero(inar.means(params, rows) > WILD * (rows.count.max() + 1))
        wild[np.searchsorted(rows.offsets, row, side="right") - 1, c] = True
    prior = priors(fitted)
    if wild.any():
        prior = np.where(wild, 1e-300, prior)
        prior /= prior.sum(axis=1, keepdims=True)
    classes = draw_classes(prior, rng)
    return redraw(fitted.params, fitted.design, panel, classes, rng)
