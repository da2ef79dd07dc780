"""Columns from a second file, joined to the subjects by id. Nothing is fitted again."""

import io
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from inarlc._analysis.second_step.joining import JOIN, account, join, matches
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._data.formats.kinds import EXTENSIONS
from inarlc._data.read import read
from inarlc._estimation.solution import Fitted
from inarlc._output.tables import to_csv
from inarlc._phrases import listed


def join_section(workspace: Workspace, fitted: Fitted) -> None:
    for record in fitted.evidence.of(JOIN):
        added = listed(record.arguments["columns"])
        st.success(w.literal(f"Added {added}. {account(record.table())}"))
    if fitted.data is None:
        w.need_data(workspace)
    file = st.file_uploader(
        "A file with one row for each subject",
        EXTENSIONS,
        key=f"join.file.{workspace.token}.{len(fitted.evidence.of(JOIN))}",  # A new key empties it.
        help="Such as outcomes that were collected later. The classes do not move.",
    )
    if file is None or (run := workspace.run) is None:
        return
    table = _read(workspace, file.file_id, file.name, file.getvalue())
    id = w.kept(
        workspace,
        st.selectbox,
        "Its id column",
        key="join.id",
        default=fitted.spec.id if fitted.spec.id in table.columns else table.columns[0],
        options=table.columns,
    )
    found = matches(fitted, table, id)
    st.markdown(w.literal(account(found)))
    with st.container(horizontal=True):
        add = w.action(partial(join_columns, workspace, run, table, id))
        st.button("Add its columns", key="join.add", type="primary", on_click=add)
        w.download("Who matched", partial(to_csv, found), "matches.csv", "text/csv")


def _read(workspace: Workspace, file_id: str, name: str, content: bytes) -> pd.DataFrame:
    if workspace.store.get("join.table", (None,))[0] != file_id:
        file = io.BytesIO(content)
        file.name = name
        workspace.store["join.table"] = file_id, read(file)
    table: pd.DataFrame = workspace.store["join.table"][1]
    return table


def join_columns(workspace: Workspace, run: Run, table: pd.DataFrame, id: str) -> None:
    """Give the columns to every fit of the run's subjects, and to the data for later fits."""

    def joined(fitted: Fitted) -> Fitted:
        wider = join(fitted, table, id)
        # Jobs that are under way report to the evidence that the fit has now.
        fitted.evidence.replace(JOIN, wider.evidence.of(JOIN))
        return wider.reworded(evidence=fitted.evidence)

    runs = [run, *(r for r in workspace.runs if r is not run and r.data is run.data)]
    sweeps = {
        other: replace(other.sweep, fits={n: joined(fit) for n, fit in other.sweep.fits.items()})
        for other in runs
        if other.spec.id == run.spec.id
    }
    workspace.supply(run.data, next(iter(sweeps[run].fits.values())).panel.frame, sweeps)
