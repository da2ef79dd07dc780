"""Ordered counts: the log probability of each cell in each bundle of states, and its derivatives.

A state is β and α, and a cell's two counts are ranks. Rank j lies between edges j and j + 1 of the
logistic scale, at which the cumulative chances are A₀ and A₁ for the first count, and B₀ and B₁ for
the second. Their differences are a and b. Frank's copula, with strength θ, then gives

    P(second | first) = b R L(θ a b R),      L(z) = log(1 + z) / z,
    R = E(θ) E(θ a) E(θ b) exp(−θ (A₀ + B₀)) / (D(A₀, B₀) D(A₁, B₁)),      E(z) = (1 − exp(−z)) / z,
    D(A, B) = exp(−θ A) B E(θ B) + exp(−θ B) (1 − B) E(θ (1 − B)).

This form only adds positive terms and never divides by θ, so independence is exact.
"""

import math

import numpy as np

from inarlc._model.kernels.cells import SIZE_ALPHA, SIZE_BETA, Cells, Derived, Entries
from inarlc._model.kernels.compiled import inlined, inner, kernel, variable
from inarlc._model.kernels.elementary import (
    bundles,
    clear,
    exp,
    expm1,
    log,
    log_ratio,
    zero_bundles,
)
from inarlc._model.kernels.lanes import (
    Lanes,
    add,
    anywhere,
    larger,
    load,
    smaller,
    spread,
    sqrt,
    store,
    where,
)
from inarlc._model.kernels.steps import Steps, power
from inarlc._types import Floats, Ints

FAR = 150.0  # on the logistic scale, as good as infinite
STRONGEST = 0.999  # Spearman's correlation of a step, at most

# Columns of the table of edges, for a chance F: F, 1 − F and exp(−θ F); F E(θ F) and the first two
# derivatives of its log in θ; and the same three for 1 − F.
_BELOW, _ABOVE, _FADED, _UP, _UP_1, _UP_2, _DOWN, _DOWN_1, _DOWN_2 = range(9)
# Those for the rank above the edge: its chance m, log m, E(θ m) and two derivatives of log E.
_MASS, _LOG_MASS, _E, _E_1, _E_2 = range(9, 14)
_THETA = 4  # its place after A₀, A₁, B₀ and B₁


def _strength_series() -> Floats:
    """The polynomial in 2t − 1 that gives θ t / ρ, where ρ is Spearman's correlation and
    t = √(1 − ρ). Debye's integrals give ρ from θ.
    """
    theta, (x, w) = np.geomspace(0.05, 160, 200)[:, None], np.polynomial.legendre.leggauss(80)
    x = (x + 1) / 2
    rho = 1 - 6 * (x * (1 - 2 * x) / np.expm1(theta * x)) @ w
    t = np.sqrt(1 - rho)
    fitted = np.polynomial.chebyshev.chebfit(2 * t - 1, theta[:, 0] * t / rho, 20)
    return np.asarray(np.polynomial.chebyshev.cheb2poly(fitted))


STRENGTH = _strength_series()


@inner
def _strength(alpha: Lanes, gap: float) -> tuple[Lanes, Lanes, Lanes]:
    """θ, for Spearman's correlation α^Δ, and its first two derivatives in α."""
    rho, rho_1, rho_2 = power(alpha, gap)
    rho_1, rho_2 = where(rho > STRONGEST, 0.0, rho_1), where(rho > STRONGEST, 0.0, rho_2)
    rho = smaller(rho, STRONGEST)
    t = sqrt(1.0 - rho)
    x, per_t = 2.0 * t - 1.0, 1.0 / t
    f = f_1 = f_2 = spread(0.0)
    for j in range(len(STRENGTH) - 1, -1, -1):
        f_2, f_1, f = f_2 * x + 2.0 * f_1, f_1 * x + f, f * x + STRENGTH[j]
    # g = f / t, with its derivatives in t, and then in ρ.
    g = f * per_t
    g_t = (2.0 * f_1 - g) * per_t
    g_tt = (4.0 * f_2 - 2.0 * g_t) * per_t
    g_1, g_2 = -0.5 * g_t * per_t, 0.25 * (g_tt - g_t * per_t) * per_t * per_t
    slope = g + rho * g_1
    return rho * g, slope * rho_1, (2.0 * g_1 + rho * g_2) * rho_1 * rho_1 + slope * rho_2


