"""A fit's estimates, curves and effects, with their intervals."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import pandas as pd

from inarlc._analysis import covariance, curves, effects, estimates, predictors
from inarlc._analysis.classes import stability
from inarlc._api.base import FitBase
from inarlc._control import Control, Progress
from inarlc._errors import ModelError
from inarlc._studies import resampling


class Estimates(FitBase):
    """The methods of `Fit` that give estimates."""

    def estimates(self, level: float = 0.95) -> pd.DataFrame:
        """`class, term, estimate, se, lower, upper`. A parameter at a bound has no `se`."""
        return estimates.estimates(self._with_intervals(), level)

    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of `estimates`, labelled by class and term."""
        return covariance.covariance(self._with_intervals())

    def trajectories(
        self,
        times: Sequence[float] | None = None,
        dummies: bool = True,
        *,
        level: float = 0.95,
        at: Mapping[str, Any] | str | None = None,
    ) -> pd.DataFrame:
        """`class, time, mean, lower, upper`, per unit of exposure, covariates at their means.

        `at={"arm": 1}` holds some covariates at other values. `at="sample"` averages instead over
        those that a class's members had at each wave.
        """
        if not isinstance(at, str):
            return estimates.trajectories(self._with_intervals(), times, dummies, level, at)
        if at != "sample":
            raise ModelError(f"at must be 'sample', or values such as {{'arm': 1}}, not {at!r}.")
        if times is not None:
            raise ModelError("The sample's curve exists only at the waves. Leave times out.")
        return curves.sample_curves(self._with_intervals(), dummies, level)

    def rate_ratios(
        self, *, times: Sequence[float] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """`class, term, time, estimate, lower, upper, p_value`, for covariates and dummies.

        A covariate that interacts with time has a row for each wave, or each of `times`.
        """
        return effects.rate_ratios(self._with_intervals(), times=times, level=level)

    def effect_tests(self) -> pd.DataFrame:
        """`variable, hypothesis, wald, df, p_value`, for each covariate and dummy."""
        return effects.effect_tests(self._with_intervals())

    def membership(self, *, level: float = 0.95, reference: int = 1) -> pd.DataFrame:
        """`class, term, estimate, se, lower, upper`: log odds against the reference class."""
        return estimates.membership(self._with_intervals(), level, reference)

    def odds_ratios(self, *, level: float = 0.95, reference: int = 1) -> pd.DataFrame:
        """`class, term, estimate, lower, upper`, for each predictor of membership."""
        return predictors.odds_ratios(self._with_intervals(), level=level, reference=reference)

    def predicted_shares(
        self, predictor: str, *, values: Sequence[Any] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """`class, value, estimate, se, lower, upper`: the shares if everybody had that value."""
        return predictors.predicted_shares(
            self._with_intervals(), predictor, values=values, level=level
        )

    def bootstrap(
        self,
        replications: int = 199,
        *,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """The same fit, with percentile intervals from refits to resampled subjects or clusters."""
        control = Control.of(threads, progress)
        return self._like(
            resampling.bootstrap(self._fitted, control, replications=replications, seed=seed)
        )

    def stability(self) -> pd.DataFrame:
        """`class, curve_returns, members_return, overlap, stable`, after `bootstrap`."""
        return stability.stability(self._with_intervals())
