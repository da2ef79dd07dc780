"""Random slopes, against known answers, glmmTMB, plain SciPy and a simulated truth."""

import numpy as np
import pandas as pd
import paper
import pytest
import reference
from folders import TESTS
from numpy.testing import assert_allclose
from reference_fits import COLUMNS, LINEAR, POISSON, codes, peer, scipy_loglik, terms_of
from scipy import stats

import inarlc
from inarlc._model import inar
from inarlc._model.kernels import grids

SLOPES = {"classes": 1, "random_slope": True, "starts": 1}


def test_the_known_answer_for_one_simulated_curve():
    fit = paper.fit(pd.read_csv(TESTS / "answers" / "one_curve_slopes.csv"), **SLOPES, **COLUMNS)
    assert (fit.loglik, fit.bic) == pytest.approx((-8404.55, 16866.7), abs=0.05)
    known = {"alpha": 0.195, "phi": 1.99, "sigma": 0.632, "tau": 0.483, "rho": 0.01, "kappa": 0.08}
    assert {name: terms_of(fit)[name] for name in known} == pytest.approx(known, abs=0.005)
    assert not fit.notices


def test_poisson_slopes_are_glmmtmb_s_up_to_its_laplace_error(epilepsy):
    fit, theirs = paper.fit(epilepsy, **SLOPES, **COLUMNS, **POISSON), peer("slopes")
    spreads = ["sigma", "tau", "rho"]
    assert fit.loglik == pytest.approx(theirs["loglik"], abs=0.3)
    assert_allclose([terms_of(fit)[name] for name in spreads], theirs[spreads], atol=0.005)
    means = fit.trajectories([1, 2.5, 4])["mean"]
    assert_allclose(means, theirs[["first", "middle", "last"]], rtol=0.005)


def test_the_likelihood_is_plain_scipy_s():
    truth = inarlc.Population(
        times=[0, 1, 2, 4],
        shares=[1],
        means=[[2, 4]],
        alpha=0.4,
        phi=3,
        sigma=0.7,
        tau=0.7,
        rho=0.5,
    )
    data = (
        inarlc.simulate(truth, subjects=50, seed=1).sample(frac=0.85, random_state=0).sort_index()
    )
    fit = paper.fit(data, **SLOPES, **LINEAR)
    assert min(terms_of(fit)[name] for name in ("alpha", "sigma", "tau", "rho")) > 0.05
    expected = scipy_loglik(fit, data, reference.slopes_loglik, span=(0, 4))
    assert fit.loglik == pytest.approx(expected, abs=1e-3)


