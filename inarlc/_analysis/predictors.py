"""What the predictors of membership do: odds ratios and predicted class shares."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.estimates import class_after_class, membership
from inarlc._analysis.intervals import interval, logit_interval
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._model.membership import log_prior
from inarlc._spec import one_of, several
from inarlc._types import Floats

GRID = 25


def _require_predictors(fitted: Fitted) -> None:
    if not fitted.spec.membership:
        raise ModelError("This fit has no predictors of membership. Fit again with membership=.")
    if fitted.n_classes == 1:
        raise ModelError("With one class there is no membership to predict. Choose two or more.")


def odds_ratios(fitted: Fitted, *, level: float = 0.95, reference: int = 1) -> pd.DataFrame:
    """`class, term, estimate, lower, upper`: the odds of each class against the reference.

    A ratio is for one unit of a number, or for a category against the first.
    """
    _require_predictors(fitted)
    table = membership(fitted, level, reference)
    table = table[table["term"] != "intercept"]
    with np.errstate(over="ignore"):
        ratios = {name: np.exp(table[name]) for name in ("estimate", "lower", "upper")}
    return table[["class", "term"]].assign(**ratios).reset_index(drop=True)


def predicted_shares(
    fitted: Fitted, predictor: str, *, values: Iterable[Any] | None = None, level: float = 0.95
) -> pd.DataFrame:
    """`class, value, estimate, se, lower, upper`: the shares if everybody had that value.

    Each subject keeps their other predictors, which the intervals take as fixed.
    """
    _require_predictors(fitted)
    one_of("predictor", predictor, fitted.spec.membership)
    panel, params = fitted.panel, fitted.params
    at = _values(panel.predictors[predictor], values)
    # Subjects with the same other predictors are worked out once.
    others = panel.predictors.copy()
    others[predictor] = 0
    kind = others.groupby(list(others), observed=True).ngroup().to_numpy()
    kinds = others.iloc[np.unique(kind, return_index=True)[1]].copy()
    weight = np.bincount(kind, panel.weight) / panel.weight.sum()

    resamples, classes = fitted.solution.resamples, np.eye(params.n_classes)
    tables = [params.table, *(() if resamples is None else resamples.tables)]
    shares = np.zeros((len(tables), params.n_classes, len(at)))
    gradients = np.zeros((*shares.shape[1:], params.table.size))
    for j, value in enumerate(at):
        kinds[predictor] = value
        z = fitted.design.membership_matrix(kinds)
        shares[..., j] = [weight @ np.exp(log_prior(params.like(table), z)) for table in tables]
        prior = np.exp(log_prior(params, z))
        for c, own in enumerate(classes):
            slopes = ((weight * prior[:, c])[:, None] * (own - prior)).T @ z
            gradients[c, j, params.positions("logits")] = slopes
    flat, slopes = shares.reshape(len(tables), -1), gradients.reshape(-1, params.table.size)
    found = interval(fitted, flat[0], slopes, flat[1:] if resamples else None, level)
    if resamples is None:
        found["lower"], found["upper"] = logit_interval(flat[0], found["upper"] - flat[0])
    return class_after_class(fitted, value=np.array(at, object)).infer_objects().assign(**found)


def _values(observed: pd.Series, given: Iterable[Any] | None) -> list[Any] | Floats:
    """Every category or distinct number, or else a grid over the middle 98% of the numbers."""
    categorical = isinstance(observed.dtype, pd.CategoricalDtype)
    if given is None:
        if categorical:
            return list(observed.cat.remove_unused_categories().cat.categories)
        if observed.nunique() <= GRID:
            return np.unique(observed)
        low, high = np.quantile(observed, [0.01, 0.99])
        return np.unique(np.linspace(low, high, GRID))
    wanted = pd.Series(several(given), dtype=object)
    numbers = pd.to_numeric(wanted, errors="coerce").to_numpy(np.float64)
    if wanted.empty or wanted.isna().any() or not (categorical or np.isfinite(numbers).all()):
        what = "categories" if categorical else "numbers"
        raise ModelError(f"values must be one or more {what} of {observed.name!r}.")
    return list(wanted) if categorical else numbers
