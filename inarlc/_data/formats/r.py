"""R's .rds and .rda files. rdata parses them; nothing in them is run.

Its conversion to pandas drops labels, and fails at a column of lists or a function beside a table.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inarlc._data.formats.table import Asked, RawTable, all_decoded
from inarlc._errors import DataError

# What a file begins with, if R has compressed it and if not.
_PACKED = b"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ"
_PLAIN = rb"(RD[XAB][23]\n)?(X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6})"
R_START = _PACKED + b"|" + _PLAIN
_VECTORS = ("STR", "INT", "REAL", "LGL")
_UNITS = {"secs": "s", "mins": "min", "hours": "h", "days": "D", "weeks": "W"}


def read_r(content: bytes, asked: Asked) -> RawTable:
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings(action="ignore"):
            tables = dict(_tables("data", parse_data(content).object))
    except (ValueError, KeyError, NotImplementedError, RecursionError):
        if not re.match(_PACKED, content):
            raise
        raise DataError(  # it unpacked with the right checksum, so it is not damaged
            "The file is compressed, and inarlc cannot read what is in it. Unpack it or, if it is "
            "from R, save the table without any fitted model, as with saveRDS(my_table)."
        ) from None
    if not tables:
        raise DataError("The R file holds no data frame or matrix. Save one, as with saveRDS.")
    table, largest = RawTable(typed=True), max(tables, key=lambda name: _size(tables[name]))
    node = tables[table.choose(tables, asked.sheet, lambda: largest)]
    about, vectors = _pairs(node.attributes), node.value
    rows, names = about.get("row.names"), about.get("names")
    if node.info.type.name != "VEC":  # a matrix
        rows, names = about["dimnames"].value if "dimnames" in about else (None, None)
        height, width = about["dim"].value
        parts = (node.value[j * height : (j + 1) * height] for j in range(width))
        vectors = [replace(node, value=part, attributes=None) for part in parts]
    if row_names := _words(rows, asked.encoding):
        table.add("row name", pd.Series(row_names, dtype="str"))
    titles = _words(names, asked.encoding) or [f"V{j + 1}" for j in range(len(vectors))]
    for name, vector in zip(titles, vectors, strict=True):
        dimensions = _pairs(vector.attributes).get("dim")
        if vector.info.type.name in _VECTORS and not (dimensions and dimensions.value[-1] > 1):
            table.add(name, _column(name, vector, asked.encoding, table))
        else:
            table.skipped.append(name)
    if len(set(map(len, table.columns.values()))) > 1:
        raise ValueError("its columns differ in length")
    return table


def _pairs(node: Any) -> dict[str, Any]:
    """The names and values of a pair list, such as a workspace or an object's attributes."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        pairs[symbol.value.value.decode(errors="replace")], node = node.value
    return pairs


def _tables(name: str, node: Any) -> Iterator[tuple[str, Any]]:
    """The data frame or matrix that this object is, or those in it if it is a workspace or list."""
    kind, about, members = node.info.type.name, _pairs(node.attributes), _pairs(node)
    is_matrix = kind in _VECTORS and "dim" in about and len(about["dim"].value) == 2
    if is_matrix or (kind == "VEC" and {"names", "row.names"} <= set(about)):
        yield name, node
    elif kind == "VEC" and "class" not in about:
        members = dict(zip(_words(about.get("names"), None), node.value, strict=False))
    for part, member in members.items():
        yield from _tables(part if name == "data" else f"{name}${part}", member)


def _size(node: Any) -> tuple[bool, int]:
    """Any data frame counts for more than a matrix."""
    is_frame = node.info.type.name == "VEC"
    return is_frame, sum(len(column.value) for column in (node.value if is_frame else [node]))


def _words(vector: Any, encoding: str | None) -> list[str]:
    if vector is None or vector.info.type.name != "STR":
        return []
    cells = [cell.value for cell in vector.value]
    return list(map(all_decoded(cells, encoding).__getitem__, cells))


def _column(name: str, vector: Any, encoding: str | None, table: RawTable) -> pd.Series:
    """The vector's values. Its labels join `table`."""
    about = _pairs(vector.attributes)

    def words(attribute: str) -> list[str]:
        return _words(about.get(attribute), encoding)

    if label := " ".join(words("label")).strip():
        table.labels[name] = label
    if vector.info.type.name == "STR":
        return pd.Series(_words(vector, encoding), dtype="str")
    classes, values = words("class"), np.ma.getdata(vector.value)
    if "integer64" in classes:
        return pd.Series(values.view(np.int64), dtype="Int64").replace(-(2**63), pd.NA)
    absent = np.ma.getmaskarray(vector.value) | np.isnan(values)
    numbers = pd.Series(np.where(absent, np.nan, values))  # R's own NA would signal
    if "factor" in classes:
        codes, ordered = numbers.fillna(0).astype(int) - 1, "ordered" in classes
        return pd.Series(pd.Categorical.from_codes(codes, words("levels"), ordered))
    if "difftime" in classes:
        return table.dates(name, numbers, _UNITS[words("units")[0]], None)
    if "Date" in classes or "POSIXct" in classes:
        dates = table.dates(name, numbers, "D" if "Date" in classes else "s", "1970")
        with suppress(KeyError, ValueError, IndexError, OSError):  # R shows its zone's clock.
            return dates.dt.tz_localize("UTC").dt.tz_convert(words("tzone")[0]).dt.tz_localize(None)
        return dates
    if "labels" in about and about["labels"].info.type.name != "STR":  # as haven keeps them
        titles = _words(_pairs(about["labels"].attributes).get("names"), encoding)
        pairs = zip(np.ma.filled(about["labels"].value.astype(float), np.nan), titles, strict=False)
        table.value_labels[name] = [[float(code), t] for code, t in pairs if np.isfinite(code)]
    if "na_values" in about:
        numbers = numbers.mask(numbers.isin(about["na_values"].value))
    return (
        numbers.mask(numbers.between(*about["na_range"].value)) if "na_range" in about else numbers
    )
