"""Workspaces survive a refresh, keep browsers apart, and give their memory back."""

import gc
import threading
import time
import weakref
from types import SimpleNamespace

import numba
import paper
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
from inarlc._dashboard.shared import fitting, jobs, registry
from inarlc._dashboard.shared.jobs import Job
from inarlc._dashboard.shared.navigation import ROOT
from inarlc._dashboard.shared.project import open_project
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import DataError
from inarlc._model import compiling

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


def test_stop_answers_while_the_kernels_are_compiling():
    workspace = Workspace()
    load_sample(workspace, "epilepsy.csv", **COLUMNS)
    with compiling.clock.elsewhere():
        job = fitting.start_fit(workspace)
        job.stop()
        assert job.wait(60) and job.error is None and not workspace.runs


def test_the_clock_runs_while_numba_compiles():
    kernel, before = numba.njit(lambda x: x + 1), compiling.clock.seconds
    assert kernel(1) == 2
    assert compiling.clock.seconds > before


def test_a_job_explains_compiling_and_leaves_it_out_of_the_time_left(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    for module in (jobs, compiling):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    monkeypatch.setattr(compiling, "clock", compiling.Clock())
    reported, release = threading.Event(), threading.Event()

    def work(control):
        control.report(0.25, "Start 5 of 20")
        reported.set()
        release.wait(60)

    job = Job("Fitting", work)
    assert reported.wait(60)
    now.seconds = 2.0
    with compiling.clock.elsewhere(), compiling.clock.elsewhere():
        now.seconds = 30.0
        assert (job.message, job.seconds_left) == (jobs.COMPILING, None)
    assert (job.message, job.seconds_left) == ("Start 5 of 20", 6.0)
    release.set()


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
    saved = paper.compare(frame, classes=[1, 2], **COLUMNS)
    saved.save(tmp_path / "saved.inarlc", data=True)
    workspace = Workspace()
    open_project(workspace, "saved.inarlc", (tmp_path / "saved.inarlc").read_bytes())
    assert (workspace.classes, workspace.staleness()) == ((1, 2), None)
    assert run_fit(workspace).sweep.fits[2].solution.loglik == saved[2].loglik
