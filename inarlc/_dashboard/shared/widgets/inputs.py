"""Widgets that show a value kept elsewhere, and report only what the user does to it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets.messages import action, guarded
from inarlc._spec import several

# It stands for None among a widget's choices. Streamlit lets a box that holds None be emptied,
# as by Escape, and then keeps a value that the box no longer shows.
_NONE = "\0"


@dataclass
class _Shown:
    """A widget as the browser has it."""

    key: str
    value: Any
    wording: list[str]  # its label and its choices
    edition: int = 0


def bound(
    widget: Callable[..., Any],
    label: str,
    *,
    key: str,
    value: Any,
    act: Callable[[Any], object],
    **arguments: Any,
) -> Any:
    """A widget that shows `value`, and calls `act(new)` when the user changes it.

    The browser sends every value that it holds with every message, even late and even for
    widgets that have gone. So a widget's value is never overwritten: to show another value, or
    other words, it is replaced by a new edition with a key of its own. Whatever differs from what
    an edition last held can then only be the user's doing.
    """
    state, wording = st.session_state, [label]
    if arguments.get("index", 0) is None:
        arguments = _with_none(arguments)
    if "options" in arguments:
        options, words = list(arguments["options"]), arguments.get("format_func", str)
        wording += map(words, options)
        if None in options:
            options[options.index(None)] = _NONE
            value = _NONE if value is None else value
            arguments["format_func"] = lambda option: words(_plain(option))
        arguments["options"] = options
    shown = state.setdefault("widgets", {}).setdefault(key, _Shown(key, value, wording))
    if (shown.value, shown.wording) != (value, wording):
        edition = shown.edition + 1
        shown = state["widgets"][key] = _Shown(f"{key}~{edition}", value, wording, edition)
    if widget.__name__ == "expander":  # Another default would make it another widget.
        state.setdefault(shown.key, value)
    else:
        arguments |= _default(widget.__name__, value, arguments.get("options", []))

    def changed() -> None:
        new = state.get(shown.key, shown.value)
        if new != shown.value:
            shown.value = new
            act(_plain(new))

    return _plain(widget(label, key=shown.key, on_change=action(changed), **arguments))


def _plain(value: Any) -> Any:
    return None if isinstance(value, str) and value == _NONE else value


def _default(widget: str, value: Any, options: list[Any]) -> dict[str, Any]:
    """The argument that makes `value` what the widget starts with.

    It comes with every drawing. A value put in the session's state comes with one, and a browser
    that skipped that drawing would report an empty widget as the user's choice.
    """
    if widget in ("selectbox", "radio"):
        return {"index": options.index(value) if value in options else None}
    if widget in ("multiselect", "segmented_control", "pills"):
        return {"default": value}
    return {"value": value}


def _with_none(arguments: dict[str, Any]) -> dict[str, Any]:
    """A list that may be left empty gets an entry for that, named by its placeholder."""
    words, nothing = arguments.get("format_func", str), arguments.get("placeholder", "None")
    return arguments | {
        "placeholder": "Type to search",
        "options": [None, *(option for option in arguments["options"] if option is not None)],
        "format_func": lambda option: nothing if option is None else words(option),
    }


def kept(
    workspace: Workspace,
    widget: Callable[..., Any],
    label: str,
    *,
    key: str,
    default: Any = None,
    **arguments: Any,
) -> Any:
    """A widget for what is only looked at. Its value survives a page change and a refresh.

    A value that is not among `options` gives way to `default`.
    """
    value = workspace.inputs.get(key, default)
    if "options" in arguments:
        options = arguments["options"] = list(arguments["options"])
        if isinstance(default, list):
            value = [item for item in value or () if item in options]
        elif value not in options:
            value = default
    remember = partial(workspace.inputs.__setitem__, key)
    bound(widget, label, key=key, value=value, act=remember, **arguments)
    return value


def select(
    workspace: Workspace,
    label: str,
    key: str,
    choices: Mapping[Any, str],
    default: Any = None,
    widget: Callable[..., Any] = st.selectbox,
    **look: Any,
) -> Any:
    """A kept choice among values, each with its words. A `default` that is a list allows several.

    The first choice stands in for a default that is not on offer.
    """
    if isinstance(default, list):
        widget, look = st.multiselect, {"placeholder": "None", **look}
    elif default not in choices:
        default = next(iter(choices))
    if widget is st.segmented_control:
        look["required"] = True
    look |= {"options": choices, "format_func": choices.get}
    return kept(workspace, widget, label, key=key, default=default, **look)


def number_box(
    workspace: Workspace, label: str, key: str, default: Any, span: tuple[Any, Any], **look: Any
) -> Any:
    """A kept number, within the limits of `span`. Either may be None."""
    look |= {"min_value": span[0], "max_value": span[1]}
    return kept(workspace, st.number_input, label, key=key, default=default, **look)


def text_box(workspace: Workspace, label: str, key: str, default: str = "", **look: Any) -> str:
    """Kept text, without the spaces around it."""
    return str(kept(workspace, st.text_input, label, key=key, default=default, **look)).strip()


def column_titles(fit: Fit, columns: Iterable[str] = ()) -> dict[str, str]:
    """The fit's other columns and these, each with its label if it has one."""
    steady, others = fit.columns()
    labels = {column: fit.label(column) for column in (*steady, *others, *columns)}
    return {
        column: str(column) if label.lower() == str(column).lower() else f"{column} ({label})"
        for column, label in labels.items()
    }


def pick(
    workspace: Workspace,
    fit: Fit,
    label: str,
    key: str,
    default: str | list[str] | None = None,
    none: str = "Choose",
    **look: Any,
) -> Any:
    """One of a fit's other columns, or `none`; or several, if `default` is a list."""
    blank: dict[Any, str] = {} if isinstance(default, list) else {None: none}
    choices = blank | column_titles(fit, several(default))  # It may be one that the model uses.
    return select(workspace, label, key, choices, default, **look)


@contextmanager
def folded(workspace: Workspace, label: str, *, key: str) -> Iterator[bool]:
    """A guarded section that remembers being open. It yields whether it is, to save the work."""
    is_open = bool(workspace.inputs.get(key, False))
    remember = partial(workspace.inputs.__setitem__, key)
    with bound(st.expander, label, key=key, value=is_open, act=remember), guarded(workspace):
        yield is_open


def sections(
    workspace: Workspace,
    key: str,
    parts: Mapping[str, tuple[str, Callable[..., None]]],
    *subject: Any,
) -> None:
    """Folded sections, one below another. Each has a label, and `draw(workspace, *subject)`."""
    with st.container(gap="xxsmall"):
        for name, (label, draw) in parts.items():
            with folded(workspace, label, key=f"{key}.{name}") as is_open:
                if is_open:
                    draw(workspace, *subject)
