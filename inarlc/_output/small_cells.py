"""The one rule for small cells, in everything that is meant for sharing."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inarlc._analysis.grid import Grid
from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._types import Bools

FEWEST = 3  # With two, each could work out the other's value.
NOTE = f"Values that rest on fewer than {FEWEST} subjects are left out."
_OF_A_WAVE = ["observed", "expected", "observations", "lower", "upper", "pattern"]
_OF_A_CLASS = [*_OF_A_WAVE, "estimate", "se", "mean", "first", "last", "difference"]
_FEW_MEMBERS = f"Estimates for {{classes}} rest on fewer than {FEWEST} subjects, and are left out."
_TOTALS = ["overall", "n_level"]  # over the classes; less the others', they give a small one's
_SIZES = r"^n(_|$)"  # the columns that count the subjects behind a row
_KEYS = ("class", "against", "reference", "time", "p_value", "p_overall")  # nobody's own values


def is_small(subjects: ArrayLike) -> Bools:
    """Whether a value of so many subjects must be withheld. An expected number is rounded."""
    return np.asarray(np.asarray(subjects, np.float64) < FEWEST - 0.5)


def small_classes(fitted: Fitted) -> tuple[int, ...]:
    """The numbers of the classes whose estimates would be the values of one or two subjects."""
    sizes = fitted.solution.shares * fitted.solution.n_subjects
    sizes = sizes if fitted.data is None else fitted.probabilities.sum(axis=0)
    return tuple((np.flatnonzero(is_small(sizes) & ~fitted.params.never) + 1).tolist())


def marked(fitted: Fitted) -> Fitted:
    """The fit with a notice of any `small_classes`, by which tables and figures leave them out."""
    if not (classes := small_classes(fitted)):
        return fitted
    notice = Notice("small_cells", _FEW_MEMBERS, classes=classes)
    notices = (*fitted.solution.notices, notice)
    return fitted.reworded(solution=replace(fitted.solution, notices=notices))


def withheld(fitted: Fitted) -> list[int]:
    """The numbers of the classes that are `marked`. A user's own fit has none."""
    return [c for one in fitted.solution.notices if one.code == "small_cells" for c in one.classes]


def blanked(fitted: Fitted, table: pd.DataFrame) -> pd.DataFrame:
    """A copy of a table, less the estimates of any `withheld` class. Its share stays."""
    rows = table.get("class", pd.Series(0, table.index)).isin(withheld(fitted))
    rows &= table.get("term", "") != "share"
    return _blanked(table, rows.to_numpy(), table.columns.intersection(_OF_A_CLASS))


def screened_waves(table: pd.DataFrame, fitted: Fitted) -> pd.DataFrame:
    """A table with a row for each class and wave, less its values where a class has few members.

    What was judged of those values stays, so that no verdict changes.
    """
    small = np.zeros(len(table), bool)
    for count, one in fitted.by_count().items():
        grid, subject = Grid.of(one.panel), one.panel.subject
        members = np.array([np.bincount(grid.wave, p[subject]) for p in one.probabilities.T])
        own = (table["outcome"] == count).to_numpy() if "outcome" in table else slice(None)
        wave = np.abs(table["time"].to_numpy(np.float64)[own, None] - grid.times).argmin(axis=1)
        small[own] = is_small(members[table["class"].to_numpy(np.int64)[own] - 1, wave])
    return _blanked(table, small, table.columns.intersection(_OF_A_WAVE))


def screened_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A table less what its own sizes, in `n` and `n_*`, show to rest on few subjects.

    A small category loses its rows, since its name may be an id. Others lose their values.
    """
    if "n_level" in table:
        table = table[~_hidden_levels(table)].reset_index(drop=True)
    sizes = table.filter(regex=_SIZES).astype(np.float64)
    values = table.select_dtypes("floating").columns.difference([*sizes, *_KEYS])
    small = np.asarray(is_small(sizes).any(axis=1))
    totals = table.columns.intersection(_TOTALS)
    return _blanked(_blanked(table, small, values), np.full(len(table), small.any()), totals)


def screened(record: Record, fitted: Fitted) -> Record:
    """The record itself if none of its tables has a small cell."""
    sheets = record.kind.sheets
    tables = {
        name: screened_waves(table, fitted) if sheets[name].by_wave else screened_rows(table)
        for name, table in record.tables.items()
    }
    same = all(table.equals(record.tables[name]) for name, table in tables.items())
    return record if same else replace(record, tables=tables)


def _hidden_levels(table: pd.DataFrame) -> Bools:
    """The rows of small categories. If shares of a whole are shown, and those together are still
    few, the next smallest goes too: otherwise subtraction would give them back.
    """
    sizes = table["n_level"].astype(np.float64)
    hidden = pd.Series(is_small(sizes) & (sizes > 0), table.index)
    if "level" in table:
        for _, rows in table.assign(n_level=sizes).groupby("variable", sort=False):
            levels = rows[rows["n_level"] > 0].groupby("level", observed=True)["n_level"].first()
            few, rest = levels[is_small(levels)], levels[~is_small(levels)]
            if len(few) and is_small(few.sum()) and len(rest):
                hidden[rows.index[rows["level"] == rest.idxmin()]] = True
    return hidden.to_numpy()


def _blanked(table: pd.DataFrame, rows: Bools, columns: pd.Index) -> pd.DataFrame:
    return table.assign(**{name: table[name].mask(rows) for name in columns if rows.any()})
