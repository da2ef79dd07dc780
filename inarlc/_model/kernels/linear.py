"""Small dense linear algebra, quicker here than a call into LAPACK."""

import math

import numpy as np

from inarlc._model.kernels.compiled import allocating, inner, reordered
from inarlc._types import Floats


@inner
def factorise(a: Floats) -> bool:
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


@allocating
def solve(factor: Floats, right: Floats) -> Floats:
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


@reordered
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for j in range(len(left)):
        total += left[j] * right[j]
    return total


@reordered
def add_products(left: Floats, right: Floats, n: int, out: Floats, at: int, to: int) -> None:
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
