"""The tables of a run's fits, and of every run."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import choose
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title

COLUMNS = {
    "classes": w.number("Classes", "%d", "The number of classes fitted."),
    "model": st.column_config.TextColumn("Model", help="The best with this many classes."),
    "bic": w.number("BIC", "%,.1f", "Lower is better. It charges log(subjects) a parameter."),
    "bic_design": w.number(
        "Design-adjusted BIC",
        "%,.1f",
        "BIC that allows for unequal weights and clusters. The recommendation goes by it.",
    ),
    "entropy": w.number("Entropy", "%.2f", "1 if every assignment is certain, 0 if none is."),
    "smallest_share": w.number("Smallest class", "percent", "The smallest class's share."),
    "smallest_n": w.number("Its n", "%,d", "The fewest subjects assigned to a class."),
    "notices": st.column_config.TextColumn("Doubts", help="Choose the fit to read them in full."),
}
FURTHER = {
    "classes": COLUMNS["classes"],
    "loglik": w.number("Log-likelihood", "%,.1f", "Higher is closer to the data."),
    "parameters": w.number("Parameters", "%d", "The number of free parameters."),
    "aic": w.number("AIC", "%,.1f", "Lower is better. It tends to choose too many classes."),
    "sabic": w.number("SABIC", "%,.1f", "Sample-size adjusted BIC, which charges less than BIC."),
    "icl": w.number("ICL", "%,.1f", "BIC with a further charge for uncertain assignments."),
    "bic_observations": w.number(
        "BIC (rows)", "%,.1f", "BIC with log(observations), as flexmix and inarmix give it."
    ),
    "lowest_probability": w.number(
        "Lowest probability", "%.2f", "Of the classes' average probabilities among their members."
    ),
    "converged": st.column_config.CheckboxColumn("Converged", help="If not, do not report it."),
    "agreed": w.number(
        "Starts agreed", "%d", "How many starts found this solution. One alone is weak evidence."
    ),
}


def run_table(run: Run) -> None:
    caption = "Point at a heading for its meaning. Choose by BIC and by sense, not by entropy."
    _show(run.comparison.table(), "comparison", COLUMNS, "Each number of classes", caption)


def criteria_section(workspace: Workspace, run: Run) -> None:
    _show(run.comparison.table(), "criteria", FURTHER, "Further criteria")


def _show(
    table: pd.DataFrame, name: str, columns: Mapping[str, Any], title: str, caption: str = ""
) -> None:
    """These columns of a table of fits, less those that would only repeat themselves or another."""
    needed = {
        "bic_design": not table["bic_design"].equals(table["bic"]),
        "model": table["model"].nunique() > 1,
        "notices": table["notices"].any(),
    }
    w.show_table(
        table.assign(notices=table["notices"].str.replace("_", " ")),
        name,
        full=table,
        title=title,
        caption=caption,
        columns=columns,
        column_order=[column for column in columns if needed.get(column, True)],
        height="content",
        warning="",
    )


def history_section(workspace: Workspace) -> None:
    record = workspace.record
    runs = record.runs
    if len(runs) < 2 or record.run is None:
        return
    with w.folded(workspace, f"All {len(runs)} runs", key="compare.history") as shown:
        if not shown:
            return
        titles = {run.number: title(record, run) for run in runs}
        w.bound(
            st.selectbox,
            "The run that the pages follow",
            key="history.run",
            value=record.run.number,
            act=lambda number: choose(workspace, runs[number - 1]),
            options=titles,
            format_func=titles.__getitem__,
            help="Its settings come to the Model page. Choose its number of classes at the top.",
        )
        groups: dict[Run, list[Run]] = {}
        for run in runs:
            first = next((other for other in groups if other.fits[0].comparable(run.fits[0])), run)
            groups.setdefault(first, []).append(run)
        if len(groups) > 1:
            st.caption("Runs of different counts, weights or dropout cannot be ranked together.")
        columns = {"run": w.number("Run", "%d", "As listed below."), **COLUMNS}
        for place, group in enumerate(groups.values(), 1):
            table = pd.concat([run.comparison.table().assign(run=run.number) for run in group])
            table = table.sort_values("bic_design", ignore_index=True)
            _show(table, f"history_{place}", columns, "Fits to the same rows, lowest BIC first")
            st.caption("  \n".join(w.literal(titles[run.number]) for run in group))
