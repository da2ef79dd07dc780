"""Estimates, curves and their intervals, on the user's own scale."""

import warnings
from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd
from scipy import special

from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted, Solution
from inarlc._spec import one_of, whole_number
from inarlc._types import Floats

_LEANS_ON = 1e-3
"""A quantity has no standard error if this much of its gradient lies along an unknown direction."""


def bic(solution: Solution) -> float:
    return float(-2 * solution.loglik + solution.n_parameters * np.log(solution.n_subjects))


def aic(solution: Solution) -> float:
    return -2 * solution.loglik + 2 * solution.n_parameters


def quantile(solution: Solution, level: float) -> float:
    """Standard errors to each end of an interval: normal, or t under a survey design."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    tail = (1 + level) / 2
    return float(special.ndtri(tail) if solution.df is None else special.stdtrit(solution.df, tail))


def standard_errors(solution: Solution, gradients: Floats) -> Floats:
    """By the delta method, from (quantities, parameters). NaN where there is none."""
    variance = ((gradients @ solution.covariance) * gradients).sum(axis=1)
    leaning = np.linalg.norm(gradients @ solution.unknown.T, axis=1)
    unknown = leaning > _LEANS_ON * np.linalg.norm(gradients, axis=1)
    return np.where(unknown, np.nan, np.sqrt(np.maximum(variance, 0)))


def _linear(solution: Solution, gradients: Floats, level: float) -> dict[str, Floats]:
    """Estimates and intervals for linear functions of the parameters."""
    value, se = gradients @ solution.params.table.ravel(), standard_errors(solution, gradients)
    half = quantile(solution, level) * se
    return {"estimate": value, "se": se, "lower": value - half, "upper": value + half}


def logit_interval(value: Floats, half: Floats) -> tuple[Floats, Floats]:
    """An interval inside 0 to 1, from its half-width on the plain scale."""
    with np.errstate(divide="ignore", invalid="ignore"):
        middle, half = special.logit(value), half / (value * (1 - value))
        return special.expit(middle - half), special.expit(middle + half)


def estimates(fitted: Fitted, level: float = 0.95) -> pd.DataFrame:
    solution, params, design = fitted.solution, fitted.params, fitted.design
    unit, z = np.eye(params.table.size), quantile(solution, level)
    frames = []
    for c in range(fitted.n_classes):
        beta = _linear(solution, design.to_user @ unit[params.positions("beta")[c]], level)
        phi = params.phi[c]
        gradients = np.array(
            [
                unit[params.positions("alpha")[c]],
                unit[params.positions("log_phi")[c]] * phi,
            ]
        )
        value = np.array([params.alpha[c], phi, solution.shares[c]])
        se = np.r_[standard_errors(solution, gradients), solution.share_se[c]]
        lower, upper = logit_interval(value, z * se)
        with np.errstate(over="ignore"):
            lower[1], upper[1] = 1 + (phi - 1) * np.exp(np.array([-z, z]) * se[1] / (phi - 1 or 1))
        rest = {"estimate": value, "se": se, "lower": lower, "upper": upper}
        columns = {name: np.r_[beta[name], rest[name]] for name in beta}
        terms = [*design.terms, "alpha", "phi", "share"]
        frames.append(pd.DataFrame({"class": c + 1, "term": terms, **columns}))
    return pd.concat(frames, ignore_index=True)


def trajectories(
    fitted: Fitted,
    times: Sequence[float] | Floats | None = None,
    dummies: bool = True,
    level: float = 0.95,
) -> pd.DataFrame:
    """Means per unit of exposure, with covariates at their means and pointwise bands."""
    design, params = fitted.design, fitted.params
    one_of("dummies", dummies, (True, False))
    at = usual_times(design) if times is None else _checked_times(fitted, times)
    warn_beyond(design, at, stacklevel=3)
    x, unit = design.curve(at, bool(dummies)), np.eye(params.table.size)
    parts = [_linear(fitted.solution, x @ unit[own], level) for own in params.positions("beta")]
    with np.errstate(over="ignore"):
        curves = {
            name: np.exp(np.concatenate([part[key] for part in parts]))
            for name, key in (("mean", "estimate"), ("lower", "lower"), ("upper", "upper"))
        }
    number = np.repeat(np.arange(1, fitted.n_classes + 1), len(at))
    return pd.DataFrame({"class": number, "time": np.tile(at, fitted.n_classes), **curves})


def usual_times(design: Design) -> Floats:
    """The waves, or an even grid if there are very many."""
    return design.grid() if design.waves is None else design.waves


def _checked_times(fitted: Fitted, times: Sequence[float] | Floats) -> Floats:
    try:
        given = np.asarray(times)
        # NumPy would turn True, a date or a duration into a number that is not a time of ours.
        at = np.empty(0) if given.dtype.kind in "bmM" else given.astype(np.float64).ravel()
    except (TypeError, ValueError):
        at = np.empty(0)
    if not len(at) or not np.isfinite(at).all():
        low, high = fitted.design.time_range
        unit = fitted.time_scale.suffix()
        raise ModelError(f"times must be numbers{unit}, such as [{low:g}, {high:g}].")
    return at


def warn_beyond(design: Design, times: Floats, stacklevel: int) -> None:
    """Warn of times outside those fitted. `stacklevel` counts from the caller."""
    low, high = design.time_range
    slack = 1e-9 * (high - low)
    if times.min() < low - slack or times.max() > high + slack:
        warnings.warn(
            f"The data run from time {low:g} to {high:g}. Beyond that, curves are extrapolations.",
            stacklevel=stacklevel + 1,
        )


def membership(fitted: Fitted, level: float = 0.95, reference: int = 1) -> pd.DataFrame:
    """Log odds of each other class against `reference`."""
    whole_number("reference", reference, 1, fitted.n_classes)
    design, params = fitted.design, fitted.params
    own = design.membership_to_user @ np.eye(params.table.size)[params.positions("logits")]
    others = np.delete(np.arange(fitted.n_classes), reference - 1)
    gradients = (own[others] - own[reference - 1]).reshape(-1, params.table.size)
    return pd.DataFrame(
        {
            "class": np.repeat(others + 1, len(design.membership_terms)),
            "term": list(design.membership_terms) * len(others),
            **_linear(fitted.solution, gradients, level),
        }
    )


def starts(fitted: Fitted) -> pd.DataFrame:
    """How every start ended."""
    table = pd.DataFrame(fitted.solution.starts).astype({"loglik": float})
    table.insert(0, "start", np.arange(1, len(table) + 1))
    return table
