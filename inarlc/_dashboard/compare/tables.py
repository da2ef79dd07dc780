"""The tables of a run's fits, and of every run."""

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
    "loglik": w.number("Log-likelihood", "%,.1f", "Higher is closer to the data."),
    "entropy": w.number("Entropy", "%.2f", "1 if every assignment is certain, 0 if none is."),
    "smallest_share": w.number("Smallest class", "percent", "The smallest class's share."),
    "smallest_n": w.number("Smallest n", "%,d", "The fewest subjects assigned to a class."),
    "lowest_probability": w.number(
        "Lowest probability", "%.2f", "Of the classes' average probabilities among their members."
    ),
    "converged": st.column_config.TextColumn(
        "Converged", help="Whether the search reached a solution. If not, do not report it."
    ),
    "notices": st.column_config.TextColumn("Doubts", help="Choose the fit to read them in full."),
    "agreed": w.number(
        "Starts agreed", "%d", "How many starts found this solution. One alone is weak evidence."
    ),
    "finished": w.number(
        "Starts finished", "%d", "How many starts ran to the end. Hopeless ones are dropped early."
    ),
    "starts": w.number("Starts", "%d", "The random starts, and variations on the best of them."),
    "parameters": w.number("Parameters", "%d", "The number of free parameters."),
    "aic": w.number("AIC", "%,.1f", "Lower is better. It tends to choose too many classes."),
    "sabic": w.number("Adjusted BIC", "%,.1f", "Sample-size adjusted BIC, which charges less."),
    "icl": w.number("ICL", "%,.1f", "BIC with a further charge for uncertain assignments."),
    "bic_observations": w.number(
        "BIC (rows)", "%,.1f", "BIC with log(observations), as flexmix and inarmix give it."
    ),
}


def _order(table: pd.DataFrame) -> list[str]:
    """The columns, less those that would only repeat themselves or another."""
    needed = {
        "bic_design": not table["bic_design"].equals(table["bic"]),
        "model": table["model"].nunique() > 1,
        "notices": table["notices"].any(),
    }
    return [name for name in COLUMNS if needed.get(name, True)]


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        converged=table["converged"].map({True: "yes", False: "no"}),
        notices=table["notices"].str.replace("_", " "),
    )


def run_table(run: Run) -> None:
    table = run.comparison.table()
    w.show_table(
        _readable(table),
        "comparison",
        full=table,
        title="Each number of classes",
        caption="Point at a heading for its meaning. Choose by BIC and by sense, not by entropy.",
        columns=COLUMNS,
        column_order=_order(table),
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
        for place, group in enumerate(groups.values(), 1):
            table = pd.concat([run.comparison.table().assign(run=run.number) for run in group])
            table = table.sort_values("bic_design", ignore_index=True)
            w.show_table(
                _readable(table),
                f"history_{place}",
                full=table.assign(run=table["run"].map(titles)),
                title="Fits to the same rows and weights, lowest BIC first",
                columns={**COLUMNS, "run": w.number("Run", "%d", "As listed below.")},
                column_order=["run", *_order(table)],
                warning="",
            )
            st.caption("  \n".join(w.literal(titles[run.number]) for run in group))
