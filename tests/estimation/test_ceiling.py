"""The ceiling on α, and the soft correlation that lifts it."""

import numpy as np
import paper
import pytest
import reference
from reference_fits import COLUMNS, LINEAR, codes, plain_rows, terms_of

import inarlc
from inarlc._model import inar
from inarlc._model.params import Params


@pytest.mark.parametrize(
    ("rates", "alpha", "shared"), [((2, 3), 0.4, 0.966479), ((5, 50), 0.6, 4.775845)]
)
def test_tabled_soft_shared_means(rates, alpha, shared, epilepsy):
    layout = paper.fit(epilepsy, classes=1, correlation="soft", **LINEAR)._fitted.params.layout
    params = Params(np.array([[*np.log(rates), alpha, 0, 0]]), layout)
    rows = plain_rows(np.array([0, 2]), np.zeros(2), np.eye(2), np.ones(2), np.ones(2))
    covariance = inar.covariances(params, rows, np.array([0]), np.array([1]))
    assert covariance.item() == pytest.approx(shared, abs=1e-6)


def stepped(seed, subjects, alpha, step):
    """α 0.6, say, on the flat, and as much as the soft rule allows across one step up."""
    rng, mean = np.random.default_rng(seed), np.repeat([2.0, 2.0 * step], 3)
    rho = reference.soft_correlations(alpha, mean, np.ones(6))
    return reference.long(reference.draw_series(rng, subjects, mean, rho, 2.0))


STEP = {**COLUMNS, "shape": inarlc.polynomial(0), "dummies": {"late": [4, 5, 6]}, "classes": 1}


@pytest.mark.parametrize("seed", range(10))
def test_a_ceiling_that_holds_alpha_down_is_named_and_cured(seed):
    data = stepped(seed, (100, 1000)[seed % 2], 0.6, 4)
    fit = paper.fit(data, **STEP)
    assert [n.serious for n in fit.notices if n.code == "alpha_at_bound"] == [True]
    (cure,) = (cure for notice in fit.notices for cure in notice.cures)
    freed = paper.fit(data, **STEP, **{cure.option: cure.value})
    alpha = freed.estimates().set_index("term").loc["alpha"]
    assert abs(alpha["estimate"] - 0.6) < 3 * alpha["se"]
    assert "alpha_at_bound" not in codes(freed)


def test_a_ceiling_s_notice_names_its_count():
    data = stepped(1, 1000, 0.6, 4).assign(flat=stepped(2, 1000, 0.3, 1)["count"])
    fit = paper.fit(data, **STEP | {"count": ["flat", "count"]})
    (message,) = (n.message for n in fit.notices if n.code == "alpha_at_bound")
    assert message.startswith("For count: The autocorrelation α was held down")


def test_a_ceiling_that_alpha_has_no_use_for_is_not_named():
    mean = np.repeat([2.0, 8.0], 3)
    for seed in range(10):
        counts = reference.draw_series(np.random.default_rng(seed), 300, mean, 0.35, 2.0)
        assert "alpha_at_bound" not in codes(paper.fit(reference.long(counts), **STEP))


def test_a_shared_alpha_stays_under_the_lowest_ceiling():
    rng = np.random.default_rng(4)
    flat = reference.draw_series(rng, 150, np.full(4, 40.0), 0.8, 2.0)
    rising = np.cumsum(rng.poisson([0.05, 0.1, 0.3, 0.9], (100, 4)), axis=1)
    fit = paper.fit(reference.long(np.r_[flat, rising]), classes=2, shared=["alpha"], **LINEAR)
    low, high = terms_of(fit, 1), terms_of(fit, 2)
    assert fit.converged
    assert low["alpha"] == high["alpha"] == pytest.approx(np.exp(-low["time"] / 2), rel=1e-5)
    assert "alpha_at_bound" in codes(fit)
    assert fit.estimates().query("term == 'time'")["se"].notna().all()
