"""The Profiles page, and the folded sections of Compare and Diagnostics."""

import pytest
from dashboard_helpers import (
    finish,
    load_sample,
    open_app,
    problems,
    run_fit,
    unfold,
    visit,
    widget,
)
from evidence_data import LINEAR

from inarlc._analysis.verdicts import all_verdicts
from inarlc._dashboard.diagnostics.page import NAMES


@pytest.fixture
def fitted():
    app, workspace = open_app()
    load_sample(workspace, "epilepsy.csv", starts=2, membership=["trt", "age"], **LINEAR)
    run_fit(workspace)
    workspace.choose(workspace.run, 2)
    return app, workspace


def open_evidence(app, workspace, page, *sections):
    return unfold(visit(app, page), workspace, *(f"evidence.{section}" for section in sections))


def press(app, workspace, label):
    next(button for button in app.button if button.label == label).click().run()
    finish(workspace)
    assert all(job.error is None for job in workspace.jobs.values())
    assert not problems(app.run())


def texts(app):
    return " ".join(box.value for box in (*app.info, *app.success, *app.warning))


def test_profiles_page_leads_with_table_one(fitted):
    app, workspace = fitted
    visit(app, "profiles")
    assert not problems(app) and "The classes differ in base" in texts(app)
    assert app.dataframe[0].value["variable"].unique().tolist() == ["trt", "base", "age"]
    widget(app, "profiles.column").select("age").run()
    widget(app, "profiles.cuts.age").input("25 30").run()
    assert app.dataframe[1].value["level"].tolist() == ["under 25", "25 to under 30", "30 or more"]
    odds = app.dataframe[2].value["estimate"]
    widget(app, "profiles.reference.2").select(2).run()
    assert (app.dataframe[2].value["estimate"] * odds).tolist() == pytest.approx([1, 1])
    widget(app, "profiles.coded.age").set_value(True).run()
    assert "25 (%)" in app.dataframe[0].value["level"].tolist()
    widget(app, "profiles.cuts.age").input("young").run()
    assert "cut points" in app.toast[0].value
    workspace.choose(workspace.run, 1)
    assert "no classes to compare" in texts(app.run())


def test_evidence_stays_folded_until_asked_for(fitted):
    app, workspace = fitted
    assert not [b for b in visit(app, "compare").button if b.key.startswith("start.evidence")]
    assert not problems(app) and not workspace.run.sweep.evidence.records


def test_other_models_join_the_history_once(fitted):
    app, workspace = fitted
    first = workspace.run
    open_evidence(app, workspace, "compare", "families", "shapes")
    for _ in range(2):
        press(app, workspace, "Fit all three")
    assert len(workspace.runs) == 3 and workspace.run is first
    assert "BIC prefers NB-INAR with 2 classes" in texts(app)
    press(app, workspace, "Fit these shapes")
    assert len(workspace.runs) == 6
    press(app, workspace, "Follow constant with 2 classes")
    assert str(workspace.fitted.design.shape) == "constant" and "prefers constant" in texts(app)


def test_flow_held_out_bootstrap_and_envelopes(fitted):
    app, workspace = fitted
    workspace.inputs["evidence.bootstrap.replications"] = 19
    open_evidence(app, workspace, "compare", "flow", "held_out", "bootstrap")
    moves = next(table.value for table in app.dataframe if "from_class" in table.value)
    assert moves["subjects"].sum() == 59
    press(app, workspace, "Cross-validate")
    press(app, workspace, "Run the test")
    assert "predicts new subjects best" in texts(app) and "better than 1" in texts(app)
    press(visit(app, "diagnostics"), workspace, "Simulate envelopes")
    assert texts(app).count("the envelope (p =") == 3
    badges = " ".join(block.value for block in app.markdown)
    for verdict in all_verdicts(workspace.fitted):
        assert verdict.message in texts(app)
        assert f"{NAMES[verdict.check]}: {verdict.outcome}]" in badges
