"""A variance that grows as a power of the mean."""

import numpy as np
import paper
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from reference_fits import COLUMNS, LINEAR, codes, scipy_loglik, terms_of
from truths import drawn, fanning

import inarlc
from inarlc._model import inar, negbin

POWER = {**LINEAR, "family": "negbinp"}


def test_without_autocorrelation_it_is_the_regression_of_statsmodels():
    data = fanning(np.random.default_rng(0), 500, 1, spread=0.7, power=0.6)
    fit = paper.fit(data, classes=1, exposure="exposure", autocorrelation=False, **POWER)
    own, x = terms_of(fit), sm.add_constant(data["time"])
    model = sm.NegativeBinomialP(data["count"], x, p=own["power"], exposure=data["exposure"])
    theirs = model.fit(method="bfgs", gtol=1e-8, maxiter=200, disp=False)
    assert_allclose([own["intercept"], own["time"], own["phi"] - 1], theirs.params, rtol=1e-6)
    assert fit.loglik == pytest.approx(theirs.llf, abs=1e-6)
    power = fit.estimates().set_index("term").loc["power"]
    assert power["lower"] < 1.6 < power["upper"] < 1.8


@pytest.mark.parametrize("options", [{}, {"zero_inflation": True}, {"random_level": True}])
def test_the_likelihood_agrees_with_scipy(options):
    rng = np.random.default_rng(1)
    data = fanning(rng, 25, 1, sigma=0.5, memory=0.6)
    data["count"] *= rng.random(len(data)) > 0.1 * ("zero_inflation" in options)
    fit = paper.fit(data, classes=1, **POWER, **options)
    assert terms_of(fit)["alpha"] > 0.1 and terms_of(fit)["power"] > 1.2
    assert fit.loglik == pytest.approx(scipy_loglik(fit, data), abs=1e-3)


@pytest.mark.parametrize("size", [1, 300])
def test_the_power_is_found_whatever_the_size_of_the_counts(size):
    rng = np.random.default_rng(2)
    data = fanning(rng, 400, 2)
    data["count"] = rng.poisson(size * rng.gamma(3, 1 / 3, len(data)) * np.exp(0.5 * data["time"]))
    own = terms_of(fit := paper.fit(data, classes=1, **POWER))
    assert fit.converged and own["power"] == pytest.approx(2, abs=0.15)


def test_it_holds_the_papers_model_and_has_no_use_for_poisson_counts():
    data = drawn("Two curves, the paper's model", 300, 3)
    plain, wider = (paper.fit(data, classes=2, starts=3, **own) for own in (LINEAR, POWER))
    assert 0 <= wider.loglik - plain.loglik + 1e-6 < 2
    assert wider.n_parameters == plain.n_parameters + 1
    regular = data.assign(count=np.random.default_rng(3).binomial(8, 0.4, len(data)))
    fit = paper.fit(regular, classes=1, **POWER)
    se = fit.estimates().set_index("term")["se"]
    assert np.isnan(se["power"]) and se["time"] > 0 and "singular_covariance" not in codes(fit)


def test_the_implied_variance_lags_behind_a_steep_curve_as_the_draws_do():
    data = fanning(np.random.default_rng(4), 300, 1, memory=0.8)
    fitted = paper.fit(data, classes=1, **POWER)._fitted
    params, n = fitted.params, 200_000
    one = inar.rows_of(fitted.panel, fitted.design).take(slice(6), np.array([0, 6]))
    rows = one.take(np.tile(np.arange(6), n), 6 * np.arange(n + 1))
    counts = negbin.draw(params, rows, np.zeros(n, int), np.random.default_rng(5)).reshape(n, 6)
    mean, variance = inar.means(params, one)[:, 0], inar.variances(params, one)[:, 0]
    assert_allclose(counts.var(axis=0), variance, rtol=0.015)
    assert variance[-1] < 0.92 * (mean + (params.phi - 1) * mean ** params["power"][0])[-1]
    seen = np.bincount(counts.ravel().clip(max=24)) / counts.size
    assert_allclose(seen, inar.masses(params, one, 0, np.arange(25)).mean(axis=0), atol=0.005)


def test_the_checks_name_the_cause_with_the_data_and_without(tmp_path):
    fit = paper.fit(drawn("One curve, fanning out", 300, 0), classes=1, **COLUMNS)
    fit.save(tmp_path / "fit.inarlc", data=False)
    for one in (fit, inarlc.load(tmp_path / "fit.inarlc")):
        assert [remedy.options for remedy in one.remedies()] == [{"family": "negbinp"}]
    assert fit.refit(family="negbinp").remedies() == []
    # That the search tried another family rules out nothing here.
    assert inarlc.Fit(fit._fitted.reworded(tried=("family", "ordinal"))).remedies()[0].options
    assert not inarlc.Fit(fit._fitted.reworded(tried=("family", "negbinp"))).remedies()[0].options


def test_a_varying_exposure_makes_no_false_classes():
    data = drawn("One curve, fanning out with exposure", 300, 0)
    found = inarlc.compare(data, **COLUMNS, exposure="exposure", classes=range(1, 4), starts=4)
    tried = found.tried().set_index("model")["classes"]
    assert (found.recommended, tried["the base model"]) == (1, 3)
    assert found.best.options["family"] == "negbinp"
