"""What the tables of a fit share: class names, warnings, and the method of their intervals."""

import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from inarlc._analysis import intervals
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import labels
from inarlc._output.report.document import Table
from inarlc._output.terms import class_names
from inarlc._phrases import listed


def limits(level: float = 0.95) -> dict[str, str]:
    return {"lower": f"Lower {100 * level:g}%", "upper": f"Upper {100 * level:g}%"}


def notes_of(fitted: Fitted, frame: pd.DataFrame) -> str:
    return " ".join(filter(None, frame["note"].unique()))


def of_fit(
    fitted: Fitted, name: str, title: str, frame: pd.DataFrame, note: str = "", **headers: str
) -> Table:
    """A table that names its classes, and carries the fit's warning."""
    if "class" in frame and "class_name" not in frame:
        frame = frame.copy()
        names = class_names(fitted, frame["class"])
        frame.insert(list(frame.columns).index("class") + 1, "class_name", names)
    return Table(name, title, frame, note.strip(), labels.doubt(fitted), headers)


def stacked(fitted: Fitted, make: Callable[[Fitted], Table], title: str = "") -> Table:
    """One count's table; or that of each of several, under `outcome` and any other `title`."""
    tables = {name: make(one) for name, one in fitted.by_count().items()}
    first, *others = tables.values()
    if not others:
        return first
    column = "count" if "outcome" in first.frame else "outcome"  # A check has its own outcome.
    frames = {name: table.frame for name, table in tables.items()}
    worded = {fitted.label(n): t.worded for n, t in tables.items() if t.worded is not None}
    sentences = (s for table in tables.values() for s in re.split(r"(?<=\.) ", table.note))
    return replace(
        first,
        title=title or first.title,
        frame=_one_below_another(frames, column),
        worded=_one_below_another(worded, "Outcome").fillna("–") if worded else None,
        note=" ".join(dict.fromkeys(sentences)),
    )


def _one_below_another(frames: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    return pd.concat(frames, names=[column]).reset_index(0).reset_index(drop=True)


def with_method(fitted: Fitted, table: Table) -> Table:
    """The table, naming the method of its limits. A second step's frame says which it has."""
    own = table.frame.get("intervals", pd.Series()).dropna().unique().tolist()
    method = intervals.method(fitted) if own in ([], [intervals.kind(fitted)]) else listed(own)
    return replace(table, note=f"{table.note} Intervals: {method}.".strip(), intervals=method)


def of_record(
    fitted: Fitted, record: Record, frame: pd.DataFrame, shown: str, note: str = "", **headers: str
) -> Table:
    """A record's first table, of which the report prints the `shown` columns."""
    name, sheet = next(iter(record.kind.sheets.items()))
    level = record.arguments.get("level", 0.95)
    frame = frame if level == 0.95 else frame.assign(confidence=level)
    headers = limits(level) | {"class_name": "Class"} | headers
    table = of_fit(fitted, name, sheet.title, frame, f"{sheet.note} {note.strip()}", **headers)
    table = with_method(fitted, table)
    return replace(table, unprinted=tuple(table.frame.columns.difference(shown.split())))
