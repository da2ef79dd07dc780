"""Further results of a fit. Each has a button, and starts by itself if it is wanted and quick."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from inarlc import Fit
from inarlc._analysis.checks.envelopes import ENVELOPES
from inarlc._control import Control
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._estimation.solution import Fitted
from inarlc._studies import continuum, envelopes, resampling

_UNDER_WAY = "unasked"  # in the workspace's store: the key of the job that began by itself


class Step(NamedTuple):
    """One piece of work for a run's fit with some number of classes. It reports to that run."""

    name: str
    title: str
    wanted: Callable[[Run, int], bool]
    work: Callable[[Workspace, Run, int, Control], Any]
    of_the_run: bool = False  # and not of one of its fits

    def key(self, run: Run, classes: int) -> str:
        return f"{self.name}.{run.number}" + ("" if self.of_the_run else f".{classes}")


def _envelopes_wanted(run: Run, classes: int) -> bool:
    fitted = run.sweep.fits[classes]
    return ENVELOPES not in fitted.evidence and envelopes.are_quick(fitted)


def _envelopes(workspace: Workspace, run: Run, classes: int, control: Control) -> Any:
    fitted = run.sweep.fits[classes]
    return fitted.evidence.add(envelopes.envelopes(fitted, control))


def _continuum_wanted(run: Run, classes: int) -> bool:
    return continuum.CONTINUUM not in run.sweep.evidence and run.has_classes_to_doubt


def _continuum(workspace: Workspace, run: Run, classes: int, control: Control) -> Any:
    control.report(0.0, "One curve, with lasting differences between people")
    return run.sweep.evidence.add(continuum.continuum(run.sweep, control))


def _bootstrap_wanted(run: Run, classes: int) -> bool:
    return resampling.is_wanted(run.sweep.fits[classes])


def _bootstrap(workspace: Workspace, run: Run, classes: int, control: Control) -> Any:
    resampled = resampling.bootstrap(run.sweep.fits[classes], control)
    workspace.revise(run, classes, partial(with_intervals, resampled))
    return True


def with_intervals(resampled: Fitted, fit: Fit) -> Fit:
    """`fitted`, with whatever names and columns it has gained, and the other's resamples."""
    return Fit(fit._fitted.reworded(solution=resampled.solution, _cache=resampled._cache))


CONTINUUM_STEP = Step(
    "continuum", "Classes, or a continuum?", _continuum_wanted, _continuum, of_the_run=True
)
BOOTSTRAP_STEP = Step("intervals", "Bootstrapping the intervals", _bootstrap_wanted, _bootstrap)
ENVELOPE_STEP = Step("envelopes", "Simulating envelopes", _envelopes_wanted, _envelopes)
STEPS: tuple[Step, ...] = (CONTINUUM_STEP, ENVELOPE_STEP, BOOTSTRAP_STEP)  # in order


def under_way(workspace: Workspace) -> str | None:
    """The title of the step that began by itself, while it runs."""
    job = workspace.jobs.get(workspace.store.get(_UNDER_WAY, ""))
    return job.title if job and job.running else None


def begin(workspace: Workspace) -> None:
    """Work through the steps for whichever fit is followed, one at a time. None is tried twice."""
    if not under_way(workspace):
        _next(workspace)


def call_off(workspace: Workspace) -> None:
    """Make way for something that the user did ask for."""
    if under_way(workspace):
        workspace.abandon(workspace.store[_UNDER_WAY])


def _next(workspace: Workspace) -> None:
    record = workspace.record
    run, classes = record.run, record.chosen
    if run is None or run.any_fit.data is None:
        return
    for step in STEPS:
        if (key := step.key(run, classes)) not in workspace.jobs and step.wanted(run, classes):
            workspace.store[_UNDER_WAY] = key
            workspace.start(key, step.title, partial(_work, workspace, step, run, classes))
            return


def _work(workspace: Workspace, step: Step, run: Run, classes: int, control: Control) -> Any:
    try:
        return step.work(workspace, run, classes, control)
    finally:
        if not control.stop.is_set():
            workspace.report(step.key(run, classes), partial(_next, workspace))
