"""Analyses are written for one count. This lifts them to a fit with any number."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec

import pandas as pd

from inarlc._estimation.solution import Fitted

P = ParamSpec("P")
Table = Callable[Concatenate[Fitted, P], pd.DataFrame]


def for_each_count(table: Table[P]) -> Table[P]:
    """Each count's `table`, one below another. Several are told apart by `outcome`."""

    @wraps(table)
    def stacked(fitted: Fitted, /, *args: P.args, **options: P.kwargs) -> pd.DataFrame:
        tables = {}
        for name, one in fitted.by_count().items():
            tables[name] = table(one, *args, **options)
        if len(tables) == 1:
            return tables.popitem()[1]
        return pd.concat(tables, names=["outcome"]).reset_index(0).reset_index(drop=True)

    return stacked
