"""Fits the workspace's model in the background."""

import time
from functools import partial
from typing import Any, NamedTuple

from inarlc._analysis.criteria import bic_design
from inarlc._control import Control
from inarlc._dashboard.shared import precompile, unasked, views
from inarlc._dashboard.shared.cache import once
from inarlc._dashboard.shared.jobs import Job, logger
from inarlc._dashboard.shared.record import Run, Settings
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import class_range
from inarlc._data.panel import Panel
from inarlc._design import Design, learn_design
from inarlc._errors import DataError, ModelError
from inarlc._estimation.estimate import warm_up
from inarlc._estimation.solution import Fitted
from inarlc._model import compiling
from inarlc._phrases import counted
from inarlc._spec import Spec
from inarlc._studies.revision import changed
from inarlc._studies.sweep import Sweep, sweep

FIT = "fit"
PREPARE = "prepare"


def compile_kernels() -> None:
    """Run on a thread of its own, while the user is still choosing data."""
    try:
        with compiling.clock.elsewhere():
            precompile.wait()
            warm_up()
    except Exception:
        logger.exception("The kernels could not be compiled in advance")


class Request(NamedTuple):
    spec: Spec
    panel: Panel
    design: Design


def request(workspace: Workspace) -> Request:
    """What Run would fit. It raises whatever stands in the way, the same for every page."""
    if workspace.refused:
        raise DataError(
            f"{workspace.refused} cannot be analysed yet, and the Data page says why. "
            "Nothing is fitted until it is mended, or you go back to the earlier file."
        )
    spec, panel = workspace.record.settings.spec(), workspace.panel()
    return Request(spec, panel, once(panel, ("design", spec), lambda: learn_design(spec, panel)))


def start_fit(workspace: Workspace) -> Job:
    """Fit the current settings over the class range. Whatever finishes joins the history."""
    if workspace.busy(FIT):
        return workspace.jobs[FIT]
    spec, panel, _ = request(workspace)
    data, (fewest, most), followed = workspace.data, workspace.classes, workspace.run
    finished: list[str] = []
    workspace.note = None
    unasked.call_off(workspace)
    if preparing := workspace.jobs.get(PREPARE):
        preparing.stop()

    def work(control: Control) -> Any:
        while compiling.clock.running:  # Waiting here, and not in the compiler, lets Stop answer.
            control.check()
            time.sleep(0.1)
        counts = range(fewest, most + 1)
        result = sweep(spec, panel, counts, control, lambda fit: finished.append(_line(fit)))
        stopped = control.stop.is_set()
        return workspace.report(FIT, partial(arrive, result, stopped)) if result.fits else None

    def arrive(result: Sweep, stopped: bool) -> Run:
        run = workspace.add_run(result, data)
        if workspace.run is followed:  # Otherwise the user has turned to another run meanwhile.
            workspace.choose(run)
        workspace.start(PREPARE, "", partial(_prepare, run, workspace.chosen))
        if not stopped:
            unasked.begin(workspace)
        return run

    return workspace.start(FIT, f"Fitting {class_range(fewest, most)}", work, finished=finished)


def choose(workspace: Workspace, run: Run, classes: int | None = None) -> None:
    """The user has picked a fit. One of another run brings that run's settings with it."""
    (workspace.choose if run is workspace.run else workspace.follow)(run, classes)
    if not workspace.busy(FIT):
        workspace.dismiss(FIT)
        unasked.begin(workspace)


def refit(workspace: Workspace, run: Run, *, most: int | None = None, **options: Any) -> None:
    """Fit a run's data again with these options changed, or with up to `most` classes.

    If that run exists already, it is followed instead.
    """
    if workspace.busy(FIT):
        raise ModelError("Another model is being fitted. Wait for it, or stop it first.")
    classes = run.classes[0], most or run.classes[-1]
    settings = Settings.of(run.data, changed(run.spec, options), classes)
    for known in workspace.runs:
        whole = known.settings.classes == classes and not known.sweep.failures
        if whole and known.settings.like(settings):
            choose(workspace, known)
            return
    workspace.bring(settings)
    note = workspace.note
    start_fit(workspace)
    workspace.note = note


def _line(fitted: Fitted) -> str:
    state = "" if fitted.solution.converged else ", not converged"
    return f"{counted(fitted.n_classes, 'class')} finished: BIC {bic_design(fitted):,.1f}{state}"


def _prepare(run: Run, chosen: int, control: Control) -> None:
    """Work out what the result pages show, nearest the chosen fit first, before it is asked for."""
    for classes in sorted(run.sweep.fits, key=lambda count: abs(count - chosen)):
        for step in views.steps(run, classes):
            control.check()
            step()
