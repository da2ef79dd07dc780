"""The Trajectories page: the curves, their members, the estimates and the class names."""

from functools import partial

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.jobs import explained
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.trajectories.trim import trim_section
from inarlc._errors import InarlcError

# Those that follow the curves, if the fit has them, each with the name of its files.
FURTHER_CHARTS = {"spread": "spread", "dummies": "trajectories_dummies", "members": "members"}


def show(workspace: Workspace) -> None:
    run, fit = w.followed(workspace, provisional=True)
    pending = w.show_pending(workspace, run, fit, "intervals")
    answer = st.container(key="answer_status")
    if not pending:
        w.show_findings(fit, "curves", only=(), lead=answer)
    curves = fit.chart("trajectories")
    w.show_chart(curves, "trajectories", lambda: w.with_names(fit, fit.trajectories()), height=470)
    if run.comparison.provisional:
        return
    if fit.n_classes > 1:
        _edit_names(workspace, run, fit.n_classes)
    w.show_findings(fit, "classes")
    with st.container(key="effects_status"), w.guarded(workspace):
        if not pending:  # A model with a treatment was fitted for its effect, so that leads too.
            w.show_findings(fit, "effects", lead=answer if run.spec.interactions else st)
    for kind, name in FURTHER_CHARTS.items():
        if kind in fit.charts():
            w.show_chart(fit.chart(kind), name)
    w.show_findings(fit, "estimates")
    mild = [notice.message for notice in fit.notices if notice.classes and not notice.serious]
    st.caption(w.literal(" ".join(mild)))
    sections = {"trim": ("Trim the model, or add a treatment", trim_section)}
    if "stability" in fit.charts():  # Only resamples can tell.
        sections["stability"] = "How stable are the classes?", _stability
    w.sections(workspace, "trajectories", sections, run, fit)
    w.next_step("assignment", "see who is in which class")


def _edit_names(workspace: Workspace, run: Run, classes: int) -> None:
    """Names that are refused stay in their fields, so that two can be swapped."""
    key = f"names.{run.number}.{classes}"

    def typed() -> tuple[list[str], InarlcError | None]:
        names, refusal = workspace.store.get(key, (run.comparison[classes].names, None))
        return list(names), refusal

    def rename(place: int, name: str) -> None:
        names, _ = typed()
        names[place] = name.strip()
        try:
            workspace.rename(run, classes, names)
            workspace.store.pop(key, None)
        except InarlcError as error:
            workspace.store[key] = names, explained(error)

    names, refusal = typed()
    with st.container():
        with st.container(horizontal=True):
            for place, name in enumerate(names):
                label, act = f"Name of class {place + 1}", partial(rename, place)
                w.bound(st.text_input, label, key=f"{key}.{place}", value=name, act=act, width=185)
        if refusal:
            w.show_error(workspace, refusal)


def _stability(workspace: Workspace, run: Run, fit: Fit) -> None:
    st.markdown(w.literal(fit.stability()["conclusion"].iloc[0]))
    w.show_findings(fit, "classification", ["stability"], lead=None)
