"""Measuring a workbook before calamine opens it, since it ends the process when memory runs out.

Calamine holds the whole rectangle around a sheet's cells, and a copy of a shared text for each
cell that shows it. Either can be thousands of times the size of the file.
"""

import io
import re
import struct
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO
from xml.etree import ElementTree

from inarlc._data.limits import MAX_UNPACKED, check_unpacked, room_for_text
from inarlc._errors import DataError

_CELL_BYTES = 32
_SPARSE = 8_000_000  # cells in a rectangle that is read however empty it is
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'](?:[^>]*[^/>])?>""")
_SHARED_CELL = re.compile(rb"""\bt=["']s["'][^>]*>\s*<(?:\w+:)?v>\s*(\d+)""")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHORT = 200  # bytes of a shared text that cannot swell a sheet
_LONGEST = 32_767  # letters that Excel allows in a cell
_XLS_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_XLS_SHARED_CELL = re.compile(rb"\xfd\x00\x0a\x00.{6}(.{4})", re.DOTALL)
_XLS_CORNERS = re.compile(rb"\x00\x02\x0e\x00(..\0\0..[\0\1]\0.\0.[\0\1])\0\0", re.DOTALL)


@dataclass(frozen=True)
class Extent:
    cells: int = 0  # that are filled
    excess: str | None = None  # why the sheet must not be loaded, to follow its name


def measure_xlsx(archive: zipfile.ZipFile) -> dict[str, Extent]:
    """Each sheet's extent, by its name."""
    parts = {part.filename.lower().replace("\\", "/"): part for part in archive.infolist()}

    def read(ending: str) -> bytes:
        return next((archive.read(parts[path]) for path in parts if path.endswith(ending)), b"")

    check_unpacked(sum(part.file_size for part in parts.values()))
    for part in parts.values():
        if part.file_size > room_for_text(part.compress_size):
            raise DataError(
                f"The workbook repeats so much that it unpacks to {part.file_size / 2**30:.1f} "
                "GB. Save a copy without the columns of long text."
            )
    if not (workbook := read("workbook.xml")):
        raise DataError(
            "The file is a zip archive, or a kind of workbook that inarlc does not read. "
            "Unpack it, or save it as xlsx."
        )
    lengths = map(len, _SHARED_TEXT.split(read("sharedstrings.xml"))[1:])
    long = {place: size for place, size in enumerate(lengths) if size > _SHORT}
    links = ElementTree.fromstring(read("workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "").lower().lstrip("./") for link in links}
    extents = {}
    for sheet in ElementTree.fromstring(workbook).iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        for path in parts:
            if f"/{path}".endswith(f"/{targets.get(link)}"):
                extents[sheet.attrib["name"]] = _measure(archive.open(parts[path]), long)
    return extents


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Pieces of a sheet that each end with a whole cell."""
    rest = b""
    while block := stream.read(1 << 22):
        whole, end, rest = (rest + block).rpartition(b"c>")
        rest = rest[-(1 << 16) :]
        yield whole + end


def _measure(stream: IO[bytes], long: Mapping[int, int]) -> Extent:
    """`long` has the length of each shared text that is long, by its place."""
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
    width = sum((c - 64) * 26**i for i, c in enumerate(letters[::-1]))
    if height * width > min(max(_SPARSE, 50 * filled), MAX_UNPACKED // _CELL_BYTES):
        return Extent(
            filled,
            f"spans {height:,} rows and {width:,} columns, which is too much to hold. Delete any "
            f"stray cells far from the table (they reach row {height:,} and column "
            f"{letters.decode()}), or copy the columns you need to a new workbook.",
        )
    return Extent(filled, _repeated_text(long, uses))


def _repeated_text(long: Mapping[int, int], uses: Counter[int]) -> str | None:
    sizes = {place: length * uses[place] for place, length in long.items()}
    if (size := sum(sizes.values())) <= room_for_text(0):
        return None
    worst = max(sizes, key=sizes.__getitem__)
    return (
        f"has a text of about {long[worst]:,} characters that is repeated in {uses[worst]:,} "
        f"cells, so that it unpacks to {size / 2**30:,.1f} GB. Save a copy without the columns "
        "of long text."
    )


def check_xls(content: bytes) -> None:
    """Calamine loads all the sheets of an old workbook at once, so they are measured together."""
    corners = struct.iter_unpack("<IIHH", b"".join(_XLS_CORNERS.findall(content)))
    area = sum((bottom - top) * (right - left) for top, bottom, left, right in corners)
    if 2 * area * _CELL_BYTES > max(MAX_UNPACKED, 100 * len(content)):
        raise DataError(
            f"The workbook's sheets span {area:,} cells, nearly all empty. Delete the stray cells "
            "far from the tables, or copy the table to a new workbook."
        )
    uses = Counter(int.from_bytes(place, "little") for place in _XLS_SHARED_CELL.findall(content))
    if _LONGEST * uses.total() > room_for_text(0):
        long = {place: size for place, size in enumerate(_xls_lengths(content)) if size > _SHORT}
        if excess := _repeated_text(long, uses):
            raise DataError(f"The workbook {excess}")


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
