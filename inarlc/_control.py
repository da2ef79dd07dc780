"""Threads, progress and cancellation for long work."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed

from inarlc._errors import ModelError, Stopped
from inarlc._spec import whole_number

Progress = Callable[[float, str], None]
"""Called with the fraction done, from 0 to 1, and a few words on the current step."""

T = TypeVar("T")
R = TypeVar("R")
_PATIENCE, _WIDTH = 3.0, 79  # seconds before progress is shown unasked, and its line's length


@dataclass(frozen=True)
class Control:
    """How a piece of work runs. Nothing here changes its result."""

    threads: int | None = None
    progress: Progress | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    stage: Callable[[Any], None] | None = None  # is given each result that stands for the moment

    @classmethod
    def of(cls, threads: int | None = None, progress: Progress | None = None) -> "Control":
        """For a public call: its own arguments, and for the rest those of the `watch` around it."""
        around = _WATCH.get() or cls(progress=_on_screen())
        return replace(
            around,
            threads=around.threads if threads is None else threads,
            progress=around.progress if progress is None else progress,
        )

    def __post_init__(self) -> None:
        if self.threads is not None:
            whole_number("threads", self.threads, 1)
        if not (self.progress is None or callable(self.progress)):
            raise ModelError(
                "progress must be a function of the fraction done and a message, such as print."
            )

    def check(self) -> None:
        """Raise `Stopped` if asked to. Call it between short pieces of work."""
        if self.stop.is_set():
            raise Stopped("Stopped before the work finished.")

    def report(self, fraction: float, message: str) -> None:
        if self.progress is not None:
            self.progress(fraction, message)

    def part(self, start: float, end: float, prefix: str = "") -> "Control":
        """The control for a step that fills the progress bar from `start` to `end`."""

        def progress(done: float, message: str) -> None:
            self.report(float(start + done * (end - start)), prefix + message)

        return replace(self, progress=progress)

    def alone(self) -> "Control":
        """The control for work inside `map`: one thread, no reports, the same Stop."""
        return Control(1, None, self.stop)

    def map(self, work: Callable[[T], R], items: Sequence[T], message: str) -> list[R]:
        """`work(item)` for each item, in order, with progress reported on the calling thread.

        The workers are daemon threads of this call alone: a shared pool would block Ctrl-C
        and let one user of the dashboard starve another.
        """

        def unless_stopped(item: T) -> R:
            self.check()
            return work(item)

        workers = max(min(self.threads or cpu_count(), len(items)), 1)
        pool = Parallel(workers, backend="threading", return_as="generator")
        results: list[R] = []
        try:
            with closing(pool(delayed(unless_stopped)(item) for item in items)) as finished:
                for done, result in enumerate(finished, 1):
                    results.append(result)
                    self.report(done / len(items), f"{message} {done} of {len(items)}")
        except KeyboardInterrupt:
            self.stop.set()
            raise
        return results


_WATCH: ContextVar[Control | None] = ContextVar("watch", default=None)


@contextmanager
def watch(
    *,
    progress: Progress | None = None,
    stage: Callable[[Any], None] | None = None,
    stop: threading.Event | None = None,
    threads: int | None = None,
) -> Iterator[None]:
    """Follow, and be able to stop, whatever long work is done inside the `with` block.

    Args:
        progress: Called with the fraction done and a few words.
        stage: Called with each provisional `Comparison` while `compare` runs.
        stop: Once it is set, `compare` and `study` return what has finished. The rest raise.
        threads: How many to use. All cores by default.
    """
    token = _WATCH.set(Control(threads, progress, stop or threading.Event(), stage))
    try:
        yield
    finally:
        _WATCH.reset(token)


def _on_screen() -> Progress | None:
    """In a terminal or a notebook, a line that appears once the wait is long."""
    if not ("ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())):
        return None
    due, shown = time.monotonic() + _PATIENCE, False

    def show(fraction: float, message: str) -> None:
        nonlocal due, shown
        if shown and fraction >= 1:
            print(f"\r{'':{_WIDTH}}\r", end="", file=sys.stderr, flush=True)
        elif fraction < 1 and time.monotonic() > due:
            due, shown = time.monotonic() + 0.2, True
            line = f"inarlc: {fraction:.0%} {message}"[:_WIDTH]
            print(f"\r{line:{_WIDTH}}", end="", file=sys.stderr, flush=True)

    return show
