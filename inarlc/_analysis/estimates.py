"""Estimates, curves and their intervals, on the user's own scale."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from inarlc._analysis.counts import for_each_count, told_apart
from inarlc._analysis.intervals import (
    interval,
    linear,
    percentiles,
    quantile,
    upper_tail,
    withheld,
    within_range,
)
from inarlc._analysis.means import Means
from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted, Solution
from inarlc._model import inar
from inarlc._model.layout import Block, Link
from inarlc._model.params import Params
from inarlc._spec import one_of, whole_number
from inarlc._types import Bools, Floats


def bic(solution: Solution) -> float:
    return float(-2 * solution.loglik + solution.n_parameters * np.log(solution.n_subjects))


def aic(solution: Solution) -> float:
    return -2 * solution.loglik + 2 * solution.n_parameters


class Terms(NamedTuple):
    """The reported parameters, class by class, apart from the shares."""

    number: list[int]  # of the class, from 1
    term: list[str]
    blocks: list[Block]
    rows: Floats  # (terms, parameters); each is a linear function of the table, before its link

    @classmethod
    def of(cls, params: Params) -> "Terms":
        """Less a class that never has events, and what a class's own shape leaves out."""
        unit, found = np.eye(params.table.size), []
        for c, block in ((c, b) for c in range(params.n_classes) for b in params.layout.parts):
            rows = block.to_user @ unit[params.positions(block.name)[c]]
            shown = ~block.fixed[c] | (block.bounds is not None and not params.never[c])
            found += [
                (c + 1, block.terms[j], block, rows[j])
                for j in np.flatnonzero(shown)
                if not block.relative
            ]
        number, term, blocks, rows = map(list, zip(*found, strict=True))
        return cls(number, term, blocks, np.array(rows))

    def values(self, tables: Floats) -> Floats:
        """(…, terms), from (…, classes, width)."""
        stored = tables.reshape(*tables.shape[:-2], -1) @ self.rows.T
        logs, logits = self._linked(Link.LOG), self._linked(Link.LOGIT)
        stored[..., logs] = np.exp(stored[..., logs])
        stored[..., logits] = special.expit(stored[..., logits])
        return stored

    def gradients(self, table: Floats) -> Floats:
        value = self.values(table)
        slope = np.select(
            [self._linked(Link.LOG), self._linked(Link.LOGIT)], [value, value * (1 - value)], 1.0
        )
        return self.rows * slope[:, None]

    def _linked(self, link: Link) -> Bools:
        return np.array([block.link is link for block in self.blocks])


def estimates(fitted: Fitted, level: float = 0.95) -> pd.DataFrame:
    solution, terms, n = fitted.solution, Terms.of(fitted.params), fitted.n_classes
    own, resamples = terms.values(fitted.params.table), solution.resamples
    draws = None if resamples is None else terms.values(resamples.tables)
    found = interval(fitted, own, terms.gradients(fitted.params.table), draws, level)
    value = np.r_[own, solution.shares]
    if resamples is None:
        se = np.r_[found["se"], withheld(fitted, solution.share_se)]
        spans = np.array([block.span for block in terms.blocks] + [(0.0, 1.0)] * n)
        lower, upper = within_range(value, quantile(solution, level) * se, *spans.T)
    else:
        shares = percentiles(resamples.shares, level)
        se, lower, upper = (np.r_[found[name], shares[name]] for name in ("se", "lower", "upper"))
    counts = [block.count for block in terms.blocks] + [None] * n  # Shares are of no one count.
    labels = {"class": [*terms.number, *range(1, n + 1)], "term": terms.term + ["share"] * n}
    numbers = {"estimate": value, "se": se, "lower": lower, "upper": upper}
    table = told_apart(pd.DataFrame({"outcome": counts, **labels, **numbers}), fitted.spec)
    return table.sort_values("class", kind="stable", ignore_index=True)


@for_each_count
def trajectories(
    fitted: Fitted,
    times: Sequence[float] | Floats | None = None,
    dummies: bool = True,
    level: float = 0.95,
    at: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Means per unit of exposure, with pointwise bands. Covariates are at `at` or their means."""
    design = fitted.design
    one_of("dummies", dummies, (True, False))
    times = design.usual_times if times is None else checked_times(fitted, times)
    warn_beyond(design, times, stacklevel=4)
    curves = Means.at(fitted, times, bool(dummies), at).bands(level)
    return class_after_class(fitted, time=times).assign(**curves)


def class_after_class(fitted: Fitted, **columns: np.ndarray) -> pd.DataFrame:
    """These columns once for each class, after its number."""
    points = pd.DataFrame(columns)
    return pd.DataFrame({"class": range(1, fitted.n_classes + 1)}).merge(points, how="cross")


def spread(fitted: Fitted, curves: pd.DataFrame, part: float = 0.8) -> pd.DataFrame:
    """`class, time, lower, upper`: where this `part` of a class's subjects have their own curves,
    given random effects. `curves` has `class, time, mean`.
    """
    times, row = np.unique(curves["time"], return_inverse=True)
    place, z = (row, curves["class"].to_numpy() - 1), special.ndtri(upper_tail(part))
    rows, means = inar.rows_at_times(fitted.design, times), np.ones((len(times), fitted.n_classes))
    means[place] = curves["mean"]
    lower, upper = (inar.own_curves(fitted.params, rows, means, side * z) for side in (-1, 1))
    return curves[["class", "time"]].assign(lower=lower[place], upper=upper[place])


def checked_times(fitted: Fitted, times: Sequence[float] | Floats) -> Floats:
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
            **linear(fitted, gradients, level),
        }
    )


def starts(fitted: Fitted) -> pd.DataFrame:
    """How every start ended."""
    table = pd.DataFrame(fitted.solution.starts).astype({"loglik": float})
    table.insert(0, "start", np.arange(1, len(table) + 1))
    return table
