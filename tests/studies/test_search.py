"""The default search, against simulated truths. Its error rates are in docs/search.md."""

import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import paper
import pytest
import reference
from evidence_data import COLUMNS
from pandas.testing import assert_frame_equal
from truths import TRUTHS, drawn

import inarlc
from inarlc._control import Control
from inarlc._studies import ranking
from inarlc._studies.trial import Trial

QUICK = {**COLUMNS, "starts": 4, "intervals": "sandwich"}
FEW = {**QUICK, "classes": range(1, 4)}


@pytest.fixture(scope="module")
def levels():
    return drawn("One curve, levels", 400, 0)


@pytest.fixture(scope="module")
def searched(levels):
    return inarlc.compare(levels, **FEW)


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        ("Two curves, the paper's model", "the base model"),
        ("One curve, extra zeros", "zero inflation"),
        ("One curve, uneven visits", "correlation by elapsed time"),
        ("Two curves, levels", "random intercepts"),
        ("One curve, slopes", "random slopes"),
        ("One curve, fanning out", "power variance"),
        ("Two curves, fanning out", "power variance"),
        ("One curve, out of 7", "random intercepts and ordinal counts"),
        ("One curve, levels and extra zeros", "random intercepts and zero inflation"),
    ],
)
def test_nothing_set_finds_the_true_model(truth, model):
    classes, *_ = TRUTHS[truth]
    table = inarlc.compare(drawn(truth, 400 * classes, 0), **FEW).table().query("recommended")
    assert (table["classes"].item(), table["model"].item()) == (classes, model)


def test_people_who_never_have_an_event_get_a_class_without_a_curve():
    data = drawn("One curve, levels", 400, 1)
    data.loc[data["id"].isin(data["id"].unique()[:160]), "count"] = 0
    found = inarlc.compare(data, **FEW)
    assert found.tried()["model"][0] == "random intercepts and a class with no events"
    assert "2 kinds of path, one of them with no events" in found.answer
    assert found.best.estimates()["estimate"][0] == pytest.approx(0.4, abs=0.03)
    assert not any(notice.serious for notice in found.best.notices)
    assert "no events" not in " ".join(inarlc.compare(data, **FEW, never_class=False).tried().model)


def test_a_ceiling_on_alpha_is_no_doubt_once_the_search_has_found_it_harmless():
    rng = np.random.default_rng(2)
    counts = rng.poisson([0.0, 3, 3, 3], (200, 4))
    counts[:10, 2:] = counts[:10, [1]]  # A little correlation, which the first step cannot have.
    data = reference.long(counts)
    options = {**QUICK, "classes": 1, "shape": inarlc.per_wave(), "random_level": False}
    stated, searched = (inarlc.fit(data, **options, model=model) for model in ("paper", "auto"))
    assert searched.loglik == pytest.approx(stated.loglik)
    before, after = (
        [n for n in fit.notices if "ceiling" in n.finding] for fit in (stated, searched)
    )
    assert before[0].serious and before[0].cures and not (after[0].serious or after[0].cures)


def test_the_draft_of_a_refit_says_that_its_model_was_chosen_from_the_data(searched, tmp_path):
    once = searched.best.refit(shape=inarlc.polynomial(1))
    once.refit(autocorrelation=False).save(tmp_path / "refit.inarlc", data=False)
    reopened = inarlc.load(tmp_path / "refit.inarlc")
    draft = (reopened.export(tmp_path / "out", parts="report") / "report.html").read_text("utf-8")
    for words in (
        "no evidence of distinct",
        "compared 1 to 3 classes",
        "We then changed",
        "Chosen.",
    ):
        assert words in draft
    assert "We specified" not in draft
    assert "nothing was compared" in inarlc.Comparison.of(once.refit(classes=2)).preview().answer


def test_levels_are_not_sliced_into_classes(levels, searched):
    stated = paper.compare(levels, **FEW)
    assert stated.best.n_classes > 1 and searched.best.n_classes == 1
    assert searched.preview().answer.startswith("There is no evidence of distinct classes")
    assert "no other model was tried" in stated.preview().answer
    tried = searched.tried().set_index("model")
    assert tried.loc["the base model", "bic"] == stated.best.bic
    assert list(searched) == [1, 2, 3] and searched.table()["model"].notna().all()


