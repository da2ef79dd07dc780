"""Parquet files."""

import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.base.limits import check_rows
from inarlc._data.formats.calendars import moments
from inarlc._data.formats.table import Asked, RawTable, check_names, texts_of

_TEXT = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary(), pa.string_view())


def read_parquet(content: bytes, asked: Asked) -> RawTable:
    import pyarrow.parquet as pq

    file, table = pq.ParquetFile(pa.BufferReader(content)), RawTable(typed=True)
    fields = [field for field in file.schema_arrow if not field.name.startswith("__index_level_")]
    check_names([field.name for field in fields])  # the library finds a column by its name
    check_rows(file.metadata.num_rows, "The file has")
    nested = [field.name for field in fields if pa.types.is_nested(field.type)]
    table.note_skipped("lists or records", nested)
    flat = file.read([field.name for field in fields if field.name not in nested])
    for name, parts in zip(flat.column_names, flat.columns, strict=True):
        if parts.type in _TEXT or pa.types.is_fixed_size_binary(parts.type):
            coded = parts.cast(pa.large_binary()).combine_chunks().dictionary_encode()
            column = texts_of(coded.dictionary.to_pylist(), asked.encoding).take(coded.indices)
        else:
            column = parts.unify_dictionaries().combine_chunks()
            column.validate(full=True)
        if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
            seconds = column.cast(pa.timestamp("s"), safe=False).cast(pa.int64())
            dates = moments(name, seconds.to_numpy(zero_copy_only=False), "s", "1970", table.notes)
            column = pc.if_else(dates.is_valid(), column, None)
        table.add(name.strip(), column)
    return table
