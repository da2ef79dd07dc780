"""Text that has only spaces between its values: columns that line up, and prose around them."""

import io
import re
from itertools import dropwhile
from statistics import median, mode

import pandas as pd

from inarlc._data.formats.header import BLANKS, SAMPLE_ROWS, is_footer, is_number

_WORD = re.compile(r'(?:"[^"]*")+|[^ \t]+')
_TAB_OR_QUOTED = re.compile(r'\t|(?<!\S)"')


def delimited(content: bytes, header_given: bool) -> tuple[bytes, str]:
    """The text and its separator: tabs if values are told by their places, or else one space."""
    lines = content.decode().split("\n")
    if rows := _table(lines):
        padded = b"  " in content and not _TAB_OR_QUOTED.search("\n".join(lines[rows.start :]))
        if padded and (tabbed := _as_tabbed(lines, rows)):
            return "\n".join(tabbed).encode(), "\t"
        for i in _prose(lines, rows):
            if i >= rows.stop or not header_given:
                lines[i] = '"' + lines[i].replace('"', '""') + '"'  # one cell, so it is no header
    content = "\n".join(lines).encode().replace(b"\t", b" ")
    while b"  " in content:
        content = content.replace(b"  ", b" ")
    return content.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" "), " "


def _numeric(line: str) -> float:
    """The share of a line's words that are numbers, or stand for missing ones."""
    words = [] if line.lstrip().startswith("#") else line.split()[:SAMPLE_ROWS]
    return sum(word in BLANKS or is_number(word) for word in words) / max(len(words), 1)


def _table(lines: list[str]) -> range:
    """From the first line that is as numeric as a row to the last, with any that adjoin them."""
    shares = list(filter(None, map(_numeric, lines[:SAMPLE_ROWS])))
    if len(shares) < 2:
        return range(0)
    enough, places = min(median(shares), 0.5), range(len(lines))
    first = next(i for i in places if _numeric(lines[i]) >= enough)
    last = next(i for i in reversed(places) if _numeric(lines[i]) >= enough)
    while first - 1 in places and _numeric(lines[first - 1]):
        first -= 1
    while last + 1 in places and _numeric(lines[last + 1]):
        last += 1
    return range(first, last if is_footer(lines[last].split()) else last + 1)


def _prose(lines: list[str], rows: range) -> list[int]:
    """The lines around the table, but for those next to it that could be its header or rows."""
    width = mode(len(_WORD.findall(lines[i])) for i in rows[:SAMPLE_ROWS] if _numeric(lines[i]))

    def fits(i: int) -> bool:
        return width - len(_WORD.findall(lines[i])) in (0, 1)  # R's header is one name short

    def could_head(i: int) -> bool:
        is_sentence = i < start - 1 and re.search(r"\w[.:] *$", lines[i])
        return not lines[i].strip() or (fits(i) and not is_sentence)

    start = next(i for i in rows if _numeric(lines[i]) and fits(i))
    while start > rows.start and 2 * _numeric(lines[start - 1]) >= _numeric(lines[start]):
        start -= 1  # a faulty first row must be refused, not skipped
    above = dropwhile(could_head, reversed(range(start)))
    below = dropwhile(fits, range(rows.stop, len(lines)))
    return [i for i in (*above, *below) if lines[i].strip() and _numeric(lines[i]) < 0.5]


def _as_tabbed(lines: list[str], rows: range) -> list[str] | None:
    """The lines with tabs between columns, if spaces alone would misplace values that line up."""
    # A row without numbers passes for a header, and a header with numbers for a row.
    above = [i for i in reversed(range(rows.start)) if lines[i].strip()]
    paragraph = [i for i in above[:3] if all(map(str.strip, lines[i : above[0]]))]
    for top in (*paragraph, rows.start):
        table = lines[top : rows.stop]
        if len({len(line.split()) for line in table} - {0}) == 1:
            return None
        if grid := _aligned(table, named=top != rows.start):
            tabbed = list(map("\t".join, grid))
            if rows.stop == len(lines) and all(row[-1] for row in grid[:-1]):
                tabbed[-1] = tabbed[-1].rstrip("\t")  # so that a file cut short is refused
            return [*lines[:top], *tabbed, *lines[rows.stop :]]
    return None


def _aligned(lines: list[str], named: bool) -> list[list[str]] | None:
    """Each line's cells, unless the columns that line up are not those of a table."""
    options = {"header": None, "dtype": str, "na_filter": False, "skip_blank_lines": False}
    grid = pd.read_fwf(io.StringIO("\n".join(lines)), infer_nrows=len(lines), **options)
    if named:  # A column without a name continues the text before it, or else holds row numbers.
        for j in reversed([j for j in grid.columns[1:] if not grid[j][0]]):
            grid[j - 1] = (grid[j - 1] + " " + grid.pop(j)).str.strip()
    elif 10 * (grid != "").sum().min() < len(lines):  # so few lines reach it that it is stray text
        return None
    rows: list[list[str]] = grid.to_numpy().tolist()
    for line, row in list(zip(lines, rows, strict=False))[named:]:
        if any(c not in line or "  " in c or _numeric(c) == 1 for c in row if " " in c):
            return None  # A cell seems to be two: words far apart, or numbers side by side.
    return rows if grid.shape[1] > 1 else None
