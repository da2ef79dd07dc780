"""Evidence in a project.

Version 1 has a table for each of its few kinds, under `tables`; what those do not say of the
arguments goes under `arguments`, which its readers can do without. Any other record goes whole
under `evidence`, which needs version 2.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from inarlc._evidence import KINDS, Evidence, Kind, Record, joined
from inarlc._output.project.values import (
    Newer,
    Unknown,
    entry,
    require,
    table_from_json,
    table_to_json,
    value_from_json,
    value_to_json,
)

# Each kind of version 1, and the names there of its tables.
_VERSION_1 = {
    "envelopes": ("acf_envelope", "dispersion_envelope", "frequencies_envelope"),
    **{
        name: (name,)
        for name in ("profile", "crosstab", "families", "shapes", "cross_validation", "bootstrap")
    },
}
# The arguments that a report quotes.
_POSSIBLE: dict[str, Callable[[Any], bool]] = {
    "level": lambda value: type(value) is float and 0 < value < 1,
    "replications": lambda value: type(value) is int and value > 0,
    "column": lambda value: isinstance(value, str | Real),
    **dict.fromkeys(
        ("columns", "adjust"),
        lambda value: type(value) is list and all(isinstance(one, str | Real) for one in value),
    ),
}


def write_evidence(records: Iterable[Record], tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """The entries of a fit or a run. `tables` are further ones to keep."""
    evidence, tables = Evidence(records), dict(tables)
    old = [KINDS[name] for name in _VERSION_1 if _version_1_holds(evidence.of(KINDS[name]))]
    for kind in old:
        for stored, name in zip(_VERSION_1[kind.name], kind.sheets, strict=True):
            tables[stored] = joined(evidence.of(kind), name)
    inferred = {r.key: (r.arguments, r.assumed) for kind in old for r in _inferred(kind, tables)}
    arguments = [
        _about(record)
        for kind in old
        for record in evidence.of(kind)
        if inferred.get(record.key) != (record.arguments, record.assumed)
    ]
    whole = [
        _about(record)
        | {"tables": {name: table_to_json(table) for name, table in record.tables.items()}}
        for record in evidence
        if record.kind not in old
    ]
    entries: dict[str, Any] = {"tables": {name: table_to_json(t) for name, t in tables.items()}}
    if arguments:
        entries["arguments"] = arguments
    if whole:
        entries["evidence"] = Newer(whole)
    return entries


def read_evidence(stored: dict[str, Any]) -> list[Record]:
    found = entry(stored, "tables", dict)
    names = [name for names in _VERSION_1.values() for name in names if name in found]
    tables = {name: table_from_json(found[name]) for name in names}
    records = {
        record.key: record
        for name, own in _VERSION_1.items()
        if tables.keys() & set(own)
        for record in _inferred(KINDS[name], tables)
    }
    for about in stored.get("arguments", ()):
        kind, arguments, assumed = _read_about(about)
        key = kind.key(arguments)
        records[key] = replace(records[key], arguments=arguments, assumed=assumed)
    for about in stored.get("evidence", ()):
        kind, arguments, assumed = _read_about(about)
        own = {name: table_from_json(about["tables"][name]) for name in kind.sheets}
        records[kind.key(arguments)] = Record(kind, arguments, own, assumed)
    return list(records.values())


def _version_1_holds(records: tuple[Record, ...]) -> bool:
    """It has one cross-tabulation, and takes every interval for a 95% one."""
    if not records or (records[0].kind.name == "crosstab" and len(records) > 1):
        return False
    return all(record.arguments.get("level", 0.95) == 0.95 for record in records)


def _inferred(kind: Kind, tables: dict[str, pd.DataFrame]) -> Iterator[Record]:
    """The records in version 1's tables, with as much of their arguments as those show."""
    own = [tables[name] for name in _VERSION_1[kind.name]]
    table = own[0]
    if table.empty:
        raise ValueError(f"the table {kind.name!r} is empty")
    arguments: dict[str, Any] = {}
    if kind.name == "profile":
        for column, rows in table.groupby("variable", sort=False):
            codes = [] if rows["kind"].iloc[0] == "mean" else [column]
            rows = rows.reset_index(drop=True)
            yield kind.record(rows, column=column, level=0.95, categorical=codes)
        return
    if kind.name == "bootstrap":
        for classes, row in table.groupby("classes", sort=False):
            arguments = {"classes": int(classes), "replications": int(row["replications"].iloc[0])}
            yield replace(kind.record(row.reset_index(drop=True), **arguments), assumed=True)
        return
    if kind.name == "crosstab":
        arguments = {"column": table["variable"][0], "proportions": table["proportions"][0]}
    if kind.name in ("families", "shapes"):
        arguments = {"classes": sorted(set(table["classes"]))}
    yield replace(kind.record(*own, **arguments), assumed=True)


def _about(record: Record) -> dict[str, Any]:
    arguments = {name: value_to_json(value) for name, value in record.arguments.items()}
    return {"kind": record.kind.name, "arguments": arguments, "assumed": record.assumed}


def _read_about(about: dict[str, Any]) -> tuple[Kind, dict[str, Any], bool]:
    if (name := entry(about, "kind", str)) not in KINDS:
        raise Unknown(name)
    arguments = {key: value_from_json(v) for key, v in entry(about, "arguments", dict).items()}
    for key, value in arguments.items():
        require(_POSSIBLE.get(key, lambda _: True)(value), f"the argument {key!r} is impossible")
    return KINDS[name], arguments, entry(about, "assumed", bool)
