"""Widgets whose values outlive a page change and a refresh."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets.messages import guarded


def preset(key: str, value: Any) -> None:
    """Give the next widget with this key its value.

    Setting it on every run would wipe out half-typed text. But on arriving at a page it must be
    set even if it looks right, because the key may still stand for the last page's widget.
    """
    state = st.session_state
    if state.get("arriving") or key not in state or state[key] != value:
        state[key] = value


def kept(
    workspace: Workspace,
    widget: Callable[..., Any],
    label: str,
    *,
    key: str,
    default: Any = None,
    into: dict[str, Any] | None = None,
    **arguments: Any,
) -> Any:
    """A widget whose value survives a page change and a refresh.

    The value lives in `workspace.inputs[key]`, or in `into` under the last dotted part of
    `key`; set it there to change the widget. A value that is not among `options` gives way
    to `default`.
    """
    values, name = (workspace.inputs, key) if into is None else (into, key.rpartition(".")[2])
    value = values.get(name, default)
    if "options" in arguments:
        options = arguments["options"] = list(arguments["options"])
        if isinstance(default, list):
            value = [item for item in value or () if item in options]
        elif value not in options:
            value = default
    preset(key, value)

    def keep() -> None:
        new = st.session_state[key]
        # A choice whose wording has changed can come back from the browser as its old wording.
        if not (isinstance(new, str) and new not in arguments.get("options", [new])):
            values[name] = new

    result = widget(label, key=key, on_change=keep, **arguments)
    if name in values:
        values[name] = result
    return result


@contextmanager
def folded(workspace: Workspace, label: str, *, key: str) -> Iterator[bool]:
    """A guarded section that remembers being open. It yields whether it is, to save the work."""
    preset(key, workspace.inputs.get(key, False))
    section = st.expander(
        label, key=key, on_change=lambda: workspace.inputs.update({key: st.session_state[key]})
    )
    with section, guarded(workspace):
        yield bool(section.open)
