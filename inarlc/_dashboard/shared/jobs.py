"""Long work in the background. Nothing here calls Streamlit, and neither may the work."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from inarlc._api.compiling import is_compiling, seconds_compiling
from inarlc._control import watch
from inarlc._errors import InarlcError, Stopped

logger = logging.getLogger("inarlc")

COMPILING = "Preparing this kind of model for your computer, which is slow only the first time"
_SILENCE = 0.5  # seconds without a report, after which a job is taken to be held up


def explained(error: Exception) -> InarlcError:
    """The error as the user should read it. An unforeseen one goes to the log in full."""
    if isinstance(error, InarlcError):
        # A copy, because a traceback would keep every table of the failed call alive.
        return type(error)(str(error), cures=error.cures)
    if isinstance(error, MemoryError):
        return InarlcError("The computer ran out of memory. Try fewer rows, terms or classes.")
    logger.error("Unexpected error", exc_info=error)
    return InarlcError(
        "Something went wrong that inarlc did not foresee. Your data and results are safe. "
        "The details are in the terminal that started the dashboard."
    )


def _working_time() -> float:
    """A clock that stands still during compiling, which says nothing about a job's pace."""
    return time.monotonic() - seconds_compiling()


class Job:
    """`work()` on a daemon thread of its own, so that it outlives a page or a refresh.

    A job without a title is housekeeping, and is not shown. The work runs inside
    `inarlc.watch`, so whatever it asks of the library reports its progress and can be stopped.
    """

    def __init__(self, title: str, work: Callable[[], Any]) -> None:
        self.title = title
        self.fraction = 0.0
        self.finished = False  # whether the work got to its end
        self.result: Any = None
        self.error: InarlcError | None = None
        self._message, self._heard, self._began = "Starting", time.monotonic(), _working_time()
        self._done = threading.Event()
        self._stop = threading.Event()
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    @property
    def running(self) -> bool:
        return not self._done.is_set()

    @property
    def stopped(self) -> bool:
        """Whether Stop was asked for. The work may still be finishing its current step."""
        return self._stop.is_set()

    @property
    def message(self) -> str:
        return COMPILING if self._held_up else self._message

    @property
    def _held_up(self) -> bool:
        return is_compiling() and time.monotonic() - self._heard > _SILENCE

    @property
    def seconds_left(self) -> float | None:
        """An estimate from the pace so far, once there is a pace to go by."""
        elapsed = _working_time() - self._began
        if self.fraction < 0.02 or elapsed < 1 or self._held_up:
            return None
        return elapsed * (1 - self.fraction) / self.fraction

    def stop(self) -> None:
        if self.running:
            self._stop.set()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the job ended within `seconds`."""
        return self._done.wait(seconds)

    def _report(self, fraction: float, message: str) -> None:
        if fraction <= 0:  # Time spent getting ready says nothing about the pace.
            self._began = _working_time()
        self.fraction = min(max(fraction, 0.0), 1.0)
        self._message, self._heard = message, time.monotonic()

    def _run(self, work: Callable[[], Any]) -> None:
        try:
            with watch(progress=self._report, stop=self._stop):
                self.result = work()
            self.finished = True
        except Stopped:
            pass
        except Exception as error:
            self.error = explained(error)
        finally:
            self._done.set()
