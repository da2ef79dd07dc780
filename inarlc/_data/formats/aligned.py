"""Text that has only spaces between its values: columns that line up, and prose above them."""

import re
from collections import Counter

import numpy as np

from inarlc._data.formats.header import SAMPLE_ROWS, is_number

_WIDEST = 20_000  # characters in a line


def as_tabbed(content: bytes) -> bytes | None:
    """The text with a tab between columns, if spaces alone would misplace values that line up."""
    if b"\t" in content or b'"' in content or b"  " not in content:
        return None
    lines = content.decode().split("\n")
    body = {i: words for i, line in enumerate(lines) if _is_row(words := line.split())}
    if 2 * len(body) < sum(map(bool, lines)) - 1:  # rows that hold more words than numbers
        body |= {i: w for i, line in enumerate(lines) if any(map(is_number, w := line.split()))}
    if len(body) < 2 or max(len(lines[i]) for i in body) > _WIDEST:
        return None
    first = min(body)
    above = next((i for i in reversed(range(first)) if lines[i].strip(" -=")), None)
    lengths = Counter(map(len, body.values()))
    names = [] if above is None else lines[above].split()
    if set(lengths) == {len(names)} or not (spans := _spans([lines[i] for i in body])):
        return None
    spaced = [] if above is None else re.split(" {2,}", lines[above].strip())
    if above is not None and len(spans) not in (len(names), len(spaced)):
        # The header may show a column that is empty, or one whose values hold spaces.
        joined = re.sub(r"(?<=\S) (?=\S)", "_", lines[above])
        for header, n in ((joined, len(spaced)), (lines[above], len(names))):
            if len(wider := _spans([header, *(lines[i] for i in body)])) == n > 1:
                spans = wider
                break
    if set(lengths) == {len(spans)} != {len(spaced)}:
        return None

    def cells(line: str) -> list[str]:
        return [line[start:end].strip() for start, end in spans]

    for i in body:
        row = cells(lines[i])
        if any(" " in cell and all(map(is_number, cell.split())) for cell in row):
            return None  # two numbers in one column: the lines are not aligned after all
    for i, line in enumerate(lines):
        if i == above:
            readings = (names, spaced, cells(line))
            whole = (r for r in readings if len(r) == len(spans) and " ".join(r).split() == names)
            lines[i] = "\t".join(next((r for r in whole if all(r)), [line.strip()]))
        elif not line.strip(" -="):
            lines[i] = ""
        elif i >= first and " ".join(row := cells(line)).split() == line.split():
            lines[i] = "\t".join(row)
    if lines[-1] and not any(line.endswith("\t") for line in lines[:-1]):
        lines[-1] = lines[-1].rstrip("\t")  # so that a file which was cut short is refused
    return "\n".join(lines).encode()


def with_prose_whole(rows: list[list[str]]) -> list[list[str]]:
    """The rows, with each line of prose above the table as one cell, so that it is no header."""
    body = [i for i, row in enumerate(rows) if _is_row(row)]
    if len(body) < 2:
        return rows
    ((width, _),) = Counter(len(rows[i]) for i in body).most_common(1)
    start = next(i for i in body if len(rows[i]) == width)
    for row in reversed(rows[:start]):  # R's header is one name short
        if any(row) and (width - len(row) not in (0, 1) or re.search(r"\w[.:]$", row[-1])):
            break
        start -= 1
    return [row if _is_row(row) else [" ".join(row)] for row in rows[:start]] + rows[start:]


def _is_row(words: list[str]) -> bool:
    """Mostly numbers, unlike a title, a header or a remark."""
    head = words[:SAMPLE_ROWS]
    if len(head) < 2 or head[0].startswith("#"):
        return False
    return 2 * sum(w in ".*" or is_number(w) for w in head) >= len(head)


def _spans(lines: list[str]) -> list[tuple[int, int]]:
    """The stretches between the places that are blank in every line."""
    used = np.zeros(max(map(len, lines)) + 2, bool)
    for line in lines:
        used[1 : len(line) + 1] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != 32
    edges = np.flatnonzero(np.diff(used)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
