"""The Compare page: the evidence on the number of classes, and the choice."""

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.compare.answer import answer_section, tried_section
from inarlc._dashboard.compare.evidence import evidence_sections
from inarlc._dashboard.compare.tables import criteria_section, history_section, run_table
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace

START_COLUMNS = {
    "start": "Start",
    "kind": st.column_config.TextColumn(
        "From", help="Where the search began: as in the method's paper, or in another way."
    ),
    "status": st.column_config.TextColumn("Ended", help="A dropped start was far behind the rest."),
    "loglik": w.number("Log-likelihood", "%,.3f", "Where the start stood when it ended."),
    "iterations": w.number("Iterations", "%,d", "How many steps it took."),
    "agreed": st.column_config.CheckboxColumn("Agreed", help="It reached the reported solution."),
}


def show(workspace: Workspace) -> None:
    run, fit = w.followed(workspace, provisional=True)
    comparison = run.comparison
    answer_section(workspace, run, fit)
    if len(comparison.table()) > 1 or run.spec.model == "auto":
        w.show_chart(comparison.chart("bic", classes=fit.n_classes), "bic", height=320)
    if not comparison.provisional:
        tried_section(workspace, run)
    w.show_chart(comparison.chart("solutions"), "solutions")
    run_table(run)
    if not comparison.provisional:
        with st.container(gap="xxsmall"):
            history_section(workspace)
            parts = {
                "criteria": ("Log-likelihood, AIC and other criteria", criteria_section),
                "starts": ("Notices and starts of the chosen fit", lambda *_: _starts(fit)),
            }
            w.sections(workspace, "compare", parts, run)
            evidence_sections(workspace, run)
    w.next_step("trajectories", "see what the classes look like")


def _starts(fit: Fit) -> None:
    w.show_notices(fit.notices)
    w.show_table(
        fit.starts(),
        "starts",
        title="Starts",
        columns=START_COLUMNS,
        caption="A mixture has many local maxima, so the search begins from many places. "
        "A solution that several starts reach is more likely to be the best.",
    )
