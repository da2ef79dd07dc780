"""Binary files are read in a second process, which is ended if it takes too much memory.

A small file can unpack to thousands of times its size, and the libraries that parse these formats
may then take their whole process with them. The process is kept for the next file, since starting
it takes longer than reading most.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import psutil

from inarlc._errors import InarlcError

T = TypeVar("T")

BASE_MEMORY = 2**30  # for any file, beside 100 times its size
_IDLE_MEMORY = 2**28  # A process that holds more than this is not kept.
# The package is entered without its __init__, which would import the whole model.
_SERVE = """
import sys, types
_, package, *sys.path = sys.argv
sys.modules["inarlc"] = types.ModuleType("inarlc")
sys.modules["inarlc"].__path__ = [package]
from inarlc._data.formats.guard import serve
serve()
"""

_idle: list["_Reader"] = []


class ReaderLost(Exception):
    """The process ended without an answer: it ran out of memory, or a library crashed it."""


def guarded(size: int, function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, within the memory that a file of `size` bytes is allowed."""
    try:
        reader = _idle.pop()
    except IndexError:
        reader = _Reader()
    if reader.process.poll() is not None:  # It died while idle, or belongs to a forked parent.
        reader.close()
        reader = _Reader()
    limit = min(BASE_MEMORY + 100 * size, psutil.virtual_memory().total * 3 // 4)
    try:
        result, cautions, held = reader.call(limit, function, arguments)
    except BaseException:
        reader.close()
        raise
    if _idle or held > _IDLE_MEMORY:
        reader.close()
    else:
        _idle.append(reader)
    for message, category in cautions:
        warnings.warn(message, category, stacklevel=2)
    if isinstance(result, InarlcError):
        raise result
    return result


class _Reader:
    """The second process. Only our own calls and answers are pickled, never a user's file."""

    def __init__(self) -> None:
        paths = [os.path.abspath(path) for path in sys.path]
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE, str(Path(__file__).parents[2]), *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=sys.prefix,  # Windows would not let the user delete the folder that it is in.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    @cached_property
    def worker(self) -> psutil.Process:
        """It says which process it is, since on Windows an environment's Python starts another."""
        return psutil.Process(pickle.load(self.process.stdout))

    def call(self, limit: int, *request: Any) -> Any:
        answered = threading.Event()

        def keep_watch(worker: psutil.Process) -> None:
            with suppress(psutil.Error):
                while not answered.wait(0.02):
                    if worker.memory_info().rss > limit:
                        worker.kill()

        try:
            threading.Thread(target=keep_watch, args=(self.worker,), daemon=True).start()
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return *pickle.load(self.process.stdout), self.worker.memory_info().rss
        except (OSError, EOFError, pickle.UnpicklingError, psutil.Error):
            raise ReaderLost from None
        finally:
            answered.set()

    def close(self) -> None:
        with suppress(OSError), self.process:
            self.process.kill()


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


def serve() -> None:
    """Answer calls until the first process closes the pipe."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints stays out of the answers.
    pickle.dump(os.getpid(), answers)
    while True:
        answers.flush()
        pickle.dump(_answer(*pickle.load(sys.stdin.buffer)), answers)


def _answer(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = function(*arguments)
        except InarlcError as error:
            result = error
    return result, [(str(one.message), one.category) for one in caught or ()]
