"""Quiet periods, and a class that never has events."""

import numpy as np
import paper
import pytest
import reference
from numpy.testing import assert_allclose
from reference_fits import LINEAR, class_scores, codes, plain_rows, terms_of
from scipy.special import expit

from inarlc._model import inar
from inarlc._model.params import Params


@pytest.mark.parametrize("mean", [350, 1000, 20_000])
def test_a_zero_that_may_not_be_quiet_keeps_its_tiny_chance(mean, epilepsy):
    """At such a mean, a 3 is far likelier after an active zero than after a quiet period."""
    layout = paper.fit(epilepsy, classes=1, zero_inflation=True, **LINEAR)._fitted.params.layout
    count, values = np.array([0, 3, 0, 0, 2, 0, mean]), np.array([np.log(mean), 0, 0.6, 0, -2, 0])
    rows = plain_rows(np.array([0, 7]), count, np.eye(2)[[0] * 7], np.ones(7), np.ones(7))

    def expected(values):
        level, _, alpha, _, quiet, _ = values
        return reference.quiet_loglik(
            count, np.full(7, np.exp(level)), [alpha] * 6, 1, expit(quiet)
        )

    params = Params(values[None], layout)
    assert inar.class_loglik(params, rows).item() == pytest.approx(expected(values), abs=1e-6)
    moves = 1e-5 * np.eye(6)[[0, 2, 4]]
    slopes = [(expected(values + move) - expected(values - move)) / 2e-5 for move in moves]
    assert_allclose(class_scores(params, rows)[0, 0, [0, 2, 4]], slopes, rtol=1e-5, atol=1e-4)


def test_a_class_with_no_events_has_only_a_share():
    rng = np.random.default_rng(2)
    counts = reference.draw_series(rng, 1500, [1, 1, 1, 1], 0.3, 2.0) * (
        rng.random((1500, 1)) > 0.3
    )
    comparison = paper.compare(reference.long(counts), classes=[1, 2], never_class=True, **LINEAR)
    fit = comparison[2]
    assert (list(comparison), fit.n_parameters) == ([2], 5)
    assert terms_of(fit) == {"share": pytest.approx(0.3, abs=0.04)}
    assert (fit.trajectories().groupby("class")["mean"].max() == 0).tolist() == [True, False]
    assert fit.posterior()["p1"][counts.any(axis=1)].max() < 1e-50
    assert not codes(fit) & {"zero_mean", "alpha_at_bound", "phi_at_bound"}
