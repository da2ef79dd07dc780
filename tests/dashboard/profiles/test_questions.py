"""The folded questions of Profiles, Diagnostics and Trajectories give the library's answers."""

import pandas as pd
import paper
import pytest
from dashboard_helpers import (
    load_sample,
    open_app,
    press,
    problems,
    run_fit,
    table_with,
    text_of,
    unfold,
    visit,
    widget,
    words,
)
from evidence_data import LINEAR
from folders import TESTS
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.second_step.attrition import LEAVERS
from inarlc._analysis.second_step.joint import JOINT
from inarlc._analysis.second_step.outcomes import OUTCOME
from inarlc._analysis.second_step.two_step import MEMBERSHIP_REGRESSION
from inarlc._dashboard.shared.project import open_project, project_of
from inarlc._dashboard.shared.widgets import literal
from inarlc._studies.sensitivity import DROPOUT_SENSITIVITY


def fitted_app(file="epilepsy.csv", **options):
    app, workspace = open_app()
    load_sample(workspace, file, (2, 2), **{**LINEAR, "starts": 2, **options})
    run_fit(workspace)
    return app, workspace


def test_joined_columns_predict_and_follow_the_class_and_are_saved(epilepsy):
    app, workspace = fitted_app()
    fit = paper.fit(epilepsy, classes=2, starts=2, **LINEAR)
    later = pd.DataFrame({"id": range(3, 70), "relapse": [i % 3 == 0 for i in range(67)]}) * 1
    sections = ("profiles.join", "profiles.predictors", "profiles.outcomes")
    unfold(visit(app, "profiles"), workspace, *sections)
    app.file_uploader[0].set_value(("later.csv", later.to_csv(index=False).encode(), "")).run()
    assert "57" in words(app)
    press(app, workspace, "Add its columns")
    assert workspace.staleness() is None and "relapse" in workspace.frame

    widget(app, "predictors.columns").set_value(["trt", "age"]).run()
    press(app, workspace, "Estimate the odds ratios")
    widget(app, "outcomes.column").select("relapse").run()
    press(app, workspace, "Compare the classes")
    evidence = workspace.fit.evidence
    assert_frame_equal(
        evidence.table(MEMBERSHIP_REGRESSION), fit.membership_regression(["trt", "age"])
    )
    with pytest.warns(UserWarning, match="57 of the 59"):
        assert_frame_equal(evidence.table(OUTCOME), fit.join(later).outcome("relapse"))

    again, other = open_app()
    open_project(other, "a.inarlc", project_of(workspace).to_bytes(data=True))
    unfold(visit(again, "profiles"), other, *sections)
    assert not problems(again) and "Added relapse" in words(again)
    assert "the odds ratio against" in words(again) and "share with relapse" in words(again)


def test_two_counts_are_joined_from_two_runs():
    app, workspace = fitted_app("two_counts.csv", count="visits")
    first = workspace.fit
    workspace.set(count="prescriptions")
    run_fit(workspace)
    workspace.follow(workspace.runs[0])
    press(
        unfold(visit(app, "profiles"), workspace, "profiles.joint"),
        workspace,
        "Estimate the joint table",
    )
    assert JOINT in first.evidence
    assert "The classes of visits and of prescriptions were associated" in words(app)


def test_leavers_are_compared_with_completers(epilepsy):
    app, workspace = open_app()
    workspace.load(epilepsy.query("time < 4 or id > 15"), "a.csv", {**LINEAR, "starts": 2}, (2, 2))
    run_fit(workspace)
    press(
        unfold(visit(app, "diagnostics"), workspace, "diagnostics.attrition"),
        workspace,
        "Show who left",
    )
    assert LEAVERS in workspace.fit.evidence and "The 15 leavers" in words(app)
    press(app, workspace, "Fit with and without it")
    assert DROPOUT_SENSITIVITY in workspace.fit.evidence
    for _ in range(2):
        press(app, workspace, "Take it out")
    assert not workspace.fit.evidence.records


def test_the_category_quoted_for_leavers_is_the_one_that_differs_most(epilepsy):
    # Nobody at site a leaves, so its gap is negative, and as large as the other two together.
    sites = epilepsy.assign(site=epilepsy["id"].map(lambda i: "a" if i > 30 else "bc"[i % 2]))
    app, workspace = open_app()
    workspace.load(sites.query("time < 4 or id > 15"), "a.csv", LINEAR, (1, 1))
    run_fit(workspace)
    unfold(visit(app, "diagnostics"), workspace, "diagnostics.attrition")
    press(app, workspace, "Show who left")
    assert f"the largest gap was for site = a, 0.0% against {29 / 44:.1%}" in words(app)