def test_the_settled_options_give_the_same_fit_and_refits_keep_them(levels, searched):
    best = searched.best
    assert best.options["random_level"] is True
    assert inarlc.fit(levels, **best.options).loglik == pytest.approx(best.loglik, abs=1e-3)
    assert inarlc.fit(levels, classes=1, **QUICK).options == best.options
    assert "sigma" in set(best.refit(shape=inarlc.polynomial(1)).estimates()["term"])


def test_what_is_set_is_obeyed(levels):
    comparison = inarlc.compare(levels, random_level=False, shape=inarlc.polynomial(1), **FEW)
    assert not comparison.tried()["model"].str.contains("random|curves|wave").any()
    assert comparison.options["random_level"] is False and comparison.best.n_classes > 1


def test_the_answer_does_not_depend_on_threads_or_row_order(levels, searched):
    again = inarlc.compare(levels.sample(frac=1, random_state=0), threads=1, **FEW)
    assert_frame_equal(again.tried(), searched.tried())


def test_classes_that_differ_only_in_level_are_one_kind_of_path():
    low, high = (drawn("One curve, the paper's model", 200, seed) for seed in (0, 1))
    noise = np.random.default_rng(0).poisson(20 * np.exp(0.08 * high["time"]))
    data = pd.concat([low, high.assign(id=high["id"] + 200, count=high["count"] + noise)])
    answer = inarlc.compare(data, **FEW).preview().answer
    assert "one kind of path" in answer and "2 classes" in answer


def test_an_open_range_goes_on_while_bic_falls():
    means = np.repeat(3.0 ** np.arange(7) / 3, 8)[:, None] * np.ones(8)
    counts = np.random.default_rng(0).poisson(means * 4)
    data = pd.DataFrame(counts).stack().rename_axis(["id", "time"]).reset_index(name="count")
    plain = {"family": "poisson", "autocorrelation": False, "random_level": False}
    comparison = inarlc.compare(data, **QUICK, **plain, shape=inarlc.polynomial(0))
    assert comparison.recommended == 7 and list(comparison) == list(range(1, 9))


def test_stop_keeps_the_papers_fits_and_says_what_was_not_tried(levels):
    stop, stages = threading.Event(), []

    def progress(fraction, message):
        if "random" in message:
            stop.set()

    with inarlc.watch(progress=progress, stage=stages.append, stop=stop):
        comparison = inarlc.compare(levels, **FEW)
    assert [list(stage) for stage in stages] == [[1], [1, 2], [1, 2, 3]]
    assert stages[-1].provisional and not comparison.provisional
    assert comparison.best.loglik == stages[-1].best.loglik
    [notice] = [notice for notice in comparison.notices if notice.code == "search_stopped"]
    assert notice.serious and "random intercepts" in notice.message
    assert "unfinished" in comparison.preview().answer


@pytest.mark.parametrize(
    ("rivals", "winner"),
    [
        ([("levels", 97, 50, 1)], "levels"),
        ([("levels", 90, 48, 1), ("paper", 110, 45, 0)], "paper"),
        ([("levels", 30, 48, 1), ("paper", 110, 45, 0)], "levels"),
        ([("shape", 90, 48, 0), ("paper", 110, 45, 0)], "shape"),
        ([("levels", 98.5, 40, 1)], "paper"),
        ([("levels", 90, 50.5, 1)], "paper"),
        ([("shape", 80, 30, 0), ("levels", 70, 45, 1)], "shape"),
        ([("shape", 80, 30, 0), ("levels", 70, 35, 1)], "levels"),
        ([("levels", 80, 30, 1), ("slopes", 70, 45, 2)], "levels"),
    ],
)
def test_a_rival_needs_a_lower_bic_and_no_higher_aic(rivals, winner):
    rows = [("paper", 100, 50, 0), *rivals]
    table = pd.DataFrame(rows, columns=["model", "bic_design", "aic_design", "random"])
    table = table.assign(flaw="", parallel=False, dropped=False, paper=table["model"] == "paper")
    table["classes"] = table.groupby("model").cumcount() + 1
    assert table["model"][ranking.winner(table.assign(changes=~table["paper"]))] == winner


