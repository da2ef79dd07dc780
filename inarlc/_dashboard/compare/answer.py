"""What Compare says first: how many classes, and whether they are classes at all."""

from functools import partial

import pandas as pd
import streamlit as st

from inarlc._dashboard.compare.alternatives import (
    finished_ladder,
    ladder_answer,
    ladder_button,
    ladder_progress,
)
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import choose, refit
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.unasked import CONTINUUM_STEP
from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.marks import is_doubtful
from inarlc._output.report.analysis import Rival, best_rival, criterion_of, is_among
from inarlc._phrases import counted
from inarlc._spec import MAX_CLASSES
from inarlc._studies import continuum
from inarlc._studies.alternatives import LEVELS


def answer_section(workspace: Workspace, run: Run, fitted: Fitted) -> None:
    """One answer in a box. Whatever qualifies it goes beneath, a line each, beside its remedy."""
    with st.container(key="ladder_progress_status"):
        ladder_progress(workspace, run)
    with st.container(gap="xsmall"):
        lead = st.container(key="answer", gap="xsmall")
        beneath = st.container(key="beneath_status", border=True, gap="xsmall")
    found = run.sweep.evidence.table(continuum.CONTINUUM)
    row = None if found is None else found.iloc[0]
    with lead, w.guarded(workspace):
        rival, ladder = _rival(workspace, run), finished_ladder(workspace, run)
        if ladder is not None and _holds_the_best(ladder, run, rival):
            ladder_answer(workspace, run)
            beneath.markdown(f"**This run.** {w.literal(run.recommendation.reason)}")
        else:
            disputed = row is not None and not continuum.classes_win(row)
            _verdict(workspace, run, rival, disputed=disputed)
            with beneath:
                ladder_answer(workspace, run)
    with beneath:
        w.show_doubts(workspace, fitted)
        with w.guarded(workspace):
            _cautions(workspace, run)
            if run.has_classes_to_doubt:
                _continuum(workspace, run, row)
            elif run.recommendation.classes is not None:
                ladder_button(workspace, run)


def _continuum(workspace: Workspace, run: Run, row: pd.Series | None) -> None:
    key, ladder = CONTINUUM_STEP.key(run, 0), finished_ladder(workspace, run)
    if row is not None:
        st.markdown(f"**Classes, or a continuum?** {w.literal(continuum.conclusion(row))}")
    elif workspace.busy(key):
        w.show_job(workspace, key)
        return
    with st.container(horizontal=True, vertical_alignment="center", key="answers_status"):
        if row is None:
            w.step_button(workspace, CONTINUUM_STEP, "Classes, or a continuum?")
        refitted = ladder is not None and LEVELS in set(ladder["model"])
        if not refitted and (remedy := continuum.remedy(run.sweep)):
            w.remedy_button(workspace, run, remedy, key="remedy.continuum", type="primary")
        ladder_button(workspace, run)


def _notices(run: Run) -> list[Notice]:
    told_otherwise = ("not_fitted", "no_recommendation")
    return [notice for notice in run.recommendation.notices if notice.code not in told_otherwise]


def _cautions(workspace: Workspace, run: Run) -> None:
    for notice in _notices(run):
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


def _rival(workspace: Workspace, run: Run) -> Rival | None:
    if (classes := run.recommendation.classes) is None:
        return None
    others = (other for other in workspace.runs if other is not run and other.data is run.data)
    return best_rival(run.sweep.fits[classes], (other.sweep for other in others))


def _holds_the_best(ladder: pd.DataFrame, run: Run, rival: Rival | None) -> bool:
    """Whether the best fit of all the runs is one of the models compared."""
    if (classes := run.recommendation.classes) is None:
        return True
    return is_among(rival.fitted if rival and rival.gap < 0 else run.sweep.fits[classes], ladder)


def _verdict(workspace: Workspace, run: Run, rival: Rival | None, *, disputed: bool) -> None:
    """The run's best fit, which is the recommendation unless another run has a better one."""
    classes, reason = run.recommendation.classes, run.recommendation.reason
    if classes is None:
        st.warning(w.literal(reason), title="No fit can be recommended")
        return
    fitted, size = run.sweep.fits[classes], counted(classes, "class")
    if rival is not None:
        best = next(other for other in workspace.runs if other.sweep is rival.sweep)
        its = rival.fitted.n_classes
        reason = (
            f"{reason if len(run.classes) > 1 else ''} Of the other runs, Run {best.number} does "
            f"best, with {counted(its, 'class')}: its {criterion_of(fitted)} is {rival.margin}."
        ).strip()
    if rival is None or not rival.wins:
        doubted = disputed or is_doubtful(fitted) or any(n.serious for n in _notices(run))
        box, ending = (st.info, ", with doubts") if doubted else (st.success, "")
        box(w.literal(reason), title=f"Recommended: {size}{ending}")
        return
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.info(w.literal(reason), title=f"This run: {size}, but another run fits better")
        follow = partial(choose, workspace, best, its)
        st.button(f"Follow Run {best.number}", key="rival", on_click=follow)


def _offer_more(workspace: Workspace, run: Run, notice: Notice) -> None:
    """The notice, beside a button that fits the same model with two more classes."""
    most = min(max(run.classes) + 2, MAX_CLASSES)
    possible = run.any_fit.data is not None and not run.sweep.failures
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        w.show_notices([notice])
        if possible and most > max(run.classes):
            more = partial(refit, workspace, run, most=most)
            st.button(f"Try up to {most}", key="more", on_click=w.action(more))
