"""What a page needs before it can be drawn, and what it says first of the fit that it shows."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared.fitting import (
    FIT,
    choose,
    finish,
    provisional_fits,
    refit,
    request,
    start_fit,
)
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Provisional, Workspace, finish_key
from inarlc._dashboard.shared.titles import fit_name, title
from inarlc._dashboard.shared.widgets.background import show_job
from inarlc._dashboard.shared.widgets.inputs import bound
from inarlc._dashboard.shared.widgets.links import go_to, link, outlined_link
from inarlc._dashboard.shared.widgets.messages import halt, literal, show_error, show_notices
from inarlc._design import dummy_notices
from inarlc._errors import Cure, InarlcError, ProjectError

_WITHOUT = {  # what a page lacks while each is pending
    "intervals": "the curves have no bands and the tables no limits",
    "checks": "there are no verdicts",
}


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


def refit_button(
    workspace: Workspace, run: Run, label: str, options: Mapping[str, Any], **look: Any
) -> None:
    """Fits the run again with these options, and goes to Compare. The run itself is kept."""
    if st.button(literal(label), disabled=not run.has_data or workspace.busy(FIT), **look):
        refit(workspace, run, **options)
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


def followed_fit(workspace: Workspace, *, data: bool = False, provisional: bool = False) -> Fit:
    """The fit to show, as `followed` gives it, and whatever casts doubt on it.

    If the page needs the `data` and the fit has none, say so and end the page.
    """
    run, fit = followed(workspace, provisional=provisional)
    show_doubts(workspace, run, fit)
    if data and not fit.has_data:
        raise ProjectError(
            "This needs the data, and the project was saved without them. "
            f"Open {run.data.file_name} on the Data page."
        )
    return fit


def followed(workspace: Workspace, *, provisional: bool = False) -> tuple[Run, Fit]:
    """The run and the fit to show, under the choice of class count. Without one, end the page.

    With `provisional`, the fits of a run that is under way come first. They are not in the
    workspace's record, so the page may only look at them.
    """
    so_far = provisional_fits(workspace) if provisional else None
    fitting_now, record = workspace.busy(FIT), workspace.record
    with st.container(key="fit_status"):
        if provisional or record.run is None:
            show_job(workspace, FIT, partial(_cure_and_fit, workspace))
    if so_far and so_far.run:
        run, classes = so_far.run, so_far.run.count_or_best(so_far.picked)
        _show_provisional(so_far, run, classes)
    elif record.run:
        run, classes = record.run, record.chosen
        # After a search, each class count may have a model of its own.
        model = f"Showing {fit_name(run, classes)}. " if run.spec.model == "auto" else ""
        _choose_classes(run, classes, partial(choose, workspace, run), model + title(record, run))
        _show_staleness(workspace)
    elif fitting_now:
        halt()
    else:
        need_data(workspace)
        st.info("This page needs a fitted model. Run one first.", icon=":material/info:")
        outlined_link("model")
        halt()
    fit = run.comparison[classes].preview()
    st.session_state["doubt"] = fit.doubt  # The page's tables carry it into their files.
    return run, fit


def _cure_and_fit(workspace: Workspace, cure: Cure) -> None:
    workspace.cure(cure)
    start_fit(workspace)


def _show_provisional(so_far: Provisional, run: Run, classes: int) -> None:
    so_far.shown = fit_name(run, classes)
    _choose_classes(run, classes, partial(setattr, so_far, "picked"), so_far.shown)
    st.container(key="stale_status").info(
        "These fits are provisional: the run is still under way, and its answer may differ. "
        "Stop keeps what has finished.",
        icon=":material/hourglass_top:",
    )


def show_doubts(workspace: Workspace, run: Run, fit: Fit) -> None:
    """The fit's serious notices, each beside the refits that would answer it.

    That the search was stopped puts every fit in doubt, so that comes first.
    """
    with st.container(key="doubts_status", gap="xsmall"):
        if stopped := [n for n in run.comparison.notices if n.code == "search_stopped"]:
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                show_notices(stopped)
                refit_button(workspace, run, "Run it again", {}, key="again")
        for notice in (notice for notice in fit.notices if notice.serious):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                show_notices([notice])
                for place, cure in enumerate(notice.cures):
                    key = f"cure.{notice.code}.{notice.count}.{notice.classes}.{place}"
                    refit_button(workspace, run, cure.label, {cure.option: cure.value}, key=key)


def show_pending(workspace: Workspace, fit: Fit, what: str) -> bool:
    """Whether the fit's "intervals" or "checks" are pending. If so, say what the page lacks."""
    run = workspace.run
    with st.container(key=f"{what}_status", gap="xsmall"):
        if what not in fit.pending:
            return False
        words = f"Until the {what} are worked out, {_WITHOUT[what]}."
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.info(words, icon=":material/hourglass_top:")
            if run is None or fit is not workspace.fit:  # A provisional fit will not be finished.
                return True
            key = finish_key(run, fit.n_classes)
            if not workspace.busy(key):
                st.button("Work them out", key="finish", on_click=partial(finish, workspace))
        show_job(workspace, key)
    return True


def _choose_classes(run: Run, classes: int, act: Callable[[int], None], words: str) -> None:
    """The class count that every result page follows."""
    best = run.comparison.recommended
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="followed"):
        st.markdown("Classes", width="content", help="Every page follows it. ★ is recommended.")
        bound(
            st.segmented_control,
            "Classes",
            key=f"classes.{run.number}",
            value=classes,
            act=act,
            options=run.comparison,
            format_func=lambda count: f"{count} ★" if count == best else str(count),
            required=True,
            label_visibility="collapsed",
        )
        st.caption(literal(words), width="stretch")


def _show_staleness(workspace: Workspace) -> None:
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
