"""R's .rds and .rda files. rdata parses them; nothing in them is run."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from inarlc._data.formats.calendars import DAY, moments
from inarlc._data.formats.decoding import Cells
from inarlc._data.formats.table import Asked, RawTable
from inarlc._data.limits import check_rows, check_unpacked
from inarlc._errors import DataError

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_START = re.compile(rb"(RD[XAB][23]\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
# What starts a text cell: in ASCII, UTF-8 or Latin-1, unmarked, and missing.
_CELLS = (b"\0\4\0\x09", b"\0\0\x80\x09", b"\0\0\x40\x09", b"\0\0\0\x09\xff")
_CELL_BYTES = 400  # that the parser takes for each
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}


def _stream(content: bytes) -> Any:
    opener = next((o for start, o in _OPENERS.items() if content.startswith(start)), None)
    return opener(io.BytesIO(content)) if opener else io.BytesIO(content)


def is_r(content: bytes) -> bool:
    try:
        return _START.match(_stream(content).read(32)) is not None
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        return False


def read_r(content: bytes, asked: Asked) -> RawTable:
    root, declared = _parsed(content)
    frames = dict(_frames("data", root))
    if not frames:
        raise DataError("The R file holds no data frame. Save one, as with saveRDS(my_table).")
    table, cells, skipped = RawTable(typed=True), Cells.of(asked.encoding, declared), []
    frame = frames[table.choose(frames, asked.sheet, lambda name: _size(frames[name]))]
    about = _attributes(frame)
    if about["row.names"].info.type.name == "STR":
        table.add("row name", _texts(about["row.names"], cells))
    for name, vector in zip(_words(about["names"], cells), frame.value, strict=True):
        if (column := _column(name, vector, cells, table)) is None:
            skipped.append(name)
        else:
            table.add(name, column)
    if len(set(map(len, table.columns))) > 1:
        raise ValueError("its columns differ in length")
    table.note_skipped("lists or matrices", skipped)
    table.notes += cells.notes
    return table


def _parsed(content: bytes) -> tuple[Any, str | None]:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    size = 0
    stream = _stream(content)
    while block := stream.read(1 << 24):  # measured before any of it is kept
        size += 3 * len(block) + _CELL_BYTES * sum(map(block.count, _CELLS))
        check_unpacked(size)

    def expand(kind: bytes, state: Any) -> Any:
        """R stores 1:n in a few bytes, whatever n is."""
        nonlocal size
        if kind.startswith(b"compact"):
            check_rows(int(state.value[0]), "The file has")
            size += 8 * int(state.value[0])
        elif kind == b"deferred_string":
            size += _CELL_BYTES * len(state.value[0].value)
        check_unpacked(size)
        return DEFAULT_ALTREP_MAP[kind](state)

    constructors = {kind: partial(expand, kind) for kind in DEFAULT_ALTREP_MAP}
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = parse_data(_stream(content).read(), altrep_constructor_dict=constructors)
    except (ValueError, KeyError, NotImplementedError, RecursionError):
        if not content.startswith(tuple(_OPENERS)):
            raise
        raise DataError(  # it unpacked with the right checksum, so it is not damaged
            "The R file holds something that inarlc cannot read, such as a fitted model or a raw "
            "vector. Save the table's plain columns alone, as with saveRDS(my_table)."
        ) from None
    return parsed.object, parsed.extra.encoding


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The names and values of a pair list."""
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _attributes(node: Any) -> dict[str, Any]:
    return dict(_pairs(node.attributes))


def _frames(name: str, node: Any) -> Iterator[tuple[str, Any]]:
    """The data frame that this object is, or those within it if it is a workspace or a list."""
    about, members = _attributes(node), list(_pairs(node))
    if node.info.type.name == "VEC":
        if {"names", "row.names"} <= set(about):
            yield name, node
        elif "class" not in about:
            members += zip(_words(about.get("names"), Cells(None)), node.value, strict=False)
    for own, member in members:
        yield from _frames(own if name == "data" else f"{name}${own}", member)


def _size(frame: Any) -> int:
    return sum(len(column.value) for column in frame.value)


def _texts(vector: Any, cells: Cells) -> pa.Array:
    return cells.column(pa.array([cell.value for cell in vector.value], pa.large_binary()))


def _words(vector: Any, cells: Cells) -> list[str]:
    if vector is None or vector.info.type.name != "STR":
        return []
    return [word or "" for word in _texts(vector, cells).to_pylist()]


def _column(name: str, vector: Any, cells: Cells, table: RawTable) -> pa.Array | None:
    """The vector's values, or None if it is not one value a row. Its labels join `table`."""
    kind, about = vector.info.type.name, _attributes(vector)
    if kind not in ("STR", "INT", "REAL", "LGL") or ("dim" in about and about["dim"].value[-1] > 1):
        return None

    def words(attribute: str) -> list[str]:
        return _words(about.get(attribute), cells)

    if label := " ".join(words("label")).strip():
        table.labels[name] = label
    if kind == "STR":
        return _texts(vector, cells)
    classes, absent = words("class"), np.ma.getmaskarray(vector.value)
    values = np.ma.getdata(vector.value)
    if "factor" in classes:
        codes, levels = pa.array(values - 1, mask=absent), pa.array(words("levels"), pa.string())
        return pa.DictionaryArray.from_arrays(codes, levels, ordered="ordered" in classes)
    if "integer64" in classes:
        return pa.array(values.view(np.int64), mask=values.view(np.int64) == -(2**63))
    numbers = np.where(absent | np.isnan(values), np.nan, values)  # R's own NA would signal
    if "Date" in classes:
        return moments(name, numbers * DAY, "1970-01-01", table.notes)
    if "POSIXct" in classes:
        return _local(
            moments(name, numbers, "1970-01-01", table.notes), "".join(words("tzone")[:1])
        )
    if "difftime" in classes:
        return moments(name, numbers * _SECONDS[words("units")[0]], None, table.notes)
    if "labels" in about and about["labels"].info.type.name != "STR":  # as haven keeps them
        titles = _words(_attributes(about["labels"]).get("names"), cells)
        pairs = zip(np.ma.filled(about["labels"].value.astype(float), np.nan), titles, strict=False)
        table.value_labels[name] = [[float(code), t] for code, t in pairs if np.isfinite(code)]
    if "na_values" in about:
        numbers[np.isin(numbers, about["na_values"].value)] = np.nan
    if "na_range" in about:
        low, high = about["na_range"].value
        numbers[(numbers >= low) & (numbers <= high)] = np.nan
    return pa.array(numbers)


def _local(instants: pa.Array, zone: str) -> pa.Array:
    """The clock's time in `zone`, as R shows it."""
    try:
        universal = pd.DatetimeIndex(instants.to_pandas(), tz="UTC")
        return pa.array(universal.tz_convert(zone).tz_localize(None))
    except (KeyError, ValueError, IndexError, OSError):
        return instants
