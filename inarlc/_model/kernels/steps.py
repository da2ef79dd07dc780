"""The means and the correlation of each distinct step, and the chain rule back to the parameters.

A *state* is a set of the paper's parameters, β, α and log φ, and then any power P of the variance.
`states` is (bundles, those, LANES), and `k` picks a bundle of them.
"""

from typing import NamedTuple

import numpy as np

from inarlc._model.kernels import transitions as t
from inarlc._model.kernels.compiled import inlined, inner
from inarlc._model.kernels.elementary import exp, expm1, log
from inarlc._model.kernels.lanes import Lanes, add, larger, load, smaller, spread, sqrt, where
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


@inlined
def root_mean(steps: Steps, point: int, states: Floats, k: int) -> Lanes:
    """√μ."""
    eta = spread(steps.log_exposure[point])
    for j in range(steps.x.shape[1]):
        eta += steps.x[point, j] * load(states, k, j)
    return exp(0.5 * smaller(larger(eta, LOG_MEAN_RANGE[0]), LOG_MEAN_RANGE[1]))


@inlined
def power(alpha: Lanes, gap: float) -> tuple[Lanes, Lanes, Lanes]:
    """α^Δ and its first two derivatives. With a fractional Δ, α is 0 only if it is fixed there."""
    if gap == 1.0:
        return alpha, spread(1.0), spread(0.0)
    some = alpha > 0.0
    safe = where(some, alpha, 1.0)
    rho = where(some, exp(gap * log(safe)), 0.0)
    slope = gap * rho / safe
    return rho, slope, where(some, (gap - 1.0) * slope / safe, 2.0 if gap == 2.0 else 0.0)


@inner
def step_terms(steps: Steps, s: int, states: Floats, k: int, soft: bool) -> tuple[Lanes, ...]:
    """μa, μb, √(μa μb) and u = R √(μa μb). Then the derivatives of the correlation R in α, αα, δ,
    δα and δδ, where δ is the log ratio of the two rates.

    The paper's R is factor × ρ, with ρ = α^Δ. The soft one divides that by
    D = ρ cosh(δ/2) + √(ρ² sinh²(δ/2) + (1 − ρ)²).
    """
    i_a, i_b, factor = steps.origin[s], steps.target[s], steps.factor[s]
    root_a, root_b = root_mean(steps, i_a, states, k), root_mean(steps, i_b, states, k)
    rho, rho_1, rho_2 = power(load(states, k, steps.x.shape[1]), steps.gap[s])
    r, r_a, r_aa = factor * rho, factor * rho_1, factor * rho_2
    r_d = r_da = r_dd = spread(0.0)
    if soft:
        tilt = root_a / root_b * np.exp(0.5 * (steps.log_exposure[i_b] - steps.log_exposure[i_a]))
        cosh, sinh, rest = 0.5 * (tilt + 1.0 / tilt), 0.5 * (tilt - 1.0 / tilt), 1.0 - rho
        q = sqrt(rho * sinh * rho * sinh + rest * rest)
        per_q, per_d = 1.0 / q, 1.0 / (rho * cosh + q)
        # These forms, from the equation that R solves, do not cancel on a steep step.
        r, r_rho, lean = r * per_d, factor * rest * per_d * per_d * per_q, -0.5 * rho * sinh * per_q
        q_rho, cube = (rho * sinh * sinh - rest) * per_q, per_q * per_q * per_q
        r_rho2 = r_rho * (-1.0 / rest - 2.0 * (cosh + q_rho) * per_d - q_rho * per_q)
        r_a, r_aa = r_rho * rho_1, r_rho2 * rho_1 * rho_1 + r_rho * rho_2
        r_d, r_da = r * lean, (r_rho * lean - 0.5 * r * sinh * rest * cube) * rho_1
        r_dd = r * (lean * lean - 0.25 * rho * cosh * rest * rest * cube)
    mean_a, mean_b, cross = root_a * root_a, root_b * root_b, root_a * root_b
    # The cap binds only on new data with a steeper step than any that was fitted.
    u = smaller(r * cross, (1.0 - 1e-12) * smaller(mean_a, mean_b))
    return mean_a, mean_b, cross, u, r_a, r_aa, r_d, r_da, r_dd


