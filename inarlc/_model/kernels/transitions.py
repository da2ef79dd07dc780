"""log P(b | a) and its derivatives.

With A = μa − u, B = μb − u, L = log φ / γ and the rising product (m)ₖ,

    P(b | a) = exp(−B L) H₀ / ((μa)ₐ b! φᵇ),
    Hₖ = Gₖ + φ (u + kγ) (a − k) (b − k) / (k + 1) · Hₖ₊₁,    Gₖ = (A)ₐ₋ₖ (B)_{b−k},

from k = min(a, b), where H is G, down to 0. That is Horner's rule on the sum over the k events
carried over. It only adds positive terms and never divides by γ or u, so the Poisson and the
independent limits are exact. A first count is a step from a = 0 with u = 0.

`table` holds the rising products from μa, from A and from B, each `rising.ROWS` after the last.
"""

from inarlc._model.kernels import rising
from inarlc._model.kernels.compiled import inlined, variable
from inarlc._model.kernels.elementary import LN2, log
from inarlc._model.kernels.lanes import Lanes, exponent, rescaler, spread, where
from inarlc._model.kernels.rising import ROWS
from inarlc._types import Floats

# The order of `derivatives`: in μa, μb, u and γ, and then in each pair of them.
A, B, U, G, AA, AB, BB, AU, BU, UU, AG, BG, UG, GG = range(14)
TERMS = GG + 1


@inlined
def log_probability(
    table: Floats, a: int, b: int, mean_a: Lanes, mean_b: Lanes, u: Lanes, gamma: Lanes, l0: Lanes
) -> Lanes:
    """log P(b | a) + log b!, since the cell keeps that factorial."""
    own_a, own_b = mean_a - u, mean_b - u
    first, start = (ROWS, own_a) if a > b else (2 * ROWS, own_b)
    g, power = rising.value(table, first, start, gamma, abs(a - b))
    h, carry = g, where(u == 0.0, 0.0, 1.0 + gamma)  # At u = 0 the last step discards the rest.
    for k in range(min(a, b) - 1, -1, -1):
        scale = rescaler(h)
        power += exponent(h)
        carried = (a - k) * (b - k) / (k + 1) * carry * (u + k * gamma)
        g *= scale * ((own_a + (a - k - 1) * gamma) * (own_b + (b - k - 1) * gamma))
        h = g + carried * (h * scale)
    below, power_below = rising.value(table, variable(0), mean_a, gamma, a)
    return log(h / below) + (power - power_below) * LN2 - l0 * (own_b + b * gamma)


