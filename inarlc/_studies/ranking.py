"""The one rule that chooses among fits, of one model or of several."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from inarlc._analysis.criteria import CLOSE_BIC, aic_design, bic_design
from inarlc._analysis.estimates import aic, bic
from inarlc._estimation.solution import Fitted
from inarlc._phrases import counted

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
    """The label of the best row, or None if no fit is sound.

    Random effects absorb real classes, and BIC alone lets them. So a rival replaces the paper's
    model only if its BIC is lower by 2 and its AIC is no higher. Where classes overlap, BIC gives
    the paper's model too few, so random effects are also held to its AIC with one class more,
    unless their gain in BIC is overwhelming.
    Real classes may also stand in a rival, such as one with a freer shape: against the best with
    fewer random effects, a model must gain more in BIC than it loses in AIC. Among those that
    pass, BIC decides, and each change to the paper's model must earn 2 of it.
    """
    left = champions(table[~table["dropped"]])
    bic, aic = left["bic_design"], left["aic_design"]
    passes = pd.Series(True, left.index)
    for paper in left.index[left["paper"]]:
        passes &= left["paper"] | ((bic <= bic[paper] - CLOSE_BIC) & (aic <= aic[paper]))
        larger = table["paper"] & (table["classes"] == left["classes"][paper] + 1)
        for theirs in table["aic_design"][larger & (table["flaw"] == "")]:
            adds_none = left["random"] <= left["random"][paper]
            passes &= adds_none | (aic <= theirs) | (bic < bic[paper] - _OVERWHELMING)
    for effects in (1, 2):
        fewer = left["random"] < effects
        for holder in left.index[passes & fewer][:1]:
            passes &= fewer | (bic + aic <= bic[holder] + aic[holder])
    return (bic + CLOSE_BIC * left["changes"])[passes].idxmin() if len(left) else None


def outcome(one: pd.Series, chosen: pd.Series) -> str:
    """How a row fared against the chosen one."""
    bic, aic = (one[name] - chosen[name] for name in ("bic_design", "aic_design"))
    if one["chosen"]:
        return "Chosen."
    if one["dropped"]:
        return f"With {counted(one['classes'], 'class')}, it did no better than the leading model."
    if bic > 0:
        return f"BIC is {bic:,.1f} higher."
    if bic > -CLOSE_BIC * max(one["changes"] - chosen["changes"], 1):
        return f"BIC is only {-bic:.1f} lower."
    if aic > 0:
        return f"BIC is {-bic:,.1f} lower, but AIC is {aic:,.1f} higher."
    return f"BIC is {-bic:,.1f} lower, but AIC favours a model with fewer random effects."
