"""Workspaces survive a refresh, keep browsers apart, and give their memory back."""

import gc
import time
import weakref

import pytest
from dashboard_helpers import (
    EPILEPSY,
    finish,
    load_sample,
    problems,
    refreshed,
    unfold,
    visit,
    widget,
    words,
    workspace_of,
)
from streamlit.testing.v1 import AppTest

from inarlc._control import Control
from inarlc._dashboard.shared import registry
from inarlc._dashboard.shared.navigation import ROOT

TOO_LONG = registry.IDLE_HOURS * 3600 + 60


def test_a_refresh_keeps_the_settings_and_the_results(fitted):
    app, workspace = fitted
    widget(unfold(visit(app, "model"), workspace, "model.shapes"), "shape.kind").select(
        "Natural spline"
    ).run()
    widget(app, "model.covariates").select("age").run()
    again = visit(refreshed(app), "model")
    assert workspace_of(again) is workspace
    assert widget(again, "shape.kind").value == "Natural spline"
    assert widget(again, "model.covariates").value == ["age"]
    assert "Recommended: 2 classes" in words(visit(again, "compare"))


def test_another_browser_sees_nothing_even_with_the_link(fitted):
    app, workspace = fitted
    other = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    other.query_params["w"] = workspace.token
    theirs = workspace_of(other.run())
    assert theirs.token != workspace.token
    assert theirs.frame is None and not theirs.runs
    assert not visit(other, "compare").dataframe

    load_sample(theirs, "scenario1_500.csv", **EPILEPSY)
    visit(other, "model").button("clear").click().run()
    assert workspace.file_name == "epilepsy.csv"
    assert visit(app, "compare").dataframe


@pytest.mark.parametrize("ending", ["idle", "cleared"])
def test_an_ended_workspace_frees_its_data_and_results(fitted, ending):
    app, workspace = fitted
    for name in ("model", "compare", "trajectories", "assignment", "diagnostics"):
        visit(app, name)
    finish(workspace)
    held = [weakref.ref(x) for x in (workspace.frame, workspace.fit._fitted, workspace.panel())]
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
    job = workspace.start("long", "Waiting", lambda: Control.of().stop.wait(60))
    workspace.seen -= TOO_LONG
    registry.expire(time.time())
    assert registry.find(workspace.token, "somebody") is workspace
    registry.discard(workspace)
    assert job.wait(60) and job.result is True
