"""The paper's estimating equations for one count, given how subjects are shared among classes."""

from collections.abc import Sequence

import numpy as np

from inarlc._model.components.count_parts import CountPart
from inarlc._model.components.counts import Counts
from inarlc._model.kernels import equations
from inarlc._model.kernels.steps import Steps
from inarlc._model.layout import Layout
from inarlc._model.mixture import Mixture
from inarlc._types import Floats


class Equations:
    def __init__(self, mixture: Mixture, count: Counts, layout: Layout) -> None:
        self.mixture, self.count, self.columns = mixture, count, count.columns.plain
        place = mixture.components.index(count)
        self.parts = [p for b in mixture.batches if isinstance(p := b.parts[place], CountPart)]
        self.steps = _end_to_end([part.merged.steps for part in self.parts])
        self.free = np.asarray(~layout.fixed[:, self.columns].all(axis=0))
        self.least_alpha = count.least_alpha

    def moments(self, w: Sequence[Floats]) -> Floats:
        """(classes, steps, 6), from each batch's (subjects, classes) probabilities."""
        parts = [
            part.moments(own * batch.weight[:, None])
            for part, batch, own in zip(self.parts, self.mixture.batches, w, strict=True)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def solve(self, theta: Floats, moments: Floats, cycles: int, *, poisson: bool = False) -> float:
        """Move β, α and φ towards their roots, in place; β alone if `poisson`.

        Returns the largest equation before the move.
        """
        own, free, residual = theta[:, self.columns].copy(), self.free & (not poisson), 0.0
        slopes = self.count.collapsed.slopes
        # Many steps take one cycle a call, so that Stop is seen.
        for call, now in enumerate([1] * cycles if moments.size > 10**6 else [cycles]):
            self.mixture.check()
            own, left = equations.m_step(
                self.steps, moments, own, free, slopes, self.least_alpha, now
            )
            residual = residual if call else left
        theta[:, self.columns] = own
        return residual


def _end_to_end(parts: Sequence[Steps]) -> Steps:
    firsts = np.cumsum([0] + [len(part.x) for part in parts[:-1]], dtype=np.uint32)
    shifted = [
        part._replace(origin=part.origin + first, target=part.target + first)
        for part, first in zip(parts, firsts, strict=True)
    ]
    return Steps(*map(np.concatenate, zip(*shifted, strict=True)))
