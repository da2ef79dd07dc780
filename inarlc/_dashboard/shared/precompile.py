"""Fills the kernels' cache from a second process, while the dashboard starts.

Compiling is mostly Python, so on a thread it would take turns with the server and the pages.
"""

import atexit
import subprocess
import sys
import threading
from pathlib import Path
from typing import IO

# The user waits for the paper's model, so no garbage is collected meanwhile. The rivals follow at a
# low priority, and the process does not tidy up at its end.
_WARM_UP = """
import gc, os, psutil
gc.disable()
from inarlc._estimation.estimate import warm_up
warm_up()
print(flush=True)
gc.enable()
psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if psutil.WINDOWS else 19)
warm_up(rivals=True)
os._exit(0)
"""

_process: subprocess.Popen[bytes] | None = None
_ready = threading.Event()


def start() -> None:
    """Start that process, once. If it fails, the dashboard compiles for itself and reports why."""
    global _process
    if _process:
        return
    _process = subprocess.Popen(
        [sys.executable, "-c", _WARM_UP],
        cwd=Path(__file__).parents[3],  # so that it imports this copy of inarlc
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    atexit.register(_process.kill)
    threading.Thread(target=_listen, args=(_process.stdout,), daemon=True).start()


def _listen(output: IO[bytes]) -> None:
    output.readline()
    _ready.set()


def wait() -> None:
    """Return when the paper's model is compiled, or at once if nothing is compiling it."""
    if _process:
        _ready.wait()
