"""From a file of any supported kind to a table."""

import os
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from inarlc._data.base.labels import store
from inarlc._data.base.limits import check_rows, check_unpacked
from inarlc._data.base.source import Source, set_source
from inarlc._data.formats.kinds import read_table
from inarlc._data.formats.recognise import recognise
from inarlc._data.formats.table import Asked, RawTable, damaged, decoded, rename_repeats
from inarlc._errors import DataError
from inarlc._phrases import first_few

OPTIONS = ("sheet", "header", "delimiter", "decimal", "encoding", "day_first", "na", "recode")


def read(
    file: str | os.PathLike[str] | IO[bytes],
    *,
    sheet: str | None = None,
    header: int | Sequence[int] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
    na: Iterable[str] = (),
    recode: Mapping[str, Mapping[str, float]] | None = None,
) -> pd.DataFrame:
    """Read a text, Excel, Stata, SPSS, SAS, R or Parquet file.

    Labelled values stay numbers. Their labels travel with the table, to name axes and categories.
    A column that could be read in two ways stays text, and is asked about if it is used.

    Args:
        file: A path, or a file opened in binary mode.
        sheet: A workbook's sheet, by name; by default, the first that holds a table of numbers.
            Or one of the tables in an R or SAS transport file; by default, the largest.
        header: The row of column names, counting from 1; two, as ``[1, 2]``; or 0 for none.
        delimiter: The separator, or " " for any run of spaces.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of the text, such as "cp1251".
        day_first: Whether a date typed as 01/02/2020 is the first of February.
        na: Further words that mean missing, such as ``["refused"]``.
        recode: Numbers for a column's labels, such as ``{"visit": {"pre": 0, "post": 1}}``.
    """
    na = tuple(map(str, [na] if isinstance(na, str) or not isinstance(na, Iterable) else na))
    recode = {} if recode is None else recode
    _check_options(delimiter, decimal, encoding, day_first, recode)
    header_rows = _header_rows(header)
    name, content = _content(file)
    table = read_table(name, content, Asked(sheet, header_rows, delimiter, encoding))
    del content
    if sheet is not None and not table.sheets:
        raise DataError(f"The file is not a workbook, so it has no sheet {sheet!r}. Leave it out.")
    if not table.columns or not len(table.columns[0]):
        raise DataError(
            f"The file has no rows of data, only {first_few(table.names) or 'blanks'}. "
            "Check that it was saved or exported in full."
        )
    check_rows(len(table.columns[0]), "The file has")
    rename_repeats(table)
    try:
        columns = recognise(table, decimal=decimal, day_first=day_first, na=na, recode=recode)
    except (ValueError, OverflowError, NotImplementedError) as error:
        raise damaged(table.description, error) from None

    frame = pd.DataFrame(columns, copy=False)
    store(
        frame,
        labels=table.labels,
        value_labels=table.value_labels,
        description=table.description,
        notes=table.notes,
        sheets=table.sheets,
        sheet=table.sheet,
        rows=_row_numbers(table),
    )
    options = {
        "sheet": table.sheet if len(table.sheets) > 1 else None,
        "header": header if header is None or isinstance(header, int) else header_rows,
        "delimiter": delimiter,
        "decimal": decimal,
        "encoding": encoding,
        "day_first": day_first,
        "na": list(na) or None,
        "recode": {c: {k: float(v) for k, v in m.items()} for c, m in recode.items()} or None,
    }
    set_source(frame, Source(name, {k: v for k, v in options.items() if v is not None}))
    return frame


def _row_numbers(table: RawTable) -> list[list[int]]:
    """Where each run of consecutive rows starts: its place in the table, and row in the file."""
    if table.rows is None:
        return [[0, 1]]
    starts = np.flatnonzero(np.diff(table.rows, prepend=-1) != 1)
    return np.column_stack([starts, table.rows[starts]]).tolist()


def _header_rows(header: Any) -> list[int] | None:
    if header is None:
        return None
    rows = list(header) if isinstance(header, list | tuple) else [header]
    if rows == [0]:
        return []
    whole = all(type(row) is int and 0 < row <= 10_000 for row in rows)
    if not (whole and len(rows) in (1, 2) and rows == sorted(set(rows))):
        raise DataError(
            f"header must be a row number from 1, two as [1, 2], or 0 for none, not {header!r}."
        )
    return rows


def _check_options(
    delimiter: Any, decimal: Any, encoding: Any, day_first: Any, recode: Any
) -> None:
    try:
        decoded(b"a", encoding)
    except (LookupError, TypeError, ValueError):
        raise DataError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    if delimiter is not None and not (
        isinstance(delimiter, str) and len(delimiter.encode()) == 1 and delimiter not in '"\r\n\0'
    ):
        raise DataError(f"delimiter must be one character, such as ';', not {delimiter!r}.")
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {decimal!r}.")
    if day_first not in (None, True, False):
        raise DataError(f"day_first must be True or False, not {day_first!r}.")
    if not isinstance(recode, Mapping) or not all(
        isinstance(own, Mapping) and all(isinstance(n, Real) and isfinite(n) for n in own.values())
        for own in recode.values()
    ):
        raise DataError("recode must give numbers to labels, as in {'visit': {'pre': 0}}.")


def _content(file: Any) -> tuple[str, bytes]:
    if isinstance(file, str | os.PathLike):
        path = Path(file).expanduser()
        try:
            check_unpacked(path.stat().st_size)
            return path.name, path.read_bytes()
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise DataError(f"Cannot open {str(file)!r}: {reason}. Check the path.") from None
    if not hasattr(file, "read") or isinstance(file.read(0), str):
        raise DataError(
            f"read takes a path or a file opened in binary mode, not {type(file).__name__}."
        )
    if getattr(file, "seekable", bool)():
        file.seek(0)
    content, name = file.read(), getattr(file, "name", None)
    check_unpacked(len(content))
    return Path(name).name if isinstance(name, str) else "data", content
