"""The kinds of file, how each is known by its first bytes, and which reader takes it."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from inarlc._data.formats.guard import TOO_LARGE, guarded
from inarlc._data.formats.r import R_START, read_r
from inarlc._data.formats.statistical import read_parquet, read_statistical
from inarlc._data.formats.table import EMPTY, Asked, RawTable
from inarlc._data.formats.text import read_text
from inarlc._data.formats.workbook import read_workbook
from inarlc._errors import DataError, InarlcError


class _Kind(NamedTuple):
    called: str
    extensions: str
    begins: bytes  # a pattern
    read: Callable[[bytes, Asked], RawTable] | None = None  # ReadStat, unless another is given


_BINARY = (
    _Kind("an Excel workbook", "xlsx", b"PK\x03\x04|\xd0\xcf\x11\xe0", read_workbook),
    _Kind("a Stata file", "dta", b"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
    _Kind("an SPSS file", "sav zsav", rb"\$FL[23]"),
    _Kind("an SPSS portable file", "por", b"(?s).{440,492}SPSSPORT"),
    _Kind("a SAS file", "sas7bdat", b"\x00{12}\xc2\xea\x81\x60"),
    _Kind("a SAS transport file", "xpt", rb"HEADER RECORD\*{7}LIB"),
    _Kind("an R file", "rds rda rdata", R_START, read_r),
    _Kind("a Parquet file", "parquet", b"PAR1", read_parquet),
)
_UNREAD = {
    "a SAS CPORT file. Save it with the XPORT engine, or as sas7bdat": (b"**COMPRESSED**",),
    "a compressed archive. Unpack it first": (b"7z\xbc\xaf", b"Rar!\x1a"),
    "protected by a password. Save a copy without one": (b"\x1c\0\0\0\0\0\0\0ENCRYPTED",),
    "a PDF. Ask for the data as a table": (b"%PDF",),
    "a web page or XML. Open it in Excel and save it as xlsx": (b"<!DOCTYPE", b"<html", b"<?xml"),
    "JSON. Save it as csv": (b'{"', b"[{", b"{\n", b"[\n"),
}
# Many programs give the name xls to plain text, so that name promises nothing.
EXTENSIONS = " ".join(["csv tsv txt dat prn xls", *(kind.extensions for kind in _BINARY)]).split()


def read_table(name: str, content: bytes, asked: Asked) -> RawTable:
    """The table in a file, whose kind is found from its contents: names often mislead."""
    if not content:
        raise DataError(EMPTY)
    for kind in _BINARY:
        if re.match(kind.begins, content):
            return guarded(len(content), _read_binary, kind, content, asked)
    for what, signatures in _UNREAD.items():
        if content.startswith(signatures):
            raise DataError(f"The file is {what}.")
    for kind in _BINARY:
        if name.rpartition(".")[2].lower() in kind.extensions.split():
            raise DataError(
                f"The file is named as {kind.called}, but does not begin as one. If it is text, "
                "end its name with .csv. Otherwise save or download it again."
            )
    return read_text(content, asked)


def _read_binary(kind: _Kind, content: bytes, asked: Asked) -> RawTable:
    """Each library fails in its own ways, which become our errors here."""
    read = kind.read or partial(read_statistical, kind.extensions.split()[0])
    try:
        table = read(content, asked)
    except InarlcError:
        raise
    except BaseException as error:  # a Rust panic is not an Exception
        if isinstance(error, MemoryError) or "limit exceeded" in str(error):
            raise DataError(TOO_LARGE) from None
        reason = " ".join(str(error).split())[:120].rstrip(".") or "no reason given"
        raise DataError(
            f"The file is damaged, or is not {kind.called} ({reason}). Save or download it again."
        ) from None
    table.description = table.description or kind.called
    return table
