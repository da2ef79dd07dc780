"""The second of two steps: who is in each class, with the classes themselves held still.

The first step gives subject i a log-likelihood L_ic in each class. The second fits a multinomial
logit by maximising Σ v_i log Σ_c π_c(z_i) exp(L_ic), as Bakk and Kuha do. Whatever is then
estimated from the posterior probabilities has three sources of error: its own equations, the
logits, and the first step. `Held.errors` adds them up for each subject, so that one sandwich
covers all three, their correlations, and a survey design. If the fit has resamples,
`Held.estimated` repeats the second step on each, with its own weights and its own first step.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_softmax, softmax

from inarlc._analysis.intervals import leans_on
from inarlc._analysis.second_step.estimated import Estimated
from inarlc._analysis.second_step.first_step import FirstStep, first_step
from inarlc._analysis.wald import against_first
from inarlc._estimation.covariance import design_df, total_covariance
from inarlc._estimation.solution import Fitted
from inarlc._model.membership import log_prior
from inarlc._types import Bools, Floats, Ints

FEWEST_MEMBERS = 0.5  # a class with less posterior mass than this has nobody
NO_INFORMATION = 1e-4  # in subjects: a logit with less is on its way to infinity
_EXACTLY, _ROUGHLY = 1e-10, 1e-3  # gains in log-likelihood that are not worth another step
_NUDGE = 1e-6  # of a log-likelihood, to find the slopes in it

Terms = Callable[[Floats], Floats]
"""From (subjects, classes) posterior probabilities to each subject's own (subjects, ·) terms."""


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
        return np.asarray(weighted / weighted.sum(axis=0))

    def estimated(
        self, values: Floats, errors: Floats, again: Callable[["Held"], Floats]
    ) -> Estimated:
        """`values` with their uncertainty. `again` makes them anew in a resample."""
        first, values, draws = self.first, values.ravel(), None
        if first.resamples:
            with np.errstate(all="ignore"):  # A resample may have nobody in a class, or at a time.
                steps = zip(first.resampled(), self._resampled_logits, strict=True)
                found = [again(replace(self, first=step, logits=logits)) for step, logits in steps]
            draws = np.reshape(found, (len(found), -1))
        covariance, df = total_covariance(errors, first.sampled), design_df(first.sampled)
        extra = np.full(len(values), np.nan if first.is_pending else 0.0)
        return Estimated(values, covariance, draws, df, extra)

    def errors(self, terms: Terms, posterior: Floats | None = None) -> Floats:
        """(sampled, ·): each subject's part in the error of the weighted sum of `terms`, which
        are taken at the step's posterior, or at one that has learned more.
        """
        own, passed, by_logit = self._linearised(terms, posterior)
        passed += self.logit_errors @ by_logit
        # What does not depend on the classes has errors even if the fit has none.
        return own + np.where(by_logit.any(axis=0), passed, 0.0)

    def means(
        self, groups_and_values: Callable[[Floats], tuple[Floats, Floats]], among: Floats | int = 1
    ) -> Estimated:
        """(groups × columns) weighted means of (subjects, columns) values in (subjects, groups)
        groups. Either may depend on the posterior. A value counts where `among` is 1.
        """

        def sums(step: Held) -> tuple[Floats, Floats]:
            groups, values = groups_and_values(step.posterior)
            mass = groups.T * step.first.weight
            return mass @ (values * among), mass @ np.broadcast_to(among, values.shape)

        def terms(posterior: Floats) -> Floats:
            groups, values = groups_and_values(posterior)
            gaps = (values * among)[:, None] - means * np.broadcast_to(among, values.shape)[:, None]
            return np.nan_to_num(groups[..., None] * gaps / size).reshape(len(gaps), -1)

        with np.errstate(all="ignore"):  # A group may have nobody.
            total, size = sums(self)
            means = total / size
            return self.estimated(means, self.errors(terms), lambda step: np.divide(*sums(step)))

    @cached_property
    def logit_errors(self) -> Floats:
        """(sampled, classes × terms), along the directions that the data settle."""
        own, passed, _ = self._linearised(lambda posterior: outer(posterior - self.prior, self.z))
        values, directions = self._information
        settled = values > NO_INFORMATION
        inverse = (directions[:, settled] / values[settled]) @ directions[:, settled].T
        return np.asarray((own + passed) @ inverse)

    def share_errors(self, shares: Floats) -> Floats:
        """(sampled, all classes): the errors of `shares`, where there are no predictors.

        They are found on the shares' own scale, on which the information stays finite at zero.
        """
        shares, weight = np.maximum(shares, 1e-12), self.first.weight
        every = replace(self, classes=np.arange(len(shares)), logits=np.log(shares)[:, None])
        scores, moves = every.posterior / shares, against_first(len(shares))
        middle = np.average(scores, axis=0, weights=weight)
        own, passed, _ = every._linearised(lambda posterior: posterior / shares - middle)
        information = moves @ (scores.T * weight) @ scores @ moves.T
        inverse = moves.T @ np.linalg.pinv(information, hermitian=True) @ moves
        return np.asarray((own + passed) @ inverse)

    def unsettled(self, gradients: Floats) -> Bools:
        """Which of these (·, classes × terms) combinations of the logits are infinite."""
        values, directions = self._information
        return leans_on(gradients, directions[:, values <= NO_INFORMATION].T)

    @cached_property
    def _information(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(_information(self.prior, self.posterior, self.z, self.first.weight))

    @cached_property
    def _resampled_logits(self) -> list[Floats]:
        found = []
        for first in self.first.resampled():
            start = self.logits.copy()
            start[:, 0] += np.log((first.shares + 1e-6) / (self.first.shares + 1e-6))[self.classes]
            loglik = first.loglik[:, self.classes]
            found.append(_maximise(loglik, self.z, first.weight, start, _ROUGHLY)[0])
        return found

    def _linearised(
        self, terms: Terms, posterior: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Each sampled subject's own weighted terms, and their part in the error that the first
        step passes on to the sum of those. Then that sum's slopes in the logits.
        """
        first, posterior = self.first, self.posterior if posterior is None else posterior
        middle, weight = terms(posterior), first.weight[:, None]
        own = np.zeros((len(first.influence), middle.shape[1]))
        own[first.place] = weight * middle
        by_parameter, by_logit = np.zeros((first.influence.shape[1], middle.shape[1])), []
        for c, nudge in zip(self.classes, _NUDGE * np.eye(len(self.classes)), strict=True):
            tilted = posterior * (1 + nudge)
            slopes = weight * (terms(tilted / tilted.sum(axis=1, keepdims=True)) - middle) / _NUDGE
            by_parameter[first.parameters[c]] += first.scores[:, c].T @ slopes
            by_logit.append(self.z.T @ slopes)
        return own, first.influence @ by_parameter, np.vstack(by_logit)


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
