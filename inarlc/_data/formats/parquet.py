"""Parquet files."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.formats.calendars import moments
from inarlc._data.formats.decoding import Cells
from inarlc._data.formats.table import Asked, RawTable, check_names
from inarlc._data.limits import check_rows, check_unpacked, room_for_text

_TEXT = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary(), pa.string_view())


def read_parquet(content: bytes, asked: Asked) -> RawTable:
    import pyarrow.parquet as pq

    plain = pq.ParquetFile(pa.BufferReader(content))
    meta, fields = plain.metadata, plain.schema_arrow
    check_names(fields.names)  # the library finds a column by its name
    check_rows(rows := meta.num_rows, "The file has")
    groups = [meta.row_group(i) for i in range(meta.num_row_groups)]
    numbers = 8 * rows * meta.num_columns
    check_unpacked(max(numbers, sum(group.total_byte_size for group in groups)))
    # A text that repeats is stored once. Keep it so until its full size is known.
    chunks = (group.column(j) for group in groups for j in range(meta.num_columns))
    deltas = {c.path_in_schema for c in chunks if any(e.startswith("DELTA") for e in c.encodings)}
    coded = {f.name for f in fields if f.type in _TEXT} - deltas
    file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=list(coded))

    table, cells = RawTable(typed=True), Cells.of(asked.encoding)
    nested, long, text = [], [], 0
    for field in fields:
        if field.name.startswith("__index_level_"):
            continue
        if pa.types.is_nested(field.type):
            nested.append(field.name)
        elif (parts := _parts(file, field, field.name in coded, room_for_text(rows, text))) is None:
            long.append(field.name)
        else:
            text += sum(map(_text_size, parts))
            check_unpacked(numbers + text)
            column = _joined(parts, field.type, cells)
            table.add(field.name.strip(), _possible_dates(field.name, column, table.notes))
    table.note_skipped("lists or records", nested)
    table.note_skipped("very long text", long)
    table.notes += cells.notes
    return table


def _parts(file: Any, field: pa.Field, coded: bool, room: int) -> list[pa.Array] | None:
    """A column in pieces, or None as soon as its text would take over `room` bytes."""
    narrow = (pa.types.is_primitive, pa.types.is_decimal, pa.types.is_dictionary)
    step = 1 << 20 if coded or any(test(field.type) for test in narrow) else 64
    parts = []
    for group in range(file.num_row_groups):
        for batch in file.iter_batches(step, [group], [field.name], use_threads=False):
            parts.append(batch.column(0))
            if (room := room - _text_size(parts[-1])) < 0:
                return None
    return parts


def _text_size(part: pa.Array) -> int:
    """The bytes that it takes when each row has its own copy."""
    if pa.types.is_dictionary(part.type) and part.type.value_type in _TEXT:
        return pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0
    return 0 if pa.types.is_primitive(part.type) else part.nbytes


def _joined(parts: list[pa.Array], kind: pa.DataType, cells: Cells) -> pa.Array:
    if not parts:
        return pa.array([], kind)
    if kind in _TEXT or pa.types.is_fixed_size_binary(kind):
        column = pa.chunked_array(parts).cast(pa.large_binary()).combine_chunks()
        try:
            return column.cast(pa.large_string())
        except pa.ArrowInvalid:
            return cells.column(column)
    column = pa.chunked_array(parts).unify_dictionaries().combine_chunks()
    column.validate(full=True)
    return column


def _possible_dates(name: str, column: pa.Array, notes: list[str]) -> pa.Array:
    if not (pa.types.is_date(column.type) or pa.types.is_timestamp(column.type)):
        return column
    seconds = column.cast(pa.timestamp("s"), safe=False).cast(pa.int64())
    dates = moments(name, seconds.to_numpy(zero_copy_only=False), "1970-01-01", notes)
    return pc.if_else(dates.is_valid(), column, None)
