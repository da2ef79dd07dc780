"""The paper's estimating equations, which serve quasi-EM and every model's starts."""

import math

import numpy as np

from inarlc._model.kernels.cells import NO_MASS, Cells
from inarlc._model.kernels.compiled import ZERO, kernel
from inarlc._model.kernels.linear import dot, factorise, solve
from inarlc._model.kernels.newton import ceiling
from inarlc._model.kernels.steps import Steps, correlation, root_means
from inarlc._types import Bools, Floats

MAX_LOG_PHI = math.log(1e6)


@kernel
def step_moments(cells: Cells, n_steps: int, mass: Floats) -> Floats:
    """Sums of 1, a, b, a², ab and b² under the (cells, classes) `mass`, as (classes, steps, 6)."""
    out = np.zeros((mass.shape[1], n_steps, 6))
    for pair in range(len(cells.a)):
        a, b = float(cells.a[pair]), float(cells.b[pair])
        for cell in range(cells.runs[pair], cells.runs[pair + 1]):
            s = cells.step[cell]
            for c in range(len(out)):
                for k, term in enumerate((1.0, a, b, a * a, a * b, b * b)):
                    out[c, s, k] += mass[cell, c] * term
    return out


@kernel
def m_step(
    steps: Steps,
    moments: Floats,
    theta: Floats,
    free: Bools,
    slopes: Floats,
    least_alpha: float,
    cycles: int,
) -> tuple[Floats, float]:
    """Take `cycles` scoring steps on each class's estimating equations.

    `theta` has a row a class: β, α and log φ. Returns the new parameters, and the largest
    equation at the old ones, leaving out any whose parameter is held at a bound.
    """
    x, new, residual = steps.x, theta.copy(), 0.0
    p = x.shape[1]
    equation, jacobian, lever = np.empty(p), np.empty((p, p)), np.empty(p)
    for c in range(len(theta)):
        for cycle in range(cycles):
            root, alpha, phi = root_means(steps, new[c]), new[c, p], math.exp(new[c, p + 1])
            for j in range(p):
                equation[j] = 0.0
                for i in range(p):
                    jacobian[j, i] = 0.0
            # eᵀR⁻¹e and its derivatives in α; −½ d log|R| / dα and the information on α.
            total = form = form_1 = form_2 = spread = expected = 0.0
            for s in range(moments.shape[1]):
                n, s_a, s_b = moments[c, s, 0], moments[c, s, 1], moments[c, s, 2]
                if n < NO_MASS:
                    continue
                i_a, i_b = steps.origin[s], steps.target[s]
                root_a, root_b = root[i_a], root[i_b]
                mean_a, mean_b, over_a, over_b = (
                    root_a * root_a,
                    root_b * root_b,
                    1 / root_a,
                    1 / root_b,
                )
                rho, rho_1, _ = correlation(alpha, steps.gap[s], steps.factor[s])
                k = 1.0 / (1.0 - rho * rho)
                e_a, e_b = (s_a - n * mean_a) * over_a, (s_b - n * mean_b) * over_b
                e_aa = moments[c, s, 3] * over_a**2 - 2.0 * s_a + n * mean_a
                e_bb = moments[c, s, 5] * over_b**2 - 2.0 * s_b + n * mean_b
                e_ab = (moments[c, s, 4] - mean_b * s_a) * over_a * over_b - root_a * e_b
                for j in range(p):
                    lever[j] = root_b * x[i_b, j] - rho * root_a * x[i_a, j]
                    equation[j] += lever[j] * (e_b - rho * e_a) * k
                    for i in range(j + 1):
                        jacobian[j, i] += n * k * lever[j] * lever[i]
                both = e_aa + e_bb - 2.0 * rho * e_ab
                total += n
                form += (e_bb - 2.0 * rho * e_ab + rho * rho * e_aa) * k
                form_1 += rho_1 * 2.0 * k * (rho * both * k - e_ab)
                form_2 += (rho_1 * k) ** 2 * (both * (2.0 + 8.0 * rho**2 * k) - 8.0 * rho * e_ab)
                spread += n * rho_1 * rho * k
                expected += n * (rho_1 * k) ** 2 * (1.0 + rho * rho)
            if total == 0.0:
                break

            limit = ceiling(slopes, ZERO[0], slopes.shape[1], new[c, :p])[0]
            if cycle == 0:
                on_alpha, on_phi = 2.0 * spread - form_1 / phi, (form / phi - total) / phi
                for j in range(p):
                    residual = max(residual, abs(equation[j]) / phi)
                if free[p] and (alpha < limit if on_alpha > 0.0 else alpha > least_alpha):
                    residual = max(residual, abs(on_alpha))
                if free[p + 1] and (new[c, p + 1] < MAX_LOG_PHI if on_phi > 0.0 else phi > 1.0):
                    residual = max(residual, abs(on_phi))

            for j in range(p):
                jacobian[j, j] += 1e-12 * (jacobian[0, 0] + total)
            if factorise(jacobian):
                move = solve(jacobian, equation)
                shrink = 1.0 / max(1.0, math.sqrt(dot(move, move)))
                for j in range(p):
                    new[c, j] += shrink * move[j]
            if free[p + 1]:
                phi = max(form / total, 1.0)
            if free[p] and expected > 0.0:
                curvature = max(expected, 0.5 * form_2 / phi - expected)
                if phi > 1.0:
                    curvature = max(curvature - 2.0 * spread**2 / total, 0.2 * curvature)
                wanted = alpha + min((spread - 0.5 * form_1 / phi) / curvature, 0.6 * (1 - alpha))
                limit = ceiling(slopes, ZERO[0], slopes.shape[1], new[c, :p])[0]
                new[c, p] = min(max(wanted, least_alpha), limit)
            if free[p + 1]:
                form = max(form + form_1 * (new[c, p] - alpha), 0.5 * form)
                new[c, p + 1] = min(math.log(max(form / total, 1.0)), MAX_LOG_PHI)
    return new, residual
