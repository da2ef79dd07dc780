"""The fit to each of the bootstrap's resamples, with its classes matched to the fit's own.

A resample only changes the subjects' weights, so the likelihood is prepared once for them all.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from inarlc._analysis.classes.matching import jaccard
from inarlc._analysis.classes.stability import Paths
from inarlc._analysis.resamples import generator, multipliers
from inarlc._control import Control
from inarlc._estimation import ml, quasi
from inarlc._estimation.climb import Climb
from inarlc._estimation.effects import make_positive, woken
from inarlc._estimation.pairing import is_crossed
from inarlc._estimation.problem import Problem
from inarlc._estimation.solution import Fitted
from inarlc._estimation.starts import Starter
from inarlc._model.component import ROUGH
from inarlc._model.membership import average_shares
from inarlc._model.mixture import Mixture
from inarlc._types import Floats, Ints

_MEMBERS = 0.05  # of a class's height squared: what its members count for in the matching
_BETTER = 0.1  # of log-likelihood: a start that gains this much has found another maximum
_NEAR = 1e-3  # the damping of Newton's method, for a start that is near its maximum


class Refit(NamedTuple):
    number: int
    table: Floats
    shares: Floats
    overlap: Floats  # of each class's members with the fit's own
    moved: bool  # to a higher maximum than the one that the fit's own values lead to


class Refitter:
    """Refits one model to resamples of its subjects. Any thread may call `refit`."""

    def __init__(self, fitted: Fitted, seed: int, control: Control) -> None:
        self.fitted, self.seed, self.paths = fitted, seed, Paths(fitted)
        self.problem = Problem.of(fitted.spec, fitted.panel, fitted.design, control).under(ROUGH)
        self.method = ml if fitted.spec.method == "ml" else quasi
        self.given = self.problem.feasible(woken(fitted.params, 1e-6))
        self.starter = Starter(self.problem)
        self.members = self._members(fitted.params.table)
        self.is_crossed = is_crossed(self.problem, fitted.params.table)
        self.designs = [(c.rows.x, np.diff(c.rows.offsets)) for c in self.problem.counts]

    def refit(self, number: int, rivals: int) -> Refit | None:
        """The fit to one resample, or None if it failed.

        One start is the fit's own values, so that a search that misses the maximum does not pass
        for uncertainty. The `rivals` start elsewhere, since the sandwich fails where another
        sample would have another maximum.
        """
        rng, fitted = generator(self.seed, number), self.fitted
        weight = fitted.panel.weight * multipliers(fitted.panel, rng)
        if not self._identifies(weight):
            return None
        problem = self._weighted(weight / weight.mean())
        own = best = Climb("given", self.given.copy(), damping=_NEAR)
        self._race(problem, own)
        for turn in range(number, number + rivals * (len(self.starter.curved) > 1)):
            rival = Climb("rival", self._start(turn, best.theta, rng))
            self._race(problem, rival)
            if _height(rival) > _height(best) + _BETTER and not self._crosses(rival.theta):
                best = rival
        # A race ends near enough to the maximum for a likelihood that is itself rough.
        if best.status == "running" or (best.status == "converged" and not problem.noise):
            best.status = "running"
            self.method.advance(problem, best)
        if best.status != "converged" or not np.isfinite(best.theta).all():
            return None
        make_positive(problem, best.theta)
        overlap = jaccard(self.members, self._members(best.theta), self.problem.weight)
        order = self._partners(best.theta, overlap)
        params = fitted.params.like(best.theta[order])
        shares = average_shares(params, self.problem.z, weight)
        return Refit(number, params.table, shares, np.diag(overlap[:, order]), best is not own)

    def _identifies(self, weight: Floats) -> bool:
        """A resample can miss a rare category or time, whose coefficient would be arbitrary."""
        drawn = weight > 0
        matrices = [x[np.repeat(drawn, lengths)] for x, lengths in self.designs]
        matrices.append(self.problem.z[drawn])
        return all(np.linalg.eigvalsh(x.T @ x / max(len(x), 1))[0] > 1e-10 for x in matrices)

    def _weighted(self, weight: Floats) -> Problem:
        mixture = self.problem.mixture
        if self.problem.noise:  # Integrals cost so much that it pays to drop those not drawn.
            drawn = Mixture.of(mixture.components, weight, mixture.check)
            return replace(self.problem, mixture=replace(drawn, rule=mixture.rule))
        parts = mixture.split(np.bincount(mixture.place, weight).astype(np.float64))
        batches = (b._replace(weight=own) for b, own in zip(mixture.batches, parts, strict=True))
        return replace(self.problem, mixture=replace(mixture, batches=tuple(batches)))

    def _start(self, turn: int, best: Floats, rng: np.random.Generator) -> Floats:
        """In turn, a variation on the best solution so far, and a start that knows nothing."""
        if self.method is quasi:
            return self.starter.paper(len(best), rng)
        if turn % 2:
            return self.starter.scattered(len(best), rng)
        return self.starter.variation(best, rng)

    def _race(self, problem: Problem, climb: Climb) -> None:
        try:
            self.method.race(problem, climb, self.method.HEAT)
        except (ArithmeticError, np.linalg.LinAlgError):  # It must not cost the other starts.
            climb.loglik = np.nan
        if not (np.isfinite(climb.loglik) and np.isfinite(climb.theta).all()):
            climb.status, climb.theta = "failed", self.fitted.params.table

    def _crosses(self, theta: Floats) -> bool:
        """The likelihood cannot choose a pairing of classes across groups, so the fit's is kept."""
        return not self.is_crossed and is_crossed(self.problem, theta)

    def _members(self, theta: Floats) -> Floats:
        """Posterior probabilities, with a row for each set of identical subjects."""
        return np.concatenate([one.w for one in self.problem.mixture.e_step(theta)[1]])

    def _partners(self, theta: Floats, overlap: Floats) -> Ints:
        """The refit's class for each of the fit's: by curve, or by members if curves are alike."""
        cost = self.paths.distances(theta)
        cost += _MEMBERS * self.paths.heights[:, None] ** 2 * (1 - overlap)
        kinds = self.fitted.params.layout.kinds
        cost[kinds[:, None] != kinds] = np.inf  # Only like classes can swap.
        order: Ints = linear_sum_assignment(cost)[1]
        return order


def _height(climb: Climb) -> float:
    return -np.inf if climb.status in ("failed", "not converged") else climb.loglik
