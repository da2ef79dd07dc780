"""What a simulation study found, whether it ran here or came with a project."""

from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Separation, Study
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace

ERROR_HELP = "The Monte Carlo standard error. Four times the replications would halve it."
HEADINGS = {  # column: heading, help
    "subjects": ("Subjects", None),
    "replications": ("Samples", "Simulated samples of this size."),
    "failed": ("Failed", "Fits that gave no estimate. The averages lack them."),
    "not_converged": ("Not converged", "These fits are in the averages as they stood."),
    "pdi": ("EED (PDI)", "The PDI of the fitted probabilities against the true classes."),
    "apc": ("EED (APC)", "The APC of the fitted probabilities against the true classes."),
    "coverage": ("Coverage", "How often a 95% interval held the truth. A missing one did not."),
    "lowest_coverage": ("Lowest", "The coverage of the worst parameter."),
    "curve_distance": ("Curve error", "The typical gap between fitted and true curves, in counts."),
    "bic_correct": ("BIC right", "How often the recommended number of classes was the true one."),
    "class": ("Class", None),
    "truth": ("Truth", None),
    "fits": ("Fits", "Fits that estimated it."),
    "bias": ("Bias", "The average estimate less the truth."),
    "median_bias": ("Median bias", "The median estimate less the truth."),
    "rmse": ("RMSE", "Root mean squared error: the typical size of an estimate's error."),
    "width": ("Width", "The median width of its 95% interval."),
    "no_interval": ("No interval", "Fits in which it sat at a bound, or had no standard error."),
}


def headline(workspace: Workspace, separation: Separation | None, study: Study | None) -> str:
    """The page's answer so far. `study` must be of the population that has this separation."""
    if separation is None:
        return "One class has no separation. A study still shows its bias and coverage."
    best = separation.pdi
    if study is None:
        return (
            f"**However many subjects you recruit, these classes can be told apart with a PDI of "
            f"{best:.2f} at best.** That is the chance of picking out a class's own member from a "
            "line-up of one subject from each class. Run a study to see how near each size comes."
        )
    answer = study.answer(float(workspace.inputs.get("simulate.target") or _round_target(best)))
    doubt = " Mind the warnings below." if study.doubt else ""
    return f"**{answer}** The best possible is {best:.2f}.{doubt}"


def _round_target(best: float) -> float:
    """What the box starts with: a multiple of 0.05 a little under the separation index."""
    return max(int(20 * best - 0.5), 1) / 20


def results_section(workspace: Workspace, study: Study, current: bool) -> None:
    st.session_state["doubt"] = study.doubt
    if not current:
        population = study.settings()["value"].iloc[0]
        st.warning(
            f"This study ({w.literal(population)}) was not run with the settings above. "
            "Its own are under its tables.",
            icon=":material/history:",
        )
    if study.separation:
        help = (
            "The expected empirical discrimination (EED): how well a model fitted to a sample of "
            "that size ranks its subjects, on average."
        )
        usual, look = (
            _round_target(study.separation.pdi),
            {"step": 0.01, "width": 180, "help": help},
        )
        with w.row(vertical_alignment="bottom"):
            w.number_box(workspace, "PDI to reach", "simulate.target", usual, (0.05, 1.0), **look)
            st.markdown(headline(workspace, study.separation, study), width="stretch")
    w.show_notices(study.notices)
    for kind in study.charts():
        with w.guarded(workspace):
            w.show_chart(study.chart(kind), f"study_{kind}", height=320)
    _table(study.table(), "table", "By sample size")
    with w.folded(workspace, "Settings, parameters and samples", key="simulate.more") as is_open:
        if is_open:
            w.show_table(study.settings(), "study_settings", title="What was simulated and fitted")
            _table(study.parameters(), "parameters", "Bias, RMSE and coverage")
            w.show_table(study.runs(), "study_runs", title="Samples, and why any failed")
    with w.row():
        w.download("The study's files", study.to_zip, "study.zip")
        st.caption("They also join the export, and the study is saved with the project.")


def _table(frame: pd.DataFrame, name: str, title: str) -> None:
    columns: dict[str, Any] = {"kind": None}
    for column in frame.columns.drop("kind", errors="ignore"):
        heading, text = HEADINGS.get(column, ("±", ERROR_HELP))
        decimals = "%.3f" if frame[column].dtype.kind == "f" else "%,d"
        columns[column] = w.number(heading, decimals, text)
    columns |= {"term": "Term", "outcome": "Count"}
    w.show_table(frame, f"study_{name}", title=title, columns=columns)
