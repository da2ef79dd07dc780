"""The Model page."""

import numpy as np
import pandas as pd
import paper
import pytest
from dashboard_helpers import (
    EPILEPSY,
    PAPER,
    Unfolded,
    curves_shown,
    finish,
    load_sample,
    open_app,
    problems,
    run_fit,
    table_with,
    text_of,
    unfold,
    visit,
    widget,
    words,
)

import inarlc
from inarlc._dashboard.shared.navigation import ROOT
from inarlc._dashboard.shared.widgets import inputs
from inarlc._spec import OPTIONS, Group, Spec


def curves(app, workspace):
    return unfold(visit(app, "model"), workspace, "model.shapes")


def test_it_opens_with_one_choice_and_leaves_the_rest_to_the_data(epilepsy):
    app, workspace = open_app()
    workspace.load(epilepsy, "epilepsy.csv", {"id": "id", "time": "time", "count": "count"})
    (choice,) = visit(app, "model").radio
    assert choice.options == ["Let the data choose", "The paper's model, as published"]
    assert choice.value == "auto" and workspace.classes == (1, None)

    def shown():
        boxes = (widget(app, key) for key in ("model.most", "model.random_level", "model.family"))
        return [box.options[box.index] for box in boxes]

    unfold(app, workspace, "model.shapes", "model.counts")
    assert shown() == ["Left to the data"] * 3
    widget(app, "model.model").set_value("paper").run()
    assert shown()[1:] == ["None", "Negative binomial"]
    widget(app, "model.random_level").set_value(True).run()
    widget(app, "model.model").set_value("auto").run()
    assert workspace.spec().random_level and "family" in workspace.spec().unset()
    widget(app, "model.random_level").set_value(inputs._NONE).run()
    assert "random_level" in workspace.spec().unset()


def test_the_range_of_classes_stays_in_order(loaded):
    app, workspace = loaded
    widget(curves(app, workspace), "model.most").select(4).run()
    widget(app, "model.fewest").select(3).run()
    assert workspace.classes == (3, 4)
    widget(app, "model.most").select(2).run()
    assert workspace.classes == (2, 2)
    widget(app, "model.most").select_index(0).run()
    assert workspace.classes == (1, None)


def test_the_pages_give_what_the_library_gives(loaded):
    app, workspace = loaded
    widget(curves(app, workspace), "shape.kind").select("B-spline").run()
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
        dummies={"last": inarlc.between(4, None)},
        covariates=["trt"],
        weights="age",
        **EPILEPSY | {"shape": inarlc.bspline(2)},
    )
    assert table_with(visit(app, "compare"), "bic").bic.tolist() == expected.table().bic.tolist()
    widget(app, "classes.1").set_value(2).run()
    np.testing.assert_allclose(curves_shown(app)["upper"], expected[2].trajectories()["upper"])
    assert not problems(app)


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
    load_sample(
        workspace, "scenario1_500.csv", dummies={"d": [0.25, 1]}, **EPILEPSY | {"shape": shape}
    )
    before = workspace.spec()
    assert not problems(curves(app, workspace))
    assert workspace.spec() == before


def test_an_error_is_cured_in_one_click(loaded):
    app, workspace = loaded
    workspace.frame.loc[3, "count"] = -9
    assert "-9" in problems(visit(app, "model"))[0] and app.button("run").disabled
    next(button for button in app.button if "missing" in button.label).click().run()
    assert not problems(app) and not app.button("run").disabled
    assert workspace.spec().missing == (("count", -9),)


def test_the_wider_models_are_set_on_the_model_page(loaded):
    app, workspace = loaded
    unfold(curves(app, workspace), workspace, "model.effects")
    widget(app, "model.interactions").select("trt").run()
    widget(app, "model.shared").select("trt").select("phi").run()
    widget(app, "shape.kind").select("A degree for each class").run()
    widget(app, "shape.degrees").input("0, 1").run()
    app.button("run").click().run()
    finish(workspace)
    spec = Spec.of(**workspace.fit.options)
    assert (spec.interactions, set(spec.shared)) == (("trt",), {"trt", "phi"})
    assert spec.shape == (inarlc.polynomial(0), inarlc.polynomial(1))
    for name in ("model", "compare", "trajectories"):
        assert not problems(visit(app, name)) and workspace.staleness() is None


def test_times_that_one_page_refuses_no_page_fits(fitted):
    app, workspace = fitted
    curves(app, workspace).button("dummy.add").click().run()
    widget(app, "dummy.0.times").input("4, 9").run()
    for name in ("model", "data"):
        assert "not in the data: 9" in words(visit(app, name))
    widget(visit(app, "model"), "dummy.0.times").input("the last").run()
    assert app.button("run").disabled
    assert visit(app, "data").button("data.fit").disabled and "the last" in problems(app)[0]
    assert "settings have changed" in words(visit(app, "compare"))


def test_every_option_of_the_model_has_its_widget(loaded):
    app, workspace = loaded
    workspace.inputs = Unfolded()
    workspace.set(covariates=["age"])
    keys = {getattr(node, "key", None) for node in visit(app, "model")}
    of_the_data = (Group.ROLES, Group.CLEANING)
    wanted = {name for name, option in OPTIONS.items() if option.group not in of_the_data}
    assert {name for name in wanted if f"model.{name}" not in keys} == {
        "classes",
        "shape",
        "dummies",
    }
    assert "Counts with a ceiling, or yes/no" in widget(app, "model.family").options


@pytest.mark.parametrize("model", ["paper", "auto"])
def test_a_dummy_typed_as_a_date_leaves_a_fresh_fit_current(epilepsy, model):
    app, workspace = open_app()
    frame = epilepsy.assign(time=pd.to_datetime("2020-0" + epilepsy["time"].astype(str) + "-01"))
    settled = {"model": model, "random_level": False, "zero_inflation": False}
    workspace.load(frame, "dates.csv", EPILEPSY | PAPER | settled, (1, 1))
    curves(app, workspace).button("dummy.add").click().run()
    widget(app, "dummy.0.times").input("from 2020-04-01").run()
    run_fit(workspace)
    assert "have changed" not in words(visit(app, "compare"))
    assert "dummy 1" in set(workspace.fit.estimates()["term"])


def test_each_count_takes_a_shape_of_its_own():
    app, workspace = open_app()
    load_sample(workspace, "two_counts.csv", **EPILEPSY | {"count": ("visits", "prescriptions")})
    widget(curves(app, workspace), "shape1.kind").select("Constant").run()
    assert dict(workspace.spec().shape) == {
        "visits": inarlc.polynomial(1),
        "prescriptions": inarlc.polynomial(0),
    }
    widget(app, "shape.kind").select("Constant").run()
    assert workspace.spec().shape == inarlc.polynomial(0) and not problems(app)
