"""The Trajectories page: the curves, their members, the estimates and the class names."""

import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.trajectories.estimates import (
    changes_section,
    curves_section,
    estimates_section,
    stability_section,
)
from inarlc._dashboard.trajectories.names import edit_names
from inarlc._dashboard.trajectories.trim import trim_section

# Those that follow the curves, if the fit has them, each with the name of its files.
FURTHER_CHARTS = {"spread": "spread", "dummies": "trajectories_dummies", "members": "members"}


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
    with st.container(key="effects_status"), w.guarded(workspace):
        if "intervals" not in fit.pending:
            w.show_findings(fit, "effects", lead=answer)
    for kind, name in FURTHER_CHARTS.items():
        if kind in fit.charts():
            w.show_chart(fit.chart(kind), name)
    estimates_section(fit)
    sections = {
        "changes": ("How much did each class change?", changes_section),
        "stability": ("How stable are the classes?", stability_section),
        "trim": ("Trim the model, or add a treatment", trim_section),
        "numbers": ("The curves as numbers", curves_section),
    }
    if "stability" not in fit.charts():  # Only resamples can tell.
        del sections["stability"]
    w.sections(workspace, "trajectories", sections, fit)
    w.next_step("assignment", "see who is in which class")
