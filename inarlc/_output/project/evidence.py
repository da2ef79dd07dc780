"""Evidence as version 1 holds it: a table of each kind, without the arguments that made it."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from inarlc._analysis.crosstab import CROSSTAB
from inarlc._analysis.envelopes import ENVELOPES
from inarlc._analysis.profiles import PROFILE
from inarlc._evidence import Evidence, Record, joined
from inarlc._studies.alternatives import FAMILIES, SHAPES
from inarlc._studies.bootstrap import BOOTSTRAP
from inarlc._studies.cross_validation import CROSS_VALIDATION

OF_A_FIT = (*ENVELOPES.sheets, "profile", "crosstab")
OF_A_RUN = ("families", "shapes", "cross_validation", "bootstrap")


def to_tables(evidence: Evidence) -> dict[str, pd.DataFrame]:
    tables = {}
    for kind in (ENVELOPES, PROFILE, CROSSTAB, FAMILIES, SHAPES, CROSS_VALIDATION, BOOTSTRAP):
        if records := evidence.of(kind):
            records = records[-1:] if kind is CROSSTAB else records
            names = {"profiles": "profile"}
            tables |= {names.get(name, name): joined(records, name) for name in kind.sheets}
    return tables


def from_tables(tables: dict[str, pd.DataFrame]) -> list[Record]:
    return list(_records(tables))


def _records(tables: dict[str, pd.DataFrame]) -> Iterator[Record]:
    if tables.keys() & ENVELOPES.sheets.keys():
        found = ENVELOPES.record(*map(tables.__getitem__, ENVELOPES.sheets))
        yield replace(found, assumed=True)
    if "profile" in tables:
        for column, rows in tables["profile"].groupby("variable", sort=False):
            codes = [column] if rows["kind"].iloc[0] != "mean" else []
            yield PROFILE.record(
                rows.reset_index(drop=True), column=column, level=0.95, categorical=codes
            )
    if (table := tables.get("crosstab")) is not None:
        first = table.iloc[0]
        found = CROSSTAB.record(table, column=first["variable"], proportions=first["proportions"])
        yield replace(found, assumed=True)
    for kind in (FAMILIES, SHAPES, CROSS_VALIDATION):
        if kind.name in tables:
            yield replace(kind.record(tables[kind.name]), assumed=True)
    if "bootstrap" in tables:
        for classes, row in tables["bootstrap"].groupby("classes"):
            size = int(row["replications"].iloc[0])
            found = BOOTSTRAP.record(row.reset_index(drop=True), classes=classes, replications=size)
            yield replace(found, assumed=True)
