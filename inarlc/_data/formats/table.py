"""What every reader takes and returns."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import chardet
import numpy as np
import pandas as pd

from inarlc._errors import DataError
from inarlc._phrases import counted, first_few
from inarlc._types import Ints

EMPTY = "The file is empty. Check that it was saved or exported in full."
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_AMONG: Any = {"include_encodings": _ENCODINGS, "compat_names": False, "prefer_superset": False}


class Asked(NamedTuple):
    """The options of `read`, once they are checked. None leaves one to be found."""

    sheet: str | None
    header: list[int] | None  # rows, from 1; empty for a file without names
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    day_first: bool | None
    na: list[str] | None
    recode: dict[str, dict[str, float]] | None


@dataclass
class RawTable:
    """Named columns. Those of text have yet to be recognised as numbers or dates."""

    columns: dict[str, pd.Series] = field(default_factory=dict)
    description: str = ""  # the kind of file, for the user
    rows: Ints = field(default_factory=lambda: np.array([1]))  # the first rows' numbers in the file
    notes: list[str] = field(default_factory=list)  # whatever was skipped or assumed
    decimal: str | None = None  # the mark to assume when no number shows it
    typed: bool = False  # whether the file itself tells text from numbers
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, list[list[Any]]] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)  # columns without one plain value a row
    repeats: Counter[str] = field(default_factory=Counter)  # of columns' names

    def add(self, name: str, column: pd.Series) -> None:
        """The second column called note becomes "note (2)"."""
        new = name
        while new in self.columns:
            self.repeats[name] += 1
            new = f"{name} ({self.repeats[name] + 1})"
        self.columns[new] = column.reset_index(drop=True)

    def dates(self, name: str, numbers: pd.Series, unit: str, origin: str | None) -> pd.Series:
        """The dates that many units after `origin` or, without one, durations."""
        if origin is None:
            return pd.to_timedelta(numbers, unit, errors="coerce")
        start = pd.Timestamp(origin).timestamp()
        seconds = (numbers * pd.Timedelta(1, unit).total_seconds() + start).round()
        dates = pd.to_datetime(seconds.where(seconds.between(-6e10, 25e10)), unit="s")  # to 9892
        if wrong := numbers.count() - dates.count():
            self.notes.append(f"{counted(wrong, 'impossible date')} in {name!r} became blank.")
        return dates

    def choose(self, sheets: Collection[str], asked: str | None, best: Callable[[], str]) -> str:
        """Of a file's several sheets or tables, the one that was asked for, or else the best."""
        if asked is not None and asked not in sheets:
            raise DataError(f"There is no sheet {asked!r}. Choose from {first_few(sheets, 12)}.")
        self.sheets, self.sheet = list(sheets), asked or best()
        if asked is None and (others := [name for name in sheets if name != self.sheet]):
            self.notes.append(f"Read the table {self.sheet!r}, and not {first_few(others)}.")
        return self.sheet


def encoding_of(raw: bytes) -> str | None:
    """The encoding of some text, or None if it is binary data."""
    return chardet.detect(raw, max_bytes=len(raw) + 1, **_AMONG)["encoding"]


def decoded(raw: bytes, encoding: str | None) -> str:
    """A byte that does not fit is written out, as in "caf\\xe9", so no two texts become one."""
    return raw.decode(encoding or "utf-8", "backslashreplace")


def all_decoded(cells: Iterable[bytes | None], encoding: str | None) -> dict[bytes | None, str]:
    """The text of each of these cells, which share an encoding: the user's, if they gave one."""
    distinct = list(dict.fromkeys(filter(None, cells)))
    encoding = encoding or encoding_of(b"\n".join(distinct))
    return {None: "", b"": ""} | {cell: decoded(cell, encoding) for cell in distinct}
