"""R's .rds and .rda files. rdata parses them; nothing in them is run."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from inarlc._data.formats.calendars import moments
from inarlc._data.formats.table import Asked, RawTable, texts_of
from inarlc._errors import DataError

# What a file begins with, if R has compressed it and if not.
_PACKED = b"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ"
_PLAIN = rb"(RD[XAB][23]\n)?(X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6})"
R_START = _PACKED + b"|" + _PLAIN
_VECTORS = ("STR", "INT", "REAL", "LGL")
_UNITS = {"secs": "s", "mins": "min", "hours": "h", "days": "D", "weeks": "W"}


def read_r(content: bytes, asked: Asked) -> RawTable:
    tables = dict(_tables("data", _parsed(content)))
    if not tables:
        raise DataError(
            "The R file holds no data frame or matrix. Save one, as with saveRDS(my_table)."
        )
    table, skipped = RawTable(typed=True), []
    chosen = tables[table.choose(tables, asked.sheet, lambda name: _size(tables[name]))]
    row_names, names, vectors = _parts(chosen, asked.encoding)
    if row_names:
        table.add("row name", pa.array(row_names, pa.large_string()))
    for name, vector in zip(names, vectors, strict=True):
        if (column := _column(name, vector, asked.encoding, table)) is None:
            skipped.append(name)
        else:
            table.add(name, column)
    if len(set(map(len, table.columns))) > 1:
        raise ValueError("its columns differ in length")
    table.note_skipped("lists or matrices", skipped)
    return table


def _parsed(content: bytes) -> Any:
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings(action="ignore"):
            return parse_data(content).object
    except (ValueError, KeyError, NotImplementedError, RecursionError):
        if not re.match(_PACKED, content):
            raise
        raise DataError(  # it unpacked with the right checksum, so it is not damaged
            "The file is compressed, and inarlc cannot read what is in it. Unpack it or, if it is "
            "from R, save the table without any fitted model, as with saveRDS(my_table)."
        ) from None


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The names and values of a pair list."""
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _attributes(node: Any) -> dict[str, Any]:
    return dict(_pairs(node.attributes))


def _tables(name: str, node: Any) -> Iterator[tuple[str, Any]]:
    """The data frame or matrix that this object is, or those in it if it is a workspace or list."""
    kind, about, members = node.info.type.name, _attributes(node), list(_pairs(node))
    is_matrix = kind in _VECTORS and "dim" in about and len(about["dim"].value) == 2
    if is_matrix or (kind == "VEC" and {"names", "row.names"} <= set(about)):
        yield name, node
    elif kind == "VEC" and "class" not in about:
        members += zip(_words(about.get("names"), None), node.value, strict=False)
    for own, member in members:
        yield from _tables(own if name == "data" else f"{name}${own}", member)


def _size(node: Any) -> tuple[bool, int]:
    """Any data frame counts for more than a matrix."""
    if node.info.type.name != "VEC":
        return False, len(node.value)
    return True, sum(len(column.value) for column in node.value)


def _parts(node: Any, encoding: str | None) -> tuple[list[str], list[str], list[Any]]:
    """A table's row names, if they are words, and its columns' names and vectors."""
    about = _attributes(node)
    if node.info.type.name == "VEC":
        return _words(about["row.names"], encoding), _words(about["names"], encoding), node.value
    height, width = about["dim"].value
    rows, names = about["dimnames"].value if "dimnames" in about else (None, None)
    columns = [node.value[j * height : (j + 1) * height] for j in range(width)]
    return (
        _words(rows, encoding),
        _words(names, encoding) or [f"V{j + 1}" for j in range(width)],
        [replace(node, value=column, attributes=None) for column in columns],
    )


def _words(vector: Any, encoding: str | None) -> list[str]:
    if vector is None or vector.info.type.name != "STR":
        return []
    return [word or "" for word in _texts(vector, encoding).to_pylist()]


def _texts(vector: Any, encoding: str | None) -> pa.Array:
    return texts_of([cell.value for cell in vector.value], encoding)


def _column(name: str, vector: Any, encoding: str | None, table: RawTable) -> pa.Array | None:
    """The vector's values, or None if it is not one value a row. Its labels join `table`."""
    kind, about = vector.info.type.name, _attributes(vector)
    if kind not in _VECTORS or ("dim" in about and about["dim"].value[-1] > 1):
        return None

    def words(attribute: str) -> list[str]:
        return _words(about.get(attribute), encoding)

    if label := " ".join(words("label")).strip():
        table.labels[name] = label
    if kind == "STR":
        return _texts(vector, encoding)
    classes, absent = words("class"), np.ma.getmaskarray(vector.value)
    values = np.ma.getdata(vector.value)
    if "factor" in classes:
        codes, levels = pa.array(values - 1, mask=absent), pa.array(words("levels"), pa.string())
        return pa.DictionaryArray.from_arrays(codes, levels, ordered="ordered" in classes)
    if "integer64" in classes:
        return pa.array(values.view(np.int64), mask=values.view(np.int64) == -(2**63))
    numbers = np.where(absent | np.isnan(values), np.nan, values)  # R's own NA would signal
    if "Date" in classes:
        return moments(name, numbers, "D", "1970", table.notes)
    if "POSIXct" in classes:
        return _local(moments(name, numbers, "s", "1970", table.notes), "".join(words("tzone")[:1]))
    if "difftime" in classes:
        return moments(name, numbers, _UNITS[words("units")[0]], None, table.notes)
    if "labels" in about and about["labels"].info.type.name != "STR":  # as haven keeps them
        titles = _words(_attributes(about["labels"]).get("names"), encoding)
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
