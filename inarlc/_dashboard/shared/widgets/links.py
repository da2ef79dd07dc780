"""Ways to another page."""

from typing import NoReturn

import streamlit as st

from inarlc._dashboard.shared.navigation import PAGES, script


def link(name: str, label: str | None = None) -> None:
    heading, icon, _ = PAGES[name]
    st.page_link(script(name), label=label or f"Go to {heading}", icon=f":material/{icon}:")


def go_to(name: str) -> NoReturn:
    st.session_state["going"] = st.session_state.get("page"), name
    st.switch_page(script(name))


def keep_going(page: str) -> None:
    """A late message from the browser can turn back a change of page, so make it again."""
    st.session_state["page"] = page
    origin, target = st.session_state.get("going") or (None, page)
    if origin == page != target:
        st.switch_page(script(target))


def next_step(name: str, label: str) -> None:
    """The link that ends a page."""
    outlined_link(name, f"Next: {label}")


def outlined_link(name: str, label: str | None = None) -> None:
    number = st.session_state["links"] = st.session_state["links"] + 1
    with st.container(key=f"next_step_{number}"):  # The style sheet finds it by its key.
        link(name, label)
