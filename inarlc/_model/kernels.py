"""All compiled code of the estimators. It is one file because numba's cache misses edits to a
callee in another. Every kernel releases the GIL and is short, so Stop is checked between calls.

`theta` is `Params.table`: one row a class, holding β, α, log φ and the membership logits.

With A = μa − u, B = μb − u and the rising product (m)ₖ = m (m + γ) … (m + (k − 1) γ),

    P(b | a) = exp(−B log φ / γ) · (A)ₐ (B)_b / ((μa)ₐ b! φᵇ) · Σₖ wₖ,   w₀ = 1,
    wₖ₊₁ / wₖ = φ (u + kγ) (a − k) (b − k) / ((k + 1) (A + (a − k − 1) γ) (B + (b − k − 1) γ)).

Nothing here divides by γ, so the Poisson limit is exact. A first count is a step from a = 0
with u = 0.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from inarlc._types import Bools, Floats, Ints

F = TypeVar("F", bound=Callable[..., Any])

CEILING_MARGIN = 1e-7  # log α stays this far under its ceiling, where the likelihood is finite
LOG_MEAN_RANGE = (-150.0, 50.0)  # within it, no product of means overflows
MAX_LOG_PHI = math.log(1e6)
_TINY_RHO = 1e-40  # where derivatives at ρ = 0 are taken, as limits
_BIG = 1e50  # running products are rescaled outside 1 / _BIG to _BIG
_NO_MASS = 1e-30
_EXP_SIXTEENTHS = np.exp(-np.arange(3201) / 16)
_CHUNK = 256  # subjects whose scores stay in cache together


def _compiled(inline: bool = False, reorder: bool = False) -> Callable[[F], F]:
    """`reorder` lets the compiler regroup sums, to vectorise them. Used everywhere, it makes
    freshly compiled code round differently from the same code loaded from the cache.
    """

    def decorate(function: F) -> F:
        options: dict[str, Any] = {
            "nogil": True,
            "error_model": "numpy",
            "fastmath": {"reassoc", "contract"} if reorder else False,
            "inline": "always" if inline else "never",
        }
        try:
            return cast(F, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # Neither the package nor the user's cache folder is writable.
            return cast(F, numba.njit(**options)(function))

    return decorate


class Steps(NamedTuple):
    """Distinct steps between points. A point is a design row with an exposure."""

    x: Floats  # (points, terms)
    log_exposure: Floats  # (points,)
    origin: np.ndarray  # (steps,) point; a first count has its own point, and factor 0
    target: np.ndarray  # (steps,) point
    gap: Floats  # (steps,) Δ
    factor: Floats  # (steps,) √(smaller exposure / larger exposure)


class Block(NamedTuple):
    """Some distinct subjects, and the cells (step, previous count, count) they pass through."""

    steps: Steps
    step_cells: np.ndarray  # (steps + 1,) step s owns cells step_cells[s]:step_cells[s + 1]
    top: Ints  # (steps, 3) the largest min(a, b), a and b among a step's cells
    a: Ints  # (cells,)
    b: Ints  # (cells,)
    subject_rows: np.ndarray  # (subjects + 1,)
    row_cell: np.ndarray  # (rows,)
    weight: Floats  # (subjects,) summed over identical subjects
    z: Floats  # (groups, membership terms) distinct rows
    group: np.ndarray  # (subjects,)


# ---- Likelihood ----


@_compiled()
def _root_means(steps: Steps, beta: Floats) -> Floats:
    """√μ at every point, kept where no later product can overflow."""
    x = steps.x
    root = np.empty(len(x))
    for i in range(len(x)):
        eta = steps.log_exposure[i]
        for j in range(x.shape[1]):
            eta += x[i, j] * beta[j]
        root[i] = math.exp(0.5 * min(max(eta, LOG_MEAN_RANGE[0]), LOG_MEAN_RANGE[1]))
    return root


@_compiled(inline=True)
def _correlation(alpha: float, gap: float, factor: float) -> tuple[float, float, float]:
    """ρ and its first two derivatives in α."""
    if gap == 1.0:
        return alpha * factor, factor, 0.0
    if alpha == 0.0:  # With a fractional gap, α is 0 only if the model fixes it there.
        return 0.0, 0.0, 2.0 * factor if gap == 2.0 else 0.0
    rho = factor * alpha**gap
    return rho, gap * rho / alpha, gap * (gap - 1.0) * rho / alpha / alpha


@_compiled(inline=True)
def _shared_mean(rho: float, root_a: float, root_b: float) -> float:
    """u. The cap binds only on new data with a steeper step than any that was fitted."""
    return min(rho * root_a * root_b, (1.0 - 1e-12) * min(root_a, root_b) ** 2)


@_compiled()
def _log_ratio(gamma: float) -> tuple[float, float, float]:
    """log(1 + γ) / γ and its first two derivatives."""
    if gamma < 0.01:
        value = first = second = 0.0
        for k in range(11, -1, -1):
            second = second * gamma + 2.0 * first
            first = first * gamma + value
            value = value * gamma + (1.0 - 2.0 * (k % 2)) / (k + 1)
        return value, first, second
    value = math.log1p(gamma) / gamma
    first = (1.0 / (1.0 + gamma) - value) / gamma
    return value, first, (-1.0 / (1.0 + gamma) ** 2 - 2.0 * first) / gamma


@_compiled()
def _table_length(block: Block) -> int:
    longest = 0
    for s in range(len(block.top)):
        longest = max(longest, block.top[s, 1], block.top[s, 2])
    return longest + 1


@_compiled()
def _cell_logliks(block: Block, theta: Floats) -> Floats:
    """log P(b | a), as (cells, classes padded to a multiple of four)."""
    steps, top, step_cells = block.steps, block.top, block.step_cells
    p, length = steps.x.shape[1], _table_length(block)
    out = np.zeros((len(block.a), (len(theta) + 3) // 4 * 4))
    # For each count j: the factor of the term ratio, the running product, and its log scale.
    from_a, from_b = np.ones((length, 3)), np.ones((length, 3))
    from_a[0, 2] = from_b[0, 2] = 0.0
    inverse = np.empty(length)
    for j in range(length):
        inverse[j] = 1.0 / (j + 1)

    for c in range(len(theta)):
        root = _root_means(steps, theta[c])
        alpha, gamma = theta[c, p], math.expm1(theta[c, p + 1])
        phi, ratio = 1.0 + gamma, _log_ratio(gamma)[0]
        inverse_phi = 1.0 / phi
        for s in range(len(top)):
            root_a, root_b = root[steps.origin[s]], root[steps.target[s]]
            rho = _correlation(alpha, steps.gap[s], steps.factor[s])[0]
            u = _shared_mean(rho, root_a, root_b)
            mean_a = root_a * root_a
            rest_a, rest_b = mean_a - u, root_b * root_b - u

            product, scale = 1.0, 0.0
            for j in range(top[s, 1]):
                term = rest_a + j * gamma
                product *= term / (mean_a + j * gamma)
                if product < 1.0 / _BIG:
                    product, scale = 1.0, scale + math.log(product)
                from_a[j + 1, 0], from_a[j + 1, 1], from_a[j + 1, 2] = (
                    (j + 1) / term,
                    product,
                    scale,
                )
            product, scale = 1.0, 0.0
            for j in range(top[s, 2]):
                term = (rest_b + j * gamma) * inverse[j] * inverse_phi
                product *= term
                if not 1.0 / _BIG < product < _BIG:
                    product, scale = 1.0, scale + math.log(product)
                from_b[j + 1, 0], from_b[j + 1, 1], from_b[j + 1, 2] = 1.0 / term, product, scale

            for cell in range(step_cells[s], step_cells[s + 1]):
                a, b = np.uint64(block.a[cell]), np.uint64(block.b[cell])
                w, total, scale = 1.0, 1.0, from_a[a, 2] + from_b[b, 2]
                for k in range(min(a, b)):
                    w *= (u + k * gamma) * inverse[k] * from_a[a - k, 0] * from_b[b - k, 0]
                    total += w
                    if w > _BIG:
                        w, total, scale = 1.0, total / w, scale + math.log(w)
                    elif w < 1e-120 * total:
                        break
                product = total * from_a[a, 1] * from_b[b, 1]
                out[cell, c] = math.log(product) + scale - ratio * rest_b
    return out


@_compiled()
def subject_logliks(block: Block, theta: Floats) -> Floats:
    """(subjects, classes) log-likelihoods."""
    cells, rows, row_cell = _cell_logliks(block, theta), block.subject_rows, block.row_cell
    classes = len(theta)
    out = np.empty((len(rows) - 1, classes))
    for i in range(len(out)):
        for quad in range(cells.shape[1] // 4):
            c = 4 * quad
            s0 = s1 = s2 = s3 = 0.0
            for row in range(rows[i], rows[i + 1]):
                cell = row_cell[row]
                s0 += cells[cell, c]
                s1 += cells[cell, c + 1]
                s2 += cells[cell, c + 2]
                s3 += cells[cell, c + 3]
            out[i, c] = s0
            if c + 1 < classes:
                out[i, c + 1] = s1
            if c + 2 < classes:
                out[i, c + 2] = s2
            if c + 3 < classes:
                out[i, c + 3] = s3
    return out


@_compiled()
def _log_priors(z: Floats, theta: Floats) -> Floats:
    classes, first = len(theta), theta.shape[1] - z.shape[1]
    out = np.zeros((len(z), classes))
    for g in range(len(z)):
        peak, total = -np.inf, 0.0
        for c in range(classes):
            for j in range(z.shape[1]):
                out[g, c] += z[g, j] * theta[c, first + j]
            peak = max(peak, out[g, c])
        for c in range(classes):
            total += math.exp(out[g, c] - peak)
        peak += math.log(total)
        for c in range(classes):
            out[g, c] -= peak
    return out


@_compiled()
def _exp_of_negatives(values: Floats) -> None:
    """exp in place, exact to rounding, and faster than the C library's for having
    no branches. It stops at exp(−200), which keeps slow subnormal numbers out of later sums.
    """
    for i in range(len(values)):
        x = -200.0 if values[i] < -200.0 else values[i]
        j = np.uint32(0.5 - 16.0 * x if x <= 0.0 else 0.0)
        r = x + j / 16.0
        tail = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040)))
        values[i] = _EXP_SIXTEENTHS[j] * (1.0 + r * (1.0 + r * (0.5 + r * (1 / 6 + r * tail))))


@_compiled()
def e_step(block: Block, theta: Floats) -> tuple[float, Floats]:
    """The weighted log-likelihood, and the (subjects, classes) posterior probabilities."""
    w, prior = subject_logliks(block, theta), _log_priors(block.z, theta)
    peaks, loglik = np.empty(len(w)), 0.0
    for i in range(len(w)):
        g, peak = block.group[i], -np.inf
        for c in range(w.shape[1]):
            w[i, c] += prior[g, c]
            peak = w[i, c] if w[i, c] > peak else peak
        peaks[i] = peak
        for c in range(w.shape[1]):
            w[i, c] -= peak
    _exp_of_negatives(w.reshape(w.size))
    for i in range(len(w)):
        total = 0.0
        for c in range(w.shape[1]):
            total += w[i, c]
        loglik += block.weight[i] * (peaks[i] + math.log(total))
        total = 1.0 / total
        for c in range(w.shape[1]):
            w[i, c] *= total
    return loglik, w


@_compiled()
def cell_masses(block: Block, w: Floats) -> Floats:
    """Weighted posterior mass, as (cells, classes padded to a multiple of four)."""
    rows, row_cell, last = block.subject_rows, block.row_cell, w.shape[1] - 1
    mass = np.zeros((len(block.a), (last + 4) // 4 * 4))
    for i in range(len(w)):
        v = block.weight[i]
        for quad in range(mass.shape[1] // 4):
            c = 4 * quad
            w0, w1 = v * w[i, c], v * w[i, min(c + 1, last)]
            w2, w3 = v * w[i, min(c + 2, last)], v * w[i, min(c + 3, last)]
            for row in range(rows[i], rows[i + 1]):
                cell = row_cell[row]
                mass[cell, c] += w0
                mass[cell, c + 1] += w1
                mass[cell, c + 2] += w2
                mass[cell, c + 3] += w3
    return mass


# ---- Derivatives ----


@_compiled(inline=True)
def _fill_rising(table: Floats, top: int, m: float, gamma: float, extra: float) -> None:
    """Derivatives of P = (m)ⱼ φ^(j·[extra ≠ 0]) for j up to `top`; `extra` is 1/φ or 0.

    Columns: 1 / (m + (j − 1) γ); ∂log P/∂m; ∂log P/∂γ; (∂²P/∂m²) / P, which does not cancel as
    m → 0; ∂²log P/∂m∂γ; ∂²log P/∂γ².
    """
    d_m = d_g = d_mm = d_mg = d_gg = 0.0
    for j in range(top):
        inverse = 1.0 / (m + j * gamma)
        scaled = j * inverse
        d_mm += 2.0 * d_m * inverse
        d_m += inverse
        d_g += scaled + extra
        d_mg -= scaled * inverse
        d_gg -= scaled * scaled + extra * extra
        table[j + 1, 0], table[j + 1, 1], table[j + 1, 2] = inverse, d_m, d_g
        table[j + 1, 3], table[j + 1, 4], table[j + 1, 5] = d_mm, d_mg, d_gg


@_compiled()
def _class_derivatives(
    block: Block, theta: Floats, c: int, mass: Floats, scores: Floats, info: Floats, size: Floats
) -> None:
    """Fill class c's columns of the cell `scores`, and add its complete-data information to the
    lower triangle of `info` and its rough diagonal to `size`.
    """
    steps, top, step_cells, x = block.steps, block.top, block.step_cells, block.steps.x
    p, length, at = x.shape[1], _table_length(block), c * theta.shape[1]
    t_u, t_a = np.zeros((length, 6)), np.zeros((length, 6))
    t_b, t_m = np.zeros((length, 6)), np.zeros((length, 6))
    inverse, own = np.empty(length), np.zeros((p + 2, p + 2))
    for j in range(length):
        inverse[j] = 1.0 / (j + 1)
    root = _root_means(steps, theta[c])
    alpha, gamma = theta[c, p], math.expm1(theta[c, p + 1])
    phi = 1.0 + gamma
    inverse_phi = 1.0 / phi
    ratio, ratio_g, ratio_gg = _log_ratio(gamma)
    size_beta = size_alpha = size_phi = 0.0

    for s in range(len(top)):
        n = 0.0
        for cell in range(step_cells[s], step_cells[s + 1]):
            n += mass[cell, c]
        if n < _NO_MASS:
            continue
        i_a, i_b = steps.origin[s], steps.target[s]
        rho, rho_1, rho_2 = _correlation(alpha, steps.gap[s], steps.factor[s])
        u, cross = _shared_mean(max(rho, _TINY_RHO), root[i_a], root[i_b]), root[i_a] * root[i_b]
        # Large counts can make the stand-in for ρ = 0 matter. Its terms must stay negligible.
        largest = 1e-20 if rho < _TINY_RHO else np.inf
        mean_a, mean_b, half_u, t = root[i_a] ** 2, root[i_b] ** 2, 0.5 * u, rho_1 * cross
        _fill_rising(t_u, top[s, 0], u, gamma, inverse_phi)
        _fill_rising(t_a, top[s, 1], mean_a - u, gamma, 0.0)
        _fill_rising(t_b, top[s, 2], mean_b - u, gamma, 0.0)
        _fill_rising(t_m, top[s, 1], mean_a, gamma, 0.0)

        # Mass-weighted derivatives of log P in (u, μa, μb, γ), over the step's cells.
        f_u = f_a = f_b = f_g = f_uu = f_ua = f_ub = f_ug = 0.0
        f_aa = f_ab = f_ag = f_bb = f_bg = f_gg = 0.0
        for cell in range(step_cells[s], step_cells[s + 1]):
            a, b = np.uint64(block.a[cell]), np.uint64(block.b[cell])
            # Means under wₖ of the terms' derivatives in (u, A, B, γ).
            w = total = 1.0
            e_a, e_b, e_g = t_a[a, 1], t_b[b, 1], t_a[a, 2] + t_b[b, 2]
            e_u = e_uu = e_ua = e_ub = e_ug = 0.0
            e_aa, e_ab, e_bb = t_a[a, 3], e_a * e_b, t_b[b, 3]
            e_ag, e_bg = e_a * e_g + t_a[a, 4], e_b * e_g + t_b[b, 4]
            e_gg = e_g * e_g + t_a[a, 5] + t_b[b, 5]
            for k in range(min(a, b)):
                k_u = k + np.uint64(1)
                k_a, k_b = a - k_u, b - k_u
                w *= (
                    (phi * (u + k * gamma) * inverse[k])
                    * ((a - k) * t_a[a - k, 0])
                    * ((b - k) * t_b[b - k, 0])
                )
                if w > largest or (k > 1 and w < 1e-120 * total):
                    break
                if w > _BIG:
                    r, w = 1.0 / w, 1.0
                    total, e_u, e_a, e_b, e_g = total * r, e_u * r, e_a * r, e_b * r, e_g * r
                    e_uu, e_ua, e_ub, e_ug, e_aa = e_uu * r, e_ua * r, e_ub * r, e_ug * r, e_aa * r
                    e_ab, e_ag, e_bb, e_bg, e_gg = e_ab * r, e_ag * r, e_bb * r, e_bg * r, e_gg * r
                g = t_u[k_u, 2] + t_a[k_a, 2] + t_b[k_b, 2]
                w_u, w_a, w_b = w * t_u[k_u, 1], w * t_a[k_a, 1], w * t_b[k_b, 1]
                total += w
                e_u, e_a, e_b, e_g = e_u + w_u, e_a + w_a, e_b + w_b, e_g + w * g
                e_uu += w * t_u[k_u, 3]
                e_aa += w * t_a[k_a, 3]
                e_bb += w * t_b[k_b, 3]
                e_ua += w_u * t_a[k_a, 1]
                e_ub += w_u * t_b[k_b, 1]
                e_ab += w_a * t_b[k_b, 1]
                e_ug += w_u * g + w * t_u[k_u, 4]
                e_ag += w_a * g + w * t_a[k_a, 4]
                e_bg += w_b * g + w * t_b[k_b, 4]
                e_gg += w * (g * g + t_u[k_u, 5] + t_a[k_a, 5] + t_b[k_b, 5])
            r = 1.0 / total
            e_u, e_a, e_b, e_g = e_u * r, e_a * r, e_b * r, e_g * r
            e_uu, e_aa, e_bb = e_uu * r - e_u * e_u, e_aa * r - e_a * e_a, e_bb * r - e_b * e_b
            e_ua, e_ub, e_ab = e_ua * r - e_u * e_a, e_ub * r - e_u * e_b, e_ab * r - e_a * e_b
            e_ug, e_ag, e_gg = e_ug * r - e_u * e_g, e_ag * r - e_a * e_g, e_gg * r - e_g * e_g
            e_bg = e_bg * r - e_b * e_g - ratio_g

            d_a, d_b = e_a - t_m[a, 1], e_b - ratio
            d_u = e_u - e_a - d_b
            d_g = e_g - t_m[a, 2] - b * inverse_phi - ratio_g * (mean_b - u)
            on_a, on_b = mean_a * d_a + half_u * d_u, mean_b * d_b + half_u * d_u
            for j in range(p):
                scores[cell, at + j] = on_a * x[i_a, j] + on_b * x[i_b, j]
            scores[cell, at + p], scores[cell, at + p + 1] = t * d_u, phi * d_g

            m = mass[cell, c]
            f_u, f_a, f_b, f_g = f_u + m * d_u, f_a + m * d_a, f_b + m * d_b, f_g + m * d_g
            f_uu += m * (e_uu + e_aa + e_bb + 2.0 * (e_ab - e_ua - e_ub))
            f_ua += m * (e_ua - e_aa - e_ab)
            f_ub += m * (e_ub - e_ab - e_bb)
            f_ug += m * (e_ug - e_ag - e_bg)
            f_aa += m * (e_aa - t_m[a, 3] + t_m[a, 1] ** 2)
            f_ab, f_bb, f_bg = f_ab + m * e_ab, f_bb + m * e_bb, f_bg + m * e_bg
            f_ag += m * (e_ag - t_m[a, 4])
            f_gg += m * (e_gg - t_m[a, 5] + b * inverse_phi**2 - ratio_gg * (mean_b - u))
            size_beta += m * (b + mean_b)

        # The chain rule to (log μa, log μb, α, log φ), then to β.
        common = half_u * (half_u * f_uu + 0.5 * f_u)
        h_aa = mean_a * (mean_a * f_aa + u * f_ua + f_a) + common
        h_bb = mean_b * (mean_b * f_bb + u * f_ub + f_b) + common
        h_ab = mean_a * mean_b * f_ab + half_u * (mean_a * f_ua + mean_b * f_ub) + common
        common = half_u * f_uu + 0.5 * f_u
        h_a_alpha, h_b_alpha = t * (mean_a * f_ua + common), t * (mean_b * f_ub + common)
        h_a_phi = phi * (mean_a * f_ag + half_u * f_ug)
        h_b_phi = phi * (mean_b * f_bg + half_u * f_ug)
        for j in range(p):
            left = h_aa * x[i_a, j] + h_ab * x[i_b, j]
            right = h_ab * x[i_a, j] + h_bb * x[i_b, j]
            for k in range(j + 1):
                own[j, k] += left * x[i_a, k] + right * x[i_b, k]
            own[p, j] += h_a_alpha * x[i_a, j] + h_b_alpha * x[i_b, j]
            own[p + 1, j] += h_a_phi * x[i_a, j] + h_b_phi * x[i_b, j]
        own[p, p] += t * t * f_uu + rho_2 * cross * f_u
        own[p + 1, p] += phi * t * f_ug
        own[p + 1, p + 1] += phi * (phi * f_gg + f_g)
        size_alpha += n * steps.factor[s]
        size_phi += n * min(mean_b, 1.0)

    for j in range(p + 2):
        for k in range(j + 1):
            info[at + j, at + k] -= own[j, k]
    for j in range(p):
        size[at + j] += 0.5 * size_beta * inverse_phi
    size[at + p] += size_alpha
    size[at + p + 1] += 0.5 * size_phi


@_compiled(reorder=True)
def _add_products(left: Floats, right: Floats, n: int, out: Floats, at: int, to: int) -> None:
    """out[at + j, to + k] += Σ left[j, :n] · right[k, :n], in tiles of three that fit registers."""
    for j in range(0, len(left), 3):
        for k in range(0, j + 1 if at == to else len(right), 3):
            j0, j1, j2 = np.uint64(j), np.uint64(j + 1), np.uint64(j + 2)
            k0, k1, k2 = np.uint64(k), np.uint64(k + 1), np.uint64(k + 2)
            s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = 0.0
            for i in range(n):
                a0, a1, a2 = left[j0, i], left[j1, i], left[j2, i]
                b0, b1, b2 = right[k0, i], right[k1, i], right[k2, i]
                s00, s01, s02 = s00 + a0 * b0, s01 + a0 * b1, s02 + a0 * b2
                s10, s11, s12 = s10 + a1 * b0, s11 + a1 * b1, s12 + a1 * b2
                s20, s21, s22 = s20 + a2 * b0, s21 + a2 * b1, s22 + a2 * b2
            tile = ((s00, s01, s02), (s10, s11, s12), (s20, s21, s22))
            for row in range(3):
                for column in range(3):
                    out[at + j + row, to + k + column] += tile[row][column]


@_compiled()
def _subtract_missing_information(block: Block, w: Floats, scores: Floats, info: Floats) -> None:
    """Louis's formula: take each subject's posterior covariance of class scores from `info`."""
    classes, q = w.shape[1], block.z.shape[1]
    width = len(info) // classes
    padded, rows, row_cell = (width + 2) // 3 * 3, block.subject_rows, block.row_cell
    inside = np.zeros((classes, padded, _CHUNK + 8))  # √v W s
    outside = np.zeros((classes, padded, _CHUNK + 8))  # −√v (1 − W) s
    sums, factors = np.empty((_CHUNK, len(info))), np.empty((2, _CHUNK))
    products = np.zeros((classes * padded, classes * padded))
    for first in range(0, len(w), _CHUNK):
        n = min(_CHUNK, len(w) - first)
        for i in range(n):
            for k in range(len(info)):
                sums[i, k] = 0.0
            for row in range(rows[first + i], rows[first + i + 1]):
                cell = row_cell[row]
                for k in range(len(info)):
                    sums[i, k] += scores[cell, k]
            for c in range(classes):
                for j in range(q):
                    sums[i, (c + 1) * width - q + j] = block.z[block.group[first + i], j]
        for c in range(classes):
            for i in range(n):
                root = math.sqrt(block.weight[first + i])
                factors[0, i], factors[1, i] = root * w[first + i, c], root * (w[first + i, c] - 1)
            for j in range(width):
                column = np.uint64(c * width + j)
                for i in range(n):
                    inside[c, j, i] = factors[0, i] * sums[i, column]
                    outside[c, j, i] = factors[1, i] * sums[i, column]
            for d in range(c + 1):
                other = outside[c] if d == c else inside[d]
                _add_products(inside[c], other, n, products, c * padded, d * padded)
    for j in range(len(info)):
        for k in range(j + 1):
            info[j, k] += products[j // width * padded + j % width, k // width * padded + k % width]


@_compiled()
def add_membership_derivatives(
    block: Block, theta: Floats, w: Floats, gradient: Floats, info: Floats, size: Floats
) -> None:
    """Add the logits' gradient, and the lower triangle of their complete-data information."""
    z, (classes, width) = block.z, theta.shape
    q, prior = z.shape[1], _log_priors(z, theta)
    members = np.zeros((len(z), classes))
    for i in range(len(w)):
        for c in range(classes):
            members[block.group[i], c] += block.weight[i] * w[i, c]
    for g in range(len(z)):
        total = 0.0
        for c in range(classes):
            prior[g, c] = math.exp(prior[g, c])
            total += members[g, c]
        for c in range(classes):
            for j in range(q):
                row = (c + 1) * width - q + j
                gradient[row] += (members[g, c] - total * prior[g, c]) * z[g, j]
                size[row] += 0.5 * (members[g, c] + total * prior[g, c])
                for d in range(c + 1):
                    spread = total * prior[g, c] * ((c == d) - prior[g, d]) * z[g, j]
                    for k in range(j + 1 if c == d else q):
                        info[row, (d + 1) * width - q + k] += spread * z[g, k]


