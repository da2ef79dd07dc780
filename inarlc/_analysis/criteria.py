"""BIC under a survey design, and which fits it can rank."""

import numpy as np
import pandas as pd

from inarlc._analysis.cache import cached
from inarlc._data.panel import Panel
from inarlc._estimation.solution import Fitted
from inarlc._types import Floats

CLOSE_BIC = 2.0  # a difference too small to choose by


def comparable(a: Fitted, b: Fitted) -> bool:
    """Whether two likelihoods are of the same counts and weights, under the same design."""
    same_design = np.isclose(design_effect(a), design_effect(b), rtol=1e-6)
    return a.solution.fingerprint == b.solution.fingerprint and bool(same_design)


def bic_design(fitted: Fitted) -> float:
    """BIC with the likelihood and the number of subjects both divided by the design effect."""
    solution, effect = fitted.solution, design_effect(fitted)
    penalty = solution.n_parameters * np.log(solution.n_subjects / effect)
    return float(-2 * solution.loglik / effect + penalty)


def aic_design(fitted: Fitted) -> float:
    """AIC with the likelihood divided by the design effect."""
    solution = fitted.solution
    return -2 * solution.loglik / design_effect(fitted) + 2 * solution.n_parameters


def criterion(table: pd.DataFrame) -> str:
    """The column that ranks a comparison's table: `bic`, unless `bic_design` differs from it."""
    if "bic_design" in table and not table["bic_design"].equals(table["bic"]):
        return "bic_design"
    return "bic"


def criterion_name(column: str) -> str:
    return "BIC" if column == "bic" else "design-adjusted BIC"


@cached("design_effect")
def design_effect(fitted: Fitted) -> float:
    """How many of these subjects are worth one that was sampled at random.

    It depends on the panel alone, so that every model of the panel shares it. A project that
    kept neither its data nor this number gets 1, and so the choice that it was saved with.
    """
    if fitted.data is None:
        return 1.0
    panel = fitted.data
    effect = np.mean(panel.weight**2) * _cluster_effect(panel)
    return 1.0 if effect < 1 + 1e-9 else float(min(effect, panel.n_subjects / 2))


def _cluster_effect(panel: Panel) -> float:
    """The mean generalised design effect of clustering on the one-class scores, at least 1."""
    if panel.cluster is None:
        return 1.0
    scores = _one_class_scores(panel) * panel.weight[:, None]
    scores -= np.outer(panel.weight, scores.sum(axis=0)) / panel.weight.sum()
    # Whitened scores have unit variance without clusters, so the effect is a mean of squares.
    whitened, sizes, _ = np.linalg.svd(scores, full_matrices=False)
    whitened = whitened[:, sizes > 1e-8 * sizes[0]]
    if not whitened.size:
        return 1.0
    totals = np.array([np.bincount(panel.cluster, column) for column in whitened.T])
    clusters, subjects = totals.shape[1], panel.n_subjects
    unbiased = clusters / max(clusters - 1, 1) * (subjects - 1) / subjects
    return max(float((totals**2).sum(axis=1).mean() * unbiased), 1.0)


def _one_class_scores(panel: Panel) -> Floats:
    """(subjects, 4) estimating functions for the level, trend, dispersion and autocorrelation."""
    subject, weight = panel.subject, panel.weight[panel.subject]
    mean = panel.exposure * (weight @ panel.count + 0.5) / (weight @ panel.exposure)
    residual = panel.count - mean
    time = panel.time - np.average(panel.time, weights=weight)
    phi = (weight @ residual**2) / (weight @ mean)
    product = residual * np.roll(residual, 1)
    product[panel.offsets[:-1]] = 0
    terms = residual, residual * time, residual**2 - phi * mean, product
    scores = np.column_stack([np.bincount(subject, term) for term in terms])
    result: Floats = scores / np.maximum(np.abs(scores).max(axis=0), 1e-300)
    return result
