"""The widget for any option of a fit, made from its declaration."""

from typing import Any

import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import InarlcError
from inarlc._spec import OPTIONS, Kind, Option, Spec, several

LEFT_TO_THE_DATA = "Left to the data"


def option(workspace: Workspace, name: str, **arguments: Any) -> None:
    """Show an option's setting, and change it when the user does.

    `arguments` take the place of those that the declaration gives.
    """
    declared, spec = OPTIONS[name], _spec(workspace)
    value = workspace.options.get(name, declared.default)
    if declared.kind in (Kind.COLUMNS, Kind.TERMS):
        value = list(several(value))
    elif declared.kind is Kind.CHOICE and spec:
        value = getattr(spec, name)  # Another option may imply it.
    widget, look = _look(workspace, declared, spec)
    look |= {"key": f"model.{name}", "value": value, "help": declared.help, **arguments}
    if "options" in look:  # What a project or a cure has set is shown, even if it is not on offer.
        held = value if isinstance(value, list) else [] if value is None else [value]
        look["options"] = dict.fromkeys([*look["options"], *held])
    w.bound(widget, declared.label, act=lambda new: workspace.set(**{name: new}), **look)


def _look(workspace: Workspace, declared: Option, spec: Spec | None) -> tuple[Any, dict[str, Any]]:
    if declared.kind is Kind.WHOLE:
        low, high = declared.span
        most = None if high == float("inf") else int(high)
        return st.number_input, {"min_value": low, "max_value": most}
    if declared.kind is Kind.CHOICE:
        searched = declared.is_searched and not (spec and spec.model == "paper")
        choices = {**({None: LEFT_TO_THE_DATA} if searched else {}), **declared.choices}
        return st.radio, {"options": choices, "format_func": lambda one: choices.get(one, str(one))}
    if declared.kind is Kind.TERMS:
        return st.multiselect, {"options": spec.shareable() if spec else [], "placeholder": "None"}
    taken = [one for role in ("id", "time", "count") for one in several(workspace.options[role])]
    columns = () if workspace.frame is None else workspace.frame.columns
    look = {"options": [one for one in columns if one not in taken], "placeholder": "None"}
    if declared.kind is Kind.COLUMN:
        return st.selectbox, {**look, "index": None}
    return st.multiselect, look


def _spec(workspace: Workspace) -> Spec | None:
    try:
        return workspace.spec()
    except InarlcError:  # The page says why, at its top.
        return None
