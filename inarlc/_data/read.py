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
from inarlc._data.formats.table import Asked, decoded
from inarlc._errors import DataError
from inarlc._phrases import first_few

OPTIONS = Asked._fields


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
    asked = _checked(sheet, header, delimiter, decimal, encoding, day_first, na, recode)
    name, content = _content(file)
    table = read_table(name, content, asked)
    del content
    if sheet is not None and not table.sheets:
        raise DataError(f"The file is not a workbook, so it has no sheet {sheet!r}. Leave it out.")
    if not (rows := max(map(len, table.columns.values()), default=0)):
        raise DataError(
            f"The file has no rows of data, only {first_few(table.columns) or 'blanks'}. "
            "Check that it was saved or exported in full."
        )
    check_rows(rows, "The file has")
    if table.skipped:
        table.notes.append(f"Skipped columns of lists or the like: {first_few(table.skipped)}.")
    if table.repeats:
        table.notes.append(f"Columns of one name were numbered: {first_few(table.repeats)}.")
    frame = recognise(table, asked)
    # Each run of consecutive rows is kept as its place in the table and its row in the file.
    starts = np.flatnonzero(np.diff(table.rows, prepend=-1) != 1)
    facts = ("labels", "value_labels", "description", "notes", "sheets", "sheet")
    store(frame, **{fact: getattr(table, fact) for fact in facts})
    store(frame, rows=np.column_stack([starts, table.rows[starts]]).tolist())
    options = asked._asdict() | {"sheet": table.sheet if table.sheets[1:] else None}
    options |= {"header": header} if isinstance(header, int) else {}
    set_source(frame, Source(name, {k: v for k, v in options.items() if v is not None}))
    return frame


def _checked(*given: Any) -> Asked:
    sheet, header, delimiter, decimal, encoding, day_first, na, recode = given
    rows = list(header) if isinstance(header, list | tuple) else [header]
    numbered = all(type(row) is int and 0 < row <= 10_000 for row in rows) and len(rows) in (1, 2)
    is_one = isinstance(delimiter, str) and len(delimiter.encode()) == 1
    is_recoding = isinstance(recode, Mapping) and all(
        isinstance(own, Mapping) and all(isinstance(n, Real) and isfinite(n) for n in own.values())
        for own in recode.values()
    )
    rules = {
        "header": (
            rows == [0] or (numbered and rows == sorted(set(rows))),
            "a row number from 1, two as [1, 2], or 0 for none",
        ),
        "delimiter": (is_one and delimiter not in '"\r\n\0', "one character, such as ';'"),
        "decimal": (decimal in (".", ","), "'.' or ','"),
        "day_first": (day_first in (True, False), "True or False"),
        "recode": (is_recoding, "numbers for labels, as in {'visit': {'pre': 0}}"),
    }
    for name, (holds, rule) in rules.items():
        if (value := given[OPTIONS.index(name)]) is not None and not holds:
            raise DataError(f"{name} must be {rule}, not {value!r}.")
    try:
        decoded(b"a", encoding)
    except (LookupError, TypeError, ValueError):
        raise DataError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    sheet = sheet if sheet is None else str(sheet)
    header = None if header is None else list(filter(None, rows))
    na = list(map(str, [na] if isinstance(na, str) or not isinstance(na, Iterable) else na))
    recode = {c: {k: float(n) for k, n in own.items()} for c, own in (recode or {}).items()}
    return Asked(sheet, header, delimiter, decimal, encoding, day_first, na or None, recode or None)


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
