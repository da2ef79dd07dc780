"""Buttons for what can follow a fit: a refit, or a place in the report."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

from inarlc._dashboard.shared.fitting import FIT, refit
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets.links import go_to
from inarlc._dashboard.shared.widgets.messages import literal
from inarlc._evidence import Evidence, Record


def refit_button(
    workspace: Workspace, run: Run, label: str, options: Mapping[str, Any], **look: Any
) -> None:
    """Fits the run again with these options, and goes to Compare. The run itself is kept."""
    if st.button(literal(label), disabled=not run.has_data or workspace.busy(FIT), **look):
        refit(workspace, run, **options)
        go_to("compare")


def in_report(evidence: Evidence, records: Sequence[Record], *, key: str) -> None:
    """Whether these results are in the report and the project, with a button that changes that."""

    def add() -> None:
        for record in records:
            evidence.add(record)

    def remove() -> None:
        for kind in {record.kind for record in records}:
            evidence.replace(kind, [r for r in evidence.of(kind) if r not in records])

    with st.container(horizontal=True, vertical_alignment="center", width="content"):
        if all(record in evidence.records for record in records):
            st.badge("In the report", icon=":material/check:", color="green")
            st.button("Take it out", key=f"{key}.remove", type="tertiary", on_click=remove)
        else:
            st.button("Add to the report", key=f"{key}.add", icon=":material/add:", on_click=add)
