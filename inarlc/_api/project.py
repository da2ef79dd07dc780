"""Saved projects, and what a front end with a history of runs needs to save and export it."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple, TypeAlias

import pandas as pd

from inarlc._api.comparison import Comparison
from inarlc._api.fit import Fit
from inarlc._api.simulation import Study
from inarlc._data.base.source import Source
from inarlc._errors import DataError, ProjectError
from inarlc._output.project import ids
from inarlc._output.sample import sample_of
from inarlc._spec import Spec, whole_number
from inarlc._studies import settle

if TYPE_CHECKING:
    from inarlc._output.export.bundle import Bundle
    from inarlc._output.project.file import Dataset, Settings

_Path = str | os.PathLike[str]
_Data: TypeAlias = _Path | pd.DataFrame
_Given: TypeAlias = pd.DataFrame | tuple[str, bytes]  # a table, or a file's name and contents


def load(
    file: _Path | IO[bytes], *, run: int | None = None, data: _Data | Sequence[_Data] | None = None
) -> Fit | Comparison:
    """Open what `save` or the dashboard wrote, without fitting anything again.

    A saved `Fit` comes back as a `Fit`, and anything else as a `Comparison`.

    Args:
        file: A path, or a file opened in binary mode.
        run: Which of the dashboard's runs, counting from 1. By default the chosen one.
        data: The original file or table, to bring back what the project left out: all the data,
            or the columns that were not in use. List any joined files after it.
    """
    saved = History.read(file)
    if not saved.runs:
        raise ProjectError("This project holds only a simulation study. Open it in the dashboard.")
    place = saved.run if run is None else whole_number("run", run, 1, len(saved.runs)) - 1
    chosen, dataset = saved.runs[place]
    runs = [chosen, *(one for one, its in saved.runs if its == dataset and one is not chosen)]
    frame = saved.datasets[dataset].frame
    for one in [] if data is None else data if isinstance(data, list | tuple) else [data]:
        if (found := restored(runs, frame, _given(one))) is None:
            raise DataError(
                "These are not the data that the project was fitted to. Give the original file, "
                "then any that were joined to it; or fit the model again to the new data."
            )
        frame, runs, _ = found
    return runs[0][min(runs[0])] if saved.single else runs[0]


def _given(data: _Data) -> _Given:
    if isinstance(data, pd.DataFrame):
        return data
    if not isinstance(data, str | os.PathLike):
        raise DataError(f"data is a file's path or a table, not {type(data).__name__}.")
    try:
        return Path(data).name, Path(data).expanduser().read_bytes()
    except OSError as error:
        raise DataError(f"Cannot open {os.fspath(data)!r}: {error.strerror}.") from error


@dataclass(frozen=True, eq=False)
class History:
    """All that the dashboard saves."""

    datasets: list["Dataset"]
    runs: list[tuple[Comparison, int]]  # each with a place in `datasets`
    settings: "Settings | None"
    run: int  # the place of the chosen run
    chosen: int | None  # its chosen class count
    study: Study | None
    single: bool = False  # saved from a `Fit`

    @classmethod
    def read(cls, file: _Path | IO[bytes]) -> "History":
        from inarlc._output.project.file import read

        one = read(file)
        runs = [(Comparison(sweep), place) for sweep, place in one.runs]
        study = Study(one.study) if one.study else None
        return cls(one.datasets, runs, one.settings, one.run, one.chosen, study, one.single)

    def to_bytes(self, *, data: bool | str) -> bytes:
        """The project file. `data` is as for `Fit.save`."""
        from inarlc._output.project.file import Project, SavedRun, to_bytes

        runs = [SavedRun(comparison._sweep, place) for comparison, place in self.runs]
        study = self.study._tables if self.study else None
        same = self.settings, self.run, self.chosen, self.single
        return to_bytes(Project(self.datasets, runs, *same, study), data=data)


class Restored(NamedTuple):
    frame: pd.DataFrame
    comparisons: list[Comparison]
    awaited: list[str]  # the second files that some of them still need


def restored(
    comparisons: Iterable[Comparison], kept: pd.DataFrame | None, given: _Given
) -> Restored | None:
    """The runs of one table with what `given` adds to it, or None if it is not their data.

    Args:
        comparisons: Every run of the table.
        kept: The table, as far as it is known.
        given: The table or file.
    """
    from inarlc._output.project.restore import restore

    found = restore([one._sweep for one in comparisons], kept, given)
    return found and Restored(found.frame, list(map(Comparison, found.sweeps)), found.awaited)


def with_ids(spec: Spec, frame: pd.DataFrame) -> Spec:
    """A project's settings with the ids that it withheld, now that their table is known."""
    return ids.in_spec(spec, ids.showing(spec, frame))


def source(comparison: Comparison) -> Source | None:
    """How a run's table was made from its file. This needs no data."""
    return sample_of(comparison[min(comparison)]._fitted).source


def merged(own: Comparison, saved: Comparison) -> Comparison:
    """A run with the names, bootstraps and further results of a saved copy of it."""
    fits = {}
    for classes, copy in saved._sweep.fits.items():
        fitted = own._sweep.fits[classes].renamed(copy.names)
        if copy.solution.resamples and not settle.ready(fitted).solution.resamples:
            solution = replace(copy.solution, params=fitted.params)
            fitted = fitted.reworded(solution=solution, _cache={})
        fits[classes] = fitted
        fitted.evidence.extend(copy.evidence)
    own.evidence.extend(saved.evidence)
    return Comparison(replace(own._sweep, fits=fits))


def bundle(
    comparison: Comparison,
    classes: int,
    *,
    others: Iterable[Comparison] = (),
    study: Study | None = None,
    labels: dict[str, str] | None = None,
    per: float | None = None,
    **style: Any,
) -> "Bundle":
    """The export of one fit. This is instant, since each file is made when it is asked for.

    Args:
        comparison: The run.
        classes: Which of its fits to report.
        others: The other runs of the same table, which the report lists as models tried.
        study: A simulation study to include.
        labels: As for `Fit.export`.
        per: Likewise.
        style: Its `width` and `greyscale`.
    """
    from inarlc._output.export.bundle import Bundle
    from inarlc._output.report.analysis import Analysis

    # A wider range repeats the fits of a narrower one, and each is counted once.
    sweep, rest = comparison._sweep, []
    seen = {(fitted.spec, fitted.solution.loglik) for fitted in sweep.fits.values()}
    for other in (one._sweep for one in others):
        fits = {n: f for n, f in other.fits.items() if (f.spec, f.solution.loglik) not in seen}
        if fits and other.request.counts == sweep.request.counts:
            seen |= {(fitted.spec, fitted.solution.loglik) for fitted in fits.values()}
            rest.append(other if other.search else replace(other, fits=fits, failures={}))
    analysis = Analysis(sweep, classes, tuple(rest), labels, per)
    return Bundle(analysis, study=study._tables if study else None, **style)
