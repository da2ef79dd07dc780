"""Text that has only spaces between its values: columns that line up, and prose around them."""

import re
from itertools import dropwhile
from statistics import median, mode

import numpy as np

from inarlc._data.formats.header import BLANKS, SAMPLE_ROWS, is_footer, is_number

_WORD = re.compile(r'(?:"[^"]*")+|[^ \t]+')
_PHRASE = re.compile(r"\S+(?: \S+)*")  # names and values may hold single spaces
_TAB_OR_QUOTED = re.compile(r'\t|(?<!\S)"')
Spans = list[tuple[int, int]]  # where each column starts and ends in a line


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
        body = list(filter(str.strip, lines[top + 1 : rows.stop]))
        if set(map(len, map(str.split, body))) == {len(lines[top].split())}:
            return None
        if layout := _named_columns(lines[top], body):
            break
    else:
        layout = _nameless_columns([lines[top], *body])
    if layout is None:
        return None
    names, spans = layout
    tabbed = [*lines[:top], "\t".join(names)]
    for line in lines[top + 1 :]:
        cells = _cells(line, spans)
        fits = any(cells) and " ".join(cells).split() == line.split()
        tabbed.append("\t".join(cells) if fits else line)
    if not any(line.endswith("\t") for line in tabbed[:-1]):
        tabbed[-1] = tabbed[-1].rstrip("\t")  # so that a file which was cut short is refused
    return tabbed


def _named_columns(header: str, body: list[str]) -> tuple[list[str], Spans] | None:
    """The names and columns, if the lines can be parted so that each column has a name."""
    values = _outline(body)
    layouts = []
    for cell in (_WORD, _PHRASE):
        spans = _spans(_outline([header, values]), cell)
        layouts.append((_cells(header, spans), spans))
    for cell in (_WORD, _PHRASE):  # names need not stand over their values
        layouts.append((cell.findall(header), _spans(values)))
    layouts.sort(key=lambda layout: _cells(values, layout[1]).count(""))  # fewest empty columns
    for names, spans in layouts:
        named = len(names) == len(spans) > 1 and all(names[1:])  # row numbers have no name
        if named and _parts_well(body, spans):
            return names, spans
    return None


def _nameless_columns(body: list[str]) -> tuple[list[str], Spans] | None:
    """The first row and the columns, unless so few lines reach one that they must be stray text."""
    spans = _spans(_outline(body))
    fewest = min(sum(bool(line[start:end].strip()) for line in body) for start, end in spans)
    if 10 * fewest < len(body) or not _parts_well(body, spans):
        return None
    return _cells(body[0], spans), spans


def _outline(lines: list[str]) -> str:
    """One line, with an x wherever any of these has something."""
    used = np.zeros(max(map(len, lines), default=0), bool)
    for line in lines:
        used[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    return "".join(np.where(used, "x", " "))


def _spans(outline: str, cell: re.Pattern[str] = _WORD) -> Spans:
    return [found.span() for found in cell.finditer(outline)]


def _cells(line: str, spans: Spans) -> list[str]:
    return [line[start:end].strip() for start, end in spans]


def _parts_well(lines: list[str], spans: Spans) -> bool:
    """Whether no cell seems to be two: numbers side by side, or words far apart."""
    cells = {cell for line in lines for cell in _cells(line, spans) if " " in cell}
    return not any("  " in cell or _numeric(cell) == 1 for cell in cells)
