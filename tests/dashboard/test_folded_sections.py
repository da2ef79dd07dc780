"""The Profiles page, and the folded sections of Compare and Diagnostics."""

from itertools import takewhile

import pytest
from dashboard_helpers import (
    STEPS,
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

import inarlc
from inarlc._analysis.checks.envelopes import ENVELOPES
from inarlc._analysis.checks.verdicts import all_verdicts
from inarlc._control import Control
from inarlc._dashboard.diagnostics.page import NAMES
from inarlc._dashboard.shared import unasked
from inarlc._dashboard.shared.navigation import PAGES
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Paragraph, Table, plain
from inarlc._output.report.outline import report
from inarlc._studies import resampling
from inarlc._studies.revision import refit_with
from inarlc._studies.sweep import Sweep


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
    started = [b.key for b in visit(app, "compare").button if b.key.startswith("start.evidence")]
    assert started == ["start.evidence.families.1"]
    assert not problems(app) and not workspace.run.sweep.evidence.records


def test_other_models_join_the_history_once():
    app, workspace = open_app()
    load_sample(workspace, "epilepsy.csv", starts=2, **LINEAR)
    first = run_fit(workspace)
    open_evidence(app, workspace, "compare", "shapes")
    press(app, workspace, "Compare five models")
    assert len(workspace.runs) == 5 and workspace.run is first
    assert "needs no classes" in texts(app)
    assert app.success[0].proto.title.startswith("Best of the models compared: NB-INAR with random")
    assert len([box for box in (*app.success, *app.info, *app.warning) if box.proto.title]) == 1
    assert any(
        "This run." in m.value and "2 classes has the lowest" in m.value for m in app.markdown
    )
    assert_a_later_refit_still_reports_the_five(workspace)
    for _ in range(2):
        press(app, workspace, "Fit these shapes")
    assert len(workspace.runs) == 8
    app.button("evidence.shapes.follow").click().run()
    assert str(workspace.fitted.design.shape) == "constant" and "prefers constant" in texts(app)
    assert workspace.staleness() is None


def assert_a_later_refit_still_reports_the_five(workspace):
    levels = next(run for run in workspace.runs if run.spec.random_level).sweep.fits[1]
    refitted = refit_with(levels, Control(), covariates=["base"])
    analysis = Analysis(Sweep({1: refitted}), 1, tuple(run.sweep for run in workspace.runs))
    blocks = report(analysis).blocks
    tables = {block.name for block in blocks if isinstance(block, Table)}
    assert "families" in tables and "other_models" not in tables
    summary = " ".join(
        plain(b.text) for b in takewhile(lambda b: isinstance(b, Paragraph), blocks[1:])
    )
    gap = inarlc.Fit(levels).bic - inarlc.Fit(refitted).bic
    assert "higher for ZIP" in summary and f"its BIC was {gap:.1f} higher" in summary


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


def test_the_continuum_is_answered_unasked_and_its_refit_gives_one_class(monkeypatch):
    monkeypatch.setattr(unasked, "STEPS", STEPS)
    app, workspace = open_app()
    load_sample(workspace, "epilepsy.csv", (1, 3), starts=4, **LINEAR)
    run_fit(workspace)
    assert ENVELOPES in workspace.fitted.evidence
    answer = " ".join(block.value for block in visit(app, "compare").markdown)
    assert "explains these data better than 2 classes" in answer
    assert app.info[0].proto.title == "Recommended: 2 classes, with doubts"
    monkeypatch.setattr(unasked, "STEPS", STEPS[:1])
    press(app, workspace, "Refit with random levels")
    assert workspace.chosen == 1 and workspace.staleness() is None
    assert workspace.fitted.solution.loglik == pytest.approx(-655.696, abs=0.05)
    plain_best = inarlc.Fit(workspace.runs[0].sweep.fits[2])
    gap = plain_best.bic - inarlc.Fit(workspace.fitted).bic
    assert f"Run 1 does best, with 2 classes: its BIC is {gap:.1f} higher" in texts(app)
    workspace.follow(workspace.runs[0])
    assert app.run().info[0].proto.title == "This run: 2 classes, but another run fits better"
    press(app, workspace, "Follow Run 2")
    assert (workspace.run.number, workspace.chosen) == (2, 1)
    for name in PAGES:
        assert not problems(visit(app, name)), name
    assert "level" in visit(app, "assignment").dataframe[0].value


def test_a_bootstrap_that_ends_after_a_rename_keeps_the_names(fitted, monkeypatch):
    app, workspace = fitted
    bootstrap = resampling.bootstrap

    def renaming(fit, control):
        workspace.rename(workspace.run, 2, ["Calm", "Stormy"])
        return bootstrap(fit, control, replications=39)

    monkeypatch.setattr(resampling, "bootstrap", renaming)
    unfold(visit(app, "trajectories"), workspace, "trajectories.stability")
    press(app, workspace, "Bootstrap the intervals")
    assert workspace.fitted.names == ("Calm", "Stormy") and workspace.fitted.solution.resamples
    assert any("bootstrap" in caption.value for caption in app.caption)
    assert app.dataframe[-1].value["class_name"].tolist() == ["Calm", "Stormy"]