def test_sharply_known_slopes_are_found_even_far_out():
    """Each posterior is a narrow, tilted ridge, and one lies beyond the first grid."""
    rng, s = np.random.default_rng(0), np.linspace(-1, 1, 4)
    level, slope = rng.normal(size=(2, 80, 1)) * np.array([0.5, 0.05])[:, None, None]
    slope[0] = 1.5
    counts = rng.poisson(np.exp(5 + level + (slope + 1.5) * s))
    fit = paper.fit(reference.long(counts), **SLOPES, **COLUMNS, **POISSON)
    expected, means = on_own_grids(fit, counts)
    assert fit.loglik == pytest.approx(expected, abs=0.01)
    found = fit.posterior()["slope"] * 1.5  # The times run from 1 to 4.
    assert found[0] / terms_of(fit)["tau"] > 7
    assert_allclose(found, means, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_peak_far_narrower_than_the_grid_is_found_on_a_window_s_edge(seed):
    rng, s = np.random.default_rng(seed), np.linspace(-1, 1, 4)
    level, slope = rng.normal(size=(2, 60, 1))
    counts = rng.poisson(1000 * np.exp(0.8 * level + 0.5 * slope * s))
    fit = paper.fit(reference.long(counts), **SLOPES, **COLUMNS, **POISSON)
    assert fit.loglik == pytest.approx(on_own_grids(fit, counts)[0], abs=0.01)
    assert not fit.notices


def on_own_grids(fit, counts):
    """The log-likelihood of large Poisson counts at four waves, and each subject's mean slope."""
    terms, time, s = terms_of(fit), np.arange(1, 5), np.linspace(-1, 1, 4)
    spread = np.array([terms["sigma"], terms["tau"]])
    prior = np.outer(spread, spread) * [[1, terms["rho"]], [terms["rho"], 1]]
    z = np.column_stack([np.ones(4), s])
    centre = terms["intercept"] + terms["time"] * time + terms["time^2"] * time**2
    centre -= ((z @ prior) * z).sum(axis=1) / 2
    expected, means, grid = 0, [], np.mgrid[-6:6.1:0.5, -6:6.1:0.5].reshape(2, -1).T
    for y in counts:  # on a grid of its own, about a weighted regression of the log counts
        covariance = np.linalg.inv((z.T * y) @ z + np.linalg.inv(prior))
        root = np.linalg.cholesky(covariance)
        nodes = covariance @ z.T @ (y * (np.log(y) - centre)) + grid @ root.T
        density = stats.poisson.pmf(y, np.exp(centre + nodes @ z.T)).prod(axis=1)
        density *= stats.multivariate_normal.pdf(nodes, cov=prior)
        expected += np.log(density.sum() * np.linalg.det(root) / 4)
        means.append(density @ nodes[:, 1] / density.sum())
    return expected, means


def test_a_crease_in_the_integrand_does_not_refine_the_grids_without_end(monkeypatch):
    """Poisson counts with an α of almost 1 are likeliest on the line where the curve is flat."""
    process = {"alpha": 0.3, "phi": 1, "sigma": 0.3, "tau": 0.3}
    truth = inarlc.Population(times=range(5), shares=[1], means=[[2, 2.5]], **process)
    fitted = paper.fit(inarlc.simulate(truth, subjects=40), **SLOPES, **LINEAR)._fitted
    params, sizes, narrow = fitted.params.like(fitted.params.table.copy()), [], grids.narrow
    params["alpha"][:], params["log_phi"][:], params["tau"][:] = 0.9999, 0, 0.15

    def counted(paths, fresh, cells, visits):
        sizes.append((visits[:, grids.BUNDLES] * visits[:, grids.LINES]).max())
        return narrow(paths, fresh, cells, visits)

    monkeypatch.setattr(grids, "narrow", counted)
    assert np.isfinite(inar.class_loglik(params, inar.rows_of(fitted.panel, fitted.design))).all()
    assert 1000 < max(sizes) < 5000


def test_slopes_that_do_not_vary_leave_the_fit_with_levels():
    rng = np.random.default_rng(3)
    half = rng.poisson(3 * np.exp(0.6 * rng.normal(size=(150, 1))), (150, 2))
    data = reference.long(np.c_[half, half[:, ::-1]])  # Nobody rises or falls.
    options = {"shape": inarlc.polynomial(0), "starts": 1, **COLUMNS, **POISSON}
    levels = paper.fit(data, classes=1, random_level=True, **options)
    slopes = levels.refit(random_slope=True)
    assert slopes.loglik == pytest.approx(levels.loglik, abs=1e-3)
    assert (terms_of(slopes)["tau"], slopes.n_parameters) == (0, levels.n_parameters + 1)
    assert codes(slopes) == {"tau_at_bound"}
    assert_allclose(*(fit.estimates()["se"][0] for fit in (slopes, levels)), rtol=1e-3)
    assert "sigma" not in terms_of(slopes.refit(random_level=False))


def test_two_simulated_classes_are_recovered_with_a_shared_spread_of_slopes():
    process = {"alpha": 0.2, "phi": 1.5, "sigma": [0.5, 0.3], "tau": 0.35, "rho": -0.4}
    truth = inarlc.Population(times=range(5), shares=[1, 1], means=[[4, 1], [3, 12]], **process)
    data = inarlc.simulate(truth, subjects=500, seed=2)
    fit = paper.fit(data, **SLOPES | {"classes": 2, "starts": 2}, shared=["tau"], **LINEAR)
    table = fit.estimates().merge(truth.parameters()).dropna(subset="se")
    assert {"tau", "rho", "sigma"} <= set(table["term"])
    assert ((table["estimate"] - table["value"]).abs() < 3.5 * table["se"]).all()
    assert terms_of(fit, 1)["tau"] == terms_of(fit, 2)["tau"]
