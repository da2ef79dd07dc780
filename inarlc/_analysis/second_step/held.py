"""The second of two steps: who is in each class, with the classes themselves held still.

The first step gives subject i a log-likelihood L_ic in each class. The second fits a multinomial
logit by maximising Σ v_i log Σ_c π_c(z_i) exp(L_ic), as Bakk and Kuha do. Whatever is then
estimated from the posterior probabilities has three sources of error: its own equations, the
logits, and the first step. `Held.errors` adds them up for each subject, so that one sandwich
covers all three, their correlations, and a survey design. If the fit has resamples, `Held.draws`
repeats the second step on each, with its own weights and its own first step.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_softmax, softmax

from inarlc._analysis.intervals import leans_on
from inarlc._analysis.second_step.first_step import FirstStep, first_step
from inarlc._analysis.wald import against_first
from inarlc._estimation.solution import Fitted
from inarlc._model.membership import log_prior
from inarlc._types import Bools, Floats, Ints

FEWEST_MEMBERS = 0.5  # a class with less posterior mass than this has nobody
NO_INFORMATION = 1e-4  # in subjects: a logit with less is on its way to infinity
_EXACTLY, _ROUGHLY = 1e-10, 1e-3  # gains in log-likelihood that are not worth another step

Slopes = Callable[[int], Floats]
"""For a class, the (subjects, equations) slopes in each subject's log-likelihood in that class."""


