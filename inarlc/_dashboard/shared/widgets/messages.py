"""The user's words kept literal, and errors and notices as plain messages."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NoReturn

import streamlit as st

from inarlc._analysis.verdicts import Verdict
from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import Cure, InarlcError, Notice
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.marks import with_names


class _Halt(Exception):
    """The rest of the page, or of a guarded section, cannot be drawn yet."""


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


def halt() -> NoReturn:
    """End the page here. Unlike `st.stop`, this still draws the sidebar."""
    raise _Halt


@contextmanager
def guarded(workspace: Workspace) -> Iterator[None]:
    """Show any error inside as a plain message, and go on with the page."""
    try:
        yield
    except _Halt:
        pass
    except Exception as error:
        show_error(workspace, explained(error))


def show_error(
    workspace: Workspace, error: InarlcError, *, on_cure: Callable[[Cure], None] | None = None
) -> None:
    """The message, and a button for each cure. By default a cure changes the model's options."""
    st.error(literal(error), icon=":material/error:")
    show_cures(workspace, error.cures, on_cure)


def show_cures(
    workspace: Workspace, cures: Sequence[Cure], on_cure: Callable[[Cure], None] | None = None
) -> None:
    if cures:
        with st.container(horizontal=True):
            for cure in cures:
                st.button(
                    literal(cure.label),
                    icon=":material/healing:",
                    on_click=on_cure or partial(_apply_cure, workspace),
                    args=(cure,),
                )


def _apply_cure(workspace: Workspace, cure: Cure) -> None:
    workspace.options[cure.option] = cure.value


def show_notices(notices: Iterable[Notice]) -> None:
    for notice in sorted(notices, key=lambda notice: not notice.serious):
        if notice.serious:
            st.warning(literal(notice.message), icon=":material/warning:")
        else:
            st.info(literal(notice.message), icon=":material/info:")


def show_fit_notices(fitted: Fitted, notices: Iterable[Notice]) -> None:
    """Notices know a class by its number, so add any name that it has been given since."""

    show_notices(replace(n, message=with_names(fitted, n.message)) for n in notices)


def show_verdict(verdict: Verdict) -> None:
    box, icon = {
        True: (st.success, "check_circle"),
        False: (st.warning, "warning"),
        None: (st.info, "help"),
    }[verdict.ok]
    box(literal(verdict.message), icon=f":material/{icon}:")
