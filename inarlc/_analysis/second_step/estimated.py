"""What a second step estimates, with intervals and tests by the sandwich or by the bootstrap.

Resamples give each estimate two standard errors, one below it and one above: the distances to
its 2.5th and 97.5th percentiles, over 1.96. So a 95% interval is the percentile one, a few
resamples that run away change nothing, and every p-value agrees with its interval.
"""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from inarlc._analysis.intervals import upper_tail
from inarlc._analysis.wald import NO_TEST, Wald, against_first, proportion_interval, two_sided, wald
from inarlc._types import Floats, Ints

EDGE = 1e-7  # a mean this near the end of its range is at it
_TAILS = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Estimated:
    values: Floats  # (quantities,)
    covariance: Floats  # the sandwich's
    draws: Floats | None  # (resamples, quantities); NaN where a resample gives none
    df: float | None  # of a survey design
    extra: Floats  # (quantities,) further variance, independent of the rest; NaN for no interval

    def __add__(self, shift: Floats) -> "Estimated":
        draws = None if self.draws is None else self.draws + shift
        return replace(self, values=self.values + shift, draws=draws)

    def __getitem__(self, chosen: Any) -> "Estimated":
        return Estimated(
            self.values[chosen],
            self.covariance[chosen][:, chosen],
            None if self.draws is None else self.draws[:, chosen],
            self.df,
            self.extra[chosen],
        )

    @cached_property
    def sides(self) -> Floats:
        """(2, quantities) standard errors, below each value and above it."""
        if self.draws is None:
            variance = np.tile(np.maximum(np.diag(self.covariance), 0), (2, 1))
        else:
            with warnings.catch_warnings(action="ignore"):  # A quantity may have no draws at all.
                ends = np.nanquantile(self.draws, _TAILS, axis=0, method="weibull")
            variance = np.maximum((ends - self.values) / ndtri(_TAILS)[:, None], 0) ** 2
        return np.asarray(np.sqrt(variance + self.extra))

    @property
    def se(self) -> Floats:
        return np.asarray(self.sides.mean(axis=0))

    def limits(self, level: float, critical: float | None = None) -> tuple[Floats, Floats]:
        """The lower and upper ones, at `level` or else at so many `critical` standard errors."""
        below, above = self.sides * (critical or self._critical(level))
        return self.values - below, self.values + above

    def proportion_limits(self, subjects: Floats, level: float) -> tuple[Floats, Floats]:
        """Wilson's, for proportions of so many `subjects`, widened by any further variance."""
        subjects, z = np.maximum(subjects, 1e-9), self._critical(level)
        below, above = (proportion_interval(self.values, se, subjects, z) for se in self.sides)
        return below[0], above[1]

    @property
    def ratios(self) -> Floats:
        """Each value's distance from zero, in the standard errors of the side that faces zero."""
        facing = np.where(self.values > 0, self.sides[0], self.sides[1])
        return np.asarray(np.abs(self.values) / np.where(self.se > 0, facing + 1e-300, np.nan))

    @property
    def p_values(self) -> Floats:
        """Of each value against zero."""
        return two_sided(self.ratios, np.ones(len(self.values)), self.df)

    def differences(self, own: Ints, against: Ints) -> "Estimated":
        """The values at `own`, less those at `against`."""
        rows = self.covariance[own] - self.covariance[against]
        return Estimated(
            self.values[own] - self.values[against],
            rows[:, own] - rows[:, against],
            None if self.draws is None else self.draws[:, own] - self.draws[:, against],
            self.df,
            self.extra[own] + self.extra[against],
        )

    def logs(self, *, odds: bool = False, top: float = np.inf) -> "Estimated":
        """Of the values, or of their `odds`. NaN for a value at 0, or beyond `top`."""
        top = 1 - EDGE if odds else top + EDGE
        values = np.where((self.values > EDGE) & (self.values < top), self.values, np.nan)

        def log(inside: Floats) -> Floats:
            return np.log(inside / (1 - inside) if odds else inside)

        slope = 1 / (values * (1 - values) if odds else values)
        draws = None if self.draws is None else log(self.draws.clip(EDGE, top))
        covariance = self.covariance * np.outer(slope, slope)
        return Estimated(log(values), covariance, draws, self.df, self.extra * slope**2)

    def without(self, unknown: Any) -> "Estimated":
        """With no interval or test where `unknown`."""
        return replace(self, extra=np.where(unknown, np.nan, self.extra))

    def test(self, groups: int, free: int | None = None) -> Wald:
        """That the values, as (groups, ·), are the same in every group.

        Of each group's values only so many are `free`, if they add to one. It is Wald's test with
        the sandwich even if there are resamples: the error of the fitted classes, which they are
        there for, moves no difference that is truly zero. But it is never weaker than the
        `clearest` pair of groups, and for a single difference it is that one's own.
        """
        places = np.arange(len(self.values)).reshape(groups, -1)
        free = places.shape[1] if free is None else free
        if groups == 1 or not free or np.isnan(self.sides).any():
            return NO_TEST
        contrasts = np.kron(against_first(groups), np.eye(places.shape[1])[:free])
        covariance = contrasts @ (self.covariance + np.diag(self.extra)) @ contrasts.T
        test = wald(contrasts @ self.values, covariance, self.df)
        if self.draws is None:
            return test
        clearest = self.clearest(groups, free)
        if not clearest.df or (test.df > 1 and test.p_value < clearest.p_value):
            return test
        return clearest

    def clearest(self, groups: int, free: int) -> Wald:
        """The `test` by the clearest difference between two groups, allowing for the others."""
        places, (own, against) = np.arange(len(self.values)).reshape(groups, -1), pairs_of(groups)
        gaps = self.differences(places[own].ravel(), places[against].ravel())
        if np.isnan(gaps.ratios).all():
            return NO_TEST
        gap, tries = gaps[[int(np.nanargmax(gaps.ratios))]], 1 if free == 1 else places.shape[1]
        p_value = min(tries * float(gap.tukey_p_values(groups)[0]), 1.0)
        return Wald(float(gap.ratios[0] ** 2), (groups - 1) * free, p_value)

    def tukey_limits(self, groups: int, level: float) -> tuple[Floats, Floats]:
        """For differences: limits that hold at once for all pairs of so many groups."""
        upper_tail(level)
        return self.limits(level, _widest_quantile(groups, self.df, level) / np.sqrt(2))

    def tukey_p_values(self, groups: int) -> Floats:
        """For differences: p-values that allow for all pairs of so many groups."""
        single = self.p_values
        bound = np.minimum(single * groups * (groups - 1) / 2, 1)
        # The integral loses tiny tails, where Bonferroni's bound is as good as exact.
        exact = (bound >= 1e-8) & (groups > 2)
        if exact.any():
            tail = _widest(groups, self.df).sf(np.sqrt(2) * self.ratios[exact])
            bound[exact] = np.clip(tail, single[exact], bound[exact])
        return bound

    def _critical(self, level: float) -> float:
        tail = upper_tail(level)
        return float(ndtri(tail) if self.df is None else stdtrit(self.df, tail))


def pairs_of(groups: int) -> tuple[Ints, Ints]:
    """Every pair, as the later group's place and the earlier one's."""
    against, own = np.triu_indices(groups, 1)
    return own, against


def _widest(groups: int, df: float | None) -> Any:
    from scipy.stats import studentized_range

    return studentized_range(groups, df or np.inf)


@lru_cache
def _widest_quantile(groups: int, df: float | None, level: float) -> float:
    """It is slow to find."""
    return float(_widest(groups, df).ppf(level))
