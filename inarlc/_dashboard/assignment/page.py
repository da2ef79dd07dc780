"""The Assignment page: who is in which class, and how surely."""

from contextlib import suppress
from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.assignment.forecasts import forecasts_section
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import ProjectError
from inarlc._phrases import counted

_EFFECT = "How the subject's own curve differs from their class's: its random effect."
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
    fit = w.followed_fit(workspace, provisional=True)
    if fit.n_classes == 1:
        levels = (
            " The table gives each subject's own level." if fit.options.get("random_level") else ""
        )
        st.info(f"With one class, everybody is in it.{levels}", icon=":material/info:")
    else:
        _headline(fit)
    if not fit.has_data:
        st.info("The project was saved without its data, so it lists no subjects.")
    else:
        _subjects(workspace, fit)
    w.sections(
        workspace,
        "assignment",
        {"forecasts": ("Forecasts, and new people", forecasts_section)},
        fit,
    )
    if fit.n_classes > 1:
        _classification(fit)
        if fit.has_data:
            w.show_chart(fit.chart("probabilities"), "probabilities")
        with w.guarded(workspace), suppress(ProjectError):  # A project without data may lack it.
            _separation(fit)
    w.next_step("diagnostics", "check that the model fits")


def _headline(fit: Fit) -> None:
    measures = fit.sharpness()
    answer = "The classes overlap, so do not treat an assigned class as if it had been observed."
    if all(found.meets for found in measures.values()):
        answer = "Most subjects fall clearly into one class."
    box = st.container(border=True, gap="xsmall")
    box.markdown(f"**{answer}**")
    if fit.has_data:
        box.caption(_settling(fit.settling()))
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


def _settling(table: pd.DataFrame) -> str:
    """The first row that is enough, or else the last."""
    if table.empty:
        return "Each subject has one count."
    row = next(table[table["enough"]].itertuples(), None) or list(table.itertuples())[-1]
    return (
        f"After {counted(row.waves, 'wave')}, {row.agreement:.0%} of those with more are already "
        "in the class that their whole series gives."
    )


def _probability_columns(fit: Fit, help: str) -> dict[str, Any]:
    return {f"p{c}": w.number(name, "%.3f", help) for c, name in enumerate(fit.names, 1)}


def _subjects(workspace: Workspace, fit: Fit) -> None:
    table = fit.assignments()
    id_columns = table.columns[: list(table.columns).index("class")]
    left, right = st.columns([6, 5], gap="medium")
    with left:
        found, query = _search(workspace, fit, table)
        cut = f" The first {ROWS_SHOWN:,} are shown." if len(found) > ROWS_SHOWN else ""
        shown = _readable(found.head(ROWS_SHOWN), id_columns)
        numbers = shown[id_columns].select_dtypes("number")
        event = w.show_table(
            shown,
            "posterior",
            title="Posterior probabilities" if fit.n_classes > 1 else "Subjects",
            caption=f"{len(found):,} of {len(table):,} subjects.{cut} Tick a row to draw that "
            "subject, or to see why they were left out. The download holds everybody.",
            columns={
                "class": None,
                "class_name": st.column_config.TextColumn("Class", help="The likeliest class."),
                **_probability_columns(fit, "The probability of this class, given the counts."),
                **{
                    name: w.number(name.replace("_", " of ", 1).capitalize(), "%.2f", _EFFECT)
                    for name in table.columns[len(id_columns) :]
                    if name.startswith(("level", "slope"))
                },
                "excluded": None,
                **({"p1": None} if fit.n_classes == 1 else {}),
                **dict.fromkeys(numbers, st.column_config.NumberColumn(format="plain")),
            },
            full=table,
            height=335,
            key=f"posterior.{hash((fit.loglik, fit.names, query))}",
            on_select="rerun",
            selection_mode="single-row",
        )
    with right:
        if found.empty:
            st.info("No subject matches.", icon=":material/search_off:")
            return
        rows = [row for row in event.selection.rows if row < len(found)]
        row = rows[0] if rows else int(found["class"].notna().argmax())
        subject, reason = found.index[row], found["excluded"].iloc[row]
        if pd.isna(reason):
            chart = fit.chart("forecast", id=subject)
            height = 140 + 210 * len(chart.facets) + 24 * fit.n_classes  # with a legend's lines
            w.show_chart(chart, "subject", height=height)
        else:
            st.info(w.literal(f"Subject {subject} was left out: {reason}."), icon=":material/info:")


def _readable(rows: pd.DataFrame, id_columns: pd.Index) -> pd.DataFrame:
    """With "Left out" in place of a class. Ids stay numbers, to sort as such, if they can."""
    ids = rows[id_columns].select_dtypes("number")
    too_long = ids.columns[(ids.abs() > _EXACT_IN_A_BROWSER).any()]
    rows = rows.assign(class_name=rows["class_name"].fillna("Left out"))
    return rows.astype(dict.fromkeys(too_long, str))


def _search(workspace: Workspace, fit: Fit, table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows asked for, an exact match first, and the request in a word."""
    names = fit.names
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
            key=f"assignment.class.{workspace.run and workspace.run.number}.{fit.n_classes}",
            default="Every class",
            disabled=fit.n_classes == 1,
            options=["Every class", *range(1, fit.n_classes + 1)],
            format_func=lambda c: c if isinstance(c, str) else f"{c}: {names[c - 1]}",
        )
    if isinstance(only, int):
        table = table[table["class"].isin([only])]
    if text:
        ids = table.index.astype(str)
        exact = ids == text
        table = pd.concat(
            [table[exact], table[ids.str.contains(text, False, regex=False) & ~exact]]
        )
    return table, f"{only}.{text}"


def _classification(fit: Fit) -> None:
    w.show_table(
        w.with_names(fit, fit.classification()),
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
            **_probability_columns(fit, "The row's average probability of this class."),
            "occ": w.number(
                "Odds correct", "%,.1f", "Odds of correct classification, against a guess."
            ),
        },
        height="content",
    )


def _separation(fit: Fit) -> None:
    """The index, and what it does not prove."""
    with st.spinner("Simulating from the fitted model"):
        found = fit.separation()
    st.subheader("Can these classes be told apart?", anchor=False)
    figures, words = st.columns([2, 3])
    with figures:
        w.show_indices(found, fit.n_classes)
    with words:
        st.markdown(
            "The separation index is how well you could tell the classes apart if this model "
            "were exactly true. More subjects would not raise it; more waves could.\n\n"
            "**Sharp assignment is not good fit.** A wrong Poisson model often classifies "
            "more sharply than the right one, because it mistakes noise and serial "
            "correlation for evidence about class. Choose a model by BIC and the "
            "diagnostics, never by this index or by entropy."
        )
        w.link("simulate", "See what a study of your size can recover")
    w.show_notices(notice for notice in fit.notices if notice.code == "low_separation")