@_compiled()
def add_derivatives(
    block: Block, theta: Floats, w: Floats, gradient: Floats, info: Floats, size: Floats
) -> Floats:
    """Add the gradient, the lower triangle of minus the Hessian, and a positive stand-in for its
    diagonal. Returns the cells' scores, as (cells, parameters).
    """
    classes, width = theta.shape
    mass, scores = cell_masses(block, w), np.zeros((len(block.a), theta.size))
    for c in range(classes):
        _class_derivatives(block, theta, c, mass, scores, info, size)
    for cell in range(len(scores)):
        for c in range(classes):
            at = np.uint64(c * width)
            for j in range(np.uint64(width)):
                gradient[at + j] += mass[cell, c] * scores[cell, at + j]
    if classes > 1:
        add_membership_derivatives(block, theta, w, gradient, info, size)
        _subtract_missing_information(block, w, scores, info)
    return scores


# ---- Bounds ----


@_compiled()
def _slopes_times(slopes: Floats, beta: Floats) -> Floats:
    out = np.zeros(slopes.shape[1])
    for j in range(len(slopes)):
        for k in range(len(out)):
            out[k] += slopes[j, k] * beta[j]
    return out


@_compiled()
def ceiling(slopes: Floats, beta: Floats) -> tuple[float, int, float]:
    """The largest α that β allows, the column of `slopes` that sets it, and that slope's sign.

    `slopes` is (terms, distinct steps): the change in the design row over 2Δ.
    """
    change = _slopes_times(slopes, beta)
    steepest, largest = 0, 0.0
    for k in range(len(change)):
        if abs(change[k]) > largest:
            steepest, largest = k, abs(change[k])
    return math.exp(-CEILING_MARGIN - largest), steepest, 1.0 if change[steepest] > 0 else -1.0


