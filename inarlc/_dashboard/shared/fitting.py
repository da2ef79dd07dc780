"""Fits the workspace's model in the background."""

import threading
import time
from functools import partial

from inarlc._control import Control
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared.jobs import Job, logger
from inarlc._dashboard.shared.state import Origin, Run, Workspace
from inarlc._data.phrases import counted
from inarlc._estimation.estimate import warm_up
from inarlc._estimation.solution import Fitted
from inarlc._studies.sweep import sweep

FIT = "fit"
PREPARE = "prepare"

_compiling = threading.Event()


def compile_kernels() -> None:
    """Run on a thread of its own, while the user is still choosing data."""
    _compiling.set()
    try:
        warm_up()
    except Exception:
        logger.exception("The kernels could not be compiled in advance")
    finally:
        _compiling.clear()


def start_fit(workspace: Workspace) -> Job:
    """Fit the current settings over the class range. Whatever finishes joins the history."""
    if workspace.busy(FIT):
        return workspace.jobs[FIT]
    spec, panel = workspace.spec(), workspace.panel()
    fewest, most = workspace.classes
    classes = range(fewest, most + 1)
    origin = Origin(workspace.file_name, workspace.data_version)
    finished: list[Fitted] = []
    workspace.store["fit.finished"] = finished
    if preparing := workspace.jobs.get(PREPARE):
        preparing.stop()

    def work(control: Control) -> Run | None:
        while _compiling.is_set():  # Waiting here, and not in the compiler, lets Stop answer.
            control.report(0.0, "Compiling the model, which is slow only the first time")
            control.check()
            time.sleep(0.1)
        try:
            result = sweep(spec, panel, classes, control, on_fit=finished.append)
        finally:
            finished.clear()
        if not result.fits or FIT not in workspace.jobs:  # Stopped at once, or cleared meanwhile.
            return None
        run = workspace.add_run(result, classes=classes, like=origin)
        workspace.start(PREPARE, "", partial(_prepare, run, workspace.chosen))
        return run

    title = f"Fitting {fewest} to {most} classes"
    if fewest == most:
        title = f"Fitting {counted(most, 'class')}"
    return workspace.start(FIT, title, work)


def _prepare(run: Run, chosen: int, control: Control) -> None:
    """Work out what the result pages show, nearest the chosen fit first, before it is asked for."""
    for classes in sorted(run.sweep.fits, key=lambda count: abs(count - chosen)):
        for step in views.steps(run, classes):
            control.check()
            step()
