import streamlit as st

from inarlc._dashboard import widgets as w
from inarlc._dashboard.populations import choose_population, one_panel
from inarlc._dashboard.shell import page
from inarlc._dashboard.studies import headline, results_section, study_section

with page("simulate") as workspace:
    answer = st.empty()
    choice = choose_population(workspace)

    st.subheader("How many subjects does it take?", anchor=False)
    results, current = None, False
    with w.guarded(workspace):
        results, current = study_section(workspace, choice) or (None, False)
    answer.markdown(headline(workspace, choice, results if current else None))
    if results:
        results_section(workspace, choice, results, current)

    st.subheader("One simulated panel", anchor=False)
    with w.guarded(workspace):
        one_panel(workspace, choice)

    if workspace.fitted:
        w.next_step("export", "export your analysis")
    else:
        w.next_step("data", "analyse some data")