@_compiled()
def project(theta: Floats, slopes: Floats, least_alpha: float) -> None:
    """Bring α and φ inside their bounds, in place."""
    p = len(slopes)
    for c in range(len(theta)):
        theta[c, p] = min(max(theta[c, p], least_alpha), ceiling(slopes, theta[c])[0])
        theta[c, p + 1] = min(max(theta[c, p + 1], 0.0), MAX_LOG_PHI)


# ---- The Newton step ----


@_compiled()
def _factorise(a: Floats) -> bool:
    """Cholesky on the lower triangle, in place. False if `a` is not positive definite."""
    for j in range(len(a)):
        for k in range(j + 1):
            rest = a[j, k]
            for i in range(k):
                rest -= a[j, i] * a[k, i]
            if k < j:
                a[j, k] = rest / a[k, k]
            elif rest > 0.0:
                a[j, j] = math.sqrt(rest)
            else:
                return False
    return True


@_compiled()
def _solve(factor: Floats, right: Floats) -> Floats:
    out = right.copy()
    for j in range(len(out)):
        rest = out[j]
        for k in range(j):
            rest -= factor[j, k] * out[k]
        out[j] = rest / factor[j, j]
    for j in range(len(out) - 1, -1, -1):
        out[j] /= factor[j, j]
        for k in range(j):
            out[k] -= factor[j, k] * out[j]
    return out


