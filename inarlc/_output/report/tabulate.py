"""What the tables of a fit share: class names, warnings, and the method of their intervals."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from inarlc._analysis import counts, intervals
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import labels
from inarlc._output.report.document import Table, plain
from inarlc._output.small_cells import blanked
from inarlc._output.terms import class_names
from inarlc._phrases import listed


def of_fit(
    fitted: Fitted,
    name: str,
    title: str,
    frame: pd.DataFrame,
    note: str = "",
    worded: Mapping[str, Any] | pd.DataFrame | None = None,
    **headers: str,
) -> Table:
    """A table that names its classes and the method of its limits, and carries the fit's warning.

    `worded` has the columns of text that a document prints in its place.
    """
    frame = blanked(fitted, frame)
    if "class" in frame and "class_name" not in frame:
        names = class_names(fitted, frame["class"])
        frame.insert(list(frame.columns).index("class") + 1, "class_name", names)
    text = None if worded is None else pd.DataFrame(worded)
    table = Table(name, title, frame, note.strip(), labels.doubt(fitted), headers, worded=text)
    is_envelope = "judged" in frame
    return with_method(fitted, table) if "lower" in frame and not is_envelope else table


def with_method(fitted: Fitted, table: Table) -> Table:
    """The table, naming the method of its limits. A second step's frame says which it has."""
    stated = table.frame.get("intervals", pd.Series()).dropna().unique().tolist()
    is_the_fits = stated in ([], [intervals.kind(fitted)])
    method = intervals.method(fitted) if is_the_fits else listed(stated)
    return replace(table, note=plain([table.note, f"Intervals: {method}."]), intervals=method)


def of_record(
    fitted: Fitted, record: Record, frame: pd.DataFrame, worded: Mapping[str, Any], note: str = ""
) -> Table:
    """A record's first table, with its sheet's title and every note."""
    name, sheet = next(iter(record.kind.sheets.items()))
    level = record.arguments["level"]
    frame = frame if level == 0.95 else frame.assign(confidence=level)
    note = plain([sheet.note, note, notes_in(frame)])
    return of_fit(fitted, name, sheet.title, frame, note, worded)


def notes_in(frame: pd.DataFrame) -> str:
    return plain(dict.fromkeys(frame.get("note", ())))


def stacked(fitted: Fitted, make: Callable[[Fitted], Table], column: str = "outcome") -> Table:
    """Each count's table, one below another. Several are told apart by a first `column`."""
    tables = {name: make(one) for name, one in fitted.by_count().items()}
    worded = {fitted.label(n): t.worded for n, t in tables.items() if t.worded is not None}
    return replace(
        tables[fitted.spec.counts[0]],
        frame=counts.stacked({name: table.frame for name, table in tables.items()}, column),
        worded=counts.stacked(worded, "Outcome").fillna("–") if worded else None,
        note=labels.merged(table.note for table in tables.values()),
    )
