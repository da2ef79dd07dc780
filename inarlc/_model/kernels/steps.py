"""The means and the correlation of each distinct step. `theta` has a row a class, β and α first."""

import math
from typing import NamedTuple

import numpy as np

from inarlc._model.kernels.compiled import (
    allocating,
    exp_in_place,
    inlined,
    kernel,
)
from inarlc._types import Floats

LOG_MEAN_RANGE = (-150.0, 50.0)  # within it, no product of means overflows


class Steps(NamedTuple):
    """Distinct steps between points. A point is a design row with an exposure."""

    x: Floats  # (points, terms)
    log_exposure: Floats  # (points,)
    origin: np.ndarray  # (steps,) point; a first count has its own point, and factor 0
    target: np.ndarray  # (steps,) point
    gap: Floats  # (steps,) Δ
    factor: Floats  # (steps,) √(smaller exposure / larger exposure)


@allocating
def root_means(steps: Steps, beta: Floats) -> Floats:
    """√μ at every point, kept where no later product can overflow."""
    x = steps.x
    root = np.empty(len(x))
    for i in range(len(x)):
        eta = steps.log_exposure[i]
        for j in range(x.shape[1]):
            eta += x[i, j] * beta[j]
        root[i] = 0.5 * min(max(eta, LOG_MEAN_RANGE[0]), LOG_MEAN_RANGE[1])
    exp_in_place(root)
    return root


@inlined
def correlation(alpha: float, gap: float, factor: float) -> tuple[float, float, float]:
    """The paper's ρ and its first two derivatives in α."""
    if gap == 1.0:
        return alpha * factor, factor, 0.0
    if alpha == 0.0:  # With a fractional gap, α is 0 only if the model fixes it there.
        return 0.0, 0.0, 2.0 * factor if gap == 2.0 else 0.0
    rho = factor * math.pow(alpha, gap)
    return rho, gap * rho / alpha, gap * (gap - 1.0) * rho / alpha / alpha


@kernel
def step_means(steps: Steps, theta: Floats, soft: Floats | None) -> Floats:
    """(classes, steps, 3): √μa, √μb and the correlation R. `soft` is `soft_correlations`."""
    out, p = np.empty((len(theta), len(steps.gap), 3)), steps.x.shape[1]
    for c in range(len(theta)):
        root = root_means(steps, theta[c])
        for s in range(len(steps.gap)):
            out[c, s, 0], out[c, s, 1] = root[steps.origin[s]], root[steps.target[s]]
            if soft is None:
                out[c, s, 2] = correlation(theta[c, p], steps.gap[s], steps.factor[s])[0]
            else:
                out[c, s, 2] = soft[c, s, 0]
    return out


@kernel
def soft_correlations(steps: Steps, theta: Floats) -> Floats:
    """(classes, steps, 6): R and its derivatives in α, αα, δ, δα and δδ, for δ = log(r_a / r_b).

    R = factor · ρ / D, with ρ = α^Δ and D = ρ cosh(δ/2) + √(ρ² sinh²(δ/2) + (1 − ρ)²).
    """
    out, p = np.empty((len(theta), len(steps.gap), 6)), steps.x.shape[1]
    for c in range(len(theta)):
        root = root_means(steps, theta[c]) * np.exp(-0.5 * steps.log_exposure)
        for s in range(len(steps.gap)):
            rho, rho_1, rho_2 = correlation(theta[c, p], steps.gap[s], 1.0)
            tilt = root[steps.origin[s]] / root[steps.target[s]]
            cosh, sinh = 0.5 * (tilt + 1.0 / tilt), 0.5 * (tilt - 1.0 / tilt)
            q = math.sqrt((rho * sinh) ** 2 + (1.0 - rho) ** 2)
            d = rho * cosh + q
            r = steps.factor[s] * rho / d
            # These forms, from the equation that R solves, do not cancel on a steep step.
            r_rho, lean = steps.factor[s] * (1.0 - rho) / (d * d * q), -0.5 * rho * sinh / q
            q_rho = (rho * sinh * sinh + rho - 1.0) / q
            r_rho2 = -r_rho * (1.0 / (1.0 - rho) + 2.0 * (cosh + q_rho) / d + q_rho / q)
            lean_rho = -0.5 * sinh * (1.0 - rho) / q**3
            lean_delta = -0.25 * rho * cosh * (1.0 - rho) ** 2 / q**3
            out[c, s, 0], out[c, s, 1] = r, r_rho * rho_1
            out[c, s, 2] = r_rho2 * rho_1 * rho_1 + r_rho * rho_2
            out[c, s, 3], out[c, s, 4] = r * lean, (r_rho * lean + r * lean_rho) * rho_1
            out[c, s, 5] = r * (lean * lean + lean_delta)
    return out
