"""The bootstrap and class stability. Coverage is measured in benchmarks/validate_intervals.py."""

import numpy as np
import paper
import pytest
from evidence_data import COLUMNS, LINEAR, chains, flat_classes, long_table
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.classes import stability
from inarlc._analysis.resamples import multipliers
from inarlc._estimation.covariance import total_covariance
from inarlc._studies import resampling

FLAT = {**COLUMNS, "shape": inarlc.polynomial(0), "starts": 3}
POISSON = {**FLAT, "family": "poisson", "autocorrelation": False}


def codes(fit):
    return {notice.code for notice in fit.notices}


@pytest.fixture(scope="module")
def apart():
    return paper.fit(flat_classes(np.random.default_rng(0), 300, (1.0, 8.0)), classes=2, **FLAT)


def test_one_poisson_mean_gets_the_percentiles_of_the_resampled_means():
    count = np.random.default_rng(1).negative_binomial(1, 0.2, (40, 3))
    fit = paper.fit(long_table(count), classes=1, **POISSON).bootstrap(79, seed=5)
    drawn = [np.random.default_rng([5, k]).integers(40, size=40) for k in range(79)]
    means = np.sort([count[rows].mean() for rows in drawn])
    assert_allclose(fit.trajectories()[["lower", "upper"]].iloc[0], means[[1, -2]], rtol=1e-6)
    assert_allclose(fit.trajectories(level=0.975)[["lower", "upper"]].iloc[0], means[[0, -1]], 1e-6)
    with pytest.raises(inarlc.ModelError, match=r"too few for 99% intervals.*replications=199"):
        fit.estimates(level=0.99)


def test_classes_far_apart_are_stable_and_agree_with_the_sandwich(apart):
    again = apart.rename(["Low", "High"]).bootstrap(99)
    before, after = apart.estimates(), again.estimates()
    assert after["estimate"].equals(before["estimate"]) and again.names == ("Low", "High")
    assert_allclose(after["se"], before["se"], rtol=0.3)
    assert not after["se"].equals(before["se"]) and apart._fitted.solution.resamples is None
    assert again.stability()["stable"].all() and (again.stability()["overlap"] > 0.95).all()
    assert "in every resample" in again.stability()["conclusion"][0]
    curves = stability.resampled_curves(again._fitted, [0.0], most=99).groupby("class")["mean"]
    assert_allclose(curves.median(), apart.trajectories([0.0])["mean"], rtol=0.03)
    with pytest.raises(inarlc.ModelError, match="bootstrap"):
        apart.stability()


def test_one_seed_gives_one_answer_whatever_the_threads(apart):
    one, two = (apart.bootstrap(39, threads=n).estimates() for n in (1, 2))
    assert_frame_equal(one, two, check_exact=True)
    assert not apart.bootstrap(39, seed=1).estimates().equals(one)
    with pytest.raises(inarlc.ModelError, match="from 39 to"):
        apart.bootstrap(20)
    with pytest.raises(inarlc.ModelError, match="from 39 to"):
        apart.bootstrap(10**9)


def test_invented_classes_are_unstable_and_the_warning_gives_way():
    data = flat_classes(np.random.default_rng(2), 200, (3.0,), waves=4)
    comparison = paper.compare(data, classes=[1, 3], starts=3, **LINEAR)
    assert "low_separation" in codes(comparison[3])
    again = comparison.bootstrap(3, replications=39)[3]
    assert "unstable_class" in codes(again) and "low_separation" not in codes(again)
    assert not again.stability()["stable"].any()


def test_classes_that_differ_only_in_spread_keep_their_labels():
    rng, mean = np.random.default_rng(3), np.full((150, 8), 6.0)
    count = np.vstack([chains(rng, mean, 0.1, phi) for phi in (1.2, 9.0)])
    table = paper.fit(long_table(count), classes=2, **FLAT).bootstrap(39).estimates()
    phi = table.query("term == 'phi'").sort_values("estimate")
    assert phi["upper"].iloc[0] < 2 < 5 < phi["lower"].iloc[1]


def test_a_design_is_resampled_with_the_sandwichs_variance():
    rng = np.random.default_rng(4)
    cluster = np.arange(90) % 9
    stratum = np.array([0, 0, 1, 1, 1, 2, 2, 2, 3])[cluster]
    data = long_table(rng.poisson(3, (90, 2)), psu=cluster, stratum=stratum)
    panel = paper.fit(data, classes=1, cluster="psu", strata="stratum", **POISSON)._fitted.panel
    values = rng.normal(size=90) + rng.normal(size=9)[cluster] + stratum
    values -= values.mean()
    times = np.array([multipliers(panel, rng) for _ in range(8000)])
    assert_allclose(times.mean(axis=0), 1, atol=0.05)
    assert (times == times[:, cluster]).all()
    assert (times @ values).var() == pytest.approx(
        total_covariance(values[:, None], panel).item(), rel=0.06
    )


