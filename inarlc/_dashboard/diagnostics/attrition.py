"""Who left the study, and whether it matters."""

from functools import partial

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.profiles.answers import answer, answers, settle_columns
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._errors import Cure
from inarlc._evidence import KINDS
from inarlc._spec import OPTIONS


def attrition_section(workspace: Workspace, fit: Fit) -> None:
    st.caption(
        "Someone has left if they have no count at any later wave. The model takes leaving to "
        "depend on nothing but the counts already seen."
    )
    saved = fit.evidence.latest(KINDS["leavers"])
    before = saved.arguments if saved else {**fit.options, "columns": fit.columns()[0]}
    with st.container(horizontal=True):
        label = "Compare leavers with completers on"
        columns = w.pick(workspace, fit, label, "attrition.columns", list(before["columns"]))
        until = w.pick(
            workspace,
            fit,
            "Each subject's planned last time",
            "attrition.until",
            before.get("followed_until"),
            none="The last wave, for everybody",
            help="Those whose follow-up was meant to end early did not drop out.",
        )
    ready = settle_columns(workspace, fit, columns, key="attrition") is not None
    read = answers(workspace, fit, columns)

    def describe(whole: Fit) -> None:
        left = whole.attrition(followed_until=until)["left"]
        whole.evidence.replace(KINDS["leavers"])
        if left.any():
            whole.leavers(columns, followed_until=until, **read)

    w.question(workspace, ["attrition", "leavers"], "Show who left", describe, disabled=not ready)
    if saved or KINDS["dropout_sensitivity"] in fit.evidence:
        _sensitivity(workspace, fit, until)
    w.show_findings(fit, "attrition")


def _sensitivity(workspace: Workspace, fit: Fit, until: str | None) -> None:
    models = {value: words for value, words in OPTIONS["dropout"].choices.items() if value}
    label, now = "Would a model of leaving change the classes?", fit.options.get("dropout")
    dropout = w.select(workspace, label, "attrition.model", models, now, st.radio, horizontal=True)
    accept = answers(workspace, fit, []).get("accept", [])
    ask = partial(Fit.dropout_sensitivity, dropout=dropout, followed_until=until, accept=accept)

    def cure(cure: Cure) -> None:
        if cure.option == "followed_until":
            workspace.inputs["attrition.until"] = cure.value
        else:
            answer(workspace, cure)

    w.question(workspace, ["dropout_sensitivity"], "Fit with and without it", ask, on_cure=cure)
