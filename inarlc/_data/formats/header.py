"""Finding the table in a grid of text: its header, and the titles, units and totals around it."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice, pairwise, takewhile

import numpy as np
import pandas as pd

from inarlc._data.base.limits import MAX_COLUMNS
from inarlc._data.base.names import like_count, like_id, like_time
from inarlc._data.formats.table import EMPTY, RawTable
from inarlc._data.values import numerals
from inarlc._data.values.dates import GROUPED_YEAR
from inarlc._errors import Cure, DataError
from inarlc._phrases import counted, first_few

SAMPLE_ROWS = 200
SUMMARY = r"(?i:(grand |column |sub-?)?(totals?|sum|summe|gesamt|mean|average)( ?\(.*\))?:?)"
BLANKS = frozenset((*numerals.BLANKS, "*", "-"))
_NUMBER = re.compile(f"({'|'.join(numerals.NUMBER.values())})%?")
Row = list[str]


@dataclass
class Header:
    names: Row  # empty for a file without them
    start: int  # the first row of data
    notes: list[str] = field(default_factory=list)

    def fill(self, table: RawTable, grid: pd.DataFrame) -> RawTable:
        """Give `table` the cells below the header, whose index is their rows in the file.

        Empty rows, nameless empty columns, repeats of the header and footers are left out.
        """
        names = [unicodedata.normalize("NFC", " ".join(name.split())) for name in self.names]
        names += [""] * (grid.shape[1] - len(names))
        columns = [column.str.strip(numerals.SPACES) for _, column in grid.items()]
        filled = np.array([column.array != "" for column in columns], bool)
        repeats = np.all([c.array == name for c, name in zip(columns, names, strict=True)], axis=0)
        wanted = [j for j, name in enumerate(names) if name or filled[j].any()]
        if n := int((repeats & filled.any(axis=0)).sum()):
            self.notes.append(f"Skipped {counted(n, 'repeat')} of the header among the data.")
        keep, footers = filled.any(axis=0) & ~repeats, list[Row]()
        for i in np.flatnonzero(keep)[:-21:-1] if len(wanted) > 1 else ():
            first, *others = (columns[j] for j in np.flatnonzero(filled[:, i]))
            row = [column.iloc[i] for column in (first, *others)]
            # "Average" on several rows is a category or a name, not a summary.
            if not is_footer(row) or (others and (first == row[0]).sum() > 1):
                break
            keep[i], footers = False, [row, *footers]
        table.rows = grid.index.to_numpy()[keep]
        table.notes += self.notes + _skipped(footers, "below the data")
        for place, j in enumerate(wanted, 1):
            name = names[j] or f"{'column ' if self.names else 'V'}{place}"
            table.add(name, columns[j] if keep.all() else columns[j][keep])
        return table


def find_header(rows: list[Row], given: list[int] | None) -> Header:
    """The header among a grid's first rows. `given` holds its rows, from 1; it may be empty."""
    if (width := max(map(len, rows), default=0)) > MAX_COLUMNS:
        raise DataError(
            f"A row has {width:,} values, and the limit is {MAX_COLUMNS:,}. Check that the file "
            "has its line breaks, or save a copy with only the columns you need."
        )
    rows = [[cell.strip(numerals.SPACES) for cell in row] for row in rows]
    if not any(map(any, rows)):
        raise DataError(EMPTY)
    margin = min(j for row in rows for j, cell in enumerate(row) if cell)  # empty columns at left
    grid = _Grid([row[margin:] for row in rows], width - margin)
    for number in given or ():
        if number > len(rows) or not any(rows[number - 1]):
            raise DataError(f"Row {number} is empty, so it cannot be the header. Choose another.")
    header = grid.search() if given is None else grid.header(*(number - 1 for number in given))
    header.names[:0] = [""] * margin * bool(header.names)
    return header


