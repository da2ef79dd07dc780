"""The classes compared on the user's other columns.

Until the user chooses, the page shows a suggestion, which joins the report only if they add it.
"""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.profiles.answers import answer, answers, settle_columns
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers, write_numbers
from inarlc._errors import Cure, InarlcError
from inarlc._evidence import KINDS, Record

WITHIN = {"column": "each class", "row": "each level"}


def columns_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    if not fit.has_data:
        if KINDS["profile"] not in fit.evidence:
            w.need_data(workspace)
        w.show_findings(fit, "profiles")
        return
    columns = _chosen(workspace, fit)
    if not (titles := w.column_titles(fit, columns)):
        w.inform("The file has no other columns to compare on. You can add some below.")
        return
    keep = partial(_keep, workspace, run, fit)
    lead, choice = st.container(), w.row(vertical_alignment="bottom")
    w.bound(
        choice.multiselect,
        "Compare the classes on",
        key=f"profiles.columns.{run.number}.{fit.n_classes}",
        value=columns,
        act=keep,
        options=titles,
        format_func=titles.get,
        placeholder="Choose a column that describes the subjects, or several",
        help="Anything known about each subject, or a later outcome. The classes do not move.",
    )

    def cure(cure: Cure) -> None:
        answer(workspace, cure)
        keep(columns)

    records = {}
    for column in columns:
        try:
            records[column] = _record(workspace, fit, "profile", column)
        except InarlcError as error:
            w.show_error(workspace, error, on_cure=cure)
    if not records:
        settle_columns(workspace, fit, [], key="profiles")
        return
    if "intervals" not in fit.pending:
        with choice:
            w.in_report(fit.evidence, list(records.values()), key="profiles")
    w.show_findings(fit, "profiles", ["profile_table"], records=records.values(), lead=lead)
    column = w.select(
        workspace, "Look closer at", "profiles.column", {c: titles[c] for c in records}
    )
    again = partial(keep, columns, anew=column)
    values = settle_columns(workspace, fit, [column], key="profiles", then=again)
    w.show_findings(fit, "profiles", ["profile_1"], records=[records[column]], lead=None)
    if values:
        _crosstab(workspace, fit, column, values[column].dtype != "category")


def _saved(fit: Fit, kind: str) -> dict[str, Record]:
    return {record.arguments["column"]: record for record in fit.evidence.of(KINDS[kind])}


def _record(workspace: Workspace, fit: Fit, kind: str, column: str) -> Record:
    """A column's "profile" or "crosstab": the report's, or else one that is only looked at."""
    if column not in _saved(fit, kind):
        read, fit = answers(workspace, fit, [column]), fit.logging_to()
        getattr(fit, kind)(column, **read)
    return _saved(fit, kind)[column]


def _chosen(workspace: Workspace, fit: Fit) -> list[str]:
    """The saved columns, and any chosen one that is not saved, such as one with a question."""
    steady, others = fit.columns()
    saved, picked = list(_saved(fit, "profile")), workspace.inputs.get("profiles.columns")
    known = [column for column in picked or () if column in steady + others]
    return list(dict.fromkeys([*known, *saved])) or ([] if picked == [] else steady)


def _keep(
    workspace: Workspace, run: Run, fit: Fit, columns: list[str], anew: str | None = None
) -> None:
    """Make these columns the report's, as soon as the fit has its intervals."""
    workspace.inputs["profiles.columns"] = columns
    staying = (one for name, one in _saved(fit, "profile").items() if name in {*columns} - {anew})
    fit.evidence.replace(KINDS["profile"], staying)

    def work(whole: Fit) -> None:
        for column in _chosen(workspace, whole):
            with suppress(InarlcError):  # The page shows it.
                whole.evidence.add(_record(workspace, whole, "profile", column))

    if "intervals" in fit.pending:
        key = f"profiles.{run.number}.{fit.n_classes}"
        workspace.start(key, "", lambda: work(workspace.finished_fit(run, fit.n_classes)))
    else:
        work(fit)


def _crosstab(workspace: Workspace, fit: Fit, column: str, numeric: bool) -> None:
    record = _record(workspace, fit, "crosstab", column)

    def change(**arguments: Any) -> None:
        latest = _saved(fit, "crosstab").get(column, record).arguments
        fit.crosstab(**{**latest, **answers(workspace, fit, [column]), **arguments})

    w.show_findings(fit, "profiles", ["crosstab"], records=[record])
    with w.row(vertical_alignment="bottom", gap="large"):
        w.bound(
            st.radio,
            "Percentages add to 100 in",
            key=f"profiles.proportions.{column}",
            value=record.arguments["proportions"],
            act=lambda proportions: change(proportions=proportions),
            options=WITHIN,
            format_func=WITHIN.get,
            horizontal=True,
        )
        if numeric:
            w.bound(
                st.text_input,
                "Cut at",
                key=f"profiles.cuts.{column}",
                value=write_numbers(record.arguments["cuts"] or ()),
                act=lambda text: change(cuts=read_numbers(text, "The cut points") or None),
                placeholder="The quartiles, or such as 20, 30",
            )
        w.in_report(fit.evidence, [record], key="crosstab")
