"""SPSS, Stata and SAS files, through ReadStat."""

import io
import math
import re
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.formats.calendars import formatted
from inarlc._data.formats.decoding import Cells
from inarlc._data.formats.table import Asked, RawTable
from inarlc._data.limits import MAX_ROWS, check_rows, check_unpacked, room_for_text

_BYTES = "ISO-8859-1"  # one letter a byte, so that no text can fail and each is decoded here


def read_statistical(kind: str, content: bytes, asked: Asked) -> RawTable:
    """Declared missing codes come back as missing; labelled values stay numbers."""
    import pyreadstat

    table = RawTable(typed=True)
    if kind == "xpt":
        members = _members(content)
        content = members[table.choose(members, asked.sheet, lambda name: len(members[name]))]
    reader = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")
    as_bytes = {} if kind == "por" else {"encoding": _BYTES}  # por has its own table of letters

    def load(**options: Any) -> Any:
        return reader(
            io.BytesIO(content), output_format="dict", disable_datetime_conversion=True, **options
        )

    def text(raw: Any) -> Any:
        if kind == "por" or not isinstance(raw, str) or (raw.isascii() and not cells.encoding):
            return raw
        return cells.text(raw.encode(_BYTES))

    try:
        cells = Cells.of(asked.encoding, load(metadataonly=True)[1].file_encoding)
    except (UnicodeError, pyreadstat.ReadstatError):
        cells = Cells.of(asked.encoding)
    _, meta = load(metadataonly=True, **as_bytes)
    widths, declared = meta.variable_storage_width, max(meta.number_rows or 0, 0)
    check_rows(declared, "The file has")
    check_unpacked(declared * sum(max(8, width) for width in widths.values()))
    if kind == "xpt" and _cut_short(content, sum(widths.values())):
        raise EOFError("it ends within a record")
    wanted: dict[str, Any] = {} if declared else {"row_limit": MAX_ROWS + 1}
    if kind == "dta" and (long := _swelling(content, widths, declared)):
        wanted["usecols"] = [name for name in widths if name not in long]
        table.note_skipped("very long text", list(map(text, long)))
    data, meta = load(**as_bytes, **wanted)
    if (rows := len(next(iter(data.values()), ()))) < declared:
        raise EOFError(f"it ends after {rows:,} of {declared:,} rows")

    for raw, values in data.items():
        name, stored_as = text(str(raw)), meta.readstat_variable_types.get(raw)
        if stored_as == "string":
            decoded = {value: text(value) for value in set(values)}
            column = pa.array([decoded[value] for value in values], pa.large_string())
        else:
            format = meta.original_variable_types.get(raw) or ""
            column = formatted(name, _numbers(values, stored_as), kind, format, table.notes)
        table.add(name, column)
        if label := text(meta.column_names_to_labels.get(raw) or "").strip():
            table.labels[name] = label
        if labels := meta.variable_value_labels.get(raw):
            table.value_labels[name] = [
                [text(code), text(str(label))]
                for code, label in labels.items()
                if _is_code(code, stored_as == "string")
            ]
    table.notes += cells.notes
    return table


def _members(transport: bytes) -> dict[str, bytes]:
    """Each table as a file of its own, since ReadStat would take the second for more rows."""
    library, *members = re.split(rb"(?=HEADER RECORD\*{7}MEMB)", transport)
    if not members:
        raise EOFError("it ends before its first table")
    name = slice(168, 200 if b"LIBV8" in library else 176)  # in the member's third line
    return {member[name].decode(_BYTES).strip(): library + member for member in members}


def _cut_short(transport: bytes, width: int) -> bool:
    """The format states no number of rows, but pads the last with spaces to a line of 80 bytes."""
    body = transport[transport.rfind(b"HEADER RECORD*******OBS") + 80 :]
    rest = body[len(body) - len(body) % max(width, 1) :]
    return bool(len(transport) % 80 or rest.strip(b" "))


def _swelling(content: bytes, widths: dict[str, int], rows: int) -> list[str]:
    """A Stata file's strL columns, which have no width, if a text stored once could fill memory."""
    names = [name for name, width in widths.items() if not width]
    stored = content.rpartition(b"</data><strls>")[2].partition(b"</strls>")[0] if names else b""
    longest, cells = max(map(len, stored.split(b"GSO"))), rows * len(names)
    return names if longest * cells > room_for_text(cells) else []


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
    return column
