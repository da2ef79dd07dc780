"""Class means corrected for misclassification (Bolck, Croon and Hagenaars's method).

With proportional assignment, inverting the matrix of classification errors is the same as
regressing the variable on the posterior probabilities, and that is how it is done here.

Where the fit has predictors of membership, they are in those probabilities, and the variable may
be related to them. So it gets a line on the predictors in each class, which is then averaged over
the class's members. A class whose members are certain always gets their own mean.

The shares are estimated among the subjects who have a value: who has one may then depend on the
class and on the length of follow-up.
"""

from dataclasses import dataclass, replace

import numpy as np

from inarlc._analysis.second_step.estimated import Estimated
from inarlc._analysis.second_step.held import Held, hold_as_fitted, outer
from inarlc._analysis.second_step.variables import Trait
from inarlc._analysis.wald import FEW, NO_TEST, Wald
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._types import Bools, Floats, Ints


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


def correct(fitted: Fitted, variable: Trait) -> Corrected:
    """The means, whose intervals carry the uncertainty of the fit itself."""
    held = hold_as_fitted(fitted, variable.known)
    origin = variable.values[0]  # Measuring from a value keeps a constant exact.
    values, allowed_for = variable.values - origin, variable.name in fitted.spec.membership

    def means(step: Held) -> Floats:
        return origin + step.means(values if allowed_for else _regress(step, values)[0])

    if allowed_for:  # The posterior already has it as a predictor.
        errors, parts = held.mean_errors(values), held.parts
    else:
        require_distinct(held, variable.name)
        errors, parts = _regression_errors(held, values)
    found = Estimated.of(means(held), errors, held.draws(means), fitted.panel)
    return Corrected.of(held, variable.values, found, parts)


def require_distinct(held: Held, column: str) -> None:
    if np.linalg.cond(held.parts.T @ held.posterior) > 1e6:
        raise ModelError(
            f"The subjects with a value of {column!r} cannot tell some classes apart, so "
            "misclassification cannot be corrected. Choose fewer classes, or a fuller column."
        )


def _regress(held: Held, values: Floats) -> tuple[Floats, Floats]:
    """(subjects, classes, levels) values expected in each class, and the regression's inverse."""
    columns = outer(held.posterior, held.z)
    weighted = columns.T * held.first.weight
    inverse = np.linalg.pinv(weighted @ columns, rcond=1e-10, hermitian=True)
    lines = (inverse @ (weighted @ values)).reshape(*held.logits.shape, -1)
    return (held.z @ lines).transpose(1, 0, 2), np.asarray(inverse)


def _regression_errors(held: Held, values: Floats) -> tuple[Floats, Floats]:
    """The means' (sampled, classes × levels) errors, and each value's part in each mean."""
    p, z, (n, terms) = held.posterior, held.z, held.logits.shape
    expected, inverse = _regress(held, values)
    # The means are these (classes × terms, classes) combinations of the regression's equations.
    reach = np.einsum("act,ct->ac", inverse.reshape(-1, n, terms), held.parts.T @ z)
    unweighted = outer(p, z) @ reach
    residual = values - np.einsum("ic,icl->il", p, expected)

    def slopes(k: int) -> Floats:
        moved = held.moved(k)
        through_mean = outer(unweighted, np.einsum("ic,icl->il", moved, expected))
        return outer(outer(moved, z) @ reach, residual) - through_mean

    parts = unweighted * held.first.weight[:, None]
    return held.mean_errors(expected) + held.errors(outer(parts, residual), slopes), parts
