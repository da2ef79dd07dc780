"""Cox's model for subjects whose class is uncertain.

The hazard in class c is λ(t) exp(a_c + xᵀb). Given their counts, a subject is in class c with the
probability p_c of a second step, so their follow-up has the likelihood Σ p_c L_c. EM maximises
that, with λ free at every event and Efron's rule for ties. With certain classes it is Cox's
partial likelihood, and the curves are Kaplan and Meier's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from inarlc._analysis.second_step.held import Held
from inarlc._types import Bools, Floats

_MOST_STEPS = 500
LARGEST = 15.0  # a log hazard ratio beyond this is infinite


class RiskSets:
    """Who is at risk at each event. Arrays have a first axis of subjects, of events or of times."""

    def __init__(self, entry: Floats, end: Floats, happened: Bools) -> None:
        self.happened, self.times = happened, np.unique(end[happened])
        n, times = len(end), len(self.times)
        self.first, self.last = (np.searchsorted(self.times, t, "right") for t in (entry, end))
        order = np.flatnonzero(happened)[np.argsort(end[happened], kind="stable")]
        self.time = self.last[order] - 1  # of each event
        self.tied = np.bincount(self.time)
        # Efron: by the j-th of d tied events, j / d of those who have them are no longer at risk.
        rank = np.arange(len(order)) - np.searchsorted(self.time, self.time)
        self.gone = rank / self.tied[self.time]

        def adder(row: np.ndarray, column: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
            return sparse.csr_array((np.ones(len(row)), (row, column)), shape)

        everybody, shape = np.arange(n), (times + 1, n)
        self._changes = adder(self.first, everybody, shape) - adder(self.last, everybody, shape)
        self.at_event = adder(self.time, order, (times, n))  # sums over those with the event
        self._by_time = adder(self.time, np.arange(len(order)), (times, len(order)))

    def at_risk(self, values: Floats) -> Floats:
        """(times, ·) sums over those at risk."""
        return np.asarray(np.cumsum(self._changes @ values, axis=0)[:-1])

    def over(self, steps: Floats) -> Floats:
        """(subjects, ·) sums over the times at which each is at risk."""
        running = np.insert(np.cumsum(steps, axis=0), 0, 0, axis=0)
        return np.asarray(running[self.last] - running[self.first])

    def totals(self, values: Floats) -> Floats:
        """`at_risk`, for each event."""
        leaving = (self.at_event @ values)[self.time]
        return np.asarray(self.at_risk(values)[self.time] - (self.gone * leaving.T).T)

    def exposure(self, steps: Floats) -> Floats:
        """`over`, from a step for each event."""
        spared = self.at_event.T @ (self._by_time @ (self.gone * steps.T).T)
        return np.asarray(self.over(self._by_time @ steps) - spared)

    def own(self, values: Floats) -> Floats:
        """(subjects, ·) the mean over the events tied with each one's own; zero without one."""
        return np.asarray(self.at_event.T @ ((self._by_time @ values).T / self.tied).T)


