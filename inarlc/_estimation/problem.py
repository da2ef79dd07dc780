"""One panel and model, prepared once and shared by every start and class count."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._model import kernels
from inarlc._model.cells import Cells, collapse
from inarlc._model.inar import rows_of
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Bools, Floats

Posterior = list[Floats]
"""Class probabilities: one (distinct subjects, classes) array a block."""


class Derivatives(NamedTuple):
    gradient: Floats
    info: Floats  # the lower triangle of minus the Hessian
    size: Floats  # a positive stand-in for its diagonal

    @classmethod
    def zeros(cls, n: int) -> "Derivatives":
        """Empty sums over `n` parameters, for the kernels to add to."""
        return cls(np.zeros(n), np.zeros((n, n)), np.zeros(n))

    @property
    def whole_info(self) -> Floats:
        return self.info + np.tril(self.info, -1).T


@dataclass(frozen=True, eq=False)
class Problem:
    panel: Panel
    design: Design
    cells: Cells
    z: Floats  # (subjects, membership terms)
    fits_alpha: bool
    fits_phi: bool
    least_alpha: float
    control: Control

    @classmethod
    def of(cls, spec: Spec, panel: Panel, design: Design, control: Control) -> "Problem":
        rows, z = rows_of(panel, design), design.membership_matrix(panel.predictors)
        control.check()
        fits_alpha = spec.autocorrelation and panel.n_observations > panel.n_subjects
        # α^Δ has no derivatives at α = 0 unless Δ is whole.
        least = 1e-6 if fits_alpha and (rows.gap % 1).any() else 0.0
        cells = collapse(rows, panel.weight, z)
        return cls(panel, design, cells, z, fits_alpha, spec.family == "negbin", least, control)

    @property
    def n_terms(self) -> int:
        return len(self.cells.slopes)

    @cached_property
    def steps(self) -> kernels.Steps:
        return self.cells.all_steps()

    @cached_property
    def weight(self) -> Floats:
        """Of the distinct subjects, end to end."""
        return np.concatenate([block.weight for block in self.cells.blocks])

    @cached_property
    def free(self) -> Bools:
        """Which of one class's parameters are estimated."""
        mask = Params(np.ones((1, self.n_terms + 2 + self.z.shape[1]), bool), self.n_terms)
        mask.alpha[:], mask.log_phi[:] = self.fits_alpha, self.fits_phi
        return mask.table[0].astype(bool)

    def params(self, theta: Floats) -> Params:
        return Params(theta, self.n_terms)

    def feasible(self, theta: Floats) -> Floats:
        """A copy of `theta` inside the bounds, with whatever the model fixes at its value."""
        result = np.ascontiguousarray(np.where(self.free, theta, 0.0))
        kernels.project(result, self.cells.slopes, self.least_alpha)
        return result

    def split(self, w: Floats) -> Posterior:
        ends = np.cumsum([len(block.weight) for block in self.cells.blocks])
        return np.split(np.ascontiguousarray(w), ends[:-1])

    def class_logliks(self, theta: Floats) -> Floats:
        """(distinct subjects, classes)."""
        parts = []
        for block in self.cells.blocks:
            self.control.check()
            parts.append(kernels.subject_logliks(block, theta))
        return np.concatenate(parts)

    def e_step(self, theta: Floats) -> tuple[float, Posterior]:
        loglik, posterior = 0.0, []
        for block in self.cells.blocks:
            self.control.check()
            part, w = kernels.e_step(block, theta)
            loglik += part
            posterior.append(w)
        return loglik, posterior

    def derivatives(self, theta: Floats, posterior: Posterior) -> Derivatives:
        sums = Derivatives.zeros(theta.size)
        for block, w in zip(self.cells.blocks, posterior, strict=True):
            self.control.check()
            kernels.add_derivatives(block, theta, w, *sums)
        return sums

    def moments(self, posterior: Posterior) -> Floats:
        """(classes, steps, 6): all that the estimating equations need of the data."""
        parts = [
            kernels.step_moments(block, w)
            for block, w in zip(self.cells.blocks, posterior, strict=True)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def m_step(
        self, theta: Floats, moments: Floats, cycles: int, *, poisson: bool = False
    ) -> tuple[Floats, float]:
        """Solve the estimating equations for β, α and φ; for β alone if `poisson`."""
        free = self.free & (not poisson)
        slopes, residual = self.cells.slopes, 0.0
        # Many steps take one cycle a call, so that Stop is seen.
        for call, now in enumerate([1] * cycles if moments.size > 10**6 else [cycles]):
            self.control.check()
            theta, left = kernels.m_step(
                self.steps, moments, theta, free, slopes, self.least_alpha, now
            )
            residual = residual if call else left
        return theta, residual