@pytest.mark.parametrize(
    ("classes", "aic", "larger", "winner"),
    [(2, 47, 60, "levels"), (2, 49, 60, "paper"), (2, 47, 48, "paper"), (1, 47, 60, "paper")],
)
def test_random_intercepts_that_cost_no_class_need_only_aic(classes, aic, larger, winner):
    rows = [("paper", 100, 50, 0, 0), ("levels", 105, aic, 1, 0), ("paper", 120, larger, 0, 1)]
    table = pd.DataFrame(rows, columns=["model", "bic_design", "aic_design", "random", "classes"])
    table = table.assign(flaw="", parallel=False, dropped=False, paper=table["model"] == "paper")
    table = table.assign(classes=table["classes"] + classes, changes=table["random"])
    assert table["model"][ranking.winner(table)] == winner


@pytest.mark.parametrize(("gain", "differ"), [(2.9, False), (3.1, None), (7.0, True)])
def test_one_kind_of_path_needs_bic_and_the_likelihood_ratio(gain, differ):
    """With 500 subjects and 2 df, the test rejects at a gain of 3.0 and BIC at 6.2."""

    def row(loglik, parameters):
        bic, aic = (penalty * parameters - 2 * loglik for penalty in (np.log(500), 2))
        return {"parameters": parameters, "bic_design": bic, "aic_design": aic}

    assert ranking.shapes_differ(row(gain, 12), row(0, 10)) is differ


def test_an_endless_range_is_refused_at_once(levels):
    with pytest.raises(inarlc.ModelError, match="classes"):
        inarlc.compare(levels, classes=range(1, 10**9), **COLUMNS)


def test_a_close_fit_with_one_class_more_gets_every_start_though_a_few_agree():
    options = {**COLUMNS, "classes": [1, 2], "starts": 8, "random_slope": False}
    found = inarlc.compare(drawn("Two curves, levels", 80, 0), **options)
    assert found.recommended == 1 and found[1].bic < found[2].bic < found[1].bic + 10
    kinds = [start.kind for start in found[2]._fitted.solution.starts]
    assert kinds.count("paper") + kinds.count("scattered") == 8


def test_a_class_that_was_missed_in_a_large_panel_is_found_among_some_of_its_subjects():
    data = drawn("Two curves, the paper's model", 1500, 0)
    true, one = (paper.fit(data, classes=n, **QUICK)._fitted for n in (2, 1))
    twins = true.params.like(np.repeat(one.params.table, 2, axis=0))
    stuck = replace(true.solution, params=twins, loglik=one.solution.loglik)
    trial = Trial(true.spec, true.panel, fits={2: replace(true, solution=stuck)})
    trial.scout(2, 300, Control(), starts=4)
    assert trial.fits[2].solution.loglik == pytest.approx(true.solution.loglik, abs=1e-3)
    assert trial.sketches == {2} and trial.fits[2].solution.n_subjects == 1500

    trial = Trial(true.spec, true.panel, fits={2: true})
    trial.scout(2, 300, Control(), starts=4)
    assert trial.fits[2] is true and not trial.sketches


def test_a_bootstrap_test_after_a_search_compares_two_fits_of_the_chosen_model():
    data = drawn("One curve, extra zeros", 150, 0)
    found = inarlc.compare(data, **QUICK | {"starts": 2}, classes=[1, 2], random_level=False)
    sweep, other = found._sweep, paper.fit(data, classes=2, **QUICK)._fitted
    mixed = inarlc.Comparison(replace(sweep, fits=sweep.fits | {2: other}))
    larger = inarlc.fit(data, **found.best.options | {"classes": 2, "starts": 20})
    assert found.best.options["zero_inflation"] and found.best.n_classes == 1
    statistic = mixed.bootstrap_test(2, replications=19)["statistic"].item()
    assert 0 < statistic <= 2 * (larger.loglik - found.best.loglik) + 1e-3


def test_stop_at_any_step_of_the_search_leaves_whole_fits(levels):
    for step in ("random intercepts, 2", "random slopes"):
        stop = threading.Event()

        def listen(_, words, stop=stop, step=step):
            if words.startswith(f"Trying {step}"):
                stop.set()

        with inarlc.watch(progress=listen, stop=stop):
            found = inarlc.compare(levels, **FEW)
        assert found.best.options["random_level"] and "unfinished" in found.preview().answer
        assert found.best.estimates().query("term == 'sigma'")["se"].item() > 0
