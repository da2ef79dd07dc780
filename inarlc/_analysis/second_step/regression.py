"""A column's mean in each class, corrected for misclassification.

Let its mean in class c be μ_c = g⁻¹(x_cᵀθ). If within a class it is unrelated to the counts, its
mean given the counts is Σ p_c μ_c, where p is the posterior of a second step. So θ solves
Σ v (Σ p_c x_c)(y − Σ p_c μ_c) = 0. With certain classes that is a generalised linear model. With
only an intercept for each class it is Bolck, Croon and Hagenaars's method (BCH), with
proportional assignment.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from inarlc._analysis.second_step.estimated import Estimated
from inarlc._analysis.second_step.held import Held, hold_as_fitted, outer
from inarlc._analysis.second_step.variables import Trait
from inarlc._analysis.wald import FEW, NO_TEST, Wald
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._types import Bools, Floats, Ints

_MOST_STEPS, _LONGEST_STEP = 30, 2.0  # of Newton's method


@dataclass(frozen=True, eq=False)
class Corrected:
    classes: Ints  # those with members who have a value, from 0
    members: Floats  # (classes,) how many, unweighted
    means: Estimated  # (classes × levels,)
    pooled: Floats  # their covariance, if the variable were alike in every class
    sparse: Bools  # (classes × levels,) where few subjects are expected

    @classmethod
    def of(cls, held: Held, values: Floats, means: Estimated, parts: Floats) -> "Corrected":
        """`parts` is (subjects, classes): the weight of each subject's value in each mean.

        A few like values have no spread, so a sparse cell is given at least the pooled variance,
        and a class of one subject has no interval.
        """
        members, rates = held.posterior.sum(axis=0), values.mean(axis=0)
        proportions = np.isin(values, (0, 1)).all()
        rarity = np.minimum(rates, 1 - rates) if proportions else np.ones(len(rates))
        spread = np.atleast_2d(np.cov((values - values[0]).T, aweights=held.first.weight, ddof=0))
        pooled, sparse = np.kron(parts.T @ parts, spread), np.outer(members, rarity).ravel() < FEW
        means = replace(means, extra=np.maximum(np.diag(pooled) * sparse - means.se**2, 0))
        lone = np.repeat(members < 1.5, len(rates))
        return cls(held.classes, members, means.without(lone), pooled, sparse)

    def test(self, free: int) -> Wald:
        """That the classes are equal. With sparse cells, the weaker of two statistics."""
        means, n = self.means, len(self.classes)
        if not self.sparse.any() or np.isnan(means.se).any():
            return means.test(n, free)
        plain = replace(means, extra=0 * means.extra, draws=None)
        tests = [one.test(n, free) for one in (plain, replace(plain, covariance=self.pooled))]
        return min((test for test in tests if test.df), default=NO_TEST)


def member_means(fitted: Fitted, trait: Trait) -> Corrected:
    """The means of each class's members, among the subjects who have a value.

    The shares are estimated again among those, so who has one may depend on the class. Any
    predictors of membership are in the posterior, and the column may be related to them. So it
    gets a line on them in each class. A class whose members are certain gets their own mean.
    """
    held, values = hold_as_fitted(fitted, trait.known), trait.matrix[trait.known]
    centred = values - values[0]  # Measuring from a value keeps a constant exact.
    if trait.name in fitted.spec.membership:  # The posterior allows for it already.
        means, parts = held.means(lambda p: (p, centred)), held.parts
    else:
        require_distinct(held, trait.name)
        n, z = len(held.classes), held.z
        lines = (np.eye(n)[:, :, None] * z[:, None, None]).reshape(len(z), n, -1)
        model = _Regression(centred, lines, "continuous", of_members=True)
        means, parts = model.estimated(held, model.solve(held, None)[0])
    return Corrected.of(held, values, means + np.tile(values[0], len(held.classes)), parts)


def adjusted_means(held: Held, y: Floats, kind: str) -> tuple[Corrected, Estimated] | None:
    """The classes' means at the whole sample's mix of the predictors of `held`, and their
    intercepts on the scale of the link. None if a coefficient is infinite.
    """
    n = len(held.classes)
    model = _Regression(y, with_confounders(n, held.z[:, 1:]), kind, of_members=False)
    theta, is_finite = model.solve(held, None)
    if not is_finite:
        return None
    both = model.estimated(held, theta)[0]
    return Corrected.of(held, y, both[:n], held.parts), both[n:]


def with_confounders(classes: int, x: Floats) -> Floats:
    """(subjects, classes, terms): an intercept for each class, then the columns of `x`."""
    return np.dstack([np.tile(np.eye(classes), (len(x), 1, 1)), np.repeat(x[:, None], classes, 1)])


def require_distinct(held: Held, column: str) -> None:
    if np.linalg.cond(held.parts.T @ held.posterior) > 1e6:
        raise ModelError(
            f"The subjects with a value of {column!r} cannot tell some classes apart, so "
            "misclassification cannot be corrected. Choose fewer classes, or a fuller column."
        )


@dataclass(frozen=True, eq=False)
class _Regression:
    """Its coefficients, `theta`, are (terms, levels). Only a linear one has several levels."""

    y: Floats  # (subjects, levels)
    x: Floats  # (subjects, classes, terms)
    kind: str  # "continuous", "binary" or "count"
    of_members: bool  # whether a class's mean is over its members, or over everybody

    def solve(self, held: Held, start: Floats | None) -> tuple[Floats, bool]:
        """The coefficients by Newton's method, and whether they are finite.

        One that runs off is kept where it stopped, which in a resample makes an extreme draw.
        """
        p, weight, is_linear = held.posterior, held.first.weight, self.kind == "continuous"
        theta = np.zeros((self.x.shape[2], self.y.shape[1])) if start is None else start
        if start is None and not is_linear:
            theta[: p.shape[1]] = (logit if self.kind == "binary" else np.log)(self.y.mean())
        instruments = _mixed(p, self.x).T * weight
        for _ in range(_MOST_STEPS):
            mean, gradient = self._predict(theta)
            bread = instruments @ _mixed(p, gradient)
            move = np.linalg.lstsq(bread, instruments @ (self.y - _mixed(p, mean)), 1e-10)[0]
            size = np.abs(move).max()
            theta = theta + move / (1 if is_linear else max(size / _LONGEST_STEP, 1))
            if is_linear or size < 1e-6:
                return theta, bool(np.linalg.cond(bread) < 1e8)
        return theta, False

    def estimated(self, held: Held, theta: Floats) -> tuple[Estimated, Floats]:
        """What is `_reported`, and (subjects, classes) each value's weight in each mean."""
        (mean, gradient), weight = self._predict(theta), held.first.weight
        values, (_, n, terms) = self._reported(held, theta), self.x.shape
        sizes = weight @ self._mass(held.posterior)
        slopes = np.einsum("ic,icq->cq", self._mass(held.posterior) * weight[:, None], gradient)
        slopes = np.vstack([slopes / sizes[:, None], np.eye(n, terms)])[: len(values)]
        instruments = _mixed(held.posterior, self.x)
        bread = (instruments.T * weight) @ _mixed(held.posterior, gradient)
        reach = (slopes @ np.linalg.pinv(bread, rcond=1e-10)).T

        def terms_of(p: Floats) -> Floats:
            through_theta = outer(_mixed(p, self.x) @ reach, self.y - _mixed(p, mean))
            averaging = (self._mass(p) / sizes)[..., None] * (mean - values[:n])
            through_theta[:, : averaging[0].size] += averaging.reshape(len(p), -1)
            return through_theta

        def again(step: Held) -> Floats:
            return self._reported(step, self.solve(step, theta)[0])

        found = held.estimated(values, held.errors(terms_of), again)
        return found, (instruments * weight[:, None]) @ reach[:, :n]

    def _reported(self, held: Held, theta: Floats) -> Floats:
        """(·, levels): the classes' means, and after adjusted ones their intercepts."""
        mass = self._mass(held.posterior) * held.first.weight[:, None]
        means = np.einsum("ic,icl->cl", mass / mass.sum(axis=0), self._predict(theta)[0])
        return means if self.of_members else np.vstack([means, theta[: len(means)]])

    def _mass(self, p: Floats) -> Floats:
        return p if self.of_members else np.ones_like(p)

    def _predict(self, theta: Floats) -> tuple[Floats, Floats]:
        """(subjects, classes, levels) means, and their (subjects, classes, terms) gradients."""
        linear = np.tensordot(self.x, theta, 1)
        if self.kind == "continuous":
            return linear, self.x
        mean = expit(linear) if self.kind == "binary" else np.exp(linear.clip(max=100))
        return mean, self.x * (mean * (1 - mean) if self.kind == "binary" else mean)


def _mixed(p: Floats, by_class: Floats) -> Floats:
    """(subjects, ·): the average of (subjects, classes, ·) over each one's class probabilities."""
    return np.asarray(np.einsum("ic,icq->iq", p, by_class))
