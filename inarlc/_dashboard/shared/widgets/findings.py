"""A further question about a fit, and its answer in the report's own words, tables and figures."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets.background import job_button
from inarlc._dashboard.shared.widgets.display import show_chart, show_table
from inarlc._dashboard.shared.widgets.messages import literal
from inarlc._errors import Cure
from inarlc._evidence import KINDS, Evidence, Record
from inarlc._output.report.document import Figure, Paragraph, Table, plain
from inarlc._output.report.formats import printed


def question(
    workspace: Workspace,
    kinds: Iterable[str],
    label: str,
    answer: Callable[[Fit], object],
    *,
    disabled: bool = False,
    removable: bool = True,
    on_cure: Callable[[Cure], None] | None = None,
) -> None:
    """A button that puts a question to the followed fit, and one that takes the answer out again.

    `answer(fit)` runs in the background, and logs evidence of these `kinds`.
    """
    run, classes, logged = workspace.run, workspace.chosen, [KINDS[name] for name in kinds]
    assert run is not None
    key, evidence = f"{logged[0].name}.{run.number}.{classes}", run.comparison[classes].evidence

    def work() -> bool:
        answer(workspace.finished_fit(run, classes))
        return True

    def remove() -> None:
        for kind in logged:
            evidence.replace(kind)

    row = st.container(horizontal=True, vertical_alignment="center")
    job_button(
        workspace,
        label,
        key=key,
        title=next(iter(logged[0].sheets.values())).title,
        work=work,
        disabled=disabled or not run.has_data,
        place=row,
        answer_at=f"start.{key}",
        on_cure=on_cure,
    )
    if removable and any(kind in evidence for kind in logged):
        with row:
            _removable(f"remove.{key}", remove)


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
            _removable(f"{key}.remove", remove)
        else:
            st.button("Add to the report", key=f"{key}.add", icon=":material/add:", on_click=add)


def _removable(key: str, remove: Callable[[], None]) -> None:
    st.badge("In the report", icon=":material/check:", color="green")
    st.button("Take it out", key=key, type="tertiary", on_click=remove)


def show_findings(
    fit: Fit, topic: str, *, without: Iterable[str] = (), lead: Any = st, suffix: str = ""
) -> None:
    """What the report says on one of its topics, less the tables and figures named.

    The sentences go in the container `lead`, if there is one. `suffix` ends each file's name.
    """
    sentences, blocks = fit.findings(topic)
    if sentences and lead is not None:
        lead.markdown(literal(" ".join(sentences)))
    for block in blocks:
        if isinstance(block, Paragraph):
            if rest := plain(tuple(part for part in block.text if part not in sentences)):
                (st.warning if block.warning else st.caption)(literal(rest))
        elif isinstance(block, Figure) and block.name not in without:
            show_chart(block.chart, block.name + suffix)
        elif isinstance(block, Table) and block.name not in without:
            _table(block, block.name + suffix)


def _table(table: Table, name: str) -> None:
    columns = dict(enumerate(printed(table)))
    look: dict[str, Any] = {
        str(place): st.column_config.TextColumn(
            column.header, alignment="right" if column.numeric else "left"
        )
        for place, column in columns.items()
    }
    cells = {str(place): list(map(plain, column.cells)) for place, column in columns.items()}
    show_table(
        pd.DataFrame(cells),
        name,
        title=table.title,
        caption=table.note,
        columns=look,
        full=table.frame,
        height="content" if len(table.frame) <= 40 else 420,
    )
