"""Delimited and space-separated text."""

import csv
import io
import re
import sys
from collections.abc import Iterator
from itertools import islice
from statistics import multimode

import numpy as np
import pyarrow as pa
import pyarrow.csv

from inarlc._data.base.limits import MAX_ROWS, check_rows, check_unpacked
from inarlc._data.formats.header import SAMPLE_ROWS, find_header, is_footer, table_under
from inarlc._data.formats.spaced import delimited
from inarlc._data.formats.table import Asked, RawTable, decoded, encoding_of
from inarlc._errors import DataError
from inarlc._phrases import counted, first_few

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_RULE = re.compile(rb"^[ |+:]*[-=]{2}[-= |+:]*$", re.MULTILINE)  # a line drawn across a table


def read_text(content: bytes, asked: Asked) -> RawTable:
    content, encoding, notes = _to_utf8(content, asked.encoding)
    content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"--" in content or b"==" in content:
        content = _RULE.sub(b"", content)
    delimiter = asked.delimiter
    if told := re.match(rb'"?sep=([\t;|, ])"?[,;]*(?=\n)', content):
        delimiter = delimiter or told[1].decode()
        content = content[told.end() :]
    if content.count(b"\n") > MAX_ROWS + SAMPLE_ROWS:
        check_rows(content.count(b"\n") - 1, "The file has about")
    delimiter = delimiter or _delimiter(content)
    layout = f"separated by {DELIMITERS.get(delimiter, repr(delimiter))}"
    if delimiter == " ":
        content, delimiter = delimited(content, asked.header is not None)
        layout = layout if delimiter == " " else "in aligned columns"

    sample = dict(islice(_rows(content, delimiter), SAMPLE_ROWS + max(asked.header or [0])))
    header = find_header(list(sample.values()), asked.header)
    skip = [0, *sample][header.start]
    body = [row for line, row in sample.items() if line > skip and any(row)]
    if header.names and _has_row_names(body, len(header.names)):
        header.names.insert(0, "")
        header.notes.append(
            "The header is one name short, so the first column was taken to be row numbers, as "
            "R writes them. Check that the other columns are under the right names."
        )
    width = len(header.names) or max(multimode(map(len, body)), default=0)
    body_at = content, delimiter, skip, width
    columns = _quickly(*body_at) or _carefully(*body_at, header.notes)
    table = table_under(header, columns, np.arange(len(columns[0])) + header.start + 1)
    table.description = f"text in {encoding.upper()}, {layout}"
    table.decimal = "." if delimiter == "," else None
    table.notes[:0] = notes
    return table


def _has_row_names(rows: list[list[str]], names: int) -> bool:
    """R writes a first column of row numbers, and no name for it."""
    numbers = {row[0] for row in rows if len(row) == names + 1 and row[0].isdigit()}
    return len(numbers) == len(rows) and any(row[-1] for row in rows)


def _to_utf8(content: bytes, given: str | None) -> tuple[bytes, str, list[str]]:
    encoding = given or encoding_of(content)
    if encoding is None:
        raise DataError(
            "The file holds binary data, of a kind that inarlc does not read. Save it as csv or, "
            "if it is text, give its encoding."
        )
    text, notes = decoded(content, encoding), []
    guessed = not given and encoding == "cp1252"
    if odd := re.search(r"[^\0-\x7f]" if guessed else r"\\x[89a-f][\da-f]", text):
        line = text[max(odd.start() - 10, 0) : odd.end() + 10]
        word = next(word for word in re.split(r"[ \t\r\n,;|]", line) if odd[0] in word)
        notes = [f"The text was read as {encoding}. If {word!r} looks wrong, give its encoding."]
    return text.removeprefix("\ufeff").replace("\0", "").encode(errors="replace"), encoding, notes


def _delimiter(content: bytes) -> str:
    import clevercsv

    lines = (line[:600].strip(b" \n") for line in islice(io.BytesIO(content), SAMPLE_ROWS))
    sample = b"\n".join(filter(None, lines)).decode(errors="ignore")
    unpadded = re.sub(r" *([\t;| ]|,(?= )) *", r"\1", sample)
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


def _quickly(content: bytes, delimiter: str, skip: int, width: int) -> list[pa.Array] | None:
    """The columns, if every line is one row of the full width."""
    lines = content.count(b"\n") + (not content.endswith(b"\n")) - skip
    check_unpacked(8 * width * lines)
    if delimiter != " " and f'{delimiter} "'.encode() in content:
        return None
    names, start = list(map(str, range(width))), sum(map(len, islice(io.BytesIO(content), skip)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowException:
        return None
    return [column.combine_chunks() for column in table.columns] if len(table) == lines else None


def _carefully(
    content: bytes, delimiter: str, skip: int, width: int, notes: list[str]
) -> list[pa.Array]:
    """Square off rows of uneven length, refusing any whose values may be in the wrong column."""
    cells: list[str] = []
    short: list[int] = []
    whole_lines = content.count(b"\n")
    for line, row in _rows(content, delimiter, skip):
        if len(row) != width and not is_footer(row):
            too_long = any(cell.strip() for cell in row[width:])
            cut_off = len(row) < width and line > whole_lines and not short
            if too_long or cut_off or delimiter == " ":
                raise DataError(_uneven(line, row, width, delimiter))
            if len(row) < width:
                short.append(line)
        cells += map(sys.intern, (row + [""] * width)[:width])
    if short:
        notes.append(
            f"{counted(len(short), 'line')} ({first_few(short)}) had fewer than {width} values. "
            "The last columns were taken to be blank there: check that no value is out of place."
        )
    return [pa.array(cells[j::width], pa.large_string()) for j in range(width)]


def _uneven(line: int, row: list[str], width: int, delimiter: str) -> str:
    if delimiter == " ":
        cure = "Mark each missing value, as with a full stop, and quote text that holds spaces."
    elif len(row) > width:
        cure = f"Quote any value that holds {DELIMITERS.get(delimiter, 'the separator')}."
    else:
        cure = "The file seems to have been cut short: save or download it again."
    return (
        f"Line {line:,} has {counted(len(row), 'value')} ({first_few(row, 8)}), but the table has "
        f"{counted(width, 'column')}. {cure}"
    )
