"""One verdict a check, and the remedy that a misfit's direction points to."""

import numpy as np
import pandas as pd
import paper
import pytest
from evidence_data import LINEAR, chains, flat_classes, long_table
from planted import CASES, POISSON, planted

import inarlc
from inarlc._analysis.checks.verdicts import remedies

pytestmark = pytest.mark.usefixtures("fresh_envelopes")


def verdicts(fit):
    return fit.verdicts().set_index("check")


@pytest.mark.parametrize("case", CASES)
def test_a_planted_fault_gets_its_remedy_and_the_remedy_helps(case):
    data, options = planted(case, np.random.default_rng(1))
    fit, cure = paper.fit(data, starts=3, **options), CASES[case][0]
    found = remedies(fit.envelopes(replications=19)._fitted)
    if cure is None:
        assert found == []
        return
    assert list(found[0].options) == [cure]
    assert paper.fit(data, starts=3, **{**options, **found[0].options}).bic < fit.bic - 10


def test_a_remedy_that_quasi_em_cannot_fit_changes_the_method():
    data, options = planted("Lasting levels", np.random.default_rng(1))
    fit = paper.fit(data, starts=3, method="quasi-em", **options)
    assert verdicts(fit)["refit"]["acf"] == "random_level=True, method='ml'"


def test_four_times_the_zeros_is_no_pass_and_a_class_of_few_is_called_so(epilepsy):
    found = verdicts(paper.fit(epilepsy, classes=3, starts=6, **LINEAR, **POISSON))
    assert found["verdict"]["frequencies"] == "departs"
    assert "9.7% of observations against 2.4%" in found["message"]["frequencies"]
    assert "too few subjects to check Class 3" in found["message"]["dispersion"]


def test_verdicts_come_from_the_envelopes_unasked(epilepsy):
    fit = paper.fit(epilepsy, classes=2, starts=6, **LINEAR)
    assert verdicts(fit)["p_value"].notna().all()
    assert fit.acf().eval("observed - expected").max() > 0.6  # which is too large for a pass
    assert verdicts(fit)["verdict"]["acf"] in ("cannot tell", "departs")
    assert fit.verdict.startswith("The data depart from the model in")
    pd.testing.assert_frame_equal(fit.verdicts(), fit.envelopes().verdicts())


def test_a_remedy_that_lost_in_the_search_is_not_offered():
    data, options = planted("Extra zeros", np.random.default_rng(1))
    fit = paper.fit(data, starts=3, **options)
    assert fit.remedies()[0].options == {"zero_inflation": True}
    tried = ("zero_inflation", "random_level", "shape", "classes")
    searched = inarlc.Fit(fit._fitted.reworded(tried=tried))
    assert searched.verdicts()["verdict"].equals(fit.verdicts()["verdict"])
    assert searched.remedies() and not any(remedy.options for remedy in searched.remedies())
    assert not any(remedy.options for remedy in searched.refit(shared=["alpha"]).remedies())
    assert not searched.verdicts()["advice"].str.contains("more classes").any()


def test_a_small_departure_is_told_apart_and_gets_no_remedy():
    data = flat_classes(np.random.default_rng(2), 6000, (5.0,), zeros=0.01)
    fit = paper.fit(data, classes=1, **LINEAR)
    found = verdicts(fit).loc["frequencies"]
    assert found["verdict"] == "small departure" and fit.remedies() == []
    assert "too small to matter" in found["message"] and "too small" in fit.verdict


@pytest.mark.filterwarnings("ignore:The data run from")
def test_a_pile_up_at_the_maximum_is_not_blamed_on_zeros():
    data = flat_classes(np.random.default_rng(3), 300, (4.0,), spread=0.8)
    fit = paper.fit(data.assign(count=data["count"].clip(upper=7)), classes=1, **LINEAR)
    assert "ceiling" in verdicts(fit)["message"]["frequencies"]
    assert [remedy.options for remedy in fit.remedies()] == [{"family": "ordinal"}]
    bounded = fit.refit(family="ordinal", random_level=True)
    assert bounded.frequencies()["label"].tolist() == list("01234567")
    assert bounded.trajectories([-20, 30], at={})["upper"].max() <= 7 and not bounded.remedies()


def test_exposure_that_differs_by_class_is_named():
    rng = np.random.default_rng(4)
    high = rng.random((800, 1)) < 0.5
    risk = np.where(high, 0.3, 1.0) * rng.uniform(0.7, 1, (800, 6))
    count = rng.poisson(risk * np.where(high, 12, 0.7))
    fit = paper.fit(long_table(count, risk=risk), classes=2, exposure="risk", starts=3, **LINEAR)
    assert "Exposure differs by class" in verdicts(fit)["message"]["frequencies"]


def test_negative_long_lags_are_not_blamed_on_lasting_differences():
    rng = np.random.default_rng(5)
    peak = rng.uniform(0, 2 * np.pi, (500, 1))
    mean = 4 * np.exp(0.6 * np.cos(np.arange(10) * 2 * np.pi / 10 - peak))
    fit = paper.fit(long_table(chains(rng, mean, 0.1, 1.3)), classes=1, **LINEAR)
    found = verdicts(fit).loc["acf"]
    assert "different times" in found["message"] and found["refit"] == ""


def test_counts_more_regular_than_poisson_have_one_cause():
    count = np.random.default_rng(6).binomial(6, 0.4, (400, 4))
    found = verdicts(paper.fit(long_table(count), classes=1, **LINEAR))
    assert found["message"][["dispersion", "frequencies"]].str.contains("less than Poisson").all()
