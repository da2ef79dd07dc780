"""Awkward data end in a fit that is converged or says it is not; never an exception or a NaN."""

import numpy as np
import paper
import pytest
from reference import draw_series, long

import inarlc

COLUMNS = {"id": "id", "time": "time", "count": "count"}
METHODS = pytest.mark.parametrize("method", ["ml", "quasi-em"])


def codes(fit):
    return {notice.code for notice in fit.notices}


def ordinary(rng, subjects, mean=3.0):
    return draw_series(rng, subjects, np.full(5, mean), 0.3, 2)


def with_zero_class(rng):
    return np.vstack([np.zeros((60, 5), int), ordinary(rng, 90, 6)])


def with_silent_spell(rng):
    silent = ordinary(rng, 80, 20) * np.array([1, 1, 1, 0, 0])
    return np.vstack([silent, ordinary(rng, 80, 5)])


CASES = {
    "a class of zeros": with_zero_class,
    "under-dispersion": lambda rng: rng.binomial(4, 0.7, (150, 5)),
    "zeros and 365": lambda rng: rng.choice([0, 365, 3, 20], (60, 5), p=[0.4, 0.3, 0.2, 0.1]),
    "30 subjects": lambda rng: ordinary(rng, 30),
    "one class": lambda rng: ordinary(rng, 300),
    "a silent spell": with_silent_spell,
    "all zeros": lambda rng: np.zeros((20, 5), int),
    "all equal": lambda rng: np.full((20, 5), 3),
    "constant subjects": lambda rng: rng.poisson(4, (60, 1)) * np.ones(5, int),
}


@METHODS
@pytest.mark.parametrize("case", CASES)
@pytest.mark.filterwarnings("error")
def test_every_class_count_finishes(case, method):
    data = long(CASES[case](np.random.default_rng(0)))
    options = {"shape": inarlc.polynomial(1), "dummies": {"late": [4, 5]}, "starts": 4}
    comparison = paper.compare(data, classes=[1, 2, 4, 6], method=method, **options, **COLUMNS)
    assert np.isfinite(comparison.table()[["loglik", "bic"]].to_numpy()).all()
    for fit in map(comparison.__getitem__, comparison):
        assert fit.converged != ("not_converged" in codes(fit))
        assert fit.converged or method == "quasi-em"
        assert "failed" not in set(fit.starts()["status"])
        assert np.isfinite(fit.estimates()["estimate"]).all()
        assert np.isfinite(fit.trajectories()["mean"]).all()
        np.testing.assert_allclose(fit.posterior().iloc[:, 2:].sum(axis=1), 1)


@METHODS
def test_a_class_of_zeros_is_named_and_the_other_keeps_its_errors(method):
    data = long(with_zero_class(np.random.default_rng(0)))
    fit = paper.fit(data, classes=2, method=method, starts=5, **COLUMNS)
    table = fit.estimates().set_index(["class", "term"])
    assert fit.converged
    assert "zero_mean" in codes(fit)
    assert table.loc[(1, "share"), "estimate"] == pytest.approx(0.4, abs=1e-3)
    assert table.loc[(1, "share"), "se"] == pytest.approx(np.sqrt(0.4 * 0.6 / 150), rel=1e-2)
    assert table.loc[1, "se"].drop("share").isna().all()
    assert table.loc[2, "se"].notna().all()


@METHODS
def test_a_dummy_without_events_has_no_standard_error(method):
    data = long(with_silent_spell(np.random.default_rng(0)))
    options = {"shape": inarlc.polynomial(1), "dummies": {"late": [4, 5]}, "starts": 5}
    fit = paper.fit(data, classes=2, method=method, autocorrelation=False, **options, **COLUMNS)
    silent, curve = fit.estimates().query("`class` == 2"), fit.trajectories().query("`class` == 2")
    assert "zero_mean" in codes(fit)
    assert set(silent["term"][silent["se"].isna()]) == {"late", "alpha"}
    assert curve["upper"].isna().tolist() == [False, False, False, True, True]
    assert curve["mean"].iloc[-1] < 1e-4


@METHODS
def test_under_dispersed_counts_sit_at_the_poisson_bound(method):
    data = long(np.random.default_rng(0).binomial(4, 0.7, (150, 5)))
    fit = paper.fit(data, classes=1, method=method, **COLUMNS)
    phi = fit.estimates().set_index("term").loc["phi"]
    assert fit.converged
    assert "phi_at_bound" in codes(fit)
    assert phi["estimate"] == 1
    assert np.isnan(phi["se"])


def test_large_counts_with_wide_exposures_recover_the_truth():
    rng = np.random.default_rng(0)
    exposure, high = 10 ** rng.uniform(2, 7, (150, 1)), rng.random((150, 1)) < 0.4
    counts = draw_series(rng, 150, exposure * np.where(high, 1.5e-4, 5e-5) * np.ones(6), 0.5, 4)
    fit = paper.fit(
        long(counts, people=exposure), classes=2, exposure="people", starts=3,
        shape=inarlc.polynomial(0), **COLUMNS,
    )  # fmt: skip
    table = fit.estimates()
    truth = [np.log(5e-5), 0.5, 4, 0.6, np.log(1.5e-4), 0.5, 4, 0.4]
    assert fit.converged
    assert (np.abs(table["estimate"] - truth) < 3.5 * table["se"]).all()


def test_900_waves_recover_the_truth():
    rng = np.random.default_rng(0)
    counts = draw_series(rng, 12, np.repeat([[2.0], [6.0]], 6, axis=0) * np.ones(900), 0.5, 2)
    fit = paper.fit(long(counts), classes=2, starts=3, shape=inarlc.polynomial(0), **COLUMNS)
    assert fit.posterior()["class"].tolist() == [1] * 6 + [2] * 6
    truth = [np.log(2), 0.5, 2, 0.5, np.log(6), 0.5, 2, 0.5]
    np.testing.assert_allclose(fit.estimates()["estimate"], truth, rtol=0.1)


@METHODS
def test_everybody_seen_once_fixes_alpha(method):
    counts = np.random.default_rng(0).negative_binomial(2, 0.4, (200, 1))
    fit = paper.fit(long(counts), classes=1, method=method, **COLUMNS)
    assert fit.n_parameters == 2
    assert "alpha_at_bound" in codes(fit)
    assert fit.trajectories()["mean"].item() == pytest.approx(counts.mean())


@pytest.mark.parametrize("seed", range(8))
def test_ml_converges_along_a_ceiling_with_corners(seed):
    """Persistent counts with jumps between waves press α on several steps at once."""
    rng = np.random.default_rng(seed)
    jumps = rng.gamma(1, 2, (40, 1)) * np.exp(rng.normal(size=6)) * (rng.random(6) < 0.5)
    counts = draw_series(rng, 40, np.full(6, 0.6), 0.8, 3) + rng.poisson(jumps)
    fit = paper.fit(long(counts), classes=3, shape=inarlc.per_wave(), starts=2, **COLUMNS)
    assert "not converged" not in set(fit.starts()["status"])
