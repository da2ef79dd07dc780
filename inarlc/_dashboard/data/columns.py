"""The Data page's layout and columns: guessed or asked about, and each open to change."""

from collections.abc import Callable, Mapping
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
from inarlc._phrases import listed, plain
from inarlc._spec import OPTIONS, Kind, several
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
    w.inform(f"{question.doubt} {advice}", "help")
    preview(table, "asked_rows", rows=6)
    take = partial(uploads.reshape, workspace)
    with st.container(gap="xsmall"):
        for place, layout in enumerate(question.choices):
            st.button(
                w.literal(f"{_LAYOUTS[layout.wide is not None]}: {layout}"),
                key=f"data.answer.{place}",
                icon=":material/check:",
                on_click=w.action(partial(take, f"Read as {layout}", layout.wide, layout.roles)),
            )


def choose_columns(workspace: Workspace, upload: Upload | None) -> None:
    options, frame = holder(workspace).options, holder(workspace).frame
    with st.container(horizontal=True):
        roles = ["id", "time", "count", "weights", "exposure"]
        if upload is not None:
            choose_sheet(workspace, upload, partial(uploads.say, workspace))
        if upload is not None and upload.table is not None:
            _layout(workspace, upload, upload.table)
            if upload.wide is not None:
                _role(workspace, upload.table, "id")
                waves.choose_series(workspace, upload, upload.table, upload.wide)
                roles = roles[3:]
        if frame is None:
            return
        for role in roles[:-1] if several(options.get("count"))[1:] else roles:
            _role(workspace, frame, role)
        time = options.get("time")
        if time in named_periods(frame) or (time in frame and frame[time].dtype.kind in "Mm"):
            option(workspace, "time_unit")
    if options.get("count") == ROW_COUNT or options.get("fill_zeros"):
        with st.container(horizontal=True, width=450):
            _role(workspace, frame, "followed_from")
            _role(workspace, frame, "followed_until")
    if (ids := chosen(workspace, "id"))[1:]:
        st.caption(w.literal(f"The id is {listed(ids)} together."))
    if upload and (guessed := upload.guessed) and guessed.remark:
        layout = guessed.choices[0]
        if (layout.wide, layout.roles["count"]) == (upload.wide, options.get("count")):
            st.caption(w.literal(guessed.remark))


def chosen(workspace: Workspace, *roles: str) -> list[str]:
    """The columns that have these roles. A wide file's id is among those of the file itself."""
    upload, options = current(workspace), dict(holder(workspace).options)
    options |= {"id": upload.wide["id"]} if upload and upload.wide else {}
    given = (options.get(role) or None for role in roles)
    return [c for g in given for c in (g.values() if isinstance(g, Mapping) else several(g))]


def control(
    workspace: Workspace,
    label: str,
    key: str,
    value: Any,
    change: Callable[[Any], dict[str, Any]],
    **look: Any,
) -> None:
    """A list or a number. `change` gives the options that a new value sets, as one step."""
    words = look.get("format_func", plain)

    def act(new: Any) -> None:
        said = listed(map(words, several(new))) if several(new) else look.get("placeholder")
        uploads.say(workspace, f"{label}: {said}", **change(new))

    widget: Any = st.multiselect if isinstance(value, list) else st.selectbox
    widget = widget if "options" in look else st.number_input
    w.bound(widget, w.literal(label), key=f"data.{key}", value=value, act=act, **look)


def option(workspace: Workspace, name: str) -> None:
    """One of the options about reading the table, as it is declared."""
    declared, now = OPTIONS[name], holder(workspace)
    value, look = now.options.get(name, declared.default), dict[str, Any](help=declared.help)
    if words := declared.choices:
        look |= {"options": words, "format_func": words.get, "placeholder": words.get(None)}
    elif declared.kind is Kind.COLUMNS and now.frame is not None:
        value = [column for column in several(value) if column in now.frame]
        look |= {"options": now.frame.columns, "placeholder": "None"}
    else:
        look |= dict(zip(("min_value", "max_value"), declared.span, strict=True))
    control(workspace, declared.label, name, value, lambda new: {name: new}, **look)


def _role(workspace: Workspace, frame: pd.DataFrame, role: str) -> None:
    """The first column of an id or of the counts, or the only one of another role."""
    (label, help), titles, upload = _ROLES[role], variable_labels(frame), current(workspace)
    value, *further = chosen(workspace, role) or [""]
    more = {"id": [], "time": [*named_periods(frame), ROW_ORDER], "count": [ROW_COUNT]}
    taken = () if role in more else {*chosen(workspace, *more)} - {value}
    columns = dict.fromkeys(c for c in (*frame.columns, *more.get(role, ())) if c not in taken)
    nothing = "The row's number" if role == "id" and upload and upload.wide else "Choose"

    def change(new: str | None) -> dict[str, Any]:
        return uploads.with_columns(workspace, role, [new, *further] if new else [])

    def titled(name: str) -> str:
        title = titles.get(name) or str(name)
        return str(name) if title.lower() == str(name).lower() else f"{name} ({title})"

    look = {"options": columns, "index": None, "format_func": titled, "help": help}
    look["placeholder"] = nothing if role in more else "None"
    control(workspace, label, role, value if value in columns else None, change, **look)


def _layout(workspace: Workspace, upload: Upload, table: pd.DataFrame) -> None:
    def act(wide: bool) -> None:
        arguments = None
        if wide:
            found = guess(table, wide=True)
            blank: uploads.Wide = {"id": wide_id(table), "counts": [], "times": [], "varying": {}}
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
