"""Writes a document as a Word file, with real tables and headings."""

import io
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from inarlc._output.report import formats
from inarlc._output.report.document import Document, Figure, Heading, Paragraph, Table, Text, ToDo
from inarlc._output.tables import printable

_TEXT_WIDTH = 170  # mm, on A4
_TALLEST_FIGURE = 205  # mm, which leaves its caption room on the page
_PADDING = 2.6  # mm, of a cell


def to_word(document: Document, png: Callable[[Figure], bytes]) -> bytes:
    word = _blank(printable(document.title))
    places = document.places()
    for block in document.blocks:
        if isinstance(block, Heading):
            word.add_heading(printable(block.text))
        elif isinstance(block, Paragraph):
            style = "Warning" if block.warning else "Reference" if block.small else None
            _write(word.add_paragraph(style=style), block.text)
        elif isinstance(block, Table):
            for part, columns in enumerate(_parts(formats.printed(block))):
                title = "Continued" if part else block.title
                _write(word.add_paragraph(style="Caption"), (f"{places[block]}. {title}",))
                _table(word, columns)
            _write(word.add_paragraph(style="Note"), (block.footnote,))
        else:
            _figure(word, block, places[block], png(block))
    file = io.BytesIO()
    word.save(file)
    return file.getvalue()


def _blank(title: str) -> Any:
    word = docx.Document()
    about = word.core_properties
    about.title, about.author, about.comments = title[:255], "", ""
    about.created = about.modified = datetime.now(UTC)
    page = word.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _add(footer._p, "fldSimple", instr="PAGE")
    normal = word.styles["Normal"]
    for name, size, colour, before, after in (
        ("Normal", 10, "000000", 0, 7),
        ("Title", 20, "000000", 0, 10),
        ("Heading 1", 14, "000000", 18, 5),
        ("Caption", 9.5, "000000", 10, 4),
        ("Note", 8.5, "444444", 3, 10),
        ("Reference", 9, "000000", 0, 3),
        ("Cell", 8, "000000", 1.5, 1.5),
        ("Warning", 10, "B3261E", 0, 7),
    ):
        if name not in word.styles:
            word.styles.add_style(name, normal.type).base_style = normal
        style = word.styles[name]
        style.element.get_or_add_rPr()._remove_rFonts()  # the theme's font would win
        style.font.name = "Arial"
        style.font.size, style.font.color.rgb = Pt(size), RGBColor.from_string(colour)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after = Pt(before), Pt(after)
        spacing.line_spacing = 1.15 if name in ("Normal", "Warning") else 1
    word.styles["Caption"].paragraph_format.keep_with_next = True
    word.styles["Note"].paragraph_format.keep_together = True
    word.add_heading(title, 0)
    return word


def _add(parent: Any, tag: str, **attributes: str) -> Any:
    element = OxmlElement(f"w:{tag}", {qn(f"w:{k}"): v for k, v in attributes.items()})
    parent.append(element)
    return element


def _write(paragraph: Any, text: Text, bold: bool = False) -> None:
    for place, part in enumerate(text):
        if place:
            paragraph.add_run(" ")
        run = paragraph.add_run(printable(str(part)))
        if bold:
            run.bold = True
        if isinstance(part, ToDo):
            run.font.highlight_color = WD_COLOR_INDEX.YELLOW


def _figure(word: Any, figure: Figure, place: str, png: bytes) -> None:
    """The title is below the picture, in one paragraph with the caption, and cannot stray."""
    picture = word.add_picture(io.BytesIO(png), width=Mm(_TEXT_WIDTH))
    shrink = min(1, Mm(_TALLEST_FIGURE) / picture.height)
    picture.width, picture.height = int(shrink * picture.width), int(shrink * picture.height)
    picture._inline.attrib.update({"distL": "0", "distR": "0"})
    picture._inline.docPr.set("descr", printable(figure.chart.title))
    layout = word.paragraphs[-1].paragraph_format
    layout.keep_with_next, layout.line_spacing, layout.space_after = True, 1, 0
    caption = word.add_paragraph(style="Note")
    _write(caption, (f"{place}. {figure.chart.title}. ",), bold=True)
    _write(caption, (figure.chart.caption,))


