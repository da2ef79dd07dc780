"""Columns from a second file, joined to the subjects by id. Nothing is fitted again."""

import warnings
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.data.second import second_file
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._evidence import KINDS
from inarlc._output.tables import to_csv
from inarlc._phrases import listed

JOIN = KINDS["join"]


def join_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    for record in fit.evidence.of(JOIN):
        added, counts = listed(record.arguments["columns"]), record.table()
        st.success(w.literal(f"Added {added}. {_account(counts.set_index('status')['count'])}"))
    if not fit.has_data:
        w.need_data(workspace)
    file = second_file(
        workspace,
        "join",
        "A file with one row for each subject",
        id=run.spec.id_columns,
        help="Such as outcomes that were collected later. The classes do not move.",
        turn=len(fit.evidence.of(JOIN)),
    )
    if file is None:
        return
    id = file.id if file.id[1:] else file.id[0]
    matches = fit.matches(file.table, id=id)
    st.markdown(w.literal(_account(matches["status"].value_counts())))
    with st.container(horizontal=True):
        add = w.action(partial(join_columns, workspace, run, file.table, id, file.missing))
        st.button("Add its columns", key="join.add", type="primary", on_click=add)
        w.download("Who matched", partial(to_csv, matches), "matches.csv")


def _account(counts: pd.Series) -> str:
    largest = counts.sort_values(ascending=False).items()
    return f"Subjects: {listed(f'{n:,} {status}' for status, n in largest)}."


def join_columns(
    workspace: Workspace, run: Run, table: pd.DataFrame, id: str | list[str], missing: Any = None
) -> None:
    """Give the columns to every fit of the run's subjects, and to the data for later fits."""

    def joined(fit: Fit) -> Fit:
        with warnings.catch_warnings(action="ignore"):  # The page has said who is unmatched.
            wider = fit.join(table, id=id, missing=missing)
        # Jobs that are under way report to the log that the fit has now.
        fit.evidence.replace(JOIN, wider.evidence.of(JOIN))
        return wider.logging_to(fit.evidence)

    comparisons = {}
    for one in dict.fromkeys([run, *workspace.runs]):  # Any refusal is then that of this run.
        if one.data is run.data and one.has_data and one.spec.id == run.spec.id:
            comparisons[one] = one.comparison
            for fit in one.fits:
                comparisons[one] = comparisons[one].with_fit(joined(fit))
    workspace.supply(run.data, comparisons[run][workspace.chosen].data, comparisons)
