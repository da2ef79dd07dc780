"""The tables of a run's fits, and of every run."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.column_config import CheckboxColumn, TextColumn

from inarlc import Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import choose
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title

TRIED = {
    "model": "Model",
    "classes": w.number("Classes", "%d", "The number of classes with which the model did best."),
    "bic": w.number("BIC", "%,.1f", "Lower is better. It allows for any weights and clusters."),
    "aic": w.number("AIC", "%,.1f", "Lower is better. It charges less for a parameter than BIC."),
    "outcome": "Outcome",
}
FITS = {
    "run": "Run",
    "classes": "Classes",
    "model": TextColumn("Model", help="The best with this many classes."),
    "bic": w.number("BIC", "%,.1f", "Lower is better. It charges log(subjects) a parameter."),
    "bic_design": w.number(
        "Design-adjusted BIC", "%,.1f", "The choice goes by it. It allows for weights and clusters."
    ),
    "entropy": w.number(
        "Entropy", "%.2f", "1 if all assignments are certain. Do not choose by it."
    ),
    "smallest_share": w.number("Smallest class", "percent", "The smallest class's share."),
    "smallest_n": w.number("Its n", "%,d", "The fewest subjects assigned to a class."),
    "notices": TextColumn("Doubts", help="Choose the fit to read them in full."),
}
CRITERIA = {
    "classes": "Classes",
    "loglik": w.number("Log-likelihood", "%,.1f", "Higher is closer to the data."),
    "parameters": w.number("Parameters", "%d", "The number of free parameters."),
    "aic": w.number("AIC", "%,.1f", "Lower is better. It tends to choose too many classes."),
    "sabic": w.number("SABIC", "%,.1f", "Sample-size adjusted BIC, which charges less than BIC."),
    "icl": w.number("ICL", "%,.1f", "BIC with a further charge for uncertain assignments."),
    "bic_observations": w.number("BIC (rows)", "%,.1f", "With log(rows), as flexmix gives it."),
    "lowest_probability": w.number("Lowest APP", "%.2f", "A class's average among its members."),
    "converged": CheckboxColumn("Converged", help="If not, do not report it."),
    "agreed": w.number("Starts agreed", "%d", "How many found this solution. One alone is weak."),
}
STARTS = {
    "start": "Start",
    "kind": TextColumn("From", help="Where it began: as in the method's paper, or in another way."),
    "status": TextColumn("Ended", help="A dropped start was far behind the rest."),
    "loglik": w.number("Log-likelihood", "%,.3f", "Where the start stood when it ended."),
    "iterations": w.number("Iterations", "%,d", "How many steps it took."),
    "agreed": CheckboxColumn("Agreed", help="It reached the reported solution."),
}


def show_fits(
    table: pd.DataFrame, name: str, heading: str, columns: Mapping[str, Any] = FITS
) -> None:
    """These columns of a table of fits, less those that would only repeat themselves or another."""
    needed = {
        "run": "run" in table,
        "bic_design": not table["bic_design"].equals(table["bic"]),
        "model": table["model"].nunique() > 1,
        "notices": table["notices"].any(),
    }
    shown = table.assign(notices=table["notices"].str.replace("_", " "))
    shown = shown[[column for column in columns if needed.get(column, True)]]
    w.show_table(shown, name, title=heading, columns=columns, full=table, warning="")


def criteria_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    show_fits(run.comparison.table(), "criteria", "Further criteria", CRITERIA)
    w.show_notices(notice for notice in fit.notices if not notice.serious)
    w.show_table(
        fit.starts(),
        "starts",
        title="Starts of the chosen fit",
        columns=STARTS,
        caption="A mixture has many local maxima, so the search begins from many places. "
        "A solution that several starts reach is more likely to be the best.",
    )


def history_section(workspace: Workspace, followed: Run, fit: Fit) -> None:
    runs = workspace.runs
    titles = {run.number: title(workspace.record, run) for run in runs}
    w.bound(
        st.selectbox,
        "The run that the pages follow",
        key="history.run",
        value=followed.number,
        act=lambda number: choose(workspace, runs[number - 1]),
        options=titles,
        format_func=titles.get,
        help="Its settings come to the Model page. Choose its number of classes at the top.",
    )
    groups: dict[Run, list[Run]] = {}
    for run in runs:
        first = next((other for other in groups if other.fits[0].comparable(run.fits[0])), run)
        groups.setdefault(first, []).append(run)
    if len(groups) > 1:
        st.caption("Runs of different counts, weights or dropout cannot be ranked together.")
    for place, group in enumerate(groups.values(), 1):
        table = pd.concat([run.comparison.table().assign(run=run.number) for run in group])
        table = table.sort_values("bic_design", ignore_index=True)
        show_fits(table, f"history_{place}", "Fits to the same rows, lowest BIC first")
        st.caption("  \n".join(w.literal(titles[run.number]) for run in group))
