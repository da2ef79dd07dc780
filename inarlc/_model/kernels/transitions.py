"""log P(b | a) and its derivatives, for one pair of counts and many sets of parameters at once.

With A = μa − u, B = μb − u, L = log φ / γ and the rising product
(m)ₖ = m (m + γ) … (m + (k − 1) γ),

    P(b | a) = exp(−B L) H₀ / ((μa)ₐ b! φᵇ),
    Hₖ = Gₖ + φ (u + kγ) (a − k) (b − k) / (k + 1) · Hₖ₊₁,    Gₖ = (A)ₐ₋ₖ (B)_{b−k},

from k = min(a, b), where H is G, down to 0. That is Horner's rule on the sum over the k events
carried over. It only adds positive terms and never divides by γ or u, so the Poisson and the
independent limits are exact. A first count is a step from a = 0 with u = 0.

Each set of parameters is a *lane*. All lanes of a pair take the same number of steps, so the
processor does four at a time, even when no two rows share their means. The lanes live in one flat
work array, a row for each quantity, because constant offsets let the compiler see that the rows
do not overlap.
"""

import math

from inarlc._model.kernels.compiled import LN2, exponent, inlined, inner, log, log_ratio
from inarlc._types import Floats

LANES, ROW = 32, 40
WORK = 48 * ROW

# Given: μa, μb, √(μa μb), u, γ, L and its derivatives, log φ, ∂γ/∂(class's log φ), and the mass.
MEAN_A, MEAN_B, CROSS, SHARED, GAMMA, L0, L1, L2, LOG_PHI, STRETCH, MASS = range(0, 11 * ROW, ROW)
# A rising product from X: its value and exponent, or the derivatives listed in `_rising_slopes`.
X, R_X, R_G, R_XX, R_XG, R_GG = range(11 * ROW, 17 * ROW, ROW)
_PRODUCT, _POWER, _SCALE = R_X, R_G, R_XX
# G and H with their derivatives in u, A, B and γ.
G, G_A, G_B, G_G, G_AA, G_AB, G_BB, G_AG, G_BG, G_GG = range(17 * ROW, 27 * ROW, ROW)
H, H_U, H_A, H_B, H_G, H_UU, H_UA, H_UB, H_UG = range(27 * ROW, 36 * ROW, ROW)
H_AA, H_AB, H_BB, H_AG, H_BG, H_GG = range(36 * ROW, 42 * ROW, ROW)
# Results, in rows that are then free: log P, or its slopes in (log μa, log μb, R, log φ), where
# u = R √(μa μb), and from `SUMS` on the terms that add up over cells, each times the mass.
VALUE = H
ON_A, ON_B, ON_R, ON_P = range(42 * ROW, 46 * ROW, ROW)
SUMS = G
AA, AB, BB, AR, BR, RR, AP, BP, RP, PP, SLOPE_R = range(11)

_HEAD, _LONG = 32, 96  # A rising product of over _LONG factors takes a formula after _HEAD.


@inner
def _long_product(m: float, gamma: float, n: int) -> tuple[float, ...]:
    """log (m)ₙ and its derivatives in m, γ, mm, mγ and γγ, for γ / m ≤ 1 / _HEAD.

    It is n log m + g(e), where e = γ / m and g = Σ log(1 + j e), by Euler and Maclaurin's formula.
    """
    e = gamma / m
    x = n * e
    l0, l1, l2 = log_ratio(x)
    y = 1.0 / (1.0 + x)
    g = n * ((1.0 + x) * l0 - 1.0) - 0.5 * x * l0
    g1 = n * (n * (l0 + (1.0 + x) * l1) - 0.5 * y)
    g2 = n * n * (n * (2.0 * l1 + (1.0 + x) * l2) + 0.5 * y * y)
    if x > 1.0:  # The same, without the cancellation that large x brings.
        g1 = n * ((1.0 - l0) / e - 0.5 * y)
        g2 = n * ((2.0 * l0 - 1.0 - y) / (e * e) + 0.5 * n * y * y)
    # The corrections are f(e y) − f(e), with f(t) = t / 12 − t³ / 360 + t⁵ / 1260.
    for t, sign, t1, t2 in ((e * y, 1.0, y * y, -2.0 * n * y * y * y), (e, -1.0, 1.0, 0.0)):
        f1 = 1 / 12 - t * t * (1 / 120 - t * t / 252)
        g += sign * t * (1 / 12 - t * t * (1 / 360 - t * t / 1260))
        g1 += sign * f1 * t1
        g2 += sign * (f1 * t2 - t * (1 / 60 - t * t / 63) * t1 * t1)
    return (
        n * math.log(m) + g,
        (n - e * g1) / m,
        g1 / m,
        (e * (2.0 * g1 + e * g2) - n) / (m * m),
        -(g1 + e * g2) / (m * m),
        g2 / (m * m),
    )