@inlined
def _fade(z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """E(z), and the first two derivatives of its log."""
    safe, t, small = larger(z, 1e-100), z * z, z < 0.2
    grown, per_z = expm1(safe), 1.0 / safe
    per_grown = 1.0 / grown
    first = z * (1 / 12 - t * (1 / 720 - t * (1 / 30240 - t * (1 / 1209600)))) - 0.5
    second = 1 / 12 - t * (1 / 240 - t * (1 / 6048 - t * (1 / 172800)))
    return (
        per_z / (1.0 + per_grown),
        where(small, first, per_grown - per_z),
        where(small, second, per_z * per_z - per_grown * (1.0 + per_grown)),
    )


@inlined
def _linear(steps: Steps, point: int, states: Floats, k: int) -> Lanes:
    eta = spread(0.0)
    for j in range(steps.x.shape[1]):
        eta += steps.x[point, j] * load(states, k, j)
    return eta


@inner
def _fill(
    table: Floats, done: Ints, key: int, row: int, edges: Floats, j: int, eta: Lanes, theta: Lanes
) -> None:
    """Make `row` of the table that of rank j. `done` has the `key` of what each row holds: its
    edge in the first column, and its rank in the second.
    """
    for side in range(2):
        if done[row + side, 0] != key:
            done[row + side, 0] = key
            odds = exp(smaller(larger(eta - edges[j + side], -FAR), FAR))
            below = 1.0 / (1.0 + odds)
            above = odds * below
            up, up_1, up_2 = _fade(theta * below)
            down, down_1, down_2 = _fade(theta * above)
            rising = below * up, below * up_1, below * below * up_2
            falling = above * down, above * down_1, above * above * down_2
            for h, value in enumerate((below, above, exp(0.0 - theta * below), *rising, *falling)):
                store(value, table, row + side, h)
    done[row, 1] = key
    mass = load(table, row + 1, _BELOW) * load(table, row, _ABOVE)
    mass *= -math.expm1(edges[j] - edges[j + 1])
    for h, value in enumerate((mass, log(mass), *_fade(theta * mass))):
        store(value, table, row, _MASS + h)


@inlined
def _corner(table: Floats, a: int, b: int) -> tuple[Lanes, Lanes]:
    """The two terms of D, at the edges in rows a and b."""
    faded_a, faded_b = load(table, a, _FADED), load(table, b, _FADED)
    return faded_a * load(table, b, _UP), faded_b * load(table, b, _DOWN)


@inlined
def _ratio(table: Floats, a: int, b: int, whole: Lanes) -> Lanes:
    """R, for the ranks in rows a and b. `whole` is E(θ)."""
    (low_1, low_2), (high_1, high_2) = _corner(table, a, b), _corner(table, a + 1, b + 1)
    above = whole * (load(table, a, _E) * load(table, a, _FADED))
    above *= load(table, b, _E) * load(table, b, _FADED)
    return above / ((low_1 + low_2) * (high_1 + high_2))


@kernel
def cell_logliks(
    steps: Steps, cells: Cells, states: Floats, owner: Ints, edges: Floats, entries: Entries
) -> Floats:
    """(entries, 1, LANES). `edges` has a row a class, and each bundle is of one class."""
    n, p, out = edges.shape[1], steps.x.shape[1], bundles(entries.n, variable(1))
    table, done = bundles(2 * n, variable(_E_2 + 1)), np.zeros((2 * n, 2), np.int64)
    key, own, gap = 0, edges[0], -1.0
    eta_a = eta_b = theta = whole = spread(0.0)
    for k in range(len(states)):
        if k == 0 or owner[k, 0] != owner[k - 1, 0]:
            own, gap = edges[owner[k, 0]], -1.0
        for s in range(len(steps.gap)):
            ready, linked = False, steps.factor[s] > 0.0
            for cell in range(cells.runs[s], cells.runs[s + 1]):
                entry, a, b = entries.slot[k, cell], cells.a[cell], n + cells.b[cell]
                if entry < 0:
                    continue
                if not ready:
                    ready, key = True, key + 1
                    eta_a = _linear(steps, steps.origin[s], states, k)
                    eta_b = _linear(steps, steps.target[s], states, k)
                    if steps.gap[s] != gap:
                        gap, theta = steps.gap[s], _strength(load(states, k, p), steps.gap[s])[0]
                        whole = _fade(theta)[0]
                if done[b, 1] != key:
                    _fill(table, done, key, b, own, b - n, eta_b, theta)
                value = load(table, b, _LOG_MASS)
                if linked:
                    if done[a, 1] != key:
                        _fill(table, done, key, a, own, a, eta_a, theta)
                    ratio = _ratio(table, a, b, whole)
                    z = larger(theta * load(table, a, _MASS) * load(table, b, _MASS) * ratio, 1e-30)
                    phi = 1.0 + z  # The second term is what that sum rounded away.
                    value += log(ratio * (log(phi) + (z - (phi - 1.0)) / phi) / z)
                store(value, out, entry, 0)
    return out


@inlined
def _add_corner(table: Floats, a: int, b: int, theta: Lanes, i: int, d: Floats) -> None:
    """Add the derivatives of −log D at the edges in rows a and b: variables i and i + 2."""
    (one, two), three = _corner(table, a, b), load(table, b, _FADED) * load(table, a, _UP)
    per_d = 1.0 / (one + two)
    one, two, three = one * per_d, two * per_d, three * per_d
    k_one = load(table, b, _UP_1) - load(table, a, _BELOW)
    k_two = load(table, b, _DOWN_1) - load(table, b, _BELOW)
    k_three = load(table, a, _UP_1) - load(table, b, _BELOW)
    on_a, on_b, on_theta = theta * one, theta * three, 0.0 - one * k_one - two * k_two
    bend = one * (k_one * k_one + load(table, b, _UP_2))
    bend += two * (k_two * k_two + load(table, b, _DOWN_2))
    both = theta * load(table, a, _FADED) * load(table, b, _FADED) * per_d
    add(on_a, d, 5, i)
    add(on_b, d, 5, i + 2)
    add(on_theta, d, 5, _THETA)
    add(on_a * (on_a - theta), d, i, i)
    add(on_b * (on_b - theta), d, i + 2, i + 2)
    add(on_a * on_b + both, d, i + 2, i)
    add(on_a * on_theta + one * (1.0 + theta * k_one), d, _THETA, i)
    add(on_b * on_theta + three * (1.0 + theta * k_three), d, _THETA, i + 2)
    add(on_theta * on_theta - bend, d, _THETA, _THETA)


@inlined
def _add_rank(table: Floats, row: int, theta: Lanes, i: int, d: Floats) -> None:
    """Add the derivatives of log E(θ m) − θ F₀, for the rank whose edges are variables i, i + 1."""
    mass, first, second = load(table, row, _MASS), load(table, row, _E_1), load(table, row, _E_2)
    bend, mixed = theta * theta * second, first + theta * mass * second
    add(0.0 - theta * (1.0 + first), d, 5, i)
    add(theta * first, d, 5, i + 1)
    add(mass * first - load(table, row, _BELOW), d, 5, _THETA)
    add(bend, d, i, i)
    add(0.0 - bend, d, i + 1, i)
    add(bend, d, i + 1, i + 1)
    add(-1.0 - mixed, d, _THETA, i)
    add(mixed, d, _THETA, i + 1)
    add(mass * mass * second, d, _THETA, _THETA)


@inner
def _add_copula(
    table: Floats, a: int, b: int, strength: tuple[Lanes, ...], whole: tuple[Lanes, ...], d: Floats
) -> None:
    """Fill `d`, which is zero, with the derivatives of log(R L) in the four edges and α. Its first
    five rows have the lower triangle of the Hessian, and the next the gradient.
    """
    theta, mass_a, mass_b = strength[0], load(table, a, _MASS), load(table, b, _MASS)
    store(whole[1], d, 5, _THETA)
    store(whole[2], d, _THETA, _THETA)
    _add_rank(table, a, theta, 0, d)
    _add_rank(table, b, theta, 2, d)
    _add_corner(table, a, b, theta, 0, d)
    _add_corner(table, a + 1, b + 1, theta, 1, d)

    # So far that is log R, with gradient r. With y = θ a b, the gradient of z is z r + R y′.
    ratio = _ratio(table, a, b, whole[0])
    z = theta * mass_a * mass_b * ratio
    l0, l1, l2 = log_ratio(z)
    m1 = l1 / l0
    m2, grow, lean = l2 / l0 - m1 * m1, 1.0 + m1 * z, m1 * ratio
    with_a, with_b = theta * mass_b * ratio, theta * mass_a * ratio
    for i, value in enumerate(
        (0.0 - with_a, with_a, 0.0 - with_b, with_b, mass_a * mass_b * ratio)
    ):
        store(value, d, 6, i)
    for i in range(5):
        r_i, y_i = load(d, 5, i), load(d, 6, i)
        z_i = y_i + z * r_i
        for j in range(i + 1):
            r_j, y_j = load(d, 5, j), load(d, 6, j)
            bend = m2 * z_i * (y_j + z * r_j) + m1 * (z_i * r_j + y_j * r_i)
            store(grow * load(d, i, j) + bend, d, i, j)
    for i in range(5):
        store(grow * load(d, 5, i) + m1 * load(d, 6, i), d, 5, i)
    for i, sign in enumerate((-1.0, 1.0)):
        add(sign * lean * mass_b, d, _THETA, i)
        add(sign * lean * mass_a, d, _THETA, i + 2)
        add(-sign * lean * theta, d, i + 2, 0)
        add(sign * lean * theta, d, i + 2, 1)

    # From the chances and θ to the edges and α.
    for i, row in enumerate((a, a + 1, b, b + 1)):
        below, above = load(table, row, _BELOW), load(table, row, _ABOVE)
        store(below * above, d, 6, i)
        store(below * above * (above - below), d, 7, i)
    store(strength[1], d, 6, _THETA)
    store(strength[2], d, 7, _THETA)
    for i in range(5):
        for j in range(i + 1):
            store(load(d, i, j) * load(d, 6, i) * load(d, 6, j), d, i, j)
        add(load(d, 5, i) * load(d, 7, i), d, i, i)
        store(load(d, 5, i) * load(d, 6, i), d, 5, i)


@inlined
def _add_margin(table: Floats, b: int, width: float, d: Floats) -> None:
    """Add the derivatives of log b, for a rank of this width."""
    odds = 1.0 / math.expm1(min(width, FAR))
    bend = odds * (1.0 + odds)
    add(-odds - load(table, b, _BELOW), d, 5, 2)
    add(odds + load(table, b + 1, _ABOVE), d, 5, 3)
    add(-bend - load(table, b, _BELOW) * load(table, b, _ABOVE), d, 2, 2)
    add(-bend - load(table, b + 1, _BELOW) * load(table, b + 1, _ABOVE), d, 3, 3)
    add(spread(bend), d, 3, 2)


@inlined
def _hessian(d: Floats, i: int, j: int) -> Lanes:
    return load(d, max(i, j), min(i, j))


@kernel
def cell_derivatives(
    steps: Steps,
    cells: Cells,
    states: Floats,
    owner: Ints,
    edges: Floats,
    entries: Entries,
    cuts: Ints,
    mass: Floats,
    least: float,
) -> tuple[Derived, Floats, Floats]:
    """As for other counts, with the scores and information of `integral.Sparse`.

    `cuts` says which free cut point each of a cell's four edges is, or has −1.
    """
    x, n, p, few = steps.x, edges.shape[1], steps.x.shape[1], edges.shape[1] - 3
    table, done = bundles(2 * n, variable(_E_2 + 1)), np.zeros((2 * n, 2), np.int64)
    scores, on_cuts = bundles(entries.n, p + 1), bundles(entries.n, variable(4))
    info, among = (
        zero_bundles(len(states) * (p + 1 + few), p + 1),
        zero_bundles(len(edges) * few, few),
    )
    sums, d = zero_bundles(len(states), variable(2)), bundles(variable(8), variable(5))
    key, own, gap, nil = 0, edges[0], -1.0, spread(0.0)
    eta_a, eta_b, strength, whole = nil, nil, (nil, nil, nil), (nil, nil, nil)
    for k in range(len(states)):
        c, at = owner[k, 0], k * (p + 1 + few)
        if k == 0 or c != owner[k - 1, 0]:
            own, gap = edges[c], -1.0
        for s in range(len(steps.gap)):
            ready, linked, i_a, i_b = False, steps.factor[s] > 0.0, steps.origin[s], steps.target[s]
            aa = ab = bb = ar = br = rr = rows = nil
            for cell in range(cells.runs[s], cells.runs[s + 1]):
                entry, a, b = entries.slot[k, cell], cells.a[cell], n + cells.b[cell]
                if entry < 0:
                    continue
                m = load(mass, entry, 0)
                clear(d)
                if anywhere(m > least):
                    if not ready:
                        ready, key = True, key + 1
                        eta_a, eta_b = (
                            _linear(steps, i_a, states, k),
                            _linear(steps, i_b, states, k),
                        )
                        if steps.gap[s] != gap:
                            gap, strength = (
                                steps.gap[s],
                                _strength(load(states, k, p), steps.gap[s]),
                            )
                            whole = _fade(strength[0])
                    if done[b, 1] != key:
                        _fill(table, done, key, b, own, b - n, eta_b, strength[0])
                    if linked:
                        if done[a, 1] != key:
                            _fill(table, done, key, a, own, a, eta_a, strength[0])
                        _add_copula(table, a, b, strength, whole, d)
                    _add_margin(table, b, own[b - n + 1] - own[b - n], d)
                    for i in range(4):  # Both edges of a count fall as its η rises.
                        with_a = m * (_hessian(d, i, 0) + _hessian(d, i, 1))
                        with_b = m * (_hessian(d, i, 2) + _hessian(d, i, 3))
                        with_alpha, cut = m * load(d, _THETA, i), cuts[cell, i]
                        if i < 2:
                            aa, ab, ar = aa + with_a, ab + with_b, ar + with_alpha
                        else:
                            bb, br = bb + with_b, br + with_alpha
                        if cut >= 0:
                            for j in range(p):
                                both = with_a * x[i_a, j] + with_b * x[i_b, j]
                                add(both, info, at + p + 1 + cut, j)
                            add(0.0 - with_alpha, info, at + p + 1 + cut, p)
                            for j in range(4):
                                if 0 <= cuts[cell, j] <= cut:
                                    both = 0.0 - m * _hessian(d, i, j)
                                    add(both, among, c * few + cut, cuts[cell, j])
                    rr, rows = rr + m * load(d, _THETA, _THETA), rows + m
                on_a, on_b = load(d, 5, 0) + load(d, 5, 1), load(d, 5, 2) + load(d, 5, 3)
                for j in range(p):
                    store(on_a * -x[i_a, j] - on_b * x[i_b, j], scores, entry, j)
                store(load(d, 5, _THETA), scores, entry, p)
                for j in range(4):
                    store(load(d, 5, j), on_cuts, entry, j)
            for j in range(p if ready else 0):
                left, right = aa * x[i_a, j] + ab * x[i_b, j], ab * x[i_a, j] + bb * x[i_b, j]
                for i in range(j + 1):
                    add(left * -x[i_a, i] - right * x[i_b, i], info, at + j, i)
                add(ar * x[i_a, j] + br * x[i_b, j], info, at + p, j)
            add(0.0 - rr, info, at + p, p)
            add(0.1 * rows, sums, k, SIZE_BETA)
            add(0.5 * steps.factor[s] * rows, sums, k, SIZE_ALPHA)
    return Derived(scores, info, sums), on_cuts, among
