"""Poisson counts with a normal random intercept and slope: a truth that our model gets wrong."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln, logsumexp

from inarlc._analysis.populations.truth import Truth
from inarlc._data.panel import Panel
from inarlc._model.layout import Block
from inarlc._types import Floats, Ints

CENTRE = 0.5  # the time about which a random slope turns
NODES = 11  # in each of the two dimensions


@dataclass(frozen=True, eq=False)
class PoissonNormal(Truth):
    """log rate = β₀ + β₁t + b₀ + b₁(t − 0.5), with independent normal b, and no missed waves.

    `params` holds the mean curves, which are quadratic on the log scale.
    """

    effects: Floats  # (classes, 4): β₀, β₁, and the variances of b₀ and b₁

    def _terms(self) -> list[tuple[Block, int, str, float]]:
        """Only the curves' terms are true."""
        return [term for term in super()._terms() if term[0].kind == "beta"]

    def draw(self, panel: Panel, classes: Ints, rng: np.random.Generator) -> Panel:
        times, effects = self.template.time, self.effects[classes]
        b = rng.normal(size=(len(classes), 2)) * np.sqrt(effects[:, 2:])
        log_rate = effects[:, :1] + effects[:, 1:2] * times + b[:, :1] + b[:, 1:] * (times - CENTRE)
        return replace(panel, count=rng.poisson(np.exp(log_rate)).ravel())

    def class_loglik(self, panel: Panel) -> Floats:
        """The integral over b depends on the counts only through Σy and Σy·t.

        The waves are equally spaced, so whole-number sums find the subjects that share it.
        """
        times = self.template.time
        counts = panel.count.reshape(-1, len(times))
        sums = np.column_stack([counts.sum(axis=1), counts @ np.arange(len(times))])
        distinct, which = np.unique(sums, axis=0, return_inverse=True)
        total = distinct[:, 0].astype(float)
        timed = total * times[0] + distinct[:, 1] * (times[1] - times[0])
        logliks = [_log_integral(total, timed, times, effects) for effects in self.effects]
        return np.column_stack(logliks)[which] - gammaln(counts + 1).sum(axis=1, keepdims=True)


def mean_coefficients(effects: Floats) -> Floats:
    """(classes, 3): the polynomial of the log mean, β₀ + β₁t + σ₀²/2 + σ₁²(t − 0.5)²/2."""
    intercept, slope, level, tilt = effects.T
    return np.column_stack(
        [intercept + level / 2 + tilt * CENTRE**2 / 2, slope - tilt * CENTRE, tilt / 2]
    )


def _log_integral(total: Floats, timed: Floats, times: Floats, effects: Floats) -> Floats:
    """log E[Π rateʸ exp(−rate)] over b, by Gauss-Hermite quadrature about each subject's mode.

    A fixed grid would miss the narrow peak of a subject with large counts.
    """
    z = np.column_stack([np.ones_like(times), times - CENTRE]) * np.sqrt(effects[2:])
    rate = np.exp(effects[0] + effects[1] * times)
    score = np.column_stack([total, timed - CENTRE * total]) * np.sqrt(effects[2:])
    mode = np.zeros_like(score)  # of b, in standard deviations
    for _ in range(100):
        means = rate * np.exp(mode @ z.T)
        curvature = np.einsum("nt,ti,tj->nij", means, z, z) + np.eye(2)
        step = np.linalg.solve(curvature, (score - means @ z - mode)[..., None])[..., 0]
        size = np.abs(step).max(axis=1, keepdims=True)
        mode += step / np.maximum(size, 1)
        if size.max() < 1e-8:
            break
    root = np.linalg.cholesky(np.linalg.inv(curvature))
    nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
    grid = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    log_weight = np.log(np.outer(weights, weights).ravel() / (2 * np.pi)) + (grid**2).sum(1) / 2
    b = mode[:, None] + grid @ root.transpose(0, 2, 1)  # (subjects, nodes, 2)
    log_density = (b * (score[:, None] - b / 2)).sum(axis=2) - np.exp(b @ z.T) @ rate
    integral = logsumexp(log_density + log_weight, axis=1) + np.log(root[:, 0, 0] * root[:, 1, 1])
    return integral + effects[0] * total + effects[1] * timed
