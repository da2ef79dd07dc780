"""A further question about a fit, and its answer in the report's own words, tables and figures."""

from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.widgets.background import job_button
from inarlc._dashboard.shared.widgets.display import show_chart, show_table
from inarlc._dashboard.shared.widgets.messages import literal, row
from inarlc._evidence import KINDS, Evidence, Record
from inarlc._output.report.document import Figure, Paragraph, Table, plain
from inarlc._output.report.formats import printed


def question(
    workspace: Workspace,
    kinds: Sequence[str],
    label: str,
    answer: Callable[[Fit], object],
    *,
    disabled: bool = False,
    removable: bool = True,
    **look: Any,
) -> None:
    """A button that puts a question to the followed fit, and one that takes the answer out again.

    `answer(fit)` runs in the background, and logs evidence of these `kinds`.
    """
    run, classes = workspace.run, workspace.chosen
    assert run is not None
    key, place = f"{kinds[0]}.{run.number}.{classes}", row()
    job_button(
        workspace,
        label,
        key=key,
        title=next(iter(KINDS[kinds[0]].sheets.values())).title,
        work=lambda: answer(workspace.finished_fit(run, classes)),
        disabled=disabled or not run.has_data,
        place=place,
        answer_at=f"start.{key}",
        **look,
    )
    evidence = run.comparison[classes].evidence
    if removable and (records := [one for one in evidence if one.kind.name in kinds]):
        with place:
            in_report(evidence, records, key=key)


def in_report(evidence: Evidence, records: Sequence[Record], *, key: str) -> None:
    """Whether these results are in the report and the project, with a button that changes that."""

    def add() -> None:
        for record in records:
            evidence.add(record)

    def remove() -> None:
        for kind in {record.kind for record in records}:
            evidence.replace(kind, [r for r in evidence.of(kind) if r not in records])

    with row(width="content"):
        if all(record in evidence.records for record in records):
            st.badge("In the report", icon=":material/check:", color="green")
            st.button("Take it out", key=f"{key}.remove", type="tertiary", on_click=remove)
        else:
            st.button("Add to the report", key=f"{key}.add", icon=":material/add:", on_click=add)


def show_findings(
    fit: Fit,
    topic: str,
    only: Iterable[str] = ("*",),
    *,
    records: Iterable[Record] | None = None,
    lead: Any = st,
    suffix: str = "",
) -> None:
    """What the report says on one of its topics.

    Args:
        fit: The fit that it is about.
        topic: As in `Fit.findings`.
        only: The names of the tables and figures to show, in which * stands for anything.
        records: The further results to tell of, in place of those that are in the report.
        lead: The container for the sentences, or None to leave them out.
        suffix: What ends each file's name, if the page has several of this topic.
    """
    fit = fit if records is None else fit.logging_to(Evidence(records))
    sentences, blocks = fit.findings(topic)
    if sentences and lead is not None:
        lead.markdown(literal(" ".join(sentences)))
    for block in blocks:
        if isinstance(block, Paragraph):
            (st.warning if block.warning else st.caption)(literal(plain(block.text)))
        elif isinstance(block, Figure | Table) and any(fnmatchcase(block.name, n) for n in only):
            if isinstance(block, Figure):
                show_chart(block.chart, block.name + suffix)
            else:
                _table(block, block.name + suffix)


def _table(table: Table, name: str) -> None:
    """Its columns go by their places, since two may have one heading."""
    cells, looks = {}, {}
    for place, column in enumerate(printed(table)):
        cells[str(place)] = list(map(plain, column.cells))
        side: Any = "right" if column.numeric else "left"
        looks[str(place)] = st.column_config.TextColumn(column.header, alignment=side)
    frame = pd.DataFrame(cells)
    show_table(frame, name, title=table.title, caption=table.note, columns=looks, full=table.frame)
