"""The covariance matrix of a fit's estimates, with its labels."""

import numpy as np
import pandas as pd

from inarlc._analysis.estimates import Terms, estimates
from inarlc._analysis.intervals import linear
from inarlc._estimation.covariance import influence, total_covariance
from inarlc._estimation.solution import Fitted
from inarlc._model.membership import share_influence
from inarlc._types import Floats


def covariance(fitted: Fitted) -> pd.DataFrame:
    """The rows of `estimates`, then any log odds against class 1. NaN without a standard error."""
    params, solution, design = fitted.params, fitted.solution, fitted.design
    terms, table = Terms.of(params), estimates(fitted)
    logits = np.eye(params.table.size)[params.positions("logits")]
    others = range(1, fitted.n_classes if fitted.spec.membership else 1)
    odds = (design.membership_to_user @ (logits[others] - logits[0])).reshape(-1, logits.shape[2])
    if (resamples := solution.resamples) is None:
        matrix = _sandwich(fitted, np.vstack([terms.gradients(params.table), odds]), logits[:, 0])
    else:
        flat = resamples.tables.reshape(len(resamples.tables), -1)
        matrix = np.cov(
            np.hstack([resamples.shares, terms.values(resamples.tables), flat @ odds.T]).T
        )

    # The matrix starts with the shares, and `estimates` ends each class with its own.
    n, numbers = fitted.n_classes, [*terms.number, *range(1, fitted.n_classes + 1)]
    order = np.r_[(np.argsort(numbers, kind="stable") + n) % len(table), len(table) : len(matrix)]
    matrix = matrix[np.ix_(order, order)]
    unknown = np.isnan(np.r_[table["se"], linear(fitted, odds, 0.95)["se"]])
    matrix[unknown] = matrix[:, unknown] = np.nan
    extra = [
        {"class": c + 1, "term": f"log odds: {t}"} for c in others for t in design.membership_terms
    ]
    names = [name for name in ("outcome", "class", "term") if name in table]
    labels = pd.DataFrame([*table[names].to_dict("records"), *extra]).fillna("")
    index = pd.MultiIndex.from_frame(labels)
    return pd.DataFrame(matrix, index, index)


def _sandwich(fitted: Fitted, gradients: Floats, intercepts: Floats) -> Floats:
    """Of the shares, and then of the functions with these gradients."""
    solution, shares = fitted.solution, fitted.solution.shares
    if fitted.spec.membership and fitted.data is not None:
        panel, rows = fitted.panel, influence(fitted)
        z = fitted.design.membership_matrix(panel.predictors)
        own = share_influence(fitted.params, z, panel.weight, rows)
        return total_covariance(np.hstack([own, rows @ gradients.T]), panel)
    every = np.vstack([(np.diag(shares) - np.outer(shares, shares)) @ intercepts, gradients])
    matrix: Floats = every @ solution.covariance @ every.T
    if fitted.spec.membership:  # Then the shares depend on the subjects' predictors too.
        matrix[: len(shares)] = matrix[:, : len(shares)] = np.nan
        matrix[np.diag_indices(len(shares))] = solution.share_se**2
    return matrix
