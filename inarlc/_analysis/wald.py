"""Wald tests, and intervals for proportions, under a survey design or without one."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr, stdtr

from inarlc._types import Floats

FEW = 5  # subjects in a cell, below which normal theory is poor


class Wald(NamedTuple):
    statistic: float
    df: int
    p_value: float


NO_TEST = Wald(math.nan, 0, math.nan)


def wald(values: Floats, covariance: Floats, design_df: float | None) -> Wald:
    """The test that all `values` are zero: chi-squared, or an adjusted F for a survey design."""
    scale, df = np.sqrt(np.maximum(np.diag(covariance), 0)), len(values)
    if df == 0 or not (scale > 0).all() or (design_df is not None and design_df < df):
        return NO_TEST
    correlation = covariance / np.outer(scale, scale)
    if not np.isfinite(values).all() or np.linalg.cond(correlation) > 1e12:
        return NO_TEST
    statistic = float(values / scale @ np.linalg.solve(correlation, values / scale))
    if design_df is None:
        return Wald(statistic, df, float(chdtrc(df, statistic)))
    left = design_df - df + 1
    return Wald(statistic, df, float(fdtrc(df, left, statistic * left / (design_df * df))))


def two_sided(values: Floats, se: Floats, design_df: float | None) -> Floats:
    """Each value's own p-value against zero; NaN without a standard error."""
    ratio = -np.abs(values) / np.where(se > 0, se, np.nan)
    result: Floats = 2 * (ndtr(ratio) if design_df is None else stdtr(design_df, ratio))
    return result


def against_first(n: int) -> Floats:
    """(n − 1, n) contrasts that are all zero when n values are equal."""
    result: Floats = np.eye(n)[1:] - np.eye(n)[0]
    return result


def proportion_interval(
    p: Floats, se: Floats, subjects: Floats | float, z: float
) -> tuple[Floats, Floats]:
    """Wilson's interval for a proportion of `subjects`, widened by whatever `se` holds beyond
    the binomial variance. Unlike one on the logit scale, it stays short near 0 and 1.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        pull = z**2 / np.asarray(subjects, float)
        binomial = pull * p * (1 - p)
        extra = np.maximum((z * se) ** 2 - binomial, 0)
        half = np.sqrt(binomial + pull**2 / 4 + (1 + pull) * extra)
        lower, upper = ((p + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
    return lower.clip(0, p), upper.clip(p, 1)
