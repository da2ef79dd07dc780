"""The separation index, as the Assignment and Simulate pages show it."""

import streamlit as st

from inarlc._analysis.classes.separation import fitted_separation
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets import show_indices


def separation_section(workspace: Workspace) -> None:
    """The chosen fit's index, and what it does not prove."""
    fitted = workspace.fitted
    if fitted is None or fitted.n_classes < 2:
        return
    st.subheader("Can these classes be told apart?", anchor=False)
    with w.guarded(workspace):
        with st.spinner("Simulating from the fitted model"):
            found = fitted_separation(fitted)
        figures, words = st.columns([2, 3])
        with figures:
            show_indices(found, fitted.n_classes)
        with words:
            st.markdown(
                "The separation index is how well you could tell the classes apart if this model "
                "were exactly true. More subjects would not raise it; more waves could.\n\n"
                "**Sharp assignment is not good fit.** A wrong Poisson model often classifies "
                "more sharply than the right one, because it mistakes noise and serial "
                "correlation for evidence about class. Choose a model by BIC and the "
                "diagnostics, never by this index or by entropy."
            )
            w.link("simulate", "See what a study of your size can recover")
        w.show_notices(n for n in fitted.solution.notices if n.code == "low_separation")
