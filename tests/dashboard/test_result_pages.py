"""The Model, Compare, Trajectories, Assignment and Diagnostics pages."""

import sys
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import paper
import pytest
from dashboard_helpers import (
    PREPARATIONS,
    finish,
    load_sample,
    open_app,
    problems,
    refreshed,
    run_fit,
    unfold,
    visit,
    widget,
)

import inarlc
from inarlc._dashboard.shared import typed, views
from inarlc._dashboard.shared.navigation import ROOT
from inarlc._dashboard.shared.project import open_project
from inarlc._dashboard.shared.widgets import literal
from inarlc._errors import Notice

COLUMNS = {"id": "id", "time": "time", "count": "count", "starts": 4}
RESULTS = ("compare", "trajectories", "assignment", "diagnostics")
AWKWARD = ["Élevé", "=1+1", "<b>x</b>", "$a$", "_low", "![x](y)"]


@pytest.fixture
def loaded():
    app, workspace = open_app()
    load_sample(workspace, "epilepsy.csv", (1, 3), shape=inarlc.polynomial(1), **COLUMNS)
    return app, workspace


@pytest.fixture(scope="module")
def sweep():
    frame = pd.read_csv(ROOT / "sample_data/epilepsy.csv")
    return paper.compare(frame, classes=[1, 2, 3], shape=inarlc.polynomial(1), **COLUMNS)._sweep


@pytest.fixture
def fitted(loaded, sweep):
    app, workspace = loaded
    workspace.choose(workspace.add_run(replace(sweep, fits=dict(sweep.fits))), 2)
    return app, workspace


def table_with(app, column):
    return next(table.value for table in app.dataframe if column in table.value)


def text_of(elements):
    return " ".join(element.value for element in elements)


def test_pages_link_to_the_step_they_need():
    app, workspace = open_app()
    for name in ("model", *RESULTS):
        assert "needs data" in text_of(visit(app, name).info)
        assert [link.proto.label for link in app.get("page_link")] == ["Go to Data"]
    load_sample(workspace, "epilepsy.csv", **COLUMNS)
    for name in RESULTS:
        assert "needs a fitted model" in text_of(visit(app, name).info)
        assert [link.proto.label for link in app.get("page_link")] == ["Go to Model"]


def test_the_pages_give_what_the_library_gives(loaded):
    app, workspace = loaded
    widget(visit(app, "model"), "model.classes").set_range(1, 2).run()
    widget(app, "shape.kind").select("B-spline").run()
    widget(app, "shape.degree").select(2).run()
    widget(app, "model.covariates").select("trt").run()
    widget(app, "model.weights").select("age").run()
    app.button("dummy.add").click().run()
    assert app.button("run").disabled and "Give the times" in text_of(app.markdown)
    widget(app, "dummy.0.name").input("last").run()
    widget(app, "dummy.0.times").input("from 4").run()
    app.button("run").click().run()
    finish(workspace)

    expected = paper.compare(
        pd.read_csv(ROOT / "sample_data/epilepsy.csv"),
        classes=[1, 2],
        shape=inarlc.bspline(2),
        dummies={"last": inarlc.between(4, None)},
        covariates=["trt"],
        weights="age",
        **COLUMNS,
    )
    assert table_with(visit(app, "compare"), "bic").bic.tolist() == expected.table().bic.tolist()
    widget(app, "classes.1").set_value(2).run()
    for name, column, frame in [
        ("trajectories", "estimate", expected[2].estimates()),
        ("assignment", "p2", expected[2].posterior()),
    ]:
        np.testing.assert_allclose(table_with(visit(app, name), column)[column], frame[column])
        assert not problems(app)
    assert not problems(visit(app, "diagnostics"))


def test_folded_options_reach_the_fit_and_outlive_the_fold(loaded):
    app, workspace = loaded
    folds = ("model.subjects", "model.counts", "model.estimation")
    visit(app, "model")
    for key, value in [
        ("model.membership", ["age"]),
        ("model.strata", "trt"),
        ("model.cluster", "base"),
        ("model.family", "poisson"),
        ("model.autocorrelation", False),
        ("model.gaps", "elapsed"),
        ("model.method", "quasi-em"),
        ("model.seed", 7),
    ]:
        widget(unfold(app, workspace, *folds), key).set_value(value).run()
    visit(app, "compare")
    assert not problems(visit(app, "model"))
    spec = workspace.spec()
    assert (spec.membership, spec.strata, spec.cluster, spec.seed) == (("age",), "trt", "base", 7)
    assert (spec.family, spec.autocorrelation) == ("poisson", False)
    assert (spec.gaps, spec.method, spec.starts) == ("elapsed", "quasi-em", 4)


