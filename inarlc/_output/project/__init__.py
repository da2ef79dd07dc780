"""Project files: settings, runs and, if the user chooses, the data. See docs/project-format.md."""

import os
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from inarlc._output.files import write_atomically
from inarlc._output.project import archive, models, runs
from inarlc._output.project.data import read_data, write_data
from inarlc._output.project.study import read_study, write_study
from inarlc._output.project.values import Newer, entry, optional, require
from inarlc._output.recognition import identity, reread, with_data
from inarlc._output.sample import sample_of
from inarlc._output.study import StudyTables
from inarlc._spec import MAX_CLASSES, Spec, one_of, whole_number
from inarlc._studies.sweep import Sweep

__all__ = [
    "Dataset",
    "Project",
    "SavedRun",
    "Settings",
    "file_name",
    "identity",
    "read",
    "reread",
    "save",
    "to_bytes",
    "with_data",
]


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
    classes: tuple[int, int]  # fewest and most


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
    data: bool = True,
) -> Path:
    """Write a project of one run."""
    one_of("data", data if isinstance(data, bool) else type(data).__name__, (True, False))
    fitted = next(iter(sweep.fits.values()))
    source, counts = sample_of(fitted).source, [*sweep.fits, *sweep.failures]
    dataset = Dataset(source.file if source else "", fitted.data and fitted.data.frame)
    settings = Settings(0, fitted.spec, (min(counts), max(counts)))
    project = Project([dataset], [SavedRun(sweep, 0)], settings, 0, chosen, single)
    return write_atomically(path, to_bytes(project, data=data))


def to_bytes(project: Project, *, data: bool) -> bytes:
    datasets, members = [], {}
    for place, (file_name, frame) in enumerate(project.datasets):
        table = None
        if data and frame is not None:
            table, members[_member(place)] = write_data(frame)
        datasets.append({"file_name": file_name, "table": table})
    settings = project.settings
    index: dict[str, Any] = {
        "saved_by": f"inarlc {version('inarlc')}",
        "kind": "fit" if project.single else "comparison",
        "chosen": {"run": project.run, "classes": project.chosen},
        "settings": settings
        and {
            "dataset": settings.dataset,
            "options": models.write_options(settings.spec),
            "classes": settings.classes,
        },
        "datasets": datasets,
        "runs": [
            {"dataset": place, **runs.write_run(sweep, _member(place) in members)}
            for sweep, place in project.runs
        ],
    }
    if project.study is not None:
        index["study"] = Newer(write_study(project.study))
    return archive.pack(index, members)


def read(file: archive.File) -> Project:
    with archive.opened(file) as opened:
        index = opened.index
        datasets = [
            Dataset(
                entry(stored, "file_name", str),
                stored["table"] and read_data(stored["table"], opened.read(_member(place))),
            )
            for place, stored in enumerate(index["datasets"])
        ]

        def dataset_of(stored: dict[str, Any]) -> int:
            return whole_number("dataset", stored["dataset"], 0, len(datasets) - 1)

        found = [
            SavedRun(runs.read_run(stored, datasets[dataset_of(stored)].frame), dataset_of(stored))
            for stored in index["runs"]
        ]
        entry(index, "saved_by", str)
        one_of("kind", index["kind"], ("fit", "comparison"))
        study = read_study(index["study"]) if "study" in index else None
        require(found or study, "it holds no runs")
        run = whole_number("The chosen run", index["chosen"]["run"], 0, max(len(found) - 1, 0))
        chosen = optional(index["chosen"], "classes", int)
        one_of("The chosen class count", chosen, (None, *(found[run].sweep.fits if found else ())))
        settings = None
        if (stored := index["settings"]) is not None or found:
            low, high = sorted(
                whole_number("classes", n, 1, MAX_CLASSES) for n in stored["classes"]
            )
            settings = Settings(
                dataset_of(stored), models.read_options(stored["options"]), (low, high)
            )
        return Project(datasets, found, settings, run, chosen, index["kind"] == "fit", study)


def file_name(stem: str, data: bool) -> str:
    """So that a copy without the data never replaces one with them."""
    return stem + ("" if data else "-without-data") + archive.SUFFIX


def _member(place: int) -> str:
    return f"data/{place}.parquet"
