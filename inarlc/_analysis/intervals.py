"""Standard errors and intervals for functions of the parameters, by sandwich or bootstrap."""

from numbers import Real

import numpy as np
from scipy import special

from inarlc._analysis.wald import two_sided
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted, Solution
from inarlc._types import Bools, Floats

_LEANS_ON = 1e-3  # of a gradient's length


def leans_on(gradients: Floats, unknown: Floats) -> Bools:
    """Which rows of `gradients` depend on these unit directions, which the data do not settle."""
    leaning = np.linalg.norm(gradients @ unknown.T, axis=1)
    return np.asarray(leaning > _LEANS_ON * np.linalg.norm(gradients, axis=1))


def upper_tail(level: float) -> float:
    if not isinstance(level, Real) or not 0 < level < 1:
        raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return (1 + level) / 2


def quantile(solution: Solution, level: float) -> float:
    """Standard errors to each end of an interval: normal, or t under a survey design."""
    tail = upper_tail(level)
    return float(special.ndtri(tail) if solution.df is None else special.stdtrit(solution.df, tail))


def are_pending(fitted: Fitted) -> bool:
    """Whether the fit's intervals have yet to be worked out. Until then its limits are NaN."""
    solution = fitted.solution
    settled = solution.resamples is not None or solution.keeps_sandwich
    return fitted.spec.intervals != "sandwich" and not settled


def kind(fitted: Fitted) -> str:
    """Which of "sandwich", "bootstrap" and "pending" the fit's intervals are."""
    if are_pending(fitted):
        return "pending"
    return "sandwich" if fitted.solution.resamples is None else "bootstrap"


def method(fitted: Fitted) -> str:
    """The words that label this fit's intervals."""
    solution = fitted.solution
    if are_pending(fitted) and fitted.data is None:
        return "none, since the project was saved without its data before they were worked out"
    if are_pending(fitted):
        return "not yet worked out"
    if (resamples := solution.resamples) is not None:
        failed = f" ({resamples.failed} more failed)" if resamples.failed else ""
        return f"bootstrap percentiles of {len(resamples.tables):,} resamples{failed}"
    if solution.df is None:
        return "sandwich"
    return f"design-based sandwich, with t intervals on {solution.df:.0f} df"


def standard_errors(solution: Solution, gradients: Floats) -> Floats:
    """By the delta method, from (quantities, parameters). NaN where there is none."""
    variance = ((gradients @ solution.covariance) * gradients).sum(axis=1)
    return np.where(leans_on(gradients, solution.unknown), np.nan, np.sqrt(np.maximum(variance, 0)))


def withheld(fitted: Fitted, sandwich: Floats) -> Floats:
    """The sandwich's standard errors, or NaN while it is not known whether they hold."""
    return np.full_like(sandwich, np.nan) if are_pending(fitted) else sandwich


def percentiles(draws: Floats, level: float) -> dict[str, Floats]:
    """`se`, `lower` and `upper`, from the bootstrap's (resamples, quantities).

    A quantity that never moves, as on a bound, has none.
    """
    tail = upper_tail(level)
    # Failed refits can leave too few for the usual level as well, but they have their own notice.
    if level > 0.95 and (len(draws) + 1) * (1 - tail) < 0.9:
        raise ModelError(
            f"{len(draws):,} resamples are too few for {100 * level:g}% intervals. "
            f"Bootstrap again with replications={round(1 / (1 - tail)) - 1} or more."
        )
    with np.errstate(invalid="ignore", over="ignore"):
        draws = np.where(np.ptp(draws, axis=0) <= 1e-9 * np.abs(draws).max(axis=0), np.nan, draws)
        lower, upper = np.quantile(draws, [1 - tail, tail], axis=0, method="weibull")
        return {"se": draws.std(axis=0, ddof=1), "lower": lower, "upper": upper}


def interval(
    fitted: Fitted, value: Floats, gradients: Floats, draws: Floats | None, level: float
) -> dict[str, Floats]:
    """`estimate`, `se`, `lower` and `upper`: from the `draws`, or else by the delta method."""
    solution = fitted.solution
    if draws is None:
        se = withheld(fitted, standard_errors(solution, gradients))
        half = quantile(solution, level) * se
        return {"estimate": value, "se": se, "lower": value - half, "upper": value + half}
    # A value on a bound may leave it in a resample. One that is fixed or infinite has no interval.
    bounded = np.zeros(solution.params.table.shape, bool)
    for block in solution.params.layout.parts:
        bounded[:, solution.params.layout.columns[block.name]] = (
            block.bounds is not None and ~block.fixed
        )
    none = leans_on(gradients * ~bounded.ravel(), solution.unknown)
    return {"estimate": value} | {
        k: np.where(none, np.nan, v) for k, v in percentiles(draws, level).items()
    }


def tested(
    fitted: Fitted, value: Floats, gradients: Floats, draws: Floats | None, level: float
) -> dict[str, Floats]:
    """The `interval`, with a `p_value` against zero that agrees with it at every level."""
    found = interval(fitted, value, gradients, draws, level)
    if draws is None:
        return found | {"p_value": two_sided(value, found["se"], fitted.solution.df)}
    return found | {"p_value": np.where(np.isnan(found["se"]), np.nan, percentile_p_values(draws))}


def linear(fitted: Fitted, gradients: Floats, level: float) -> dict[str, Floats]:
    """`estimate`, `se`, `lower` and `upper` for linear functions of the flat parameters."""
    return interval(fitted, *_linear(fitted, gradients), level)


def p_values(fitted: Fitted, gradients: Floats) -> Floats:
    """Of each linear function against zero."""
    return tested(fitted, *_linear(fitted, gradients), 0.95)["p_value"]


def _linear(fitted: Fitted, gradients: Floats) -> tuple[Floats, Floats, Floats | None]:
    resamples, draws = fitted.solution.resamples, None
    if resamples is not None:
        draws = resamples.tables.reshape(-1, gradients.shape[1]) @ gradients.T
    return gradients @ fitted.params.table.ravel(), gradients, draws


def percentile_p_values(draws: Floats) -> Floats:
    """Against zero, from (resamples, quantities): the level at which `percentiles` exclude it.

    Past the last resample, the tail is taken as normal, with the spread of the side nearer zero.
    """
    beyond = np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0))
    counted = np.minimum(2 * (beyond + 1) / (len(draws) + 1), 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        near, middle = np.quantile(np.abs(draws), [0.025, 0.5], axis=0, method="weibull")
        normal = 2 * special.ndtr(special.ndtri(0.025) * middle / (middle - near))
    return np.where(beyond == 0, np.fmin(counted, normal), counted)


def logit_interval(value: Floats, half: Floats) -> tuple[Floats, Floats]:
    """An interval inside 0 to 1, from its half-width on the plain scale."""
    with np.errstate(divide="ignore", invalid="ignore"):
        middle, half = special.logit(value), half / (value * (1 - value))
        return special.expit(middle - half), special.expit(middle + half)


def within_range(value: Floats, half: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Intervals in range: on the logit scale between two ends, and on the log scale above one."""
    with np.errstate(all="ignore"):
        between = low + (high - low) * np.array(
            logit_interval((value - low) / (high - low), half / (high - low))
        )
        above = low + (value - low) * np.exp(np.outer([-1, 1], half / (value - low)))
        lower, upper = np.select(
            [np.isfinite(high), np.isfinite(low)], [between, above], value + np.outer([-1, 1], half)
        )
    return lower, upper
