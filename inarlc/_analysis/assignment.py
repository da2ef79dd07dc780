"""Posterior class probabilities, for the fitted subjects or new ones."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._estimation.solution import Fitted
from inarlc._model.inar import class_loglik, rows_of
from inarlc._model.membership import log_prior
from inarlc._types import Floats


def _log_joint(fitted: Fitted, panel: Panel) -> Floats:
    z = fitted.design.membership_matrix(panel.predictors)
    return class_loglik(fitted.params, rows_of(panel, fitted.design)) + log_prior(fitted.params, z)


def subject_loglik(fitted: Fitted, panel: Panel) -> Floats:
    """(subjects,) unweighted mixture log-likelihoods."""
    return np.asarray(logsumexp(_log_joint(fitted, panel), axis=1))


def probabilities(fitted: Fitted) -> Floats:
    """(subjects, classes), for the subjects that were fitted."""
    if "_probabilities" not in fitted.memo:
        fitted.memo["_probabilities"] = softmax(_log_joint(fitted, fitted.panel), axis=1)
    result: Floats = fitted.memo["_probabilities"]
    return result


def posterior(fitted: Fitted, data: pd.DataFrame | None = None) -> pd.DataFrame:
    """`id`, the likeliest `class`, and `p1` … `pC`. New `data` need no weights."""
    if data is None:
        panel, w = fitted.panel, probabilities(fitted)
    else:
        spec = replace(fitted.spec, weights=None, strata=None, cluster=None)
        panel = build_panel(data, spec, like=fitted.time_scale)
        w = softmax(_log_joint(fitted, panel), axis=1)
        if len(panel.excluded):
            warnings.warn(f"Not everybody was classified: {panel.accounting()}.", stacklevel=3)
    columns = {f"p{c + 1}": w[:, c] for c in range(fitted.n_classes)}
    return pd.DataFrame({"id": panel.ids, "class": w.argmax(axis=1) + 1, **columns})
