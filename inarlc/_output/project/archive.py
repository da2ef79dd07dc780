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
from inarlc._output.project.values import Entries, Newer, Unknown

FORMAT, VERSION = "inarlc-project", 2
SUFFIX = ".inarlc"
INDEX = "project.json"
MAX_INDEX = 128 * 2**20
_MAX_MEMBERS = 1000
# JSON takes many times its size in memory, so what it may hold is counted before it is parsed.
_MAX_MARKS = {b"{": 400_000, b"[": 1_000_000, b",": 6_000_000}

File = str | os.PathLike[str] | IO[bytes]


def pack(index: dict[str, Any], members: dict[str, bytes]) -> bytes:
    """The version is the lowest that can hold `index`."""
    version = 1

    def newer(value: object) -> Any:
        nonlocal version
        if not isinstance(value, Newer):
            raise TypeError(f"it is of type {type(value).__name__}")
        version = VERSION
        return value.value

    try:
        body = json.dumps(index, allow_nan=False, separators=(",", ":"), default=newer)
    except (TypeError, ValueError) as error:
        raise ProjectError(
            f"A column's name, label or category cannot be saved ({error}). Make it plain text or "
            "a finite number, and fit again."
        ) from error
    text = f'{{"format":"{FORMAT}","version":{version},{body[1:]}'.encode()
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


def _is_crowded(text: bytes) -> bool:
    return any(text.count(mark) > most for mark, most in _MAX_MARKS.items())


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
        too_long = zipped.getinfo(INDEX).file_size > MAX_INDEX or len(members) > _MAX_MEMBERS
        if too_long or _is_crowded(text := self.read(INDEX)):
            raise _Refusal(
                "This project is too large: it holds more results than inarlc ever writes. "
                "Ask for a new copy."
            )
        self._objects: list[Entries] = []
        self.index = json.loads(text, object_pairs_hook=self._entries)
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

    def _entries(self, pairs: list[tuple[str, Any]]) -> Entries:
        self._objects.append(Entries(pairs))
        return self._objects[-1]

    def check_all_read(self) -> None:
        for entries in reversed(self._objects):  # the outermost first
            if entries.unread:
                raise Unknown(entries.unread[0])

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
                yield (archive := Archive(zipped))
            archive.check_all_read()
        except _Refusal as refusal:
            raise ProjectError(str(refusal)) from None
        except Unknown as name:
            raise ProjectError(
                f"This project holds {str(name)[:80]!r}, which this inarlc does not know, and "
                "without it the results could be wrong. Update inarlc to open it."
            ) from None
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
