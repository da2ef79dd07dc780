"""Where a row of the long table is in the user's file, for messages."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from inarlc._data.people import People
from inarlc._data.phrases import counted, listed, shown
from inarlc._data.source import source_of
from inarlc._types import Bools, Ints


@dataclass(frozen=True, eq=False)
class Places:
    """Names rows by id and data row. If the file was wide, these are its rows and columns."""

    frame: pd.DataFrame
    everybody: People

    def where(self, bad: Bools, column: object) -> str:
        """How many of a column's values are at fault, with the first few."""
        rows, by_wave = np.flatnonzero(bad), self._by_wave(column)
        if not by_wave:  # one value of a wide file is on several long rows
            rows = rows[np.diff(rows // self._waves, prepend=-1) > 0]
        places = []
        for row in rows[:3]:
            person = self.everybody.of_row[row]
            who = f"id {shown(self.everybody.ids[person])} in " if person >= 0 else ""
            cell = f", column {by_wave[row % self._waves]!r}" if by_wave else ""
            places.append(f"{who}{self.data_rows(row)}{cell}")
        more = ["..."] * (len(rows) > 3)
        return f"{counted(len(rows), 'cell' if by_wave else 'row')} ({'; '.join(places + more)})"

    def data_rows(self, rows: int | Ints) -> str:
        numbers = [f"{row + 1:,}" for row in np.unique(rows // self._waves)]
        return f"data row{'s' * (len(numbers) > 1)} {listed(numbers)}"

    @cached_property
    def _reshaping(self) -> dict[str, Any] | None:
        source = source_of(self.frame)
        return source.to_long if source else None

    @property
    def _waves(self) -> int:
        """The long rows that each row of the file became."""
        return len(self._reshaping["counts"]) if self._reshaping else 1

    def _by_wave(self, column: object) -> list[str | None] | None:
        """The wide file's columns that were stacked to make this one."""
        if not self._reshaping:
            return None
        return {"count": self._reshaping["counts"], **self._reshaping["varying"]}.get(column)
