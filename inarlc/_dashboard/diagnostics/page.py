"""The Diagnostics page: the fit held against the data, with a verdict on each check."""

from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.diagnostics.attrition import attrition_section
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import known_run
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._spec import several

CHECKS = {  # each one's name and figure
    "acf": ("Autocorrelation", "acf"),
    "dispersion": ("Dispersion", "dispersion"),
    "frequencies": ("Count frequencies", "frequencies"),
    "observed_means": ("Class means", "trajectories"),
}
VERDICTS: dict[str, tuple[Any, str, str]] = {  # a box, a colour and an icon
    "passes": (st.success, "green", "check_circle"),
    "small departure": (st.info, "blue", "info"),
    "departs": (st.warning, "orange", "warning"),
    "cannot tell": (st.info, "gray", "help"),
}
COLUMNS = {
    "outcome": None,
    "class": None,
    "class_name": "Class",
    "lag": w.number("Lag", "%d", "How many observed counts apart."),
    "time": w.number("Time", "plain", "The wave or, with many times, the middle of a group."),
    "count": None,
    "label": "Count",
    "pairs": w.number("Pairs", "%,.0f", "How many pairs of counts are behind the value."),
    "observations": w.number("Counts", "%,.0f", "How many counts are behind the value."),
    "observed": w.number("Observed", "%.3f", "What the data show."),
    "expected": w.number("Model", "%.3f", "What the fitted model implies."),
    "lower": w.number("Lower", "%.3f", "The lower edge of the simulated envelope."),
    "upper": w.number("Upper", "%.3f", "The upper edge of the simulated envelope."),
    "p_value": None,
    "differs": st.column_config.CheckboxColumn("Differs", help="The gap is beyond chance."),
    "judged": st.column_config.CheckboxColumn("Judged", help="There were enough data to compare."),
}


def show(workspace: Workspace) -> None:
    run, fit = w.followed(workspace)
    w.show_doubts(workspace, run, fit)
    if not w.show_pending(workspace, fit, "checks"):
        _checks(workspace, run, fit)
    leaving = {"attrition": ("Who left, and does it matter?", attrition_section)}
    w.sections(workspace, "diagnostics", leaving, fit)
    w.next_step("profiles", "find out who the classes are")


def _checks(workspace: Workspace, run: Run, fit: Fit) -> None:
    counts, verdicts = several(fit.options["count"]), fit.verdicts()
    with st.container(border=True, gap="xsmall"):
        st.markdown(f"**{fit.verdict}**")
        for count in counts:
            _badges(fit.label(count) if counts[1:] else "", _of_count(verdicts, count))
        _remedies(workspace, run, fit)
    count = counts[0]
    if counts[1:]:
        count = w.kept(
            workspace,
            st.segmented_control,
            "Show the checks of",
            key="diagnostics.count",
            default=count,
            options=counts,
            format_func=lambda name: w.literal(fit.label(name)),
            required=True,
        )
    for row in _of_count(verdicts, count).to_dict("records"):
        _check(workspace, fit, count, row)


def _of_count(table: pd.DataFrame, count: str) -> pd.DataFrame:
    return table[table["outcome"] == count] if "outcome" in table else table


def _badges(heading: str, verdicts: pd.DataFrame) -> None:
    with st.container(horizontal=True):
        if heading:
            st.markdown(w.literal(heading), width="content")
        for check, verdict in zip(verdicts["check"], verdicts["verdict"], strict=True):
            _, colour, icon = VERDICTS[verdict]
            words = f"{CHECKS[check][0]}: {verdict}"
            st.markdown(f":{colour}-badge[:material/{icon}: {words}]", width="content")


def _remedies(workspace: Workspace, run: Run, fit: Fit) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="remedies_status"):
        for place, remedy in enumerate(fit.remedies()):
            if not remedy.options:
                st.caption(w.literal(remedy.advice))
            elif tried := known_run(workspace, run, remedy.options):
                st.caption(w.literal(f"{remedy.label}: done, as run {tried.number} on Compare."))
            else:
                help = w.literal(f"{remedy.advice} This run is kept.")
                look = {"key": f"remedy.{place}", "icon": ":material/healing:", "help": help}
                w.refit_button(workspace, run, remedy.label, remedy.options, **look)


def _check(workspace: Workspace, fit: Fit, count: str, row: dict[Any, Any]) -> None:
    check = row["check"]
    name, figure = CHECKS[check]
    w.show_chart(fit.chart(figure, count=count), check)
    box, _, icon = VERDICTS[row["verdict"]]
    box(w.literal(row["message"]), icon=f":material/{icon}:")
    with w.folded(workspace, f"{name} as numbers", key=f"diagnostics.{check}") as shown:
        if shown:
            numbers = w.with_names(fit, _of_count(fit.check(check), count))
            w.show_table(numbers, check, title=name, columns=COLUMNS)
    st.space("xsmall")
