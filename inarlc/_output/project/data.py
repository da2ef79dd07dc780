"""The user's long table in a project: Parquet for the values, JSON for what Parquet forgets."""

import io
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from inarlc._data.base.labels import copy_labels, store, stored
from inarlc._data.base.limits import check_rows
from inarlc._data.base.source import Source, set_source, source_of
from inarlc._data.checking.repeats import numbers_rows
from inarlc._output.project import schema
from inarlc._output.project.archive import check_size
from inarlc._output.project.columns import Use

OTHERS = "(other columns)"  # equal for rows that were equal in the columns that are left out
_WITH_HOLES = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def is_whole(frame: pd.DataFrame) -> bool:
    """False if the table came from a project that kept only some of its columns."""
    return not stored(frame, "narrowed")


def write_data(
    frame: pd.DataFrame, use: Use, joined: Iterable[Any] = ()
) -> tuple[dict[str, Any], bytes]:
    """The description and the Parquet file of the columns in `use`.

    The `joined` ones came from second files, and so are no part of the table's source.
    """
    joined, wanted = [name for name in joined if name in frame], use.columns | {OTHERS}
    gone = frame.loc[:, [name not in wanted for name in frame.columns]]
    narrow = frame.loc[:, [name in wanted for name in frame.columns]]
    if use.compares_rows and (others := [c for _, c in gone.items() if not numbers_rows(c)]):
        others += [frame[OTHERS]] if OTHERS in frame else []
        codes = pd.MultiIndex.from_arrays([c.astype("str") for c in others]).factorize()[0]
        narrow = narrow.assign(**{OTHERS: [f"row type {code}" for code in codes]})
    columns, arrays = [], []
    for name, column in narrow.items():
        label = name if isinstance(name, str | int) else str(name)
        about: dict[str, Any] = {"name": label, "categories": None, "ordered": False}
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = column.cat.categories
            levels = levels if levels.dtype.kind in "biuf" else levels.map(str)
            about |= {"categories": levels.tolist(), "ordered": bool(column.cat.ordered)}
            places = column.cat.codes.to_numpy()
            arrays.append(_arrow(pd.Series(levels)).take(pa.array(places, mask=places < 0)))
        else:
            arrays.append(_arrow(column))
        columns.append(about)
    table = pa.table(arrays, names=_distinct([str(column["name"]) for column in columns]))
    check_size(_size(table), saving=True)
    file = io.BytesIO()
    pq.write_table(table, file, compression="zstd")

    def labels(kind: str) -> dict[str, Any]:
        return {name: one for name, one in (stored(frame, kind) or {}).items() if name not in gone}

    source = source_of(frame.drop(columns=joined))
    return {
        "columns": columns,
        "whole": is_whole(frame) and not gone.shape[1],
        "joined": [name for name in joined if name in wanted],
        "variable_labels": labels("labels"),
        "value_labels": labels("value_labels"),
        "notes": stored(frame, "notes") or [],
        "file_facts": {name: stored(frame, name) for name in schema.FileFacts.model_fields},
        "source": source and source.to_json(),
    }, file.getvalue()


def read_data(about: schema.Data, content: bytes) -> pd.DataFrame:
    columns = []
    for values, column in zip(_checked_table(content).columns, about.columns, strict=True):
        if pa.types.is_dictionary(values.type):
            values = values.cast(pa.large_string())
        series = values.to_pandas(types_mapper=_WITH_HOLES.get if values.null_count else None)
        if column.categories is not None:
            series = series.astype(pd.CategoricalDtype(column.categories, column.ordered))
        columns.append(series.rename(column.name))
    frame = pd.concat(columns, axis=1)
    first = frame.drop(columns=list(about.joined))  # The source is that of the first file alone.
    values = {
        name: [[code, str(label)] for code, label in pairs]
        for name, pairs in about.value_labels.items()
    }
    store(first, labels=about.variable_labels, value_labels=values, notes=about.notes)
    store(first, narrowed=not about.whole, **about.file_facts.model_dump(mode="json"))
    set_source(first, Source.from_json(about.source) if about.source else None)
    frame.attrs = first.attrs
    return frame


def with_columns(frame: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """`frame`, and the further columns of a table with the same rows."""
    frame, names = frame.copy(deep=False), [name for name in other.columns if name not in frame]
    for name in names:
        frame[name] = other[name].array
    copy_labels(other, frame, {name: name for name in names})
    return frame


def narrowed(frame: pd.DataFrame, use: Use) -> pd.DataFrame:
    """The table as a project would give it back."""
    about, content = write_data(frame, use)
    return read_data(schema.Data.model_validate(about), content)


def holds_the_same(kept: pd.DataFrame, frame: pd.DataFrame, but: Collection[Any] = ()) -> bool:
    """Whether `frame` has the values of `kept`, in all the columns of that `but` some."""
    names = [name for name in kept.columns if name != OTHERS and name not in but]
    if len(frame) != len(kept) or not all(name in frame for name in names):
        return False
    ours, theirs = (narrowed(one[names], Use(frozenset(names))) for one in (kept, frame))
    return bool(ours.equals(theirs))


def _arrow(column: pd.Series) -> pa.Array:
    """Numbers, dates and text as they are. Anything else as the text that a fit would see."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    column = column.infer_objects()
    if column.dtype.kind not in "biufmM":
        column = column.astype("str")
    values = pa.array(column, from_pandas=True)
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def _distinct(names: list[str]) -> list[str]:
    return names if len(set(names)) == len(names) else [f"{i}_{n}" for i, n in enumerate(names)]


def _checked_table(content: bytes) -> pa.Table:
    """Reads a Parquet file, refusing one that would swell beyond the limits."""
    about = pq.read_metadata(io.BytesIO(content))
    groups = [about.row_group(i) for i in range(about.num_row_groups)]
    rows = max(about.num_rows, sum(group.num_rows for group in groups))
    check_rows(rows, "its table has")
    check_size(8 * rows * about.num_columns, saving=False)
    check_size(sum(group.total_byte_size for group in groups), saving=False)
    schema = about.schema.to_arrow_schema()
    if not all(pa.types.is_primitive(f.type) or _is_text(f.type) for f in schema):
        raise ValueError("its table holds something other than numbers, dates and text")
    words = [field.name for field in schema if _is_text(field.type)]
    table = pq.ParquetFile(io.BytesIO(content), read_dictionary=words).read()
    check_size(_size(table), saving=False)
    return table


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _size(table: pa.Table) -> int:
    """Bytes in memory, with repeated text written out."""
    size = 8 * table.num_rows * table.num_columns
    for chunk in (chunk for column in table.columns for chunk in column.chunks):
        if pa.types.is_dictionary(chunk.type):
            lengths = pc.binary_length(chunk.dictionary).take(chunk.indices)
        else:
            lengths = pc.binary_length(chunk) if _is_text(chunk.type) else pa.array([0])
        size += pc.sum(lengths).as_py() or 0
    return size
