"""The kernels against plain SciPy and finite differences."""

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference_fits import class_scores, plain_params, plain_rows

from inarlc._model import mixture as mixtures
from inarlc._model.counts import Counts
from inarlc._model.inar import class_loglik
from inarlc._model.membership import Membership
from inarlc._model.negbin import draw


def log_transitions(a, b, mean_a, mean_b, rho, phi):
    """log P(b | a) for each b, as a two-wave subject less a one-wave subject."""
    b = np.atleast_1d(b)
    count = np.r_[np.column_stack([np.full(len(b), a), b]).ravel(), a]
    offsets, ones = np.r_[np.arange(0, len(count), 2), len(count)], np.ones(len(count))
    rows = plain_rows(offsets, count, np.eye(2)[np.arange(len(count)) % 2], ones, ones)
    logliks = class_loglik(plain_params(np.log([[mean_a, mean_b]]), [rho], [phi], [[0]]), rows)[
        :, 0
    ]
    return logliks[:-1] - logliks[-1]


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ((0, 0, 2, 3, 0.4, 3), -1.1097105265),
        ((4, 6, 2, 3, 0.4, 3), -2.5328981748),
        ((7, 0, 5, 4, 0.6, 1.25), -5.6440525909),
        ((300, 280, 250, 260, 0.8, 12), -4.6342644151),
    ],
)
def test_tabled_transitions(step, expected):
    assert log_transitions(*step)[0] == pytest.approx(expected, abs=1e-9)


counts = st.integers(0, 12) | st.integers(0, 3000)
means = st.floats(-12, 8).map(np.exp)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    counts,
    counts,
    means,
    means,
    st.just(0) | st.floats(1e-3, 0.999),
    st.just(1) | st.floats(1.01, 500),
)
def test_transitions_agree_with_scipy(a, b, mean_a, mean_b, part, phi):
    rho = part * np.sqrt(min(mean_a, mean_b) / max(mean_a, mean_b))
    expected = reference.log_transition(a, b, mean_a, mean_b, rho, phi)
    assert_allclose(log_transitions(a, b, mean_a, mean_b, rho, phi), expected, 1e-9, 1e-8)


def test_independence_is_exact_for_large_counts_and_tiny_gaps():
    """Carrying 3,000 events over is so much likelier than drawing them that any ρ would show."""
    count, ones = np.array([3000, 3000]), np.ones(2)
    for gap in (1.0, 0.01):
        rows = plain_rows(np.array([0, 2]), count, ones[:, None], ones, gap * ones)
        params = plain_params(np.array([[0.0]]), [0.0], [2.0], [[0]])
        up, at, down = (reference.log_nb(count, np.exp(b), 2.0).sum() for b in (1e-4, 0, -1e-4))
        assert class_loglik(params, rows).item() == pytest.approx(at, rel=1e-12)
        assert class_scores(params, rows)[0, 0, 0] == pytest.approx((up - down) / 2e-4, rel=1e-7)


def test_the_largest_counts_agree_with_scipy():
    step = (100_000, 99_000, 98_000.0, 99_500.0, 0.7, 30.0)
    assert_allclose(log_transitions(*step), reference.log_transition(*step), atol=1e-7)


@pytest.mark.parametrize(("rho", "phi"), [(0.5, 2.5), (0.0, 2.5), (0.5, 1.0), (0.0, 1.0)])
def test_transitions_sum_to_one_and_keep_the_marginals(rho, phi):
    support = np.arange(90)
    table = np.exp([log_transitions(a, support, 2.0, 3.0, rho, phi) for a in support[:70]])
    assert_allclose(table[:15].sum(axis=1), 1, atol=1e-12)
    before, after = (np.exp(reference.log_nb(support, mean, phi)) for mean in (2.0, 3.0))
    assert_allclose(before[:70] @ table, after, atol=1e-13)


def ragged(rng, lengths, gaps=(1.0, 2.0, 0.6)):
    """Rows with their own times, exposures and gaps."""
    n = sum(lengths)
    x = np.column_stack([np.ones(n), rng.uniform(-1, 1, (n, 2)).round(1)])
    exposure = rng.choice([1.0, 1.0, 0.3, 4.0], n)
    return plain_rows(
        np.r_[0, np.cumsum(lengths)], rng.poisson(3, n), x, exposure, rng.choice(gaps, n)
    )


def three_classes(alpha=(0.3, 0.2, 0.45), phi=(2.0, 1.005, 6.0)):
    beta = [[0.5, 0.1, -0.1], [1.2, -0.2, 0.1], [1.0, 0.05, 0.1]]
    return plain_params(np.array(beta), alpha, phi, [[0, 0], [0.3, -0.5], [-0.4, 0.8]])


