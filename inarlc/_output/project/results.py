"""The tables that a project keeps, and what is taken out of them when the data are left out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis import diagnostics
from inarlc._analysis.assignment import probabilities
from inarlc._analysis.classification import classification
from inarlc._analysis.residuals import Grid
from inarlc._estimation.solution import Fitted
from inarlc._output.project import evidence
from inarlc._output.project.values import table_from_json, table_to_json
from inarlc._types import Bools, Floats

_CHECK = "observed expected differs judged"

# The cached tables that stand in for the data, and the columns that each must have.
STANDING = {
    "classification": "class subjects assigned share p1 occ",
    "separation": "index value error",
    "acf": f"class lag {_CHECK}",
    "dispersion": f"class time {_CHECK}",
    "observed_means": f"class time {_CHECK}",
    "frequencies": f"count label {_CHECK}",
}
OF_A_FIT = STANDING | dict.fromkeys(evidence.OF_A_FIT, "")
OF_A_RUN = dict.fromkeys(evidence.OF_A_RUN, "")


def tables_of(fitted: Fitted) -> dict[str, Any]:
    return fitted.cache | evidence.to_tables(fitted.evidence)


def write_tables(tables: Mapping[str, Any], known: dict[str, str]) -> dict[str, Any]:
    return {name: table_to_json(tables[name]) for name in known if name in tables}


def read_tables(stored: dict[str, Any], known: dict[str, str]) -> dict[str, Any]:
    tables = {name: table_from_json(stored[name]) for name in known if name in stored}
    for name, table in tables.items():
        if not set(known[name].split()) <= set(table.columns):
            raise ValueError(f"the table {name!r} lacks a column")
    return tables


def tables_without_data(fitted: Fitted) -> dict[str, Any]:
    """Every table that needs the data, less whatever would describe a single subject."""
    if fitted.data is None:
        return tables_of(fitted)
    classification(fitted)
    for check in ("acf", "dispersion", "observed_means", "frequencies"):
        getattr(diagnostics, check)(fitted)
    tables = tables_of(fitted)

    panel, chances = fitted.panel, probabilities(fitted)
    wave, subject = Grid.of(panel).wave, panel.subject
    members = np.array([np.bincount(wave, p[subject]) for p in chances.T], float)
    alone = (_is_one(members) | (np.bincount(wave) == 1)).ravel()
    for name in tables.keys() & {"observed_means", "dispersion", "dispersion_envelope"}:
        table = tables[name] = tables[name].copy()
        table.loc[alone, ["observed", "expected", "observations"]] = np.nan
        table.loc[alone, ["judged", "differs"]] = False
    for name in tables.keys() & {"profile", "crosstab"}:
        table = tables.pop(name)
        levels = table.groupby("variable")["level"].nunique()
        safe = [column for column, n in levels.items() if not _singles_out(fitted, column, n)]
        if safe:
            tables[name] = table[table["variable"].isin(safe)]
    return tables


def _is_one(members: Floats) -> Bools:
    """Where the expected number of a class's members rounds to one."""
    return (members >= 0.5) & (members < 1.5)


def _singles_out(fitted: Fitted, column: Any, levels: int) -> bool:
    """Whether a level, such as an id, or a class's mean would be one subject's own value."""
    values: pd.Series = fitted.panel.subject_values(column)
    sizes = values.value_counts()
    sizes = sizes[sizes > 0]
    members = probabilities(fitted)[values.notna().to_numpy()].sum(axis=0)
    return bool(_is_one(members).any() or (len(sizes) == levels and sizes.min() == 1))
