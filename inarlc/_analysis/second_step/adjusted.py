"""An outcome's class means, adjusted for confounders.

Given confounders x, the outcome's mean in class c is μ_c = g⁻¹(a_c + xᵀb). If within a class it is
unrelated to the counts, its mean given the counts is Σ p_c μ_c, where the posterior p comes from a
two-step regression of class on x. The equations are Σ v (p, x)(y − Σ p_c μ_c) = 0. With certain
classes they are a generalised linear model's, and without confounders they are BCH's.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.optimize import root

from inarlc._analysis.second_step.estimated import Estimated
from inarlc._analysis.second_step.held import Held, outer
from inarlc._data.panel import Panel
from inarlc._types import Floats

_FAMILIES = {"continuous": "Gaussian", "binary": "Binomial", "count": "Poisson"}


def adjusted_means(held: Held, y: Floats, kind: str, panel: Panel) -> Estimated | None:
    """The classes' intercepts, and then their means at the whole sample's mix of confounders.

    None if a coefficient is infinite.
    """
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    family = getattr(families, _FAMILIES[kind])()
    model = _Equations(held, y, family.link)
    instruments = model.instruments
    if np.linalg.cond(instruments.T @ instruments) > 1e9:
        return None
    with warnings.catch_warnings(action="ignore"):
        # Regressing on the posterior itself is exact for the identity link, and near for others.
        start = GLM(y, instruments, family, var_weights=held.first.weight).fit(maxiter=25).params
        theta = root(model.sums, start, jac=True).x
        left, bread = model.sums(theta)
        size = held.first.weight @ np.abs(y) + 1e-300
        if not np.abs(left).max() < 1e-7 * size or not np.linalg.cond(bread) < 1e8:
            return None
        draws = held.draws(partial(_again, y, family.link, theta))
    return Estimated.of(model.reported(theta), model.errors(theta), draws, panel)


def _again(y: Floats, link: Any, start: Floats, held: Held) -> Floats:
    """A coefficient that runs off in a resample is kept where it stopped, as an extreme draw."""
    model = _Equations(held, y, link)
    return model.reported(root(model.sums, start, jac=True, tol=1e-5).x)


@dataclass(frozen=True, eq=False)
class _Equations:
    """`theta` holds the classes' intercepts, and then the confounders' coefficients."""

    held: Held
    y: Floats
    link: Any

    @cached_property
    def instruments(self) -> Floats:
        return np.hstack([self.held.posterior, self.held.z[:, 1:]])

    def predict(self, theta: Floats) -> tuple[Floats, Floats]:
        """(subjects, classes) means, and their slopes in the linear predictor."""
        n = len(self.held.classes)
        linear = theta[:n] + (self.held.z[:, 1:] @ theta[n:])[:, None]
        return self.link.inverse(linear), self.link.inverse_deriv(linear)

    def sums(self, theta: Floats) -> tuple[Floats, Floats]:
        """The equations, and their Jacobian."""
        (mean, slope), p, x = self.predict(theta), self.held.posterior, self.held.z[:, 1:]
        by_theta = np.hstack([p * slope, (p * slope).sum(axis=1, keepdims=True) * x])
        weighted = self.instruments.T * self.held.first.weight
        return weighted @ ((p * mean).sum(axis=1) - self.y), weighted @ by_theta

    def reported(self, theta: Floats) -> Floats:
        means = np.average(self.predict(theta)[0], axis=0, weights=self.held.first.weight)
        return np.concatenate([theta[: len(means)], means])

    def errors(self, theta: Floats) -> Floats:
        """(sampled, ·) of what is `reported`."""
        held, instruments, (mean, slope) = self.held, self.instruments, self.predict(theta)
        x, weight = held.z[:, 1:], held.first.weight
        residual = (self.y - (held.posterior * mean).sum(axis=1))[:, None]

        def slopes(k: int) -> Floats:
            moved = held.moved(k)
            through_mean = instruments * (moved * mean).sum(axis=1, keepdims=True)
            return np.hstack([moved * residual, np.zeros_like(x)]) - through_mean

        errors = held.errors(outer(instruments * weight[:, None], residual), slopes)
        errors, part = errors @ np.linalg.inv(self.sums(theta)[1]).T, weight / weight.sum()
        of_means = errors @ np.vstack([np.diag(part @ slope), (x.T * part) @ slope])
        of_means[held.first.place] += part[:, None] * (mean - part @ mean)
        return np.hstack([errors[:, : len(held.classes)], of_means])
