"""A fit's estimates, curves and effects, with their intervals."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Self

import pandas as pd

from inarlc._analysis import covariance, curves, effects, estimates, predictors
from inarlc._analysis.classes import stability
from inarlc._api.base import FitBase
from inarlc._control import Control, Progress
from inarlc._studies import resampling
from inarlc._studies.effect_tests import effect_tests


class Estimates(FitBase):
    """The methods of `Fit` that give estimates.

    A table with limits or p-values ends with the column `intervals`, which names their method.
    """

    def estimates(self, level: float = 0.95) -> pd.DataFrame:
        """`class, term, estimate, se, lower, upper`, for every parameter.

        A class has its curve's terms (`sex=male` for a category), then `alpha`, `phi`, those of
        any options, and `share`. One that is fixed or infinite has no `se`.

        Args:
            level: The coverage of the intervals.
        """
        fitted, key = self._with_intervals(), ("estimates", repr(level))
        return self._named(self._remember(key, lambda: estimates.estimates(fitted, level)))

    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of `estimates`, labelled by class and term.

        With `membership=` the log odds come last, and without the data the shares have only their
        variances.
        """
        return covariance.covariance(self._with_intervals())

    def trajectories(
        self,
        times: Sequence[float] | None = None,
        dummies: bool = True,
        *,
        level: float = 0.95,
        at: Mapping[str, Any] | str | None = None,
    ) -> pd.DataFrame:
        """`class, time, mean, lower, upper`: the curves that `plot` draws, per unit of exposure.

        Covariates are at their means. But if one changes within subjects, or interacts with time,
        the curves average over the covariates that each class's members had at each wave.

        Args:
            times: Numbers on the scale of `time`, even if it was dates. The waves by default.
            dummies: Whether to include the shifts of any dummies.
            level: The coverage of the pointwise bands.
            at: Values to hold some covariates at, such as `{"arm": 1}`, with the rest at their
                means. So `{}` holds all at their means. "sample" always averages over the members.
        """
        compute = partial(curves.curves_at, self._with_intervals(), times, dummies, level, at)
        key = "trajectories", repr((dummies, level, at))
        return self._named(self._remember(key, compute) if times is None else compute())

    def changes(
        self, times: Sequence[float] | None = None, dummies: bool = True, *, level: float = 0.95
    ) -> pd.DataFrame:
        """`class, start, end, first, last, difference, lower, upper, p_value`: how far each of the
        `trajectories` rose or fell.

        Args:
            times: An earlier time and a later one. By default they are the first and the last at
                which each class has members.
            dummies: Whether to include the shifts of any dummies.
            level: The coverage of the interval for the difference.
        """
        return self._named(curves.changes(self._with_intervals(), times, dummies, level))

    def rate_ratios(
        self, *, times: Sequence[float] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """`class, term, time, estimate, lower, upper, p_value, measure`: the effects by class.

        `measure` is "rate ratio", or "odds ratio" in the ordinal family.

        Args:
            times: Where to evaluate a covariate that interacts with time. The waves by default.
            level: The coverage of the intervals.
        """
        return self._named(effects.rate_ratios(self._with_intervals(), times=times, level=level))

    def overall_effects(
        self, *, times: Sequence[float] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """`term, time, estimate, lower, upper, p_value`: each covariate's factor on the mean count
        of the whole population, with the classes pooled at their shares.

        Args:
            times: Where to evaluate a covariate that interacts with time. The waves by default.
            level: The coverage of the intervals.
        """
        fitted = self._with_intervals()
        return self._named(effects.overall_effects(fitted, times=times, level=level))

    def effect_tests(self) -> pd.DataFrame:
        """`variable, hypothesis, wald, df, p_value, test, statistic`, for covariates and dummies.

        `test` names the test behind `statistic` and `p_value`. It is Wald's where the intervals
        are the sandwich's.
        """
        return effect_tests(self._with_intervals(), Control.of())

    def membership(self, *, level: float = 0.95, reference: int = 1) -> pd.DataFrame:
        """`class, term, estimate, se, lower, upper`: the log odds of being in each class.

        Args:
            level: The coverage of the intervals.
            reference: The class that the others are compared with.
        """
        return self._named(estimates.membership(self._with_intervals(), level, reference))

    def odds_ratios(self, *, level: float = 0.95, reference: int = 1) -> pd.DataFrame:
        """`class, term, estimate, lower, upper`, for each predictor of membership.

        Args:
            level: The coverage of the intervals.
            reference: The class that the others are compared with.
        """
        fitted = self._with_intervals()
        return self._named(predictors.odds_ratios(fitted, level=level, reference=reference))

    def predicted_shares(
        self, predictor: str, *, values: Sequence[Any] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """`class, value, estimate, se, lower, upper`: the shares if everybody had that value.

        Args:
            predictor: One of the predictors of membership.
            values: Its values. By default they are its categories, or a grid over its range.
            level: The coverage of the intervals.
        """
        fitted = self._with_intervals()
        shares = predictors.predicted_shares(fitted, predictor, values=values, level=level)
        return self._named(shares)

    def bootstrap(
        self,
        replications: int = resampling.REPLICATIONS,
        *,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """The same fit, with percentile intervals from refits to resampled subjects or clusters.

        Args:
            replications: How many resamples, from 39 to 9,999.
            seed: Decides who is drawn.
            threads: How many to use. All cores by default.
            progress: Called with the fraction done and a few words.
        """
        control = Control.of(threads, progress)
        return self._like(
            resampling.bootstrap(self._fitted, control, replications=replications, seed=seed)
        )

    def stability(self) -> pd.DataFrame:
        """`class, curve_returns, members_return, overlap, stable, conclusion`: how often each class
        came back in the resamples of a fit that has bootstrap intervals.
        """
        fitted = self._with_intervals()
        return stability.stability(fitted).assign(conclusion=stability.conclusion(fitted))