@_compiled()
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for j in range(len(left)):
        total += left[j] * right[j]
    return total


@_compiled()
def _worst_breach(
    theta: Floats, step: Floats, moving: Bools, slopes: Floats, least_alpha: float, normal: Floats
) -> tuple[float, float]:
    """Of the linearised bounds ``normal · step ≤ room``, fill in the one that `step` breaks most.

    Returns the breach and the room.
    """
    p, width = len(slopes), theta.shape[1]
    worst, room, place, direction, column, tilt = 0.0, 0.0, 0, 0.0, 0, 0.0
    for c in range(len(theta)):
        at = c * width + p
        for index, sign, space in (
            (at, -1.0, theta[c, p] - least_alpha),
            (at + 1, -1.0, theta[c, p + 1]),
            (at + 1, 1.0, MAX_LOG_PHI - theta[c, p + 1]),
        ):
            if moving[index] and sign * step[index] - space > worst:
                worst, room, place, direction, tilt = (
                    sign * step[index] - space,
                    space,
                    index,
                    sign,
                    0,
                )
        if not moving[at]:
            continue
        # α ≤ exp(−|slope · β|) is tested where the step lands, and linearised where it starts.
        now, change = _slopes_times(slopes, theta[c]), _slopes_times(slopes, step[at - p : at])
        k, steepest = 0, 0.0
        for j in range(len(now)):
            if abs(now[j] + change[j]) > steepest:
                k, steepest = j, abs(now[j] + change[j])
        sign = 1.0 if now[k] + change[k] > 0 else -1.0
        limit = math.exp(-CEILING_MARGIN - sign * now[k])
        breach = step[at] + limit * sign * change[k] - (limit - theta[c, p])
        if breach > worst:
            worst, room, place, direction = breach, limit - theta[c, p], at, 1.0
            column, tilt = k, limit * sign
    normal[:] = 0.0
    normal[place] = direction
    if tilt != 0.0:
        for j in range(p):
            normal[place - p + j] = tilt * slopes[j, column]
    return worst, room


