"""The test that the classes' curves differ only in level."""

import numpy as np
from scipy.linalg import orth

from inarlc._analysis.estimates import standard_errors
from inarlc._analysis.wald import NO_TEST, Wald, against_first, wald
from inarlc._estimation.solution import Fitted


def parallel_test(fitted: Fitted) -> Wald:
    """Wald's test that the log curves are parallel, by the sandwich.

    A class whose curve has no standard errors, such as one of zeros, is left out. Where the
    model itself makes the curves parallel, there are no degrees of freedom.
    """
    solution, params = fitted.solution, fitted.params
    rows = fitted.design.curve(fitted.design.grid())
    bends = orth((rows - rows[0]).T, rcond=1e-9).T  # (·, terms): all but the level
    unit = np.eye(params.table.size)
    own = [bends @ unit[at] for at in params.positions("beta")[~params.never]]
    own = [one for one in own if np.isfinite(standard_errors(solution, one)).all()]
    if len(own) < 2:
        return NO_TEST
    contrasts = np.tensordot(against_first(len(own)), own, 1).reshape(-1, params.table.size)
    variances, axes = np.linalg.eigh(contrasts @ solution.covariance @ contrasts.T)
    # Terms that are shared, or that no class has, give contrasts that cannot vary.
    contrasts = axes.T[variances > 1e-12 * np.diag(solution.covariance).max()] @ contrasts
    if not len(contrasts):
        return Wald(0.0, 0, 1.0)
    covariance = contrasts @ solution.covariance @ contrasts.T
    return wald(contrasts @ params.table.ravel(), covariance, solution.df)
