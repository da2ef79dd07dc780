"""What a page needs before it can be drawn, and what it says first of the fit that it shows."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._analysis.checks.doubts import doubt_remedies
from inarlc._dashboard.shared.fitting import FIT, choose, request, start_fit
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title
from inarlc._dashboard.shared.widgets.background import show_job
from inarlc._dashboard.shared.widgets.further import remedy_button
from inarlc._dashboard.shared.widgets.inputs import bound
from inarlc._dashboard.shared.widgets.links import go_to, link, outlined_link
from inarlc._dashboard.shared.widgets.messages import (
    halt,
    literal,
    show_error,
    show_fit_notices,
    show_notices,
)
from inarlc._design import dummy_notices
from inarlc._errors import InarlcError
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.marks import doubt, is_doubtful


def fit_button(workspace: Workspace, label: str, **look: Any) -> None:
    """Fits the current settings and goes to Compare. It is disabled while they would be refused."""
    try:
        request(workspace)
        ready = not workspace.busy(FIT)
    except InarlcError:
        ready = False
    if st.button(label, icon=":material/play_arrow:", disabled=not ready, **look) and ready:
        start_fit(workspace)
        go_to("compare")


def show_obstacle(workspace: Workspace) -> None:
    """Why the model cannot be fitted, or what in it looks like a slip."""
    try:
        _, panel, design = request(workspace)
    except InarlcError as error:
        show_error(workspace, error)
        link("model")
    else:
        show_notices(dummy_notices(design.dummies, panel.waves))


def need_data(workspace: Workspace) -> pd.DataFrame:
    """The long table. Without one, say so, link to the Data page and end this page."""
    chosen = all(workspace.options.get(role) for role in ("id", "time", "count"))
    if workspace.frame is None or not chosen:
        words = "Open a file or a sample first."
        if workspace.frame is None and workspace.file_name:
            words = f"The project was saved without them: open {workspace.file_name} to carry on."
        st.info(literal(f"This page needs data. {words}"), icon=":material/info:")
        outlined_link("data")
        halt()
    return workspace.frame


def followed_fit(workspace: Workspace, *, data: bool = False) -> Fit:
    need_fit(workspace, data=data)
    assert workspace.fit is not None
    return workspace.fit


def need_fit(workspace: Workspace, *, data: bool = False) -> Fitted:
    """The chosen fit, under the choice of class count and whatever casts doubt on it.

    Without a fit, or without its data if the page needs them, say so and end the page.
    """
    fitted = workspace.fitted
    if fitted is None:
        if workspace.busy(FIT):
            show_job(workspace, FIT)
            halt()
        need_data(workspace)
        st.info("This page needs a fitted model. Run one first.", icon=":material/info:")
        outlined_link("model")
        halt()
    st.session_state["doubt"] = doubt(fitted)  # The page's tables carry it into their files.
    choose_classes(workspace)
    show_staleness(workspace)
    show_doubts(workspace, fitted)
    if data:
        _ = fitted.panel  # Raises, with the cure, for a project saved without its data.
    return fitted


def show_doubts(workspace: Workspace, fitted: Fitted) -> None:
    """The fit's serious notices, and the refits that would answer them."""
    with st.container(key="doubts_status"):
        if is_doubtful(fitted):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                with st.container(gap="xsmall"):
                    show_fit_notices(fitted, (n for n in fitted.solution.notices if n.serious))
                if (run := workspace.run) and (remedies := doubt_remedies(fitted)):
                    with st.container(width="content", gap="xsmall"):
                        for place, remedy in enumerate(remedies):
                            remedy_button(workspace, run, remedy, key=f"remedy.doubt.{place}")


def choose_classes(workspace: Workspace) -> None:
    """The class count that every result page follows."""
    record = workspace.record
    if (run := record.run) is None:
        return
    best = run.recommendation.classes
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="followed"):
        st.markdown("Classes", width="content", help="Every page follows it. ★ is recommended.")
        bound(
            st.segmented_control,
            "Classes",
            key=f"classes.{run.number}",
            value=record.chosen,
            act=partial(choose, workspace, run),
            options=sorted(run.sweep.fits),
            format_func=lambda count: f"{count} ★" if count == best else str(count),
            required=True,
            label_visibility="collapsed",
        )
        st.caption(literal(title(record, run)), width="stretch")


def show_staleness(workspace: Workspace) -> None:
    run, changed = workspace.run, workspace.staleness()
    place = st.container(key="stale_status")
    if run is None or changed is None:
        return
    if workspace.busy(FIT):
        words = "A new run is under way. Until it ends, these results are for the earlier one."
        place.info(words, icon=":material/history:")
        return
    with place, st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.warning(
            f"The {changed} have changed since this was fitted. These results are for the "
            f"earlier {changed}; press Run on the Model page to bring them up to date.",
            icon=":material/history:",
        )
        back = partial(workspace.follow, run, workspace.chosen)
        st.button(f"Restore the {changed}", key="restore", on_click=back)
