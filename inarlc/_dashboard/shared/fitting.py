"""Fits the workspace's model in the background, and then finishes the fit that is followed."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import inarlc
from inarlc import Comparison, Fit
from inarlc._api.compiling import compile_ahead, is_compiling
from inarlc._control import Control
from inarlc._dashboard.shared import precompile
from inarlc._dashboard.shared.jobs import Job, logger
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import FINISH, Workspace, finish_key
from inarlc._dashboard.shared.titles import class_range, fit_name
from inarlc._data.panel import Panel
from inarlc._design import Design, learn_design
from inarlc._errors import DataError, ModelError, ProjectError
from inarlc._spec import Spec

FIT = "fit"
PREPARE = "prepare"
_TOPICS = ("curves", "classes", "estimates", "effects", "classification")


def compile_kernels() -> None:
    """Run on a thread of its own, while the user is still choosing data."""
    try:
        compile_ahead(precompile.wait)
    except Exception:
        logger.exception("The kernels could not be compiled in advance")


@dataclass(eq=False)
class Provisional:
    """The fits of a run that is under way. They can be looked at, but are not in the record."""

    run: Run | None = None
    picked: int | None = None  # the class count that the user turned to
    shown: str = ""  # the name of the fit that a page last showed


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
    key = spec, workspace.data
    design = workspace.recall("design", key, lambda: learn_design(spec.settled(), panel))
    return Request(spec, panel, design)


def start_fit(workspace: Workspace) -> Job:
    """Call `inarlc.compare` with the current settings. Whatever finishes joins the history."""
    if workspace.busy(FIT):
        return workspace.jobs[FIT]
    options = request(workspace).spec.given()
    data, (fewest, most), followed = workspace.data, workspace.classes, workspace.run
    frame, classes = data.frame, None if most is None else range(fewest, most + 1)
    assert frame is not None
    workspace.note, provisional = None, Provisional()
    workspace.abandon(FINISH)
    workspace.abandon(PREPARE)

    def work() -> Any:
        control = Control.of()
        while is_compiling():  # Waiting here, and not in the compiler, lets Stop answer.
            control.check()
            time.sleep(0.1)
        with inarlc.watch(progress=control.progress, stop=control.stop, stage=show):
            comparison = inarlc.compare(frame, classes=classes, **options)
        return workspace.report(FIT, partial(arrive, comparison, control.stop.is_set()))

    def show(stage: Comparison) -> None:
        provisional.run = Run(len(workspace.runs) + 1, stage, data)

    def arrive(comparison: Comparison, stopped: bool) -> Run:
        run = workspace.add_run(comparison, data)
        if workspace.run is followed:  # Otherwise the user has turned to another run meanwhile.
            workspace.choose(run)
            if provisional.shown not in ("", name := fit_name(run, workspace.chosen)):
                words = f"The answer is {name}, in place of the provisional {provisional.shown}."
                workspace.tell(words, fleeting=True)
        prepare_pages(workspace, run)
        if not stopped:
            finish(workspace)
        return run

    workspace.store[FIT] = provisional
    return workspace.start(FIT, "Fitting " + class_range(fewest, most), work)


def provisional_fits(workspace: Workspace) -> Provisional | None:
    """What the run that is under way has to show so far, if anything."""
    so_far: Provisional | None = workspace.store.get(FIT)
    return so_far if workspace.busy(FIT) and so_far and so_far.run else None


def choose(workspace: Workspace, run: Run, classes: int | None = None) -> None:
    """The user has picked a fit. One of another run brings that run's settings with it."""
    (workspace.choose if run is workspace.run else workspace.follow)(run, classes)
    if not workspace.busy(FIT):
        workspace.dismiss(FIT)
        finish(workspace)


def known_run(workspace: Workspace, run: Run, options: Mapping[str, Any]) -> Run | None:
    """The run that is this one with these options changed, if it has been fitted to the end."""
    wanted = run.settings.changed(options)
    same_counts = (r for r in workspace.runs if r.whole and list(r.comparison) == [*run.comparison])
    return next((other for other in same_counts if other.settings.like(wanted)), None)


def refit(workspace: Workspace, run: Run, **options: Any) -> None:
    """Fit a run's data again with these options changed, or follow that run if it exists."""
    if workspace.busy(FIT):
        raise ModelError("Another model is being fitted. Wait for it, or stop it first.")
    if known := known_run(workspace, run, options):
        choose(workspace, known)
        return
    workspace.bring(run.settings.changed(options))
    note = workspace.note
    start_fit(workspace)
    workspace.note = note


def finish(workspace: Workspace) -> None:
    """Work out the followed fit's intervals and checks, in place of any that were only passed by.

    The recommended fit's go on, because the answer waits for them.
    """
    run, classes = workspace.run, workspace.chosen
    if run is None:
        return
    key, fit = finish_key(run, classes), run.comparison[classes]
    workspace.abandon(FINISH, keep={key, finish_key(run, run.comparison.recommended or classes)})
    if fit.pending:
        title = f"Working out the {' and '.join(fit.pending)}"
        workspace.start(key, title, lambda: _open_pages(fit.finish()))


def prepare_pages(workspace: Workspace, run: Run) -> None:
    """Work out what the result pages show, nearest the chosen fit first, before it is asked for."""
    comparison, chosen = run.comparison, workspace.chosen

    def work() -> None:
        for classes in sorted(comparison, key=lambda count: abs(count - chosen)):
            comparison.chart("bic", classes=classes)
            _open_pages(comparison[classes].preview())

    workspace.start(PREPARE, "", work)


def _open_pages(fit: Fit) -> None:
    """Ask for what the result pages open with. The fit remembers it."""

    def first_subject() -> None:
        fit.chart("forecast", id=fit.assignments()["class"].first_valid_index())

    steps: list[Callable[[], object]] = [
        *(partial(fit.chart, kind) for kind in fit.charts() if kind != "design"),
        *(partial(fit.findings, topic) for topic in _TOPICS),
        *(fit.settling, fit.separation, first_subject),
        *(fit.verdicts, fit.remedies, fit.columns),
    ]
    for step in steps:
        Control.of().check()
        with suppress(ModelError, ProjectError):  # The page that needs it will say why.
            step()
