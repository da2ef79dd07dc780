"""The kinds of file, how each is known by its first bytes, and which reader takes it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from inarlc._data.formats.guard import ReaderLost, guarded
from inarlc._data.formats.parquet import read_parquet
from inarlc._data.formats.r import is_r, read_r
from inarlc._data.formats.statistical import read_statistical
from inarlc._data.formats.table import EMPTY, Asked, RawTable, damaged
from inarlc._data.formats.text import read_text
from inarlc._data.formats.workbook import read_workbook
from inarlc._errors import DataError, InarlcError

_Read = Callable[[bytes, Asked], RawTable]


@dataclass(frozen=True)
class _Kind:
    called: str
    extensions: tuple[str, ...]
    begins: Callable[[bytes], object]
    read: _Read


def _starts(pattern: bytes) -> Callable[[bytes], object]:
    return re.compile(pattern, re.DOTALL).match


def _statistical(called: str, extension: str, start: bytes) -> _Kind:
    extensions = (extension, "zsav") if extension == "sav" else (extension,)
    return _Kind(called, extensions, _starts(start), partial(read_statistical, extension))


_BINARY = (
    _Kind("an Excel workbook", ("xlsx",), _starts(b"PK\x03\x04|\xd0\xcf\x11\xe0"), read_workbook),
    _statistical("a Stata file", "dta", b"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
    _statistical("an SPSS file", "sav", rb"\$FL[23]"),
    _statistical("an SPSS portable file", "por", b".{440,492}SPSSPORT"),
    _statistical("a SAS file", "sas7bdat", b"\x00{12}\xc2\xea\x81\x60"),
    _statistical("a SAS transport file", "xpt", rb"HEADER RECORD\*{7}LIB"),
    _Kind("an R file", ("rds", "rda", "rdata"), is_r, read_r),
    _Kind("a Parquet file", ("parquet",), _starts(b"PAR1"), read_parquet),
)
_UNREAD = {
    "a SAS CPORT file. Save it with the XPORT engine, or as sas7bdat": (b"**COMPRESSED**",),
    "a compressed archive. Unpack it first": (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf"),
    "protected by a password. Save a copy without one": (b"\x1c\0\0\0\0\0\0\0ENCRYPTED",),
    "a PDF. Ask for the data as a table": (b"%PDF",),
    "a web page or XML. Open it in Excel and save it as xlsx": (b"<!DOCTYPE", b"<html", b"<?xml"),
    "JSON. Save it as csv": (b'{"', b"[{", b"{\n", b"[\n"),
}
_TOO_LARGE = (
    "The file unpacks to more than inarlc can hold, or is damaged. Save a copy with only the "
    "columns you need. The usual causes are a column of long text and, in a workbook, a stray "
    "cell far from the table."
)
# Many programs give the name xls to plain text, so that name promises nothing.
EXTENSIONS = ("csv", "tsv", "txt", "dat", "prn", "xls", *(e for k in _BINARY for e in k.extensions))


def read_table(name: str, content: bytes, asked: Asked) -> RawTable:
    """The table in a file, whose kind is found from its contents: names often mislead."""
    if not content:
        raise DataError(EMPTY)
    for kind in _BINARY:
        if kind.begins(content):
            try:
                return guarded(len(content), _read_binary, kind.called, kind.read, content, asked)
            except ReaderLost:
                raise DataError(_TOO_LARGE) from None
    for what, signatures in _UNREAD.items():
        if content.startswith(signatures):
            raise DataError(f"The file is {what}.")
    for kind in _BINARY:
        if name.rpartition(".")[2].lower() in kind.extensions:
            raise DataError(
                f"The file is named as {kind.called}, but does not begin as one. If it is text, "
                "end its name with .csv. Otherwise save or download it again."
            )
    return read_text(content, asked)


def _read_binary(called: str, read: _Read, content: bytes, asked: Asked) -> RawTable:
    """Each library fails in its own ways, which become our errors here."""
    try:
        table = read(content, asked)
    except (InarlcError, KeyboardInterrupt):
        raise
    except MemoryError:
        raise DataError(_TOO_LARGE) from None
    except ImportError as error:
        raise DataError(f"Reading {called} needs {error.name}. Install inarlc again.") from None
    except BaseException as error:  # a Rust panic is not an Exception
        raise damaged(called, error) from None
    table.description = table.description or called
    return table
