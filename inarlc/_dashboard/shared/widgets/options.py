"""The widget for any option of a fit, made from its declaration."""

from collections.abc import Callable, Sequence
from dataclasses import MISSING
from functools import partial
from typing import Any

import streamlit as st

from inarlc._dashboard.shared import typed
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets.inputs import bound
from inarlc._dashboard.shared.widgets.messages import action, literal
from inarlc._errors import InarlcError
from inarlc._phrases import counted, listed
from inarlc._spec import OPTIONS, Kind, Option, Spec, several

LEFT_TO_THE_DATA = "Left to the data"
_MOST_RADIOS = 4


def option(
    workspace: Workspace,
    name: str,
    *,
    key: str,
    then: Callable[[], object] = lambda: None,
    **arguments: Any,
) -> None:
    """Show an option's setting, and change it when the user does, and `then` do that.

    `arguments` take the place of those that the declaration gives, `widget` among them.
    """
    declared = OPTIONS[name]
    value = workspace.options.get(name, None if declared.default is MISSING else declared.default)
    if declared.kind is Kind.CHOICE and (spec := _spec(workspace)):
        value = getattr(spec, name)  # Another option may imply it.
    look: dict[str, Any] = {"label": declared.label, "help": declared.help}
    if declared.kind in (Kind.COLUMNS, Kind.TERMS):
        value = list(several(value))
    elif declared.kind not in (Kind.COLUMN, Kind.CHOICE, Kind.WHOLE):
        _given(workspace, name, key)
        return
    look = {**look, **_look(workspace, declared), **arguments}
    if "options" in look:  # What a project or a cure has set is shown, even if it is not on offer.
        held = value if isinstance(value, list) else [] if value is None else [value]
        look["options"] = dict.fromkeys([*look["options"], *held])

    def act(new: Any) -> None:
        workspace.set(**{name: new})
        then()

    bound(look.pop("widget"), key=key, value=value, act=act, **look)


def show_reading(numbers: Sequence[float]) -> None:
    """How a typed list was understood, to go under its field."""
    if numbers:
        words = listed([typed.write_numbers([number]) for number in numbers])
        st.caption(f"Read as {counted(len(numbers), 'number')}: {words}.")


def _look(workspace: Workspace, declared: Option) -> dict[str, Any]:
    spec = _spec(workspace)
    if declared.kind is Kind.WHOLE:
        low, high = declared.span
        most = None if high == float("inf") else int(high)
        return {"widget": st.number_input, "min_value": low, "max_value": most}
    if declared.kind is Kind.CHOICE:
        searched = declared.is_searched and not (spec and spec.model == "paper")
        unset = {None: LEFT_TO_THE_DATA} if searched else {}
        choices = {**unset, **declared.choices}
        return {
            "widget": st.radio if len(choices) <= _MOST_RADIOS else st.selectbox,
            "options": choices,
            "format_func": lambda choice: choices.get(choice, str(choice)),
        }
    if declared.kind is Kind.TERMS:
        return {
            "widget": st.multiselect,
            "options": spec.shareable() if spec else [],
            "placeholder": "None",
        }
    look = {"options": _free_columns(workspace), "placeholder": "None"}
    if declared.kind is Kind.COLUMN:
        return {**look, "widget": st.selectbox, "index": None}
    return {**look, "widget": st.multiselect}


def _spec(workspace: Workspace) -> Spec | None:
    try:
        return workspace.spec()
    except InarlcError:  # The page says why, at its top.
        return None


def _free_columns(workspace: Workspace) -> list[str]:
    """Those that are not the subject, the time or the count."""
    required = (name for name, declared in OPTIONS.items() if declared.default is MISSING)
    taken = [column for name in required for column in several(workspace.options.get(name))]
    frame = workspace.frame
    return [] if frame is None else [column for column in frame.columns if column not in taken]


def _given(workspace: Workspace, name: str, key: str) -> None:
    """An option that only a cure, a project or another page can set: show it, and let it go."""
    declared = OPTIONS[name]
    if value := workspace.options.get(name):
        st.markdown(literal(f"{declared.label}: {value}"), help=declared.help)
        st.button("Reset", key=key, on_click=action(partial(workspace.unset, name)))
