"""Whether the sandwich holds, judged from a few resamples.

The sandwich is the variance of a linear approximation to the estimator. That approximation says
where each resample's estimates should land, and they are compared with where they did land. The
two share the luck of the draw, so far fewer resamples serve than to measure a variance.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from inarlc._analysis.intervals import standard_errors
from inarlc._analysis.means import Means
from inarlc._analysis.resamples import generator, multipliers
from inarlc._estimation.covariance import influence
from inarlc._estimation.solution import Fitted
from inarlc._model.membership import share_influence
from inarlc._studies.resampling_refits import Refit
from inarlc._types import Floats


class SandwichTrial:
    """Follows each class's share and curves, and the effects of covariates and predictors."""

    def __init__(self, fitted: Fitted, seed: int) -> None:
        self.fitted, self.seed = fitted, seed
        params, panel = fitted.params, fitted.panel
        self.influence, z = influence(fitted), fitted.design.membership_matrix(panel.predictors)
        self.share_influence = share_influence(params, z, panel.weight, self.influence)
        self.groups = []  # of gradients, each scaled to a standard error of 1
        for gradients in _followed(fitted):
            se = standard_errors(fitted.solution, gradients)
            if (known := se > 1e-9).any():
                self.groups.append(gradients[known] / se[known, None])

    def disagreement(self, refits: Sequence[Refit]) -> float:
        """The greatest factor between a group's real spread and its linear one."""
        solution, panel = self.fitted.solution, self.fitted.panel
        if not np.isfinite(self.influence).all():  # The sandwich is singular.
            return np.inf
        drawn = np.array([multipliers(panel, generator(self.seed, r.number)) for r in refits]) - 1
        moves = np.array([(one.table - solution.params.table).ravel() for one in refits])
        linear = drawn @ self.influence
        squares = [(np.sum((moves @ g.T) ** 2), np.sum((linear @ g.T) ** 2)) for g in self.groups]
        real = np.array([one.shares for one in refits]) - solution.shares
        shares = np.c_[(real**2).sum(axis=0), ((drawn @ self.share_influence) ** 2).sum(axis=0)]
        ratios = np.array([a / b for a, b in (*squares, *shares[solution.share_se > 1e-9])])
        return float(np.sqrt(np.maximum(ratios, 1 / ratios).max(initial=1)))


def _followed(fitted: Fitted) -> Iterator[Floats]:
    """Groups of gradients over the flat parameters."""
    params, unit = fitted.params, np.eye(fitted.params.table.size)
    for one in fitted.by_count().values():
        design, times = one.design, one.design.usual_times
        curves = Means.at(one, times).gradients @ unit[one.places.ravel()]
        effects = design.to_local[1 + len(design.basis.terms) + len(design.dummies) :]
        for c, (first, last) in enumerate(fitted.solution.follow_up):
            yield curves[c, (first <= times) & (times <= last)]
            yield effects @ unit[one.params.like(one.places).beta[c]]
    slopes = unit[params.positions("logits")[:, 1:]]
    yield (slopes[1:] - slopes[0]).reshape(-1, len(unit))
