"""The Diagnostics page: the fit held against the data, with a verdict on each check."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from inarlc import Fit
from inarlc._dashboard.diagnostics.attrition import attrition_section
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.fitting import known_run
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace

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


def show(workspace: Workspace) -> None:
    run, fit = w.followed(workspace)
    if not w.show_pending(workspace, run, fit, "checks"):
        _checks(workspace, run, fit)
    sections = {"attrition": ("Who left, and does it matter?", attrition_section)}
    w.sections(workspace, "diagnostics", sections, fit)
    w.next_step("profiles", "find out who the classes are")


def _checks(workspace: Workspace, run: Run, fit: Fit) -> None:
    counts = run.spec.counts
    verdicts = fit.verdicts()
    by_count = verdicts.groupby(verdicts.get("outcome", [counts[0]] * len(verdicts)), sort=False)
    with st.container(border=True, gap="xsmall"):
        st.markdown(f"**{fit.verdict}**")
        for count, rows in by_count:
            name = f"{w.literal(fit.label(count))}: " if counts[1:] else ""
            st.markdown(name + " ".join(map(_badge, rows["check"], rows["verdict"])))
        _remedies(workspace, run, fit)
    for place, (count, rows) in enumerate(by_count):
        if counts[1:]:
            st.subheader(w.literal(fit.label(count)), anchor=False)
        for check, verdict, message in rows[["check", "verdict", "message"]].to_numpy():
            chart = fit.chart(CHECKS[check][1], count=count)
            w.show_chart(chart, f"{check}{place or ''}", partial(_numbers, fit, check))
            box, _, icon = VERDICTS[verdict]
            box(w.literal(message), icon=f":material/{icon}:")


def _badge(check: str, verdict: str) -> str:
    _, colour, icon = VERDICTS[verdict]
    return f":{colour}-badge[:material/{icon}: {CHECKS[check][0]}: {verdict}]"


def _numbers(fit: Fit, check: str) -> pd.DataFrame:
    return w.with_names(fit, fit.check(check))


def _remedies(workspace: Workspace, run: Run, fit: Fit) -> None:
    with w.row(wrap=True, key="remedies_status"):
        for place, remedy in enumerate(fit.remedies()):
            if not remedy.options:
                st.caption(w.literal(remedy.advice))
            elif tried := known_run(workspace, run, remedy.options):
                st.caption(w.literal(f"{remedy.label}: done, as run {tried.number} on Compare."))
            else:
                help = w.literal(f"{remedy.advice} This run is kept.")
                look = {"key": f"remedy.{place}", "icon": ":material/healing:", "help": help}
                w.refit_button(workspace, run, remedy.label, remedy.options, **look)
