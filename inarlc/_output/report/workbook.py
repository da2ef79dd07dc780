"""Writes tables as one formatted Excel workbook."""

import io
import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
import xlsxwriter

from inarlc._output.report import formats
from inarlc._output.report.document import Table, plain

_HEADER_ROW = 3
_WIDEST = 80  # letters, beyond which a cell's text wraps


def to_workbook(title: str, tables: Sequence[Table]) -> bytes:
    """A contents sheet, then a sheet a table. Numbers keep their precision, and text is text."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        listed = pd.DataFrame([(t.name, t.title) for t in tables], columns=["sheet", "table"])
        warning = next((table.warning for table in tables if table.warning), "")
        contents = _sheet(book, Table("contents", title, listed, warning=warning))
        for row, table in enumerate(tables, _HEADER_ROW + 1):
            _sheet(book, table)
            contents.write_url(row, 0, f"internal:'{table.name}'!A1", string=table.name)
    return file.getvalue()


def _sheet(book: Any, table: Table) -> Any:
    sheet = book.add_worksheet(table.name)
    _write(sheet, 0, 0, table.title, book.add_format({"bold": True, "font_size": 13}))
    _write(sheet, 1, 0, table.note, book.add_format({"font_color": "#555555"}))
    _write(sheet, 2, 0, table.warning, book.add_format({"font_color": "#B3261E", "bold": True}))
    lines: dict[int, int] = {}  # Not every spreadsheet grows a row to fit its text.
    for place, (column, values) in enumerate(table.frame.items()):
        if formats.is_numeric(values):
            cells: list[Any] = values.to_numpy(float, na_value=math.nan).tolist()
            width, side = 13, dict[str, Any](align="right")
            look: dict[str, Any] = {"num_format": formats.excel_format(str(column), values)}
        else:
            cells = [plain(formats.words(value)) for value in values]
            width = min(max(map(len, cells), default=0) + 4, _WIDEST)
            side = {"align": "left", "indent": int(place > 0)}
            look = {"text_wrap": width == _WIDEST, "num_format": "@"}
        header, style = formats.header(table, str(column)), book.add_format(look | side)
        heading = {"bold": True, "bg_color": "#E8EEF4", "bottom": 1, "text_wrap": True}
        _write(sheet, _HEADER_ROW, place, header, book.add_format(heading | side))
        sheet.set_column(place, place, max(width, min(len(header) + 4, 22)))
        style.set_align("top")
        for row, cell in enumerate(cells, _HEADER_ROW + 1):
            _write(sheet, row, place, cell, style)
            if width == _WIDEST:
                lines[row] = max(lines.get(row, 1), len(cell) // 72 + 1)
    for row, count in lines.items():
        sheet.set_row(row, min(15 * count + 2, 409))
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.repeat_rows(_HEADER_ROW)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    return sheet


def _write(sheet: Any, row: int, column: int, cell: str | float, style: Any) -> None:
    if not isinstance(cell, str):
        if math.isfinite(cell):
            sheet.write_number(row, column, cell, style)
        elif math.isinf(cell):
            sheet.write_string(row, column, formats.number(cell), style)
    elif cell.startswith("<r>") and cell.endswith("</r>"):  # XlsxWriter takes this for its own XML
        sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], style)
    elif cell:
        sheet.write_string(row, column, cell, style)
