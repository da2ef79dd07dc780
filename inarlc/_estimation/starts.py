"""Starting values: the paper's, and variations on a solution already found."""

import numpy as np

from inarlc._estimation.problem import Problem
from inarlc._model import negbin
from inarlc._model.component import CENTRE
from inarlc._model.params import Params
from inarlc._model.rows import Rows
from inarlc._types import Floats, Ints

_BORROWED = 0.5
"""A start's class borrows this many average subjects, so that every coefficient is finite."""
_AVERAGED = 2000  # rows, for a class's average mean


def make_room(params: Params) -> None:
    """Halve one count's α and log φ in place, since new random effects take their part of both."""
    for name in ("alpha", "log_phi"):
        if name in params:
            params[name][:] /= 2


def convert_dispersion(params: Params, rows: Rows, before: Floats | float = 0.0) -> None:
    """Turn one count's φ, in place, from that of a model whose `negbin.growth` was `before`. The
    two then have about the same variance at each class's average mean.
    """
    if np.any(change := before - negbin.growth(params)):
        some = rows.take(slice(None, None, 1 + len(rows.x) // _AVERAGED), rows.offsets)
        mean = np.maximum(negbin.means(params, some).mean(axis=0), 0.1)
        params.log_phi[:] = np.log1p(np.expm1(params.log_phi) * mean**change)


class Starter:
    """Makes starts for one problem. Each is a function of its random generator alone."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.mixture = problem, problem.under(CENTRE).mixture.without_prior()
        self.curved = np.flatnonzero(~problem.params(problem.layout.offset).never)
        everybody = self.mixture.split(np.ones((len(problem.weight), 1)))
        self.pooled, self.average = np.zeros((1, problem.layout.shape[1])), []
        for equations in problem.equations:
            moments = equations.moments(everybody)
            equations.begin(self.pooled)
            equations.solve(self.pooled, moments, 10, curves=True)
            self.average.append(moments[..., :1] * (_BORROWED / problem.panel.n_subjects))

    def one_class(self, alpha: float) -> Floats:
        theta = self._from_members(self.pooled, np.ones((len(self.problem.weight), 1)))
        for count in self.problem.counts if alpha else ():
            count.columns.params(theta).alpha[:] = alpha
        return self.problem.feasible(theta)

    def paper(self, classes: int, rng: np.random.Generator) -> Floats:
        """Poisson curves through random subjects, sharpened by three rounds of nearest curve."""
        weight = self.problem.weight
        w = np.zeros((len(weight), classes))
        chosen = rng.choice(len(weight), classes, replace=classes > len(weight))
        w[chosen, np.arange(classes)] = 1 / weight[chosen]
        theta = self._solved(np.repeat(self.pooled, classes, axis=0), w, 8, curves=True)
        for _ in range(3):
            logliks = self.mixture.logliks(self.problem.layout.restricted(theta))
            w = np.eye(classes)[np.concatenate(logliks).argmax(axis=1)]
            theta = self._solved(theta, w, 3, curves=True)
        return self._from_members(theta, w)

    def with_members(self, w: Floats) -> Floats:
        """Classes with these members, whatever the curves were."""
        theta = self._solved(np.repeat(self.pooled, w.shape[1], axis=0), w, 8, curves=True)
        return self._from_members(theta, w)

    def scattered(self, classes: int, rng: np.random.Generator) -> Floats:
        """The paper's curves with the rest at random, since classes may differ in that alone."""
        return self._scatter(self.paper(classes, rng), np.arange(classes), rng)

    def variation(self, best: Floats, rng: np.random.Generator) -> Floats:
        """Give up one class of a solution, most likely a small one, and split another."""
        theta = best.copy()
        logits = self.problem.params(theta).logits
        odds = np.exp((logits[self.curved, 0].min() - logits[self.curved, 0]) / 2)
        new = rng.choice(self.curved, p=odds / odds.sum())
        old = rng.choice(self.curved[self.curved != new])
        part, distance = (0.5, 0.5) if rng.random() < 0.6 else (0.1, 0.7)
        theta[new] = theta[old]
        for count in self.problem.counts:
            first, terms = count.columns.all.start, count.columns.terms
            apart = rng.normal(0, distance / np.sqrt(terms), terms)
            theta[[new, old], first : first + terms] += np.outer([1 - part, -part], apart)
        logits[[new, old], 0] += np.log([part, 1 - part])
        kinds = self.problem.layout.kinds[self.curved]
        if (kinds != kinds[0]).any() and rng.random() < 0.5:  # A curve may suit another's shape.
            theta[self.curved] = best[rng.permutation(self.curved)]
        return self._scatter(theta, np.array([new]), rng)

    def _scatter(self, theta: Floats, classes: Ints, rng: np.random.Generator) -> Floats:
        layout, n = self.problem.layout, len(classes)
        for own in (count.columns.params(theta) for count in self.problem.counts):
            own.alpha[classes] = rng.random(n) * np.clip(2 * own.alpha[classes], 0.4, 0.8)
            if "log_phi" in own:
                own.log_phi[classes] = rng.random(n) * 1.5 * np.maximum(own.log_phi[classes], 0.2)
        for block in layout.parts:
            if block.start is not None:
                # An average of draws would hardly vary, so a tied parameter takes one.
                which, draws = (slice(None), 1) if block.tied[0] else (classes, n)
                theta[which, layout.columns[block.name]] = 0.0
                theta[which, layout.columns[block.name].start] = rng.uniform(*block.start, draws)
        return self.problem.feasible(theta)

    def _solved(self, theta: Floats, w: Floats, cycles: int, *, curves: bool = False) -> Floats:
        theta, members = theta.copy(), self.mixture.split(w)
        for equations, average in zip(self.problem.equations, self.average, strict=True):
            moments = equations.moments(members)
            moments += np.tile(average, (1, moments.shape[1] // average.shape[1], 1))
            equations.solve(theta, moments, cycles, curves=curves)
        return theta

    def _from_members(self, theta: Floats, w: Floats) -> Floats:
        """Solve the estimating equations for classes with these members."""
        problem, theta = self.problem, self._solved(theta, w, 4)
        problem.params(theta).logits[:, 0] = np.log(problem.weight @ w + _BORROWED)
        for block in problem.layout.parts:
            if block.start is not None:
                theta[:, problem.layout.columns[block.name].start] = np.mean(block.start)
        for count in problem.counts:
            own = count.columns.params(theta)
            if "log_phi" in own:
                own.log_phi[:] = np.minimum(own.log_phi, np.log(100))
                convert_dispersion(own, count.rows)
            if count.n_effects:
                make_room(own)
        return problem.feasible(theta)
