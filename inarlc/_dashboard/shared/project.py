"""Save and Open: a workspace to a project file, and back."""

import io
from contextlib import suppress
from pathlib import PurePath

import pandas as pd

from inarlc import Comparison
from inarlc._api.project import History, Restored, merged, restored, source, with_ids
from inarlc._dashboard.shared.record import Dataset, Run, Settings
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.base.labels import stored
from inarlc._errors import InarlcError
from inarlc._phrases import listed

KEPT_INPUTS = ("export.label.", "export.per", "export.width", "export.grey")  # their keys' starts


def project_of(workspace: Workspace) -> History:
    """The settings, the whole history and the study, as they stand now."""
    from inarlc._output.project import file

    record = workspace.record
    if record.run is None:
        return History([], [], None, 0, None, record.study)
    settings = record.settings
    try:
        spec = settings.spec()
    except InarlcError:  # Half-made settings give way to those of the chosen run.
        settings, spec = record.run.settings, record.run.spec
    datasets = list(dict.fromkeys([*(run.data for run in record.runs), settings.data]))
    inputs = {key: one for key, one in workspace.inputs.items() if key.startswith(KEPT_INPUTS)}
    return History(
        [file.Dataset(data.file_name, data.frame) for data in datasets],
        [(run.comparison, datasets.index(run.data)) for run in record.runs],
        file.Settings(datasets.index(settings.data), spec, settings.classes, inputs),
        record.runs.index(record.run),
        record.chosen,
        record.study,
    )


def open_project(workspace: Workspace, name: str, content: bytes) -> str:
    """Take over a project's data and settings, and add to the history the runs that it lacks.

    Returns the page that shows it. Raises a ProjectError, and changes nothing, if the file
    cannot be read.
    """
    opened = History.read(io.BytesIO(content))
    had_unsaved, page = workspace.unsaved, "simulate"
    if opened.settings is not None:
        datasets, saved = [], [comparison for comparison, _ in opened.runs]
        for place, (file_name, frame) in enumerate(opened.datasets):
            own = {n: saved[n] for n, (_, of) in enumerate(opened.runs) if of == place}
            data, found = _dataset(
                workspace, file_name or PurePath(name).name, frame, [*own.values()]
            )
            datasets.append(data)
            for n, comparison in zip(own, found, strict=True):
                saved[n] = comparison
        added = [_added(workspace, saved[n], datasets[of]) for n, (_, of) in enumerate(opened.runs)]
        place, spec, classes, inputs = opened.settings
        frame = datasets[place].frame
        spec = spec if frame is None else with_ids(spec, frame)
        workspace.choose(added[opened.run], opened.chosen)
        workspace.bring(Settings.of(datasets[place], spec, classes))
        workspace.inputs |= {key: inputs[key] for key in inputs if key.startswith(KEPT_INPUTS)}
        if frame is not None and stored(frame, "narrowed"):
            file = datasets[place].file_name
            workspace.tell(f"The project has only the columns in use. For the rest, open {file}.")
        page = "compare"
    if opened.study is not None:
        if (before := workspace.record.study) and not before.runs().equals(opened.study.runs()):
            workspace.tell("The project's simulation study has replaced the one that was open.")
        workspace.keep_study(opened.study)
    if not had_unsaved:
        workspace.mark_saved(workspace.work())
    return page


def supply_data(workspace: Workspace, name: str, content: bytes) -> bool:
    """If this file has what a project left out of some runs, give it back to them."""
    for data in dict.fromkeys(run.data for run in reversed(workspace.runs)):
        if (found := _supply(workspace, data, (name, content))) is None:
            continue
        if workspace.data is not data:
            workspace.follow(_runs(workspace, data)[-1])
        workspace.refused = ""
        if found.awaited:
            workspace.tell(f"Some runs also need {listed(found.awaited)}: open that next.")
        workspace.tell(f"{name} holds the project's data. Its settings and results are kept.")
        return True
    return False


def _runs(workspace: Workspace, data: Dataset) -> list[Run]:
    return [run for run in workspace.runs if run.data is data]


def _supply(
    workspace: Workspace, data: Dataset, given: pd.DataFrame | tuple[str, bytes]
) -> Restored | None:
    runs = _runs(workspace, data)
    found = restored((run.comparison for run in runs), data.frame, given)
    if found is not None:
        workspace.supply(data, found.frame, dict(zip(runs, found.comparisons, strict=True)))
        with suppress(InarlcError):  # Half-made settings stay as they are.
            if workspace.data is data:
                workspace.set(**with_ids(workspace.spec(), found.frame).given())
    return found


def _dataset(
    workspace: Workspace, file_name: str, frame: pd.DataFrame | None, saved: list[Comparison]
) -> tuple[Dataset, list[Comparison]]:
    """The dataset for some saved runs, and those runs with its table.

    It is the workspace's own, if that has these runs or the data that they were fitted to.
    """
    logliks = {one[classes].loglik for one in saved for classes in one}
    for data in workspace.record.datasets if saved else ():
        known = any(fit.loglik in logliks for run in _runs(workspace, data) for fit in run.fits)
        if known and (data.frame is None if frame is None else _supply(workspace, data, frame)):
            return data, saved
        if data.frame is None or not (known or frame is None):
            continue
        has_columns = frame is None or set(frame.columns) <= set(data.frame.columns)
        if has_columns and (found := restored(saved, None, data.frame)) and not found.awaited:
            return data, found.comparisons
    data = workspace.dataset(file_name, frame)
    data.source = source(saved[0]) if saved else None  # for reading a corrected file
    return data, saved


def _added(workspace: Workspace, saved: Comparison, data: Dataset) -> Run:
    """A run that is already open takes the saved names, and loses none of its results."""
    run = workspace.add_run(saved, data)
    if run.comparison is not saved:
        workspace.supply(data, data.frame, {run: merged(run.comparison, saved)})
    return run
