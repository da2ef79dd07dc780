"""Workspaces survive a refresh, keep browsers apart, and give their memory back."""

import gc
import threading
import time
import weakref

import pytest
from dashboard_helpers import (
    finish,
    load_sample,
    open_app,
    problems,
    refreshed,
    run_fit,
    visit,
    widget,
    workspace_of,
)
from streamlit.testing.v1 import AppTest

import inarlc
from inarlc._dashboard.shared import fitting, registry
from inarlc._dashboard.shared.jobs import Job
from inarlc._dashboard.shared.navigation import ROOT
from inarlc._dashboard.shared.project import open_project
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import DataError

COLUMNS = {"id": "id", "time": "time", "count": "count", "starts": 3}
TOO_LONG = registry.IDLE_HOURS * 3600 + 60


def fitted_app():
    app, workspace = open_app()
    load_sample(workspace, "epilepsy.csv", **COLUMNS)
    run_fit(workspace)
    return app, workspace


def test_a_refresh_keeps_the_settings_and_the_results():
    app, workspace = fitted_app()
    widget(visit(app, "model"), "shape.kind").select("Natural spline").run()
    widget(app, "model.covariates").select("age").run()
    again = visit(refreshed(app), "model")
    assert workspace_of(again) is workspace
    assert widget(again, "shape.kind").value == "Natural spline"
    assert widget(again, "model.covariates").value == ["age"]
    assert visit(again, "compare").info[0].proto.title.startswith("Recommended: 2 classes")


def test_another_browser_sees_nothing_even_with_the_link():
    app, workspace = fitted_app()
    other = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    other.query_params["w"] = workspace.token
    theirs = workspace_of(other.run())
    assert theirs.token != workspace.token
    assert theirs.frame is None and not theirs.runs
    assert not visit(other, "compare").dataframe

    load_sample(theirs, "scenario1_500.csv", **COLUMNS)
    visit(other, "model").button("clear").click().run()
    assert workspace.file_name == "epilepsy.csv"
    assert visit(app, "compare").dataframe


@pytest.mark.parametrize("ending", ["idle", "cleared"])
def test_an_ended_workspace_frees_its_data_and_results(ending):
    app, workspace = fitted_app()
    for name in ("model", "compare", "trajectories", "assignment", "diagnostics"):
        visit(app, name)
    finish(workspace)
    held = [weakref.ref(x) for x in (workspace.frame, workspace.fitted, workspace.panel())]
    if ending == "idle":
        registry.expire(workspace.seen + TOO_LONG - 120)
        assert workspace_of(app) is workspace
        workspace.seen -= TOO_LONG
        registry.expire(time.time())  # No page is drawn: the tab may be long closed.
    else:
        app.button("clear").click().run()
    gc.collect()
    assert [reference() is None for reference in held] == [True] * 3
    assert workspace_of(app.run()).token != workspace.token
    assert not problems(app)


def test_running_work_keeps_a_workspace_and_clearing_stops_it():
    workspace = registry.create("somebody")
    job = workspace.start("long", "Waiting", lambda control: control.stop.wait(60))
    workspace.seen -= TOO_LONG
    registry.expire(time.time())
    assert registry.find(workspace.token, "somebody") is workspace
    registry.discard(workspace)
    assert job.wait(60) and job.result is True


def test_stop_answers_while_the_kernels_are_compiling(monkeypatch):
    monkeypatch.setattr(fitting, "_compiling", threading.Event())
    fitting._compiling.set()
    workspace = Workspace()
    load_sample(workspace, "epilepsy.csv", **COLUMNS)
    job = fitting.start_fit(workspace)
    job.stop()
    assert job.wait(60) and job.error is None and not workspace.runs


def test_a_job_is_not_started_twice():
    workspace, release = Workspace(), threading.Event()
    first = workspace.start("job", "Waiting", lambda control: release.wait(60))
    assert workspace.start("job", "Waiting", lambda control: None) is first
    release.set()


@pytest.mark.parametrize(
    ("error", "words"),
    [(DataError("Column x is empty."), "Column x"), (KeyError("inner"), "did not foresee")],
)
def test_a_failed_job_explains_itself(error, words):
    def work(control):
        raise error

    job = Job("Failing", work)
    assert job.wait(60)
    assert words in str(job.error) and "inner" not in str(job.error)


def test_an_opened_project_is_current_and_can_be_refitted(tmp_path):
    frame = inarlc.read(ROOT / "sample_data/epilepsy.csv")
    saved = inarlc.compare(frame, classes=[1, 2], **COLUMNS)
    saved.save(tmp_path / "saved.inarlc", data=True)
    workspace = Workspace()
    open_project(workspace, "saved.inarlc", (tmp_path / "saved.inarlc").read_bytes())
    assert (workspace.classes, workspace.staleness()) == ((1, 2), None)
    assert run_fit(workspace).sweep.fits[2].solution.loglik == saved[2].loglik
