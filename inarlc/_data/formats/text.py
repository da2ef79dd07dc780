"""Delimited and space-separated text."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.csv

from inarlc._data.formats.aligned import as_tabbed, with_prose_whole
from inarlc._data.formats.decoding import decode, doubt
from inarlc._data.formats.header import SAMPLE_ROWS, find_header, is_footer, is_number, tidy_grid
from inarlc._data.formats.table import RawTable
from inarlc._data.limits import MAX_ROWS, check_rows, check_unpacked
from inarlc._data.phrases import counted, first_few
from inarlc._errors import DataError

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)


def read_text(
    content: bytes, *, header: Sequence[int] | None, delimiter: str | None, encoding: str | None
) -> RawTable:
    content, encoding, notes = _to_utf8(content, encoding)
    content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if told := re.match(rb'"?sep=([\t;|, ])"?[,;]*(?=\n)', content):
        delimiter = delimiter or told[1].decode()
        content = content[told.end() :]
    if content.count(b"\n") > MAX_ROWS + SAMPLE_ROWS:
        check_rows(content.count(b"\n") - 1, "The file has about")
    delimiter = delimiter or _delimiter(content)
    layout = f"separated by {DELIMITERS.get(delimiter, repr(delimiter))}"
    if delimiter == " ":
        if tabbed := as_tabbed(content):
            content, delimiter, layout = tabbed, "\t", "in aligned columns"
        else:
            content = _single_spaced(content)

    sample, lines = [], [0]
    for line, row in islice(_rows(content, delimiter), SAMPLE_ROWS + max(header or [0])):
        sample.append(row)
        lines.append(line)
    if delimiter == " " and header is None:
        sample = with_prose_whole(sample)
    found = find_header(sample, header)
    lengths = Counter(len(row) for row in sample[found.start :] if any(row))
    usual = max(lengths, key=lambda n: (lengths[n], n), default=0)
    body = sample[found.start :]
    if found.names and set(lengths) == {len(found.names) + 1} and _has_row_names(body):
        found.names.insert(0, "")
        found.notes.append(
            "The header is one name short, so the first column was taken to be row numbers, as "
            "R writes them. Check that the other columns are under the right names."
        )
    width = len(found.names) or usual
    skip = lines[found.start]
    columns = _quickly(content, delimiter, skip, width)
    if columns is None:
        columns = _carefully(content, delimiter, skip, width, found.notes)
    names, columns, kept = tidy_grid(found, columns)
    return RawTable(
        names,
        columns,
        f"text in {encoding}, {layout}",
        kept + found.start + 1,
        notes + found.notes,
        decimal="." if delimiter == "," else None,
    )


def _has_row_names(body: list[list[str]]) -> bool:
    """R writes a first column of row numbers, and no name for it."""
    rows = [row for row in body if any(row)]
    firsts = {row[0] for row in rows}
    return len(firsts) == len(rows) and all(map(str.isdigit, firsts)) and any(r[-1] for r in rows)


def _to_utf8(content: bytes, encoding: str | None) -> tuple[bytes, str, list[str]]:
    notes: list[str] = []
    if encoding is None:
        encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None:
        head = content[:2000]
        for start, name in ((1, "UTF-16-LE"), (0, "UTF-16-BE")):
            if head[start::2].count(0) > 0.3 * len(head) > 3 * head[1 - start :: 2].count(0):
                encoding = name
    if encoding is None:
        text, encoding, word = decode(content)
        notes = [doubt(word)] if word else []
    else:
        text = content.decode(encoding, "replace")
        if (bad := text.count("\ufffd")) > 1 + len(re.findall(r"[^\x00-\x7f]", text[: 10**6])) / 2:
            raise DataError(f"The file's text is not in {encoding}. Choose another encoding.")
        if bad:
            notes = [f"{counted(bad, 'character')} could not be read as {encoding}."]
    head_text = text[:20_000]
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", head_text)) > 0.02 * len(head_text) + 1:
        raise DataError(
            "The file holds binary data, of a kind that inarlc does not read. Save it as csv or, "
            "if it is text, give its encoding."
        )
    content = text.removeprefix("\ufeff").replace("\x00", "").encode(errors="replace")
    return content, encoding, notes


def _delimiter(content: bytes) -> str:
    """The separator that splits the most lines, and leaves the most numbers standing alone."""
    head = islice(io.BytesIO(content), SAMPLE_ROWS)
    lines = [text for line in head if (text := line[:5000].decode(errors="ignore").strip(" \n"))]

    def score(delimiter: str) -> float:
        rows = [next(csv.reader([s], delimiter=delimiter, skipinitialspace=True)) for s in lines]
        split = [row for row in rows if len(row) > 1]
        cells = [cell.strip() for row in split for cell in row if cell.strip()]
        numbers = sum(map(_worth, cells)) / max(len(cells), 1)
        return len(split) * (1 + numbers) * (0.8 if delimiter == " " else 1)

    best = max(DELIMITERS, key=score)
    return best if score(best) else ","


def _worth(cell: str) -> int:
    """A number speaks for a separator, and several numbers left in one cell against it."""
    if is_number(cell):
        return 1
    return -1 if sum(map(is_number, cell.split()[:4])) > 1 else 0


def _single_spaced(content: bytes) -> bytes:
    content = content.replace(b"\t", b" ")
    while b"  " in content:
        content = content.replace(b"  ", b" ")
    return content.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def _rows(content: bytes, delimiter: str, skip: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each row after the first `skip` lines, with the line that it ends on."""
    closing = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    padded = delimiter != " " and b'" ' in content
    stream = io.BytesIO(content)
    done, start = skip, sum(map(len, islice(stream, skip)))
    while True:
        lines: Any = map(bytes.decode, iter(stream.readline, b""))
        lines = (closing.sub('"', line) for line in lines) if padded else lines
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        before = done
        try:
            for row in reader:
                done, start = before + reader.line_num, stream.tell()
                yield done, row
            return
        except csv.Error as error:
            # A stray quotation mark in a remark is part of the remark. Before a number it is not.
            stream.seek(start)
            row = stream.readline().decode().rstrip("\n").split(delimiter)
            done, start = done + 1, stream.tell()
            if any(c.count('"') % 2 and is_number(c.strip(' "')) for c in row):
                raise DataError(
                    f"Line {done:,} cannot be read ({error}). Look there for a quotation mark "
                    "that is not closed, or save the file again."
                ) from None
            yield done, [re.sub(r'^ *"([^"]*)" *$', r"\1", cell) for cell in row]


