"""Fits the workspace's model in the background."""

from functools import partial

from inarlc._control import Control
from inarlc._dashboard import views
from inarlc._dashboard.jobs import Job
from inarlc._dashboard.state import Origin, Run, Workspace
from inarlc._estimation.solution import Fitted
from inarlc._studies.sweep import sweep

FIT = "fit"
PREPARE = "prepare"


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
        title = f"Fitting {most} class{'es' * (most > 1)}"
    return workspace.start(FIT, title, work)


def _prepare(run: Run, chosen: int, control: Control) -> None:
    """Work out what the result pages show, nearest the chosen fit first, before it is asked for."""
    for classes in sorted(run.sweep.fits, key=lambda count: abs(count - chosen)):
        for step in views.steps(run, classes):
            control.check()
            step()
