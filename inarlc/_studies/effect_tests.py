"""Whether a covariate or a dummy matters at all, changes with time, or differs between classes.

Where the sandwich holds, Wald's test does too. Elsewhere the estimates are far from normal, and a
few resamples that run away can make their covariance large enough to erase any effect. The
likelihood ratio needs no covariance.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, fdtrc

from inarlc._analysis.counts import told_apart
from inarlc._analysis.criteria import design_effect
from inarlc._analysis.effects import hypotheses
from inarlc._analysis.intervals import are_pending, p_values, standard_errors
from inarlc._analysis.wald import NO_TEST, Wald, wald
from inarlc._control import Control
from inarlc._errors import FitError
from inarlc._estimation.bounds import find_bounds
from inarlc._estimation.covariance import sandwich
from inarlc._estimation.estimate import prepare, solve
from inarlc._estimation.solution import Fitted, Resamples
from inarlc._types import Floats

_COLUMNS = ["outcome", "variable", "hypothesis", "wald", "df", "p_value", "test", "statistic"]
_STARTS = 4  # resamples, from which the fit without an effect starts too


def effect_tests(fitted: Fitted, control: Control | None = None) -> pd.DataFrame:
    """`variable, hypothesis, wald, df, p_value, test, statistic`, less what the model itself takes
    to be true. `wald` is always by the sandwich. `statistic` is that of the `test`.
    """

    def compute() -> pd.DataFrame:
        rows = _tests(fitted, control or Control())
        return told_apart(pd.DataFrame(rows, columns=_COLUMNS), fitted.spec)

    return fitted.recall("effect_tests", compute).copy()


def _tests(fitted: Fitted, control: Control) -> Iterator[tuple[object, ...]]:
    params, resamples, ratio = fitted.params, fitted.solution.resamples, None
    for count, one in fitted.by_count().items():
        for variable, hypothesis, rows in hypotheses(one):
            contrasts = rows @ np.eye(params.table.size)[one.places.ravel()]
            test, by_wald = "Wald", _by_sandwich(fitted, contrasts)
            if resamples is None:
                found = by_wald
            elif len(rows) == 1 and hypothesis != "same in all classes":  # It has an interval.
                p = float(p_values(fitted, contrasts)[0])
                test, found = "bootstrap", Wald(float(chdtri(1, p)), 1, p)
            elif fitted.data is None or fitted.spec.method != "ml":
                test, found = "bootstrap", _by_resamples(fitted, resamples, contrasts)
            else:
                ratio = ratio or _LikelihoodRatio(fitted, resamples, control)
                test, found = "likelihood ratio", ratio.test(contrasts)
            statistic, _, p = found
            yield count, variable, hypothesis, by_wald.statistic, len(rows), p, test, statistic


def _by_sandwich(fitted: Fitted, contrasts: Floats) -> Wald:
    solution = fitted.solution
    if are_pending(fitted) or np.isnan(standard_errors(solution, contrasts)).any():
        return NO_TEST
    spread = contrasts @ solution.covariance @ contrasts.T
    return wald(contrasts @ fitted.params.table.ravel(), spread, solution.df)


def _by_resamples(fitted: Fitted, resamples: Resamples, contrasts: Floats) -> Wald:
    """Wald's test, with the resamples that lie beyond their 95% limits drawn in to them."""
    draws = resamples.tables.reshape(len(resamples.tables), -1) @ contrasts.T
    draws = draws.clip(*np.quantile(draws, [0.025, 0.975], axis=0, method="weibull"))
    spread = np.atleast_2d(np.cov(draws.T))
    return wald(contrasts @ fitted.params.table.ravel(), spread, fitted.solution.df)


class _LikelihoodRatio:
    """Scaled as by Rao and Scott, which allows for weights, clusters and a model that is wrong."""

    def __init__(self, fitted: Fitted, resamples: Resamples, control: Control) -> None:
        self.fitted, self.control, params = fitted, control.alone(), fitted.params
        self.problem = problem = prepare(
            replace(fitted.spec, starts=1), fitted.panel, self.control, fitted.design
        )
        self.starts = [params, *map(params.like, resamples.tables[:_STARTS])]
        posterior = problem.mixture.e_step(params.table)[1]
        parts = sandwich(problem, params, posterior, find_bounds(problem, params, posterior))
        self.bread = None if parts is None else parts.bread

    def test(self, contrasts: Floats) -> Wald:
        solution, problem = self.fitted.solution, replace(self.problem, zero=contrasts)
        try:
            without = solve(
                problem,
                problem.spec,
                self.control,
                initial=self.starts,
                covariance=False,
                search=False,
            ).solution
        except FitError:
            return NO_TEST
        if not without.converged:
            return NO_TEST
        statistic = 2 * max(solution.loglik - without.loglik, 0) / self._scale(contrasts)
        df = len(contrasts)
        if solution.df is None:
            return Wald(statistic, df, float(chdtrc(df, statistic)))
        return Wald(statistic, df, float(fdtrc(df, solution.df, statistic / df)))

    def _scale(self, contrasts: Floats) -> float:
        """How many times the contrasts' variance is what the likelihood takes it for.

        The mean is geometric, since one direction's ratio can be wild where classes overlap. The
        least is about what a small sample adds to the statistic even if the model is right.
        """
        least = 1 + self.fitted.solution.n_parameters / self.fitted.solution.n_subjects
        if self.bread is None:
            return max(design_effect(self.fitted), least)
        claimed, real = (
            contrasts @ matrix @ contrasts.T
            for matrix in (self.bread, self.fitted.solution.covariance)
        )
        ratios = np.linalg.eigvals(np.linalg.pinv(claimed, hermitian=True) @ real).real
        logs = np.log(ratios[ratios > 1e-3])  # The others are of contrasts that cannot vary.
        return max(float(np.exp(logs.mean())), least) if len(logs) else least