def test_one_wave_and_900_waves_agree_with_scipy():
    rows, params = ragged(np.random.default_rng(0), [1, 900, 2, 5, 1]), three_classes()
    found = class_loglik(params, rows)
    for i, own in enumerate(np.split(np.arange(909), rows.offsets[1:-1])):
        mean = rows.exposure[own] * np.exp(rows.x[own] @ params.beta[0])
        rho = reference.correlations(params.alpha[0], rows.exposure[own], rows.gap[own][1:])
        expected = reference.subject_loglik(rows.count[own], mean, rho, params.phi[0])
        assert found[i, 0] == pytest.approx(expected, rel=1e-11)


def mixture(rows, rng):
    """A function from parameters to the log-likelihood, gradient and Hessian."""
    n = len(rows.offsets) - 1
    z = np.column_stack([np.ones(n), rng.normal(size=n).round()])
    layout = three_classes().layout
    components = [Counts(layout, rows), Membership(layout.columns["logits"], z)]
    whole = mixtures.Mixture.of(components, rng.uniform(0.2, 3, n))

    def evaluate(theta):
        loglik, posterior = whole.e_step(theta)
        sums = whole.derivatives(theta, posterior)
        return loglik, sums.gradient, -sums.whole_info

    evaluate.batches = len(whole.batches)
    return evaluate


@pytest.mark.parametrize("at_bounds", [False, True])
@pytest.mark.parametrize("scale", [1, 150])
def test_gradient_and_hessian_agree_with_finite_differences(at_bounds, scale):
    rng = np.random.default_rng(1)
    rows = ragged(rng, rng.integers(1, 6, 300), gaps=(1.0, 2.0) if at_bounds else (1.0, 2.0, 0.6))
    params = three_classes((0, 0.2, 0), (1, 1, 3)) if at_bounds else three_classes()
    params.beta[:, 0] += np.log(scale)
    rows = rows._replace(count=draw(params, rows, rng.integers(0, 3, 300), rng))
    evaluate, theta, h = mixture(rows, rng), params.table, 5e-6
    loglik, gradient, hessian = evaluate(theta)
    for j, nudge in enumerate(h * np.eye(theta.size).reshape(-1, *theta.shape)):
        one, two = evaluate(theta + nudge), evaluate(theta + 2 * nudge)  # Forward: inside bounds.
        slope = (4 * one[0] - two[0] - 3 * loglik) / (2 * h)
        assert slope == pytest.approx(gradient[j], rel=1e-5, abs=1e-4)
        assert_allclose((4 * one[1] - two[1] - 3 * gradient) / (2 * h), hessian[j], 1e-4, 1e-3)


def test_class_scores_agree_with_finite_differences():
    rows, params = ragged(np.random.default_rng(2), [1, 3, 4, 2]), three_classes()
    scores = class_scores(params, rows)
    for j, nudge in enumerate(1e-6 * np.eye(7)[:5]):
        up, down = (class_loglik(params.like(params.table + s * nudge), rows) for s in (1, -1))
        assert_allclose((up - down) / 2e-6, scores[..., j], atol=1e-6)


def test_batches_change_nothing(monkeypatch):
    rows = ragged(np.random.default_rng(3), [3, 1, 4] * 60)
    whole = mixture(rows, np.random.default_rng(0))(three_classes().table)
    monkeypatch.setattr(mixtures, "_BATCH_ROWS", 300)
    evaluate = mixture(rows, np.random.default_rng(0))
    assert evaluate.batches > 5
    parts = evaluate(three_classes().table)
    for a, b in zip(whole, parts, strict=True):
        assert_allclose(a, b, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("phi", [1.0, 3.0])
def test_draws_have_the_model_s_moments(phi):
    n, mean = 100_000, np.array([2.0, 3.0, 2.5])
    ones = np.ones(3 * n)
    rows = plain_rows(np.arange(n + 1) * 3, ones, np.tile(np.eye(3), (n, 1)), ones, ones)
    params = plain_params(np.log([mean]), [0.5], [phi], [[0]])
    drawn = draw(params, rows, np.zeros(n, int), np.random.default_rng(0)).reshape(n, 3)
    assert_allclose(drawn.mean(axis=0), mean, rtol=0.015)
    assert_allclose(drawn.var(axis=0), phi * mean, rtol=0.03)
    assert_allclose(np.corrcoef(drawn.T)[0], [1, 0.5, 0.25], atol=0.012)
