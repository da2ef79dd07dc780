"""The container of a project: a ZIP file of one JSON document and the data tables."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from inarlc._data.limits import MAX_UNPACKED
from inarlc._errors import InarlcError, ProjectError

FORMAT, VERSION = "inarlc-project", 1
SUFFIX = ".inarlc"
INDEX = "project.json"
MAX_INDEX = 128 * 2**20
_MAX_MEMBERS = 1000

File = str | os.PathLike[str] | IO[bytes]


def pack(index: dict[str, Any], members: dict[str, bytes]) -> bytes:
    document = {"format": FORMAT, "version": VERSION, **index}
    try:
        text = json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
    except (TypeError, ValueError) as error:
        raise ProjectError(
            f"A column's name, label or category cannot be saved ({error}). Make it plain text or "
            "a finite number, and fit again."
        ) from error
    if len(text) > MAX_INDEX or len(members) >= _MAX_MEMBERS:
        raise ProjectError("There are too many results for one project. Save fewer runs.")
    check_size(len(text) + sum(map(len, members.values())), saving=True)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        # A ZipInfo's date is fixed, so that one project always gives the same bytes.
        archive.writestr(zipfile.ZipInfo(INDEX), text, zipfile.ZIP_DEFLATED)
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


def check_size(size: int, *, saving: bool) -> None:
    if size > MAX_UNPACKED:
        cure = "Save it without the data" if saving else "Ask for a copy saved without the data"
        raise _Refusal(
            f"This project is too large: it takes {size / 2**30:,.1f} GB or more, and the limit is "
            f"{MAX_UNPACKED / 2**30:g} GB. {cure}, or with only the columns that are needed."
        )


class _Refusal(ProjectError):
    """A problem other than damage, whose message stands as it is."""


class Archive:
    """An open project file whose sizes and version have been checked."""

    def __init__(self, zipped: zipfile.ZipFile) -> None:
        self._zipped = zipped
        members = zipped.infolist()
        if INDEX not in zipped.namelist():
            raise _not_a_project()
        check_size(sum(member.file_size for member in members), saving=False)
        if zipped.getinfo(INDEX).file_size > MAX_INDEX or len(members) > _MAX_MEMBERS:
            raise _Refusal(
                f"This project is too large: its results may take {MAX_INDEX // 2**20} MB, in "
                f"{_MAX_MEMBERS:,} parts. inarlc does not write such files, so ask for a new copy."
            )
        self.index = json.loads(self.read(INDEX))
        if not isinstance(self.index, dict) or self.index.get("format") != FORMAT:
            raise _not_a_project()
        version = self.index["version"]
        if type(version) is not int or version < 1:
            raise ValueError("its version is not a whole number")
        if version > VERSION:
            raise _Refusal(
                f"This project was saved by a newer inarlc, in format version {version}, and this "
                f"one reads up to version {VERSION}. Update inarlc to open it."
            )

    def read(self, name: str) -> bytes:
        """A member, checked against its checksum. No more is unpacked than it declares."""
        member = self._zipped.getinfo(name)
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is compressed by an unknown method")
        with self._zipped.open(member) as stream:
            return stream.read(member.file_size + 1)


@contextmanager
def opened(file: File) -> Iterator[Archive]:
    """Whatever goes wrong while the archive is read or interpreted becomes a ProjectError."""
    with _stream(file) as stream:
        if stream.read(2) != b"PK":
            raise _not_a_project()
        try:
            check_size(stream.seek(0, os.SEEK_END), saving=False)
            with zipfile.ZipFile(stream) as zipped:
                yield Archive(zipped)
        except _Refusal as refusal:
            raise ProjectError(str(refusal)) from None
        except Exception as error:
            raise ProjectError(
                f"This project file is damaged: {_reason(error)}. Open another copy of it, or "
                "fit the model again from the original data."
            ) from error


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


def _not_a_project() -> ProjectError:
    return _Refusal(
        f"This is not an inarlc project. Choose a file that inarlc saved, which usually ends in "
        f"{SUFFIX}. A table of data is opened as data, not as a project."
    )


def _reason(error: Exception) -> str:
    if isinstance(error, zipfile.BadZipFile | zlib.error | EOFError | OSError):
        return "it is cut short or corrupted"
    if isinstance(error, KeyError):
        return f"the entry {str(error)[:80]} is missing"
    if type(error) is ValueError or isinstance(error, InarlcError):
        return str(error)[:200].rstrip(".")
    return "its contents do not follow the format"
