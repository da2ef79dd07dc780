"""Starting values: the paper's, and variations on a solution already found."""

import numpy as np

from inarlc._estimation.problem import Problem
from inarlc._types import Floats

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
