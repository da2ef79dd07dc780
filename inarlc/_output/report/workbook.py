"""Writes tables as one formatted Excel workbook."""

import io
import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
import xlsxwriter

from inarlc._output.report import formats
from inarlc._output.report.document import Table, plain

ROWS_PER_SHEET = 1_000_000  # Excel stops a little beyond this
_HEADER_ROW = 3
_DIGITS = 10**15  # Excel keeps no more, and would merge longer ids


def to_workbook(title: str, tables: Sequence[Table]) -> bytes:
    """A contents sheet, then a sheet a table. Numbers keep their precision, and text is text."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheets = [
            (table, start, table.name[:27] + (f" {start // ROWS_PER_SHEET + 1}" if start else ""))
            for table in tables
            for start in range(0, max(len(table.frame), 1), ROWS_PER_SHEET)
        ]
        listed = pd.DataFrame(
            [(name, t.title) for t, _, name in sheets], columns=["sheet", "table"]
        )
        warning = next((table.warning for table in tables if table.warning), "")
        contents = _sheet(book, "contents", Table("contents", title, listed, warning=warning), 0)
        for row, (table, start, name) in enumerate(sheets, _HEADER_ROW + 1):
            _sheet(book, name, table, start)
            contents.write_url(row, 0, f"internal:'{name}'!A1", string=name)
    return file.getvalue()


def _sheet(book: Any, name: str, table: Table, start: int) -> Any:
    sheet = book.add_worksheet(name)
    frame = table.frame.iloc[start : start + ROWS_PER_SHEET]
    _text(sheet, 0, 0, table.title, book.add_format({"bold": True, "font_size": 13}))
    _text(sheet, 1, 0, table.note, book.add_format({"font_color": "#555555"}))
    _text(sheet, 2, 0, table.warning, book.add_format({"font_color": "#B3261E", "bold": True}))
    ids = list(frame).index("class") if table.name == "assignments" else 0
    lines: dict[int, int] = {}  # not every spreadsheet grows a row to fit its text
    for place, (column, values) in enumerate(frame.items()):
        if values.dtype.kind in "iu" and (values.abs() >= _DIGITS).any():
            values = values.astype("str")
        header, numeric = formats.header(table, str(column)), formats.is_numeric(values)
        side = {"align": "right"} if numeric else {"align": "left", "indent": int(place > 0)}
        heading = {"bold": True, "bg_color": "#E8EEF4", "bottom": 1, "text_wrap": True}
        _text(sheet, _HEADER_ROW, place, header, book.add_format(heading | side))
        cells = [None if _blank(value) else value for value in values.tolist()]
        if numeric:
            kind = "id" if place < ids else formats.style_of(table, column)
            look: dict[str, Any] = {"num_format": formats.excel_format(kind, values)}
            width = 13
        else:
            cells = [None if value is None else plain(formats.words(value)) for value in cells]
            width = min(max((len(cell or "") for cell in cells), default=0) + 4, 80)
            for row, cell in enumerate(cells if width == 80 else (), _HEADER_ROW + 1):
                lines[row] = max(lines.get(row, 1), len(cell or "") // 72 + 1)
            look = {"text_wrap": width == 80, "num_format": "@"}
        style = book.add_format(look | side | {"valign": "top"})
        sheet.set_column(place, place, max(width, min(len(header) + 4, 22)))
        for row, cell in enumerate(cells, _HEADER_ROW + 1):
            if numeric and cell is not None and math.isfinite(cell):
                sheet.write_number(row, place, cell, style)
            elif cell is not None:
                _text(sheet, row, place, formats.number(cell) if numeric else cell, style)
    for row, count in lines.items():
        sheet.set_row(row, min(15 * count + 2, 409))
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.repeat_rows(_HEADER_ROW)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    return sheet


def _blank(value: Any) -> bool:
    return value is None or value is pd.NA or value != value


def _text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter takes this for its own XML
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    elif text:
        sheet.write_string(row, column, text, style)
