"""Posterior class probabilities, for the fitted subjects or new ones."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from inarlc._analysis.estimates import warn_beyond
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._estimation.solution import Fitted
from inarlc._model.inar import levels
from inarlc._model.rows import rows_by_count
from inarlc._model.subjects import log_joint
from inarlc._types import Floats


def _log_joint(fitted: Fitted, panel: Panel) -> Floats:
    return log_joint(fitted.params, fitted.design, panel)


def subject_loglik(fitted: Fitted, panel: Panel) -> Floats:
    """(subjects,) unweighted mixture log-likelihoods."""
    return np.asarray(logsumexp(_log_joint(fitted, panel), axis=1))


def probabilities_of(fitted: Fitted, panel: Panel) -> Floats:
    return np.asarray(softmax(_log_joint(fitted, panel), axis=1))


def posterior(fitted: Fitted, data: pd.DataFrame | None = None) -> pd.DataFrame:
    """`id`, the likeliest `class`, and `p1` … `pC`, then the posterior mean of any random `level`.

    New `data` need no weights.
    """
    if data is None:
        panel, w = fitted.panel, fitted.probabilities
    else:
        panel = _new_panel(fitted, data)
        w = probabilities_of(fitted, panel)
    columns = {f"p{c + 1}": w[:, c] for c in range(fitted.n_classes)}
    if fitted.spec.random_level:
        all_rows = rows_by_count(panel, fitted.design).items()
        for params, (name, rows) in zip(fitted.params.by_count(), all_rows, strict=True):
            columns["level" if name is None else f"level_{name}"] = (w * levels(params, rows)).sum(
                axis=1
            )
    return pd.DataFrame({"id": panel.ids, "class": w.argmax(axis=1) + 1, **columns})


def _new_panel(fitted: Fitted, data: pd.DataFrame) -> Panel:
    """New people's rows. A table has no place for notices, so what is lost becomes a warning."""
    spec = fitted.spec
    used = tuple(name for name in spec.categorical if name in spec.covariates + spec.membership)
    spec = replace(spec, weights=None, strata=None, cluster=None, categorical=used)
    panel = build_panel(data, spec, like=fitted.time_scale)
    if len(panel.excluded):
        warnings.warn(f"Not everybody was classified: {panel.accounting()}.", stacklevel=4)
    for notice in panel.notices:
        if notice.code in ("rows_left_out", "suspect_code"):
            warnings.warn(notice.message, stacklevel=4)
    warn_beyond(fitted.design, panel.time, stacklevel=4)
    return panel
