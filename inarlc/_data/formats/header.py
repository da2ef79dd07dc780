"""Finding the table in a grid of text: its header, and the titles, units and totals around it."""

import re
import unicodedata
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data import numerals
from inarlc._data.formats.table import EMPTY
from inarlc._data.names import like_id
from inarlc._data.phrases import counted, first_few, shown
from inarlc._errors import DataError

SAMPLE_ROWS = 200
_NUMBER = re.compile(r"[+\-−]?(\d+([.,]\d+|[' \u00a0\u202f]\d{3}(?!\d))*|[.,]\d+)([eE][+-]?\d+)?%?")
SUMMARY = r"(?i:(grand |column |sub-?)?(totals?|sum|summe|gesamt|mean|average)( ?\(.*\))?:?)"
_BLANKS = frozenset((*numerals.BLANKS, "*", "-"))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _is_word(cell: str) -> bool:
    return cell not in _BLANKS and not is_number(cell)


@dataclass
class Header:
    names: list[str]  # empty for a file without them
    start: int  # the first row of data
    notes: list[str] = field(default_factory=list)


def find_header(rows: list[list[str]], given: int | None) -> Header:
    """The header among a grid's first rows. `given` is its row, from 1, or 0 for none."""
    width = max(map(len, rows), default=0)
    lengths = [len(row) for row in rows]
    rows = [
        [cell.strip(numerals.SPACES) for cell in row] + [""] * (width - len(row)) for row in rows
    ]
    if not any(map(any, rows)):
        raise DataError(EMPTY)
    if given is not None:
        if given > len(rows) or (given and not any(rows[given - 1])):
            raise DataError(f"Row {given} is empty, so it cannot be the header. Choose another.")
        return Header(rows[given - 1][: lengths[given - 1]] if given else [], given)

    filled = [i for i, row in enumerate(rows) if any(row)]
    body = list(zip(*(rows[i] for i in filled[len(filled) // 2 :]), strict=True))
    occupied = sum(map(any, body))
    numeric = [
        j for j, cells in enumerate(body) if sum(map(is_number, cells)) > sum(map(_is_word, cells))
    ]

    def is_data(row: list[str]) -> bool:
        words = sum(_is_word(row[j]) for j in numeric)
        numbers = sum(is_number(row[j]) for j in numeric)
        enough = sum(map(bool, row)) >= min(3, occupied)
        return enough and numbers > words and not _names_times(row)

    first = next((i for i in filled if is_data(rows[i])), filled[-1] + 1)
    above = [i for i in filled if i < first]
    # Names are distinct and fill the row; a title, group names or units seldom do both.
    at = max(above, key=lambda i: min(len({*rows[i]} - {""}), occupied), default=None)
    if at is not None and 2 * sum(map(bool, rows[at])) <= occupied:
        at = None
    if at is None and any(_is_word(rows[first][j]) for j in numeric if first < len(rows)):
        at = first  # such as "who, 8, 10, 9"
    if at is None:
        start = next(i for i in filled if i >= first or any(is_number(rows[i][j]) for j in numeric))
        note = "No row of column names was found, so the columns are called V1, V2 and so on."
        return Header([], start, [*_skipped(rows[:start], "above the table"), note])

    names = rows[at][: lengths[at]]
    if at and sum(map(bool, rows[at - 1])) > 1:  # a name may span two header rows
        names = [name or upper for name, upper in zip(names, rows[at - 1], strict=False)]
    start = at + 1
    while start < first <= filled[-1] and _annotates(rows[start], numeric):
        start += 1
    notes = _skipped(rows[:at], "above the header")
    return Header(names, start, notes + _skipped(rows[at + 1 : start], "below the header"))


def _names_times(row: list[str]) -> bool:
    """Whether a row is a header such as "id, 2004, 2006, 2008"."""
    times = [float(cell) for cell in row if re.fullmatch(r"\d+(\.\d+)?", cell)]
    words = [cell for cell in row if _is_word(cell)]
    if any(like_id(word) == 2 and word.isalpha() and word == row[0] for word in words):
        return True
    rising = len(times) > 2 and all(a < b for a, b in pairwise(times))
    return rising and (any(map(like_id, words)) or 1900 <= times[0] < times[-1] <= 2100)


def _annotates(row: list[str], numeric: list[int]) -> bool:
    """Whether a row under the header holds units or descriptions."""
    words = sum(_is_word(row[j]) for j in numeric)
    if re.fullmatch(r"\S*\d", row[0]):  # an id such as A1, beside answers such as "refused"
        return False
    return not any(map(is_number, row)) and (words > 1 or not row[0] or is_footer(row))


def _skipped(rows: list[list[str]], where: str) -> list[str]:
    texts = [" ".join(filter(None, row)) for row in rows if any(row)]
    return (
        [f"Skipped {counted(len(texts), 'row')} {where}: {first_few(texts, 2)}."] if texts else []
    )


def is_footer(row: list[str]) -> bool:
    """A totals row, or a remark alone in its row."""
    cells = [text for cell in row if (text := cell.strip(numerals.SPACES))]
    if not cells or re.fullmatch(SUMMARY, cells[0]):
        return True
    return len(cells) == 1 and (
        cells[0].count(" ") > 1 or cells[0].startswith(("#", "```", "\x1a"))
    )


def tidy_grid(header: Header, columns: list[pa.Array]) -> tuple[list[str], list[pa.Array]]:
    """Names and trimmed columns, without empty rows, nameless empty columns and footers."""
    columns = [pc.utf8_trim(column, numerals.SPACES) for column in columns]
    names = [unicodedata.normalize("NFC", " ".join(name.split())) for name in header.names]
    names += [""] * (len(columns) - len(names))
    size = len(columns[0]) if columns else 0
    keep, repeats = np.zeros(size, bool), np.full(size, bool(header.names))
    wanted = []
    for j, column in enumerate(columns):
        filled = np.asarray(pc.not_equal(column, ""))
        keep |= filled
        if repeats.any():
            repeats &= np.asarray(pc.equal(column, names[j]))
        if names[j] or filled.any():
            wanted.append(j)
    if n := int((repeats & keep).sum()):
        header.notes.append(f"Skipped {counted(n, 'repeat')} of the header among the data.")
        keep &= ~repeats
    for i in np.flatnonzero(keep)[:-21:-1] if len(wanted) > 1 else ():
        row = [columns[j][i].as_py() for j in wanted]
        if not is_footer(row):
            break
        first, *others = (columns[j] for j, cell in zip(wanted, row, strict=True) if cell)
        if others and pc.sum(pc.equal(first, first[i])).as_py() > 1:
            break  # "Average" on several rows is a category or a name, not a summary
        keep[i] = False
        header.notes.append(f"Skipped a row below the data: {shown(' '.join(filter(None, row)))}.")
    stem = "column " if header.names else "V"
    return (
        [names[j] or f"{stem}{place + 1}" for place, j in enumerate(wanted)],
        [columns[j] if keep.all() else columns[j].filter(keep) for j in wanted],
    )
