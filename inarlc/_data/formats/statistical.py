"""SPSS, Stata and SAS files, through ReadStat."""

import io
import math
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.base.limits import MAX_ROWS, check_rows
from inarlc._data.formats import calendars
from inarlc._data.formats.table import Asked, RawTable, texts_of

_BYTES = "ISO-8859-1"  # one letter a byte, so that no text can fail and each is decoded here
_USUAL = (None, "UTF-8", "US-ASCII", "WINDOWS-1252", _BYTES)  # stated by default, so often wrong


def read_statistical(kind: str, content: bytes, asked: Asked) -> RawTable:
    """Declared missing codes come back as missing; labelled values stay numbers."""
    table = RawTable(typed=True)
    if kind == "xpt":
        members = _members(content)
        content = members[table.choose(members, asked.sheet, lambda name: len(members[name]))]
    data, meta, encoding = _loaded(kind, content, asked.encoding)

    def in_words(raw: Iterable[Any]) -> dict[Any, str]:
        """The decoded form of each of these texts."""
        texts = [text for text in dict.fromkeys(raw) if isinstance(text, str)]
        cells = [text.encode("utf-8" if kind == "por" else _BYTES) for text in texts]
        return dict(zip(texts, texts_of(cells, encoding).to_pylist(), strict=True))

    titles = in_words(chain(data, meta.column_labels))
    formats = [meta.original_variable_types.get(raw) or "" for raw in data]
    stata_dates = _stata_dates(content, formats) if kind == "dta" else {}
    for place, (raw, values) in enumerate(data.items()):
        name, stored_as = titles[raw], meta.readstat_variable_types.get(raw)
        labels = meta.variable_value_labels.get(raw, {})
        words = in_words(chain(labels, labels.values(), values if stored_as == "string" else ()))
        if stored_as == "string":
            column = pa.array(list(map(words.get, values)), pa.large_string())
        elif place in stata_dates:
            column = calendars.moments(name, stata_dates[place], "s", "1970", table.notes)
        else:
            column = _formatted(name, _numbers(values, stored_as), kind, formats[place], table)
        table.add(name, column)
        if label := titles.get(meta.column_names_to_labels.get(raw), "").strip():
            table.labels[name] = label
        if labels:
            table.value_labels[name] = [
                [words.get(code, code), words.get(label, "")]
                for code, label in labels.items()
                if _is_code(code, stored_as == "string")
            ]
    return table


def _loaded(kind: str, content: bytes, encoding: str | None) -> tuple[Any, Any, str | None]:
    """The columns, what the file says of them, and the encoding of their text if it is known."""
    import pyreadstat

    reader = getattr(pyreadstat, "read_xport" if kind == "xpt" else f"read_{kind}")

    def load(**options: Any) -> Any:
        return reader(
            io.BytesIO(content), output_format="dict", disable_datetime_conversion=True, **options
        )

    as_bytes = {} if kind == "por" else {"encoding": _BYTES}  # por has its own table of letters
    _, meta = load(metadataonly=True, **as_bytes)
    check_rows(declared := max(meta.number_rows or 0, 0), "The file has")
    if kind == "xpt" and _cut_short(content, sum(meta.variable_storage_width.values())):
        raise EOFError("it ends within a record")
    data, meta = load(row_limit=0 if declared else MAX_ROWS + 1, **as_bytes)
    if (rows := len(next(iter(data.values()), ()))) < declared:
        raise EOFError(f"it ends after {rows:,} of {declared:,} rows")
    if kind == "por":
        return data, meta, "utf-8"
    with suppress(UnicodeError, pyreadstat.ReadstatError):  # as its labels contradict it
        if not encoding and (stated := load(metadataonly=True)[1].file_encoding) not in _USUAL:
            encoding = stated
    return data, meta, encoding


def _stata_dates(content: bytes, formats: list[str]) -> dict[int, Any]:
    """Each column of dates, by its place, as seconds since 1970."""
    places = [j for j, format in enumerate(formats) if re.fullmatch(calendars.STATA_DATES, format)]
    if not places:
        return {}
    with warnings.catch_warnings(action="ignore", category=UnicodeWarning):
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    return {
        j: (frame.iloc[:, j] - pd.Timestamp("1970")).dt.total_seconds().to_numpy() for j in places
    }


def _formatted(name: str, column: pa.Array, kind: str, format: str, table: RawTable) -> pa.Array:
    """The column as dates or durations, if its SPSS or SAS format says that it holds them."""
    if re.match("%-?t[^yg]", format):
        table.notes.append(
            f"{name!r} has Stata's format {format}, which is not converted, so it stays a number. "
            "For dates, convert it to %td in Stata."
        )
    package = calendars.SPSS if kind in ("sav", "por") else calendars.SAS
    if (scale := calendars.unit_of(format, package)) is None:
        return column
    numbers = column.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return calendars.moments(name, numbers, *scale, table.notes)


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
