"""The Profiles page: who is in each class."""

import streamlit as st

from inarlc._dashboard.profiles import questions
from inarlc._dashboard.profiles.columns import columns_section
from inarlc._dashboard.profiles.joining import join_section
from inarlc._dashboard.profiles.membership import membership_section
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
    fit = w.followed_fit(workspace)
    if fit.n_classes == 1:
        st.info(
            "This model has one class, so there are no classes to compare. To ask whether a "
            "column goes with higher counts, add it as a covariate on the Model page.",
            icon=":material/info:",
        )
        w.link("model")
        w.sections(workspace, "profiles", {"join": SECTIONS["join"]}, fit)
    else:
        w.show_pending(workspace, fit, "intervals")
        for section in (columns_section, membership_section):
            with st.container(), w.guarded(workspace):
                section(workspace, fit)
        st.markdown("**Further questions**")
        w.sections(workspace, "profiles", SECTIONS, fit)
    w.next_step("export", "export the results")
