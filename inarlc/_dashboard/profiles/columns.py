"""The classes compared on the user's other columns.

What the user chooses here is kept as the fit's evidence, and the page shows that. Until they
choose, it shows a suggestion, which joins the report only if they add it.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from inarlc._analysis.second_step.crosstab import CROSSTAB, crosstab
from inarlc._analysis.second_step.profiles import PROFILE, p_text, profile, table_one
from inarlc._analysis.second_step.variables import MAX_LEVELS, is_number, looks_coded
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.cache import once
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers, write_numbers
from inarlc._errors import InarlcError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, joined
from inarlc._output.charts.profiles import chart_of_profile
from inarlc._output.report.topics.profiles import headline
from inarlc._phrases import counted, listed

TABLE_ONE = {
    "variable": "Variable",
    "level": "Level",
    "overall": st.column_config.TextColumn("All", help="Everybody with a value, with weights."),
    "n": st.column_config.TextColumn("n", help="Subjects with a value of this variable."),
    "p_value": st.column_config.TextColumn("p", help="The Wald test that the classes are equal."),
    "note": None,
}
NUMBERS = {
    "variable": "Variable",
    "level": "Level",
    "class": "Class",
    "estimate": w.number("Estimate", "%.3f", "Corrected for misclassification."),
    "se": w.number("SE", "%.3f", "It includes the uncertainty of the classes."),
    "lower": w.number("Lower", "%.3f", "The lower end of the interval."),
    "upper": w.number("Upper", "%.3f", "The upper end of the interval."),
    "uncorrected": w.number("Uncorrected", "%.3f", "As random assignment gives it."),
}
WITHIN = {"column": "each class", "row": "each level"}


def columns_section(workspace: Workspace, fitted: Fitted) -> None:
    answer = st.container()
    if fitted.data is not None:
        choice = st.container(horizontal=True, vertical_alignment="bottom", wrap=False)
        records = _choose(workspace, fitted, choice)
    elif not (records := list(fitted.evidence.of(PROFILE))):
        w.need_data(workspace)
    if not records:
        return
    whole = joined(records)
    answer.info(w.literal(headline(fitted, records)))
    if fitted.data is not None:
        with choice:
            w.in_report(fitted.evidence, records, key="profiles")
    table = table_one(fitted, whole)
    levels = listed(sorted({f"{100 * record.arguments['level']:g}%" for record in records}))
    w.show_table(
        table,
        "table_1",
        title="The classes compared",
        caption=f"Means and percentages with {levels} intervals, corrected for misclassification "
        "by the BCH method. The tests are not adjusted for their number.",
        columns=TABLE_ONE,
        height="content" if len(table) < 16 else 420,
    )
    for note, rows in table[table["note"] != ""].groupby("note", sort=False):
        st.caption(w.literal(f"{listed(rows['variable'].unique())}: {note}"))
    if fitted.data is not None:
        _one_column(workspace, fitted, records)
    with w.folded(workspace, "The corrected estimates as numbers", key="profiles.numbers") as shown:
        if shown:
            numbers = views.named(fitted, whole)
            w.show_table(numbers, "profiles", columns=NUMBERS, column_order=list(NUMBERS))


def _saved(fitted: Fitted, kind: Kind) -> dict[str, Record]:
    return {record.arguments["column"]: record for record in fitted.evidence.of(kind)}


def _choose(workspace: Workspace, fitted: Fitted, place: Any) -> list[Record]:
    steady, others = views.other_columns(fitted)
    if not steady + others:
        st.info("The file has no other columns to compare on. You can add some below.")
        return []
    saved, offered = _saved(fitted, PROFILE), steady + others
    last = [c for c in workspace.inputs.get("profiles.columns", steady) if c in offered]
    emptied = workspace.inputs.get("profiles.columns") == []
    columns = list(saved) or last or ([] if emptied else steady)

    def choose(chosen: list[str]) -> None:
        workspace.inputs["profiles.columns"] = chosen
        kept, records = _saved(fitted, PROFILE), []
        for column in chosen:
            try:
                records.append(kept.get(column) or _profile(fitted, column))
            except InarlcError as error:
                workspace.tell(str(error))
        fitted.evidence.replace(PROFILE, records)

    w.bound(
        place.multiselect,
        "Compare the classes on",
        key=f"profiles.columns.{workspace.run and workspace.run.number}.{fitted.n_classes}",
        value=columns,
        act=choose,
        options=dict.fromkeys([*offered, *columns]),
        format_func=partial(views.column_title, fitted),
        placeholder="Choose a column or several",
        help="Anything known about each subject, or a later outcome. The classes do not move.",
    )
    if not columns and not steady:
        st.info(
            "No column of this file describes the subjects, as sex or a later outcome would. "
            "You can still choose one that changes over time."
        )
    records = []
    for column in columns:
        with w.guarded(workspace):
            records.append(saved.get(column) or _profile(fitted, column))
    return records


def _profile(fitted: Fitted, column: str, coded: bool | None = None) -> Record:
    coded = looks_coded(views.subject_values(fitted, column)) if coded is None else coded
    codes = [column] if coded else []
    make = partial(profile, fitted, [column], categorical=codes)
    return once(fitted, ("profile", column, coded), make)[0]


def _one_column(workspace: Workspace, fitted: Fitted, records: Sequence[Record]) -> None:
    by_column = {record.arguments["column"]: record for record in records}
    left, right = st.columns(2, vertical_alignment="bottom")
    column = w.kept(
        workspace,
        left.selectbox,
        "Look closer at",
        key="profiles.column",
        default=next(iter(by_column)),
        options=by_column,
        format_func=partial(views.column_title, fitted),
    )
    values, record = views.subject_values(fitted, column), by_column[column]

    def recode(coded: bool) -> None:
        new = _profile(fitted, column, coded)
        fitted.evidence.replace(PROFILE, {**by_column, column: new}.values())

    if is_number(values) and values.nunique() <= MAX_LEVELS:
        w.bound(
            right.toggle,
            "Its numbers stand for categories",
            key=f"profiles.coded.{column}",
            value=bool(record.arguments["categorical"]),
            act=recode,
            help="Categories get a percentage for each value. Other numbers get a mean.",
        )
    part = record.table()
    chart = once(fitted, ("profile chart", record), lambda: chart_of_profile(fitted, part))
    w.show_chart(chart, "profile", height=320)
    first = part.iloc[0]
    used = f"{first['n']:,} of {fitted.panel.n_subjects:,} subjects have a value."
    if first["df"]:
        test = f"{first['wald']:,.1f} on {counted(int(first['df']), 'degree')} of freedom"
        used += f" Wald statistic {test}; p-value {p_text(first['p_value'])}."
    st.caption(used)
    with w.guarded(workspace):
        _crosstab(fitted, column, is_number(values))


def _crosstab(fitted: Fitted, column: str, numeric: bool) -> None:
    def current() -> Record:
        made = partial(once, fitted, ("crosstab", column), partial(crosstab, fitted, column))
        return _saved(fitted, CROSSTAB).get(column) or made()

    def change(**arguments: Any) -> None:
        fitted.evidence.add(crosstab(fitted, **{**current().arguments, **arguments}))

    record = current()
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
    caution = "" if column in fitted.spec.membership else " This understates the differences."
    w.show_table(
        grid,
        "crosstab",
        title=f"{fitted.label(column)} by class, with random assignment",
        caption="Weighted numbers of subjects, each shared between the classes by their "
        f"probabilities, as in Henderson and Rathouz.{caution}",
        columns={"level": "Level", **{str(c): name for c, name in enumerate(fitted.names)}},
        full=views.named(fitted, table),
    )
    w.in_report(fitted.evidence, [record], key="crosstab")
