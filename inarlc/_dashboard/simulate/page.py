"""The Simulate page: a population, a study of it, and one panel drawn from it."""

import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.simulate.populations import choose_population, one_panel
from inarlc._dashboard.simulate.results import headline, results_section
from inarlc._dashboard.simulate.studies import KEY, refill, study_section


def show(workspace: Workspace) -> None:
    refill(workspace)
    answer, study, current = st.empty(), workspace.record.study, False
    choice = choose_population(workspace)
    if choice is not None:
        st.subheader("How many subjects does it take?", anchor=False)
        with w.guarded(workspace):
            current = study_section(workspace, choice)
        with answer.container(border=True, gap="xxsmall"):
            st.markdown(headline(workspace, choice.separation, study if current else None))
            if choice.separation:
                st.caption(
                    "The PDI is the chance of picking out a class's own member from a line-up of "
                    "one subject from each class."
                )
    if study is not None and not workspace.busy(KEY):
        results_section(workspace, study, current)
    if choice is not None:
        st.subheader("One simulated panel", anchor=False)
        with w.guarded(workspace):
            one_panel(workspace, choice)
    if workspace.fit or study:
        w.next_step("export", "export or save your work")
    else:
        w.next_step("data", "analyse some data")
