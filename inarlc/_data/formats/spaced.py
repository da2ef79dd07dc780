"""Text that has only spaces between its values, or columns that line up, made into tabbed text."""

import io
import re
from statistics import median, mode

import pandas as pd

from inarlc._data.formats.header import BLANKS, SAMPLE_ROWS, is_footer, is_number

_WORD = re.compile(r'(?:"[^"]*")+|[^ \t]+')


def tabbed(text: str, header: list[int] | None) -> tuple[str, bool]:
    """The text with tabs between its values, and whether they were told by their places.

    Prose around the table stays one cell to a line, so that it is taken for no header and no row.
    """
    lines = text.split("\n")
    shares = list(filter(None, map(_numeric, lines[:SAMPLE_ROWS]))) or [0]
    enough, places = median(shares) / 2, range(len(lines))

    def is_row(i: int) -> bool:
        return _numeric(lines[i]) >= enough and not is_footer(lines[i].split())

    start, last = (next(filter(is_row, way), 0) for way in (places, reversed(places)))
    words = str.split if text.isascii() and '"' not in text else _WORD.findall
    rows = ["\t".join(words(line)) for line in lines]
    widths = [row.count("\t") + 1 if row else 0 for row in rows]
    width = mode([*filter(None, widths[start : last + 1][:SAMPLE_ROWS])] or [0])
    above = [i for i in reversed(range(start)) if rows[i]][:3]
    grid = None
    if "  " in text and not re.search(r'\t|(?<!\S)"', text):
        for top in (*above, start):
            if len({*widths[top : last + 1]} - {0}) == 1:
                break
            if grid := _aligned(lines[top : last + 1], named=top < start):
                rows[top : last + 1], start, width = map("\t".join, grid), top, -1
                if last + 1 == len(lines) and all(row[-1] for row in grid[:-1]):
                    rows[last] = rows[last].rstrip("\t")  # so that a file cut short is refused
                break
    for i in (*range(start), *range(last + 1, len(lines))):
        is_sentence = i != start - 1 and re.search(r"\w[.:] *$", lines[i])
        fits = width - widths[i] in (0, 1) and not is_sentence  # R's header is one name short
        if rows[i] and not (fits and all(rows[last:i])) and i + 1 not in (header or ()):
            rows[i] = '"' + lines[i].replace('"', '""') + '"'
    return "\n".join(rows), bool(grid)


def _numeric(line: str) -> float:
    """The share of a line's words that are numbers, or stand for missing ones."""
    words = [] if line.lstrip().startswith("#") else line.split()[:SAMPLE_ROWS]
    return sum(word in BLANKS or is_number(word) for word in words) / max(len(words), 1)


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