@inlined
def _carry(weight: float, u: float, g: float, h: float) -> float:
    """The factor on Hₖ₊₁. At u = 0 the last step discards it, but large counts could let it swamp G
    before then. So it is held back, which only caps a slope in u that is astronomical anyway.
    """
    return weight * 1e-10 if (u == 0.0) & (g < 1e-30 * h) else weight


@inner
def _rising(w: Floats, lanes: int, n: int) -> None:
    """(X)ₙ as _PRODUCT × 2^_POWER."""
    for i in range(lanes):
        w[_PRODUCT + i], w[_POWER + i] = 1.0, 0.0
    for j in range(_HEAD if n > _LONG else n):
        for i in range(lanes):
            product = w[_PRODUCT + i] * (w[X + i] + j * w[GAMMA + i])
            power, scale = exponent(product)
            w[_PRODUCT + i], w[_POWER + i] = product * scale, w[_POWER + i] + power
    for i in range(lanes if n > _LONG else 0):
        gamma = w[GAMMA + i]
        w[_POWER + i] += _long_product(w[X + i] + _HEAD * gamma, gamma, n - _HEAD)[0] / LN2


@inner
def log_probabilities(w: Floats, lanes: int, a: int, b: int, log_factorial: float) -> None:
    """Fill the row VALUE."""
    least = min(a, b)
    for i in range(lanes):
        w[X + i] = (w[MEAN_A + i] if a > b else w[MEAN_B + i]) - w[SHARED + i]
    _rising(w, lanes, abs(a - b))
    for i in range(lanes):
        w[G + i] = w[H + i] = w[_PRODUCT + i]
        w[_SCALE + i], w[X + i] = w[_POWER + i], w[MEAN_A + i]
    for k in range(least - 1, -1, -1):
        weight, j_a, j_b = (a - k) * (b - k) / (k + 1), a - k - 1.0, b - k - 1.0
        for i in range(lanes):
            u, gamma, g, h = w[SHARED + i], w[GAMMA + i], w[G + i], w[H + i]
            power, scale = exponent(h)
            carried = _carry(weight, u, g, h) * (1.0 + gamma) * (u + k * gamma)
            g *= scale * (w[MEAN_A + i] - u + j_a * gamma) * (w[MEAN_B + i] - u + j_b * gamma)
            w[G + i], w[H + i] = g, g + carried * (h * scale)
            w[_SCALE + i] += power
    _rising(w, lanes, a)
    for i in range(lanes):
        w[VALUE + i] = (
            log(w[H + i] / w[_PRODUCT + i])
            + ((w[_SCALE + i] - w[_POWER + i]) * LN2 - log_factorial - b * w[LOG_PHI + i])
            - w[L0 + i] * (w[MEAN_B + i] - w[SHARED + i])
        )


@inner
def _rising_slopes(w: Floats, lanes: int, n: int) -> None:
    """Derivatives of log (X)ₙ, but R_XX is (∂²P/∂X²) / P, which does not cancel as X → 0."""
    for i in range(lanes):
        w[R_X + i] = w[R_G + i] = w[R_XX + i] = w[R_XG + i] = w[R_GG + i] = 0.0
    for j in range(_HEAD if n > _LONG else n):
        for i in range(lanes):
            inverse = 1.0 / (w[X + i] + j * w[GAMMA + i])
            scaled = j * inverse
            w[R_XX + i] += 2.0 * w[R_X + i] * inverse
            w[R_X + i] += inverse
            w[R_G + i] += scaled
            w[R_XG + i] -= scaled * inverse
            w[R_GG + i] -= scaled * scaled
    for i in range(lanes if n > _LONG else 0):
        gamma = w[GAMMA + i]
        _, d_m, d_g, d_mm, d_mg, d_gg = _long_product(w[X + i] + _HEAD * gamma, gamma, n - _HEAD)
        w[R_XX + i] += d_m * (2.0 * w[R_X + i] + d_m) + d_mm
        w[R_X + i] += d_m
        w[R_G + i] += d_g + _HEAD * d_m
        w[R_XG + i] += d_mg + _HEAD * d_mm
        w[R_GG + i] += d_gg + _HEAD * (2.0 * d_mg + _HEAD * d_mm)


