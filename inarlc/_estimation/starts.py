"""Starting values: the paper's, and variations on a solution already found."""

import numpy as np

from inarlc._estimation.problem import Problem
from inarlc._types import Floats, Ints

_BORROWED = 0.5
"""A start's class borrows this many average subjects, so that every coefficient is finite."""


class Starter:
    """Makes starts for one problem. Each is a function of its random generator alone."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        panel = problem.panel
        everybody = problem.moments(problem.split(np.ones((len(problem.weight), 1))))
        self.average = everybody * (_BORROWED / panel.n_subjects)
        theta = np.zeros((1, len(problem.free)))
        problem.params(theta).beta[0, 0] = np.log((panel.count.sum() + 0.5) / panel.exposure.sum())
        self.pooled = problem.m_step(theta, everybody, 10, poisson=True)[0]

    def one_class(self, alpha: float) -> Floats:
        theta = self._from_members(self.pooled, np.ones((len(self.problem.weight), 1)))
        if alpha:
            self.problem.params(theta).alpha[:] = alpha
        return self.problem.feasible(theta)

    def paper(self, classes: int, rng: np.random.Generator) -> Floats:
        """Poisson curves through random subjects, sharpened by three rounds of nearest curve."""
        weight = self.problem.weight
        w = np.zeros((len(weight), classes))
        chosen = rng.choice(len(weight), classes, replace=classes > len(weight))
        w[chosen, np.arange(classes)] = 1 / weight[chosen]
        theta = self._poisson(np.repeat(self.pooled, classes, axis=0), w, 8)
        for _ in range(3):
            w = np.eye(classes)[self.problem.class_logliks(theta).argmax(axis=1)]
            theta = self._poisson(theta, w, 3)
        return self._from_members(theta, w)

    def scattered(self, classes: int, rng: np.random.Generator) -> Floats:
        """The paper's curves with random α and φ, since classes may differ in those alone."""
        return self._scatter(self.paper(classes, rng), np.arange(classes), rng)

    def variation(self, best: Floats, rng: np.random.Generator) -> Floats:
        """Give up one class of a solution, most likely a small one, and split another."""
        params = self.problem.params(best.copy())
        odds = np.exp((params.logits.min(axis=0)[0] - params.logits[:, 0]) / 2)
        new = rng.choice(len(best), p=odds / odds.sum())
        old = rng.choice(np.delete(np.arange(len(best)), new))
        part, distance = (0.5, 0.5) if rng.random() < 0.6 else (0.1, 0.7)
        apart = rng.normal(0, distance / np.sqrt(params.n_terms), params.n_terms)
        params.table[new] = params.table[old]
        params.beta[[new, old]] += np.outer([1 - part, -part], apart)
        params.logits[[new, old], 0] += np.log([part, 1 - part])
        return self._scatter(params.table, np.array([new]), rng)

    def _scatter(self, theta: Floats, classes: Ints, rng: np.random.Generator) -> Floats:
        params, n = self.problem.params(theta), len(classes)
        params.alpha[classes] = rng.random(n) * np.clip(2 * params.alpha[classes], 0.4, 0.8)
        params.log_phi[classes] = rng.random(n) * 1.5 * np.maximum(params.log_phi[classes], 0.2)
        return self.problem.feasible(theta)

    def _moments(self, w: Floats) -> Floats:
        return self.problem.moments(self.problem.split(w)) + self.average

    def _poisson(self, theta: Floats, w: Floats, cycles: int) -> Floats:
        return self.problem.m_step(theta, self._moments(w), cycles, poisson=True)[0]

    def _from_members(self, theta: Floats, w: Floats) -> Floats:
        """Solve the estimating equations for classes with these members."""
        problem = self.problem
        theta = problem.m_step(theta, self._moments(w), 4)[0]
        params = problem.params(theta)
        params.logits[:] = 0
        params.logits[:, 0] = np.log(problem.weight @ w + _BORROWED)
        params.log_phi[:] = np.minimum(params.log_phi, np.log(100))
        return problem.feasible(theta)
