"""Which of the user's columns an analysis uses."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from inarlc._analysis.second_step.joining import JOIN
from inarlc._evidence import Record
from inarlc._spec import OPTIONS, Kind, Spec, several
from inarlc._spec.reading import AND, ROW_COUNT
from inarlc._studies.sweep import Sweep


class Use(NamedTuple):
    columns: frozenset[Any]
    compares_rows: bool = False  # whether rows are added up unless they are equal in every column


def in_use(sweeps: Iterable[Sweep], planned: Iterable[Spec] = ()) -> Use:
    """The columns that these runs and `planned` models name, or that a further result is about."""
    fits = [fitted for sweep in sweeps for fitted in sweep.fits.values()]
    records = [record for one in fits for record in one.evidence if record.kind is not JOIN]
    specs = (*planned, *(one.spec for one in fits))
    models: list[Mapping[str, Any]] = [spec.given() for spec in specs]
    models += [options for record in records for options in record.models]
    columns = {name for record in records for name in record.columns}
    columns.update(*map(named_by, models))
    adds_rows = (
        one for one in models if one.get("duplicates") == "sum" or one.get("count") == ROW_COUNT
    )
    return Use(frozenset(columns), any(one.get("drop_copies") for one in adds_rows))


def named_by(options: Mapping[str, Any]) -> Iterator[Any]:
    """The columns that some options of `inarlc.fit` name."""
    for name, value in options.items():
        if (kind := OPTIONS[name].kind) is Kind.OTHER:  # pairs of a column and a value
            entries = value.items() if isinstance(value, Mapping) else several(value)
            yield from (entry[0] for entry in entries if isinstance(entry, tuple | list))
        elif kind in (Kind.COLUMN, Kind.COLUMNS):
            yield from value.values() if isinstance(value, Mapping) else several(value)
            yield from str(value).split(AND) if name == "time" else ()


def joins(sweeps: Iterable[Sweep]) -> list[Record]:
    """One record for each second file that these runs took columns from."""
    fits = (fitted for sweep in sweeps for fitted in sweep.fits.values())
    return list({one.key: one for fitted in fits for one in fitted.evidence.of(JOIN)}.values())


def joined_columns(sweeps: Iterable[Sweep]) -> list[Any]:
    return list(dict.fromkeys(name for one in joins(sweeps) for name in one.arguments["columns"]))
