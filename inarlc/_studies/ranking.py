"""The one rule that chooses among fits, of one model or of several."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.criteria import CLOSE_BIC, aic_design, bic_design
from inarlc._analysis.estimates import aic, bic
from inarlc._estimation.solution import Fitted

COLUMNS = (
    *("model", "classes", "loglik", "parameters", "bic", "bic_design", "aic", "aic_design"),
    "flaw",  # why the fit can never be chosen; empty if it can
    "changes",  # in how many options the model departs from the paper's
    "paper",  # whether it is of the paper's model, with whatever the user set
    "random",  # how many random effects it has: 1 for an intercept, 2 with a slope
    "parallel",  # whether it is only the check that the chosen curves differ in more than level
    "dropped",  # whether its model showed no gain at a first look, and went no further
    "chosen",
)
RULE = (
    "An extension was preferred only if its BIC was lower by at least 2 and its AIC (Akaike, 1974) "
    "was no higher. Random effects had also to match the AIC of the base model with one class "
    "more, unless their BIC was lower by 50. Random intercepts that left the number of classes "
    "unchanged were kept if they lowered AIC by at least 2."
)
"""`winner`, for a Methods section."""
_OVERWHELMING = 50.0  # a lead in BIC beyond any seen where the paper's model was true
_FLAWS = {
    "not_converged": "did not converge",
    "empty_class": "has an empty class",
    "duplicate_class": "has a duplicate class",
}


def flaw(fitted: Fitted) -> str:
    """Why this fit can never be recommended, if there is a reason."""
    codes = {notice.code for notice in fitted.solution.notices}
    return next((words for code, words in _FLAWS.items() if code in codes), "")


def row(model: str, fitted: Fitted, changes: int) -> dict[str, Any]:
    """What the rule knows of a fit, whose model makes so many `changes` to the paper's."""
    solution = fitted.solution
    return {
        "model": model,
        "classes": fitted.n_classes,
        "loglik": solution.loglik,
        "parameters": solution.n_parameters,
        "bic": bic(solution),
        "bic_design": bic_design(fitted),
        "aic": aic(solution),
        "aic_design": aic_design(fitted),
        "flaw": flaw(fitted),
        "changes": changes,
        "paper": changes == 0,
        "random": bool(fitted.spec.random_level) + bool(fitted.spec.random_slope),
        "parallel": False,
        "dropped": False,
        "chosen": False,
    }


def ranked(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """The rows as a table, with the winner marked as `chosen`."""
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.assign(chosen=table.index == winner(table))


def champions(table: pd.DataFrame) -> pd.DataFrame:
    """Each model's sound fit with the lowest BIC, the lowest first."""
    sound = table[(table["flaw"] == "") & ~table["parallel"]]
    return sound.sort_values("bic_design", kind="stable").drop_duplicates("model")


def winner(table: pd.DataFrame) -> Any:
    """The label of the best row, or None if no fit is sound. docs/search.md gives the reasons.

    BIC keeps classes from being invented, and AIC keeps random effects from absorbing real ones.
    """
    left = champions(table[~table["dropped"]])
    if left.empty:
        return None
    bic, aic, effects = left["bic_design"], left["aic_design"], left["random"]
    ahead, passes = _aic_ahead(table, left), pd.Series(True, left.index)
    for paper in left.index[left["paper"]]:
        gain = bic[paper] - bic
        passes &= left["paper"] | ((gain >= CLOSE_BIC) & (aic <= aic[paper]))
        passes &= (effects <= effects[paper]) | (aic <= ahead[paper]) | (gain > _OVERWHELMING)
    for number in (1, 2):
        for holder in left.index[passes & (effects < number)][:1]:
            passes &= (effects < number) | (bic + aic <= bic[holder] + aic[holder])
    best = (bic + CLOSE_BIC * left["changes"])[passes].idxmin()
    # Random intercepts that are left out push the curves apart. If they cost no class, AIC decides.
    same = (left["classes"] == left["classes"][best]) & (left["classes"] > 1)
    wider = same & (effects == 1) & (effects[best] == 0) & (aic <= ahead[best] - CLOSE_BIC)
    return aic[wider].idxmin() if wider.any() else best


def _aic_ahead(table: pd.DataFrame, fits: pd.DataFrame) -> pd.Series:
    """Each fit's AIC or, if it is lower, that of its model with one class more.

    Where classes overlap BIC gives a model too few, and random effects would take their place.
    """
    rows = zip(*(table[name] for name in ("model", "classes", "aic_design", "flaw")), strict=True)
    sound = {(model, classes): value for model, classes, value, flawed in rows if not flawed}
    keys = zip(fits["model"], fits["classes"] + 1, strict=True)
    return np.fmin(fits["aic_design"], [sound.get(key, np.inf) for key in keys])


def shapes_differ(own: Mapping[str, Any], parallel: Mapping[str, Any]) -> bool | None:
    """Whether classes differ in shape, from the `row` of their fit and of one with parallel curves.

    It is None if BIC prefers the parallel curves and the likelihood ratio rejects them.
    """
    if parallel["bic_design"] > own["bic_design"]:
        return True
    df = own["parameters"] - parallel["parameters"]
    statistic = parallel["aic_design"] - own["aic_design"] + 2 * df
    return None if df > 0 and statistic > chdtri(df, SIGNIFICANCE) else False


def outcome(one: pd.Series, chosen: pd.Series) -> str:
    """How a row fared against the chosen one."""
    bic, aic = (one[name] - chosen[name] for name in ("bic_design", "aic_design"))
    if one["chosen"]:
        return "Chosen."
    if bic > 0:
        return f"BIC is {bic:,.1f} higher{' at a first look' if one['dropped'] else ''}."
    if aic > 0:
        return f"BIC is {-bic:,.1f} lower, but AIC is {aic:,.1f} higher."
    if one["random"] > chosen["random"] and bic <= -CLOSE_BIC:
        return f"BIC is {-bic:,.1f} lower, but by AIC another class does as well."
    return f"BIC is only {-bic:.1f} lower."
