"""The Compare page."""

import pandas as pd
from dashboard_helpers import (
    EPILEPSY,
    downloaded,
    load_sample,
    press,
    run_fit,
    table_with,
    unfold,
    visit,
    widget,
    words,
)

import inarlc
from inarlc._dashboard.shared.jobs import Job


def test_the_papers_model_is_one_click_from_the_search_and_back(loaded, epilepsy):
    app, workspace = loaded
    workspace.set(model="auto")
    searched = run_fit(workspace)
    press(visit(app, "compare"), workspace, "Show the paper's model")
    published = inarlc.compare(epilepsy, model="paper", classes=[1, 2], **EPILEPSY)
    assert table_with(app, "entropy")["bic"].tolist() == published.table()["bic"].tolist()
    press(app, workspace, "Let the data choose the model")
    assert workspace.run is searched and len(workspace.runs) == 2


def test_any_fit_of_any_run_can_be_chosen_and_unlike_runs_stand_apart(fitted):
    app, workspace = fitted
    first = workspace.run
    workspace.set(weights="age")
    run_fit(workspace)
    unfold(visit(app, "compare"), workspace, "compare.history")
    ranked = [table.value for table in app.dataframe if "run" in table.value]
    assert [table.run.nunique() for table in ranked] == [1, 1]
    widget(app, "history.run").select(1).run()
    widget(app, "classes.1").set_value(1).run()
    assert workspace.fit is first.comparison[1].preview()


def test_further_evidence_waits_to_be_asked_for(fitted):
    app, workspace = fitted
    assert not [button for button in visit(app, "compare").button if "start." in button.key]
    workspace.inputs["bootstrap.size"] = 19
    folds = ("compare.flow", "compare.held_out", "compare.bootstrap")
    assert downloaded(unfold(app, workspace, *folds), "flow")["subjects"].sum() == 59
    assert not workspace.run.comparison.evidence.records
    press(app, workspace, "Cross-validate")
    press(app, workspace, "Run the test")
    assert "predicts new subjects best" in words(app) and "better than 1" in words(app)
    for _ in range(2):
        press(app, workspace, "Take it out")
    assert not workspace.run.comparison.evidence.records


def test_a_cross_validation_that_is_stopped_leaves_the_finished_one(fitted, monkeypatch):
    app, workspace = fitted
    press(unfold(visit(app, "compare"), workspace, "compare.held_out"), workspace, "Cross-validate")
    before = table_with(app, "difference_se")
    monkeypatch.setattr(Job, "_report", lambda job, fraction, _: fraction > 0.5 and job.stop())
    press(app, workspace, "Cross-validate")
    assert "Stopped before it finished" in words(app)
    pd.testing.assert_frame_equal(table_with(app, "difference_se"), before)


def test_the_flow_offers_no_fit_to_another_file_unasked(fitted):
    app, workspace = fitted
    load_sample(workspace, "scenario1_500.csv", **EPILEPSY)
    run_fit(workspace)
    unfold(visit(app, "compare"), workspace, "compare.flow")

    def files():
        options = next(box for box in app.selectbox if box.label == "From").options
        return {option.rpartition("(")[2] for option in options}

    assert files() == {"scenario1_500.csv)"}
    widget(app, "flow.others.2").set_value(True).run()
    assert len(files()) == 2
