"""The user's words kept literal, and errors and notices as plain messages."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import streamlit as st

from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import Cure, InarlcError, Notice
from inarlc._spec import OPTIONS


class Halt(Exception):
    """Ends the page, or a guarded section. Unlike `st.stop`, it leaves the sidebar to be drawn."""


def literal(text: object) -> str:
    """Markdown that shows `text` as typed. Use it wherever the user's words may appear.

    Only a code span stops links, images, formulas and emoji alike. The page's style sheet
    sets code spans like the words around them.
    """
    words = " ".join(str(text).splitlines())
    if re.fullmatch(r"[^\W\d_](?:[^\W_]|[ ,;%'()]|[.:](?= |$))*", words):
        return words
    fence = "`" * (1 + max(map(len, re.findall("`+", words)), default=0))
    return f"{fence} {words} {fence}" if words.strip() else ""


def inform(text: str, icon: str = "info") -> None:
    st.info(literal(text), icon=f":material/{icon}:")


def row(**look: Any) -> Any:
    """A container that sets things side by side."""
    usual: dict[str, Any] = {"horizontal": True, "vertical_alignment": "center", "wrap": False}
    return st.container(**usual | look)


@contextmanager
def guarded(workspace: Workspace) -> Iterator[None]:
    """Show any error inside as a plain message, and go on with the page."""
    try:
        yield
    except Halt:
        pass
    except Exception as error:
        show_error(workspace, explained(error))


def action(act: Callable[[], object]) -> Callable[[], None]:
    """`act` as a widget's callback. Any error is shown with the page that follows."""

    def callback() -> None:
        try:
            act()
        except Exception as error:
            st.session_state["failed"] = explained(error)

    return callback


def show_note(workspace: Workspace) -> None:
    """What the last action did or could not do, and a way back if it set anything aside."""
    if error := st.session_state.pop("failed", None):
        st.toast(literal(error), icon=":material/error:", duration="long")
    note, page = workspace.note, st.session_state["page"]
    if note is None:
        return
    if note.fleeting and note.seen_on not in ("", page):
        workspace.note = None
        return
    note.seen_on = page
    with row():
        inform(note.text)
        if note.set_aside is not None:
            st.button("Go back", key="note.back", on_click=partial(workspace.go_back, note))
        dismiss = partial(setattr, workspace, "note", None)
        st.button("Dismiss", key="note.dismiss", type="tertiary", on_click=dismiss)


def show_error(
    workspace: Workspace, error: InarlcError, *, on_cure: Callable[[Cure], None] | None = None
) -> None:
    """The message, and a button for each cure. By default it sets an option of the fit."""
    st.error(literal(error), icon=":material/error:")
    show_cures(workspace, error.cures, on_cure)


def show_cures(
    workspace: Workspace, cures: Sequence[Cure], on_cure: Callable[[Cure], None] | None = None
) -> None:
    if on_cure is None:
        cures = [cure for cure in cures if cure.option in OPTIONS]
        on_cure = workspace.cure
    if cures:
        with st.container(horizontal=True):
            for cure in cures:
                st.button(
                    literal(cure.label),
                    icon=":material/healing:",
                    on_click=action(partial(on_cure, cure)),
                )


def show_notices(notices: Iterable[Notice]) -> None:
    for notice in sorted(notices, key=lambda notice: not notice.serious):
        if notice.serious:
            st.warning(literal(notice.message), icon=":material/warning:")
        else:
            inform(notice.message)
