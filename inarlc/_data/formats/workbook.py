"""Excel workbooks, through calamine."""

import datetime
import io
import re
import zipfile
from typing import Any

import pyarrow as pa

from inarlc._data.formats.header import SAMPLE_ROWS, find_header, is_number, tidy_grid
from inarlc._data.formats.table import RawTable
from inarlc._data.limits import MAX_UNPACKED, check_unpacked
from inarlc._data.phrases import first_few
from inarlc._errors import DataError

_CELL_BYTES = 32  # in calamine, which holds the whole rectangle around a sheet's cells
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"(?:[^>]*[^/>])?>')


def read_workbook(content: bytes, *, sheet: str | int | None, header: int | None) -> RawTable:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    if content.startswith(b"PK"):
        _check_archive(content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise DataError("The workbook has a password. Save a copy without one.") from None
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
    found = find_header([list(map(_text, r)) for r in rows[: SAMPLE_ROWS + (header or 0)]], header)
    for (top, left), (bottom, _) in chosen.merged_cell_ranges or ():
        if found.start <= top < len(rows) and left < len(rows[0]):
            for row in rows[top : bottom + 1]:  # an id merged down a person's rows
                row[left] = rows[top][left]
    columns = [_texts([row[j] for row in rows[found.start :]]) for j in range(len(rows[0]))]
    return RawTable(
        *tidy_grid(found, columns),
        f"an Excel workbook, sheet {chosen.name!r}",
        notes + found.notes,
        sheets=names,
        sheet=chosen.name,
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


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
            raise DataError(
                "The file is a zip archive, or a kind of workbook that inarlc does not read. "
                "Unpack it, or save it as xlsx."
            )
        check_unpacked(sum(part.file_size for part in parts))
        for part in parts:
            if re.search(r"worksheets/[^/]+\.xml$", part.filename):
                with archive.open(part) as stream:
                    _check_extent(stream)


def _check_extent(stream: Any) -> None:
    """One stray cell in a far corner would make the sheet too large for any memory."""
    height = width = 0
    rest = b""
    while block := stream.read(1 << 22):
        block, rest = rest + block, block[-200:]
        if not re.search(rb' r="[A-Z]{2}', block):  # narrow, so only the last rows matter
            block = block[-20_000:]
        if cells := _FILLED_CELL.findall(block):
            letters = max({column for column, _ in cells}, key=lambda c: (len(c), c))
            width = max(width, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
            height = max(height, int(cells[-1][1]))
    if height * width * _CELL_BYTES > MAX_UNPACKED:
        raise DataError(
            f"A sheet spans {height:,} rows and {width:,} columns, which unpacks to more than "
            f"the limit of {MAX_UNPACKED / 2**30:g} GB. Delete stray cells far from the table, "
            "or save only the columns you need."
        )
