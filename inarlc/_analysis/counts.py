"""Analyses are written for one count. This lifts them to a fit with any number."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Concatenate, ParamSpec

import pandas as pd

from inarlc._estimation.solution import Fitted
from inarlc._spec import Spec

P = ParamSpec("P")
Table = Callable[Concatenate[Fitted, P], pd.DataFrame]


def for_each_count(table: Table[P]) -> Table[P]:
    """Makes a table of one count serve any fit, with each count's rows `stacked`."""

    @wraps(table)
    def lifted(fitted: Fitted, /, *args: P.args, **options: P.kwargs) -> pd.DataFrame:
        tables = {}
        for name, one in fitted.by_count().items():  # A comprehension would shift warnings' lines.
            tables[name] = table(one, *args, **options)
        return stacked(tables)

    return lifted


def stacked(tables: Mapping[str, pd.DataFrame], column: str = "outcome") -> pd.DataFrame:
    """Each count's table, one below another. Several are told apart by a first `column`."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    return pd.concat(tables, names=[column]).reset_index(0).reset_index(drop=True)


def told_apart(table: pd.DataFrame, spec: Spec) -> pd.DataFrame:
    """A table that was made with an `outcome` column, which it keeps only for several counts."""
    return table if len(spec.counts) > 1 else table.drop(columns="outcome")


def of_count(table: pd.DataFrame, count: str) -> pd.DataFrame:
    """One count's table, from those that were `stacked`."""
    if "outcome" not in table:
        return table
    return table[table["outcome"] == count].drop(columns="outcome").reset_index(drop=True)