@inner
def _horner_step(w: Floats, lanes: int, k: float, weight: float, j_a: float, j_b: float) -> None:
    """From Gₖ₊₁ and Hₖ₊₁ to Gₖ and Hₖ, with all their derivatives by the product rule.

    G gains the factor p = (A + j_a γ) (B + j_b γ), and H the factor r = weight · φ (u + kγ).
    Both are rescaled by a power of two, which leaves the ratios to H as they are.
    """
    for i in range(lanes):
        u, gamma, g, h = w[SHARED + i], w[GAMMA + i], w[G + i], w[H + i]
        scale = exponent(h)[1]
        left, right = w[MEAN_A + i] - u + j_a * gamma, w[MEAN_B + i] - u + j_b * gamma
        p_a, p_b = right * scale, left * scale
        p, p_g, gs = left * p_a, j_a * p_a + j_b * p_b, g * scale
        g_a, g_b, g_g = w[G_A + i], w[G_B + i], w[G_G + i]
        g_aa = w[G_AA + i] * p + 2.0 * g_a * p_a
        g_bb = w[G_BB + i] * p + 2.0 * g_b * p_b
        g_ab = w[G_AB + i] * p + g_a * p_b + g_b * p_a + gs
        g_ag = w[G_AG + i] * p + g_a * p_g + g_g * p_a + gs * j_b
        g_bg = w[G_BG + i] * p + g_b * p_g + g_g * p_b + gs * j_a
        g_gg = w[G_GG + i] * p + 2.0 * g_g * p_g + gs * (2.0 * j_a * j_b)
        r_ug = _carry(weight, u, g, h) * scale
        g, g_a, g_b, g_g = g * p, g_a * p + g * p_a, g_b * p + g * p_b, g_g * p + g * p_g
        w[G + i], w[G_A + i], w[G_B + i], w[G_G + i], w[G_AA + i] = g, g_a, g_b, g_g, g_aa
        w[G_AB + i], w[G_BB + i], w[G_AG + i], w[G_BG + i], w[G_GG + i] = (
            g_ab,
            g_bb,
            g_ag,
            g_bg,
            g_gg,
        )

        r_u = r_ug * (1.0 + gamma)
        r, r_g = r_u * (u + k * gamma), r_ug * (u + k * gamma) + r_u * k
        h_u, h_a, h_b, h_g = w[H_U + i], w[H_A + i], w[H_B + i], w[H_G + i]
        w[H + i] = g + r * h
        w[H_U + i] = r * h_u + r_u * h
        w[H_A + i] = g_a + r * h_a
        w[H_B + i] = g_b + r * h_b
        w[H_G + i] = g_g + r * h_g + r_g * h
        w[H_UU + i] = r * w[H_UU + i] + 2.0 * r_u * h_u
        w[H_UA + i] = r * w[H_UA + i] + r_u * h_a
        w[H_UB + i] = r * w[H_UB + i] + r_u * h_b
        w[H_UG + i] = r * w[H_UG + i] + r_u * h_g + r_g * h_u + r_ug * h
        w[H_AA + i] = g_aa + r * w[H_AA + i]
        w[H_AB + i] = g_ab + r * w[H_AB + i]
        w[H_BB + i] = g_bb + r * w[H_BB + i]
        w[H_AG + i] = g_ag + r * w[H_AG + i] + r_g * h_a
        w[H_BG + i] = g_bg + r * w[H_BG + i] + r_g * h_b
        w[H_GG + i] = g_gg + r * w[H_GG + i] + 2.0 * (r_g * h_g + r_ug * k * h)


