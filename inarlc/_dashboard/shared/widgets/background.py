"""Starting a background job, and following it."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from inarlc._control import Control
from inarlc._dashboard.shared.jobs import Job
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets.messages import literal, show_error


def job_button(
    workspace: Workspace,
    label: str,
    *,
    key: str,
    title: str,
    work: Callable[[Control], Any],
    disabled: bool = False,
    **arguments: Any,
) -> Any:
    """A button that starts `work` in the background, then its progress, error or result."""

    def start() -> None:
        workspace.start(key, title, work)

    st.button(
        label,
        key=f"start.{key}",
        disabled=workspace.busy(key) or disabled,
        on_click=start,
        **arguments,
    )
    return show_job(workspace, key)


def show_job(workspace: Workspace, key: str) -> Any:
    """A job's progress or error. Returns its result, or None while there is none."""
    job = workspace.jobs.get(key)
    if job is None:
        return None
    st.session_state.setdefault("jobs_shown", set()).add(key)
    if job.running:
        progress(job, key)
        return None
    if job.error:
        show_error(workspace, job.error)
    elif job.stopped and job.result is None:
        st.info("Stopped before anything had finished.", icon=":material/stop_circle:")
    return job.result


@st.fragment(run_every=0.4)
def progress(job: Job, key: str) -> None:
    """Progress, time left and Stop. The whole page is redrawn when the job ends."""
    if job.wait(0.3 if job.stopped else 0):
        st.rerun()
    with st.container(border=True, gap="xsmall"):
        st.progress(job.fraction, f"**{literal(job.title)}**")
        with st.container(horizontal=True, vertical_alignment="center"):
            status = f"{job.message}{_time_left(job.seconds_left)}"
            st.caption("Stopping…" if job.stopped else literal(status), width="stretch")
            st.button("Stop", key=f"stop.{key}", on_click=job.stop, disabled=job.stopped)


def _time_left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    if seconds < 90:
        return f" · about {max(1, round(seconds))} s left"
    return f" · about {seconds / 60:.0f} min left"