@pytest.mark.parametrize(
    "shape",
    [
        None,
        inarlc.polynomial(4),
        inarlc.bspline(2, df=4),
        inarlc.bspline(1, knots=[0.625, 1.5]),
        inarlc.natural_spline(2),
    ],
    ids=repr,
)
def test_opening_the_model_page_changes_no_setting(shape):
    app, workspace = open_app()
    load_sample(workspace, "scenario1_500.csv", shape=shape, dummies={"d": [0.25, 1]}, **COLUMNS)
    before = workspace.spec()
    assert not problems(visit(app, "model"))
    assert workspace.spec() == before


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("4, 5", (4, 5)),
        ("-1 0.5", (-1, 0.5)),
        ("4-6", inarlc.between(4, 6)),
        ("-3 to -1", inarlc.between(-3, -1)),
        ("From 2004", inarlc.between(2004, None)),
        ("up to 3", inarlc.between(None, 3)),
    ],
)
def test_a_dummys_times_are_read_and_written(text, times):
    assert typed.read_times(text, "d") == times
    assert typed.read_times(typed.write_times(times), "d") == times


def test_an_error_is_cured_in_one_click_and_warnings_come_before_the_fit(loaded):
    app, workspace = loaded
    workspace.frame.loc[3, "count"] = -9
    workspace.frame.loc[9, "count"] = 999
    assert "-9" in problems(visit(app, "model"))[0] and app.button("run").disabled
    next(button for button in app.button if "missing" in button.label).click().run()
    assert not problems(app) and not app.button("run").disabled
    assert workspace.spec().missing == (("count", -9),)
    assert "999" in text_of([*app.info, *app.warning])
    next(button for button in app.button if "missing" in button.label).click().run()
    assert workspace.spec().missing == (("count", -9), ("count", 999))


def test_results_say_when_the_settings_or_the_data_have_changed(fitted):
    app, workspace = fitted
    assert "changed" not in text_of(visit(app, "trajectories").warning)
    widget(visit(app, "model"), "shape.kind").select("Cubic").run()
    for name in RESULTS:
        assert "settings have changed" in text_of(visit(app, name).warning)
    widget(visit(app, "model"), "shape.kind").select("Linear").run()
    assert "changed" not in text_of(visit(app, "trajectories").warning)
    load_sample(workspace, "scenario1_500.csv", **workspace.options)
    assert "data have changed" in text_of(app.run().warning)


def test_any_fit_of_any_run_can_be_chosen_and_unlike_runs_stand_apart(fitted):
    app, workspace = fitted
    first = workspace.run
    workspace.set(weights="age")
    run_fit(workspace)
    unfold(visit(app, "compare"), workspace, "compare.history")
    ranked = [table.value for table in app.dataframe if "run" in table.value]
    assert [table.run.nunique() for table in ranked] == [1, 1]
    widget(app, "history.run").select(1).run()
    widget(app, "classes.1").set_value(3).run()
    assert workspace.fitted is first.sweep.fits[3]


def test_changing_page_or_class_count_computes_nothing(loaded, monkeypatch):
    monkeypatch.setattr(views, "steps", PREPARATIONS)
    app, workspace = loaded
    workspace.set_classes((2, 3))
    run_fit(workspace)
    called = set()

    def spy(frame, event, argument):
        module = frame.f_globals.get("__name__", "")
        if module.startswith(
            ("inarlc._model.inar", "inarlc._estimation.estimate", "inarlc._data.b")
        ):
            called.add(f"{module}.{frame.f_code.co_name}")

    visit(app, "compare")
    tracer = sys.gettrace()
    threading.settrace(spy)
    try:
        for classes in (2, 3):
            workspace.choose(workspace.run, classes)
            for name in RESULTS:
                assert not problems(visit(app, name))
        assert not called
        workspace.set_classes((1, 1))
        run_fit(workspace)
        assert called  # The spy does see work when there is some.
    finally:
        threading.settrace(tracer)


def test_names_arrive_as_typed_and_cannot_be_shared(fitted):
    app, workspace = fitted
    for names in zip(AWKWARD[::2], AWKWARD[1::2], strict=True):
        widget(visit(app, "trajectories"), "names.1.2.0").input(names[0])
        widget(app, "names.1.2.1").input(names[1]).run()
        assert tuple(table_with(app, "estimate")["class_name"].unique()) == names
        assert set(table_with(visit(app, "assignment"), "id")["class_name"]) == set(names)
    widget(visit(app, "trajectories"), "names.1.2.1").input("_low").run()
    assert "_low" in problems(app)[0]
    assert workspace.fitted.names == ("_low", "![x](y)")
    assert widget(visit(refreshed(app), "trajectories"), "names.1.2.0").value == "_low"


