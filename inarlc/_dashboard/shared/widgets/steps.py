"""What a page needs before it can be drawn, and what it says first of the fit that it shows."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NoReturn

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared import fitting
from inarlc._dashboard.shared.fitting import FIT, finish
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace, finish_key
from inarlc._dashboard.shared.titles import fit_name, title
from inarlc._dashboard.shared.widgets.background import show_job
from inarlc._dashboard.shared.widgets.inputs import bound
from inarlc._dashboard.shared.widgets.links import go_to, link
from inarlc._dashboard.shared.widgets.messages import (
    Halt,
    inform,
    literal,
    row,
    show_error,
    show_notices,
)
from inarlc._design import dummy_notices
from inarlc._errors import Cure, InarlcError

_WITHOUT = {  # what a page lacks while each is pending
    "intervals": "the curves have no bands and the tables no limits",
    "checks": "there are no verdicts",
}


def fit_button(workspace: Workspace, label: str, **look: Any) -> None:
    """Fits the current settings and goes to Compare. It is disabled while they would be refused."""
    try:
        fitting.request(workspace)
        ready = not workspace.busy(FIT)
    except InarlcError:
        ready = False
    if st.button(label, icon=":material/play_arrow:", disabled=not ready, **look) and ready:
        fitting.start_fit(workspace)
        go_to("compare")


def refit_button(
    workspace: Workspace, run: Run, label: str, options: Mapping[str, Any], **look: Any
) -> None:
    """Fits the run again with these options, and goes to Compare. The run itself is kept."""
    if st.button(literal(label), disabled=not run.has_data or workspace.busy(FIT), **look):
        fitting.refit(workspace, run, **options)
        go_to("compare")


def show_obstacle(workspace: Workspace) -> None:
    """Why the model cannot be fitted, or what in it looks like a slip."""
    try:
        _, panel, design = fitting.request(workspace)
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
        _send_back(f"This page needs data. {words}", "data")
    return workspace.frame


def _send_back(words: str, page: str) -> NoReturn:
    inform(words)
    link(page)
    raise Halt


def followed(
    workspace: Workspace, *, provisional: bool = False, doubts: bool = True
) -> tuple[Run, Fit]:
    """The run and the fit to show, under the choice of class count. Without one, end the page.

    Args:
        workspace: The user's.
        provisional: Whether the fits of a run that is under way come first. They are not in the
            workspace's record, so the page may only look at them.
        doubts: False if the page has a place of its own for `show_doubts`.
    """
    so_far = fitting.provisional_fits(workspace) if provisional else None
    fitting_now, record = workspace.busy(FIT), workspace.record
    with st.container(key="fit_status"):
        if provisional or record.run is None:
            show_job(workspace, FIT, partial(_cure_and_fit, workspace))
    if so_far and so_far.run:
        run, classes = so_far.run, so_far.run.count_or_best(so_far.picked)
        so_far.shown = fit_name(run, classes)
        _choose_classes(run, classes, partial(setattr, so_far, "picked"), so_far.shown)
        st.container(key="stale_status").info(
            "These fits are provisional: the run is still under way, and its answer may differ. "
            "Stop keeps what has finished.",
            icon=":material/hourglass_top:",
        )
    elif record.run:
        run, classes = record.run, record.chosen
        # After a search, each class count may have a model of its own.
        words = [fit_name(run, classes)] if run.spec.model == "auto" else []
        words += [title(record, run)] if record.runs[1:] or not words else []
        _choose_classes(run, classes, partial(fitting.choose, workspace, run), " · ".join(words))
        with st.container(key="stale_status"):
            _show_staleness(workspace, run)
    elif fitting_now:
        raise Halt
    else:
        need_data(workspace)
        _send_back("This page needs a fitted model. Run one first.", "model")
    fit = run.comparison[classes].preview()
    st.session_state["doubt"] = fit.doubt  # The page's tables carry it into their files.
    if doubts:
        show_doubts(workspace, run, fit)
    return run, fit


def _cure_and_fit(workspace: Workspace, cure: Cure) -> None:
    workspace.cure(cure)
    fitting.start_fit(workspace)


def _choose_classes(run: Run, classes: int, act: Callable[[int], None], words: str) -> None:
    """The class count that every result page follows."""
    best = run.comparison.recommended
    with row(key="followed"):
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


def _show_staleness(workspace: Workspace, run: Run) -> None:
    if (changed := workspace.staleness()) is None:
        return
    if workspace.busy(FIT):
        inform("A new run is under way. Until it ends, these results are for the earlier one.")
        return
    with row():
        st.warning(
            f"The {changed} have changed since this was fitted. These results are for the "
            f"earlier {changed}; press Run on the Model page to bring them up to date.",
            icon=":material/history:",
        )
        back = partial(workspace.follow, run, workspace.chosen)
        st.button(f"Restore the {changed}", key="restore", on_click=back)


def show_doubts(workspace: Workspace, run: Run, fit: Fit) -> None:
    """The fit's serious notices, each beside the refits that would answer it.

    That the search was stopped puts every fit in doubt, so that comes first.
    """
    with st.container(key="doubts_status", gap="xsmall"):
        if stopped := [n for n in run.comparison.notices if n.code == "search_stopped"]:
            with row():
                show_notices(stopped)
                refit_button(workspace, run, "Run it again", {}, key="again")
        for notice in (notice for notice in fit.notices if notice.serious):
            with row():
                show_notices([notice])
                for place, cure in enumerate(notice.cures):
                    key = f"cure.{notice.code}.{notice.count}.{notice.classes}.{place}"
                    refit_button(workspace, run, cure.label, {cure.option: cure.value}, key=key)


def show_pending(workspace: Workspace, run: Run, fit: Fit, what: str) -> bool:
    """Whether the fit's "intervals" or "checks" are pending. If so, say what the page lacks."""
    with st.container(key=f"{what}_status", gap="xsmall"):
        if what not in fit.pending:
            return False
        key = finish_key(run, fit.n_classes)
        with row():
            inform(f"Until the {what} are worked out, {_WITHOUT[what]}.", "hourglass_top")
            if run in workspace.runs and not workspace.busy(key):  # No provisional fit is finished.
                st.button("Work them out", key="finish", on_click=partial(finish, workspace))
        show_job(workspace, key)
    return True
