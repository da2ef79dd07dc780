"""The Profiles page, and the folded sections of Compare and Diagnostics."""

import pytest
from dashboard_helpers import finish, load_sample, open_app, problems, run_fit, visit
from evidence_data import LINEAR


@pytest.fixture
def fitted():
    app, workspace = open_app()
    load_sample(workspace, "epilepsy.csv", starts=2, membership=["trt", "age"], **LINEAR)
    run_fit(workspace)
    workspace.choose(workspace.run, 2)
    return app, workspace


def unfold(app, workspace, page, *sections):
    for section in sections:
        workspace.inputs[f"evidence.{section}"] = app.session_state[f"evidence.{section}"] = True
    return visit(app, page)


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
    app.selectbox(key="profiles.column").select("age").run()
    app.text_input(key="profiles.cuts.age").input("25 30").run()
    assert app.dataframe[1].value["level"].tolist() == ["under 25", "25 to under 30", "30 or more"]
    odds = app.dataframe[2].value["estimate"]
    app.selectbox(key="profiles.reference").select(2).run()
    assert (app.dataframe[2].value["estimate"] * odds).tolist() == pytest.approx([1, 1])
    app.toggle(key="profiles.coded.age").set_value(True).run()
    assert "25 (%)" in app.dataframe[0].value["level"].tolist()
    app.text_input(key="profiles.cuts.age").input("young").run()
    assert len(problems(app)) == 1 and "cut points" in problems(app)[0]
    workspace.choose(workspace.run, 1)
    assert "nobody to compare" in texts(app.run())


def test_evidence_stays_folded_until_asked_for(fitted):
    app, workspace = fitted
    assert not [b for b in visit(app, "compare").button if b.key.startswith("start.evidence")]
    assert not problems(app) and not workspace.run.sweep.evidence.records


def test_other_models_join_the_history_once(fitted):
    app, workspace = fitted
    first = workspace.run
    unfold(app, workspace, "compare", "families", "shapes")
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
    unfold(app, workspace, "compare", "flow", "held_out", "bootstrap")
    moves = next(table.value for table in app.dataframe if "from_class" in table.value)
    assert moves["subjects"].sum() == 59
    press(app, workspace, "Cross-validate")
    press(app, workspace, "Run the test")
    assert "predicts new subjects best" in texts(app) and "better than 1" in texts(app)
    unfold(app, workspace, "diagnostics", "envelopes")
    press(app, workspace, "Simulate envelopes")
    assert texts(app).count("the envelope (p =") == 3
    headline = next(
        block.value for block in app.markdown if "envelopes, at the foot" in block.value
    )
    assert "Outside the envelope" in texts(app) and "The data depart from the model" in headline
