"""Who left the study, and whether it matters."""

from functools import partial

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.profiles.answers import answer, answers, kinds_of, show_answers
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
    with st.container(horizontal=True):
        columns = w.pick(
            workspace,
            fit,
            "Compare leavers with completers on",
            key="attrition.columns",
            default=list(saved.arguments["columns"]) if saved else fit.columns()[0],
        )
        until = w.pick(
            workspace,
            fit,
            "Each subject's planned last time",
            key="attrition.until",
            default=saved.arguments["followed_until"]
            if saved
            else fit.options.get("followed_until"),
            placeholder="The last wave, for everybody",
            help="Those whose follow-up was meant to end early did not drop out.",
        )
    with st.container(horizontal=True):
        ready = kinds_of(workspace, fit, columns, key="attrition") is not None
    show_answers(workspace, fit, key="attrition")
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
    dropout = w.kept(
        workspace,
        st.radio,
        "Would a model of leaving change the classes?",
        key="attrition.dropout",
        default=fit.options.get("dropout") or True,
        options=models,
        format_func=models.get,
        horizontal=True,
        help="The curves and shares with such a model are drawn beside those without.",
    )
    accept = answers(workspace, fit, []).get("accept", [])
    w.question(
        workspace,
        ["dropout_sensitivity"],
        "Fit with and without it",
        lambda whole: whole.dropout_sensitivity(
            dropout=dropout, followed_until=until, accept=accept
        ),
        on_cure=partial(_cure, workspace),
    )


def _cure(workspace: Workspace, cure: Cure) -> None:
    if cure.option == "followed_until":
        workspace.inputs["attrition.until"] = cure.value
    else:
        answer(workspace, cure)
