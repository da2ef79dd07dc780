"""Intervals and checks that are worked out on first use, and depend on nothing but the fit."""

import threading

import numpy as np
import pytest
from evidence_data import LINEAR, flat_classes
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.resamples import each_resample
from inarlc._studies import resampling

pytestmark = pytest.mark.usefixtures("fresh_envelopes")


def fit(means, subjects=150, **options):
    data = flat_classes(np.random.default_rng(0), subjects, means, waves=4)
    return inarlc.fit(data, classes=2, model="paper", starts=3, **LINEAR, **options)


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(resampling, "REPLICATIONS", 39)


def test_classes_far_apart_keep_the_sandwich():
    auto, stated = fit((1.0, 10.0), 400), fit((1.0, 10.0), 400, intervals="sandwich")
    assert stated.pending == ("checks",) and auto.pending == ("intervals", "checks")
    assert_frame_equal(auto.estimates(), stated.estimates())
    assert auto.interval_method == "sandwich" and auto.pending == ("checks",)
    assert "bootstrap" in fit((1.0, 10.0), intervals="bootstrap").interval_method


def test_overlapping_classes_get_the_bootstrap_and_no_warning():
    auto, stated = fit((2.5, 3.5)), fit((2.5, 3.5), intervals="sandwich")
    assert any(notice.code == "low_separation" for notice in stated.notices)
    assert not any("too narrow" in notice.message for notice in auto.notices)
    assert set(auto.trajectories()["intervals"]) == {"bootstrap"}
    assert_frame_equal(auto.estimates(), stated.bootstrap(39).estimates())


def test_a_preview_starts_nothing_and_shows_nothing_unchecked():
    result = fit((1.0, 10.0))
    before = result.preview()
    assert before.estimates()[["se", "lower"]].isna().all(axis=None) and repr(result)
    assert before.trajectories()["upper"].isna().all() and before.changes()["p_value"].isna().all()
    assert before.verdicts().empty and before.remedies() == []
    assert result.pending == ("intervals", "checks") and result.preview() is before
    result.estimates()
    between = result.preview()
    assert between.estimates()["lower"].notna().any() and between.verdicts().empty
    assert before.pending == ("intervals", "checks") and between.pending == ("checks",)
    assert before.finish() is result and result.preview() is result and len(result.verdicts()) == 4


def test_no_result_depends_on_the_order_of_calls():
    first, second = fit((2.5, 3.5)), fit((2.5, 3.5))
    expected = first.verdicts(), first.estimates(), first.notices
    second.rename(["a", "b"]).envelopes(replications=19, seed=3)
    other = second.bootstrap(39, seed=4)
    assert second.notices == expected[2]
    assert_frame_equal(second.estimates(), expected[1])
    assert_frame_equal(other.verdicts(), expected[0])
    assert second.pending == () and second.verdicts().equals(expected[0])


def test_work_that_is_stopped_stays_pending():
    result, stop = fit((1.0, 10.0)), threading.Event()
    watching = inarlc.watch(stop=stop, progress=lambda *_: stop.set())
    with watching, pytest.raises(inarlc.InarlcError, match="Stopped"):
        result.finish()
    assert result.pending == ("intervals", "checks") and result.estimates()["se"].notna().any()


def test_a_resamples_weights_can_be_drawn_again():
    data = flat_classes(np.random.default_rng(1), 30, (3.0,))
    options = {"shape": inarlc.polynomial(0), "family": "poisson", "autocorrelation": False}
    result = inarlc.fit(data, classes=1, model="paper", **LINEAR | options).bootstrap(39, seed=2)
    means = data.groupby("id")["count"].mean()
    drawn = [
        (times @ means / 30, np.exp(own.beta.item()))
        for times, own in each_resample(result._fitted)
    ]
    assert len(drawn) == 39
    np.testing.assert_allclose(*np.transpose(drawn), rtol=1e-6)
