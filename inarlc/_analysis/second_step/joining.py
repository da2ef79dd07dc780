"""Subject-level columns from a second table, joined to a finished fit by id."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.classes.matching import find
from inarlc._data.labels import store, stored
from inarlc._data.people import People
from inarlc._data.source import source_of
from inarlc._data.values.columns import column_of
from inarlc._errors import DataError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Evidence, Kind, Sheet
from inarlc._phrases import counted, first_few
from inarlc._spec import several

JOIN = Kind(
    "join",
    "fit.join",
    {"matches": Sheet("Who matched in the second file", "status count columns")},
    per=("columns",),
)
Key = str | Sequence[str]  # the id column, or columns
MATCHED, UNMATCHED = "matched", "not in the second file"
NOT_ANALYSED, STRANGER, NO_ID = "not analysed", "not in the first file", "without an id"


def matches(fitted: Fitted, table: pd.DataFrame, id: Key | None = None) -> pd.DataFrame:
    """`id, status`: each analysed subject, then whoever else is in `table`."""
    panel, theirs = fitted.panel, _people(fitted, table, id)
    assert panel.origin is not None
    place = find(panel.all_ids, theirs.ids)
    own = place[panel.origin.person]
    status = np.full(len(theirs.ids), STRANGER, object)
    status[place[place >= 0]] = NOT_ANALYSED
    others = np.setdiff1d(np.arange(len(theirs.ids)), own)
    nameless = int((theirs.of_row < 0).sum())
    ids = [*panel.ids, *theirs.ids[others], *[None] * nameless]
    words = [*np.where(own >= 0, MATCHED, UNMATCHED).tolist(), *status[others], *[NO_ID] * nameless]
    return pd.DataFrame({"id": pd.Series(ids, dtype=object).infer_objects(), "status": words})


def account(found: pd.DataFrame) -> str:
    """`matches`, or a join's saved table, in words."""
    n = found.set_index("status")["count"] if "count" in found else found["status"].value_counts()
    analysed = n.get(MATCHED, 0) + n.get(UNMATCHED, 0)
    text = f"The second file has {n.get(MATCHED, 0):,} of the {analysed:,} analysed subjects."
    rest = [f"{n[why]:,} {why}" for why in (NOT_ANALYSED, STRANGER, NO_ID) if n.get(why, 0)]
    return f"{text} Its other rows are not used: {', '.join(rest)}." if rest else text


def join(fitted: Fitted, table: pd.DataFrame, id: Key | None = None) -> Fitted:
    """The same fit, whose data also hold the other columns of `table`.

    A column whose name is taken gets " (joined)" after it.
    """
    panel, theirs = fitted.panel, _people(fitted, table, id)
    assert panel.origin is not None
    key, found = _key(fitted, id), matches(fitted, table, id)
    if not (found["status"] == MATCHED).any():
        raise DataError(
            f"No analysed subject is in the second file. The fit's ids are {first_few(panel.ids)}, "
            f"and {key!r} there holds {first_few(theirs.ids)}. Check that it is the same id."
        )
    names: dict[str, str] = {}
    for column in table.columns.drop(list(several(key))):
        name = column
        while name in panel.frame.columns or name in names.values():
            name = f"{name} (joined)"
        names[column] = name
    if not names:
        raise DataError(f"The second file has no column but {key!r}, so there is nothing to join.")

    row = np.full(len(theirs.ids) + 1, -1)  # The spare last place serves those without a match.
    row[theirs.of_row[theirs.of_row >= 0]] = np.flatnonzero(theirs.of_row >= 0)
    rows = row[np.append(find(panel.all_ids, theirs.ids), -1)[panel.origin.everybody.of_row]]
    frame = panel.frame.copy(deep=False)
    for column, name in names.items():
        frame[name] = column_of(table, column).reset_index(drop=True).reindex(rows).array
    for kind in ("labels", "value_labels", "unsettled"):
        new = {names[c]: label for c, label in (stored(table, kind) or {}).items() if c in names}
        store(frame, **{kind: {**(stored(frame, kind) or {}), **new}})
    labels = {
        name: text for name, text in stored(frame, "labels").items() if name in names.values()
    }

    counts = found["status"].value_counts(sort=False).reset_index()
    counts["columns"] = ", ".join(map(str, names.values()))
    source = source_of(table)
    record = JOIN.record(
        counts, id=key, columns=list(names.values()), source=source and source.to_json()
    )
    return fitted.reworded(
        data=replace(panel, frame=frame, labels=panel.labels | labels),
        labels=fitted.labels | labels,
        evidence=Evidence([*fitted.evidence, record]),
    )


def unjoined(fitted: Fitted) -> pd.DataFrame:
    """The fit's table as it was before any join."""
    added = [name for record in fitted.evidence.of(JOIN) for name in record.arguments["columns"]]
    return fitted.panel.frame.drop(columns=added, errors="ignore")  # A project may have lost them.


def inherit_joins(fits: Iterable[Fitted], earlier: Sequence[Fitted]) -> None:
    """Tell new fits of a table that was joined for `earlier` ones where its columns came from.

    A script joins after it fits, so a model that uses those columns is left without a source.
    """
    for fitted in (one for one in fits if one.data and JOIN not in one.evidence):
        panel = fitted.panel
        free = set(panel.frame.columns) - set(fitted.spec.columns())
        for other in earlier:
            records = other.evidence.of(JOIN)
            added = {name for record in records for name in record.arguments["columns"]}
            if added and added <= free and other.data and np.array_equal(other.data.ids, panel.ids):
                fitted.evidence.replace(JOIN, records)
                break


def _key(fitted: Fitted, id: Key | None) -> Key:
    return fitted.spec.id if id is None else id


def _people(fitted: Fitted, table: pd.DataFrame, id: Key | None) -> People:
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"The table to join must be a pandas DataFrame, not {type(table).__name__}. "
            "inarlc.read makes one from a file."
        )
    columns = several(_key(fitted, id))
    theirs = People.named_by([column_of(table, name) for name in columns])
    rest = table.drop(columns=list(columns))
    copies = pd.concat([pd.Series(theirs.of_row, table.index), rest], axis=1, ignore_index=True)
    distinct = theirs.of_row[(theirs.of_row >= 0) & ~copies.duplicated().to_numpy()]
    if len(repeated := np.flatnonzero(np.bincount(distinct) > 1)):
        raise DataError(
            f"The second file has rows that differ for {counted(len(repeated), 'id')}: "
            f"{first_few(theirs.ids[repeated])}. Give it one row for each subject."
        )
    return theirs