@_compiled()
def _bounded_step(
    factor: Floats, pull: Floats, theta: Floats, moving: Bools, slopes: Floats, least_alpha: float
) -> Floats:
    """Maximise the quadratic model within the linearised bounds, by a dual active-set method."""
    unbounded = _solve(factor, pull)
    step, most = unbounded.copy(), 6 * len(theta) + 6
    normals, moves = np.empty((most, len(pull))), np.empty((most, len(pull)))
    excess, force, active = np.empty(most), np.zeros(most), np.zeros(most, np.int64)
    n = 0
    for new in range(most):
        breach, room = _worst_breach(theta, step, moving, slopes, least_alpha, normals[new])
        if breach < 1e-11:
            break
        move = _solve(factor, normals[new])
        for j in range(len(move)):
            moves[new, j] = move[j]
        excess[new], active[n] = _dot(normals[new], unbounded) - room, new
        n += 1
        while n > 0:
            gram, right = np.empty((n, n)), np.empty(n)
            for j in range(n):
                right[j] = excess[active[j]]
                for k in range(j + 1):
                    gram[j, k] = _dot(normals[active[j]], moves[active[k]])
                gram[j, j] *= 1.0 + 1e-12
            if not _factorise(gram):
                return step
            wanted, way, released = _solve(gram, right), 1.0, -1
            for j in range(n):
                if wanted[j] < 0.0 and force[active[j]] < way * (force[active[j]] - wanted[j]):
                    way, released = force[active[j]] / (force[active[j]] - wanted[j]), j
            for j in range(n):
                force[active[j]] += way * (wanted[j] - force[active[j]])
            if released < 0:
                break
            n -= 1
            active[released] = active[n]
        for j in range(len(step)):
            step[j] = unbounded[j]
            for k in range(n):
                step[j] -= force[active[k]] * moves[active[k], j]
    return step


