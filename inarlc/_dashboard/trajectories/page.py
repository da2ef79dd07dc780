"""The Trajectories page: the curves, their members, the estimates and the class names."""

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.trajectories.names import edit_names
from inarlc._dashboard.trajectories.trim import trim_section

# Those that follow the curves, if the fit has them, each with the name of its files.
FURTHER_CHARTS = {"spread": "spread", "dummies": "trajectories_dummies", "members": "members"}
WHOSE = {"outcome": "Count", "class": None, "class_name": "Class"}
STABILITY = {
    **WHOSE,
    "curve_returns": w.number("Curve came back", "percent", "In this share of the resamples."),
    "members_return": w.number("Members came back", "percent", "In this share of the resamples."),
    "overlap": w.number("Overlap", "%.2f", "The mean Jaccard index with the original members."),
    "stable": st.column_config.CheckboxColumn("Stable"),
    "conclusion": None,
}


def show(workspace: Workspace) -> None:
    run, fit = w.followed(workspace, provisional=True)
    w.show_doubts(workspace, run, fit)
    w.show_pending(workspace, fit, "intervals")
    # A model with a treatment has been fitted for its effect, so that comes first.
    answer = st.container(key="effect_status") if run.spec.interactions else st
    w.show_chart(fit.chart("trajectories"), "trajectories", height=470)
    if run.comparison.provisional:
        return
    edit_names(workspace, run, fit)
    w.show_findings(fit, "classes")
    with st.container(key="effects_status"), w.guarded(workspace):
        if "intervals" not in fit.pending:
            w.show_findings(fit, "effects", lead=answer)
    for kind, name in FURTHER_CHARTS.items():
        if kind in fit.charts():
            w.show_chart(fit.chart(kind), name)
    w.show_findings(fit, "estimates")
    mild = [notice.message for notice in fit.notices if notice.classes and not notice.serious]
    st.caption(w.literal(" ".join(mild)))
    sections = {
        "stability": ("How stable are the classes?", _stability),
        "trim": ("Trim the model, or add a treatment", trim_section),
        "numbers": ("The curves as numbers", _numbers),
    }
    if "stability" not in fit.charts():  # Only resamples can tell.
        del sections["stability"]
    w.sections(workspace, "trajectories", sections, fit)
    w.next_step("assignment", "see who is in which class")


def _numbers(workspace: Workspace, fit: Fit) -> None:
    w.show_table(
        w.with_names(fit, fit.trajectories()),
        "trajectories",
        title="Fitted means",
        caption=f"These are the curves drawn above. Intervals: {fit.interval_method}.",
        columns={
            **WHOSE,
            "time": fit.label(fit.options["time"]),
            "mean": w.number("Mean", "%.4g", "The class's mean, per unit of any exposure."),
            **w.interval("%.4g"),
        },
    )


def _stability(workspace: Workspace, fit: Fit) -> None:
    table = w.with_names(fit, fit.stability())
    st.markdown(w.literal(table["conclusion"].iloc[0]))
    w.show_chart(fit.chart("stability"), "stability", height=380)
    w.show_table(table, "stability", title="How often each class came back", columns=STABILITY)
