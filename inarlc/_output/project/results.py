"""The results that a project keeps, and what is taken out of them when the data are left out."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis import curves
from inarlc._analysis.checks import diagnostics
from inarlc._analysis.checks.residuals import Grid
from inarlc._analysis.classes.classification import classification
from inarlc._analysis.second_step.crosstab import CROSSTAB
from inarlc._analysis.second_step.joining import JOIN
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output.project.evidence import read_evidence, write_evidence
from inarlc._output.project.values import require, table_from_json
from inarlc._spec import several
from inarlc._types import Bools, Floats

_CHECK = "observed expected differs judged"
# The cached tables that stand in for the data, and the columns that each must have.
_OF_THE_CLASSES = {
    "classification": "class subjects assigned share p1 occ",
    "separation": "index value error",
}
_OF_A_COUNT = {
    "acf": f"class lag {_CHECK}",
    "dispersion": f"class time {_CHECK}",
    "observed_means": f"class time {_CHECK}",
    "frequencies": f"count label {_CHECK}",
    "exposures": "class exposure differs",
    curves.SAVED: "class time mean lower upper dummies",
}
_NOT_ALWAYS = ("separation", "exposures", curves.SAVED)
_BY_WAVE = ("dispersion", "observed_means")
_NAMING_COLUMNS = ("column", "columns", "adjust")  # arguments of evidence


def write_results(fitted: Fitted, with_data: bool) -> dict[str, Any]:
    hide, records = not with_data and fitted.data is not None, list(fitted.evidence)
    views = fitted.by_count().values()
    if hide:
        classification(fitted)
        alone = np.concatenate([_alone(one) for one in views])
        records = [_anonymous(r, alone) for r in records if not _singles_out(fitted, r)]
    tables = _known(fitted, _OF_THE_CLASSES)
    first, *others = (_count_tables(one, hide) for one in views)
    if not others:
        return write_evidence(records, tables | first)
    counts = [write_evidence([], own) for own in (first, *others)]
    return write_evidence(records, tables) | {"counts": counts}


def _known(fitted: Fitted, names: dict[str, str]) -> dict[str, pd.DataFrame]:
    return {name: fitted.recall(name, pd.DataFrame) for name in names if fitted.knows(name)}


def _count_tables(fitted: Fitted, hide: bool) -> dict[str, pd.DataFrame]:
    if hide:
        for frame in diagnostics.FRAMES.values():
            frame(fitted)
        if fitted.spec.exposure is not None:
            diagnostics.exposures(fitted)
        if curves.moves_with_time(fitted):
            curves.both_sample_curves(fitted)
    tables = _known(fitted, _OF_A_COUNT)
    if not curves.moves_with_time(fitted):  # Without the data, this table would say that one does.
        tables.pop(curves.SAVED, None)
    if hide:
        tables |= {name: _blanked(tables[name], _alone(fitted)) for name in _BY_WAVE}
    return tables


def read_results(stored: dict[str, Any], fitted: Fitted, known: dict[str, Any]) -> Fitted:
    """The fit with its evidence, and with its tables beside what is `known` already."""
    known = known | _read_tables(stored, fitted, _OF_THE_CLASSES)
    parts = known["counts"].values() or [known]
    for own, part in zip(stored.get("counts", [stored]), parts, strict=True):
        part |= _read_tables(own, fitted, _OF_A_COUNT)
    for record in read_evidence(stored):
        for table in fitted.evidence.add(record).tables.values():
            _check_classes(table, fitted)
    return fitted.reworded(stored=known)


def _read_tables(stored: dict[str, Any], fitted: Fitted, known: dict[str, str]) -> dict[str, Any]:
    found = {}
    for name, columns in known.items():
        if name in stored["tables"]:
            table = found[name] = table_from_json(stored["tables"][name])
            require(set(columns.split()) <= set(table), f"the table {name!r} lacks a column")
            _check_classes(table, fitted)
        elif name not in _NOT_ALWAYS and fitted.data is None:
            raise ValueError("it has neither the data nor the tables made from them")
    return found


def _check_classes(table: pd.DataFrame, fitted: Fitted) -> None:
    known = "class" not in table or table["class"].isin(range(fitted.n_classes + 1)).all()
    require(known, "a table has a class that its fit lacks")


def columns_in(record: Record) -> list[Any]:
    """The user's columns that a record is about."""
    return [column for name in _NAMING_COLUMNS for column in several(record.arguments.get(name))]


def _alone(fitted: Fitted) -> Bools:
    """For each class and wave, whether its mean would be one subject's own count."""
    wave, subject = Grid.of(fitted.panel).wave, fitted.panel.subject
    members = np.array([np.bincount(wave, p[subject]) for p in fitted.probabilities.T], float)
    return (_is_one(members) | (np.bincount(wave) == 1)).ravel()


def _blanked(table: pd.DataFrame, alone: Bools) -> pd.DataFrame:
    table = table.copy()
    table.loc[alone, ["observed", "expected", "observations"]] = np.nan
    table.loc[alone, ["judged", "differs"]] = False
    return table


def _anonymous(record: Record, alone: Bools) -> Record:
    tables = {
        name: _blanked(table, alone) if record.kind.sheets[name].by_wave else table
        for name, table in record.tables.items()
    }
    return replace(record, tables=tables)


def _is_one(members: Floats) -> Bools:
    """Where the expected number of a class's members rounds to one."""
    return (members >= 0.5) & (members < 1.5)


def _singles_out(fitted: Fitted, record: Record) -> bool:
    """Whether a level, such as an id, or a class's mean would be one subject's own value."""
    table = record.table()
    if record.kind is JOIN:
        return False
    if table.filter(regex="^n(_|$)").eq(1).any(axis=None):
        return True
    for column in columns_in(record):
        if column not in fitted.panel.frame:  # It was screened when the data were first left out.
            continue
        values: pd.Series = fitted.panel.subject_values(column)
        sizes = values.value_counts()
        sizes = sizes[sizes > 0]
        by_level = values.dtype.kind not in "iuf" or column in several(
            record.arguments.get("categorical")
        )
        if record.kind is CROSSTAB:  # which may have cut numbers into ranges
            by_level = table["level"].nunique() == len(sizes)
        members = fitted.probabilities[values.notna().to_numpy()].sum(axis=0)
        if _is_one(members).any() or (by_level and sizes.min() == 1):
            return True
    return False