@_compiled()
def _hold_on_ceiling(
    model: Floats, at: int, push: float, size: float, beta: Floats, slopes: Floats
) -> None:
    """Add the curvature of the ceiling that α, at place `at`, pushes against. Stiffness across
    each step that sets it changes no move along it, and makes the quadratic model concave.
    """
    p, change = len(slopes), _slopes_times(slopes, beta)
    limit, steepest, sign = ceiling(slopes, beta)
    stiffness = 1e3 * (size + abs(model[at, at]))
    for i in range(p):
        for j in range(i + 1):
            model[at - p + i, at - p + j] -= (
                push * limit * slopes[i, steepest] * slopes[j, steepest]
            )
    for k in range(len(change)):
        for side in (-1.0, 1.0):
            if side * change[k] > sign * change[steepest] - 1e-7:
                model[at, at] += stiffness
                for i in range(p):
                    tilt = stiffness * limit * side * slopes[i, k]
                    model[at, at - p + i] += tilt
                    for j in range(i + 1):
                        model[at - p + i, at - p + j] += tilt * limit * side * slopes[j, k]


@_compiled()
def newton_step(
    theta: Floats,
    gradient: Floats,
    info: Floats,
    size: Floats,
    damping: float,
    free: Bools,
    slopes: Floats,
    least_alpha: float,
) -> tuple[Floats, float, float]:
    """A Levenberg-Marquardt step that keeps the bounds.

    Returns the new parameters, the gain that the quadratic model predicts, and the damping, which
    is raised until the model is concave and no parameter moves far. It is infinite on failure.
    """
    (classes, width), p, n = theta.shape, len(slopes), theta.size
    moving, model, pull = free.copy(), info.copy(), gradient.copy()
    held = np.zeros(classes, np.bool_)
    for c in range(classes):
        at = c * width + p
        limit = ceiling(slopes, theta[c])[0]
        if (theta[c, p] <= least_alpha and gradient[at] <= 0.0) or limit < 1e-6 + least_alpha:
            moving[at] = False
        if theta[c, p + 1] <= 0.0 and gradient[at + 1] <= 0.0:
            moving[at + 1] = False
        held[c] = moving[at] and theta[c, p] >= limit * (1 - 1e-4) and gradient[at] > 0.0
        if held[c]:
            _hold_on_ceiling(model, at, gradient[at], size[at], theta[c], slopes)
    for j in range(n):
        if not moving[j]:
            pull[j] = 0.0

    factor, new = np.empty((n, n)), theta.copy()
    while damping < 1e12:
        for j in range(n):
            for k in range(j + 1):
                factor[j, k] = model[j, k] if moving[j] and moving[k] else 0.0
            factor[j, j] += damping * (size[j] + 1e-12) if moving[j] else 1.0
        if _factorise(factor):
            step = _bounded_step(factor, pull, theta, moving, slopes, least_alpha)
            gain, near = 0.0, True
            for j in range(n):
                c, k = j // width, j % width
                near &= abs(step[j]) <= 2.0 + 0.1 * abs(theta[c, k])
                new[c, k] = theta[c, k] + step[j]
                if k in (p, p + 1) and new[c, k] < 1e-10:
                    # Large counts can make the likelihood rise from α = 0 as steeply as log α.
                    steep = k == p and pull[j] > 1e9 * size[j] and theta[c, k] == 0.0
                    new[c, k] = 1e-4 if steep else 0.0
                gain += step[j] * (pull[j] - 0.5 * model[j, j] * step[j])
                for i in range(j):
                    gain -= step[j] * model[j, i] * step[i]
            if near:
                for c in range(classes):
                    if held[c]:  # A straight step leaves the curved ceiling, so put α back on it.
                        new[c, p] = 1.0
                project(new, slopes, least_alpha)
                return new, gain, damping
        damping = max(2.5 * damping, 1e-9)
    return new, 0.0, np.inf


