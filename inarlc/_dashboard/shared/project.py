"""Save and Open: a workspace to a project file, and back."""

import io
from functools import partial
from pathlib import PurePath

import pandas as pd

from inarlc._dashboard.shared.record import Dataset, Run, Settings
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.unasked import with_intervals
from inarlc._errors import InarlcError
from inarlc._output import project
from inarlc._studies.sweep import Sweep


def project_of(workspace: Workspace) -> project.Project:
    """The settings, the whole history and the study, as they stand now."""
    record = workspace.record
    if record.run is None:
        return project.Project([], [], None, 0, None, study=record.study)
    settings = record.settings
    try:
        spec = settings.spec()
    except InarlcError:  # Half-made settings give way to those of the chosen run.
        settings, spec = record.run.settings, record.run.spec
    datasets = list(dict.fromkeys([*(run.data for run in record.runs), settings.data]))
    return project.Project(
        [project.Dataset(data.file_name, data.frame) for data in datasets],
        [project.SavedRun(run.snapshot(), datasets.index(run.data)) for run in record.runs],
        project.Settings(datasets.index(settings.data), spec, settings.classes),
        record.runs.index(record.run),
        record.chosen,
        study=record.study,
    )


def open_project(workspace: Workspace, name: str, content: bytes) -> str:
    """Take over a project's data and settings, and add to the history the runs that it lacks.

    Returns the page that shows it. Raises a ProjectError, and changes nothing, if the file
    cannot be read.
    """
    opened = project.read(io.BytesIO(content))
    had_unsaved, page = workspace.unsaved, "simulate"
    if opened.settings is not None:
        datasets = []
        for place, (file_name, frame) in enumerate(opened.datasets):
            sweeps = [sweep for sweep, of in opened.runs if of == place]
            datasets.append(_dataset(workspace, file_name or PurePath(name).name, frame, sweeps))
        runs = [_merged(workspace, sweep, datasets[place]) for sweep, place in opened.runs]
        place, spec, classes = opened.settings
        workspace.choose(runs[opened.run], opened.chosen)
        workspace.bring(Settings.of(datasets[place], spec, classes))
        page = "compare"
    if opened.study is not None:
        if (before := workspace.record.study) and not before.runs.equals(opened.study.runs):
            workspace.tell("The project's simulation study has replaced the one that was open.")
        workspace.keep_study(opened.study)
    if not had_unsaved:
        workspace.mark_saved(workspace.work())
    return page


def supply_data(workspace: Workspace, name: str, content: bytes) -> bool:
    """If this is the file of runs that were saved without it, give it back to them."""
    for run in workspace.runs:
        if run.data.frame is not None:
            continue
        frame = project.reread(run.sweep, name, content)
        if frame is not None and _supply(workspace, run.data, frame):
            if workspace.data is not run.data:
                workspace.follow(run)
            workspace.refused = ""
            workspace.tell(f"{name} holds the project's data. Its settings and results are kept.")
            return True
    return False


def _supply(workspace: Workspace, data: Dataset, frame: pd.DataFrame) -> bool:
    """Whether every run of the dataset was fitted to this table. If so, they now have it."""
    sweeps = {}
    for run in workspace.runs:
        if run.data is data:
            if (sweep := project.with_data(run.sweep, frame)) is None:
                return False
            sweeps[run] = sweep
    workspace.supply(data, frame, sweeps)
    return True


def _dataset(
    workspace: Workspace, file_name: str, frame: pd.DataFrame | None, sweeps: list[Sweep]
) -> Dataset:
    """The workspace's own dataset, if it has these runs or the data that they were fitted to."""
    identities = set(map(project.identity, sweeps))
    for run in workspace.runs:
        own = run.data.frame
        if project.identity(run.sweep) in identities and (
            frame is None
            or (own is None and _supply(workspace, run.data, frame))
            or (own is not None and own.shape == frame.shape and own.columns.equals(frame.columns))
        ):
            return run.data
    for data in workspace.record.datasets if frame is None and sweeps else ():
        if data.frame is not None and all(project.with_data(s, data.frame) for s in sweeps):
            return data
    return workspace.dataset(file_name, frame)


def _merged(workspace: Workspace, sweep: Sweep, data: Dataset) -> Run:
    """A run that is already open takes the saved names, and loses none of its results."""
    if data.frame is not None and next(iter(sweep.fits.values())).data is None:
        sweep = project.with_data(sweep, data.frame) or sweep
    run = workspace.add_run(sweep, data)
    if run.sweep is not sweep:
        pairs = [(run.sweep.evidence, sweep.evidence)]
        for classes, saved in sweep.fits.items():
            workspace.rename(run, classes, saved.names)
            if saved.solution.resamples is not None:
                workspace.revise(run, classes, partial(with_intervals, saved))
            pairs.append((run.sweep.fits[classes].evidence, saved.evidence))
        for own, records in pairs:
            for record in records:
                own.add(record)
    return run
