"""Excel workbooks, through calamine."""

import datetime
import io
import zipfile
from contextlib import suppress
from functools import cache
from typing import Any

import pandas as pd

from inarlc._data.base.names import like_id
from inarlc._data.formats.header import SAMPLE_ROWS, find_header, is_number
from inarlc._data.formats.table import Asked, RawTable
from inarlc._data.values.numerals import written
from inarlc._errors import DataError


def read_workbook(content: bytes, asked: Asked) -> RawTable:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    book, table = _opened(content), RawTable()
    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    names = [s.name for s in sheets]
    visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible] or names
    load = cache(lambda name: book.get_sheet_by_name(name, load_merged_cells=True))

    def likeliest() -> str:
        """The first sheet with rows of numbers, which passes over notes and code books."""
        for name in visible:
            rows = load(name).to_python(nrows=50)
            if sum(len(r) > 2 and sum(is_number(_text(c)) for c in r) > 1 for r in rows) > 3:
                return str(name)
        return str(max(visible, key=lambda name: load(name).height))

    sheet = load(table.choose(names, asked.sheet, likeliest))
    table.description = f"an Excel workbook, sheet {sheet.name!r}"
    if not (rows := sheet.to_python(skip_empty_area=False)):
        raise DataError(f"The sheet {sheet.name!r} is empty. Choose another sheet or file.")
    sample = rows[: SAMPLE_ROWS + max(asked.header or [0])]
    header = find_header([list(map(_text, row)) for row in sample], asked.header)
    merged: dict[str, str] = {}  # the first merged number in each column, other than an id's
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if header.start <= top < len(rows) and left < len(rows[0]):
            for row in rows[top : bottom + 1]:
                row[left] = rows[top][left]
            name = header.names[left] if left < len(header.names) else f"V{left + 1}"
            if left and not like_id(name) and is_number(_text(rows[top][left])):
                merged.setdefault(name, f"rows {top + 1} to {bottom + 1}")
    header.notes += [
        f"{name!r} has merged cells (first in {place}), whose number was given to each of their "
        "rows. If it is a total, unmerge it and give each cell its own."
        for name, place in merged.items()
    ]
    numbered = enumerate(rows[header.start :], header.start + 1)
    filled = {n: list(map(_text, row)) for n, row in numbered if row.count("") < len(row)}
    return header.fill(
        table, pd.DataFrame([*filled.values()], [*filled], range(len(rows[0])), "str")
    )


def _opened(content: bytes) -> Any:
    from python_calamine import CalamineWorkbook, PasswordError

    file = io.BytesIO(content)
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(file)
        if not any(part.lower().endswith("workbook.xml") for part in archive.namelist()):
            raise DataError(
                "The file is a zip archive, or a kind of workbook that inarlc does not read. "
                "Unpack it, or save it as xlsx."
            )
        # Calamine is stricter than Excel about the container, and refuses some programs' files.
        with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
            for part in archive.namelist():
                copy.writestr(part, archive.read(part))
        file.seek(0)
    # An xlsx with a password is stored inside an xls's container, under this name.
    if "EncryptedPackage".encode("utf-16-le") not in content:
        with suppress(PasswordError):
            return CalamineWorkbook.from_filelike(file)
    raise DataError("The workbook has a password. Open it in Excel, and save a copy without one.")


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = cell.total_seconds() / 86400
    return written(cell) if isinstance(cell, float) else str(cell)
