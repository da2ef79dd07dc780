"""Estimating equations for one count, given how subjects are shared among classes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import expit, xlogy

from inarlc._model import ordinal
from inarlc._model.count_parts import CountPart, owners
from inarlc._model.counts import Counts
from inarlc._model.kernels import equations
from inarlc._model.kernels.cells import Cells
from inarlc._model.kernels.steps import Steps
from inarlc._model.layout import Layout
from inarlc._model.mixture import Mixture
from inarlc._model.negbin_parts import places
from inarlc._types import Floats

_UNIT = 1000  # of a score, in the whole numbers that cells hold


class Equations:
    """The paper's."""

    def __init__(self, mixture: Mixture, count: Counts, layout: Layout) -> None:
        self.mixture, self.count, self.columns = mixture, count, count.columns
        place = mixture.components.index(count)
        self.parts = [p for b in mixture.batches if isinstance(p := b.parts[place], CountPart)]
        self.steps = _end_to_end([part.merged.steps for part in self.parts])
        alpha = count.columns.at("alpha").start
        self.free = tuple(not held.all() for held in layout.fixed.T[alpha : alpha + 2])  # α and φ

    @cached_property
    def cells(self) -> list[Cells]:
        return [part.merged.cells for part in self.parts]

    def moments(self, w: Sequence[Floats]) -> Floats:
        """`step_moments`, from each batch's (subjects, classes) probabilities."""
        found = []
        for part, cells, batch, own in zip(
            self.parts, self.cells, self.mixture.batches, w, strict=True
        ):
            mass = part.entry_masses(own * batch.weight[:, None])
            found.append(equations.step_moments(cells, len(owners(own.shape[1])), mass))
        return found[0] if len(found) == 1 else np.concatenate(found)

    def begin(self, theta: Floats) -> None:
        """Put a flat curve at the overall mean in `theta`, which is zero."""
        rows = self.count.rows
        theta[:, self.columns.all.start] = np.log((rows.count.sum() + 0.5) / rows.exposure.sum())

    def solve(self, theta: Floats, moments: Floats, cycles: int, *, curves: bool = False) -> float:
        """Move β, α and φ towards their roots, in place; with `curves`, β alone.

        Returns the largest equation before the move.
        """
        first, width = self.columns.all.start, self.columns.terms + 2
        states = theta.take(places(*theta.shape, first, width))
        rules = (False, False) if curves else self.free, self.count.collapsed.slopes
        residuals = []
        # Many steps take one cycle a call, so that Stop is seen.
        for now in [1] * cycles if moments.size > 10**6 else [cycles]:
            self.mixture.check()
            residuals.append(
                equations.m_step(self.steps, moments, states, *rules, self.count.least_alpha, now)
            )
        theta[:, first : first + width] = states.transpose(0, 2, 1).reshape(-1, width)[: len(theta)]
        return residuals[0]


class RankEquations(Equations):
    """For an ordinal count's starts: least squares on each rank's mean on the logistic scale."""

    @cached_property
    def _cuts(self) -> Floats:
        ranks = len(self.columns.layout["beta"].support)
        return ordinal.marginal_cuts(self.count.collapsed.rows.count, ranks)

    @cached_property
    def cells(self) -> list[Cells]:
        below = np.r_[0, expit(self._cuts), 1]
        means = np.diff(xlogy(below, below) + xlogy(1 - below, 1 - below)) / np.diff(below)
        score = np.round(_UNIT * means).astype(np.int64)
        own = (part.merged.cells for part in self.parts)
        return [cells._replace(a=score[cells.a], b=score[cells.b]) for cells in own]

    def begin(self, theta: Floats) -> None:
        """Least squares need no first guess."""

    def solve(self, theta: Floats, moments: Floats, cycles: int, *, curves: bool = False) -> float:
        """The spread that the classes explain widens the whole scale, unless only `curves` move."""
        sums = moments.reshape(len(moments), -1, 6, moments.shape[2]).transpose(2, 1, 3, 0)
        sums = sums.reshape(6, -1, len(moments))[:, : len(theta)]
        n, a, b, _, ab, bb = sums / (float(_UNIT) ** np.array([0, 1, 1, 2, 2, 2]))[:, None, None]
        steps, params = self.steps, self.columns.params(theta)
        x, linked = steps.x[steps.target], steps.factor > 0
        square = (n[:, None] * x.T) @ x + 1e-9 * np.eye(x.shape[1])
        beta = np.linalg.solve(square, (b @ x)[..., None])[..., 0]
        before, after = beta @ steps.x[steps.origin].T, beta @ x.T
        left, stretch = bb - 2 * after * b + n * after**2, 1.0
        if not curves:
            carried = (ab - before * b - after * a + n * before * after) @ linked
            params.alpha[:] = np.clip(carried / (left @ linked + 1e-9), 0.05, 0.7)
            stretch = min(np.sqrt(bb.sum() / (left.sum() + 1e-9)), 3.0)
        params.beta[:] = stretch * beta
        params.beta[:, 0] -= stretch * self._cuts[0]
        if "cuts" in params:
            params["cuts"][:] = stretch * np.diff(self._cuts)
        return 0.0


def _end_to_end(parts: Sequence[Steps]) -> Steps:
    firsts = np.cumsum([0] + [len(part.x) for part in parts[:-1]], dtype=np.uint32)
    shifted = [
        part._replace(origin=part.origin + first, target=part.target + first)
        for part, first in zip(parts, firsts, strict=True)
    ]
    return Steps(*map(np.concatenate, zip(*shifted, strict=True)))
