"""Parquet files."""

import pyarrow as pa

from inarlc._data.formats.table import RawTable
from inarlc._data.limits import check_rows, check_unpacked
from inarlc._data.phrases import first_few


def read_parquet(content: bytes) -> RawTable:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
    meta = file.metadata
    check_rows(meta.num_rows, "The file has")
    packed = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
    check_unpacked(max(packed, 8 * meta.num_rows * meta.num_columns))
    batches, size = [], 0
    for batch in file.iter_batches(8192, use_threads=False):  # repeated text unpacks further
        batch.validate(full=True)
        size += batch.nbytes
        check_unpacked(size)
        batches.append(batch)
    table = pa.Table.from_batches(batches, file.schema_arrow).unify_dictionaries()
    result = RawTable([], [], "a Parquet file", typed=True)
    nested = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_nested(column.type):
            nested.append(name)
        elif not name.startswith("__index_level_"):
            result.names.append(name.strip())
            result.columns.append(column.combine_chunks())
    if nested:
        result.notes.append(f"Skipped columns of lists or records: {first_few(nested)}.")
    return result
