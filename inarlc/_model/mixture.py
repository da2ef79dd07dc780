"""The sum of the components within each class, and the mixture over the classes.

Subjects whom no component can tell apart are merged, and the rest are cut into batches, which
bound the memory and the time of a kernel call.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from inarlc._grouping import group_rows
from inarlc._model.component import FINER, Component, Derivatives, Part, Rule
from inarlc._model.kernels import mixing
from inarlc._types import Floats, Ints

_BATCH_ROWS = 2**16
_MOST_KEPT = 2**26  # bytes between a likelihood and its derivatives; the rest is worked out again

# Linux's allocator hands a large array's pages back after every step, and faulting them in again
# took a sixth of a fit. Once it has seen a larger array freed, it keeps them. This touches no page.
np.empty(30 * 2**20, np.uint8)


class Batch(NamedTuple):
    subjects: Ints  # the first of each set of identical subjects
    weight: Floats  # summed over the set
    parts: tuple[Part, ...]  # one a component


class Posterior(NamedTuple):
    """For one batch."""

    w: Floats  # (subjects, classes) probabilities
    kept: list[Any]  # by each part, for its derivatives; empty if there was no room


@dataclass(frozen=True, eq=False)
class Mixture:
    components: tuple[Component, ...]
    batches: tuple[Batch, ...]
    place: Ints  # (subjects,) of each subject among the batches' subjects, end to end
    check: Callable[[], None]  # called between batches, to allow a Stop
    rule: Rule = FINER

    @classmethod
    def of(
        cls,
        components: Sequence[Component],
        weight: Floats | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> "Mixture":
        """Subjects of no weight are left out, and then `place` is not to be used."""
        pattern, distinct = group_rows([component.patterns() for component in components])
        summed = np.bincount(pattern, weight).astype(np.float64)
        cost = np.ones(len(pattern)) + sum(component.costs() for component in components)
        # Subjects of one length sit together, which keeps the processor's branch predictor right.
        lengths = np.zeros(len(pattern)) + sum(component.lengths() for component in components)
        order = np.argsort(lengths[distinct], kind="stable")
        order = order[summed[order] > 0]
        ends = np.flatnonzero(np.diff(np.cumsum(cost[distinct[order]]) // _BATCH_ROWS)) + 1
        batches = []
        for low, high in pairwise([0, *ends, len(order)]):
            check()
            own = distinct[order[low:high]]
            batches.append(
                Batch(own, summed[order[low:high]], tuple(c.part(own) for c in components))
            )
        place = np.zeros(len(distinct), np.int64)
        place[order] = np.arange(len(order))
        return cls(tuple(components), tuple(batches), place[pattern], check)

    def per_subject(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """From one array a batch to one row a subject."""
        return np.concatenate(parts)[self.place]

    def split(self, rows: Floats) -> list[Floats]:
        """From one row for each of the batches' subjects to one array a batch."""
        ends = accumulate((len(batch.weight) for batch in self.batches), initial=0)
        return [np.ascontiguousarray(rows[low:high]) for low, high in pairwise(ends)]

    def without_prior(self) -> "Mixture":
        """Less the last component."""
        batches = tuple(batch._replace(parts=batch.parts[:-1]) for batch in self.batches)
        return replace(self, components=self.components[:-1], batches=batches)

    def logliks(self, table: Floats) -> list[Floats]:
        """Each batch's (subjects, classes) sums over the components."""
        return [self._joint(batch, table).w for batch in self.batches]

    def e_step(
        self, table: Floats, logliks: list[Floats] | None = None
    ) -> tuple[float, list[Posterior]]:
        """The weighted log-likelihood, and each batch's posterior.

        `logliks` gets each batch's sums over all the components but the last, which is the prior.
        """
        loglik, posteriors, room = 0.0, [], 0
        for batch in self.batches:
            found = self._joint(batch, table, logliks)
            if room > _MOST_KEPT:
                found.kept.clear()
            room += sum(p.room(own) for p, own in zip(batch.parts, found.kept, strict=False))
            loglik += mixing.e_step(found.w, found.w.ravel(), batch.weight)
            posteriors.append(found)
        return loglik, posteriors

    def derivatives(self, table: Floats, posteriors: Sequence[Posterior]) -> Derivatives:
        sums = Derivatives.zeros(table.size)
        for _ in self.scores(table, posteriors, sums):  # which adds to `sums` as it goes
            pass
        return sums

    def scores(
        self, table: Floats, posteriors: Sequence[Posterior], sums: Derivatives
    ) -> Iterator[Floats]:
        """Each batch's (subjects, classes, width) scores, with its derivatives added to `sums`."""
        for batch, (w, kept) in zip(self.batches, posteriors, strict=True):
            self.check()
            mass, scores = w * batch.weight[:, None], np.empty((len(w), *table.T.shape))
            for part, own in zip(batch.parts, kept or self._joint(batch, table).kept, strict=True):
                part.add_derivatives(table, own, mass, scores, sums)
            mixing.add_mixture(w, batch.weight, scores, sums.gradient, sums.info)
            yield scores.transpose(0, 2, 1)

    def class_scores(self, table: Floats) -> Floats:
        """(subjects, classes, width): each class's gradient, however unlikely that class is."""
        found = []
        for batch in self.batches:
            ones, kept = np.ones((len(batch.weight), len(table))), self._joint(batch, table).kept
            found.append(np.zeros((len(ones), *table.T.shape)))
            for part, own in zip(batch.parts, kept, strict=True):
                part.add_derivatives(table, own, ones, found[-1], Derivatives.zeros(table.size))
        return self.per_subject([scores.transpose(0, 2, 1) for scores in found])

    def expected_information(self, table: Floats, posteriors: Sequence[Posterior]) -> Floats:
        """See `Part.add_expected`."""
        sums = Derivatives.zeros(table.size)
        for batch, (w, _) in zip(self.batches, posteriors, strict=True):
            for part in batch.parts:
                part.add_expected(table, w * batch.weight[:, None], sums)
        return sums.whole_info

    def _joint(self, batch: Batch, table: Floats, logliks: list[Floats] | None = None) -> Posterior:
        self.check()
        out, kept = np.zeros((len(batch.weight), len(table))), []
        for part in batch.parts:
            if logliks is not None and part is batch.parts[-1]:
                logliks.append(out.copy())
            kept.append(part.add_logliks(table, out, self.rule))
        return Posterior(out, kept)
