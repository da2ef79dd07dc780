"""Tests of effects beside bootstrap intervals. benchmarks/validate_intervals.py has their size."""

import numpy as np
import paper
import pytest
from evidence_data import LINEAR, chains, long_table
from scipy.stats import chi2


@pytest.fixture(scope="module")
def data():
    """Overlapping classes, in both of which treatment lowers the log mean by 0.25 a wave."""
    rng, arm = np.random.default_rng(0), np.arange(120) % 2
    mean = np.where(rng.random((120, 1)) < 0.5, 4.0, 2.0) * np.exp(-0.25 * np.outer(arm, range(5)))
    return long_table(chains(rng, mean, 0.3, 2.0), arm=arm)


@pytest.fixture(scope="module")
def without(data):
    return paper.fit(data, classes=2, starts=4, **LINEAR)


def test_resamples_that_run_away_do_not_erase_an_effect(without):
    fit = without.refit(interactions=["arm"])
    resampled, ratio = fit.bootstrap(39), 2 * (fit.loglik - without.loglik)
    test = resampled.effect_tests().iloc[0]
    assert (test["hypothesis"], test["test"], test["df"]) == ("no effect", "likelihood ratio", 4)
    most = ratio / (1 + fit.n_parameters / fit.n_subjects)
    assert ratio / 2 < test["statistic"] <= most + 1e-6 and test["p_value"] < 0.001
    assert test["p_value"] == pytest.approx(chi2.sf(test["statistic"], 4))
    assert resampled.overall_effects(times=[4])["upper"].item() < 0.7


def test_a_single_effect_has_the_p_value_of_its_interval(without):
    fit = without.refit(covariates=["arm"], shared=["arm"]).bootstrap(39)
    ratios = fit.rate_ratios()
    assert fit.effect_tests()["p_value"].item() == pytest.approx(ratios["p_value"][0])
    assert ratios["upper"][0] < 1 and ratios["p_value"][0] < 0.01  # beyond what 39 can count


def test_copies_within_a_cluster_add_no_evidence(data):
    count = data["count"].to_numpy().reshape(-1, 5)
    home = np.arange(480) // 4
    copies = long_table(count[home], arm=home % 2, home=home)
    options = {"classes": 1, "interactions": ["arm"], "family": "poisson", **LINEAR}
    one, four = (
        paper.fit(table, **options, **design).bootstrap(39).effect_tests()["statistic"][0]
        for table, design in ((data, {}), (copies, {"cluster": "home"}))
    )
    assert four == pytest.approx(one, rel=0.03)


def test_quasi_em_has_no_likelihood_ratio_and_tests_by_its_resamples():
    rng, arm = np.random.default_rng(0), np.arange(200) % 2
    mean = np.where(rng.random((200, 1)) < 0.5, 20.0, 2.0) * np.exp(-0.15 * np.outer(arm, range(5)))
    data = long_table(chains(rng, mean, 0.3, 2.0), arm=arm)
    fit = paper.fit(data, classes=2, starts=3, covariates=["arm"], method="quasi-em", **LINEAR)
    test = fit.bootstrap(99).effect_tests().iloc[0]
    assert (test["test"], test["df"]) == ("bootstrap", 2)
    assert test["statistic"] == pytest.approx(test["wald"], rel=0.3)  # The classes are far apart.