def _parse(content: bytes, delimiter: str, skip: int, width: int) -> list[pa.Array]:
    names = [str(j) for j in range(width)]
    stream = io.BytesIO(content)
    start = sum(map(len, islice(stream, skip)))
    table = pyarrow.csv.read_csv(
        pa.BufferReader(pa.py_buffer(content)[start:]),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    )
    return [column.combine_chunks() for column in table.columns]


def _quickly(content: bytes, delimiter: str, skip: int, width: int) -> list[pa.Array] | None:
    """The columns, if every line is one row of the full width."""
    lines = content.count(b"\n") + (not content.endswith(b"\n")) - skip
    check_unpacked(8 * width * lines)
    if delimiter != " " and f'{delimiter} "'.encode() in content:
        return None
    try:
        columns = _parse(content, delimiter, skip, width)
    except pa.ArrowException:
        return None
    return columns if len(columns[0]) == lines else None


def _carefully(
    content: bytes, delimiter: str, skip: int, width: int, notes: list[str]
) -> list[pa.Array]:
    """Square off rows of uneven length, refusing any whose values may be in the wrong column."""
    squared = io.StringIO()
    writer = csv.writer(squared, lineterminator="\n")
    writer.writerow([""] * width)
    short: list[int] = []
    whole_lines = content.count(b"\n")
    for line, row in _rows(content, delimiter, skip):
        if delimiter == " " and len(row) > width and not any(map(is_number, row)):
            row = [" ".join(row)]  # a line of prose
        if len(row) != width and not is_footer(row):
            too_long = any(cell.strip() for cell in row[width:])
            cut_off = len(row) < width and line > whole_lines and not short
            if too_long or cut_off or delimiter == " ":
                raise DataError(_uneven(line, row, width, delimiter))
            if len(row) < width:
                short.append(line)
        writer.writerow((row + [""] * width)[:width])
    if short:
        notes.append(
            f"{counted(len(short), 'line')} ({first_few(short)}) had fewer than {width} values. "
            "The last columns were taken to be blank there: check that no value is out of place."
        )
    return [column[1:] for column in _parse(squared.getvalue().encode(), ",", 0, width)]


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
