"""What Compare says first: the library's answer, and what it tried."""

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._phrases import counted

TRIED = {
    "model": "Model",
    "classes": w.number("Classes", "%d", "The number of classes with which the model did best."),
    "bic": w.number("BIC", "%,.1f", "Lower is better. It allows for any weights and clusters."),
    "aic": w.number("AIC", "%,.1f", "A rival must not be worse by this than the paper's model."),
    "outcome": "Outcome",
}


def answer_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    """The one sentence in a box, and beneath it whatever qualifies it or the followed fit."""
    comparison, best = run.comparison, run.comparison.recommended
    with st.container(border=True, gap="xsmall", key="answer"):
        if best is not None:
            status = "Best so far" if comparison.provisional else "Recommended"
            st.subheader(f"{status}: {counted(best, 'class')}", anchor=False)
        st.markdown(w.literal(comparison.preview().answer))
        unchecked = best and not comparison.provisional and "checks" in comparison[best].pending
        caveat = " Its checks are still to come, and may qualify this." if unchecked else ""
        st.caption(w.literal(comparison.reason + caveat))
        with st.container(key="beneath_status", gap="xsmall"):
            if not comparison.provisional:
                _range_notices(run)
            w.show_doubts(workspace, run, fit)


def _range_notices(run: Run) -> None:
    told_otherwise = ("not_fitted", "no_recommendation", "search_stopped")
    w.show_notices(n for n in run.comparison.notices if n.code not in told_otherwise)
    missing: dict[str, list[str]] = {}
    for classes, reason in sorted(run.comparison.failures.items()):
        missing.setdefault(reason, []).append(str(classes))
    for reason, counts in missing.items():
        words = f"There is no fit with these numbers of classes: {', '.join(counts)}. {reason}"
        st.info(w.literal(words), icon=":material/info:")


def tried_section(workspace: Workspace, run: Run) -> None:
    """What a search tried, and the way between it and the paper's model."""
    if run.spec.model == "auto":
        table = run.comparison.tried()
        w.show_table(table, "tried", title="What was tried", columns=TRIED, height="content")
        label, model, key = "Show the paper's model", "paper", "paper"
    elif run.spec.method == "ml":
        label, model, key = "Let the data choose the model", "auto", "search"
    else:
        return
    help = "The same data and settings, as another run. This one is kept."
    w.refit_button(workspace, run, label, {"model": model}, key=key, help=help)
