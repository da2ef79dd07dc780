"""Who is in each class: corrected means and proportions, their tests, and a journal's Table 1."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from inarlc._analysis.assignment import probabilities
from inarlc._analysis.bch import Corrected, correct
from inarlc._analysis.estimates import quantile
from inarlc._analysis.variables import Variable, variable
from inarlc._errors import ModelError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._spec import several
from inarlc._types import Floats

FEW = 5  # subjects in a cell, below which normal theory is poor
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
    columns, categorical = several(columns), several(categorical)
    if not columns:
        raise ModelError("Name at least one column to profile.")
    z = quantile(fitted.solution, level)
    variables = [variable(fitted, name, categorical=name in categorical) for name in columns]
    variables = list({found.name: found for found in variables}.values())
    for name in categorical:
        if name not in columns:
            raise ModelError(
                f"categorical names {name!r}, which is not among the columns asked for."
            )
    return [
        PROFILE.record(
            _profile(fitted, found, z),
            column=found.name,
            level=level,
            categorical=[found.name] if found.categorical else [],
        )
        for found in variables
    ]


def _profile(fitted: Fitted, found: Variable, z: float) -> pd.DataFrame:
    corrected = correct(fitted, found)
    n, levels = fitted.n_classes, len(found.levels)
    raw, se = np.full((2, n, levels), np.nan)
    raw[corrected.classes] = corrected.means
    proportions = bool(np.isin(found.values, (0, 1)).all())
    rates = found.values.mean(axis=0)
    rarity = np.minimum(rates, 1 - rates) if proportions else np.ones(levels)
    sparse = np.outer(corrected.members, rarity) < FEW
    # A few like values have no spread, so such a cell is given at least the pooled variance.
    variance = np.maximum(np.diag(corrected.covariance), np.diag(corrected.pooled) * sparse.ravel())
    se[corrected.classes] = np.sqrt(variance).reshape(-1, levels)
    se[corrected.classes[corrected.members < 1.5]] = np.nan  # One subject shows no spread.
    estimate, lower, upper = raw, raw - z * se, raw + z * se
    if proportions:
        estimate = raw.clip(0, 1)
        if found.categorical:
            estimate /= estimate.sum(axis=1, keepdims=True)
        lower, upper = lower.clip(0, estimate), upper.clip(estimate, 1)

    weight = fitted.panel.weight[found.known]
    mass = probabilities(fitted)[found.known] * weight[:, None]
    with np.errstate(invalid="ignore"):
        uncorrected = mass.T @ found.values / mass.sum(axis=0)[:, None]
    wald, df, p_value = _NO_TEST
    if np.isfinite(se[corrected.classes]).all():
        covariances = [corrected.covariance, corrected.pooled][: 1 + sparse.any()]
        tests = [_wald(corrected.means, c, found, fitted.solution.df) for c in covariances]
        wald, df, p_value = min((test for test in tests if test[1]), default=_NO_TEST)
    cut = bool((np.abs(estimate - raw) > 1e-6).any())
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
            "wald": wald,
            "df": df,
            "p_value": p_value,
            "note": _note(fitted, found, corrected, bool(sparse.any()), cut),
        }
    )


_NO_TEST = (math.nan, 0, math.nan)


def _wald(
    means: Floats, covariance: Floats, of: Variable, design_df: float | None
) -> tuple[float, int, float]:
    """The test that the classes are equal: chi-squared, or an adjusted F for a survey design."""
    n, levels = means.shape
    free = np.eye(levels)[: levels - of.categorical]  # Proportions add to one.
    contrasts = np.kron(np.eye(n)[1:] - np.eye(n)[0], free)
    covariance = contrasts @ covariance @ contrasts.T
    scale, df = np.sqrt(np.maximum(np.diag(covariance), 0)), len(contrasts)
    if df == 0 or not (scale > 0).all() or (design_df is not None and design_df < df):
        return _NO_TEST
    correlation = covariance / np.outer(scale, scale)
    if np.linalg.cond(correlation) > 1e12:
        return _NO_TEST
    gaps = contrasts @ means.ravel() / scale
    wald = float(gaps @ np.linalg.solve(correlation, gaps))
    if design_df is None:
        return wald, df, float(chdtrc(df, wald))
    left = design_df - df + 1
    return wald, df, float(fdtrc(df, left, wald * left / (design_df * df)))


def _note(fitted: Fitted, of: Variable, found: Corrected, sparse: bool, cut: bool) -> str:
    absent = [str(c + 1) for c in range(fitted.n_classes) if c not in found.classes]
    notes = {
        of.note: True,
        f"Nobody with a value is likely to be in class {' or '.join(absent)}.": bool(absent),
        "The correction took a proportion beyond 0 or 1, and it was cut back.": cut,
        f"Fewer than {FEW} subjects are expected in some cell, so the intervals and the test "
        "are rough.": sparse,
        "The fit has no standard errors, so neither has this.": np.isnan(found.covariance).any(),
        "It is part of the model of the counts, so the correction may not hold for it.": of.name
        in (fitted.spec.count, fitted.spec.exposure, *fitted.spec.covariates),
    }
    return " ".join(note for note, applies in notes.items() if applies and note)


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
            rows.append([*label, overall, *cells, *(text * (index == 0) for text in once)])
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