@inner
def dispersion(steps: Steps, states: Floats, k: int, mean: Lanes) -> tuple[Lanes, ...]:
    """γ = (φ − 1) μ^(P − 1), of a step to this mean. Then its derivative in log φ, and those of
    log γ in log μ and in P. A state with no P has the paper's, which is 1.
    """
    p = steps.x.shape[1]
    gamma, in_mean, in_power = expm1(load(states, k, p + 1)), spread(0.0), spread(0.0)
    growth = spread(1.0)
    if states.shape[1] > p + 2:
        in_mean, in_power = load(states, k, p + 2) - 1.0, log(mean)
        growth = exp(in_mean * in_power)
    return gamma * growth, (1.0 + gamma) * growth, in_mean, in_power


@inlined
def slopes_of_u(terms: tuple[Lanes, ...]) -> tuple[Lanes, Lanes, Lanes]:
    """In log μa, log μb and α, from `step_terms`."""
    _, _, cross, u, r_a, _, r_d, _, _ = terms
    return 0.5 * u + cross * r_d, 0.5 * u - cross * r_d, cross * r_a


@inlined
def add_information(
    steps: Steps,
    s: int,
    terms: tuple[Lanes, ...],
    dispersed: tuple[Lanes, ...],
    has_power: bool,
    f: Floats,
    info: Floats,
    first: int,
) -> None:
    """Add the lower triangle of minus the Hessian to the matrix that starts at row `first` of
    `info`. `f[0]` has the step's sums of `transitions.derivatives`.
    """
    mean_a, mean_b, cross, u, r_a, r_aa, r_d, r_da, r_dd = terms
    u_a, u_b, u_r = slopes_of_u(terms)
    f_u, f_uu, f_ug = load(f, 0, t.U), load(f, 0, t.UU), load(f, 0, t.UG)
    f_au, f_bu = mean_a * load(f, 0, t.AU), mean_b * load(f, 0, t.BU)
    # The second derivatives in log μa (a), log μb (b), α (r) and γ (g).
    with_a, with_b = f_au + u_a * f_uu, f_bu + u_b * f_uu
    aa = mean_a * (mean_a * load(f, 0, t.AA) + load(f, 0, t.A)) + u_a * (f_au + with_a)
    bb = mean_b * (mean_b * load(f, 0, t.BB) + load(f, 0, t.B)) + u_b * (f_bu + with_b)
    aa += f_u * (0.25 * u + cross * (r_dd + r_d))
    bb += f_u * (0.25 * u + cross * (r_dd - r_d))
    ab = mean_a * mean_b * load(f, 0, t.AB) + u_a * f_bu + u_b * with_a
    ab += f_u * (0.25 * u - cross * r_dd)
    ar = u_r * with_a + f_u * cross * (0.5 * r_a + r_da)
    br = u_r * with_b + f_u * cross * (0.5 * r_a - r_da)
    ag, bg = mean_a * load(f, 0, t.AG) + u_a * f_ug, mean_b * load(f, 0, t.BG) + u_b * f_ug
    # γ moves with log μb, log φ and P.
    gamma, g_phi, in_mean, in_power = dispersed
    f_g, rg, g_b, g_power = load(f, 0, t.G), u_r * f_ug, gamma * in_mean, gamma * in_power
    scaled = f_g + gamma * load(f, 0, t.GG)
    with_g = bg + in_mean * scaled
    ab, bb, br = ab + ag * g_b, bb + g_b * (bg + with_g), br + rg * g_b
    ap, bp = ag * g_phi, with_g * g_phi

    x, p, i_a, i_b = steps.x, steps.x.shape[1], steps.origin[s], steps.target[s]
    for j in range(p):
        x_a, x_b = -x[i_a, j], -x[i_b, j]
        left, right = aa * x_a + ab * x_b, ab * x_a + bb * x_b
        for i in range(j + 1):
            add(left * x[i_a, i] + right * x[i_b, i], info, first + j, i)
        add(ar * x_a + br * x_b, info, first + p, j)
        add(ap * x_a + bp * x_b, info, first + p + 1, j)
    add(0.0 - u_r * (u_r * f_uu) - f_u * cross * r_aa, info, first + p, p)
    add(0.0 - rg * g_phi, info, first + p + 1, p)
    add(0.0 - g_phi * (g_phi * load(f, 0, t.GG) + f_g), info, first + p + 1, p + 1)
    if has_power:
        with_a, with_b = ag * g_power, with_g * g_power + f_g * gamma
        for j in range(p):
            add(0.0 - with_a * x[i_a, j] - with_b * x[i_b, j], info, first + p + 2, j)
        add(0.0 - rg * g_power, info, first + p + 2, p)
        add(0.0 - scaled * in_power * g_phi, info, first + p + 2, p + 1)
        add(0.0 - scaled * in_power * g_power, info, first + p + 2, p + 2)
