"""The Compare page: the library's answer, what it tried, and the evidence on the choice."""

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.compare import evidence, tables
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._phrases import counted

SECTIONS = {
    "criteria": ("Further criteria, and how the fit was found", tables.criteria_section),
    "flow": ("How do subjects move between fits?", evidence.flow_section),
    "held_out": ("How well do the fits predict new subjects?", evidence.held_out_section),
    "bootstrap": ("Is one more class better than chance?", evidence.bootstrap_section),
}


def show(workspace: Workspace) -> None:
    run, fit = w.followed(workspace, provisional=True, doubts=False)
    comparison = run.comparison
    _answer(workspace, run, fit)
    if len(comparison.table()) > 1 or run.spec.model == "auto":
        w.show_chart(comparison.chart("bic", classes=fit.n_classes), "bic", height=320)
    if not comparison.provisional:
        _tried(workspace, run)
    w.show_chart(comparison.chart("solutions"), "solutions")
    tables.show_fits(comparison.table(), "comparison", "Each number of classes")
    if not comparison.provisional:
        runs = len(workspace.runs)
        history = {"history": (f"All {runs} runs", tables.history_section)} if runs > 1 else {}
        w.sections(workspace, "compare", history | SECTIONS, run, fit)
    w.next_step("trajectories", "see what the classes look like")


def _answer(workspace: Workspace, run: Run, fit: Fit) -> None:
    """The one sentence in a box, and beneath it whatever qualifies it or the followed fit."""
    comparison, best = run.comparison, run.comparison.recommended
    with st.container(border=True, gap="xsmall", key="answer"):
        if best is not None:
            status = "Best so far" if comparison.provisional else "Recommended"
            st.subheader(f"{status}: {counted(best, 'class')}", anchor=False)
        st.markdown(w.literal(comparison.preview().answer))
        if best is not None:  # Otherwise the answer is the reason.
            unchecked = not comparison.provisional and "checks" in comparison[best].pending
            caveat = " Its checks are still to come, and may qualify this." if unchecked else ""
            st.caption(w.literal(comparison.reason + caveat))
        with st.container(key="beneath_status", gap="xsmall"):
            if not comparison.provisional:
                told_otherwise = ("no_recommendation", "search_stopped")
                w.show_notices(n for n in comparison.notices if n.code not in told_otherwise)
            w.show_doubts(workspace, run, fit)


def _tried(workspace: Workspace, run: Run) -> None:
    """What a search tried, and the way between it and the paper's model."""
    if run.spec.model == "auto":
        w.show_table(
            run.comparison.tried(),
            "tried",
            title="What was tried",
            caption="The base model is that of Henderson and Rathouz's paper, with whatever you "
            "set. The others are named by what they add to it.",
            columns=tables.TRIED,
        )
        label, model = "Show the paper's model", "paper"
    elif run.spec.method == "ml":
        label, model = "Let the data choose the model", "auto"
    else:
        return
    help = "The same data and settings, as another run. This one is kept."
    w.refit_button(workspace, run, label, {"model": model}, key=model, help=help)
