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
from pathlib import Path
from typing import Any, TypeVar

import psutil

from inarlc._errors import DataError, InarlcError

T = TypeVar("T")

TOO_LARGE = (
    "The file unpacks to more than inarlc can hold, or is damaged. Save a copy with only the "
    "columns you need. The usual causes are a column of long text and, in a workbook, a stray "
    "cell far from the table."
)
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
_idle: list[tuple[Any, psutil.Process]] = []


def guarded(size: int, function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, within the memory that a file of `size` bytes is allowed.

    Only our own calls and answers are pickled, never a user's file.
    """
    limit = min(BASE_MEMORY + 100 * size, psutil.virtual_memory().total * 3 // 4)
    (process, worker), answered, keep = _reader(), threading.Event(), False

    def keep_watch() -> None:
        with suppress(psutil.Error):
            while not answered.wait(0.02):
                if worker.memory_info().rss > limit:
                    worker.kill()

    try:
        threading.Thread(target=keep_watch, daemon=True).start()
        pickle.dump((function, arguments), process.stdin)
        process.stdin.flush()
        result, cautions = pickle.load(process.stdout)
        keep = not _idle and worker.memory_info().rss < _IDLE_MEMORY
    except (OSError, EOFError, pickle.UnpicklingError, psutil.Error):
        raise DataError(TOO_LARGE) from None  # It ran out of memory, or a library crashed it.
    finally:
        answered.set()
        if keep:
            _idle.append((process, worker))
        else:
            _close(process)
    for message, category in cautions:
        warnings.warn(message, category, stacklevel=2)
    if isinstance(result, InarlcError):
        raise result
    return result


def _reader() -> tuple[Any, psutil.Process]:
    """A process, and the one that does its work: on Windows, a venv's Python starts another."""
    with suppress(IndexError):
        if (idle := _idle.pop())[0].poll() is None:
            return idle
        _close(idle[0])  # It died while idle, or belongs to a forked parent.
    paths = [str(Path(__file__).parents[2]), *map(os.path.abspath, sys.path)]
    process: Any = subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE, *paths],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=sys.prefix,  # Windows would not let the user delete the folder that it is in.
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    try:
        return process, psutil.Process(pickle.load(process.stdout))
    except EOFError:
        _close(process)
        raise DataError(
            "The process that reads such files did not start. Save it as csv."
        ) from None


def _close(process: Any) -> None:
    with suppress(OSError), process:
        process.kill()


@atexit.register
def _close_idle() -> None:
    for process, _ in _idle:
        _close(process)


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
