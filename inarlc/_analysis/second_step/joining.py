"""Subject-level columns from a second table, joined to a finished fit by id."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.classes.matching import find
from inarlc._data.base.labels import copy_labels, stored
from inarlc._data.base.source import source_of
from inarlc._data.values.columns import column_of, without
from inarlc._data.values.people import People
from inarlc._errors import DataError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Evidence, Kind, Sheet
from inarlc._phrases import counted, first_few
from inarlc._spec import several
from inarlc._types import Ints

JOIN = Kind(
    "join",
    "fit.join",
    {"matches": Sheet("Who matched in the second file", "status count columns")},
    per=("columns",),
)
Key = str | Sequence[str]  # the id column, or columns
Codes = Mapping[str, Sequence[float | str]]  # for no answer, by column
MATCHED, UNMATCHED = "matched", "not in the second file"
NOT_ANALYSED, STRANGER, NO_ID = "not analysed", "not in the first file", "without an id"


def matches(fitted: Fitted, table: pd.DataFrame, id: Key | None = None) -> pd.DataFrame:
    """`id, status`: each analysed subject, then whoever else is in `table`."""
    panel, theirs = fitted.panel, _people(table, fitted.spec.id if id is None else id)
    assert panel.origin is not None
    place = _find(panel.origin.everybody, theirs)
    own = place[panel.origin.person]
    status = np.full(len(theirs.ids), STRANGER, object)
    status[place[place >= 0]] = NOT_ANALYSED
    others = np.setdiff1d(np.arange(len(theirs.ids)), own)
    nameless = int((theirs.of_row < 0).sum())
    ids = [*panel.ids, *theirs.ids[others], *[None] * nameless]
    words = [*np.where(own >= 0, MATCHED, UNMATCHED).tolist(), *status[others], *[NO_ID] * nameless]
    return pd.DataFrame({"id": pd.Series(ids, dtype=object).infer_objects(), "status": words})


def account(counts: pd.DataFrame) -> str:
    """A join's table of `status` and `count`, in words."""
    n = counts.set_index("status")["count"]
    analysed = n.get(MATCHED, 0) + n.get(UNMATCHED, 0)
    text = f"The second file has {n.get(MATCHED, 0):,} of the {analysed:,} analysed subjects."
    rest = [f"{n[why]:,} {why}" for why in (NOT_ANALYSED, STRANGER, NO_ID) if n.get(why, 0)]
    return f"{text} Its other rows are not used: {', '.join(rest)}." if rest else text


def widened(
    frame: pd.DataFrame,
    id_columns: Sequence[str],
    table: pd.DataFrame,
    *,
    id: Key,
    missing: Codes | None = None,
) -> pd.DataFrame:
    """A long table with the other columns of `table`, whose subjects are named by `id`.

    A column whose name is taken gets " (joined)" after it.
    """
    ours = People.named_by([column_of(frame, name) for name in id_columns])
    theirs = _people(table, id)
    names: dict[str, str] = {}
    for column in table.columns.drop(list(several(id))):
        name = column
        while name in frame.columns or name in names.values():
            name = f"{name} (joined)"
        names[column] = name
    for column in missing or ():
        column_of(table, column)
    if not names:
        raise DataError(f"The second file has no column but {id!r}, so there is nothing to join.")
    row = np.full(len(theirs.ids) + 1, -1)  # The spare last place serves those without a match.
    row[theirs.of_row[theirs.of_row >= 0]] = np.flatnonzero(theirs.of_row >= 0)
    rows, frame = row[np.append(_find(ours, theirs), -1)[ours.of_row]], frame.copy(deep=False)
    for column, name in names.items():
        values = without(column_of(table, column), list((missing or {}).get(column, ())))
        frame[name] = values.reset_index(drop=True).reindex(rows).array
    copy_labels(table, frame, names)
    return frame


def join(
    fitted: Fitted, table: pd.DataFrame, id: Key | None = None, missing: Codes | None = None
) -> Fitted:
    """The same fit, whose data also hold the other columns of `table`."""
    panel, key = fitted.panel, fitted.spec.id if id is None else id
    if not isinstance(missing or {}, Mapping):
        raise DataError("Here missing gives each column its codes, as {'income': [-9]}.")
    codes = {name: list(several(own)) for name, own in (missing or {}).items()}
    found = matches(fitted, table, key)
    if not (found["status"] == MATCHED).any():
        raise DataError(
            f"No analysed subject is in the second file. The fit's ids are {first_few(panel.ids)}, "
            f"and {key!r} there holds {first_few(_people(table, key).ids)}. Check that it is the "
            "same id."
        )
    frame = widened(panel.frame, fitted.spec.id_columns, table, id=key, missing=codes)
    names = list(frame.columns[panel.frame.shape[1] :])
    labels = {name: text for name, text in (stored(frame, "labels") or {}).items() if name in names}
    counts = found["status"].value_counts(sort=False).reset_index()
    counts["columns"] = ", ".join(map(str, names))
    source, given = source_of(table), {"missing": codes} if codes else {}
    record = JOIN.record(counts, id=key, columns=names, source=source and source.to_json(), **given)
    return fitted.reworded(
        data=replace(panel, frame=frame, labels=panel.labels | labels),
        labels=fitted.labels | labels,
        evidence=Evidence([*fitted.evidence, record]),
    )


def unjoined(fitted: Fitted) -> pd.DataFrame:
    """The fit's table as it was before any join."""
    return fitted.panel.frame.drop(columns=_added(fitted), errors="ignore")  # Projects lack some.


def inherit_joins(fitted: Fitted, others: Iterable[Fitted]) -> None:
    """Tell a new fit of a table that was joined for `others` where its columns came from.

    A script joins after it fits, so a model that uses those columns is left without a source.
    """
    if fitted.data is None or JOIN in fitted.evidence:
        return
    free = set(fitted.data.frame.columns) - set(fitted.spec.columns())
    for other in others:
        same_subjects = other.data and np.array_equal(other.data.ids, fitted.data.ids)
        if same_subjects and set() < set(_added(other)) <= free:
            return fitted.evidence.replace(JOIN, other.evidence.of(JOIN))


def _added(fitted: Fitted) -> list[str]:
    return [name for record in fitted.evidence.of(JOIN) for name in record.arguments["columns"]]


def _find(ours: People, theirs: People) -> Ints:
    """Each of our people's place among theirs, or −1. Ids of several columns match one by one."""
    if len(ours.parts) < 2 or len(ours.parts) != len(theirs.parts):
        return find(ours.ids, theirs.ids)
    wanted, offered = [], []
    for own, other in zip(ours.parts.values(), theirs.parts.values(), strict=True):
        (code, values), (their_code, their_values) = pd.factorize(own), pd.factorize(other)
        wanted.append(find(values, their_values)[code])
        offered.append(their_code)
    index = pd.MultiIndex.from_arrays
    return np.asarray(index(offered).get_indexer(index(wanted)), np.int64)


def _people(table: pd.DataFrame, id: Key) -> People:
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"The table to join must be a pandas DataFrame, not {type(table).__name__}. "
            "inarlc.read makes one from a file."
        )
    columns = several(id)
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
