"""Giving a project's runs their data again, or the columns that the project left out."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from inarlc._analysis.second_step.joining import widened
from inarlc._data.base.source import Source, source_of
from inarlc._errors import InarlcError
from inarlc._output.project.columns import in_use, joined_columns, joins, named_by
from inarlc._output.project.data import holds_the_same, is_whole, with_columns
from inarlc._output.project.recognition import reread, with_data
from inarlc._output.sample import sample_of
from inarlc._studies.sweep import Sweep

Reader = Callable[[Source | None], pd.DataFrame | None]  # reads the given file in this way


class Restored(NamedTuple):
    frame: pd.DataFrame
    sweeps: list[Sweep]
    awaited: list[str]  # the second files that some of them still need


def restore(
    sweeps: Sequence[Sweep], kept: pd.DataFrame | None, given: pd.DataFrame | tuple[str, bytes]
) -> Restored | None:
    """The runs of one table with what `given` adds to what was `kept` of it.

    That is a table, or a file's name and contents. None if it is not one of theirs.
    """

    def read(source: Source | None) -> pd.DataFrame | None:
        return given if isinstance(given, pd.DataFrame) else reread(source, *given)

    joined = set(joined_columns(sweeps))
    for frame in (*_as_first_file(sweeps, kept, read), *_as_second_file(sweeps, kept, read)):
        absent = joined.difference(frame.columns)
        waiting = [bool(absent.intersection(named_by(one.request.given()))) for one in sweeps]
        if all(waiting) and not _looks_right(sweeps[0], frame):
            continue
        found = [
            one if w else with_data(one, frame) for one, w in zip(sweeps, waiting, strict=True)
        ]
        if None not in found:
            needed = absent & in_use(sweeps).columns if any(waiting) else set()
            files = (one.arguments for one in joins(sweeps))
            sources = [one["source"] for one in files if needed.intersection(one["columns"])]
            awaited = [source["file"] if source else "the joined file" for source in sources]
            return Restored(frame, [one for one in found if one], awaited)
    return None


def _looks_right(sweep: Sweep, frame: pd.DataFrame) -> bool:
    """While every run awaits a second file, no likelihood can vouch for the first."""
    fitted = sweep.fits[min(sweep.fits)]
    rows = sample_of(fitted).accounting["rows"].sum()  # with any zeros that were filled in
    has_rows = len(frame) <= rows if fitted.spec.fill_zeros else len(frame) == rows
    return has_rows and all(name in frame for name in fitted.spec.id_columns)


def _as_first_file(
    sweeps: Sequence[Sweep], kept: pd.DataFrame | None, read: Reader
) -> Iterator[pd.DataFrame]:
    fits, joined = [sweep.fits[min(sweep.fits)] for sweep in sweeps], joined_columns(sweeps)
    if kept is None or all(one.data is None for one in fits):
        if (frame := read(sample_of(fits[0]).source)) is not None:
            yield frame
    elif not is_whole(kept):
        carried = [name for name in joined if name in kept]
        frame = read(source_of(kept.drop(columns=carried)))
        if frame is not None and holds_the_same(kept, frame, but=joined):
            yield with_columns(frame, kept[carried])


def _as_second_file(
    sweeps: Sequence[Sweep], kept: pd.DataFrame | None, read: Reader
) -> Iterator[pd.DataFrame]:
    if kept is None:
        return
    for record in joins(sweeps):
        options = dict(record.arguments)
        columns, source = options.pop("columns"), options.pop("source")
        if all(name in kept for name in columns):
            continue
        if (table := read(source and Source.from_json(source))) is None:
            continue
        first = kept.drop(columns=columns, errors="ignore")
        try:
            frame = widened(first, sweeps[0].request.id_columns, table, **options)
        except InarlcError:
            continue
        if list(frame.columns) == [*first.columns, *columns] and holds_the_same(kept, frame):
            yield frame
