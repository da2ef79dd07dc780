"""Finding the table in a grid of text: its header, and the titles, units and totals around it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from inarlc._data.base.limits import MAX_COLUMNS
from inarlc._data.base.names import like_count, like_id, like_time
from inarlc._data.formats.table import EMPTY, RawTable
from inarlc._data.values import numerals
from inarlc._data.values.dates import GROUPED_YEAR
from inarlc._errors import DataError
from inarlc._phrases import counted, first_few, shown
from inarlc._types import Ints

SAMPLE_ROWS = 200
_NUMBER = re.compile(r"[+\-−]?(\d+([.,]\d+|[' \u00a0\u202f]\d{3}(?!\d))*|[.,]\d+)([eE][+-]?\d+)?%?")
SUMMARY = r"(?i:(grand |column |sub-?)?(totals?|sum|summe|gesamt|mean|average)( ?\(.*\))?:?)"
BLANKS = frozenset((*numerals.BLANKS, "*", "-"))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _is_word(cell: str) -> bool:
    return cell not in BLANKS and not is_number(cell)


@dataclass
class Header:
    names: list[str]  # empty for a file without them
    start: int  # the first row of data
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Shape:
    """What the table's rows are like, judged by the later ones, where no title is."""

    occupied: list[int]  # the columns that hold anything
    numeric: list[int]  # those that hold more numbers than words

    @classmethod
    def of(cls, rows: list[list[str]]) -> "_Shape":
        filled = list(filter(any, rows))
        columns = list(enumerate(zip(*filled[len(filled) // 2 :], strict=True)))
        return cls(
            [j for j, cells in columns if any(cells)],
            [j for j, cells in columns if sum(map(is_number, cells)) > sum(map(_is_word, cells))],
        )

    def words(self, row: list[str]) -> list[str]:
        """Those that stand where the table has numbers."""
        return [row[j] for j in self.numeric if _is_word(row[j])]

    def numbers(self, row: list[str]) -> int:
        return sum(is_number(row[j]) for j in self.numeric)

    def is_data(self, row: list[str]) -> bool:
        enough = sum(map(bool, row)) >= min(3, len(self.occupied))
        return enough and self.numbers(row) > len(self.words(row)) and not self._names_times(row)

    def _names_times(self, row: list[str]) -> bool:
        """Whether a row is a header such as "id, 2004, 2006, 2008"."""
        if like_id(row[0]) == 2 and row[0].isalpha():
            return True
        cells = [cell[0] + cell[2:] if re.fullmatch(GROUPED_YEAR, cell) else cell for cell in row]
        times = [float(cell) for cell in cells if re.fullmatch(r"\d+(\.\d+)?", cell)]
        steps = np.diff(times)
        if len(times) < 2 or steps.min() <= 0:
            return False
        if cells != row and len(set(steps)) > 1:  # measurements such as 1.925, 2.013, 2.080
            return False
        names_id = _is_word(row[self.numeric[0]]) and self.numeric[0] == self.occupied[0]
        named = len(times) > 2 and (names_id or any(map(like_id, row)))
        return named or 1900 <= times[0] < times[-1] <= 2100


def find_header(rows: list[list[str]], given: Sequence[int] | None) -> Header:
    """The header among a grid's first rows. `given` holds its rows, from 1; it may be empty."""
    lengths = list(map(len, rows))
    if (width := max(lengths, default=0)) > MAX_COLUMNS:
        raise DataError(
            f"A row has {width:,} values, and the limit is {MAX_COLUMNS:,}. Check that the file "
            "has its line breaks, or save a copy with only the columns you need."
        )
    rows = [
        [cell.strip(numerals.SPACES) for cell in row] + [""] * (width - len(row)) for row in rows
    ]
    if not any(map(any, rows)):
        raise DataError(EMPTY)
    if given is not None:
        for number in given:
            if number > len(rows) or not any(rows[number - 1]):
                raise DataError(
                    f"Row {number} is empty, so it cannot be the header. Choose another."
                )
        if not given:
            return Header([], 0)
        names = _joined(*(rows[n - 1] for n in given)) if given[1:] else rows[given[0] - 1]
        return Header(names[: max(lengths[n - 1] for n in given)], given[-1])

    margin = next(j for j in range(width) if any(row[j] for row in rows))  # empty columns at left
    header = _search([row[margin:] for row in rows], [max(n - margin, 0) for n in lengths])
    if header.names:
        header.names[:0] = [""] * margin
    return header


def _search(rows: list[list[str]], lengths: list[int]) -> Header:
    """The rows are trimmed and of one width; `lengths` are their widths in the file."""
    shape = _Shape.of(rows)
    first = _first_of_data(rows, shape)
    if (top := _upper_of_two(rows, first, shape)) is not None:
        header = Header(_joined(*rows[top : top + 2])[: max(lengths[top : top + 2])], top + 2)
        header.notes.append(f"Rows {top + 1} and {top + 2} were joined to name the columns.")
        first = header.start + _first_of_data(rows[header.start :], shape)
    elif (top := _row_of_names(rows, first, shape)) is not None:
        header = Header(rows[top][: lengths[top]], top + 1)
        if top and sum(map(bool, rows[top - 1])) > 1:  # a name may span two header rows
            header.names = [a or b for a, b in zip(header.names, rows[top - 1], strict=False)]
    else:
        return _without_names(rows, lengths, shape)
    header.notes[:0] = _skipped(rows[:top], "above the header")
    if first < len(rows):
        _pass_annotations(header, rows[header.start : first], shape)
    return header


def _first_of_data(rows: list[list[str]], shape: _Shape) -> int:
    """Past the end if there is none. A title's numbers are not data, since names follow them."""
    data = list(islice((i for i, row in enumerate(rows) if shape.is_data(row)), 3))
    for earlier, later in reversed(list(pairwise(data))):
        between = filter(_only_words, rows[earlier + 1 : later])
        if any(len(set(shape.words(row))) > 1 for row in between):
            return later
    return min(data, default=len(rows))


def _upper_of_two(rows: list[list[str]], first: int, shape: _Shape) -> int | None:
    """The lowest row that groups the next, unless it is itself a whole row of grouped names."""
    tops = [i for i in range(min(first, len(rows) - 1)) if _groups(rows[i], rows[i + 1], shape)]
    over_units = [i for i in tops if i - 1 in tops and all(rows[i][j] for j in shape.numeric[1:])]
    return max({*tops} - {*over_units}, default=None)


def _row_of_names(rows: list[list[str]], first: int, shape: _Shape) -> int | None:
    above = [i for i in range(first) if any(rows[i])]

    def merit(i: int) -> tuple[int, ...]:
        """Names are distinct, fill the row and stand by the data; a title seldom does all that."""
        names = {cell for cell in rows[i] if cell and not cell.endswith(":")}
        apart = sum(b - a > 1 for a, b in pairwise([*(j for j in above if j >= i), first]))
        known = any(max(like_id(n), like_time(n), like_count(n)) > 1 for n in names if n.isalpha())
        amiss = shape.is_data(rows[i]) or any(rows[i][shape.occupied[-1] + 1 :])
        return min(len(names), len(shape.occupied)), -apart, known, not amiss

    best = max(above, key=merit, default=None)
    if best is not None and 2 * sum(map(bool, rows[best])) > len(shape.occupied):
        return best
    return first if first < len(rows) and shape.words(rows[first]) else None  # as "who, 8, 10, 9"


def _without_names(rows: list[list[str]], lengths: list[int], shape: _Shape) -> Header:
    """No names, unless a last line of prose lists them, as in "ID, Arm, Count 1, Count 2"."""
    start = next((i for i, row in enumerate(rows) if shape.numbers(row)), 0)
    notes = _skipped(rows[:start], "above the table")
    listed = [name.strip() for name in "".join(_texts(rows[:start])[-1:]).rstrip(".").split(",")]
    if len(set(filter(_is_word, listed))) == len(listed) == max(lengths[start:]) > 2:
        notes.append(f"The columns were named from the list above them: {first_few(listed, 8)}.")
        return Header(listed, start, notes)
    notes.append("No row of column names was found, so the columns are called V1, V2 and so on.")
    return Header([], start, notes)


def _pass_annotations(header: Header, rows: list[list[str]], shape: _Shape) -> None:
    """Start the data below any of these rows that hold units, descriptions or the id's name."""
    passed = 0
    for row in takewhile(_only_words, rows):
        if len(shape.words(row)) < 2 and row[0] and not is_footer(row):
            is_name = like_id(row[0]) or 0 in shape.numeric
            if any(row[1:]) or like_id(header.names[0]) or not is_name:
                break
            header.names[0] = row[0]  # pandas writes it on a row of its own
        passed += 1
    header.start += passed
    header.notes += _skipped(rows[:passed], "below the header")


def _only_words(row: list[str]) -> bool:
    """No number, nor an id such as A1, which may stand beside answers such as "refused"."""
    return not any(map(is_number, row)) and not re.fullmatch(r"\S*\d", row[0])


def _spread(upper: list[str]) -> list[str]:
    """A name over several columns is written once, above the first of them."""
    last = ""
    return [last := name or last for name in upper]


def _groups(upper: list[str], lower: list[str], shape: _Shape) -> bool:
    """Whether `upper` names groups of columns, which `lower` tells apart but cannot name alone."""
    pairs = [pair for pair in zip(_spread(upper), lower, strict=True) if pair[1]]
    sizes = Counter(group for group, _ in pairs if group)
    if len(set(pairs)) < len(pairs) or max(sizes.values(), default=0) < 2:
        return False
    within = {tuple(name for of, name in pairs if of == g) for g, n in sizes.items() if n > 1}
    names_id = not shape.is_data(lower) or not (upper[0] and lower[0]) or upper[0] == lower[0]
    if len(within) < sum(n > 1 for n in sizes.values()) and names_id and not is_number(lower[0]):
        return True  # such as 2019, 2020, 2019, 2020
    # Or the id is named above a blank. A title is alone in its row, and units repeat.
    return bool(upper[0]) and not lower[0] and sum(map(bool, upper)) > 1


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    uses = Counter(filter(None, lower))
    repeats = max(uses.values(), default=0) > 1
    names = []
    for own, group, name in zip(upper, _spread(upper), lower, strict=True):
        beyond = not own and repeats and uses[name] == 1 and not re.search(r"\d", name)
        names.append(own if not name else name if beyond or own == name else f"{group} {name}")
    return [name.strip() for name in names]


def _texts(rows: list[list[str]]) -> list[str]:
    return [" ".join(filter(None, row)) for row in rows if any(row)]


def _skipped(rows: list[list[str]], where: str) -> list[str]:
    if texts := _texts(rows):
        return [f"Skipped {counted(len(texts), 'row')} {where}: {first_few(texts, 2)}."]
    return []


def is_footer(row: list[str]) -> bool:
    """A totals row, or a remark alone in its row."""
    cells = [text for cell in row if (text := cell.strip(numerals.SPACES))]
    if not cells or re.fullmatch(SUMMARY, cells[0]):
        return True
    return len(cells) == 1 and (
        cells[0].count(" ") > 1 or cells[0].startswith(("#", "(", "```", "\x1a"))
    )


def table_under(header: Header, columns: list[pa.Array], rows: Ints) -> RawTable:
    """The columns, named and trimmed, without empty rows, nameless empty columns and footers.

    `rows` has each row's number in the file.
    """
    columns = [pc.utf8_trim(column, numerals.SPACES) for column in columns]
    names = [unicodedata.normalize("NFC", " ".join(name.split())) for name in header.names]
    names += [""] * (len(columns) - len(names))
    keep, repeats = np.zeros(len(rows), bool), np.full(len(rows), bool(header.names))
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
    return RawTable(
        [names[j] or f"{stem}{place + 1}" for place, j in enumerate(wanted)],
        [columns[j] if keep.all() else columns[j].filter(keep) for j in wanted],
        rows=rows[keep],
        notes=header.notes,
    )
