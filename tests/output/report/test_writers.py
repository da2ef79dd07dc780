"""A document as Word, as a web page and as a workbook, read back with other libraries."""

import io
from html.parser import HTMLParser

import docx
import openpyxl
import pandas as pd
from export_data import HOSTILE
from matplotlib import font_manager
from PIL import Image, ImageFont

from inarlc._output.charts.chart import Chart
from inarlc._output.report import prose
from inarlc._output.report.document import Document, Figure, Heading, Table, ToDo, say
from inarlc._output.report.web import to_html
from inarlc._output.report.word import to_word
from inarlc._output.report.workbook import to_workbook
from inarlc._output.tables import to_csv

ODD = Table("odd", "<i>Names</i>", pd.DataFrame({"name": HOSTILE, "estimate": 1.5}), "<b>note</b>")
DOCUMENT = Document(
    "<script>",
    (Heading("One"), say(*HOSTILE, ToDo("fill")), ODD, Figure("f", Chart("<b>Title", ()))),
    "S",
)


def word_of(document, height=50):
    Image.new("RGB", (100, height)).save(png := io.BytesIO(), "png")
    return docx.Document(io.BytesIO(to_word(document, lambda _: png.getvalue())))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


def test_the_web_page_needs_nothing_else_and_shows_names_as_typed():
    page = Page(to_html(DOCUMENT, lambda _: b"<svg/>").decode())
    assert all(link.startswith(("#", "data:image/svg+xml")) for link in page.links)
    assert page.tags.count("b") == 1 and not {"script", "i"} & set(page.tags)
    for text in (*HOSTILE, "Table S1. <i>Names</i>", "Figure S1. <b>Title", "[Author: fill]"):
        assert text in page.text


def test_word_has_real_tables_and_a_figure_stays_on_one_page_with_its_title():
    word = word_of(DOCUMENT, height=400)
    assert [cell.text for cell in word.tables[0].columns[0].cells] == ["Name", *HOSTILE]
    *_, picture, caption = word.paragraphs
    assert picture.paragraph_format.keep_with_next and caption.text.startswith("Figure S1. <b>")
    assert word.inline_shapes[0].height.mm < 230


def test_no_word_of_a_heading_is_wider_than_its_column_in_word():
    headers = ["Classes", "Parameters", "Observations", "Recommended", "Mammoth"]
    frame = pd.DataFrame({f"{name} {n}": [1] for n in range(3) for name in headers})
    word = word_of(Document("", (Table("wide", "Wide", frame),)))
    fallback = font_manager.FontProperties(family="DejaVu Sans", weight="bold")  # wider than Arial
    font = ImageFont.truetype(font_manager.findfont(fallback), 800)
    cells = [cell for table in word.tables for cell in table.rows[0].cells]
    assert {cell.text for cell in cells} == set(frame)
    for cell in cells:
        assert font.getlength(cell.text.split()[0]) / 100 + 6.5 < cell.width.pt


def test_an_estimate_and_its_limits_are_rounded_alike():
    rows = [(-0.2, -0.47, 0.034), (1.0123, 1.0004, 1.0245), (2e-4, 1e-4, 4e-4), (0.44, 1e-5, 3e9)]
    frame = pd.DataFrame(rows, columns=["estimate", "lower", "upper"])
    assert prose.quoted(frame.iloc[0]) == "−0.20 (95% CI −0.47 to 0.03)"
    assert prose.cells(frame[1:3]) == ["1.012 (1.000 to 1.024)", "0.00020 (0.00010 to 0.00040)"]
    assert prose.cells(frame[3:], prose.as_ratios) == ["0.44 (<0.01 to >1,000)"]
    assert list(map(prose.as_means(0.0904, 1.003), (0.0904, 1.003))) == ["0.09", "1.00"]


def test_spreadsheets_take_odd_text_as_text():
    odd = ["=1+1", " +x", "-2+3", "@a", "-5", "007", "<r>x</r>", "http://x.test", "Élevé"]
    frame = pd.DataFrame({"=name": odd, "number": -1.5})
    found = pd.read_csv(io.BytesIO(to_csv(frame)), dtype={"'=name": str})
    assert list(found["'=name"]) == ["'" + text for text in odd[:4]] + odd[4:]
    assert (found["number"] == -1.5).all()
    book = openpyxl.load_workbook(io.BytesIO(to_workbook("", [Table("odd", "=title", frame)])))
    cells = book["odd"]["A"][4:]
    assert [cell.value for cell in cells] == odd
    assert all(cell.data_type == "s" and cell.hyperlink is None for cell in cells)
