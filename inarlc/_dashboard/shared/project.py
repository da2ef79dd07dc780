"""Save and Open: a workspace to a project file, and back."""

import io
from dataclasses import replace
from pathlib import PurePath

from inarlc._dashboard.shared.state import Origin, Workspace
from inarlc._errors import InarlcError
from inarlc._output import project


def project_of(workspace: Workspace) -> project.Project:
    """The settings and the whole history, as they stand now. There must be a run."""
    run, history = workspace.run, workspace.runs
    assert run is not None
    datasets: dict[int, project.Dataset] = {}
    for each in history:
        panel = each.any_fit.data
        frame = None if panel is None else panel.frame
        datasets.setdefault(each.data_version, project.Dataset(each.file_name, frame))
    try:
        spec, version = workspace.spec(), workspace.data_version
        datasets.setdefault(version, project.Dataset(workspace.file_name, workspace.frame))
    except InarlcError:  # half-made settings give way to those of the chosen run
        spec, version = run.spec, run.data_version
    places = list(datasets)
    return project.Project(
        list(datasets.values()),
        [
            project.Run(
                replace(each.sweep, fits=dict(each.sweep.fits)), places.index(each.data_version)
            )
            for each in history
        ],
        project.Settings(places.index(version), spec, workspace.classes),
        history.index(run),
        workspace.chosen,
    )


def open_project(workspace: Workspace, name: str, content: bytes) -> None:
    """Take over a project's data and settings, and add its runs to the history.

    Raises a ProjectError, and changes nothing, if the file cannot be read.
    """
    opened = project.read(io.BytesIO(content))
    settings = opened.settings
    # Each dataset gets a new version and the current one the newest, so that stale runs say so.
    order = sorted(range(len(opened.datasets)), key=lambda place: place == settings.dataset)
    origins = {
        place: Origin(opened.datasets[place].file_name or PurePath(name).name, version)
        for version, place in enumerate(order, workspace.data_version + 1)
    }
    current = origins[settings.dataset]
    options = {key: value for key, value in vars(settings.spec).items() if key != "classes"}
    frame = opened.datasets[settings.dataset].frame
    workspace.load(frame, current.file_name, options, settings.classes)
    workspace.data_version = current.data_version
    runs = [workspace.add_run(sweep, like=origins[p], choose=False) for sweep, p in opened.runs]
    workspace.choose(runs[opened.run], opened.chosen)