@pytest.mark.parametrize("text", [*AWKWARD[1:], "www.example.org", ":red[x]", "1. x", "a `b` ``c"])
def test_markup_in_user_text_is_fenced(text):
    fence, _, rest = literal(text).partition(" ")
    assert set(fence) == {"`"} and fence not in text and rest == f"{text} {fence}"


def test_subjects_are_found_by_id_with_the_exact_match_first(fitted):
    app, _ = fitted
    widget(visit(app, "assignment"), "assignment.search").input("5").run()
    ids = table_with(app, "id")["id"].tolist()
    assert ids[0] == 5 and set(ids) == {i for i in range(1, 60) if "5" in str(i)}
    widget(app, "assignment.search").input("(").run()
    assert "No subject" in text_of(app.info) and not problems(app)


def test_a_doubtful_fit_says_so_on_every_page(fitted):
    app, workspace = fitted
    fit = workspace.fitted
    doubt = Notice("not_converged", "The search did not settle.", serious=True)
    workspace.run.sweep.fits[2] = replace(fit, solution=replace(fit.solution, notices=(doubt,)))
    for name in RESULTS:
        assert doubt.message in text_of(visit(app, name).warning)


def test_a_solution_found_once_offers_more_starts(fitted):
    app, workspace = fitted
    fit, doubt = workspace.fitted, Notice("best_found_once", "Only one start.", serious=True)
    workspace.run.sweep.fits[2] = replace(fit, solution=replace(fit.solution, notices=(doubt,)))
    visit(app, "trajectories").button("remedy.doubt.0").click().run()
    finish(workspace)
    assert (workspace.run.number, workspace.run.spec.starts) == (2, 20)


def test_a_notice_gives_the_name_of_the_class_that_it_numbers(fitted):
    app, workspace = fitted
    workspace.choose(workspace.run, 3)
    workspace.rename(workspace.run, workspace.chosen, ["Class 1", "Middle", "_top"])
    fit = workspace.fitted
    doubt = Notice("duplicate_class", "Classes 1, 2 and 3 are alike in 2 ways.", serious=True)
    workspace.run.sweep.fits[3] = replace(fit, solution=replace(fit.solution, notices=(doubt,)))
    visit(app, "trajectories")
    assert "Classes 1, 2 (Middle) and 3 (_top) are alike in 2 ways." in text_of(app.warning)
    assert "Doubtful" in text_of(app.markdown)


def test_one_click_tries_more_classes_while_bic_is_falling(loaded, sweep):
    app, workspace = loaded
    workspace.add_run(replace(sweep, fits={n: sweep.fits[n] for n in (1, 2)}))
    assert visit(app, "compare").info[0].proto.title == "Recommended: 2 classes, with doubts"
    app.button("more").click().run()
    finish(workspace)
    assert workspace.run.classes == (1, 2, 3, 4) and workspace.run.spec == workspace.runs[0].spec


def test_a_project_without_its_data_shows_what_it_can(loaded, tmp_path):
    frame = loaded[1].frame
    app, workspace = open_app()
    paper.compare(frame, classes=[1, 2], **COLUMNS).save(tmp_path / "p.inarlc", data=False)
    open_project(workspace, "p.inarlc", (tmp_path / "p.inarlc").read_bytes())
    assert workspace.fitted.data is None
    workspace.choose(workspace.run, 2)
    for name in RESULTS:
        assert not problems(visit(app, name)) and (app.dataframe or app.get("plotly_chart"))
        assert "changed" not in text_of(app.warning)


def test_an_unforeseen_error_shows_no_traceback(fitted, monkeypatch):
    app, workspace = fitted
    monkeypatch.setattr(views, "chart", lambda *arguments: 1 / 0)
    assert not visit(app, "trajectories").exception
    assert "did not foresee" in problems(app)[0] and "Division" not in problems(app)[0]
    assert workspace.fitted is not None


def test_the_wider_models_are_set_on_the_model_page(loaded):
    app, workspace = loaded
    unfold(visit(app, "model"), workspace, "model.effects")
    widget(app, "model.interactions").select("trt").run()
    widget(app, "model.shared").select("trt").select("phi").run()
    widget(app, "shape.kind").select("A degree for each class").run()
    widget(app, "shape.degrees").input("0, 1").run()
    app.button("run").click().run()
    finish(workspace)
    spec = workspace.fitted.spec
    assert (spec.interactions, set(spec.shared)) == (("trt",), {"trt", "phi"})
    assert spec.shape == (inarlc.polynomial(0), inarlc.polynomial(1))
    for name in ("model", *RESULTS):
        assert not problems(visit(app, name)) and workspace.staleness() is None
