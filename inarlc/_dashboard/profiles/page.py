"""The Profiles page: who is in each class."""

import streamlit as st

from inarlc._dashboard.profiles.columns import columns_section
from inarlc._dashboard.profiles.membership import membership_section
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace


def show(workspace: Workspace) -> None:
    fitted = w.need_fit(workspace)
    if fitted.n_classes == 1:
        st.info(
            "This model has one class, so there are no classes to compare. To ask whether a "
            "column goes with higher counts, add it as a covariate on the Model page.",
            icon=":material/info:",
        )
    else:
        with w.guarded(workspace):
            columns_section(workspace, fitted)
        if fitted.data is not None:
            with w.guarded(workspace):
                membership_section(workspace, fitted)
    w.next_step("export", "export the results")
