"""The kernels' own number type, and their elementary functions against NumPy's."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from inarlc._model.kernels import elementary, lanes
from inarlc._model.kernels.lanes import LANES, load, load_some, store, store_some


@numba.njit
def elementary_functions(x):
    out = np.empty((6, len(x)))
    for i in range(0, len(x), LANES):
        own = load_some(x, i)
        found = (elementary.exp(own), elementary.expm1(own), elementary.log(own))
        for row, value in enumerate(found + elementary.log_ratio(own)):
            store_some(value, out, row, i)
    return out


def test_elementary_functions_are_exact_to_rounding():
    x = np.r_[np.geomspace(1e-300, 600, 2001), np.random.default_rng(0).uniform(0, 3, 2000)]
    exp, expm1, log, ratio, first, second = elementary_functions(x)
    assert_allclose([exp, expm1, ratio], [np.exp(x), np.expm1(x), np.log1p(x) / x], rtol=1e-15)
    assert_allclose(log, np.log(x), rtol=1e-15)
    assert_allclose(elementary_functions(-x)[0], np.exp(np.maximum(-x, -200)), rtol=1e-15)
    # log(1 + x) / x is the mean of 1 / (1 + t x) for t from 0 to 1.
    t, weight = np.polynomial.legendre.leggauss(60)
    t, some = (t + 1) / 2, x < 3
    base = 1 + np.outer(x[some], t)
    assert_allclose(first[some], -t / base**2 @ weight / 2, rtol=1e-12)
    assert_allclose(second[some], t**2 / base**3 @ weight, rtol=1e-10)


@numba.njit
def summaries(x, limit):
    own = load(x, 0)
    store(lanes.where(own > limit, own, -1.0), x, 1)
    flags = own > limit
    return lanes.total(own), lanes.largest(own), lanes.first_of(flags), lanes.last_of(flags)


def test_lanes_are_compared_and_summed():
    x = np.array([[3.0, 1, 4, 1, 5, 9, 2, 3], np.zeros(LANES)])
    assert summaries(x, 3.5) == (28, 9, 2, 5)
    assert_array_equal(x[1], np.where(x[0] > 3.5, x[0], -1))


@numba.njit
def double_a_row(x, row):
    for first in range(0, x.shape[1], LANES):
        store_some(2 * load_some(x, row, first), x, row, first)


@pytest.mark.parametrize("columns", [1, LANES - 1, LANES, LANES + 1])
def test_part_of_a_bundle_stays_within_its_row(columns):
    x = np.ones((3, columns))
    double_a_row(x, 1)
    assert_array_equal(x, np.outer([1, 2, 1], np.ones(columns)))
