"""A run's stages, Stop, and the work that follows it."""

import sys
import threading

import pytest
from dashboard_helpers import (
    EPILEPSY,
    finish,
    load_sample,
    press,
    problems,
    run_fit,
    table_with,
    text_of,
    visit,
    with_background_work,
    words,
)

import inarlc
from inarlc._control import Control
from inarlc._dashboard.shared import fitting
from inarlc._dashboard.shared.state import Workspace, finish_key
from inarlc._model import compiling

RESULTS = ("compare", "trajectories", "assignment", "diagnostics")


@pytest.fixture
def searching(loaded, monkeypatch):
    """A search that waits, once the paper's model has been fitted, until `release` is set."""
    app, workspace = loaded
    reached, release, watch = threading.Event(), threading.Event(), inarlc.watch

    def held(stage, **others):
        def show(comparison):
            stage(comparison)
            if 2 in list(comparison):
                reached.set()
                release.wait(60)

        return watch(stage=show, **others)

    monkeypatch.setattr(inarlc, "watch", held)
    workspace.set(model="auto", zero_inflation=False)
    job = fitting.start_fit(workspace)
    assert reached.wait(120)
    yield app, workspace, job, release
    release.set()


def test_the_papers_fits_are_provisional_until_the_answer_is_announced(searching):
    app, workspace, _, release = searching
    assert "Best so far: 2 classes" in words(visit(app, "compare"))
    for name in ("compare", "trajectories"):
        assert "These fits are provisional" in words(visit(app, name)) and not problems(app)
        assert app.get("plotly_chart") and not app.text_input
    assert not workspace.runs and not visit(app, "export").get("download_button")

    release.set()
    finish(workspace)
    assert "in place of the provisional 2 classes" in words(visit(app, "compare"))
    assert "Recommended: 1 class" in words(app) and "are provisional" not in words(app)
    for name in ("trajectories", "compare"):
        assert "provisional" not in words(visit(app, name))


def test_stop_keeps_the_papers_fits_and_says_what_was_not_tried(searching):
    app, workspace, job, release = searching
    job.stop()
    release.set()
    finish(workspace)
    assert list(workspace.run.comparison) == [1, 2] and not workspace.run.whole
    for name in ("trajectories", "compare"):
        assert text_of(visit(app, name).warning).count("did not finish: random intercepts") == 1
    assert "Not tried: stopped." in set(table_with(app, "outcome")["outcome"])
    press(app, workspace, "Run it again")
    assert workspace.run.whole and len(workspace.runs) == 2


def test_a_fit_that_was_only_passed_by_is_not_finished(loaded, monkeypatch):
    _, workspace = loaded
    workspace.set_classes((1, 3))
    run = run_fit(workspace)
    with_background_work(monkeypatch)
    monkeypatch.setattr(inarlc.Fit, "finish", lambda fit: Control.of().stop.wait(60) and fit)
    started = {}
    for classes in (2, 3, 1):
        fitting.choose(workspace, run, classes)
        started[classes] = workspace.jobs[finish_key(run, classes)]
    assert run.comparison.recommended == 2
    assert {n: job.stopped for n, job in started.items()} == {2: False, 3: True, 1: False}
    workspace.close()


def test_changing_page_or_class_count_computes_nothing(loaded, monkeypatch):
    with_background_work(monkeypatch)
    app, workspace = loaded
    workspace.set_classes((2, 3))
    run_fit(workspace)
    called = set()

    def spy(frame, event, argument):
        module = frame.f_globals.get("__name__", "")
        name = f"{module}.{frame.f_code.co_name}"
        if name.startswith(("inarlc._model.inar.", "inarlc._estimation.est", "inarlc._data.bu")):
            called.add(name)

    visit(app, "compare")
    tracer = sys.gettrace()
    threading.settrace(spy)
    try:
        for classes in (2, 3):
            workspace.choose(workspace.run, classes)
            for name in RESULTS:
                assert not problems(visit(app, name))
        assert not called - {"inarlc._model.inar.support"}  # which only looks a value up
        workspace.set_classes((1, 1))
        run_fit(workspace)
        assert called  # The spy does see work when there is some.
    finally:
        threading.settrace(tracer)


def test_a_fit_that_ends_leaves_the_user_on_the_run_they_turned_to(fitted):
    _, workspace = fitted
    workspace.set(seed=1)
    run_fit(workspace)
    with compiling.clock.elsewhere():
        workspace.set(seed=2)
        fitting.start_fit(workspace)
        workspace.follow(workspace.runs[0])
    finish(workspace)
    assert len(workspace.runs) == 3 and workspace.run is workspace.runs[0]


def test_stop_answers_while_the_kernels_are_compiling():
    workspace = Workspace()
    load_sample(workspace, "epilepsy.csv", **EPILEPSY)
    with compiling.clock.elsewhere():
        job = fitting.start_fit(workspace)
        job.stop()
        assert job.wait(60) and job.error is None and not workspace.runs
