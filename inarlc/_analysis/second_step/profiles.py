"""Who is in each class: corrected means and proportions, their tests, and a journal's Table 1."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from inarlc._analysis.intervals import quantile
from inarlc._analysis.second_step.bch import Corrected, correct
from inarlc._analysis.second_step.remarks import (
    NO_ERRORS,
    ROUGH,
    absent_classes,
    in_the_model,
    remarks,
)
from inarlc._analysis.second_step.variables import Trait, variables
from inarlc._analysis.wald import NO_TEST, Wald, against_first, wald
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
def profile(
    fitted: Fitted,
    columns: str | Iterable[str],
    *,
    level: float = 0.95,
    categorical: str | Iterable[str] = (),
) -> list[Record]:
    """Each column's class means, or proportions by level, corrected for misclassification.

    After `class, level, estimate, se, lower, upper` come `uncorrected` (as random assignment
    gives it), `overall`, and what holds for the whole column: its name (`variable`), `kind`,
    the `n` subjects with a value, the test of equal classes (`wald, df, p_value`) and a `note`.
    """
    z = quantile(fitted.solution, level)
    return [
        PROFILE.record(
            _profile(fitted, found, z),
            column=found.name,
            level=level,
            categorical=[found.name] if found.categorical else [],
        )
        for found in variables(fitted, columns, categorical)
    ]


def _profile(fitted: Fitted, found: Trait, z: float) -> pd.DataFrame:
    corrected = correct(fitted, found)
    n, levels = fitted.n_classes, len(found.levels)
    raw, se = np.full((2, n, levels), np.nan)
    raw[corrected.classes] = corrected.means
    proportions = bool(np.isin(found.values, (0, 1)).all())
    se[corrected.classes] = np.sqrt(np.diag(corrected.cautious)).reshape(-1, levels)
    estimate, lower, upper = raw, raw - z * se, raw + z * se
    if proportions:
        estimate = raw.clip(0, 1)
        if found.categorical:
            estimate /= estimate.sum(axis=1, keepdims=True)
        lower, upper = lower.clip(0, estimate), upper.clip(estimate, 1)

    weight = fitted.panel.weight[found.known]
    mass = fitted.probabilities[found.known] * weight[:, None]
    with np.errstate(invalid="ignore"):
        uncorrected = mass.T @ found.values / mass.sum(axis=0)[:, None]
    test = _test(corrected, found, fitted.solution.df)
    note = remarks(
        found.note,
        absent_classes(fitted, corrected.classes),
        (np.abs(estimate - raw) > 1e-6).any()
        and "The correction took a proportion beyond 0 or 1, and it was cut back.",
        corrected.sparse.any() and ROUGH,
        np.isnan(corrected.covariance).any() and NO_ERRORS,
        found.name not in fitted.spec.membership and in_the_model(fitted, [found.name]),
    )
    return pd.DataFrame(
        {
            "class": np.tile(np.arange(1, n + 1), levels),
            "level": np.repeat(found.levels, n),
            "estimate": estimate.T.ravel(),
            "se": se.T.ravel(),
            "lower": lower.T.ravel(),
            "upper": upper.T.ravel(),
            "uncorrected": uncorrected.T.ravel(),
            "overall": np.repeat(weight @ found.values / weight.sum(), n),
            "variable": found.name,
            "kind": "proportion" if found.categorical else "mean",
            "n": len(weight),
            "wald": test.statistic,
            "df": test.df,
            "p_value": test.p_value,
            "note": note,
        }
    )


def _test(corrected: Corrected, of: Trait, design_df: float | None) -> Wald:
    """That the classes are equal. With sparse cells, the weaker of two statistics."""
    if np.isnan(corrected.cautious).any():
        return NO_TEST
    n, levels = corrected.means.shape
    free = np.eye(levels)[: levels - of.categorical]  # Proportions add to one.
    contrasts = np.kron(against_first(n), free)
    covariances = [corrected.covariance, *([corrected.pooled] if corrected.sparse.any() else [])]
    gaps = contrasts @ corrected.means.ravel()
    tests = [wald(gaps, contrasts @ one @ contrasts.T, design_df) for one in covariances]
    return min((test for test in tests if test.df), default=NO_TEST)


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
            overall = f"{part['overall'].iloc[0]:.{places}f}"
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
