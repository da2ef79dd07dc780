"""The Simulate page: a population, a study of it, and one panel drawn from it."""

import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.simulate.populations import choose_population, one_panel
from inarlc._dashboard.simulate.studies import headline, results_section, study_section


def show(workspace: Workspace) -> None:
    answer = st.empty()
    choice = choose_population(workspace)

    st.subheader("How many subjects does it take?", anchor=False)
    results, current = None, False
    with w.guarded(workspace):
        results, current = study_section(workspace, choice) or (None, False)
    with answer.container(border=True, gap="xxsmall"):
        st.markdown(headline(workspace, choice, results if current else None))
        if choice.separation:
            st.caption(
                "The PDI is the chance of picking out a class's own member from a line-up of one "
                "subject from each class."
            )
    if results:
        results_section(workspace, choice, results, current)

    st.subheader("One simulated panel", anchor=False)
    with w.guarded(workspace):
        one_panel(workspace, choice)

    if workspace.fitted:
        w.next_step("export", "export your analysis")
    else:
        w.next_step("data", "analyse some data")
