"""The Newton step, within the layout's linear map, its bounds and α's ceilings."""

import math
from typing import NamedTuple

import numpy as np

from inarlc._model.kernels.compiled import allocating, brief, kernel
from inarlc._model.kernels.linear import dot, factorise, solve
from inarlc._types import Bools, Floats, Ints

CEILING_MARGIN = 1e-7  # log α stays this far under its ceiling, where the likelihood is finite


class Region(NamedTuple):
    """Where the flat parameters may go. A move is A times a move of the free parameters."""

    row: Ints  # this and the next two: the nonzero entries of A, whose columns are orthonormal
    column: Ints
    value: Floats
    low: Floats  # (parameters,)
    high: Floats
    twin: Ints  # (parameters,) the one free parameter that moves a bounded one; otherwise −1
    ceilings: Ints  # (·, 4) the places of a class's β and of the α after it, and a span of `slopes`
    slopes: Floats  # (terms, ·) each distinct step's change in the design row, over 2Δ
    free: int


@allocating
def _changes(slopes: Floats, first: int, last: int, beta: Floats) -> Floats:
    out = np.zeros(last - first)
    for j in range(len(beta)):
        for k in range(len(out)):
            out[k] += slopes[j, np.uint64(first + k)] * beta[j]
    return out


@allocating
def ceiling(slopes: Floats, first: int, last: int, beta: Floats) -> tuple[float, int, float]:
    """The largest α that β allows, which step from `first` on sets it, and its slope's sign."""
    change = _changes(slopes, first, last, beta)
    steepest, largest = 0, 0.0
    for k in range(len(change)):
        if abs(change[k]) > largest:
            steepest, largest = k, abs(change[k])
    return math.exp(-CEILING_MARGIN - largest), steepest, 1.0 if change[steepest] > 0 else -1.0


@brief
def project(theta: Floats, region: Region) -> None:
    """Bring the flat parameters inside their bounds, in place."""
    twin, ceilings = region.twin, region.ceilings
    for j in range(len(theta)):
        if twin[j] >= 0:
            theta[j] = min(max(theta[j], region.low[j]), region.high[j])
    for k in range(len(ceilings)):
        beta, at = theta[ceilings[k, 0] : ceilings[k, 1]], ceilings[k, 1]
        limit = ceiling(region.slopes, ceilings[k, 2], ceilings[k, 3], beta)[0]
        for j in range(len(theta)):
            if twin[j] == twin[at]:
                theta[j] = min(theta[j], limit)


@allocating
def _mapped(source: Ints, target: Ints, value: Floats, vector: Floats, n: int) -> Floats:
    """A or its transpose times `vector`."""
    out = np.zeros(n)
    for k in range(len(value)):
        out[target[k]] += value[k] * vector[source[k]]
    return out


@allocating
def _worst_breach(
    theta: Floats, step: Floats, moving: Bools, region: Region
) -> tuple[float, float, Floats]:
    """Of the linearised bounds ``normal · step ≤ room``, the one that `step` breaks most.

    Returns the breach, the room and the normal.
    """
    twin, ceilings, slopes = region.twin, region.ceilings, region.slopes
    worst, room, place, direction, begin, column, tilt = 0.0, 0.0, 0, 0.0, 0, 0, 0.0
    for j in range(len(theta)):
        if twin[j] >= 0 and moving[twin[j]]:
            sign = 1.0 if step[j] > 0.0 else -1.0
            space = region.high[j] - theta[j] if sign > 0.0 else theta[j] - region.low[j]
            if sign * step[j] - space > worst:
                worst, room, place, direction, begin = sign * step[j] - space, space, j, sign, j
    for k in range(len(ceilings)):
        beta, at, first, last = ceilings[k, 0], ceilings[k, 1], ceilings[k, 2], ceilings[k, 3]
        if not moving[twin[at]]:
            continue
        # α ≤ exp(−|slope · β|) is tested where the step lands, and linearised where it starts.
        now = _changes(slopes, first, last, theta[beta:at])
        change = _changes(slopes, first, last, step[beta:at])
        s, steepest = 0, 0.0
        for j in range(len(now)):
            if abs(now[j] + change[j]) > steepest:
                s, steepest = j, abs(now[j] + change[j])
        sign = 1.0 if now[s] + change[s] > 0 else -1.0
        limit = math.exp(-CEILING_MARGIN - sign * now[s])
        breach = step[at] + limit * sign * change[s] - (limit - theta[at])
        if breach > worst:
            worst, room, place, direction = breach, limit - theta[at], at, 1.0
            begin, column, tilt = beta, first + s, limit * sign
    normal = np.zeros(len(theta))
    normal[place] = direction
    for j in range(begin, place):
        normal[j] = tilt * slopes[j - begin, column]
    return worst, room, normal


@allocating
def _bounded_step(
    factor: Floats, pull: Floats, theta: Floats, moving: Bools, region: Region
) -> Floats:
    """Maximise the quadratic model within the linearised bounds, by a dual active-set method."""
    row, column, value = region.row, region.column, region.value
    unbounded = solve(factor, pull)
    step, most = unbounded.copy(), 6
    for j in range(len(theta)):
        most += 3 * (region.twin[j] >= 0)
    normals, moves = np.empty((most, len(pull))), np.empty((most, len(pull)))
    excess, force, active = np.empty(most), np.zeros(most), np.empty(most, np.int64)
    n = 0
    for new in range(most):
        whole = _mapped(column, row, value, step, len(theta))
        breach, room, normal = _worst_breach(theta, whole, moving, region)
        if breach < 1e-11:
            break
        normal = _mapped(row, column, value, normal, len(pull))
        move = solve(factor, normal)
        for j in range(len(move)):
            normals[new, j], moves[new, j] = normal[j], move[j]
        excess[new], active[n] = dot(normal, unbounded) - room, new
        n += 1
        while n > 0:
            gram, right = np.empty((n, n)), np.empty(n)
            for j in range(n):
                right[j] = excess[active[j]]
                for k in range(j + 1):
                    gram[j, k] = dot(normals[active[j]], moves[active[k]])
                gram[j, j] *= 1.0 + 1e-12
            if not factorise(gram):
                return step
            wanted, way, released = solve(gram, right), 1.0, -1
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


