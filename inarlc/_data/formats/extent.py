"""Measuring a workbook before calamine opens it, since it ends the process when memory runs out.

Calamine holds the whole rectangle around a sheet's cells, and a copy of a shared text for each
cell that shows it. Either can be thousands of times the size of the file.
"""

import io
import re
import struct
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import IO

from inarlc._data.limits import check_unpacked, is_swollen
from inarlc._errors import DataError

_CELL_BYTES = 32
_SPARSE = 8_000_000  # cells in a rectangle that is read however empty it is
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'](?:[^>]*[^/>])?>""")
_FILLED_ROW = re.compile(
    rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)["'][^>]*>\s*<(?:\w+:)?c(?:>|\s[^r])"""
)
_SHARED_CELL = re.compile(rb"""\bt=["']s["'][^>]*>\s*<(?:\w+:)?v>\s*(\d+)""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHORT = 200  # bytes of a shared text that cannot swell a sheet
_XLS_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_XLS_SHARED_CELL = re.compile(rb"\xfd\x00\x0a\x00.{6}(.{4})", re.DOTALL)


def check_xlsx(archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    check_unpacked(sum(part.file_size for part in parts))
    for part in parts:
        if is_swollen(part.file_size, part.compress_size):
            raise DataError(
                f"The workbook repeats so much that it unpacks to {part.file_size / 2**30:.1f} "
                "GB. Save a copy without the columns of long text."
            )
    long: dict[int, int] = {}
    for part in parts:
        if part.filename.lower().endswith("sharedstrings.xml"):
            lengths = map(len, _SHARED_TEXT.split(archive.read(part))[1:])
            long |= {place: size for place, size in enumerate(lengths) if size > _SHORT}
    for part in parts:
        if re.search(r"(?i)worksheets/[^/]+\.xml$", part.filename):
            with archive.open(part) as stream:
                _check_sheet(stream, long)


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Pieces of a sheet that each end with a whole cell."""
    rest = b""
    while block := stream.read(1 << 22):
        whole, end, rest = (rest + block).rpartition(b"c>")
        rest = rest[-(1 << 16) :]
        yield whole + end


def _check_sheet(stream: IO[bytes], long: dict[int, int]) -> None:
    height = filled = 0
    letters = b"A"
    uses: Counter[int] = Counter()
    for block in _blocks(stream):
        filled += block.count(b"c>")
        if long:
            uses.update(map(int, _SHARED_CELL.findall(block)))
        if not re.search(rb"""r=["'][A-Z]{2}""", block):  # narrow, so only the last rows matter
            block = block[-20_000:]
        if cells := _FILLED_CELL.findall(block):
            letters = max({letters, *(c for c, _ in cells)}, key=lambda c: (len(c), c))
            height = max(height, int(cells[-1][1]))
        else:
            height = max([height, *map(int, _FILLED_ROW.findall(block))])
    width = sum((c - 64) * 26**i for i, c in enumerate(letters[::-1]))
    _check_area(height, width, filled, f"row {height:,} and column {letters.decode()}")
    _check_texts(((long.get(place, 0), n) for place, n in uses.items()), filled)


def _check_area(height: int, width: int, filled: int, corner: str) -> None:
    if height * width > max(_SPARSE, 50 * filled):
        raise DataError(
            f"A sheet spans {height:,} rows and {width:,} columns, nearly all empty. Delete the "
            f"stray cells far from the table (they reach {corner}), or copy the table to a new "
            "workbook."
        )
    check_unpacked(height * width * _CELL_BYTES)


def _check_texts(uses: Iterable[tuple[int, int]], cells: int) -> None:
    """`uses` has each shared text's length, and the number of cells that show it."""
    size, length, times = 0, 0, 0
    for each, n in uses:
        size += each * n
        if each * n > length * times:
            length, times = each, n
    if is_swollen(size, 0):
        raise DataError(
            f"A text of about {length:,} characters is repeated in {times:,} of a sheet's "
            f"{cells:,} cells, so that its text unpacks to {size / 2**30:,.1f} GB. Save a copy "
            "without the columns of long text."
        )


def check_xls(content: bytes) -> None:
    """An old workbook is too small for a stray cell to matter, but shares its texts likewise."""
    uses = Counter(int.from_bytes(place, "little") for place in _XLS_SHARED_CELL.findall(content))
    if is_swollen(32_767 * uses.total(), 0):
        lengths = enumerate(_xls_lengths(content))
        _check_texts(
            ((size, uses[place]) for place, size in lengths if size > _SHORT), uses.total()
        )


def _xls_records(content: bytes) -> Iterator[io.BytesIO]:
    """The record of shared texts, and those that continue it."""
    at, started = content.find(_XLS_START), False
    while 0 <= at <= len(content) - 4:
        kind, size = struct.unpack_from("<HH", content, at)
        if started and kind != 0x3C:
            return
        if started := started or kind == 0xFC:
            yield io.BytesIO(content[at + 4 + 8 * (kind == 0xFC) : at + 4 + size])
        at += 4 + size


def _xls_lengths(content: bytes) -> Iterator[int]:
    letters = extra = 0  # of the present text, still to pass over
    for record in _xls_records(content):
        if letters:
            flags = int.from_bytes(record.read(1))
        while True:
            if letters:
                width = 1 + (flags & 1)
                letters -= len(record.read(letters * width)) // width
            if not letters:
                extra -= len(record.read(extra))
            if letters or extra or len(head := record.read(3)) < 3:
                break
            letters, flags = struct.unpack("<HB", head)
            runs = int.from_bytes(record.read(2 if flags & 8 else 0), "little")
            extra = 4 * runs + int.from_bytes(record.read(4 if flags & 4 else 0), "little")
            yield letters
