"""The Diagnostics page: the fit held against the data, with a verdict on each check."""

import streamlit as st

from inarlc._analysis.diagnostics import acf, dispersion, frequencies, observed_means
from inarlc._analysis.verdicts import Verdict
from inarlc._dashboard import views
from inarlc._dashboard import widgets as w
from inarlc._dashboard.evidence import envelope_section
from inarlc._dashboard.state import Workspace

CHECKS = {  # check: its name, its numbers, its figure
    "acf": ("Autocorrelation", acf, "acf"),
    "dispersion": ("Dispersion", dispersion, "dispersion"),
    "frequencies": ("Count frequencies", frequencies, "frequencies"),
    "observed_means": ("Class means", observed_means, "trajectories"),
}
LOOKS = {  # by Verdict.ok: a word, a colour, an icon, a box
    True: ("passes", "green", "check_circle", "success"),
    False: ("departs", "orange", "warning", "warning"),
    None: ("cannot tell", "gray", "help", "info"),
}
COLUMNS = {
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
    "differs": st.column_config.CheckboxColumn(
        "Differs", help="The gap is beyond chance, and large enough to matter."
    ),
    "judged": st.column_config.CheckboxColumn("Judged", help="There were enough data to compare."),
}


def show(workspace: Workspace) -> None:
    fitted = w.need_fit(workspace)
    with st.spinner("Checking the fit"):
        verdicts = views.verdicts(fitted)
    _headline(verdicts)
    for check, (name, numbers, kind) in CHECKS.items():
        w.show_chart(views.chart(fitted, kind), kind)
        *_, icon, box = LOOKS[verdicts[check].ok]
        getattr(st, box)(w.literal(verdicts[check].message), icon=f":material/{icon}:")
        with w.folded(workspace, f"{name} as numbers", key=f"diagnostics.{check}") as shown:
            if shown:
                w.show_table(views.table(fitted, numbers), check, title=name, columns=COLUMNS)
        st.space("xsmall")
    with w.guarded(workspace):
        envelope_section(workspace)
    w.next_step("profiles", "find out who the classes are")


def _headline(verdicts: dict[str, Verdict]) -> None:
    found = [verdict.ok for verdict in verdicts.values()]
    if False in found:
        words = f"The data depart from the model in {found.count(False)} of {len(found)} checks."
    elif True in found:
        words = "No check finds a clear departure from the model."
    else:
        words = "There are too few data to check this model."
    with st.container(border=True, gap="xsmall"):
        st.markdown(f"**{words}**")
        with st.container(horizontal=True):
            for check, verdict in verdicts.items():
                word, colour, icon, _ = LOOKS[verdict.ok]
                st.markdown(
                    f":{colour}-badge[:material/{icon}: {CHECKS[check][0]}: {word}]",
                    width="content",
                )