def outer(left: Floats, right: Floats) -> Floats:
    """Row by row: (n, a) and (n, b) give (n, a × b)."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


@dataclass(frozen=True, eq=False)
class Held:
    """A fitted second step. Its arrays cover only the `classes` that have members."""

    first: FirstStep
    classes: Ints  # from 0
    z: Floats  # (subjects, terms), orthonormal
    to_user: Floats  # (predictors, terms): the predictors' coefficients are to_user @ logits
    logits: Floats  # (classes, terms)
    converged: bool

    @cached_property
    def prior(self) -> Floats:
        """(subjects, classes)"""
        return softmax(self.z @ self.logits.T, axis=1)

    @cached_property
    def posterior(self) -> Floats:
        """(subjects, classes)"""
        return softmax(self.first.loglik[:, self.classes] + self.z @ self.logits.T, axis=1)

    @cached_property
    def parts(self) -> Floats:
        """(subjects, classes): each subject's part of each class, by weight."""
        weighted = self.posterior * self.first.weight[:, None]
        result: Floats = weighted / weighted.sum(axis=0)
        return result

    def moved(self, k: int) -> Floats:
        """(subjects, classes): the weighted posterior's slope in the log-likelihood of class k."""
        away = np.eye(len(self.classes))[k] - self.posterior
        result: Floats = (self.first.weight * self.posterior[:, k])[:, None] * away
        return result

    def errors(self, equations: Floats, slopes: Slopes) -> Floats:
        """(sampled, equations): each subject's part in the error of the sum of `equations`,
        which are (subjects, equations), weighted, and functions of the posterior.
        """
        by_logit: list[Floats] = []

        def noted(k: int) -> Floats:
            found = slopes(k)
            by_logit.append(self.z.T @ found)
            return found

        rows = self._with_first_step(equations, noted)
        return rows + self.logit_errors @ np.vstack(by_logit) if by_logit else rows

    def draws(self, estimate: Callable[["Held"], Floats]) -> Floats | None:
        """(resamples, ·): an estimate made again in each resample. None if the fit has none."""
        if not self.first.resamples:
            return None
        with np.errstate(all="ignore"):  # A resample may have nobody in a class, or at a time.
            steps = zip(self.first.resampled(), self._resampled_logits, strict=True)
            found = [estimate(replace(self, first=first, logits=own)) for first, own in steps]
        return np.reshape(found, (len(found), -1))

    @cached_property
    def _resampled_logits(self) -> list[Floats]:
        found = []
        for first in self.first.resampled():
            start = self.logits.copy()
            start[:, 0] += np.log((first.shares + 1e-6) / (self.first.shares + 1e-6))[self.classes]
            loglik = first.loglik[:, self.classes]
            found.append(_maximise(loglik, self.z, first.weight, start, _ROUGHLY)[0])
        return found

    def means(self, values: Floats, among: Floats | None = None) -> Floats:
        """(classes, columns) means by posterior weights, which suit functions of the predictors.

        `values` is (subjects, columns), or (subjects, classes, columns). `among` is
        (subjects, columns), and 1 where a value counts.
        """
        weighted = self.posterior * self.first.weight[:, None]
        if among is None:
            form = "ic,icl->cl" if values.ndim == 3 else "ic,il->cl"
            return np.asarray(np.einsum(form, self.parts, values))
        return np.asarray(weighted.T @ (values * among) / np.maximum(weighted.T @ among, 1e-300))

    def mean_errors(self, values: Floats, among: Floats | None = None) -> Floats:
        """(sampled, classes × columns) errors of `means`."""
        gaps = (values if values.ndim == 3 else values[:, None]) - self.means(values, among)
        among = np.ones_like(gaps[:, 0]) if among is None else among
        weighted = self.posterior * self.first.weight[:, None]
        gaps *= among[:, None] / np.maximum(weighted.T @ among, 1e-300)

        def by(weights: Floats) -> Floats:
            return (weights[:, :, None] * gaps).reshape(len(gaps), -1)

        return self.errors(by(weighted), lambda k: by(self.moved(k)))

    @cached_property
    def logit_errors(self) -> Floats:
        """(sampled, classes × terms), along the directions that the data settle."""
        equations = outer((self.posterior - self.prior) * self.first.weight[:, None], self.z)
        rows = self._with_first_step(equations, lambda k: outer(self.moved(k), self.z))
        values, directions = self._information
        settled = values > NO_INFORMATION
        inverse = (directions[:, settled] / values[settled]) @ directions[:, settled].T
        result: Floats = rows @ inverse
        return result

    def share_errors(self, shares: Floats) -> Floats:
        """(sampled, all classes): the errors of `shares`, where there are no predictors.

        They are found on the shares' own scale, on which the information stays finite at zero.
        """
        shares, weight = np.maximum(shares, 1e-12), self.first.weight[:, None]
        every = replace(self, classes=np.arange(len(shares)), logits=np.log(shares)[:, None])
        scores, moves = every.posterior / shares, against_first(len(shares))
        centred = weight * (scores - np.average(scores, axis=0, weights=weight[:, 0]))
        rows = every._with_first_step(centred, lambda k: every.moved(k) / shares)
        information = moves @ (weight * scores).T @ scores @ moves.T
        result: Floats = rows @ moves.T @ np.linalg.pinv(information, hermitian=True) @ moves
        return result

    def unsettled(self, gradients: Floats) -> Bools:
        """Which of these (·, classes × terms) combinations of the logits are infinite."""
        values, directions = self._information
        return leans_on(gradients, directions[:, values <= NO_INFORMATION].T)

    @cached_property
    def _information(self) -> tuple[Floats, Floats]:
        values, directions = np.linalg.eigh(
            _information(self.prior, self.posterior, self.z, self.first.weight)
        )
        return values, directions

    def _with_first_step(self, equations: Floats, slopes: Slopes) -> Floats:
        first = self.first
        rows = np.zeros((len(first.influence), equations.shape[1]))
        rows[first.place] = equations
        if len(self.classes) == 1:
            return rows
        pull = np.zeros((first.influence.shape[1], equations.shape[1]))
        for k, c in enumerate(self.classes):
            # A score may be infinite where the class is impossible.
            pull += np.where(self.posterior[:, k, None] > 0, first.scores(c), 0.0).T @ slopes(k)
        return rows + first.influence @ pull


