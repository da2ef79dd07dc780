"""SPSS, Stata and SAS files, through ReadStat."""

import io
import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.formats.table import RawTable, damaged
from inarlc._data.limits import MAX_ROWS, check_rows, check_unpacked

KINDS = {"sav": "an SPSS file", "dta": "a Stata file", "sas7bdat": "a SAS file"}


def read_statistical(content: bytes, *, kind: str, encoding: str | None) -> RawTable:
    """Declared missing codes come back as missing; labelled values stay numbers."""
    import pyreadstat

    def load(**options: Any) -> Any:
        reader = getattr(pyreadstat, f"read_{kind}")
        return reader(io.BytesIO(content), encoding=encoding, output_format="dict", **options)

    try:
        _, meta = load(metadataonly=True)
        declared = max(meta.number_rows or 0, 0)
        check_rows(declared, "The file has")
        check_unpacked(declared * sum(max(8, w) for w in meta.variable_storage_width.values()))
        data, meta = load(**({} if declared else {"row_limit": MAX_ROWS + 1}))
    except (UnicodeError, pyreadstat.ReadstatError) as error:
        if encoding or not (isinstance(error, UnicodeError) or "encoding" in str(error)):
            raise
        table = read_statistical(content, kind=kind, encoding="WINDOWS-1252")
        table.notes.append("The file's text is not in the encoding it names; used Windows-1252.")
        return table
    rows = len(next(iter(data.values()), ()))
    if rows < declared:
        raise damaged(KINDS[kind], f"it ends after {rows:,} of {declared:,} rows")
    return RawTable(
        [str(name) for name in data],
        [_column(values, meta.readstat_variable_types.get(name)) for name, values in data.items()],
        KINDS[kind],
        typed=True,
        labels={
            name: label.strip()
            for name, label in meta.column_names_to_labels.items()
            if label and label.strip()
        },
        value_labels={
            name: [[code, str(label)] for code, label in labels.items() if _is_code(code, text)]
            for name, labels in meta.variable_value_labels.items()
            for text in [meta.readstat_variable_types.get(name) == "string"]
        },
    )


def _is_code(code: Any, text: bool) -> bool:
    """Stata also labels its missing values, .a to .z."""
    return text if isinstance(code, str) else isinstance(code, int | float) and math.isfinite(code)


def _column(values: Any, stored_as: str | None) -> pa.Array:
    column = pa.array(values, from_pandas=True)
    if stored_as == "float" and pa.types.is_floating(column.type):
        # Single precision: recover the 0.1 that was typed, not 0.10000000149. Whole numbers
        # stay, because a long id must match the file's.
        typed = column.cast(pa.float32()).cast(pa.string()).cast(pa.float64())
        return pc.if_else(pc.equal(column, pc.floor(column)), column, typed)
    return pa.array(np.full(len(column), np.nan)) if pa.types.is_null(column.type) else column
