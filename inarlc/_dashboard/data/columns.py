"""The Data page's guesses at the layout and the columns, each open to change."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from inarlc._dashboard.data import uploads
from inarlc._dashboard.data.file import choose_sheet
from inarlc._dashboard.data.uploads import Upload
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.cache import once
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_number
from inarlc._data.guess import guess_wide_id, propose, series_of
from inarlc._data.labels import variable_labels
from inarlc._data.phrases import plain
from inarlc._data.series import Series

_ROLES = {
    "id": ("Id", "The column that names the person."),
    "time": ("Time", "Numbers, dates, or labels such as 'wave 3'."),
    "count": ("Count", "The number of events at each time."),
    "weights": ("Sampling weights", "Optional. One for each person; their scale does not matter."),
    "exposure": ("Exposure", "Optional. Time at risk, or the like. Curves are per unit of it."),
}
_LAYOUTS = {False: "Long", True: "Wide"}


def choose_columns(workspace: Workspace, upload: Upload | None) -> None:
    holder = uploads.holder(workspace)
    with st.container(horizontal=True):
        if upload is not None:
            choose_sheet(workspace, upload)
            if upload.table is not None:
                _layout(workspace, upload, upload.table)
        wide = upload is not None and upload.wide is not None
        if upload is not None and upload.wide is not None and upload.table is not None:
            _series(workspace, upload, upload.table, upload.wide)
        if (frame := holder.frame) is None:
            return
        for role in ("weights", "exposure") if wide else _ROLES:
            _role(workspace, frame, role)
        if uploads.has_dates(frame, holder.options.get("time")):
            accept = partial(uploads.accept, workspace)
            w.option(holder, "time_unit", key="data.time_unit", then=accept)


def titled(column: str, label: str) -> str:
    """A column as a list offers it: with its label, if that says anything more."""
    return column if label.lower() == column.lower() else f"{column} ({label})"


def _role(workspace: Workspace, frame: pd.DataFrame, role: str) -> None:
    label, help = _ROLES[role]
    optional = role in ("weights", "exposure")
    titles = variable_labels(frame)
    w.option(
        uploads.holder(workspace),
        role,
        key=f"data.{role}",
        then=partial(uploads.accept, workspace),
        label=label,
        help=help,
        format_func=lambda name: titled(str(name), titles.get(name) or str(name)),
        **({} if optional else {"options": frame.columns, "placeholder": "Choose"}),
    )


def _layout(workspace: Workspace, upload: Upload, table: pd.DataFrame) -> None:
    wide = st.selectbox(
        "Layout",
        _LAYOUTS,
        int(upload.wide is not None),
        format_func=_LAYOUTS.__getitem__,
        key=f"data.layout.{upload.serial}",
        help="Long has a row for each person and time. Wide has one row a person, and a "
        "column for each wave.",
        width=110,
    )
    if wide != (upload.wide is not None):
        nothing: dict[str, Any] = {
            "id": guess_wide_id(table) or False,
            "counts": [],
            "times": [],
            "varying": {},
        }
        _reshape(workspace, (propose(table) or nothing) if wide else None)


def _reshape(workspace: Workspace, wide: dict[str, Any] | None) -> None:
    uploads.reshape(workspace, wide)
    st.rerun()


def _span(values: Any) -> str:
    ends = [plain(value) for value in values]
    return f"{ends[0]} … {ends[-1]}" if len(ends) > 2 else ", ".join(ends) or "None yet"


def _series(
    workspace: Workspace, upload: Upload, table: pd.DataFrame, wide: dict[str, Any]
) -> None:
    found: list[Series] = once(upload, "series", lambda: series_of(table))
    key = f"data.wide.{upload.serial}"
    ids = [False, *table.columns]
    id = st.selectbox(
        "Id",
        ids,
        ids.index(wide["id"]),
        format_func=lambda name: "The row's number" if name is False else name,
        key=f"{key}.id",
        help=_ROLES["id"][1],
    )
    if id != wide["id"]:
        _reshape(workspace, {**wide, "id": id})

    def among(label: str, choices: list[Any], help: str) -> list[Any]:
        """The first choice is the present one."""
        distinct = list(dict.fromkeys(map(tuple, choices)))
        place = st.selectbox(
            label,
            range(len(distinct)),
            format_func=lambda i: _span(distinct[i]),
            key=f"{key}.{label}",
            help=help,
        )
        return list(distinct[place])

    counts = among(
        "Counts",
        [wide["counts"], *(series.columns for series in found)],
        "The columns of counts, one a wave. To pick them one by one, see 'Columns of each wave'.",
    )
    if counts != wide["counts"]:
        _reshape(workspace, {**wide, **propose(table, counts), "id": id})
    own = next((s for s in found if counts and set(counts) <= set(s.columns)), None)
    choices = [wide["times"], range(1, len(counts) + 1)]
    if own is not None:
        waves = [own.times[own.columns.index(name)] for name in counts]
        matched = (series.matching(waves) for series in found if series is not own)
        choices += [waves, *(columns for columns in matched if None not in columns)]
    times = among("Times", choices, "The time of each wave, or columns of each person's own times.")
    if times != wide["times"]:
        _reshape(workspace, {**wide, "times": times})


def edit_waves(workspace: Workspace, upload: Upload) -> None:
    """For wide files whose names do not tell the waves."""
    table, wide, key = upload.table, upload.wide, f"data.waves.{upload.serial}"
    assert table is not None and wide is not None
    columns, varying = list(table.columns), dict(wide["varying"])
    counts = st.multiselect("Count columns, in order", columns, wide["counts"], key=f"{key}.counts")
    if counts != wide["counts"]:
        likely = propose(table, counts) if counts else {"counts": [], "times": [], "varying": {}}
        _reshape(workspace, {**wide, **likely, "id": wide["id"]})
    written = "; ".join(map(plain, wide["times"]))
    with st.form(key, border=False):
        typed = st.text_input(
            "Their times",
            written,
            help="Numbers, dates or the names of time columns, with semicolons between them.",
            key=f"{key}.times",
        )
        spans = {name: _span(filter(None, series)) for name, series in varying.items()}
        matched = st.multiselect(
            "Other series, to use as an exposure or a covariate",
            spans,
            list(spans),
            format_func=lambda name: f"{name} ({spans[name]})",
            placeholder="None",
            help="Remove one whose columns are separate variables, and not one in each wave.",
            key=f"{key}.varying",
        )
        left, right = st.columns([3, 1])
        more = left.multiselect(
            "Another series, in the same order",
            columns,
            placeholder="Such as each wave's time at risk",
            key=f"{key}.more",
        )
        name = right.text_input("Its name", "exposure", key=f"{key}.name")
        keep = st.multiselect(
            "Other columns to keep",
            columns,
            wide.get("keep"),
            placeholder="None" if "keep" in wide else "All",
            key=f"{key}.keep",
        )
        if st.form_submit_button("Apply", key="data.apply_waves"):
            varying = {n: varying[n] for n in matched} | ({name: more} if more else {})
            changes: dict[str, Any] = {"varying": varying}
            if typed != written:
                parts = typed.split(";") if ";" in typed else typed.replace(",", " ").split()
                changes["times"] = [_time(part.strip()) for part in parts if part.strip()]
            _reshape(workspace, {**wide, **changes, **({"keep": keep} if keep else {})})


def _time(text: str) -> float | str:
    number = read_number(text)
    return text if number is None else number