@dataclass(frozen=True, eq=False)
class Hazards:
    """A fitted model. Its terms are the classes after the first, and then the confounders."""

    held: Held
    sets: RiskSets
    x: Floats  # (subjects, classes, terms)
    beta: Floats
    steps: Floats  # (events,) of the baseline's cumulative hazard
    posterior: Floats  # (subjects, classes), given the follow-up too
    converged: bool

    @classmethod
    def of(cls, held: Held, sets: RiskSets, x: Floats, near: "Hazards | None" = None) -> "Hazards":
        """A resample starts `near` the whole sample's answer, and needs fewer digits."""
        weight, flat = held.first.weight, x.reshape(-1, x.shape[2])
        events = (sets.at_event @ weight / sets.tied)[sets.time]
        beta, posterior = np.zeros(x.shape[2]), held.posterior
        if near:
            beta, posterior = near.beta, _given(held, sets, x @ near.beta, near.steps)
        for _ in range(_MOST_STEPS):
            mass = posterior * weight[:, None]
            risk = mass * np.exp(x @ beta)
            total = np.maximum(sets.totals(risk.sum(axis=1)), 1e-12)
            centre = sets.totals(np.einsum("ic,icq->iq", risk, x)) / total[:, None]
            expected = risk * sets.exposure(events / total)[:, None]
            score = (mass * sets.happened[:, None] - expected).ravel() @ flat
            information = (flat.T * expected.ravel()) @ flat - (centre.T * events) @ centre
            move = np.linalg.lstsq(information, score)[0].clip(-1, 1)
            moved = (beta + move).clip(-2 * LARGEST, 2 * LARGEST)
            steps = events / total * np.exp(-centre @ (moved - beta))
            before, posterior = posterior, _given(held, sets, x @ moved, steps)
            beta, change = moved, max(score @ move, (weight @ (posterior - before) ** 2).sum())
            if change < (1e-5 if near else 1e-14):
                break
        return cls(held, sets, x, beta, steps, posterior, change < 1e-5)

    @property
    def log_hazards(self) -> Floats:
        """(classes,) against the first."""
        return np.append(0, self.beta[: self.x.shape[1] - 1])

    def log_hazard_errors(self) -> Floats:
        """(sampled, classes)"""
        return np.insert(self._beta_errors[:, : self.x.shape[1] - 1], 0, 0, axis=1)

    def curves(self, times: Floats) -> Floats:
        """(classes, times) chances of no event so far, with each subject shared among classes."""
        running = np.insert(np.cumprod(1 - self._product_limit[0], axis=0), 0, 1, axis=0)
        return np.asarray(running[np.searchsorted(self.sets.times, times, "right")].T)

    def curve_errors(self, times: Floats) -> Floats:
        """(sampled, classes × times)"""
        sets, (hazard, size), found = self.sets, self._product_limit, []
        for c, curve in enumerate(self.curves(times)):
            left = size[:, [c]] * (1 - hazard[:, [c]])
            pull = (sets.times[:, None] <= times) * -curve / np.where(left > 1e-9, left, np.inf)
            own = np.zeros((*self.posterior.shape, len(times)))
            own[:, c] = sets.at_event.T @ pull - sets.over(pull * hazard[:, [c]])
            errors, slope = self._linearised(own, np.zeros_like(own))
            found.append(errors - self._beta_errors @ slope.T)
        return np.hstack(found)

    @cached_property
    def _product_limit(self) -> tuple[Floats, Floats]:
        """(event times, classes) chances of the event, and weights at risk."""
        mass = self.posterior * self.held.first.weight[:, None]
        size = np.maximum(self.sets.at_risk(mass), 1e-9)
        return np.minimum(self.sets.at_event @ mass / size, 1), size

    @cached_property
    def _beta_errors(self) -> Floats:
        errors, information = self._linearised(np.zeros_like(self.x), self.x)
        return np.asarray(errors @ np.linalg.pinv(information, rcond=1e-10).T)

    def _linearised(self, fixed: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The (sampled, ·) errors of some equations with the baseline solved for, and minus their
        slopes in the coefficients.

        Were their class known, a subject's terms would be `fixed` plus the scores of `x`, both
        (subjects, classes, ·). The baseline takes the `centre` of x at each event out of those
        scores, and the doubt about classes makes that centre the fixed point of this loop.
        """
        sets, w, weight = self.sets, self.posterior, self.held.first.weight[:, None]
        rate, happened = np.exp(self.x @ self.beta), sets.happened[:, None]
        exposure = sets.exposure(self.steps)[:, None]
        residual, risk = happened - rate * exposure, w * rate * weight
        total = np.maximum(sets.totals(risk.sum(axis=1)), 1e-12)[:, None]

        # Only its slope in the class's rate matters here, so the loop needs no axis of classes.
        spread = (rate - (w * rate).sum(axis=1, keepdims=True)) * w * weight
        plain = fixed + residual[..., None] * x
        start = np.einsum("ic,icq->iq", risk, x) + np.einsum("ic,icq->iq", spread, plain)
        doubt = (spread * rate).sum(axis=1, keepdims=True)
        centre = _fixed_point(
            lambda c: sets.totals(start + doubt * sets.exposure(self.steps[:, None] * c)) / total,
            sets.totals(start) / total,
        )
        carried = sets.exposure(self.steps[:, None] * centre)[:, None]
        terms = plain - sets.own(centre)[:, None] + rate[..., None] * carried
        mean = np.einsum("ic,icq->iq", w, terms)
        apart = (terms - mean[:, None]) * (w * weight)[..., None]
        slope = risk[..., None] * (exposure[..., None] * x - carried) - apart * residual[..., None]
        errors = self.held.errors(lambda p: np.einsum("ic,icq->iq", p, terms), w)
        return errors, np.tensordot(slope, self.x, ((0, 1), (0, 1)))


def _given(held: Held, sets: RiskSets, linear: Floats, steps: Floats) -> Floats:
    """(subjects, classes) probabilities, given the counts and the follow-up."""
    loglik = sets.happened[:, None] * linear - np.exp(linear) * sets.exposure(steps)[:, None]
    joint = held.posterior * np.exp(loglik.clip(-600, None)) + 1e-300
    return np.asarray(joint / joint.sum(axis=1, keepdims=True))


def _fixed_point(step: Callable[[Floats], Floats], value: Floats) -> Floats:
    for _ in range(_MOST_STEPS):
        before, value = value, step(value)
        if np.abs(value - before).max() <= 1e-9 * np.abs(value).max():
            break
    return value
