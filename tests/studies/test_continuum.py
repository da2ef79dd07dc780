"""Classes against a continuum, the ladder of models, and diagnostics of the wider models."""

from dataclasses import replace

import numpy as np
import paper
import pytest
import statsmodels.api as sm
from evidence_data import LINEAR, chains, long_table
from numpy.testing import assert_allclose
from planted import planted

import inarlc
from inarlc._analysis.priors import simulated_panel

QUICK = {**LINEAR, "starts": 3}


def panel(seed, slopes, sigma, subjects=400, starts=(3.0,)):
    rng = np.random.default_rng(seed)
    member = np.arange(subjects)[:, None]
    start, slope = (np.array(values)[member % len(values)] for values in (starts, slopes))
    level = np.exp(sigma * rng.normal(size=(subjects, 1)) - sigma**2 / 2)
    return long_table(chains(rng, start * level * np.exp(slope * (np.arange(5) - 2)), 0.3, 2.0))


def test_one_curve_with_levels_beats_its_slices():
    data = panel(0, [-0.05], 0.8)
    comparison = paper.compare(data, classes=[1, 2], **QUICK)
    row = comparison.continuum().iloc[0]
    assert row["continuum_bic"] == paper.fit(data, classes=1, random_level=True, **QUICK).bic
    assert (row["classes"], row["bic"]) == (2, comparison.best.bic)
    assert row["sigma"] == pytest.approx(0.8, abs=0.1) and row["p_value"] > 0.05
    assert "intercept explains these data better than 2 classes" in row["conclusion"]
    assert "differ only in level" in row["conclusion"]


def test_rising_and_falling_curves_beat_the_continuum():
    comparison = paper.compare(panel(1, [-0.4, 0.4], 0.0), classes=[1, 2], **QUICK)
    text = comparison.continuum()["conclusion"].item()
    assert "less well than 2 classes" in text and "differ in shape" in text


def test_epilepsy_is_one_curve_with_or_without_a_run_of_levels(epilepsy):
    plain = paper.compare(epilepsy, classes=[1, 2], **QUICK).continuum().iloc[0]
    assert_allclose([plain["bic"], plain["continuum_bic"]], [1358.8, 1335.9], atol=0.1)
    mixed = paper.compare(epilepsy, classes=[1], random_level=True, **QUICK)
    assert "is the recommended model" in mixed.continuum()["conclusion"].item()


def test_the_test_of_parallel_curves_matches_statsmodels_for_certain_classes():
    data = panel(2, [0.0, 0.03], 0.0, 200, starts=(2.0, 60.0))
    options = {**QUICK, "family": "poisson", "autocorrelation": False}
    found = paper.compare(data, classes=2, **options).continuum().iloc[0]
    high, time = data["id"] % 2, data["time"]
    x = sm.add_constant(np.column_stack([high, time, high * time]))
    full, less = (sm.GLM(data["count"], x[:, :n], sm.families.Poisson()).fit() for n in (4, 3))
    assert found["statistic"] == pytest.approx(2 * (full.llf - less.llf), abs=1e-4)
    assert found["df"] == 1
    flat = paper.compare(data, classes=2, **options | {"shape": inarlc.polynomial(0)})
    assert flat.continuum()["df"].item() == 0


def test_the_ladder_reports_each_model_and_can_end_with_one_class():
    data = panel(3, [0.0], 0.8, 200)
    result = paper.compare_families(data, families="all", classes=[1, 2], **QUICK)
    assert list(result) == [
        *("Poisson", "ZIP", "Negative binomial", "NB-INAR", "NB-INAR with random levels")
    ]
    assert result.reason.startswith("BIC prefers NB-INAR with random levels and 1 class.")
    assert result.best.n_classes == 1
    with pytest.raises(inarlc.ModelError, match="sets random_level itself"):
        paper.compare_families(data, families="all", random_level=True, **QUICK)
    with pytest.raises(inarlc.ModelError, match="A family"):
        paper.compare_families(data, families=["zip"], **QUICK)


CHECKS = ("acf", "dispersion", "frequencies", "observed_means")
WIDER = {
    "random_level": ("Lasting levels", True),
    "zero_inflation": ("Extra zeros", True),
    "correlation": ("α above its ceiling", "soft"),
}


@pytest.mark.parametrize("option", WIDER)
def test_the_checks_expect_what_a_wider_model_implies(option):
    case, value = WIDER[option]
    data, options = planted(case, np.random.default_rng(4), 150)
    fitted = paper.fit(data, starts=2, **options | {option: value, "classes": 1})._fitted
    many = fitted.panel.take(np.arange(60_000) % 150)
    many = simulated_panel(replace(fitted, data=many), np.random.default_rng(5))
    true = inarlc.Fit(replace(fitted, data=many))
    for check, tolerance in (("acf", 0.03), ("frequencies", 0.003)):
        table = getattr(true, check)()
        assert_allclose(table["observed"], table["expected"], atol=tolerance)
    for table in (true.dispersion(), true.observed_means()):
        assert np.mean(table["observed"] / table["expected"]) == pytest.approx(1, abs=0.06)
    assert not any(getattr(true, check)()["differs"].any() for check in CHECKS)


def test_a_never_class_is_left_out_of_the_checks_and_keeps_its_place():
    data = panel(6, [0.0], 0.0, 200)
    data["count"] *= data["id"] >= 50
    fit = paper.fit(data, classes=2, never_class=True, **QUICK)
    fit.envelopes(replications=19)
    assert fit.verdicts()["ok"].all() and not fit.verdicts()["message"].str.contains("few").any()
    share = fit.bootstrap(39).estimates().query("term == 'share'").iloc[0]
    assert 0.15 < share["lower"] < 0.25 < share["upper"] < 0.35


def test_each_family_shares_the_terms_that_it_has(epilepsy):
    result = paper.compare_families(epilepsy, classes=2, shared=["alpha", "phi"], **QUICK)
    assert result.table()["parameters"].tolist() == [5, 6, 7]
    with pytest.raises(inarlc.ModelError, match="'alfa' cannot be shared"):
        paper.compare_families(epilepsy, classes=2, shared=["alfa"], **QUICK)


def test_quasi_em_is_not_held_against_the_classes(epilepsy):
    quasi = paper.compare(epilepsy, classes=[2], method="quasi-em", **QUICK)
    assert quasi.continuum()["bic"].item() == pytest.approx(1358.8, abs=0.1)
