"""The Assignment page: who is in which class, and how surely."""

from typing import Any

import pandas as pd
import streamlit as st

from inarlc._analysis.classes.classification import classification, sharpness
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.cache import once
from inarlc._dashboard.shared.separation import separation_section
from inarlc._dashboard.shared.state import Workspace
from inarlc._estimation.solution import Fitted

_LEVEL = "The subject's lasting level, as a multiple of their class's curve."
ROWS_SHOWN = 10_000
_EXACT_IN_A_BROWSER = 10**15
MEASURES = {  # name, format, help
    "entropy": (
        "Relative entropy",
        ".2f",
        "1 if every subject's class is certain, and 0 if the counts say nothing about it.",
    ),
    "posterior": (
        "Lowest average probability",
        ".2f",
        "How sure, on average, the members of the least certain class are to belong to it.",
    ),
    "odds": (
        "Lowest odds of correct classification",
        ",.1f",
        "How many times better than guessing from the class shares the assignments are, "
        "in the weakest class.",
    ),
}


def show(workspace: Workspace) -> None:
    fitted = w.need_fit(workspace)
    if fitted.n_classes == 1:
        levels = " The table gives each subject's own level." if fitted.spec.random_level else ""
        st.info(f"With one class, everybody is in it.{levels}", icon=":material/info:")
    else:
        _headline(fitted)
    if fitted.data is None:
        st.info("The project was saved without its data, so it lists no subjects.")
    else:
        _subjects(workspace, fitted)
    if fitted.n_classes > 1:
        _classification(fitted)
        if fitted.data is not None:
            w.show_chart(views.chart(fitted, "probabilities"), "probabilities")
        if fitted.data is not None or fitted.knows("separation"):
            separation_section(workspace)
    w.next_step("diagnostics", "check that the model fits")


def _headline(fitted: Fitted) -> None:
    measures = sharpness(fitted)
    answer = "The classes overlap, so do not treat an assigned class as if it had been observed."
    if all(found.meets for found in measures.values()):
        answer = "Most subjects fall clearly into one class."
    box = st.container(border=True, gap="xsmall")
    box.markdown(f"**{answer}**")
    with box.container(horizontal=True):
        for name, found in measures.items():
            (label, format, help), value, meets = MEASURES[name], found.value, found.meets
            st.metric(
                label,
                f"{value:{format}}".replace("inf", "∞"),
                f"{'Meets' if meets else 'Below'} the usual {found.usual:g}",
                delta_color="green" if meets else "orange",
                delta_arrow="off",
                help=help,
            )


def _probability_columns(fitted: Fitted, help: str) -> dict[str, Any]:
    return {f"p{c}": w.number(name, "%.3f", help) for c, name in enumerate(fitted.names, 1)}


def _subjects(workspace: Workspace, fitted: Fitted) -> None:
    table = views.everybody(fitted)
    id_columns = table.columns[: list(table.columns).index("class")]
    left, right = st.columns([6, 5], gap="medium")
    with left:
        found, query = _search(workspace, fitted, table)
        cut = f" The first {ROWS_SHOWN:,} are shown." if len(found) > ROWS_SHOWN else ""
        shown = _readable(found.head(ROWS_SHOWN), id_columns)
        numbers = shown[id_columns].select_dtypes("number")
        event = w.show_table(
            shown,
            "posterior",
            title="Posterior probabilities" if fitted.n_classes > 1 else "Subjects",
            caption=f"{len(found):,} of {len(table):,} subjects.{cut} Tick a row to draw that "
            "subject, or to see why they were left out. The download holds everybody.",
            columns={
                "class": None,
                "class_name": st.column_config.TextColumn("Class", help="The likeliest class."),
                **_probability_columns(fitted, "The probability of this class, given the counts."),
                **{
                    name: w.number(name.replace("_", " of ", 1).capitalize(), "%.2f", _LEVEL)
                    for name in table.columns[len(id_columns) :]
                    if name.startswith("level")
                },
                "excluded": None,
                **({"p1": None} if fitted.n_classes == 1 else {}),
                **dict.fromkeys(numbers, st.column_config.NumberColumn(format="plain")),
            },
            full=table,
            height=335,
            key=f"posterior.{hash((fitted.solution, fitted.names, query))}",
            on_select="rerun",
            selection_mode="single-row",
        )
    with right:
        if found.empty:
            st.info("No subject matches.", icon=":material/search_off:")
            return
        rows = [row for row in event.selection.rows if row < len(found)]
        row = rows[0] if rows else int(found["class"].notna().argmax())
        subject, reason = fitted.panel.all_ids[found.index[row]], found["excluded"].iloc[row]
        if pd.isna(reason):
            height = 330 + 24 * fitted.n_classes  # The legend takes a line a class.
            w.show_chart(views.chart(fitted, "subject", id=subject), "subject", height=height)
        else:
            st.info(w.literal(f"Subject {subject} was left out: {reason}."), icon=":material/info:")


def _readable(rows: pd.DataFrame, id_columns: pd.Index) -> pd.DataFrame:
    """With "Left out" in place of a class. Ids stay numbers, to sort as such, if they can."""
    ids = rows[id_columns].select_dtypes("number")
    too_long = ids.columns[(ids.abs() > _EXACT_IN_A_BROWSER).any()]
    rows = rows.assign(class_name=rows["class_name"].fillna("Left out"))
    return rows.astype(dict.fromkeys(too_long, str))


def _search(workspace: Workspace, fitted: Fitted, table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows asked for, an exact match first, and the request in a word."""
    names = fitted.names
    with st.container(horizontal=True, wrap=False):
        text = w.kept(
            workspace,
            st.text_input,
            "Search by id",
            key="assignment.search",
            default="",
            icon=":material/search:",
        ).strip()
        only = w.kept(
            workspace,
            st.selectbox,
            "Show",
            key=f"assignment.class.{workspace.run and workspace.run.number}.{fitted.n_classes}",
            default="Every class",
            disabled=fitted.n_classes == 1,
            options=["Every class", *range(1, fitted.n_classes + 1)],
            format_func=lambda c: c if isinstance(c, str) else f"{c}: {names[c - 1]}",
        )
    if isinstance(only, int):
        table = table[table["class"].isin([only])]
    if text:
        ids = once(fitted, "ids", lambda: pd.Series(fitted.panel.all_ids).astype(str))
        ids = ids[table.index]
        exact = ids == text
        table = pd.concat(
            [table[exact], table[ids.str.contains(text, False, regex=False) & ~exact]]
        )
    return table, f"{only}.{text}"


def _classification(fitted: Fitted) -> None:
    w.show_table(
        views.table(fitted, classification),
        "classification",
        title="Average posterior probabilities",
        caption="Each row is the subjects assigned to a class, with their average probability of "
        "every class. A diagonal near 1 means that the classes are seldom mistaken for each other.",
        columns={
            "class": None,
            "class_name": "Assigned to",
            "subjects": w.number("Subjects", "%,d", "How many have this as their likeliest class."),
            "assigned": w.number("Assigned", "percent", "Their weighted share of the sample."),
            "share": w.number("Model's share", "percent", "It should be near the share assigned."),
            **_probability_columns(fitted, "The row's average probability of this class."),
            "occ": w.number(
                "Odds correct", "%,.1f", "Odds of correct classification, against a guess."
            ),
        },
        height="content",
    )