def test_weights_and_clusters_reach_the_intervals():
    rng = np.random.default_rng(5)
    home = np.arange(400) // 10
    count = rng.poisson(np.tile(rng.gamma(3, size=40)[home, None], 3))
    data = long_table(count, home=home, w=1 + count[:, 0])
    fit = paper.fit(data, classes=1, weights="w", cluster="home", **POISSON)
    sandwich, again = fit.estimates().iloc[0], fit.bootstrap(99).estimates().iloc[0]
    assert again["se"] == pytest.approx(sandwich["se"], rel=0.2)
    assert_allclose(
        (again["lower"] + again["upper"]) / 2, sandwich["estimate"], atol=sandwich["se"]
    )


def test_failed_refits_are_counted(apart, monkeypatch):
    data = flat_classes(np.random.default_rng(6), 60, (3.0,))
    rare = paper.fit(data.assign(x=data["id"] < 2), classes=1, covariates=["x"], **FLAT)
    drawn = [np.random.default_rng([0, k]).integers(60, size=60) for k in range(59)]
    missed = sum(rows.min() >= 2 for rows in drawn)
    notice = next(n for n in rare.bootstrap(59).notices if n.code == "failed_resamples")
    assert notice.message.startswith(f"{missed} of 59 ") and notice.serious == (missed > 5)

    monkeypatch.setattr(resampling.Refitter, "refit", lambda *_, **__: None)
    with pytest.raises(inarlc.FitError, match="39 of 39 resamples"):
        apart.bootstrap(39)


@pytest.mark.parametrize(
    ("subjects", "means", "warns"), [(300, (1.0, 8.0), False), (3000, (2.5, 3.3), True)]
)
def test_the_warning_of_overlap_is_not_silenced_by_a_large_sample(subjects, means, warns):
    data = flat_classes(np.random.default_rng(7), subjects, means, waves=4)
    assert ("low_separation" in codes(paper.fit(data, classes=2, **FLAT))) == warns


@pytest.mark.parametrize("options", [{}, {"exposure": "base", "covariates": ["trt"]}])
def test_a_small_sample_with_clear_classes_gets_no_warning(epilepsy, options):
    fit = paper.fit(epilepsy, classes=2, starts=6, **LINEAR, **options)
    assert "low_separation" not in codes(fit)


def test_a_count_that_one_subject_has_breaks_no_resample():
    count = np.random.default_rng(8).binomial(3, 0.4, (80, 3))
    count[0, 0], count[1, 1] = 5, 9
    fit = paper.fit(long_table(count), classes=1, family="ordinal", **FLAT).bootstrap(39)
    band = fit.trajectories().iloc[0]
    assert "failed_resamples" not in codes(fit) and 1 < band["lower"] < band["upper"] < 1.5


def test_the_covariance_of_a_resampled_fit_has_its_standard_errors_and_the_sandwichs_pattern():
    data = flat_classes(np.random.default_rng(0), 300, (1.0, 8.0))
    data["x"] = np.random.default_rng(1).normal(size=300)[data["id"]]
    fit = paper.fit(data, classes=2, membership=["x"], **FLAT)
    resampled = fit.bootstrap(99)
    matrix, sandwich = resampled.covariance(), fit.covariance()
    errors = [*resampled.estimates()["se"], *resampled.membership().query("`class` == 2")["se"]]
    assert_allclose(np.sqrt(np.diag(matrix)), errors)
    assert matrix.index.equals(sandwich.index)
    assert_allclose(
        matrix / np.outer(errors, errors), sandwich / np.outer(errors, errors), atol=0.45
    )


def test_if_most_resamples_fail_the_sandwich_stands_with_a_doubt(monkeypatch):
    data = flat_classes(np.random.default_rng(0), 100, (1.0, 8.0))
    monkeypatch.setattr(resampling.Refitter, "refit", lambda *_, **__: None)
    fit = inarlc.fit(data, classes=2, model="paper", **FLAT)
    assert_frame_equal(fit.estimates(), paper.fit(data, classes=2, **FLAT).estimates())
    assert [n.serious for n in fit.notices if n.code == "failed_resamples"] == [True]