class _Grid:
    """The first rows, and what the table's are like: judged by the later, where no title is."""

    def __init__(self, rows: list[Row], width: int) -> None:
        self.lengths = list(map(len, rows))
        self.rows = [row + [""] * (width - len(row)) for row in rows]
        filled = list(filter(any, self.rows))
        columns = list(enumerate(zip(*filled[len(filled) // 2 :], strict=True)))
        self.occupied = [j for j, cells in columns if any(cells)]
        self.numeric = [j for j, c in columns if sum(map(is_number, c)) > sum(map(_is_word, c))]

    def header(self, *places: int) -> Header:
        """That of these rows: none, one or two."""
        if not places:
            return Header([], 0)
        names = _joined(*(self.rows[i] for i in places)) if places[1:] else self.rows[places[0]]
        return Header(names[: max(self.lengths[i] for i in places)], places[-1] + 1)

    def search(self) -> Header:
        rows, first = self.rows, self._first_of_data(0)
        tops = {i for i in range(min(first, len(rows) - 1)) if self._groups(*rows[i : i + 2])}
        # A whole row of grouped names does not, in its turn, group the units below it.
        if tops := tops - {i + 1 for i in tops if all(rows[i + 1][j] for j in self.numeric[1:])}:
            header = self.header(top := max(tops), top + 1)
            header.notes.append(f"Rows {top + 1} and {top + 2} were joined to name the columns.")
            first = self._first_of_data(header.start)
        elif (top := self._row_of_names(first)) >= 0:
            header = self.header(top)
            if top and sum(map(bool, rows[top - 1])) > 1:  # a name may span two header rows
                header.names = [a or b for a, b in zip(header.names, rows[top - 1], strict=False)]
        else:
            return self._without_names()
        notes = []  # the rows of units, of descriptions, or of the id's name
        for row in takewhile(_only_words, rows[header.start : first] if first < len(rows) else ()):
            if len(self._words(row)) < 2 and row[0] and not is_footer(row):
                is_name = like_id(row[0]) or 0 in self.numeric
                if any(row[1:]) or like_id(header.names[0]) or not is_name:
                    break
                header.names[0] = row[0]  # pandas writes it on a row of its own
            notes.append(row)
        header.start += len(notes)
        header.notes += _skipped(rows[:top], "above the header")
        header.notes += _skipped(notes, "below the header")
        return header

    def _words(self, row: Row) -> Row:
        """Those that stand where the table has numbers."""
        return [row[j] for j in self.numeric if _is_word(row[j])]

    def _numbers(self, row: Row) -> int:
        return sum(is_number(row[j]) for j in self.numeric)

    def _is_data(self, row: Row) -> bool:
        enough = sum(map(bool, row)) >= min(3, len(self.occupied))
        return enough and self._numbers(row) > len(self._words(row)) and not self._names_times(row)

    def _names_times(self, row: Row) -> bool:
        """Whether a row is a header such as "id, 2004, 2006, 2008"."""
        if like_id(row[0]) == 2 and row[0].isalpha():
            return True
        if len(times := _rising(row)) < 2:
            return False
        names_id = _is_word(row[self.numeric[0]]) and self.numeric[0] == self.occupied[0]
        named = len(times) > 2 and (names_id or any(map(like_id, row)))
        return named or 1900 <= times[0] < times[-1] <= 2100

    def _first_of_data(self, start: int) -> int:
        """Past the end if there is none. A title's numbers are not data: names follow them."""
        rows = self.rows
        data = list(islice((i for i in range(start, len(rows)) if self._is_data(rows[i])), 3))
        for earlier, later in reversed(list(pairwise(data))):
            between = filter(_only_words, rows[earlier + 1 : later])
            if any(len(set(self._words(row))) > 1 for row in between):
                return later
        return min(data, default=len(rows))

    def _groups(self, upper: Row, lower: Row) -> bool:
        """Whether `upper` names groups of columns, which `lower` tells apart but cannot name."""
        pairs = [pair for pair in zip(_spread(upper), lower, strict=True) if pair[1]]
        groups = [group for group, n in Counter(g for g, _ in pairs if g).items() if n > 1]
        if len(set(pairs)) < len(pairs) or not groups:
            return False
        within = {tuple(name for of, name in pairs if of == group) for group in groups}
        names_id = not self._is_data(lower) or not (upper[0] and lower[0]) or upper[0] == lower[0]
        if len(within) < len(groups) and names_id and not is_number(lower[0]):
            return True  # such as 2019, 2020, 2019, 2020
        # Or the id is named above a blank. A title is alone in its row, and units repeat.
        return bool(upper[0]) and not lower[0] and sum(map(bool, upper)) > 1

    def _row_of_names(self, first: int) -> int:
        """The likeliest above the `first` row of data, or -1."""
        rows, above = self.rows, [i for i in range(first) if any(self.rows[i])]

        def merit(i: int) -> tuple[int, ...]:
            """Names are distinct, fill the row and stand by the data; a title seldom does."""
            names = {cell for cell in rows[i] if cell and not cell.endswith(":")}
            apart = sum(b - a > 1 for a, b in pairwise([*(j for j in above if j >= i), first]))
            known = any(
                max(like_id(n), like_time(n), like_count(n)) > 1 for n in names if n.isalpha()
            )
            amiss = self._is_data(rows[i]) or any(rows[i][self.occupied[-1] + 1 :])
            return min(len(names), len(self.occupied)), -apart, known, not amiss

        if above and 2 * sum(map(bool, rows[best := max(above, key=merit)])) > len(self.occupied):
            return best
        return first if first < len(rows) and self._words(rows[first]) else -1  # as "who, 8, 10, 9"

    def _without_names(self) -> Header:
        """No names, unless a last line of prose lists them, as in "ID, Arm, Count 1, Count 2".

        A first row such as "Name, 0, 6, 12" could be names or a person, and is asked about.
        """
        start = next((i for i, row in enumerate(self.rows) if self._numbers(row) > 2), 0)
        row = self.rows[start]
        if len(_rising(row)) > 2 and not re.search(r"\d", row[0]):
            raise DataError(
                f"Row {start + 1} ({first_few(row)}) could name the columns by their times, or be "
                "the first row of data. Say which.",
                cures=(Cure("It names them", "header", start + 1), Cure("It is data", "header", 0)),
            )
        start = next((i for i, row in enumerate(self.rows) if self._numbers(row)), 0)
        prose = "".join(_texts(self.rows[:start])[-1:])
        names = [name.strip() for name in prose.rstrip(".").split(",")]
        note = f"The columns were named from the list above them: {first_few(names, 8)}."
        if not len(set(filter(_is_word, names))) == len(names) == max(self.lengths[start:]) > 2:
            names, note = [], "No row of names was found, so the columns are V1, V2 and so on."
        return Header(names, start, [*_skipped(self.rows[:start], "above the table"), note])


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_footer(row: Row) -> bool:
    """A totals row, or a remark alone in its row."""
    first, *others = [text for cell in row if (text := cell.strip(numerals.SPACES))] or ["#"]
    remark = first.count(" ") > 1 or first.startswith(("#", "(", "```", "\x1a"))
    return bool(re.fullmatch(SUMMARY, first)) or (remark and not others)


def _rising(row: Row) -> list[float]:
    """The row's numbers, if they rise as times do."""
    cells = [cell[0] + cell[2:] if re.fullmatch(GROUPED_YEAR, cell) else cell for cell in row]
    times = [float(cell) for cell in cells if re.fullmatch(r"\d+(\.\d+)?", cell)]
    steps = set(np.diff(times))
    # Uneven steps between such as 1.925, 2.013 and 2.080 make them measurements.
    return times if min(steps, default=0) > 0 and (cells == row or len(steps) == 1) else []


def _is_word(cell: str) -> bool:
    return cell not in BLANKS and not is_number(cell)


def _only_words(row: Row) -> bool:
    """No number, nor an id such as A1, which may stand beside answers such as "refused"."""
    return not any(map(is_number, row)) and not re.fullmatch(r"\S*\d", row[0])


def _spread(upper: Row) -> Row:
    """A name over several columns is written once, above the first of them."""
    last = ""
    return [last := name or last for name in upper]


def _joined(upper: Row, lower: Row) -> Row:
    uses, names = Counter(filter(None, lower)), []
    repeats = max(uses.values(), default=0) > 1
    for above, group, name in zip(upper, _spread(upper), lower, strict=True):
        beyond = not above and repeats and uses[name] == 1 and not re.search(r"\d", name)
        names.append(above if not name else name if beyond or above == name else f"{group} {name}")
    return [name.strip() for name in names]


def _texts(rows: list[Row]) -> list[str]:
    return [" ".join(filter(None, row)) for row in rows if any(row)]


def _skipped(rows: list[Row], where: str) -> list[str]:
    texts = _texts(rows)
    return [f"Skipped {counted(len(texts), 'row')} {where}: {first_few(texts, 2)}."] * bool(texts)
