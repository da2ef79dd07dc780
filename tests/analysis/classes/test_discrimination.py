import itertools

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from inarlc._analysis.classes.discrimination import apc, c_statistic, indices, pdi
from inarlc._errors import DataError


def small_case(seed):
    """A few subjects a class, with probabilities coarse enough to tie often."""
    rng = np.random.default_rng(seed)
    classes = rng.integers(2, 7)
    labels = rng.permutation(np.repeat(np.arange(1, classes + 1), rng.integers(1, 4, classes)))
    grain = rng.choice([2, 5, 1000])
    return labels, rng.multinomial(grain, np.ones(classes) / classes, len(labels)) / grain


def pdi_by_enumeration(labels, p):
    groups = [np.flatnonzero(labels == c + 1) for c in range(p.shape[1])]
    credit = []
    for chosen in itertools.product(*groups):
        top = p[list(chosen)] == p[list(chosen)].max(axis=0)
        credit.append(np.diag(top) / top.sum(axis=0))
    return np.mean(credit)


def apc_by_enumeration(labels, p):
    values = []
    for k, j in itertools.permutations(range(p.shape[1]), 2):
        own, other = p[labels == k + 1, k, None], p[labels == j + 1, k]
        values.append(np.mean((own > other) + (own == other) / 2))
    return np.mean(values)


def test_indices_match_brute_force_with_ties():
    for seed in range(150):
        labels, p = small_case(seed)
        assert pdi(labels, p) == pytest.approx(pdi_by_enumeration(labels, p), abs=1e-12)
        assert apc(labels, p) == pytest.approx(apc_by_enumeration(labels, p), abs=1e-12)


def test_two_classes_give_the_mann_whitney_statistic():
    rng = np.random.default_rng(0)
    labels = rng.integers(1, 3, 500)
    first = rng.binomial(8, np.where(labels == 1, 0.6, 0.4)) / 8
    p = np.column_stack([first, 1 - first])
    u = mannwhitneyu(first[labels == 1], first[labels == 2]).statistic
    expected = u / np.bincount(labels)[1:].prod()
    for index in (c_statistic, apc, pdi):
        assert index(labels, p) == pytest.approx(expected)


@pytest.mark.parametrize("classes", [2, 5, 12])
def test_guessing_and_perfection(classes):
    labels = np.arange(3 * classes) % classes + 1
    flat, sharp = np.full((len(labels), classes), 1 / classes), np.eye(classes)[labels - 1]
    assert (apc(labels, flat), pdi(labels, flat)) == pytest.approx((0.5, 1 / classes))
    assert (apc(labels, sharp), pdi(labels, sharp)) == pytest.approx((1, 1))


def test_a_weight_is_a_repeated_subject():
    labels, p = small_case(3)
    times = np.random.default_rng(1).integers(1, 4, len(labels))
    repeated = np.repeat(labels, times), np.repeat(p, times, axis=0)
    members = np.eye(p.shape[1])[labels - 1] * times[:, None]
    assert indices(members, p) == pytest.approx((apc(*repeated), pdi(*repeated)))


@pytest.mark.parametrize(
    ("labels", "p", "message"),
    [
        ([0, 1], np.eye(2), "from 1 to 2"),
        ([1, 1], np.eye(2), "No subject has label 2"),
        ([1, 2], [0.2, 0.8], "shapes"),
        ([1, 2, 2], np.eye(2), "shapes"),
        (["a", "b"], np.eye(2), "must be numbers"),
        ([1, 2], [[np.nan, 1], [0, 1]], "none missing"),
        ([1, 2], [[7, 1], [0, 1]], "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(labels, p, message):
    with pytest.raises(DataError, match=message):
        pdi(labels, p)


def test_the_c_statistic_needs_two_classes():
    with pytest.raises(DataError, match="Use apc or pdi"):
        c_statistic([1, 2, 3], np.eye(3))