def hold(
    first: FirstStep,
    predictors: Floats | None = None,
    *,
    start: Floats | None = None,
    fewest: float = FEWEST_MEMBERS,
) -> Held:
    """Fit the logits on an intercept and (subjects, ·) `predictors`, from the log priors `start`.

    A class left with fewer than `fewest` expected members is set aside.
    """
    n = len(first.weight)
    z, to_user = _orthonormal(np.empty((n, 0)) if predictors is None else predictors)
    start = np.tile(np.log(np.maximum(first.shares, 1e-6)), (n, 1)) if start is None else start
    logits = start.T @ z / n
    classes = np.arange(len(logits))
    while True:
        logits, converged = _maximise(first.loglik[:, classes], z, first.weight, logits, _EXACTLY)
        held = Held(first, classes, z, to_user, logits, converged)
        mass = held.posterior.sum(axis=0)
        kept = mass >= min(fewest, mass.max())
        if kept.all():
            return held
        classes, logits = classes[kept], logits[kept]


def hold_as_fitted(fitted: Fitted, among: Bools, also: Floats | None = None) -> Held:
    """The second step on the fit's own predictors of membership, and `also` on these."""

    def compute() -> Held:
        z = fitted.design.membership_matrix(fitted.panel.predictors)[among]
        start = log_prior(fitted.params, z) if fitted.spec.membership else None
        predictors = z[:, 1:] if also is None else np.c_[z[:, 1:], also]
        return hold(first_step(fitted).among(among), predictors, start=start)

    # Most columns are known for everybody, and so share one step.
    return fitted.recall("held", compute) if among.all() and also is None else compute()


def _orthonormal(predictors: Floats) -> tuple[Floats, Floats]:
    """Columns of mean square 1 that span an intercept and `predictors`, and the map from their
    coefficients to the predictors'. Collinear predictors add nothing.
    """
    n, spread = len(predictors), predictors.std(axis=0)
    spread = np.where((predictors != predictors[0]).any(axis=0), spread, np.inf)
    standard = (predictors - predictors.mean(axis=0)) / spread
    _, sizes, axes = np.linalg.svd(standard / np.sqrt(n), full_matrices=False)
    turn = axes[sizes > 1e-8].T / sizes[sizes > 1e-8]
    to_user = np.column_stack([np.zeros(len(turn)), turn / spread[:, None]])
    return np.column_stack([np.ones(n), standard @ turn]), to_user


def _information(prior: Floats, posterior: Floats, z: Floats, weight: Floats) -> Floats:
    """Minus the Hessian in the logits: what known classes would give, less what doubt takes."""
    n, terms = prior.shape[1], z.shape[1]
    result = np.zeros((n, terms, n, terms))
    for c, own in enumerate(np.eye(n)):
        spread = prior[:, [c]] * (own - prior) - posterior[:, [c]] * (own - posterior)
        result[c] = ((z * weight[:, None]).T @ outer(spread, z)).reshape(terms, n, terms)
    return result.reshape(n * terms, -1)


def _maximise(
    loglik: Floats, z: Floats, weight: Floats, start: Floats, tolerance: float
) -> tuple[Floats, bool]:
    """The (classes, terms) logits, with the first class's at zero, and whether they converged.

    It is Newton's method, since a general optimiser's overhead would be paid in every resample.
    """
    logits, terms = start - start[0], z.shape[1]
    if len(logits) == 1:
        return logits, True
    loglik = loglik - loglik.max(axis=1, keepdims=True)

    def at(logits: Floats) -> tuple[float, Floats, Floats]:
        logs = log_softmax(logits @ z.T, axis=0)  # Classes first, for NumPy's speed.
        joint = logs + loglik.T
        top = joint.max(axis=0)
        joint = np.exp(joint - top)
        total = joint.sum(axis=0)
        return float(weight @ (top + np.log(total))), np.exp(logs).T, (joint / total).T

    height, prior, posterior = at(logits)
    for _ in range(200):
        gradient = (((posterior - prior).T * weight) @ z).ravel()[terms:]
        values, axes = np.linalg.eigh(_information(prior, posterior, z, weight)[terms:, terms:])
        move = axes @ (gradient @ axes / np.maximum(np.abs(values), 1e-12))
        step = np.r_[np.zeros(terms), move / max(np.abs(move).max() / 3, 1)].reshape(-1, terms)
        if gradient @ move < tolerance:
            return logits + step, True
        while (found := at(logits + step))[0] < height - 1e-9 and np.abs(step).max() > 1e-9:
            step /= 2
        logits, (height, prior, posterior) = logits + step, found
    return logits, False
