"""Starting a background job, following it, and drawing the page again when anything changes."""

import json
import re
from collections.abc import Callable
from typing import Any

import streamlit as st

from inarlc._dashboard.shared.fitting import provisional_fits
from inarlc._dashboard.shared.jobs import Job
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets.display import run_script
from inarlc._dashboard.shared.widgets.messages import inform, literal, row, show_error
from inarlc._errors import Cure

BUSY_BEAT, IDLE_BEAT = 0.6, 3.0  # seconds between looks at the workspace
_REVEAL = 'setTimeout(() => document.querySelector(%s)?.scrollIntoView({block: "start"}), 300)'


def job_button(
    workspace: Workspace,
    label: str,
    *,
    key: str,
    title: str,
    work: Callable[[], Any],
    disabled: bool = False,
    place: Any = st,
    answer_at: str | None = None,
    on_cure: Callable[[Cure], None] | None = None,
    **arguments: Any,
) -> Any:
    """A button, in `place`, that starts `work`, then the job's progress, error or result.

    When the job ends, the page scrolls to the element whose key is `answer_at`.
    """
    # Not a callback, whose `work` would predate any choice that arrives with the click.
    if place.button(
        label, key=f"start.{key}", disabled=workspace.busy(key) or disabled, **arguments
    ):
        workspace.start(key, title, work)
        if answer_at:
            st.session_state["awaited"] = st.session_state["page"], key, answer_at
    return show_job(workspace, key, on_cure)


def show_job(workspace: Workspace, key: str, on_cure: Callable[[Cure], None] | None = None) -> Any:
    """A job's progress or error. Returns its result, or None while there is none."""
    job = workspace.jobs.get(key)
    if job is None:
        return None
    if job.running:
        st.session_state["progress"][key] = job, st.container()
        return None

    def cure(chosen: Cure) -> None:
        workspace.dismiss(key)
        (on_cure or workspace.cure)(chosen)

    if job.error:
        show_error(workspace, job.error, on_cure=cure)
    elif not job.finished:
        inform("Stopped before it finished. Nothing has changed.", "stop_circle")
    return job.result


def _reveal_answer(workspace: Workspace, drawn: int) -> None:
    """Bring into view what this tab asked for, once, unless the user has left its page."""
    page, key, place = st.session_state.get("awaited") or (None, "", "")
    here = page == st.session_state["page"]
    if here and (workspace.busy(key) or stamp(workspace) != drawn):
        return
    st.session_state["awaited"] = None
    if here and key in workspace.jobs and workspace.jobs[key].finished:
        selector = json.dumps(".st-key-" + re.sub(r"[^\w-]", "-", place))
        run_script(_REVEAL % selector, "reveal")


def stamp(workspace: Workspace) -> int:
    """Changes whenever a page would: by a job, another tab, the theme or the workspace's end.

    It is a number, so that a session which outlives its workspace holds nothing of it.
    """
    jobs = tuple((job, job.running) for job in workspace.jobs.values() if job.title)
    fit, provisional = workspace.fit, provisional_fits(workspace)
    shown = (
        fit and fit.pending,
        provisional and provisional.run,
        st.context.theme.type,  # Figures are inked for it, and switching it draws nothing again.
        workspace.revision,
        workspace.work(),
        workspace.unsaved,
        workspace.refused,
        workspace.note,
    )
    return hash((workspace.owner, jobs, *shown))


def watch(workspace: Workspace, drawn: int) -> None:
    """Keep the progress of each job moving, and redraw the page once `drawn` is out of date.

    A job that the page does not show appears here. There is one such fragment a page, because
    Streamlit discards a file that is being downloaded after any two runs, however close.
    """
    places = st.session_state.pop("progress")
    for key, job in workspace.jobs.items():
        if job.running and job.title and key not in places:
            places[key] = job, st.container()

    def beat() -> None:
        for job, _ in places.values():
            job.wait(0.3 if job.stopped else 0)
        if stamp(workspace) != drawn:
            st.rerun()
        for key, (job, place) in places.items():
            with place:
                _progress(job, key)

    # A fragment is known by its name. Were it one name on every page, a late beat of the last
    # page's could draw that page again.
    beat.__qualname__ += st.session_state["page"]
    st.fragment(beat, run_every=BUSY_BEAT if places else IDLE_BEAT)()
    _reveal_answer(workspace, drawn)


def _progress(job: Job, key: str) -> None:
    with st.container(border=True, gap="xsmall"):
        st.progress(job.fraction, f"**{literal(job.title)}**")
        with row():
            left = job.seconds_left
            status = job.message + ("" if left is None else f" · about {_duration(left)} left")
            st.caption("Stopping…" if job.stopped else literal(status), width="stretch")
            st.button("Stop", key=f"stop.{key}", on_click=job.stop, disabled=job.stopped)


def _duration(seconds: float) -> str:
    return f"{max(1, round(seconds))} s" if seconds < 90 else f"{seconds / 60:.0f} min"
