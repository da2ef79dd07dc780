"""Speaking of the long table in the terms of the user's file: its rows, columns and cures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from inarlc._data.base.labels import stored, value_labels
from inarlc._data.base.source import Source, read_with, source_of
from inarlc._data.values.columns import column_of, holds
from inarlc._data.values.people import People
from inarlc._errors import Cure, DataError
from inarlc._phrases import counted, first_few, listed, people, shown
from inarlc._spec.reading import Reading, by_column, missing_codes, written_codes
from inarlc._types import Bools, Floats, Ints

_MOST_CODES = 12  # more different values than this are not codes


@dataclass(frozen=True, eq=False)
class Places:
    """Names rows as the user's spreadsheet does. If it was wide, these are its rows and columns."""

    frame: pd.DataFrame
    everybody: People
    answers: Reading  # the options so far, to which a cure adds

    def has(self, values: Sequence[Any], column: str, rows: Bools | Ints | None = None) -> str:
        """Such as "'y' has 9 ('Refused') in 1 row (id 2 in row 8)". By default, in any row."""
        rows = holds(column_of(self.frame, column), values) if rows is None else rows
        labels = self.labels(column)
        named = [shown(v) + (f" ({labels[v]!r})" if v in labels else "") for v in values[:9]]
        some = ", ".join(named + ["..."] * (len(values) > 9))
        who = self.everybody.of_row
        persons, at = np.unique(who[rows]), self.where(rows, column)
        # The rows of a joined column are in no file, but its people are.
        if (
            not self.source
            and len(persons) < len(who[rows]) == np.isin(who, persons[persons >= 0]).sum()
        ):
            at = f"{people(len(persons))} (id {first_few(self.everybody.ids[persons], 3)})"
        return f"{self.called(column)} has {some} in {at}"

    def refuse(
        self, bad: Bools, values: Floats, column: str, rule: str, *cures: Cure, coded: bool = False
    ) -> None:
        """Refuse any `bad` rows, by this rule. If `coded`, they may stand for no answer."""
        if odd := np.unique(values[bad]).tolist():
            if coded and not any(np.modf(odd)[0]):
                rule += " If that is a code for no answer, treat it as missing."
                cures = self.missing_cure([v if np.isfinite(v) else str(v) for v in odd], column)
            raise DataError(f"{self.has(odd, column, bad)}. {rule}", cures=cures)

    def where(self, bad: Bools | Ints, column: object) -> str:
        """How many of a column's values are at fault (a mask, or rows), with the first few."""
        rows, by_wave = np.sort(np.arange(len(self.frame))[bad]), self._by_wave(column)
        if not by_wave:  # one value of a wide file is on several long rows
            rows = rows[np.diff(rows // self.waves, prepend=-1) > 0]
        places = []
        for row in rows[:3]:
            person = self.everybody.of_row[row]
            who = f"id {shown(self.everybody.ids[person])} in " if person >= 0 else ""
            cell = f", column {by_wave[row % self.waves]!r}" if by_wave else ""
            places.append(f"{who}{self.rows(row)}{cell}")
        more = ["..."] * (len(rows) > 3)
        return f"{counted(len(rows), 'cell' if by_wave else 'row')} ({'; '.join(places + more)})"

    def rows(self, rows: int | Ints) -> str:
        """Their numbers in the file or, without one, their places in the table."""
        places = np.unique(rows // self.waves)
        runs = stored(self.frame, "rows") if self.source else None
        starts, firsts = np.array(runs or [[0, 1]]).T
        run = np.searchsorted(starts, places, "right") - 1
        numbers = [f"{n:,}" for n in firsts[run] + places - starts[run]]
        noun = "rows" if numbers[1:] else "row"
        return f"{noun if runs else f'table {noun}'} {listed(numbers)}"

    def called(self, column: object) -> str:
        """A column's name, quoted. A wide file has no "count", so its own columns are named."""
        first, *rest = self.file_columns(column)
        return f"{first!r} to {rest[-1]!r}" if rest else repr(first)

    def file_columns(self, column: object) -> list[Any]:
        """The file's columns that this one was made of."""
        return [name for name in self._by_wave(column) or () if name is not None] or [column]

    def missing_cure(self, values: Sequence[Any], column: object) -> tuple[Cure, ...]:
        """Offer to treat `values` as missing in this column alone. Its name must be text."""
        if not isinstance(column, str) or not 0 < len(values) <= _MOST_CODES:
            return ()
        codes = missing_codes([*self.answers.missing, *((column, value) for value in values)])
        label = f"Treat {first_few(values, _MOST_CODES)} in {self.called(column)} as missing"
        return (Cure(label, "missing", written_codes(codes)),)

    def adding(self, label: str, option: str, *entries: Any) -> Cure:
        """Offer to add these columns, codes or pairs to an option that is a list of them."""
        value = (*getattr(self.answers, option), *entries)
        return Cure(label, option, by_column(value) or list(value))

    def only(self, column: str, value: float | str) -> Cure:
        return self.adding(f"Take only {column} {shown(value)}", "where", (column, value))

    def recode_cure(
        self, meant: Mapping[str, float], column: object, label: str = ""
    ) -> tuple[Cure, ...]:
        """Offer to read the file again with these numbers. A table without a file has no cure."""
        if not meant or self.source is None:
            return ()
        recode = dict(self.source.read.get("recode", {}))
        for name in self.file_columns(column):
            recode[name] = {**recode.get(name, {}), **meant}
        label = label or f"Count {listed(f'{word!r} as {n:g}' for word, n in meant.items())}"
        return (Cure(label, "recode", recode),)

    def labels(self, column: str) -> dict[Any, str]:
        """The file's own value labels. Once the user has given it numbers, they are the user's."""
        recoded = {*(read_with(self.frame, "recode") or ())} & {*self.file_columns(column)}
        return {} if recoded else value_labels(self.frame, column)

    @cached_property
    def source(self) -> Source | None:
        return source_of(self.frame)

    @property
    def waves(self) -> int:
        """The long rows that each row of the file became."""
        return len(self._by_wave("count") or [None])

    def _by_wave(self, column: object) -> list[str | None] | None:
        """The wide file's columns that were stacked to make this one."""
        wide = (stored(self.frame, "source") or {}).get("to_long")
        if not wide or not self.source:  # in this order, since `source` reads every cell
            return None
        times = {"time": wide["times"]} if stored(self.frame, "own_times") else {}
        return {**times, "count": wide["counts"], **wide["varying"]}.get(column)
