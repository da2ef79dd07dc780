"""Elementary functions of lanes, exact to rounding, and arrays to keep lanes in."""

import math

import numpy as np

from inarlc._model.kernels.compiled import allocating, inlined, inner
from inarlc._model.kernels.lanes import (
    LANES,
    Lanes,
    add,
    exponent,
    from_last_bits,
    larger,
    load,
    load_some,
    rescaler,
    spread,
    store,
    store_some,
    where,
)
from inarlc._types import Floats

LN2 = math.log(2)
_LN2_HEAD, _LN2_TAIL = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 2.0**52 + 1023.0


def numpy_bundles(rows: int, columns: int) -> Floats:
    """An empty (rows, columns, LANES) array, in which no bundle straddles two lines of cache."""
    size = rows * columns * LANES
    room = np.empty(size + LANES)
    skip = -(np.int64(room.ctypes.data) >> 3) & (LANES - 1)
    return room[skip : skip + size].reshape((rows, columns, LANES))


bundles = allocating(numpy_bundles)
"""The same for kernels. A large one is slow to fill, since only NumPy asks for huge pages."""


@inner
def clear(array: Floats) -> None:
    for k in range(array.shape[0] * array.shape[1]):
        store(spread(0.0), array, 0, k)


@allocating
def zero_bundles(rows: int, columns: int) -> Floats:
    array = bundles(rows, columns)
    clear(array)
    return array


@inlined
def add_outer(vectors: Floats, row: int, weight: Lanes, out: Floats, first: int) -> None:
    """Add `weight` times the outer square of `vectors[row]` to the lower triangle of the matrix
    that starts at row `first` of `out`.
    """
    for j in range(vectors.shape[1]):
        left = weight * load(vectors, row, j)
        for k in range(j + 1):
            add(left * load(vectors, row, k), out, first + j, k)


@inlined
def _exp_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """A power of two and a rest, such that exp(x) = power × (1 + rest)."""
    shifted = x * (1 / LN2) + _ROUNDER
    whole = shifted - _ROUNDER
    r = (x - whole * _LN2_HEAD) - whole * _LN2_TAIL
    t = r * r
    even = 1 / 720 + t * (1 / 40320 + t * (1 / 3628800 + t * (1 / 479001600)))
    odd = 1 / 5040 + t * (1 / 362880 + t * (1 / 39916800 + t * (1 / 6227020800)))
    rest = r + t * (1 / 2 + t * (1 / 24 + t * even) + r * (1 / 6 + t * (1 / 120 + t * odd)))
    return from_last_bits(shifted), rest


@inlined
def exp(x: Lanes) -> Lanes:
    """Below 700. It stops at exp(−200), which keeps slow subnormal numbers out of later sums."""
    power, rest = _exp_parts(larger(x, -200.0))
    return (1.0 + rest) * power


@inlined
def expm1(x: Lanes) -> Lanes:
    power, rest = _exp_parts(x)
    return rest * power + (power - 1.0)


@inner
def exp_in_place(values: Floats) -> None:
    for i in range(0, len(values), LANES):
        store_some(exp(load_some(values, i)), values, i)


@inlined
def log(x: Lanes) -> Lanes:
    """Of a positive number."""
    near_one = x * rescaler(x * math.sqrt(2.0))
    s = (near_one - 1.0) / (near_one + 1.0)
    t = s * s
    tail = 1 / 11 + t * (1 / 13 + t * (1 / 15 + t * (1 / 17 + t * (1 / 19))))
    series = 1 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * (1 / 9 + t * tail))))
    return exponent(x * math.sqrt(2.0)) * LN2 + 2.0 * s * series


@inner
def log_ratio(gamma: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """log(1 + γ) / γ and its first two derivatives."""
    small, phi = gamma < 0.01, 1.0 + gamma
    x = where(small, gamma, 0.0)
    near = near_1 = near_2 = spread(0.0)
    for k in range(11, -1, -1):
        near_2 = near_2 * x + 2.0 * near_1
        near_1 = near_1 * x + near
        near = near * x + (1.0 - 2.0 * (k % 2)) / (k + 1)
    per_phi, per_gamma = 1.0 / phi, 1.0 / larger(gamma, 0.01)
    far = (log(phi) + (gamma - (phi - 1.0)) * per_phi) * per_gamma  # with what φ rounded away
    far_1 = (per_phi - far) * per_gamma
    far_2 = (-2.0 * far_1 - per_phi * per_phi) * per_gamma
    return where(small, near, far), where(small, near_1, far_1), where(small, near_2, far_2)
