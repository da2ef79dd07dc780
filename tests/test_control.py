"""Threads, progress and Stop."""

import subprocess
import sys
import threading

import pytest

import inarlc
from inarlc import _control
from inarlc._control import Control


def test_work_on_threads_comes_back_in_order():
    assert Control(threads=3).map(lambda n: n * n, range(20), "item") == [n * n for n in range(20)]


def test_a_watch_reaches_the_work_inside_it_and_no_other():
    stop, seen = threading.Event(), []
    with inarlc.watch(progress=lambda *report: seen.append(report), stop=stop):
        Control.of().map(abs, [1], "item")
        stop.set()
        with pytest.raises(inarlc.InarlcError, match="Stopped"):
            Control.of().map(abs, [1], "item")
    assert Control.of().map(abs, [-1], "item") == [1] and seen == [(1.0, "item 1 of 1")]


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_is_shown_a_long_wait_unasked(monkeypatch, capsys, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(_control, "_PATIENCE", -1)
    Control.of(threads=1).map(abs, [1, 2], "Resample")
    assert ("50% Resample 1 of 2" in capsys.readouterr().err) == terminal


@pytest.mark.parametrize("error", [inarlc.ModelError("No"), KeyboardInterrupt()])
def test_a_failure_is_raised_as_it_is_and_ends_the_work(error):
    control, begun, released = Control(threads=2), [], threading.Event()

    def work(number):
        begun.append(number)
        if number == 1:
            raise error
        released.wait(60)

    with pytest.raises(type(error)) as raised:
        control.map(work, range(100), "item")
    released.set()
    assert raised.value is error and len(begun) < 10
    assert control.stop.is_set() == isinstance(error, KeyboardInterrupt)


BLAS = """
import threading, scipy.linalg, threadpoolctl
from inarlc._estimation.blas import one_blas_thread

def show():
    print(max((one["num_threads"] for one in threadpoolctl.threadpool_info()), default=1))

show()
one_blas_thread()(show)()
other = threading.Thread(target=one_blas_thread()(show))
other.start(), other.join()
show()
"""


def test_blas_is_limited_on_whichever_thread_comes_next_and_then_set_free():
    """In a process of its own, since the dashboard's tests limit this one for good."""
    before, *inside, after = subprocess.check_output([sys.executable, "-c", BLAS]).split()
    assert inside == [b"1", b"1"] and after == before