def _parts(columns: list[formats.Column]) -> Iterator[list[formats.Column]]:
    """A table too wide for its longest words comes in parts, each with the first column."""
    part = columns[:2]
    for column in columns[2:]:
        if sum(_narrowest([*part, column])) > _TEXT_WIDTH:
            yield part
            part = columns[:1]
        part.append(column)
    yield part


def _table(word: Any, columns: list[formats.Column]) -> None:
    """A journal's table: rules above, under the header and below, and nowhere else."""
    rows = list(zip(*([(column.header,), *column.cells] for column in columns), strict=True))
    table = word.add_table(len(rows), len(columns))
    table.autofit = False
    margins = OxmlElement("w:tblCellMar")
    table._tbl.tblPr.find(qn("w:tblLook")).addprevious(margins)
    for side in ("left", "right"):
        _add(margins, side, w="65", type="dxa")
    gaps = _gaps(columns)
    widths = [Mm(mm) for mm in _widths(columns)]
    for grid, width in zip(table.columns, widths, strict=True):
        grid.width = width
    style = word.styles["Cell"].style_id
    for number, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        last = number == len(rows) - 1
        _add(row._tr.get_or_add_trPr(), "cantSplit")
        if number == 0:
            _add(row._tr.get_or_add_trPr(), "tblHeader")
        for place, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width = widths[place]
            if number == 0 or last:
                borders = _add(cell._tc.get_or_add_tcPr(), "tcBorders")
                for side in ("top", "bottom")[number > 0 :]:
                    _add(borders, side, val="single", sz="6", color="000000")
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by id: finding a style by name is slow
            if len(rows) <= 16 or number == 0 or last:
                paragraph.paragraph_format.keep_with_next = True
            if columns[place].numeric:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif gaps[place]:
                paragraph.paragraph_format.left_indent = Mm(gaps[place])
            _write(paragraph, text, bold=number == 0)


def _gaps(columns: list[formats.Column]) -> list[float]:
    """The indent of each column, in mm. Words would otherwise touch a number on their left."""
    return [0, *(2.5 if left.numeric and not own.numeric else 0 for left, own in pairwise(columns))]


def _length(text: str, bold: bool = False) -> float:
    """In mm, in a table's type, with room for the wider font of a computer that lacks Arial."""
    sizes = (
        1.15 if c in "fijlrt .,:;()-" else 1.8 if re.match("[^mwA-Z%−]", c) else 2.6 for c in text
    )
    return sum(sizes) * (1.12 if bold else 1)


def _narrowest(columns: list[formats.Column]) -> list[float]:
    """The widths, in mm, at which no word or number is broken."""
    widths = []
    for column, gap in zip(columns, _gaps(columns), strict=True):
        cells = column.texts
        lengths = [_length(word, bold=True) for word in column.header.split()]
        lengths += map(_length, cells if column.numeric else " ".join(cells).split())
        widths.append(gap + _PADDING + min(max(lengths, default=2), 50))
    return widths


def _widths(columns: list[formats.Column]) -> list[float]:
    """Each column gets its longest word, and the rest of the page goes to the wordiest."""
    least = _narrowest(columns)
    longest = (max(map(_length, [column.header, *column.texts])) for column in columns)
    most = [max(low, _PADDING + min(n, 200)) for low, n in zip(least, longest, strict=True)]
    spare = max(0.0, _TEXT_WIDTH - sum(least)) / max(sum(most) - sum(least), 1)
    widths = [low + min(spare, 1) * (high - low) for low, high in zip(least, most, strict=True)]
    return [width * _TEXT_WIDTH / sum(widths) for width in widths]
