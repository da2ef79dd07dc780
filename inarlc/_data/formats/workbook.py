"""Excel workbooks, through calamine."""

import datetime
import io
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa

from inarlc._data.formats.extent import Extent, check_xls, measure_xlsx
from inarlc._data.formats.header import SAMPLE_ROWS, Header, find_header, is_number, table_under
from inarlc._data.formats.table import Asked, RawTable
from inarlc._data.names import like_id
from inarlc._data.values.numerals import written
from inarlc._errors import Cure, DataError
from inarlc._phrases import counted, first_few


def read_workbook(content: bytes, asked: Asked) -> RawTable:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    book, extents = _opened(content)
    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    names = [s.name for s in sheets]
    visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
    if not names:
        raise DataError("The workbook has no sheets of cells. Choose another file.")
    name = _likeliest(book, visible, extents) if asked.sheet is None else str(asked.sheet)
    if name not in names:
        raise DataError(f"There is no sheet {name!r}. Choose from {first_few(names, 12)}.")
    others = [other for other in visible if other != name]
    if excess := extents.get(name, Extent()).excess:
        cures = (Cure(f"Read the sheet {other!r}", "sheet", other) for other in others[:5])
        raise DataError(f"The sheet {name!r} {excess}", cures=tuple(cures))

    table = _read_sheet(book.get_sheet_by_name(name), asked)
    table.description = f"an Excel workbook, sheet {name!r}"
    table.sheets, table.sheet = names, name
    if others and asked.sheet is None:
        table.notes.insert(0, f"Read the sheet {name!r}, and not {first_few(others)}.")
    return table


def _opened(content: bytes) -> tuple[Any, dict[str, Extent]]:
    """The workbook, and the extent of each sheet that calamine has yet to load."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    if not content.startswith(b"PK"):
        check_xls(content)
        try:
            return CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
        except PasswordError:
            raise DataError("The workbook has a password. Save a copy without one.") from None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        extents = measure_xlsx(archive)
        try:
            return CalamineWorkbook.from_filelike(io.BytesIO(content)), extents
        except CalamineError:  # it is stricter than Excel about the container, so pack it afresh
            with zipfile.ZipFile(fresh := io.BytesIO(), "w") as copy:
                for name in archive.namelist():
                    copy.writestr(name, archive.read(name), zipfile.ZIP_DEFLATED, 1)
            return CalamineWorkbook.from_filelike(io.BytesIO(fresh.getvalue())), extents


def _likeliest(book: Any, names: list[str], extents: dict[str, Extent]) -> str:
    """The first sheet with rows of numbers, which passes over notes and code books.

    One that is too large to look into is passed over only if another has more cells.
    """
    heights = dict.fromkeys(names, 0)
    measured = {name: extents.get(name, Extent()) for name in names}
    for name, extent in measured.items():
        if not extent.excess:
            sheet = book.get_sheet_by_name(name)
            rows, heights[name] = sheet.to_python(nrows=50), sheet.height
            if sum(len(r) > 2 and sum(is_number(_text(c)) for c in r) > 1 for r in rows) > 3:
                return name
        elif all(extent.cells >= other.cells for other in measured.values()):
            return name
    return max(names, key=heights.__getitem__)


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
