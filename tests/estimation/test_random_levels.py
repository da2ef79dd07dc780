"""Random levels, against known answers and plain SciPy."""

import numpy as np
import paper
import pytest
import reference
from numpy.testing import assert_allclose
from reference_fits import COLUMNS, LINEAR, POISSON, codes, scipy_loglik, terms_of
from scipy import stats
from scipy.special import logsumexp

import inarlc
from inarlc._control import Control
from inarlc._estimation.estimate import prepare


@pytest.mark.parametrize(
    ("sample", "loglik", "values"),
    [
        ("epilepsy", -655.696, [2.179, -0.0452, 0.071, 2.109, 0.923, 1.123]),
        ("rand", -40906.659, [1.0906, -0.0079, 0.256, 2.525, 0.920, 0.694]),
    ],
)
def test_known_answers_with_random_levels(sample, loglik, values, request):
    fit = paper.fit(request.getfixturevalue(sample), classes=1, random_level=True, **LINEAR)
    assert fit.loglik == pytest.approx(loglik, abs=0.002)
    assert_allclose(fit.estimates()["estimate"][:6], values, atol=0.001)
    assert fit.estimates()["term"].tolist()[2:] == ["alpha", "phi", "sigma", "kappa", "share"]
    assert fit.posterior()["level"].mean() == pytest.approx(1, abs=0.06)


def test_two_classes_with_levels_on_rand(rand):
    fit = paper.fit(rand, classes=2, random_level=True, starts=4, **LINEAR)
    assert (fit.loglik, fit.bic) == pytest.approx((-40737.625, 81579.5), abs=0.05)


def test_sharply_known_levels():
    """Counts in the thousands give each level a posterior a hundredth as wide as the prior."""
    rng = np.random.default_rng(0)
    level = np.exp(0.8 * rng.normal(size=(25, 1)))
    data = reference.long(rng.poisson(level * [3000, 3300, 3600]))
    fit = paper.fit(data, classes=1, random_level=True, **LINEAR, **POISSON)
    assert fit.converged
    assert fit.loglik == pytest.approx(scipy_loglik(fit, data), abs=1e-3)
    assert terms_of(fit)["sigma"] == pytest.approx(np.log(level).std(), abs=0.01)
    assert np.corrcoef(fit.posterior()["level"], level[:, 0])[0, 1] > 0.999


def test_a_sharp_level_is_found_beside_a_broad_false_one():
    """With κ above 1, any count is fairly likely at a huge level, whose spread is huger still."""
    rng = np.random.default_rng(0)
    level = np.exp(rng.normal(size=(100, 1)) - 0.5)
    counts = rng.poisson(rng.gamma(1000 * level**-0.5, level**1.5, (100, 4)))
    options = {"shape": inarlc.polynomial(0), "autocorrelation": False, "random_level": True}
    fit = paper.fit(reference.long(counts), classes=1, **options, **COLUMNS)
    found, u = terms_of(fit), np.linspace(-6, 6, 4001)
    z = np.exp(found["sigma"] * (u - found["sigma"] / 2))
    mean, gamma = z * np.exp(found["intercept"]), (found["phi"] - 1) * z ** found["kappa"]
    given = stats.nbinom.logpmf(counts[..., None], mean / gamma, 1 / (1 + gamma)).sum(axis=1)
    expected = logsumexp(given + stats.norm.logpdf(u), b=u[1] - u[0], axis=1).sum()
    assert fit.loglik == pytest.approx(expected, abs=0.01)
    assert found["kappa"] == pytest.approx(1.5, abs=0.3)
    assert not fit.notices


def test_overdispersion_that_only_high_levels_show_is_found():
    truth = inarlc.Population(
        times=range(4), shares=[1], means=[[1500]], alpha=0, phi=1.02, sigma=1.6, kappa=1.4
    )
    data = inarlc.simulate(truth, subjects=60, seed=11)
    options = {"shape": inarlc.polynomial(0), "autocorrelation": False, "random_level": True}
    poisson, negbin = (
        paper.fit(data, classes=1, family=family, **options, **COLUMNS)
        for family in ("poisson", "negbin")
    )
    assert negbin.loglik > poisson.loglik + 0.3


def test_levels_that_do_not_vary_cost_one_parameter():
    counts = reference.draw_series(np.random.default_rng(1), 300, [2, 2.5, 3, 3.5], 0.4, 2.0)
    counts = counts[np.argsort(counts.sum(axis=1))[30:-30]]  # Less spread than the model has.
    plain, levels = (
        paper.fit(reference.long(counts), classes=1, random_level=on, **LINEAR)
        for on in (False, True)
    )
    assert levels.loglik == pytest.approx(plain.loglik, abs=1e-4)
    assert levels.n_parameters == plain.n_parameters + 1
    assert "sigma_at_bound" in codes(levels)
    assert_allclose(levels.estimates()["se"][:4], plain.estimates()["se"][:4], rtol=1e-3)
    assert levels.estimates()["se"][4:].isna().all()


def test_racing_on_rounded_exposures_reaches_the_same_maximum(monkeypatch):
    """Some exposures are next to nothing, so that no few bins can stand for them all."""
    rng = np.random.default_rng(9)
    risk = np.where(rng.random((400, 14)) < 0.05, 10.0 ** rng.uniform(-16, -1, (400, 14)), 1)
    risk *= rng.uniform(0.3, 1, risk.shape)
    data = reference.long(
        rng.poisson(risk * np.exp(rng.normal(size=(400, 1)) / 2 - 1.5)), risk=risk
    )
    options = LINEAR | {"classes": 1, "random_level": True, "exposure": "risk", "accept": ["all"]}
    quick = paper.fit(data, **options)._fitted
    assert prepare(quick.spec, quick.panel, Control()).stand_in is not None
    monkeypatch.setattr("inarlc._estimation.coarse._FEWEST_CELLS", 10**9)
    assert quick.solution.loglik == pytest.approx(paper.fit(data, **options).loglik, abs=1e-4)
