"""The Data page's layout and columns: guessed or asked about, and each open to change."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from inarlc._dashboard.data import uploads, waves
from inarlc._dashboard.data.file import choose_sheet, preview
from inarlc._dashboard.data.pending import Upload, current, holder
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.base.labels import variable_labels
from inarlc._data.guessing.guess import Guess, guess
from inarlc._data.guessing.wide import wide_id
from inarlc._data.values.periods import named_periods
from inarlc._phrases import listed
from inarlc._spec import OPTIONS, several
from inarlc._spec.reading import ROW_COUNT, ROW_ORDER

_ROLES = {
    "id": ("Id", "The column that names the person. Add more under 'Ids, times and codes'."),
    "time": ("Time", "Numbers, dates, labels such as 'wave 3', year + month, or the rows' order."),
    "count": ("Count", f"The number of events at each time, or '{ROW_COUNT}' if each row is one."),
    "weights": ("Sampling weights", "Optional. One for each person; their scale does not matter."),
    "exposure": ("Exposure", "Optional. Time at risk, or the like. Curves are per unit of it."),
    "followed_from": ("Followed from", "Optional. Each person's first period: zeros start there."),
    "followed_until": ("Followed until", "Optional. Each person's last period: zeros end there."),
}
_LAYOUTS = {False: "Long", True: "Wide"}


def ask(workspace: Workspace, question: Guess, table: pd.DataFrame) -> None:
    """The first rows, and the layouts that could be right."""
    by_hand = "choose the columns below. If each person has one row, choose the wide layout."
    advice = f"Pick one, or {by_hand}" if question.choices else f"Please {by_hand}"
    st.info(w.literal(f"{question.doubt} {advice}"), icon=":material/help:")
    preview(table, "asked_rows", rows=6)
    with st.container(gap="xsmall"):
        for place, layout in enumerate(question.choices):
            st.button(
                w.literal(f"{_LAYOUTS[layout.wide is not None]}: {layout}"),
                key=f"data.answer.{place}",
                icon=":material/check:",
                on_click=w.action(partial(uploads.answer, workspace, layout)),
            )


def choose_columns(workspace: Workspace, upload: Upload | None) -> None:
    now = holder(workspace)
    with st.container(horizontal=True):
        roles = list(_ROLES)[:5]
        if upload is not None:
            choose_sheet(workspace, upload, partial(uploads.say, workspace))
        if upload is not None and upload.table is not None:
            _layout(workspace, upload, upload.table)
            if upload.wide is not None:
                _role(workspace, upload.table, "id")
                waves.choose_series(workspace, upload, upload.table, upload.wide)
                roles = ["weights", "exposure"]
        if (frame := now.frame) is None:
            return
        for role in roles:
            if role != "exposure" or not several(now.options.get("count"))[1:]:
                _role(workspace, frame, role)
        time = now.options.get("time")
        if time in named_periods(frame.columns) or (
            time in frame and frame[time].dtype.kind in "Mm"
        ):
            choice(workspace, "time_unit")
    if now.options.get("count") == ROW_COUNT or now.options.get("fill_zeros"):
        with st.container(horizontal=True, width=450):
            for role in list(_ROLES)[5:]:
                _role(workspace, frame, role)
    if (ids := id_columns(workspace))[1:]:
        st.caption(w.literal(f"The id is {listed(ids)} together."))
    if upload and upload.guessed and upload.guessed.remark:
        layout = upload.guessed.choices[0]
        if (layout.wide, layout.roles["count"]) == (upload.wide, now.options.get("count")):
            st.caption(w.literal(upload.guessed.remark))


def titled(column: str, label: str) -> str:
    """A column as a list offers it: with its label, if that says anything more."""
    return column if label.lower() == column.lower() else f"{column} ({label})"


def id_columns(workspace: Workspace) -> list[str]:
    upload = current(workspace)
    given = upload.wide["id"] if upload and upload.wide else holder(workspace).options.get("id")
    return list(several(given or None))


def choice(workspace: Workspace, name: str) -> None:
    """One of the options about reading the table, as it is declared."""
    declared = OPTIONS[name]
    w.bound(
        st.selectbox,
        declared.label,
        key=f"data.{name}",
        value=holder(workspace).options.get(name, declared.default),
        act=lambda new: uploads.say(
            workspace, f"{declared.label}: {declared.choices[new].lower()}", **{name: new}
        ),
        options=declared.choices,
        format_func=declared.choices.get,
        placeholder=declared.choices.get(None),
        help=declared.help,
    )


def _role(workspace: Workspace, frame: pd.DataFrame, role: str) -> None:
    (label, help), options, titles = _ROLES[role], holder(workspace).options, variable_labels(frame)
    upload, ids = current(workspace), id_columns(workspace)
    value, columns, placeholder = options.get(role), list(frame.columns), "Choose"
    if role == "id":
        value = next(iter(ids), None)
        placeholder = "The row's number" if upload and upload.wide else placeholder
    elif role == "time":
        columns = list(dict.fromkeys([*columns, *named_periods(columns), ROW_ORDER]))
    elif role == "count":
        columns = list(dict.fromkeys([*columns, ROW_COUNT]))
    else:
        taken = {*ids, options.get("time"), *several(options.get("count"))}
        columns, placeholder = [c for c in columns if c not in taken or c == value], "None"
    if isinstance(value, list | tuple):
        value = value[0]

    def act(new: Any) -> None:
        before = several(options.get("count")) if role == "count" else ids if role == "id" else ()
        more = [name for name in before[1:] if name != new] if new else []
        if role == "count":
            uploads.say_counts(workspace, [new, *more] if new else [])
        else:
            chosen = [new, *more] if more else new
            uploads.say(workspace, f"{label}: {new or 'none'}", **{role: chosen})

    w.bound(
        st.selectbox,
        label,
        key=f"data.{role}",
        value=value if value in columns else None,
        act=act,
        options=columns,
        index=None,
        format_func=lambda name: titled(str(name), titles.get(name) or str(name)),
        placeholder=placeholder,
        help=help,
    )


def _layout(workspace: Workspace, upload: Upload, table: pd.DataFrame) -> None:
    def act(wide: bool) -> None:
        arguments = None
        if wide:
            found = guess(table, wide=True)
            blank: waves.Wide = {"id": wide_id(table), "counts": [], "times": [], "varying": {}}
            arguments = blank if found.doubt else found.choices[0].wide
        uploads.reshape(workspace, f"Layout: {_LAYOUTS[wide].lower()}", arguments)

    w.bound(
        st.selectbox,
        "Layout",
        key="data.layout",
        value=upload.wide is not None,
        act=act,
        options=_LAYOUTS,
        format_func=_LAYOUTS.__getitem__,
        help="Long has a row for each person and time. Wide has one row a person, and a "
        "column for each wave.",
        width=110,
    )
