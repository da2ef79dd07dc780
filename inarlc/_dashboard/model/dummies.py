"""The Model page's editor for the dummies."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Unfinished
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_times, write_times
from inarlc._errors import ModelError


def _read_dummies(rows: Sequence[Mapping[str, str]]) -> tuple[tuple[str, Any], ...]:
    names = [row["name"].strip() for row in rows]
    for name, row in zip(names, rows, strict=True):
        if not name or names.count(name) > 1:
            raise ModelError("Each dummy needs a name of its own.")
        if not row["times"].strip():
            raise Unfinished(f"Give the times of dummy {name!r}, or remove it.")
    times = [read_times(row["times"], row["name"]) for row in rows]
    return tuple(zip(names, times, strict=True))


def edit_dummies(workspace: Workspace) -> None:
    enter = partial(workspace.enter, "dummies", read=_read_dummies)

    def now() -> Any:
        """What the user has typed or, if something else set the dummies, what they would."""
        if draft := workspace.record.settings.drafts.get("dummies"):
            return draft.typed
        dummies = dict(workspace.options.get("dummies") or ())
        return [{"name": name, "times": write_times(at)} for name, at in dummies.items()]

    def edit(place: int, field: str, text: str) -> None:
        enter([{**row, field: text} if at == place else row for at, row in enumerate(now())])

    def remove(place: int) -> None:
        enter([row for at, row in enumerate(now()) if at != place])

    for place, row in enumerate(now()):
        with w.row(vertical_alignment="bottom"):
            for field, label, example in (
                ("name", "Dummy", None),
                ("times", "Is 1 at these times", "4, 5  or  4 to 6  or  from 6"),
            ):
                w.bound(
                    st.text_input,
                    label,
                    key=f"dummy.{place}.{field}",
                    value=row[field],
                    act=partial(edit, place, field),
                    placeholder=example,
                    label_visibility="collapsed" if place else "visible",
                )
            st.button(
                ":material/close:",
                key=f"dummy.{place}.remove",
                help="Remove this dummy",
                type="tertiary",
                on_click=partial(remove, place),
            )
    drafts = workspace.record.settings.drafts
    if now() and "dummies" in drafts and drafts["dummies"].error is None:
        read = (f"{name} at {write_times(at)}" for name, at in workspace.options["dummies"])
        st.caption(w.literal(f"Read as: {'; '.join(read)}."))
    st.button(
        "Add a dummy",
        key="dummy.add",
        icon=":material/add:",
        type="tertiary",
        help="A dummy shifts each class's level at some times, as when a question changed.",
        on_click=lambda: enter([*now(), {"name": f"dummy {len(now()) + 1}", "times": ""}]),
    )
