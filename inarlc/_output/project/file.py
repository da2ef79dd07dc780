"""A whole project, to the bytes of its file and back."""

import os
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from inarlc._analysis.classes.separation import Separation
from inarlc._control import Control
from inarlc._output.charts.studies import study_chart, study_kinds
from inarlc._output.files import write_atomically
from inarlc._output.project import archive, ids, schema
from inarlc._output.project.columns import Use, in_use, joined_columns
from inarlc._output.project.data import read_data, with_columns, write_data
from inarlc._output.project.runs import read_options, read_run, write_options, write_run
from inarlc._output.project.sharing import without_data
from inarlc._output.sample import sample_of
from inarlc._output.study import TABLES, StudyTables
from inarlc._spec import Spec, one_of, whole_number
from inarlc._studies import settle
from inarlc._studies.answer import recommend
from inarlc._studies.simulation.store import Journal
from inarlc._studies.sweep import Sweep

_DATA = (True, False, "all")


class Dataset(NamedTuple):
    file_name: str
    frame: pd.DataFrame | None


class SavedRun(NamedTuple):
    sweep: Sweep
    dataset: int  # a place in the project's datasets


class Settings(NamedTuple):
    """What the dashboard would fit next, which may differ from every run."""

    dataset: int
    spec: Spec
    classes: tuple[int, int | None]  # fewest and most; None leaves that to the data
    export: Mapping[str, Any] = {}  # what was entered on the Export page


@dataclass(frozen=True, eq=False)
class Project:
    datasets: list[Dataset]
    runs: list[SavedRun]
    settings: Settings | None  # None, with no runs, if it holds only a study
    run: int  # the place of the chosen run
    chosen: int | None  # its chosen class count
    single: bool = False  # saved from a Fit, not a Comparison
    study: StudyTables | None = None


def save(
    path: str | os.PathLike[str],
    sweep: Sweep,
    *,
    chosen: int | None = None,
    single: bool = False,
    data: bool | str = True,
) -> Path:
    """Write a project of one run."""
    fitted, counts = sweep.fits[min(sweep.fits)], [*sweep.fits, *sweep.failures]
    frame = None
    for one in (one for one in sweep.fits.values() if one.data):  # Each may have joined its own.
        frame = one.panel.frame if frame is None else with_columns(frame, one.panel.frame)
    source, left_open = sample_of(fitted).source, sweep.search and sweep.search.classes is None
    settings = Settings(0, sweep.request, (min(counts), None if left_open else max(counts)))
    dataset = Dataset(source.file if source else "", frame)
    project = Project([dataset], [SavedRun(sweep, 0)], settings, 0, chosen, single)
    return write_atomically(path, to_bytes(project, data=data))


def to_bytes(project: Project, *, data: bool | str) -> bytes:
    """The file: with the columns in use if `data` is True, with "all" of them, or with none."""
    one_of("data", data if isinstance(data, bool | str) else type(data).__name__, _DATA)
    datasets, members, columns, settings = [], {}, [], project.settings
    for place, (file_name, frame) in enumerate(project.datasets):
        sweeps = [run.sweep for run in project.runs if run.dataset == place]
        use = in_use(sweeps, [settings.spec] if settings and settings.dataset == place else [])
        table = None
        if data and frame is not None:
            use = Use(frozenset(frame.columns)) if data == "all" else use
            table, members[_member(place)] = write_data(frame, use, joined_columns(sweeps))
        datasets.append({"file_name": file_name, "table": table})
        columns.append(use.columns)
    runs = [
        {"dataset": place, **write_run(_as_saved(project, n, bool(data)), columns[place])}
        for n, (_, place) in enumerate(project.runs)
    ]
    index = {
        "saved_by": f"inarlc {version('inarlc')}",
        "kind": "fit" if project.single else "comparison",
        "run": project.run,
        "chosen": project.chosen,
        "settings": _write_settings(project, bool(data)),
        "datasets": datasets,
        "runs": runs,
        "study": project.study and _write_study(project.study),
    }
    return archive.pack(index, members)


def read(file: archive.File) -> Project:
    """Raises a ProjectError unless the file is whole, and all of it is understood."""
    with archive.opened(file) as (index, member):
        datasets = [
            Dataset(one.file_name, one.table and read_data(one.table, member(_member(place))))
            for place, one in enumerate(index.datasets)
        ]
        runs = [SavedRun(read_run(r, datasets[r.dataset].frame), r.dataset) for r in index.runs]
        study, settings = _read_study(index.study) if index.study else None, None
        if (stored := index.settings) is not None:
            one_of("The chosen class count", index.chosen, (None, *runs[index.run].sweep.fits))
            place = whole_number("dataset", stored.dataset, 0, len(datasets) - 1)
            settings = Settings(place, read_options(stored.options), stored.classes, stored.export)
        elif runs or study is None:
            raise ValueError("it has no settings")
        single = index.kind == "fit"
        return Project(datasets, runs, settings, index.run, index.chosen, single, study)


def file_name(stem: str, data: bool | str) -> str:
    """So that a copy without the data never replaces one with them."""
    return stem + ("" if data else "-without-data") + archive.SUFFIX


def _member(place: int) -> str:
    return f"data/{place}.parquet"


def _as_saved(project: Project, run: int, with_data: bool) -> Sweep:
    """With what has been worked out. Without the data, no more can be, so the chosen run's
    chosen and recommended fits are finished first.
    """
    sweep, control = project.runs[run].sweep, Control.of()
    needed = recommend(sweep).classes, project.chosen if run == project.run else None
    wanted = () if with_data or run != project.run else needed
    fits = {
        classes: settle.finished(fitted, control) if classes in wanted else settle.ready(fitted)
        for classes, fitted in sweep.fits.items()
    }
    sweep = replace(sweep, fits=fits)
    return sweep if with_data else without_data(sweep, needed)


def _write_settings(project: Project, with_data: bool) -> dict[str, Any] | None:
    if (settings := project.settings) is None:
        return None
    spec, frame = settings.spec, project.datasets[settings.dataset].frame
    if not with_data and frame is not None:
        spec = ids.in_spec(spec, ids.hiding(spec, frame))
    return {
        "dataset": settings.dataset,
        "options": write_options(spec),
        "classes": settings.classes,
        "export": settings.export,
    }


def _write_study(study: StudyTables) -> dict[str, Any]:
    return {
        "tables": {name: getattr(study, name) for name in TABLES},
        "names": study.names,
        "separation": study.separation and astuple(study.separation),
        "notices": study.notices,
        "request": study.request,
        "fingerprint": study.journal.fingerprint,
        "replications": study.journal.records,
    }


def _read_study(stored: schema.Study) -> StudyTables:
    indices = stored.separation
    study = StudyTables(
        **stored.tables,
        names=stored.names,
        separation=None if indices is None else Separation(*indices.tolist()),
        notices=tuple(notice.made() for notice in stored.notices),
        journal=Journal(stored.fingerprint, stored.replications),
        request=stored.request,
    )
    for kind in study_kinds(study):  # Its tables must be fit to draw.
        study_chart(study, kind)
    return study
