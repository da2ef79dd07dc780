"""SPSS, Stata and SAS files, through ReadStat."""

import io
import math
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.formats.calendars import formatted
from inarlc._data.formats.decoding import Cells
from inarlc._data.formats.table import RawTable, damaged
from inarlc._data.limits import MAX_ROWS, check_rows, check_unpacked, is_swollen
from inarlc._data.phrases import first_few

KINDS = {
    "sav": "an SPSS file",
    "por": "an SPSS portable file",
    "dta": "a Stata file",
    "sas7bdat": "a SAS file",
    "xpt": "a SAS transport file",
}
_BYTES = "ISO-8859-1"  # one letter a byte, so that no text can fail and each is decoded here


def read_statistical(content: bytes, *, kind: str, encoding: str | None) -> RawTable:
    """Declared missing codes come back as missing; labelled values stay numbers."""
    import pyreadstat

    reader = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")
    as_bytes = {} if kind == "por" else {"encoding": _BYTES}  # por has its own table of letters

    def load(**options: Any) -> Any:
        return reader(
            io.BytesIO(content), output_format="dict", disable_datetime_conversion=True, **options
        )

    try:
        _, meta = load(metadataonly=True)
        cells = Cells.of(encoding, meta.file_encoding)
    except (UnicodeError, pyreadstat.ReadstatError):
        _, meta = load(metadataonly=True, **as_bytes)
        cells = Cells.of(encoding)
    declared = max(meta.number_rows or 0, 0)
    check_rows(declared, "The file has")
    check_unpacked(declared * sum(max(8, w) for w in meta.variable_storage_width.values()))
    if kind == "xpt" and _cut_short(content, sum(meta.variable_storage_width.values())):
        raise damaged(KINDS[kind], "it ends within a record")
    wanted: dict[str, Any] = {} if declared else {"row_limit": MAX_ROWS + 1}
    if long := _swelling(content, declared) if kind == "dta" else []:
        names = load(metadataonly=True, **as_bytes)[1].column_names
        wanted["usecols"] = [name for place, name in enumerate(names) if place not in long]
    skipped = [meta.column_names[place] for place in long]
    data, meta = load(**as_bytes, **wanted)
    rows = len(next(iter(data.values()), ()))
    if rows < declared:
        raise damaged(KINDS[kind], f"it ends after {rows:,} of {declared:,} rows")

    def text(raw: Any) -> Any:
        if kind == "por" or not isinstance(raw, str) or (raw.isascii() and not cells.encoding):
            return raw
        return cells.text(raw.encode(_BYTES))

    table = RawTable([], [], KINDS[kind], typed=True)
    for raw, values in data.items():
        name, stored_as = text(str(raw)), meta.readstat_variable_types.get(raw)
        if stored_as == "string":
            decoded = {value: text(value) for value in set(values)}
            column = pa.array([decoded[value] for value in values], pa.large_string())
        else:
            format = meta.original_variable_types.get(raw) or ""
            column = formatted(name, _numbers(values, stored_as), kind, format, table.notes)
        table.names.append(name)
        table.columns.append(column)
        if label := text(meta.column_names_to_labels.get(raw) or "").strip():
            table.labels[name] = label
        if labels := meta.variable_value_labels.get(raw):
            table.value_labels[name] = [
                [text(code), text(str(label))]
                for code, label in labels.items()
                if _is_code(code, stored_as == "string")
            ]
    if skipped:
        table.notes.append(f"Skipped columns of very long text: {first_few(skipped)}.")
    table.notes += cells.notes()
    return table


def _cut_short(transport: bytes, width: int) -> bool:
    """The format states no number of rows, but pads the last with spaces to a line of 80 bytes."""
    body = transport[transport.rfind(b"HEADER RECORD*******OBS") + 80 :]
    rest = body[len(body) - len(body) % max(width, 1) :]
    return bool(len(transport) % 80 or (rest.strip(b" ") and transport.count(b"*******OBS") == 1))


def _swelling(content: bytes, rows: int) -> list[int]:
    """The places of a Stata file's strL columns, if a text stored once could fill the memory."""
    types = re.search(rb"<variable_types>(.*?)</variable_types>", content[: 1 << 18], re.DOTALL)
    if types is None:
        return []
    order = ">" if b"<byteorder>MSF" in content[:100] else "<"
    places = np.flatnonzero(np.frombuffer(types[1], f"{order}u2") == 32768).tolist()
    stored = content.rpartition(b"</data><strls>")[2].partition(b"</strls>")[0] if places else b""
    longest = max(map(len, stored.split(b"GSO")))
    return places if is_swollen(longest * rows * len(places), rows * len(places)) else []


def _is_code(code: Any, text: bool) -> bool:
    """Stata also labels its missing values, .a to .z."""
    return text if isinstance(code, str) else isinstance(code, int | float) and math.isfinite(code)


def _numbers(values: Any, stored_as: str | None) -> pa.Array:
    column = pa.array(values, from_pandas=True)
    if stored_as == "float" and pa.types.is_floating(column.type):
        # Single precision: recover the 0.1 that was typed, not 0.10000000149. Whole numbers
        # stay, because a long id must match the file's.
        typed = column.cast(pa.float32()).cast(pa.string()).cast(pa.float64())
        return pc.if_else(pc.equal(column, pc.floor(column)), column, typed)
    return pa.array(np.full(len(column), np.nan)) if pa.types.is_null(column.type) else column
