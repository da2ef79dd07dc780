"""Evidence: results that a user asked for, each with the arguments that would repeat it.

It is only a log, from which no number or verdict of a fit is read.
An analysis returns a `Record` and keeps nothing. Whoever acts for the user adds it to a fit's or
a sweep's `Evidence`, from which the project file, the workbook and the script are written.
"""

import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

KINDS: dict[str, "Kind"] = {}  # every declaration, by name
_LOCK = threading.Lock()


class Sheet(NamedTuple):
    """One of a kind's tables. None may have a row for each subject.

    Columns called `n` or `n_*` count the subjects behind a row, for the rule on small cells.
    """

    title: str
    columns: str  # those that it must have, with spaces between
    note: str = ""
    by_wave: bool = False  # a row for each class and wave, which could hold one subject's count


@dataclass(frozen=True, eq=False)
class Kind:
    """The declaration of a kind of evidence. Its name and its tables' names are in saved files.

    `call` is what a script calls to repeat it: "fit.x", "comparison.x", or "inarlc.x" for a
    function that takes the data and the model's options, less those that it `sets` itself.
    A record replaces the earlier one whose arguments named in `per` are the same.
    """

    name: str
    call: str
    sheets: Mapping[str, Sheet]
    per: tuple[str, ...] = ()
    sets: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        KINDS[self.name] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _declared, (self.name,)

    def key(self, arguments: Mapping[str, Any]) -> tuple[str, ...]:
        """Equal for records that replace each other."""
        return self.name, *(str(arguments.get(name)) for name in self.per)

    def record(self, *tables: pd.DataFrame, **arguments: Any) -> "Record":
        """The tables come in the order of `sheets`, and the arguments are those of `call`."""
        return Record(self, arguments, dict(zip(self.sheets, tables, strict=True)))


def _declared(name: str) -> Kind:
    return KINDS[name]


@dataclass(frozen=True, eq=False)
class Record:
    kind: Kind
    arguments: Mapping[str, Any]  # numbers, text, None, shapes, and lists of them
    tables: Mapping[str, pd.DataFrame]
    assumed: bool = False  # from a file that did not keep every argument

    def __post_init__(self) -> None:
        for name, sheet in self.kind.sheets.items():
            if not set(sheet.columns.split()) <= set(self.tables[name].columns):
                raise ValueError(f"the table {name!r} lacks a column")

    @property
    def key(self) -> tuple[str, ...]:
        return self.kind.key(self.arguments)

    @property
    def columns(self) -> list[Any]:
        """The user's columns that it is about."""
        given = [self.arguments.get(name) for name in ("column", "columns", "adjust")]
        event, entry = self.arguments.get("event"), self.arguments.get("entry")
        given += [list(event) if isinstance(event, Mapping) else None]
        given += [entry if isinstance(entry, str) else None]
        lists = (one if isinstance(one, list | tuple) else [one] for one in given)
        return [name for names in lists for name in names if name is not None]

    @property
    def models(self) -> list[Mapping[str, Any]]:
        """The options of the other fits that it came from, as a refit or a joint table does."""
        history = self.arguments.get("other_refits", self.arguments)
        firsts = (self.arguments.get("other"), history.get("parent"))
        return [*filter(None, firsts), *history.get("steps", ())]

    def table(self, name: str | None = None) -> pd.DataFrame:
        """A copy of the table of this name; by default the kind's first."""
        return self.tables[name or next(iter(self.kind.sheets))].copy()


def joined(records: Iterable[Record], name: str | None = None) -> pd.DataFrame:
    """One table of each record, one below another."""
    return pd.concat([record.table(name) for record in records], ignore_index=True)


class Evidence:
    """The records of a fit or a sweep, oldest first. Any thread may add to it."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.records = tuple(records)  # replaced, never changed: it compares equal until then

    def __iter__(self) -> Iterator[Record]:
        return iter(self.records)

    def __contains__(self, kind: Kind) -> bool:
        return bool(self.of(kind))

    def add(self, record: Record) -> Record:
        with _LOCK:
            if record not in self.records:
                self.records = (*(r for r in self.records if r.key != record.key), record)
        return record

    def extend(self, records: Iterable[Record]) -> None:
        """Add those that replace none of its own."""
        with _LOCK:
            keys = {record.key for record in self.records}
            self.records += tuple(record for record in records if record.key not in keys)

    def replace(self, kind: Kind, records: Iterable[Record] = ()) -> None:
        """Make these the only records of their kind."""
        records = tuple(records)
        with _LOCK:
            if records != self.of(kind):
                self.records = (*(r for r in self.records if r.kind is not kind), *records)

    def of(self, kind: Kind) -> tuple[Record, ...]:
        return tuple(record for record in self.records if record.kind is kind)

    def latest(self, kind: Kind) -> Record | None:
        return next(reversed(self.of(kind)), None)

    def table(self, kind: Kind, name: str | None = None) -> pd.DataFrame | None:
        """The kind's records as one table, or None if there are none."""
        records = self.of(kind)
        return joined(records, name) if records else None
