"""Background jobs."""

import threading
from types import SimpleNamespace

import numba
import pytest

from inarlc._control import Control
from inarlc._dashboard.shared import jobs
from inarlc._dashboard.shared.jobs import Job
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import DataError
from inarlc._model import compiling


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

    def work():
        Control.of().report(0.25, "Start 5 of 20")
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
    first = workspace.start("job", "Waiting", lambda: release.wait(60))
    assert workspace.start("job", "Waiting", lambda: None) is first
    release.set()


@pytest.mark.parametrize(
    ("error", "words"),
    [(DataError("Column x is empty."), "Column x"), (KeyError("inner"), "did not foresee")],
)
def test_a_failed_job_explains_itself(error, words):
    def work():
        raise error

    job = Job("Failing", work)
    assert job.wait(60)
    assert words in str(job.error) and "inner" not in str(job.error)
