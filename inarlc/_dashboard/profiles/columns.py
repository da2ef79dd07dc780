"""The classes compared on the user's other columns.

Until the user chooses, the page shows a suggestion, which joins the report only if they add it.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.profiles.answers import answer, answers, kinds_of, show_answers
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers, write_numbers
from inarlc._errors import Cure, InarlcError
from inarlc._evidence import KINDS, Record, joined

NUMBERS = {
    "variable": "Variable",
    "level": "Level",
    "class": "Class",
    "estimate": w.number("Estimate", "%.3f", "Corrected for misclassification."),
    "se": w.number("SE", "%.3f", "It includes the uncertainty of the classes."),
    **w.interval(),
    "uncorrected": w.number("Uncorrected", "%.3f", "As random assignment gives it."),
}
WITHIN = {"column": "each class", "row": "each level"}
PROFILE = KINDS["profile"]


def columns_section(workspace: Workspace, fit: Fit) -> None:
    if not fit.has_data:
        if PROFILE not in fit.evidence:
            w.need_data(workspace)
        w.show_findings(fit, "profiles")
        return
    lead = st.container()
    choice = st.container(horizontal=True, vertical_alignment="bottom", wrap=False)
    shown, saved = fit.logging_to(), _saved(fit, "profile")
    for column in _choose(workspace, fit, choice):
        try:
            if column in saved:
                shown.evidence.add(saved[column])
            else:
                shown.profile(column, **answers(workspace, fit, [column]))
        except InarlcError as error:
            w.show_error(workspace, error, on_cure=partial(_cure, workspace, fit))
    show_answers(workspace, fit, key="profiles")
    if not (records := list(shown.evidence)):
        return
    if "intervals" not in fit.pending:
        with choice:
            w.in_report(fit.evidence, records, key="profiles")
    figures = [f"profile_{n + 1}" for n in range(len(records))]
    w.show_findings(shown, "profiles", without=figures, lead=lead)
    _one_column(workspace, fit, records)
    with w.folded(workspace, "The corrected estimates as numbers", key="profiles.numbers") as open_:
        if open_:
            numbers = w.named(fit, joined(records))
            w.show_table(numbers, "profiles", columns=NUMBERS, column_order=list(NUMBERS))


def _saved(fit: Fit, kind: str) -> dict[str, Record]:
    return {record.arguments["column"]: record for record in fit.evidence.of(KINDS[kind])}


def _chosen(workspace: Workspace, fit: Fit) -> list[str]:
    """The saved columns, and any chosen one that is not saved, such as one with a question."""
    steady, others = fit.columns()
    saved, picked = list(_saved(fit, "profile")), workspace.inputs.get("profiles.columns")
    known = [column for column in picked or () if column in steady + others]
    if picked and not known and not saved:  # They were another file's.
        return steady
    return list(dict.fromkeys([*known, *saved])) or (steady if picked is None else [])


def _choose(workspace: Workspace, fit: Fit, place: Any) -> list[str]:
    steady, others = fit.columns()
    if not steady + others:
        st.info("The file has no other columns to compare on. You can add some below.")
        return []
    columns = _chosen(workspace, fit)
    w.bound(
        place.multiselect,
        "Compare the classes on",
        key=f"profiles.columns.{workspace.run and workspace.run.number}.{fit.n_classes}",
        value=columns,
        act=partial(_keep, workspace, fit),
        options=dict.fromkeys([*steady, *others, *columns]),
        format_func=partial(w.column_title, fit),
        placeholder="Choose a column or several",
        help="Anything known about each subject, or a later outcome. The classes do not move.",
    )
    if not columns and not steady:
        st.info(
            "No column of this file plainly describes the subjects, as sex or a later outcome "
            "would. You can still choose one."
        )
    return columns


def _keep(workspace: Workspace, fit: Fit, columns: list[str], anew: str | None = None) -> None:
    """Make these columns the report's, as soon as the fit has its intervals."""
    run, classes = workspace.run, fit.n_classes
    assert run is not None
    workspace.inputs["profiles.columns"] = columns
    fit.evidence.replace(
        PROFILE, (r for c, r in _saved(fit, "profile").items() if c in columns and c != anew)
    )

    def work() -> None:
        whole = workspace.finished_fit(run, classes) if "intervals" in fit.pending else fit
        for column in _chosen(workspace, whole):
            if column not in _saved(whole, "profile"):
                with suppress(InarlcError):  # The page shows it.
                    whole.profile(column, **answers(workspace, whole, [column]))

    if "intervals" in fit.pending:
        workspace.start(f"profiles.{run.number}.{classes}", "", work)
    else:
        work()


def _cure(workspace: Workspace, fit: Fit, cure: Cure) -> None:
    answer(workspace, cure)
    _keep(workspace, fit, _chosen(workspace, fit))


def _one_column(workspace: Workspace, fit: Fit, records: Sequence[Record]) -> None:
    by_column = {record.arguments["column"]: record for record in records}
    left, right = st.columns(2, vertical_alignment="bottom")
    column = w.kept(
        workspace,
        left.selectbox,
        "Look closer at",
        key="profiles.column",
        default=next(iter(by_column)),
        options=by_column,
        format_func=partial(w.column_title, fit),
    )
    with right:
        again = partial(_keep, workspace, fit, _chosen(workspace, fit), column)
        values = kinds_of(workspace, fit, [column], key="profiles", then=again)
    one = fit.logging_to()
    one.evidence.add(by_column[column])
    w.show_findings(one, "profiles", without=["profile_table"], lead=None)
    if values:
        with w.guarded(workspace):
            _crosstab(workspace, fit, column, values[column].dtype != "category")


def _crosstab(workspace: Workspace, fit: Fit, column: str, numeric: bool) -> None:
    read = answers(workspace, fit, [column])
    if (record := _saved(fit, "crosstab").get(column)) is None:
        (shown := fit.logging_to()).crosstab(column, **read)
        [record] = shown.evidence

    def change(**arguments: Any) -> None:
        latest = _saved(fit, "crosstab").get(column, record).arguments
        fit.crosstab(**{**latest, **read, **arguments})

    left, right = st.columns(2)
    w.bound(
        left.radio,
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
            right.text_input,
            "Cut at",
            key=f"profiles.cuts.{column}",
            value=write_numbers(record.arguments["cuts"] or ()),
            act=lambda text: change(cuts=read_numbers(text, "The cut points") or None),
            placeholder="Such as 20, 30",
            help="Otherwise many values are cut at their quartiles.",
        )
    table = record.table()
    share = table["proportion"].map(" ({:.1%})".format).where(table["proportion"].notna(), "")
    cells = (table["count"].map("{:,.1f}".format) + share).to_numpy()
    levels = pd.Index(table["level"].unique(), name="level")
    grid = pd.DataFrame(cells.reshape(len(levels), -1), levels).rename(columns=str).reset_index()
    caution = (
        "" if column in fit.options.get("membership", ()) else " This understates the differences."
    )
    w.show_table(
        grid,
        "crosstab",
        title=f"{fit.label(column)} by class, with random assignment",
        caption="Weighted numbers of subjects, each shared between the classes by their "
        f"probabilities, as in Henderson and Rathouz.{caution}",
        columns={"level": "Level", **{str(c): name for c, name in enumerate(fit.names)}},
        full=w.named(fit, table),
    )
    w.in_report(fit.evidence, [record], key="crosstab")
