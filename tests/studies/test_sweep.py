"""Starts, notices, and the recommendation among class counts."""

import itertools
from dataclasses import replace

import numpy as np
import paper
import pytest
from reference import draw_series, long

import inarlc
from inarlc._control import Control
from inarlc._data.build import build_panel
from inarlc._errors import Stopped
from inarlc._estimation import estimate, ml
from inarlc._estimation.climb import Climb
from inarlc._estimation.solution import Start
from inarlc._estimation.starts import Starter
from inarlc._spec import Spec
from inarlc._studies import sweep

LINEAR = {"id": "id", "time": "time", "count": "count", "shape": inarlc.polynomial(1), "starts": 6}


def codes(result):
    return {notice.code for notice in result.notices}


def test_bic_chooses_and_says_when_it_is_still_falling(scenario1):
    wide = paper.compare(scenario1, classes=range(1, 5), **LINEAR)
    assert wide.best.n_classes == 3
    assert wide.table()["recommended"].tolist() == [False, False, True, False]
    assert codes(wide) == set()
    assert "bic_still_falling" in codes(paper.compare(scenario1, classes=[1, 2], **LINEAR))


def test_a_fit_that_did_not_converge_is_never_recommended(scenario1, monkeypatch):
    sound = paper.compare(scenario1, classes=[1], **LINEAR)._sweep.fits
    monkeypatch.setattr(ml, "MAX_ITERATIONS", 2)
    short = paper.compare(scenario1, classes=[2], **LINEAR)
    assert not short[2].converged
    assert "not_converged" in codes(short[2])
    assert "NOT CONVERGED" in short[2].summary()
    with pytest.raises(inarlc.FitError, match="No fit can be recommended"):
        _ = short.best
    both = inarlc.Comparison(sweep.Sweep(sound | short._sweep.fits))
    assert both[2].bic < both[1].bic
    assert both.best.n_classes == 1
    assert "did not converge" in both.reason


@pytest.mark.parametrize(("logit", "code"), [(0.0, "duplicate_class"), (-40.0, "empty_class")])
def test_duplicate_and_empty_classes_are_named_and_passed_over(epilepsy, monkeypatch, logit, code):
    one = paper.fit(epilepsy, classes=1, **LINEAR)
    theta = np.repeat(one._fitted.params.table, 2, axis=0)
    theta[1, -1] = logit
    found = Climb("given", theta, status="converged"), (Start("given", "converged", 0.0, 1, True),)
    monkeypatch.setattr(estimate, "best_of_starts", lambda *_, **__: found)
    two = paper.compare(epilepsy, classes=[2], **LINEAR)
    assert two[2].loglik == pytest.approx(one.loglik)
    assert {code, "best_found_once"} <= codes(two[2])
    assert "no_recommendation" in codes(two)
    if code == "duplicate_class":
        assert "singular_covariance" in codes(two[2])
        assert two[2].estimates()["se"].isna().all()


def test_a_tiny_class_and_a_short_follow_up_are_noticed():
    rng = np.random.default_rng(0)
    counts = draw_series(
        rng, 103, np.repeat([[2.0], [60.0]], [100, 3], axis=0) * np.ones(6), 0.3, 2
    )
    fit = paper.fit(long(counts).query("id <= 100 or time <= 3"), classes=2, **LINEAR)
    messages = {notice.code: notice.message for notice in fit.notices}
    assert "Class 2 had only about 3 subjects" in messages["tiny_class"]
    assert "Class 2 had members only from time 1 to 3" in messages["beyond_follow_up"]


def test_a_class_of_one_subject_gets_no_standard_errors():
    counts = draw_series(np.random.default_rng(0), 60, np.full(6, 2.0), 0.3, 2)
    counts[0] = [80, 120, 70, 130, 95, 160]
    fit = paper.fit(long(counts), classes=2, **LINEAR)
    assert fit.estimates()["se"].isna().tolist() == [False] * 5 + [True] * 4 + [False]
    assert any("no standard errors" in n.message for n in fit.notices if n.code == "tiny_class")


def test_a_floor_on_alpha_that_short_gaps_magnify_is_noticed():
    counts = np.random.default_rng(0).negative_binomial(3, 0.5, (200, 4))
    data = long(counts, time=np.array([1, 1.1, 2.1, 3.1]))
    fit = paper.fit(data, classes=1, gaps="elapsed", **LINEAR)
    assert any(n.serious and "closest counts" in n.message for n in fit.notices)


def test_a_failed_start_loses_nothing_else(scenario1, monkeypatch):
    whole, calls, original = (
        paper.fit(scenario1, classes=2, **LINEAR),
        itertools.count(),
        Starter.paper,
    )

    def sometimes(self, *arguments):
        if next(calls) == 1:
            raise FloatingPointError
        return original(self, *arguments)

    monkeypatch.setattr(Starter, "paper", sometimes)
    fit = paper.fit(scenario1, classes=2, **LINEAR)
    assert fit.loglik == pytest.approx(whole.loglik)
    assert fit.starts()["status"].value_counts()["failed"] == 1
    assert "failed_starts" in codes(fit)


@pytest.mark.parametrize("seed", range(8))
def test_a_variation_that_returns_to_its_parent_is_no_agreement(scenario1, seed):
    fit = paper.fit(scenario1, classes=2, seed=seed, **LINEAR)
    starts = fit.starts()
    varied, at_the_top = starts["kind"] == "variation", (starts["loglik"] - fit.loglik).abs() < 0.01
    assert (at_the_top & ~varied).any() and varied.any()
    assert starts["agreed"].equals(at_the_top & ~varied & (starts["status"] == "converged"))


def test_a_class_count_that_cannot_be_fitted_stays_in_the_table(epilepsy):
    comparison = paper.compare(epilepsy.query("id <= 3"), classes=[1, 4], **LINEAR)
    assert comparison.table()["loglik"].notna().tolist() == [True, False]
    with pytest.raises(inarlc.ModelError, match="at least as many subjects"):
        comparison[4]


@pytest.mark.parametrize("threads", [1, 2])
def test_stop_keeps_the_fits_that_finished(scenario1, threads):
    spec, control = Spec(**LINEAR), Control(threads)

    def stop_in_the_third(_, message):
        if message.startswith("3 classes: start 1"):
            control.stop.set()

    watched = replace(control, progress=stop_in_the_third)
    result = sweep.sweep(spec, build_panel(scenario1, spec), range(1, 5), watched)
    assert (list(result.fits), list(result.failures)) == ([1, 2], [3, 4])
    with pytest.raises(Stopped):
        control.map(abs, [1, 2], "item")


def test_progress_rises_to_one(epilepsy):
    seen = []
    paper.compare(epilepsy, classes=[1, 2, 3], progress=lambda done, _: seen.append(done), **LINEAR)
    assert np.diff(seen).min() >= -1e-12
    assert (seen[0], seen[-1]) == (0, pytest.approx(1))
