"""Ways to another page."""

from typing import NoReturn

import streamlit as st

from inarlc._dashboard.shared.navigation import PAGES, script


def link(name: str, label: str | None = None) -> None:
    heading, icon, _ = PAGES[name]
    st.page_link(script(name), label=label or f"Go to {heading}", icon=f":material/{icon}:")


def next_step(name: str, label: str) -> None:
    """The link that ends a page."""
    with st.container(key="next_step"):  # The style sheet finds it by its key.
        link(name, f"Next: {label}")


def go_to(name: str) -> NoReturn:
    st.session_state["going"] = st.session_state.get("page"), name
    st.switch_page(script(name))


def keep_going(page: str) -> None:
    """A late message from the browser can turn back a change of page, so make it again."""
    st.session_state["page"] = page
    origin, target = st.session_state.get("going") or (None, page)
    if origin == page != target:
        st.switch_page(script(target))