def test_a_trial_is_adjusted_for_its_baseline(epilepsy):
    app, workspace = fitted_app()
    unfold(visit(app, "trajectories"), workspace, "trajectories.trim")
    widget(app, "trim.1.2.interactions").set_value(["trt"])
    widget(app, "trim.1.2.covariates").set_value(["base"]).run()
    press(app, workspace, "Refit from these classes")
    first = workspace.runs[0].comparison[2]
    expected = first.refit(interactions=["trt"], covariates=["base"])
    assert_frame_equal(workspace.fit.rate_ratios(), expected.rate_ratios())
    assert "of an effect of trt" in " ".join(workspace.fit.findings("effects")[0])


def test_odds_ratios_follow_the_reference_class():
    app, workspace = fitted_app(membership=["trt"])
    first = table_with(visit(app, "profiles"), "term")["estimate"].item()
    assert first == workspace.fit.odds_ratios()["estimate"].item()
    widget(app, "membership.reference.2").select(2).run()
    assert table_with(app, "term")["estimate"].item() == pytest.approx(1 / first)


def test_a_covariates_rate_ratios_follow_the_curves():
    app, workspace = fitted_app(covariates=["trt"])
    ratio = workspace.fit.rate_ratios()["estimate"][0]
    assert not problems(visit(app, "trajectories")) and f"rate ratio was {ratio:.2f}" in words(app)


def test_questions_on_columns_are_answered_by_buttons_and_each_outcome_stands_alone():
    app, workspace = open_app()
    data = inarlc.read(TESTS / "cases/cohort.csv")
    data = data.assign(years=1 + data["id"] % 9, died=data["id"] % 3 // 2)
    workspace.load(data, "cohort.csv", {**LINEAR, "starts": 2}, (2, 2))
    run_fit(workspace)
    evidence = workspace.fit.evidence
    widget(visit(app, "profiles"), "profiles.columns.1.2").set_value(["income"]).run()
    assert "-9" in text_of(app.error) and not evidence.records
    next(button for button in app.button if "missing" in button.label).click().run()
    assert not problems(app) and evidence.records[0].arguments["missing"] == {"income": [-9]}
    widget(app, "profiles.undo").click().run()
    assert "-9" in text_of(app.error) and not evidence.records
    widget(app, "profiles.columns.1.2").set_value([]).run()

    widget(unfold(app, workspace, "profiles.outcomes"), "outcomes.column").select("age").run()
    for adjust in (["sex"], []):
        widget(app, "outcomes.adjust").set_value(adjust).run()
        press(app, workspace, "Compare the classes")
    widget(app, "outcomes.1.remove").click().run()
    assert [record.arguments["adjust"] for record in evidence] == [["sex"]]

    widget(app, "outcomes.column").select("years").run()
    widget(app, "outcomes.years.kind").select("survival").run()
    widget(app, "outcomes.years.status").select("died").run()
    widget(app, "outcomes.years.entry").input("0,5").run()
    assert "Give one time" in problems(app)[0]
    widget(app, "outcomes.years.entry").input("0").run()
    press(app, workspace, "Compare the classes")
    assert evidence.records[-1].kind.name == "survival" and "the hazard ratio" in words(app)


def test_a_doubtful_predictor_is_asked_about_and_a_few_numbers_can_be_called_amounts(epilepsy):
    app, workspace = fitted_app()
    later = pd.DataFrame({"id": range(1, 60), "dose": [-9, -9, *([1, 2, 3] * 19)]})
    unfold(visit(app, "profiles"), workspace, "profiles.join", "profiles.predictors")
    app.file_uploader[0].set_value(("later.csv", later.to_csv(index=False).encode(), "")).run()
    press(app, workspace, "Add its columns")
    widget(app, "predictors.columns").set_value(["dose"]).run()
    press(app, workspace, literal("Treat -9 in 'dose' as missing"))
    widget(app, "predictors.coded.dose").set_value(False).run()
    press(app, workspace, "Estimate the odds ratios")
    fit = paper.fit(epilepsy, classes=2, starts=2, **LINEAR).join(later)
    same = fit.membership_regression("dose", missing={"dose": [-9]}, numeric=["dose"])
    assert_frame_equal(workspace.fit.evidence.table(MEMBERSHIP_REGRESSION), same)