@inner
def derivatives(w: Floats, lanes: int, a: int, b: int) -> None:
    """Fill the rows from ON_A and from SUMS."""
    in_a = 1.0 if a > b else 0.0
    for i in range(lanes):
        w[X + i] = (w[MEAN_A + i] if a > b else w[MEAN_B + i]) - w[SHARED + i]
    _rising_slopes(w, lanes, abs(a - b))
    for i in range(lanes):
        x, g, xx, in_b = w[R_X + i], w[R_G + i], w[R_XX + i], 1.0 - in_a
        xg = w[R_XG + i] + x * g
        w[G + i] = w[H + i] = 1.0
        w[G_A + i] = w[H_A + i] = in_a * x
        w[G_B + i] = w[H_B + i] = in_b * x
        w[G_G + i] = w[H_G + i] = g
        w[G_AA + i] = w[H_AA + i] = in_a * xx
        w[G_BB + i] = w[H_BB + i] = in_b * xx
        w[G_AG + i] = w[H_AG + i] = in_a * xg
        w[G_BG + i] = w[H_BG + i] = in_b * xg
        w[G_GG + i] = w[H_GG + i] = w[R_GG + i] + g * g
        w[G_AB + i] = w[H_AB + i] = w[H_U + i] = 0.0
        w[H_UU + i] = w[H_UA + i] = w[H_UB + i] = w[H_UG + i] = 0.0
        w[X + i] = w[MEAN_A + i]
    for k in range(min(a, b) - 1, -1, -1):
        _horner_step(w, lanes, float(k), (a - k) * (b - k) / (k + 1), a - k - 1.0, b - k - 1.0)
    _rising_slopes(w, lanes, a)

    for i in range(lanes):
        # Derivatives of log H − B L in (u, A, B, γ).
        r, per_phi = 1.0 / w[H + i], 1.0 / (1.0 + w[GAMMA + i])
        e_u, e_a, e_b, e_g = w[H_U + i] * r, w[H_A + i] * r, w[H_B + i] * r, w[H_G + i] * r
        e_uu, e_ua = w[H_UU + i] * r - e_u * e_u, w[H_UA + i] * r - e_u * e_a
        e_ub, e_ug = w[H_UB + i] * r - e_u * e_b, w[H_UG + i] * r - e_u * e_g
        e_aa, e_ab = w[H_AA + i] * r - e_a * e_a, w[H_AB + i] * r - e_a * e_b
        e_bb, e_ag = w[H_BB + i] * r - e_b * e_b, w[H_AG + i] * r - e_a * e_g
        e_bg, e_gg = w[H_BG + i] * r - e_b * e_g - w[L1 + i], w[H_GG + i] * r - e_g * e_g

        # Of log P in (u, μa, μb, γ).
        mean_a, mean_b, u = w[MEAN_A + i], w[MEAN_B + i], w[SHARED + i]
        f_a, f_b = e_a - w[R_X + i], e_b - w[L0 + i]
        f_u = e_u - e_a - f_b
        f_g = e_g - w[R_G + i] - b * per_phi - w[L1 + i] * (mean_b - u)
        f_uu = e_uu + e_aa + e_bb + 2.0 * (e_ab - e_ua - e_ub)
        f_ua, f_ub, f_ug = e_ua - e_aa - e_ab, e_ub - e_ab - e_bb, e_ug - e_ag - e_bg
        f_aa, f_ag = e_aa - w[R_XX + i] + w[R_X + i] * w[R_X + i], e_ag - w[R_XG + i]
        f_gg = e_gg - w[R_GG + i] + b * per_phi * per_phi - w[L2 + i] * (mean_b - u)

        # The chain rule to (log μa, log μb, R, log φ).
        half, cross, stretch, m = 0.5 * u, w[CROSS + i], w[STRETCH + i], w[MASS + i]
        both = half * f_uu + 0.5 * f_u
        w[ON_A + i], w[ON_B + i] = mean_a * f_a + half * f_u, mean_b * f_b + half * f_u
        w[ON_R + i], w[ON_P + i] = cross * f_u, stretch * f_g
        w[SUMS + AA * ROW + i] = m * (mean_a * (mean_a * f_aa + u * f_ua + f_a) + half * both)
        w[SUMS + BB * ROW + i] = m * (mean_b * (mean_b * e_bb + u * f_ub + f_b) + half * both)
        w[SUMS + AB * ROW + i] = m * (
            mean_a * mean_b * e_ab + half * (mean_a * f_ua + mean_b * f_ub + both)
        )
        w[SUMS + AR * ROW + i] = m * cross * (mean_a * f_ua + both)
        w[SUMS + BR * ROW + i] = m * cross * (mean_b * f_ub + both)
        w[SUMS + RR * ROW + i] = m * cross * (cross * f_uu)
        w[SUMS + AP * ROW + i] = m * stretch * (mean_a * f_ag + half * f_ug)
        w[SUMS + BP * ROW + i] = m * stretch * (mean_b * e_bg + half * f_ug)
        w[SUMS + RP * ROW + i] = m * stretch * cross * f_ug
        w[SUMS + PP * ROW + i] = m * stretch * (stretch * f_gg + f_g)
        w[SUMS + SLOPE_R * ROW + i] = m * cross * f_u
