"""Excel workbooks, through calamine."""

import datetime
import io
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from inarlc._data.formats.extent import check_xls, check_xlsx
from inarlc._data.formats.header import SAMPLE_ROWS, Header, find_header, is_number, tidy_grid
from inarlc._data.formats.table import RawTable
from inarlc._data.names import like_id
from inarlc._data.phrases import counted, first_few
from inarlc._errors import DataError


def read_workbook(
    content: bytes, *, sheet: str | int | None, header: Sequence[int] | None
) -> RawTable:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    book = _opened(content)
    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    names = [s.name for s in sheets]
    notes = []
    if sheet is None:
        visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
        chosen = _likeliest(book, visible)
        if others := [name for name in visible if name != chosen.name]:
            notes.append(f"Read the sheet {chosen.name!r}, and not {first_few(others)}.")
    elif str(sheet) in names:
        chosen = book.get_sheet_by_name(str(sheet))
    else:
        raise DataError(f"There is no sheet {sheet!r}. Choose from {first_few(names, 12)}.")

    rows = chosen.to_python(skip_empty_area=False)
    if not rows:
        raise DataError(f"The sheet {chosen.name!r} is empty. Choose another sheet or file.")
    sample = rows[: SAMPLE_ROWS + max(header or [0])]
    found = find_header([list(map(_text, row)) for row in sample], header)
    _unmerge(rows, chosen.merged_cell_ranges or (), found)
    filled = [i for i in range(found.start, len(rows)) if rows[i].count("") < len(rows[i])]
    columns = [_texts([rows[i][j] for i in filled]) for j in range(len(rows[0]))]
    titles, columns, kept = tidy_grid(found, columns)
    return RawTable(
        titles,
        columns,
        f"an Excel workbook, sheet {chosen.name!r}",
        np.array(filled, np.int64)[kept] + 1,
        notes + found.notes,
        sheets=names,
        sheet=chosen.name,
    )


def _opened(content: bytes) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    if not content.startswith(b"PK"):
        check_xls(content)
        try:
            return CalamineWorkbook.from_filelike(io.BytesIO(content))
        except PasswordError:
            raise DataError("The workbook has a password. Save a copy without one.") from None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
            raise DataError(
                "The file is a zip archive, or a kind of workbook that inarlc does not read. "
                "Unpack it, or save it as xlsx."
            )
        check_xlsx(archive)
        try:
            return CalamineWorkbook.from_filelike(io.BytesIO(content))
        except CalamineError:  # it is stricter than Excel about the container, so pack it afresh
            with zipfile.ZipFile(fresh := io.BytesIO(), "w") as copy:
                for name in archive.namelist():
                    copy.writestr(name, archive.read(name), zipfile.ZIP_DEFLATED, 1)
            return CalamineWorkbook.from_filelike(io.BytesIO(fresh.getvalue()))


def _unmerge(rows: list[list[Any]], merged: Any, header: Header) -> None:
    """Copy a merged cell down its rows. That suits an id, but perhaps not a number of events."""
    down: dict[str, list[str]] = {}  # the ranges in each column
    across: dict[str, list[str]] = {}
    for (top, left), (bottom, right) in merged:
        if not (header.start <= top < len(rows) and left < len(rows[0])):
            continue
        for row in rows[top : bottom + 1]:
            row[left] = rows[top][left]
        name = header.names[left] if left < len(header.names) else f"V{left + 1}"
        if left and not like_id(name) and is_number(_text(rows[top][left])):
            if bottom > top:
                down.setdefault(name, []).append(f"rows {top + 1} to {bottom + 1}")
            if right > left:
                across.setdefault(name, []).append(f"row {top + 1}")
    outcomes = (
        (down, "copied to each row. If it is a total for those rows"),
        (across, "kept in that column alone. If it stands for several columns"),
    )
    for ranges, outcome in outcomes:
        header.notes.extend(
            f"{name!r} has {counted(len(at), 'merged cell')} (first in {at[0]}), whose number was "
            f"{outcome}, unmerge it and give each cell its own."
            for name, at in ranges.items()
        )


def _likeliest(book: Any, names: list[str]) -> Any:
    """The first sheet with rows of numbers, which passes over notes and code books."""
    fallback = None
    for name in names:
        sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(nrows=50)
        if sum(len(r) > 2 and sum(is_number(_text(c)) for c in r) > 1 for r in rows) > 3:
            return sheet
        if fallback is None or sheet.height > fallback.height:
            fallback = sheet
    if fallback is None:
        raise DataError("The workbook has no sheets of cells. Choose another file.")
    return fallback


def _texts(cells: list[Any]) -> pa.Array:
    return pa.array(list(map(_text, cells)), pa.large_string())


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        written = repr(cell)
        # Three decimals could be mistaken for a thousands separator; a true number is not one.
        return written + "0" if written[-4:-3] == "." else written
    if isinstance(cell, datetime.timedelta):
        return _text(cell.total_seconds() / 86400)
    return str(cell)
