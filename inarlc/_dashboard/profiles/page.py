"""The Profiles page: who is in each class."""

import streamlit as st

from inarlc._dashboard.profiles import questions
from inarlc._dashboard.profiles.columns import columns_section
from inarlc._dashboard.profiles.joining import join_section
from inarlc._dashboard.profiles.outcomes import outcomes_section
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace

SECTIONS = {
    "predictors": ("What predicts the class?", questions.predictors_section),
    "outcomes": ("What follows from the class?", outcomes_section),
    "joint": ("Do the classes of two counts go together?", questions.joint_section),
    "join": ("Add columns from a second file", join_section),
}


def show(workspace: Workspace) -> None:
    run, fit = w.followed(workspace)
    if fit.n_classes == 1:
        w.inform(
            "This model has one class, so there are no classes to compare. To ask whether a "
            "column goes with higher counts, add it as a covariate on the Model page."
        )
        w.link("model")
        w.sections(workspace, "profiles", {"join": SECTIONS["join"]}, run, fit)
    else:
        w.show_pending(workspace, run, fit, "intervals")
        for section in (columns_section, questions.membership_section):
            with st.container(), w.guarded(workspace):
                section(workspace, run, fit)
        w.sections(workspace, "profiles", SECTIONS, run, fit)
    w.next_step("export", "export the results")
