"""The Profiles page's outcomes: an amount, a yes or no, or the time to an event."""

from functools import partial
from typing import Any

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.profiles.answers import answer, answers, kinds_of, show_answers
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers, write_numbers
from inarlc._errors import Cure

_KINDS = {
    None: "As its values suggest",
    "continuous": "An amount",
    "count": "A count",
    "binary": "Yes or no",
    "survival": "Time to event",
}
_MEASURES = {"binary": ["odds ratio", "ratio", "difference"], "count": ["ratio", "difference"]}
_TOPICS = {"outcome": "outcomes", "survival": "survival"}


def outcomes_section(workspace: Workspace, fit: Fit) -> None:
    st.caption(
        "Each pair of classes is compared on an outcome, corrected for misclassification and for "
        "the number of pairs. Compare one outcome after another, and all are kept."
    )
    options: dict[str, Any] = {}
    with st.container(horizontal=True):
        column = w.pick(
            workspace, fit, "Outcome", key="outcomes.column", default=None, placeholder="Choose"
        )
        key = f"outcomes.{column}"
        if column is not None:
            options = _kind(workspace, fit, column, key)
    adjust = w.pick(
        workspace,
        fit,
        "Adjust for",
        key="outcomes.adjust",
        default=[],
        help="Confounders. Each class's mean is then for the whole sample's mix of them.",
    )
    with st.container(horizontal=True):
        ready = kinds_of(workspace, fit, adjust, key="outcomes") is not None
    show_answers(workspace, fit, key="outcomes")
    event = options.get("event")
    named = [column, *adjust, options.get("entry"), *(event if isinstance(event, dict) else ())]
    options |= answers(workspace, fit, named)
    w.question(
        workspace,
        ["outcome"],
        "Compare the classes",
        lambda whole: whole.outcome(column, adjust=adjust, **options),
        disabled=column is None or not ready or ("entry" in options and not event),
        removable=False,
        on_cure=partial(_cure, workspace, key),
    )
    records = [record for record in fit.evidence if record.kind.name in _TOPICS]
    for place, record in reversed(list(enumerate(records))):
        with st.container(border=True):
            (one := fit.logging_to()).evidence.add(record)
            w.show_findings(one, _TOPICS[record.kind.name], suffix=f"_{place + 1}")
            w.in_report(fit.evidence, [record], key=f"outcomes.{place}")


def _kind(workspace: Workspace, fit: Fit, column: str, key: str) -> dict[str, Any]:
    """The options of `Fit.outcome` that say what the column is."""
    choose = partial(w.kept, workspace, st.selectbox)
    kind = choose("It is", key=f"{key}.kind", options=_KINDS, format_func=_KINDS.get)
    values = partial(_values, workspace, fit, key)
    if kind == "survival":
        status = w.pick(
            workspace,
            fit,
            "Who had the event",
            key=f"{key}.status",
            default=None,
            placeholder="Choose",
        )
        event = status and {status: values(status, "The 1 or the yes")}
        return {"event": event, "entry": _entry(workspace, fit, key)}
    options: dict[str, Any] = {"kind": kind}
    if kind == "binary" or (kind is None and _distinct(fit, column).size == 2):
        options = {"kind": "binary", "event": values(column, "The yes, or the rarer")}
    if measures := _MEASURES.get(options["kind"]):
        options["measure"] = choose(
            "Compare by",
            key=f"outcomes.measure.{options['kind']}",
            default=measures[0],
            options=measures,
            format_func=str.capitalize,
        )
    return options


def _distinct(fit: Fit, column: str) -> Any:
    return fit.column(column, accept="all", categorical=column, at="last").cat.categories


def _values(workspace: Workspace, fit: Fit, key: str, column: str, usual: str) -> str | None:
    found: str | None = w.kept(
        workspace,
        st.selectbox,
        "The event is",
        key=f"{key}.event",
        options=_distinct(fit, column)[:50],
        index=None,
        placeholder=usual,
    )
    return found


def _entry(workspace: Workspace, fit: Fit, key: str) -> str | float | None:
    column: str | None = w.pick(
        workspace,
        fit,
        "Follow-up starts at",
        key=f"{key}.entry_column",
        default=None,
        placeholder="One time",
        help="It should start where the counts end, on the outcome's own scale.",
    )
    if column is not None:
        return column
    typed = w.kept(
        workspace, st.text_input, "That time", key=f"{key}.entry", default="", placeholder="0"
    )
    return next(iter(read_numbers(typed, "The time")), None)


def _cure(workspace: Workspace, key: str, cure: Cure) -> None:
    """An answer about the outcome itself sets its box."""
    inputs, value = workspace.inputs, cure.value
    if cure.option == "entry":
        inputs[f"{key}.entry"] = write_numbers([value])
    elif cure.option == "kind":
        inputs[f"{key}.kind"] = value
    elif cure.option == "event" and isinstance(value, dict):
        [inputs[f"{key}.event"]] = value.values()
    elif cure.option == "event":
        inputs[f"{key}.kind"], inputs[f"{key}.event"] = "binary", value
    else:
        answer(workspace, cure)
