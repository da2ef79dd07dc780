"""The user's long table in a project: Parquet for the values, JSON for what Parquet forgets."""

import io
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from inarlc._data.labels import kept, restore, store, stored
from inarlc._data.limits import check_rows
from inarlc._data.source import Source, set_source, source_of
from inarlc._output.project.archive import check_size
from inarlc._output.project.values import entry, free, optional, texts

_WITH_HOLES = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


def write_data(frame: pd.DataFrame) -> tuple[dict[str, Any], bytes]:
    """The table's description and its Parquet file."""
    columns, arrays = [], []
    for name, column in frame.items():
        about: dict[str, Any] = {"name": name if isinstance(name, str | int) else str(name)}
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = column.cat.categories
            levels = levels if levels.dtype.kind in "biuf" else levels.map(str)
            about |= {"categories": levels.tolist(), "ordered": bool(column.cat.ordered)}
            codes = column.cat.codes.to_numpy()
            arrays.append(_arrow(pd.Series(levels)).take(pa.array(codes, mask=codes < 0)))
        else:
            arrays.append(_arrow(column))
        columns.append(about)
    table = pa.table(arrays, names=_distinct([str(column["name"]) for column in columns]))
    check_size(_size(table), saving=True)
    file = io.BytesIO()
    pq.write_table(table, file, compression="zstd")
    source = source_of(frame)
    about = {
        "columns": columns,
        "variable_labels": stored(frame, "labels") or {},
        "value_labels": stored(frame, "value_labels") or {},
        "notes": stored(frame, "notes") or [],
        "source": source and source.to_json(),
    }
    if facts := kept(frame):
        about["file_facts"] = facts
    return about, file.getvalue()


def read_data(about: dict[str, Any], content: bytes) -> pd.DataFrame:
    table = _checked_table(content)
    columns = []
    for values, column in zip(table.columns, about["columns"], strict=True):
        if pa.types.is_dictionary(values.type):
            values = values.cast(pa.large_string())
        series = values.to_pandas(types_mapper=_WITH_HOLES.get if values.null_count else None)
        if "categories" in column:
            series = series.astype(pd.CategoricalDtype(column["categories"], column["ordered"]))
        columns.append(series.rename(column["name"]))
    frame = pd.concat(columns, axis=1)
    labels = {name: str(label) for name, label in entry(about, "variable_labels", dict).items()}
    values = {
        name: [[code, str(label)] for code, label in pairs]
        for name, pairs in entry(about, "value_labels", dict).items()
    }
    store(frame, labels=labels, value_labels=values, notes=list(texts(about["notes"])))
    restore(frame, free(about.get("file_facts", {})))
    set_source(frame, read_source(about))
    return frame


def read_source(stored: dict[str, Any]) -> Source | None:
    if (source := optional(stored, "source", dict)) is None:
        return None
    reading, reshaping = entry(source, "read", dict), optional(source, "to_long", dict)
    return Source(entry(source, "file", str), free(reading), free(reshaping))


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
