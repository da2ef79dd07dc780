"""The Diagnostics page: the fit held against the data, with a verdict on each check."""

import streamlit as st

from inarlc._analysis.diagnostics import acf, dispersion, frequencies, observed_means
from inarlc._analysis.envelopes import envelope_verdict, latest_envelopes
from inarlc._analysis.verdicts import Verdict
from inarlc._dashboard.compare.evidence import envelope_section
from inarlc._dashboard.shared import views
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace

CHECKS = {  # check: its name, its numbers, its figure
    "acf": ("Autocorrelation", acf, "acf"),
    "dispersion": ("Dispersion", dispersion, "dispersion"),
    "frequencies": ("Count frequencies", frequencies, "frequencies"),
    "observed_means": ("Class means", observed_means, "trajectories"),
}
LOOKS = {  # by Verdict.ok: a word, a colour, an icon
    True: ("passes", "green", "check_circle"),
    False: ("departs", "orange", "warning"),
    None: ("cannot tell", "gray", "help"),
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
    sharper = {c: envelope_verdict(fitted, c, t) for c, t in latest_envelopes(fitted).items()}
    # As in the report, a departure counts whichever way it was found.
    adds = {c: v for c, v in sharper.items() if v.ok is not None and verdicts[c].ok is not False}
    _headline(verdicts | adds, simulated=bool(sharper))
    for check, (name, numbers, kind) in CHECKS.items():
        w.show_chart(views.chart(fitted, kind), kind)
        w.show_verdict(verdicts[check])
        with w.folded(workspace, f"{name} as numbers", key=f"diagnostics.{check}") as shown:
            if shown:
                w.show_table(views.table(fitted, numbers), check, title=name, columns=COLUMNS)
        st.space("xsmall")
    with w.guarded(workspace):
        envelope_section(workspace)
    w.next_step("profiles", "find out who the classes are")


def _headline(verdicts: dict[str, Verdict], *, simulated: bool) -> None:
    found = [verdict.ok for verdict in verdicts.values()]
    if False in found:
        words = f"The data depart from the model in {found.count(False)} of {len(found)} checks."
    elif True in found:
        words = "No check finds a clear departure from the model."
        if None in found:
            words = f"No check finds a clear departure, but {found.count(None)} cannot tell."
    else:
        words = "There are too few data to check this model."
    with st.container(border=True, gap="xsmall"):
        source = " This includes the simulated envelopes, at the foot of the page." * simulated
        st.markdown(f"**{words}**{source}")
        with st.container(horizontal=True):
            for check, verdict in verdicts.items():
                word, colour, icon = LOOKS[verdict.ok]
                st.markdown(
                    f":{colour}-badge[:material/{icon}: {CHECKS[check][0]}: {word}]",
                    width="content",
                )
