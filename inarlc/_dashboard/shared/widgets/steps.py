"""What a page needs before it can be drawn, and where to go after it."""

import pandas as pd
import streamlit as st

from inarlc._dashboard.shared.navigation import PAGES, script
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets.background import show_job
from inarlc._dashboard.shared.widgets.inputs import preset
from inarlc._dashboard.shared.widgets.messages import halt, literal, show_fit_notices
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.marks import doubt


def link(name: str, label: str | None = None) -> None:
    title, icon, _ = PAGES[name]
    st.page_link(script(name), label=label or f"Go to {title}", icon=f":material/{icon}:")


def next_step(name: str, label: str) -> None:
    """The link that ends a page."""
    with st.container(key="next_step"):
        link(name, f"Next: {label}")


def need_data(workspace: Workspace) -> pd.DataFrame:
    """The long table. Without one, say so, link to the Data page and end this page."""
    chosen = all(workspace.options.get(role) for role in ("id", "time", "count"))
    if workspace.frame is None or not chosen:
        st.info("This page needs data. Open a file or a sample first.", icon=":material/info:")
        with st.container(key="next_step"):
            link("data")
        halt()
    return workspace.frame


def need_fit(workspace: Workspace, *, data: bool = False) -> Fitted:
    """The chosen fit, under the choice of class count and whatever casts doubt on it.

    Without a fit, or without its data if the page needs them, say so and end the page.
    """
    fitted = workspace.fitted
    if fitted is None:
        if workspace.busy("fit"):
            show_job(workspace, "fit")
            halt()
        need_data(workspace)
        st.info("This page needs a fitted model. Run one first.", icon=":material/info:")
        with st.container(key="next_step"):
            link("model")
        halt()
    st.session_state["doubt"] = doubt(fitted)  # The page's tables carry it into their files.
    choose_classes(workspace)
    show_staleness(workspace)
    show_fit_notices(fitted, (notice for notice in fitted.solution.notices if notice.serious))
    if data:
        _ = fitted.panel  # Raises, with the cure, for a project saved without its data.
    return fitted


def choose_classes(workspace: Workspace) -> None:
    """The class count that every result page follows."""
    run = workspace.run
    if run is None:
        return
    key = f"classes.{run.number}"
    preset(key, workspace.chosen)
    best = run.recommendation.classes
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Classes", width="content", help="Every page follows it. ★ is recommended.")
        st.segmented_control(
            "Classes",
            sorted(run.sweep.fits),
            format_func=lambda count: f"{count} ★" if count == best else str(count),
            required=True,
            key=key,
            on_change=lambda: workspace.choose(run, st.session_state[key]),
            label_visibility="collapsed",
        )
        st.caption(literal(run.title), width="stretch")


def show_staleness(workspace: Workspace) -> None:
    if changed := workspace.staleness():
        st.warning(
            f"The {changed} have changed since this was fitted. These results are for the "
            f"earlier {changed}; press Run on the Model page to bring them up to date.",
            icon=":material/history:",
        )