# ---- The quasi-EM's M-step ----


@_compiled()
def step_moments(block: Block, w: Floats) -> Floats:
    """Weighted posterior sums of 1, a, b, a², ab and b², as (classes, steps, 6)."""
    mass = cell_masses(block, w)
    out = np.empty((w.shape[1], len(block.top), 6))
    for c in range(len(out)):
        for s in range(len(block.top)):
            n = s_a = s_b = s_aa = s_ab = s_bb = 0.0
            for cell in range(block.step_cells[s], block.step_cells[s + 1]):
                m, a, b = mass[cell, c], float(block.a[cell]), float(block.b[cell])
                n, s_a, s_b = n + m, s_a + m * a, s_b + m * b
                s_aa, s_ab, s_bb = s_aa + m * a * a, s_ab + m * a * b, s_bb + m * b * b
            out[c, s, 0], out[c, s, 1], out[c, s, 2] = n, s_a, s_b
            out[c, s, 3], out[c, s, 4], out[c, s, 5] = s_aa, s_ab, s_bb
    return out


@_compiled()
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

    Returns the new parameters, and the largest equation at the old ones, leaving out any whose
    parameter is held at a bound.
    """
    x, new, residual = steps.x, theta.copy(), 0.0
    p = x.shape[1]
    equation, jacobian, lever = np.empty(p), np.empty((p, p)), np.empty(p)
    for c in range(len(theta)):
        for cycle in range(cycles):
            root, alpha, phi = _root_means(steps, new[c]), new[c, p], math.exp(new[c, p + 1])
            equation[:], jacobian[:] = 0.0, 0.0
            # eᵀR⁻¹e and its derivatives in α; −½ d log|R| / dα and the information on α.
            total = form = form_1 = form_2 = spread = expected = 0.0
            for s in range(moments.shape[1]):
                n, s_a, s_b = moments[c, s, 0], moments[c, s, 1], moments[c, s, 2]
                if n < _NO_MASS:
                    continue
                i_a, i_b = steps.origin[s], steps.target[s]
                root_a, root_b = root[i_a], root[i_b]
                mean_a, mean_b, over_a, over_b = root_a**2, root_b**2, 1 / root_a, 1 / root_b
                rho, rho_1, _ = _correlation(alpha, steps.gap[s], steps.factor[s])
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

            limit = ceiling(slopes, new[c])[0]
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
            if _factorise(jacobian):
                move = _solve(jacobian, equation)
                shrink = 1.0 / max(1.0, math.sqrt(_dot(move, move)))
                for j in range(p):
                    new[c, j] += shrink * move[j]
            if free[p + 1]:
                phi = max(form / total, 1.0)
            if free[p] and expected > 0.0:
                curvature = max(expected, 0.5 * form_2 / phi - expected)
                if phi > 1.0:
                    curvature = max(curvature - 2.0 * spread**2 / total, 0.2 * curvature)
                wanted = alpha + min((spread - 0.5 * form_1 / phi) / curvature, 0.6 * (1 - alpha))
                new[c, p] = min(max(wanted, least_alpha), ceiling(slopes, new[c])[0])
            if free[p + 1]:
                form = max(form + form_1 * (new[c, p] - alpha), 0.5 * form)
                new[c, p + 1] = min(math.log(max(form / total, 1.0)), MAX_LOG_PHI)
    return new, residual
