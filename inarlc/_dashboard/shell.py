"""What every page shares: navigation, the workspace, the sidebar and the safety net."""

import functools
import re
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import streamlit as st
from threadpoolctl import threadpool_limits

from inarlc._dashboard.shared import leftovers, registry, widgets
from inarlc._dashboard.shared.fitting import compile_kernels
from inarlc._dashboard.shared.navigation import PAGES, script
from inarlc._dashboard.shared.state import Workspace

ASSETS = Path(__file__).parent / "assets"
COOKIE = "inarlc_browser"


def run() -> None:
    """Run the page that the address names."""
    current = _navigation()
    st.session_state["shell"] = True
    current.run()


@contextmanager
def page(name: str) -> Iterator[Workspace]:
    """Wrap the whole of a page's script. Any error inside becomes a plain message."""
    if not st.session_state.pop("shell", False):
        # A direct link to a page skips app.py until navigation has been declared once.
        _navigation()
    title, _, question = PAGES[name]
    st.set_page_config(page_title=f"{title} · inarlc")
    _start_background_threads()
    workspace = _workspace()
    st.html(ASSETS / "style.css")
    st.logo(str(ASSETS / "logo.svg"), icon_image=str(ASSETS / "icon.svg"), size="large")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.title(title, anchor=False, width="content")
        st.caption(question, width="content")
    widgets.keep_going(name)
    st.session_state.update(progress={}, doubt="")
    drawn = widgets.stamp(workspace)
    with st.container(key="notes"):  # Always there, so that nothing below it changes place.
        widgets.show_note(workspace)
    with widgets.guarded(workspace):
        yield workspace
    st.session_state["going"] = None
    _sidebar(workspace, drawn)


def _navigation() -> Any:
    st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide")
    return st.navigation(
        [
            st.Page(script(name), title=title, icon=f":material/{icon}:", default=name == "data")
            for name, (title, icon, _) in PAGES.items()
        ],
        expanded=True,
    )


def _browser() -> str:
    """A secret that this browser keeps in a cookie, so that a copied link opens nothing."""
    if "browser" not in st.session_state:
        sent = st.context.cookies.get(COOKIE)
        valid = isinstance(sent, str) and re.fullmatch(r"[0-9a-f]{32}", sent)
        st.session_state["browser"] = sent if valid else secrets.token_hex(16)
    secret: str = st.session_state["browser"]
    cookie = f"{COOKIE}={secret}; path=/; max-age=604800; SameSite=Strict"
    widgets.run_script(f'document.cookie = "{cookie}"', "cookie")
    return secret


def _workspace() -> Workspace:
    owner = _browser()
    token = st.session_state.get("token") or st.query_params.get("w")
    workspace = registry.find(token, owner)
    if workspace is None:
        cleared, going = st.session_state.get("cleared"), st.session_state.get("going")
        st.session_state.clear()
        st.session_state.update(browser=owner, going=going)
        workspace = registry.create(owner)
        if token and not cleared:
            st.toast(
                "This is a new workspace. An earlier one belongs to the browser that made it, "
                f"and ends with the dashboard or after {registry.IDLE_HOURS} idle hours.",
                duration="long",
            )
    workspace.seen = time.time()
    leftovers.release_on_close(workspace)
    st.session_state["token"] = workspace.token
    if st.query_params.get("w") != workspace.token:
        st.query_params["w"] = workspace.token
    return workspace


def _sidebar(workspace: Workspace, drawn: int) -> None:
    """`drawn` is the workspace's stamp from when the page began to be drawn."""
    with st.sidebar:
        if workspace.file_name:
            st.caption(f":material/description: {widgets.literal(workspace.file_name)}")
        with widgets.row(wrap=True):
            _clear(workspace)
            if workspace.unsaved:
                st.page_link(
                    script("export"),
                    label="Unsaved work",
                    icon=":material/save:",
                    help="It ends with the dashboard. Save a project on the Export page.",
                )
        st.caption("Your data never leave this computer.")
        widgets.run_script((ASSETS / "typing.js").read_text("utf-8"), "typing")
        with st.container(key="hidden_drawing"):  # It tells that script of each new drawing.
            st.html(f'<span data-drawing="{secrets.token_hex(4)}"></span>')
        widgets.watch(workspace, drawn)


def _clear(workspace: Workspace) -> None:
    with st.popover("Clear", icon=":material/delete:", type="tertiary", key="clear_menu"):
        st.write("Forget the data, the settings and every result?")
        if workspace.unsaved:
            st.write("Some of this has not been saved.")
        if st.button("Clear everything", key="clear", type="primary"):
            registry.discard(workspace)
            st.session_state["cleared"] = True
            widgets.go_to("data")


@functools.cache
def _start_background_threads() -> None:
    threadpool_limits(1, "blas")  # For good, or a job that ends would lift the others' limit.
    for target in (compile_kernels, registry.keep_tidy):
        threading.Thread(target=target, daemon=True).start()
