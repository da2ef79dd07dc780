"""Who is in each class: corrected means and proportions, their tests, and a journal's Table 1."""

import math

import numpy as np
import pandas as pd

from inarlc._analysis.second_step.regression import member_means
from inarlc._analysis.second_step.remarks import (
    ROUGH,
    absent_classes,
    in_the_model,
    noted,
    unlocated,
)
from inarlc._analysis.second_step.variables import Answers, checked, complete, variable
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet

PROFILE = Kind(
    "profile",
    "fit.profile",
    {
        "profiles": Sheet(
            "Class profiles",
            "class level estimate se lower upper uncorrected overall variable kind n p_value note",
        )
    },
    per=("column",),
)


@one_blas_thread()
def profile(fitted: Fitted, column: str, answers: Answers, *, level: float = 0.95) -> Record:
    """A column's class means, or proportions by level, corrected for misclassification.

    After `class, level, estimate, se, lower, upper` come `uncorrected` (as random assignment
    gives it), `overall`, and what holds for the whole column: its name (`variable`), `kind`,
    the `n` subjects with a value, the test of equal classes (`wald, df, p_value`) and a `note`.
    """
    given, trait = checked(answers, [column]), variable(fitted, column, answers)
    corrected, (known, account) = member_means(fitted, trait), complete([trait])
    values, posterior = trait.matrix[known], fitted.probabilities[known]
    n, levels, means = fitted.n_classes, len(trait.levels), corrected.means
    numbers = np.full((4, n, levels), np.nan)
    numbers[:, corrected.classes] = np.reshape(
        [means.values, means.se, *means.limits(level)], (4, -1, levels)
    )
    raw, se, lower, upper = numbers
    estimate, proportions = raw, bool(np.isin(values, (0, 1)).all())
    if proportions:
        estimate = raw.clip(0, 1)
        if trait.categorical:
            estimate /= estimate.sum(axis=1, keepdims=True)
        lower, upper = lower.clip(0, estimate), upper.clip(estimate, 1)

    weight = fitted.panel.weight[known]
    mass = posterior * weight[:, None]
    with np.errstate(invalid="ignore"):
        uncorrected = mass.T @ values / mass.sum(axis=0)[:, None]
    free = levels - trait.categorical  # Proportions add to one.
    test = corrected.test(free)
    last = noted(
        fitted,
        means,
        account,
        absent_classes(fitted, corrected.classes),
        (np.abs(estimate - raw) > 1e-6).any()
        and "The correction took a proportion beyond 0 or 1, and it was cut back.",
        corrected.sparse.any() and ROUGH,
        unlocated(test, means.clearest(len(corrected.classes), free).p_value),
        column not in fitted.spec.membership and in_the_model(fitted, [column]),
    )
    table = pd.DataFrame(
        {
            "class": np.tile(np.arange(1, n + 1), levels),
            "level": np.repeat(trait.levels, n),
            "estimate": estimate.T.ravel(),
            "se": se.T.ravel(),
            "lower": lower.T.ravel(),
            "upper": upper.T.ravel(),
            "uncorrected": uncorrected.T.ravel(),
            "overall": np.repeat(weight @ values / weight.sum(), n),
            "variable": column,
            "kind": "proportion" if trait.categorical else "mean",
            "n": len(weight),
            "n_level": np.repeat(trait.sizes(known), n),
            "n_class": np.tile(posterior.sum(axis=0), levels),
            "wald": test.statistic,
            "df": test.df,
            "p_value": test.p_value,
            **last,
        }
    )
    return PROFILE.record(table, column=column, level=level, **given)


def table_one(fitted: Fitted, profiles: pd.DataFrame) -> pd.DataFrame:
    """`profile`'s frame as text for a paper: a row a level, and a column a class."""
    headings = [
        f"{name} ({share:.1%})"
        for name, share in zip(fitted.names, fitted.solution.shares, strict=True)
    ]
    rows = []
    for name, whole in profiles.groupby("variable", sort=False):
        first = whole.iloc[0]
        percent = first["kind"] == "proportion"
        places = 1 if percent else _places(whole)
        numbers = ["estimate", "lower", "upper", "overall"]
        whole = whole.assign(**{n: whole[n] * (100 if percent else 1) for n in numbers})
        for index, (level, part) in enumerate(whole.groupby("level", sort=False)):
            cells = [_cell(row, places) for _, row in part.iterrows()]
            overall = "" if math.isnan(mean := part["overall"].iloc[0]) else f"{mean:.{places}f}"
            once = [f"{first['n']:,}", p_text(first["p_value"]), first["note"]]
            label = [fitted.label(str(name)), f"{level} (%)" if percent else level]
            rows.append([*label, overall, *cells, *(once if index == 0 else [""] * len(once))])
    return pd.DataFrame(
        rows, columns=["variable", "level", "overall", *headings, "n", "p_value", "note"]
    )


def _places(rows: pd.DataFrame) -> int:
    """Decimals enough for two digits of the smallest standard error."""
    se = rows["se"][rows["se"] > 0]
    return int(np.clip(1 - math.floor(math.log10(se.min())), 0, 8)) if len(se) else 2


def _cell(row: pd.Series, places: int) -> str:
    estimate, lower, upper = (f"{row[n]:.{places}f}" for n in ("estimate", "lower", "upper"))
    if math.isnan(row["estimate"]):
        return ""
    return estimate if math.isnan(row["se"]) else f"{estimate} ({lower} to {upper})"


def p_text(p_value: float) -> str:
    if math.isnan(p_value):
        return ""
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"
