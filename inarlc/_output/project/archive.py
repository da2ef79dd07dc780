"""The container of a project: a ZIP file of one JSON document and the data tables."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from pydantic import ValidationError

from inarlc._data.base.limits import MAX_UNPACKED
from inarlc._errors import InarlcError, ProjectError
from inarlc._output.project.lift import lift
from inarlc._output.project.schema import FORMAT, VERSION, Index

SUFFIX = ".inarlc"
INDEX = "project.json"
MAX_INDEX = 128 * 2**20
_MAX_MEMBERS = 1000
# JSON takes many times its size in memory, so what it may hold is counted before it is parsed.
_MAX_MARKS = {b"{": 400_000, b"[": 1_000_000, b",": 6_000_000}
_NOT_A_PROJECT = (
    f"This is not an inarlc project. Choose a file that inarlc saved, which usually ends in "
    f"{SUFFIX}. A table of data is opened as data, not as a project."
)

File = str | os.PathLike[str] | IO[bytes]


def pack(index: dict[str, Any], members: dict[str, bytes]) -> bytes:
    """The file. `index` has the entries of `Index`, less its format and version."""
    try:
        checked = Index.model_validate({"format": FORMAT, "version": VERSION, **index})
        text = checked.model_dump_json().encode()
    except ValueError as error:
        raise ProjectError(
            f"The project cannot be saved, because {_reason(error)}. If that is a column's name, "
            "label or category, make it plain text or a finite number, and fit again."
        ) from error
    if len(text) > MAX_INDEX or _is_crowded(text) or len(members) >= _MAX_MEMBERS:
        raise ProjectError("There are too many results for one project. Save fewer runs.")
    check_size(len(text) + sum(map(len, members.values())), saving=True)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        # A ZipInfo's date is fixed, so that one project always gives the same bytes.
        archive.writestr(zipfile.ZipInfo(INDEX), text, zipfile.ZIP_DEFLATED)
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


@contextmanager
def opened(file: File) -> Iterator[tuple[Index, Callable[[str], bytes]]]:
    """The index, and what reads a member. Whatever goes wrong with them is a ProjectError."""
    with _stream(file) as stream:
        if stream.read(2) != b"PK":
            raise ProjectError(_NOT_A_PROJECT)
        try:
            check_size(stream.seek(0, os.SEEK_END), saving=False)
            with zipfile.ZipFile(stream) as zipped:
                yield _index(zipped), partial(_member, zipped)
        except ProjectError:
            raise
        except Exception as error:
            raise ProjectError(
                f"This project file is damaged: {_reason(error)}. Open another copy of it, or "
                "fit the model again from the original data."
            ) from error


def check_size(size: int, *, saving: bool) -> None:
    if size > MAX_UNPACKED:
        cure = "Save it without the data" if saving else "Ask for a copy saved without the data"
        raise ProjectError(
            f"This project is too large: it takes {size / 2**30:,.1f} GB or more, and the limit is "
            f"{MAX_UNPACKED / 2**30:g} GB. {cure}, or with only the columns that are needed."
        )


def unknown(name: object) -> ProjectError:
    """The refusal of an entry, option or table that a later release must have written."""
    return ProjectError(
        f"This project holds {str(name)[:80]!r}, which this inarlc does not know, and "
        "without it the results could be wrong. Update inarlc to open it."
    )


def _index(zipped: zipfile.ZipFile) -> Index:
    members = zipped.infolist()
    if INDEX not in zipped.namelist():
        raise ProjectError(_NOT_A_PROJECT)
    check_size(sum(member.file_size for member in members), saving=False)
    too_long = zipped.getinfo(INDEX).file_size > MAX_INDEX or len(members) > _MAX_MEMBERS
    if too_long or _is_crowded(text := _member(zipped, INDEX)):
        raise ProjectError(
            "This project is too large: it holds more results than inarlc ever writes. "
            "Ask for a new copy."
        )
    stored = json.loads(text)
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ProjectError(_NOT_A_PROJECT)
    if (version := stored["version"]) > VERSION:
        raise ProjectError(
            f"This project was saved by a newer inarlc, in format version {version}, and this "
            f"one reads up to version {VERSION}. Update inarlc to open it."
        )
    try:
        lifted = json.dumps(lift(stored)) if version in (1, 2) else text
        return Index.model_validate_json(lifted, strict=True)
    except ValidationError as error:
        for fault in error.errors():
            if fault["type"] == "extra_forbidden":
                raise unknown(fault["loc"][-1]) from None
        raise


def _is_crowded(text: bytes) -> bool:
    return any(text.count(mark) > most for mark, most in _MAX_MARKS.items())


def _member(zipped: zipfile.ZipFile, name: str) -> bytes:
    """A member, checked against its checksum. No more is unpacked than it declares."""
    member = zipped.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("it is compressed by an unknown method")
    with zipped.open(member) as stream:
        return stream.read(member.file_size + 1)


@contextmanager
def _stream(file: File) -> Iterator[IO[bytes]]:
    if hasattr(file, "read"):
        content = file.read(MAX_UNPACKED + 1) if not isinstance(file, io.TextIOBase) else None
        if not isinstance(content, bytes):
            raise ProjectError("A project must be opened in binary mode, as open(path, 'rb').")
        yield io.BytesIO(content)
        return
    if not isinstance(file, str | os.PathLike):
        raise ProjectError(f"A project is a path or a binary file, not {type(file).__name__}.")
    try:
        stream = Path(file).expanduser().open("rb")
    except OSError as error:
        raise ProjectError(
            f"Cannot open {os.fspath(file)!r}: {error.strerror}. Check the name and the folder."
        ) from error
    with stream:
        yield stream


def _reason(error: Exception) -> str:
    if isinstance(error, zipfile.BadZipFile | zlib.error | EOFError | OSError):
        return "it is cut short or corrupted"
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        fault = "missing" if first["type"] == "missing" else "impossible"
        return f"the entry {'.'.join(map(str, first['loc']))[:120]!r} is {fault}"
    if isinstance(error, KeyError):
        return f"the entry {str(error)[:80]} is missing"
    if isinstance(error, ValueError | InarlcError):
        return str(error)[:200].rstrip(".")
    return "its contents do not follow the format"
