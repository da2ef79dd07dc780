"""What every reader takes and returns."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import chardet
import pyarrow as pa

from inarlc._errors import DataError
from inarlc._phrases import first_few
from inarlc._types import Ints

EMPTY = "The file is empty. Check that it was saved or exported in full."
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


@dataclass(frozen=True)
class Asked:
    """What the user said of the file's layout. None leaves it to be found."""

    sheet: str | None
    header: Sequence[int] | None  # rows, from 1; empty for a file without names
    delimiter: str | None
    encoding: str | None


@dataclass
class RawTable:
    """Named columns. Those of text have yet to be recognised as numbers or dates."""

    names: list[str] = field(default_factory=list)
    columns: list[pa.Array] = field(default_factory=list)
    description: str = ""  # the kind of file, for the user
    rows: Ints | None = None  # each row's number in the file, if that is not 1, 2, 3
    notes: list[str] = field(default_factory=list)  # whatever was skipped or assumed
    decimal: str | None = None  # the mark to assume when no number shows it
    typed: bool = False  # whether the file itself tells text from numbers
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, list[list[Any]]] = field(default_factory=dict)

    def add(self, name: str, column: pa.Array) -> None:
        self.names.append(name)
        self.columns.append(column)

    def note_skipped(self, what: str, names: list[str]) -> None:
        if names:
            self.notes.append(f"Skipped columns of {what}: {first_few(names)}.")

    def choose(self, tables: Collection[str], asked: str | None, size: Callable[[str], Any]) -> str:
        """Of a file's several tables, the one that was asked for, or else the largest."""
        if asked is not None and asked not in tables:
            raise DataError(f"There is no table {asked!r}. Choose from {first_few(tables, 12)}.")
        self.sheets, self.sheet = list(tables), asked or max(tables, key=size)
        if others := [name for name in tables if name != self.sheet]:
            self.notes.append(f"Read the table {self.sheet!r}, and not {first_few(others)}.")
        return self.sheet


def encoding_of(raw: bytes) -> str | None:
    """The encoding of some text, or None if it is binary data."""
    options: Any = {
        "include_encodings": _ENCODINGS,
        "compat_names": False,
        "prefer_superset": False,
    }
    return chardet.detect(raw, max_bytes=len(raw) + 1, **options)["encoding"]


def decoded(raw: bytes, encoding: str | None) -> str:
    """A byte that does not fit is written out, as in "caf\\xe9", so no two texts become one."""
    return raw.decode(encoding or "utf-8", "backslashreplace")


def texts_of(cells: Sequence[bytes | None], encoding: str | None) -> pa.Array:
    """A column of text. `encoding` is the user's, if they gave one."""
    encoding = encoding or encoding_of(b"\n".join(filter(None, cells)))
    texts = [None if cell is None else decoded(cell, encoding) for cell in cells]
    return pa.array(texts, pa.large_string())


def check_names(names: list[str]) -> None:
    if repeated := [name for name, n in Counter(names).items() if n > 1]:
        raise DataError(f"Several columns are named {first_few(repeated)}. Give each its own name.")


def rename_repeats(table: RawTable) -> None:
    """The second column called note becomes "note (2)"."""
    seen: Counter[str] = Counter()
    taken, renamed = set(table.names), []
    for place, name in enumerate(table.names):
        seen[name] += 1
        if seen[name] > 1:
            while (new := f"{name} ({seen[name]})") in taken:
                seen[name] += 1
            table.names[place] = new
            taken.add(new)
            renamed.append(new)
    if renamed:
        table.notes.append(f"The header repeats names, so some became {first_few(renamed)}.")


def damaged(kind: str, detail: object) -> DataError:
    reason = " ".join(str(detail).split())[:120].rstrip(".") or "no reason given"
    return DataError(
        f"The file is damaged, or is not {kind} ({reason}). Save or download it again."
    )