@allocating
def _hold_on_ceiling(
    model: Floats, region: Region, k: int, theta: Floats, push: float, size: float
) -> None:
    """Add the curvature of ceiling k, which α pushes against. Stiffness across each step that
    sets it changes no move along it, and makes the quadratic model concave.
    """
    ceilings, slopes = region.ceilings, region.slopes
    beta, at, first, last = ceilings[k, 0], ceilings[k, 1], ceilings[k, 2], ceilings[k, 3]
    change = _changes(slopes, first, last, theta[beta:at])
    limit, steepest, sign = ceiling(slopes, first, last, theta[beta:at])
    stiffness, p = 1e3 * (size + abs(model[at, at])), at - beta
    for i in range(p):
        for j in range(i + 1):
            bend = slopes[i, first + steepest] * slopes[j, first + steepest]
            model[beta + i, beta + j] -= push * limit * bend
    for s in range(len(change)):
        for side in (-1.0, 1.0):
            if side * change[s] > sign * change[steepest] - 1e-7:
                model[at, at] += stiffness
                for i in range(p):
                    tilt = stiffness * limit * side * slopes[i, first + s]
                    model[at, beta + i] += tilt
                    for j in range(i + 1):
                        model[beta + i, beta + j] += tilt * limit * side * slopes[j, first + s]


@kernel
def newton_step(
    theta: Floats, gradient: Floats, info: Floats, size: Floats, damping: float, region: Region
) -> tuple[Floats, float, float]:
    """A Levenberg-Marquardt step on the flat parameters that keeps the bounds.

    Returns the new parameters, the gain that the quadratic model predicts, and the damping, which
    is raised until the model is concave and no parameter moves far. It is infinite on failure.
    """
    row, column, value, twin, n = region.row, region.column, region.value, region.twin, region.free
    pull, model = _mapped(row, column, value, gradient, n), info.copy()
    moving, held = np.empty(n, np.bool_), np.empty(n, np.bool_)
    for j in range(n):
        moving[j], held[j] = True, False
    for j in range(len(theta)):
        if twin[j] >= 0:  # One that presses on a bound stays, whatever the curvature there.
            on_low = theta[j] <= region.low[j] and pull[twin[j]] <= 0.0
            on_high = theta[j] >= region.high[j] - 1e-10 and pull[twin[j]] > 0.0
            moving[twin[j]] &= not (on_low or on_high)
    for k in range(len(region.ceilings)):
        beta, at, push = region.ceilings[k, 0], region.ceilings[k, 1], 0.0
        limit = ceiling(
            region.slopes, region.ceilings[k, 2], region.ceilings[k, 3], theta[beta:at]
        )[0]
        moving[twin[at]] &= limit >= 1e-6 + region.low[at]
        for j in range(len(theta)):
            push += gradient[j] if twin[j] == twin[at] else 0.0
        if moving[twin[at]] and theta[at] >= limit * (1 - 1e-4) and push > 0.0:
            _hold_on_ceiling(model, region, k, theta, 0.0 if held[twin[at]] else push, size[at])
            held[twin[at]] = True

    reduced, scale = np.zeros((n, n)), np.zeros((n, n))
    for a in range(len(row)):
        for b in range(len(row)):
            j, k = column[a], column[b]
            if k <= j and moving[j] and moving[k]:
                both = value[a] * value[b]
                reduced[j, k] += both * model[max(row[a], row[b]), min(row[a], row[b])]
                if row[a] == row[b]:
                    scale[j, k] += both * (size[row[a]] + 1e-12)
    for j in range(n):
        if not moving[j]:
            pull[j], reduced[j, j] = 0.0, 1.0

    factor, new = np.empty((n, n)), theta.copy()
    while damping < 1e12:
        for j in range(n):
            for k in range(j + 1):
                factor[j, k] = reduced[j, k] + damping * scale[j, k]
        if factorise(factor):
            step = _bounded_step(factor, pull, theta, moving, region)
            move, near = _mapped(column, row, value, step, len(theta)), True
            for j in range(len(theta)):
                near &= abs(move[j]) <= 2.0 + 0.1 * abs(theta[j])
                new[j] = theta[j] + move[j]
                if twin[j] >= 0 and region.low[j] >= 0.0 and new[j] < 1e-10:
                    # Large counts can make the likelihood rise from α = 0 as steeply as log α.
                    steep = theta[j] == 0.0 and pull[twin[j]] > 1e9 * scale[twin[j], twin[j]]
                    new[j] = 1e-4 if steep else 0.0
                if twin[j] >= 0 and held[twin[j]]:
                    new[j] = 1.0  # A straight step leaves the curved ceiling, so put α back on it.
            if near:
                gain = 0.0
                for j in range(n):
                    gain += step[j] * (pull[j] - 0.5 * reduced[j, j] * step[j])
                    for k in range(j):
                        gain -= step[j] * reduced[j, k] * step[k]
                project(new, region)
                return new, gain, damping
        damping = max(2.5 * damping, 1e-9)
    return new, 0.0, np.inf
