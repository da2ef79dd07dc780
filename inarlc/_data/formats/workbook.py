"""Excel workbooks, through calamine."""

import datetime
import io
import zipfile
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from inarlc._data.base.names import like_id
from inarlc._data.formats.header import SAMPLE_ROWS, Header, find_header, is_number, table_under
from inarlc._data.formats.table import Asked, RawTable
from inarlc._data.values.numerals import written
from inarlc._errors import DataError
from inarlc._phrases import counted, first_few


def read_workbook(content: bytes, asked: Asked) -> RawTable:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    book = _opened(content)
    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    names = [s.name for s in sheets]
    visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
    if not names:
        raise DataError("The workbook has no sheets of cells. Choose another file.")
    if asked.sheet is not None and str(asked.sheet) not in names:
        raise DataError(f"There is no sheet {asked.sheet!r}. Choose from {first_few(names, 12)}.")
    sheet = _likeliest(book, visible if asked.sheet is None else [str(asked.sheet)])
    table = _read_sheet(sheet, asked)
    table.description = f"an Excel workbook, sheet {sheet.name!r}"
    table.sheets, table.sheet = names, sheet.name
    if asked.sheet is None and (others := [name for name in visible if name != sheet.name]):
        table.notes.insert(0, f"Read the sheet {sheet.name!r}, and not {first_few(others)}.")
    return table


def _opened(content: bytes) -> Any:
    from python_calamine import CalamineWorkbook, PasswordError

    if content.startswith(b"PK"):
        return CalamineWorkbook.from_filelike(_repacked(zipfile.ZipFile(io.BytesIO(content))))
    # An xlsx with a password is stored inside an xls's container, under this name.
    if "EncryptedPackage".encode("utf-16-le") not in content:
        with suppress(PasswordError):
            return CalamineWorkbook.from_filelike(io.BytesIO(content))
    raise DataError("The workbook has a password. Open it in Excel, and save a copy without one.")


def _repacked(archive: zipfile.ZipFile) -> io.BytesIO:
    """Calamine is stricter than Excel about the container, and refuses some programs' files."""
    if not any(part.lower().endswith("workbook.xml") for part in archive.namelist()):
        raise DataError(
            "The file is a zip archive, or a kind of workbook that inarlc does not read. "
            "Unpack it, or save it as xlsx."
        )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for part in archive.namelist():
            copy.writestr(part, archive.read(part))
    file.seek(0)
    return file


def _likeliest(book: Any, names: list[str]) -> Any:
    """The first sheet with rows of numbers, which passes over notes and code books."""
    from python_calamine import CalamineError

    others = []
    for name in names:
        try:
            sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        except CalamineError as error:
            raise (MemoryError() if "limit exceeded" in str(error) else error) from None
        rows = sheet.to_python(nrows=50)
        if sum(len(r) > 2 and sum(is_number(_text(c)) for c in r) > 1 for r in rows) > 3:
            return sheet
        others.append(sheet)
    return max(others, key=lambda sheet: sheet.height)


def _read_sheet(sheet: Any, asked: Asked) -> RawTable:
    rows = sheet.to_python(skip_empty_area=False)
    if not rows:
        raise DataError(f"The sheet {sheet.name!r} is empty. Choose another sheet or file.")
    sample = rows[: SAMPLE_ROWS + max(asked.header or [0])]
    header = find_header([list(map(_text, row)) for row in sample], asked.header)
    _unmerge(rows, sheet.merged_cell_ranges or (), header)
    filled = [i for i in range(header.start, len(rows)) if rows[i].count("") < len(rows[i])]
    columns = [
        pa.array([_text(rows[i][j]) for i in filled], pa.large_string())
        for j in range(len(rows[0]))
    ]
    return table_under(header, columns, np.array(filled, np.int64) + 1)


def _unmerge(rows: list[list[Any]], merged: Any, header: Header) -> None:
    """Copy a merged cell down its rows. That suits an id, but perhaps not a number of events."""
    places: dict[str, list[str]] = {}  # of the merged numbers in each column
    for (top, left), (bottom, _) in merged:
        if not (header.start <= top < len(rows) and left < len(rows[0])):
            continue
        for row in rows[top : bottom + 1]:
            row[left] = rows[top][left]
        name = header.names[left] if left < len(header.names) else f"V{left + 1}"
        if left and not like_id(name) and is_number(_text(rows[top][left])):
            place = f"rows {top + 1} to {bottom + 1}" if bottom > top else f"row {top + 1}"
            places.setdefault(name, []).append(place)
    header.notes.extend(
        f"{name!r} has {counted(len(at), 'merged cell')} (first in {at[0]}), whose number was "
        "given to each of its rows, in that column alone. If it is a total, or stands for several "
        "columns, unmerge it and give each cell its own."
        for name, at in places.items()
    )


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return written(cell)
    if isinstance(cell, datetime.timedelta):
        return _text(cell.total_seconds() / 86400)
    return str(cell)
