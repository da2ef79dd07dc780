"""What Compare says first: how many classes, and whether they are classes at all."""

from functools import partial

import pandas as pd
import streamlit as st

from inarlc._dashboard.compare.alternatives import ladder_button
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import refit
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.unasked import CONTINUUM_STEP
from inarlc._data.phrases import counted
from inarlc._errors import Notice
from inarlc._output.charts.marks import is_doubtful
from inarlc._spec import MAX_CLASSES
from inarlc._studies import continuum


def answer_section(workspace: Workspace, run: Run) -> None:
    found = run.sweep.evidence.table(continuum.CONTINUUM)
    row = None if found is None else found.iloc[0]
    _recommendation(workspace, run, disputed=row is not None and not continuum.classes_win(row))
    if run.recommendation.classes is not None:
        with st.container(border=True, gap="xsmall"):
            _continuum(workspace, run, row)


def _continuum(workspace: Workspace, run: Run, row: pd.Series | None) -> None:
    key = CONTINUUM_STEP.key(run, 0)
    if row is not None:
        st.markdown(f"**Classes, or a continuum?** {w.literal(continuum.conclusion(row))}")
    elif workspace.busy(key):
        w.show_job(workspace, key)
        return
    with st.container(horizontal=True, vertical_alignment="center", key="answers_status"):
        if row is None:
            w.step_button(workspace, CONTINUUM_STEP, "Classes, or a continuum?")
        if remedy := continuum.remedy(run.sweep):
            w.remedy_button(workspace, run, remedy, key="remedy.continuum", type="primary")
        ladder_button(workspace, run)


def _recommendation(workspace: Workspace, run: Run, *, disputed: bool) -> None:
    advice = run.recommendation
    notices = [n for n in advice.notices if n.code not in ("not_fitted", "no_recommendation")]
    if advice.classes is None:
        st.warning(w.literal(advice.reason), title="No fit can be recommended")
    else:
        heading = f"Recommended: {counted(advice.classes, 'class')}"
        doubtful = is_doubtful(run.sweep.fits[advice.classes]) or any(n.serious for n in notices)
        if doubtful or disputed:
            st.info(w.literal(advice.reason), title=f"{heading}, with doubts")
        else:
            st.success(w.literal(advice.reason), title=heading)
    for notice in notices:
        if notice.code == "bic_still_falling":
            _offer_more(workspace, run, notice)
        else:
            w.show_notices([notice])
    missing: dict[str, list[str]] = {}
    for classes, reason in sorted(run.sweep.failures.items()):
        missing.setdefault(reason, []).append(str(classes))
    for reason, counts in missing.items():
        words = f"There is no fit with these numbers of classes: {', '.join(counts)}. {reason}"
        st.info(w.literal(words), icon=":material/info:")


def _offer_more(workspace: Workspace, run: Run, notice: Notice) -> None:
    """The notice, beside a button that fits the same model with two more classes."""
    most = min(max(run.classes) + 2, MAX_CLASSES)
    possible = run.any_fit.data is not None and not run.sweep.failures
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        w.show_notices([notice])
        if possible and most > max(run.classes):
            more = partial(refit, workspace, run, most=most)
            st.button(f"Try up to {most}", key="more", on_click=w.action(more))
