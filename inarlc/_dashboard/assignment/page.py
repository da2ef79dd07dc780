"""The Assignment page: who is in which class, and how surely."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.assignment.forecasts import forecasts_section, subject_columns
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import ProjectError
from inarlc._phrases import counted

ROWS_SHOWN = 10_000
_EXACT_IN_A_BROWSER = 10**15


def show(workspace: Workspace) -> None:
    run, fit = w.followed(workspace, provisional=True)
    with st.container(border=True, gap="xsmall"):
        if fit.n_classes == 1:
            st.markdown("With one class, everybody is in it.")
        else:
            w.show_findings(fit, "classification", only=())
        if not fit.has_data:
            st.caption("The project was saved without its data, so it lists no subjects.")
        elif fit.n_classes > 1:
            entropy = "Entropy is 1 if every class is certain, and 0 if the counts say nothing."
            st.caption(f"{entropy} {_settling(fit.settling())}")
    if fit.has_data:
        _subjects(workspace, run, fit)
    if fit.n_classes > 1:
        w.show_findings(fit, "classification", ["classification", "probabilities"], lead=None)
        with w.guarded(workspace), suppress(ProjectError):  # A project without data may lack it.
            _separation(fit)
    sections = {"forecasts": ("Forecasts, and new people", forecasts_section)}
    w.sections(workspace, "assignment", sections, fit)
    w.next_step("diagnostics", "check that the model fits")


def _settling(table: pd.DataFrame) -> str:
    """The first row that is enough, or else the last."""
    if table.empty:
        return "Each subject has one count."
    row = next(table[table["enough"]].itertuples(), None) or list(table.itertuples())[-1]
    return (
        f"After {counted(row.waves, 'wave')}, {row.agreement:.0%} of those with more are already "
        "in the class that their whole series gives."
    )


def _subjects(workspace: Workspace, run: Run, fit: Fit) -> None:
    table = fit.assignments()
    left, right = st.columns([6, 5], gap="medium")
    with left:
        matches, query = _search(workspace, run, fit, table)
        cut = f" The first {ROWS_SHOWN:,} are shown." if len(matches) > ROWS_SHOWN else ""
        shown = _readable(matches.head(ROWS_SHOWN))
        event = w.show_table(
            shown,
            "posterior",
            title="Posterior probabilities" if fit.n_classes > 1 else "Subjects",
            caption=f"{len(matches):,} of {len(table):,} subjects.{cut} Tick a row to draw that "
            "subject, or to see why they were left out. The download holds everybody.",
            columns=subject_columns(fit, shown) | {"excluded": None},
            full=table,
            height=335,
            key=f"posterior.{hash((fit.loglik, fit.names, query))}",
            on_select="rerun",
            selection_mode="single-row",
        )
    with right:
        if matches.empty:
            w.inform("No subject matches.", "search_off")
            return
        rows = [row for row in event.selection.rows if row < len(matches)]
        row = rows[0] if rows else int(matches["class"].notna().argmax())
        subject, reason = matches.index[row], matches["excluded"].iloc[row]
        if pd.isna(reason):
            chart = fit.chart("forecast", id=subject)
            height = 140 + 210 * len(chart.facets) + 24 * fit.n_classes  # with a legend's lines
            w.show_chart(chart, "subject", height=height)
        else:
            w.inform(f"Subject {subject} was left out: {reason}.")


def _readable(rows: pd.DataFrame) -> pd.DataFrame:
    """With "Left out" in place of a class. Ids stay numbers, to sort as such, if they can."""
    ids = rows.loc[:, :"class"].select_dtypes("number")
    too_long = ids.columns[(ids.abs() > _EXACT_IN_A_BROWSER).any()]
    rows = rows.assign(class_name=rows["class_name"].fillna("Left out"))
    return rows.astype(dict.fromkeys(too_long, str))


def _search(
    workspace: Workspace, run: Run, fit: Fit, table: pd.DataFrame
) -> tuple[pd.DataFrame, str]:
    """The rows asked for, an exact match first, and the request in a word."""
    classes = {0: "Every class"} | {n: f"{n}: {name}" for n, name in enumerate(fit.names, 1)}
    key = f"assignment.class.{run.number}.{fit.n_classes}"
    with w.row():
        text = w.text_box(workspace, "Search by id", "assignment.search", icon=":material/search:")
        only = fit.n_classes > 1 and w.select(workspace, "Show", key, classes)
    if only:
        table = table[table["class"].isin([only])]
    if text:
        ids = table.index.astype(str)
        exact, partly = ids == text, ids.str.contains(text, case=False, regex=False)
        table = pd.concat([table[exact], table[partly & ~exact]])
    return table, f"{only}.{text}"


def _separation(fit: Fit) -> None:
    """The index, and what it does not prove."""
    with st.spinner("Simulating from the fitted model"):
        separation = fit.separation()
    figures, words = st.columns([2, 3])
    with figures:
        w.show_indices(separation, fit.n_classes)
    words.markdown(
        "Separation is how well you could tell the classes apart if this model were exactly true. "
        "More subjects would not raise it; more waves could.\n\n"
        "**Sharp assignment is not good fit.** A wrong Poisson model often classifies more sharply "
        "than the right one, because it mistakes noise for evidence about class."
    )