@inlined
def derivatives(
    table: Floats,
    a: int,
    b: int,
    mean_a: Lanes,
    mean_b: Lanes,
    u: Lanes,
    gamma: Lanes,
    ratio: tuple[Lanes, Lanes, Lanes],
) -> tuple[Lanes, ...]:
    """Of log P. `ratio` is L with its derivatives.

    G and H carry their derivatives in u, A, B and γ along, by the product rule. At each k, G gains
    a factor p and H a factor r. Both are rescaled by a power of two, which leaves the ratios to H
    as they are.
    """
    own_a, own_b, phi = mean_a - u, mean_b - u, 1.0 + gamma
    first, start, in_a = (ROWS, own_a, 1.0) if a > b else (2 * ROWS, own_b, 0.0)
    d_m, d_g, d_mm, d_mg, d_gg = rising.slopes(table, first, start, gamma, abs(a - b))
    d_mg, in_b = d_mg + d_m * d_g, 1.0 - in_a
    g = h = spread(1.0)
    g_a, g_b, g_g, g_gg = in_a * d_m, in_b * d_m, d_g, d_gg + d_g * d_g
    g_aa, g_bb, g_ag, g_bg = in_a * d_mm, in_b * d_mm, in_a * d_mg, in_b * d_mg
    h_a, h_b, h_g, h_gg, h_aa, h_bb, h_ag, h_bg = g_a, g_b, g_g, g_gg, g_aa, g_bb, g_ag, g_bg
    g_ab = h_ab = h_u = h_uu = h_ua = h_ub = h_ug = spread(0.0)
    # At u = 0 the last step discards H, but large counts could let it swamp G before then. So it is
    # held back, which only caps a slope in u that is astronomical anyway.
    swamped = where(u == 0.0, 1e-30, 0.0)
    for k in range(min(a, b) - 1, -1, -1):
        j_a, j_b, scale = float(a - k - 1), float(b - k - 1), rescaler(h)
        left, right = own_a + j_a * gamma, own_b + j_b * gamma
        p_a, p_b = right * scale, left * scale
        p, p_g, gs = left * p_a, j_a * p_a + j_b * p_b, g * scale
        weight = (a - k) * (b - k) / (k + 1)
        r_ug = where(g < swamped * h, weight * 1e-10, weight) * scale
        r_u, shared = r_ug * phi, u + k * gamma
        r, r_g = r_u * shared, r_ug * shared + r_u * k

        g_aa = g_aa * p + 2.0 * g_a * p_a
        g_bb = g_bb * p + 2.0 * g_b * p_b
        g_ab = g_ab * p + g_a * p_b + g_b * p_a + gs
        g_ag = g_ag * p + g_a * p_g + g_g * p_a + gs * j_b
        g_bg = g_bg * p + g_b * p_g + g_g * p_b + gs * j_a
        g_gg = g_gg * p + 2.0 * g_g * p_g + gs * (2.0 * j_a * j_b)
        g, g_a, g_b, g_g = g * p, g_a * p + g * p_a, g_b * p + g * p_b, g_g * p + g * p_g

        h_aa, h_ab, h_bb = g_aa + r * h_aa, g_ab + r * h_ab, g_bb + r * h_bb
        h_uu, h_ua, h_ub = r * h_uu + 2.0 * r_u * h_u, r * h_ua + r_u * h_a, r * h_ub + r_u * h_b
        h_ag, h_bg = g_ag + r * h_ag + r_g * h_a, g_bg + r * h_bg + r_g * h_b
        h_ug = r * h_ug + r_u * h_g + r_g * h_u + r_ug * h
        h_gg = g_gg + r * h_gg + 2.0 * (r_g * h_g + r_ug * k * h)
        h_u, h_a, h_b, h_g = (
            r * h_u + r_u * h,
            g_a + r * h_a,
            g_b + r * h_b,
            g_g + r * h_g + r_g * h,
        )
        h = g + r * h

    # Of log H − B L, in (u, A, B, γ).
    (l0, l1, l2), per_h, per_phi = ratio, 1.0 / h, 1.0 / phi
    e_u, e_a, e_b, e_g = h_u * per_h, h_a * per_h, h_b * per_h, h_g * per_h
    e_uu, e_ua = h_uu * per_h - e_u * e_u, h_ua * per_h - e_u * e_a
    e_ub, e_ug = h_ub * per_h - e_u * e_b, h_ug * per_h - e_u * e_g
    e_aa, e_ab = h_aa * per_h - e_a * e_a, h_ab * per_h - e_a * e_b
    e_bb, e_ag = h_bb * per_h - e_b * e_b, h_ag * per_h - e_a * e_g
    e_bg, e_gg = h_bg * per_h - e_b * e_g - l1, h_gg * per_h - e_g * e_g

    d_m, d_g, d_mm, d_mg, d_gg = rising.slopes(table, variable(0), mean_a, gamma, a)
    return (
        e_a - d_m,
        e_b - l0,
        e_u - e_a - (e_b - l0),
        e_g - d_g - b * per_phi - l1 * own_b,
        e_aa - d_mm + d_m * d_m,
        e_ab,
        e_bb,
        e_ua - e_aa - e_ab,
        e_ub - e_ab - e_bb,
        e_uu + e_aa + e_bb + 2.0 * (e_ab - e_ua - e_ub),
        e_ag - d_mg,
        e_bg,
        e_ug - e_ag - e_bg,
        e_gg - d_gg + b * per_phi * per_phi - l2 * own_b,
    )
