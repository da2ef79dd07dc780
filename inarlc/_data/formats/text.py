"""Delimited and space-separated text."""

import csv
import io
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from statistics import multimode

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from inarlc._data.base.limits import MAX_ROWS, check_rows, check_unpacked
from inarlc._data.formats.header import SAMPLE_ROWS, find_header, is_footer
from inarlc._data.formats.spaced import tabbed
from inarlc._data.formats.table import Asked, RawTable, decoded, encoding_of
from inarlc._errors import DataError
from inarlc._phrases import counted, first_few

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_RULE = re.compile(r"^[ |+:]*[-=]{2}[-= |+:]*$", re.MULTILINE)  # a line drawn across a table


def read_text(content: bytes, asked: Asked) -> RawTable:
    if (encoding := asked.encoding or encoding_of(content)) is None:
        raise DataError(
            "The file holds binary data, of a kind that inarlc does not read. Save it as csv or, "
            "if it is text, give its encoding."
        )
    text, table = decoded(content, encoding).removeprefix("\ufeff").replace("\0", ""), RawTable()
    guessed = encoding == "cp1252" and not asked.encoding
    if odd := re.search(r"[^\0-\x7f]" if guessed else r"\\x[89a-f][\da-f]", text):
        near = text[max(odd.start() - 10, 0) : odd.end() + 10]
        word = next(word for word in re.split(r"[ \t\r\n,;|]", near) if odd[0] in word)
        table.notes += [
            f"The text was read as {encoding}. If {word!r} looks wrong, give its encoding."
        ]
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = _RULE.sub("", text) if "--" in text or "==" in text else text
    if text.count("\n") > MAX_ROWS + SAMPLE_ROWS:
        check_rows(text.count("\n") - 1, "The file has about")
    separator = delimiter = asked.delimiter or _sniffed(text)
    if separator == " ":
        (text, aligned), delimiter = tabbed(text, asked.header), "\t"
        separator = "their places" if aligned else separator
    separator = DELIMITERS.get(separator, separator)
    table.description = f"text in {encoding.upper()}, with values separated by {separator}"
    table.decimal = "." if delimiter == "," else None
    content = text.encode(errors="replace")
    del text

    sample = dict(islice(_rows(content, delimiter), SAMPLE_ROWS + max(asked.header or [0])))
    header = find_header(list(sample.values()), asked.header)
    skip = [0, *sample][header.start]
    body = [row for line, row in sample.items() if line > skip and any(row)]
    numbers = {row[0] for row in body if len(row) == len(header.names) + 1 and row[0].isdigit()}
    if header.names and len(numbers) == len(body) and any(row[-1] for row in body):
        header.names.insert(0, "")
        header.notes.append(
            "The header is one name short, so the first column was taken to be row numbers, as "
            "R writes them. Check that the other columns are under the right names."
        )
    width = len(header.names) or max(multimode(map(len, body)), default=0)
    if (grid := _quickly(content, delimiter, skip, width)) is None:
        grid = _carefully(content, delimiter, skip, width, separator, header.notes)
    return header.fill(table, grid.set_axis(grid.index + header.start + 1))


def _sniffed(text: str) -> str:
    import clevercsv

    lines = (line[:600].strip(" ") for line in text.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS])
    unpadded = re.sub(r" *([\t;| ]|,(?= )) *", r"\1", "\n".join(filter(None, lines)))
    dialect = clevercsv.Sniffer().sniff(unpadded, delimiters=DELIMITERS)
    return (dialect and dialect.delimiter) or " "


def _rows(content: bytes, delimiter: str, skip: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each row after the first `skip` lines, with the line that it ends on."""
    lines, done = map(bytes.decode, islice(io.BytesIO(content), skip, None)), skip
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            yield (done := skip + reader.line_num), row
    except csv.Error as error:
        raise DataError(
            f"Line {done + 1:,} cannot be read ({error}). Look there for a quotation mark that is "
            "not closed, or that has a space after it, or save the file again."
        ) from None


def _quickly(content: bytes, delimiter: str, skip: int, width: int) -> pd.DataFrame | None:
    """The cells, if every line is one row of the full width."""
    lines = content.count(b"\n") + (not content.endswith(b"\n")) - skip
    check_unpacked(8 * width * lines)
    names, start = list(map(str, range(width))), sum(map(len, islice(io.BytesIO(content), skip)))
    with suppress(pa.ArrowException):
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
        if len(cells) == lines and f'{delimiter} "'.encode() not in content:
            return cells.to_pandas(use_threads=False)
    return None


def _carefully(
    content: bytes, delimiter: str, skip: int, width: int, separator: str, notes: list[str]
) -> pd.DataFrame:
    """Square off rows of uneven length, refusing any whose values may be in the wrong column."""
    cells: list[str] = []
    short: list[int] = []
    whole_lines = content.count(b"\n")
    for line, row in _rows(content, delimiter, skip):
        if len(row) != width and not is_footer(row):
            cure = ""
            if separator == "spaces":
                cure = "Mark each missing value, as with a full stop, and quote text with spaces."
            elif any(cell.strip() for cell in row[width:]):
                cure = f"Quote any value that holds {separator}."
            elif len(row) < width and line > whole_lines and not short:
                cure = "The file seems to have been cut short: save or download it again."
            if cure:
                raise DataError(
                    f"Line {line:,} has {counted(len(row), 'value')} ({first_few(row, 8)}), but "
                    f"the table has {counted(width, 'column')}. {cure}"
                )
            short += [line] * (len(row) < width)
        cells += map(sys.intern, (row + [""] * width)[:width])
    if short:
        notes.append(
            f"{counted(len(short), 'line')} ({first_few(short)}) had fewer than {width} values. "
            "The last columns were taken to be blank there: check that no value is out of place."
        )
    return pd.DataFrame({j: cells[j::width] for j in range(width)}, dtype="str")
