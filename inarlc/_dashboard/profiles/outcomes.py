"""The Profiles page's outcomes: an amount, a yes or no, or the time to an event."""

from functools import partial
from typing import Any

import streamlit as st

from inarlc import Fit
from inarlc._dashboard.profiles.answers import answer, answers, settle_columns
from inarlc._dashboard.shared import widgets as w
from inarlc._dashboard.shared.record import Run
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.typed import read_numbers, write_numbers
from inarlc._errors import Cure, ModelError

_KINDS = {
    None: "As its values suggest",
    "continuous": "An amount",
    "count": "A count",
    "binary": "Yes or no",
    "survival": "Time to event",
}
_MEASURES = {"binary": ["odds ratio", "ratio", "difference"], "count": ["ratio", "difference"]}
_TOPICS = {"outcome": "outcomes", "survival": "survival"}
_VALUES_OFFERED = 50


def outcomes_section(workspace: Workspace, run: Run, fit: Fit) -> None:
    st.caption(
        "Each pair of classes is compared on an outcome, corrected for misclassification and for "
        "the number of pairs. Compare one outcome after another, and all are kept."
    )
    with st.container(horizontal=True):
        column = w.pick(workspace, fit, "Outcome", "outcomes.column")
        key = f"outcomes.{column}"
        options = {} if column is None else _kind(workspace, fit, column, key)
    help = "Confounders. Each class's mean is then for the whole sample's mix of them."
    adjust = w.pick(workspace, fit, "Adjust for", "outcomes.adjust", [], help=help)
    ready = settle_columns(workspace, fit, adjust, key="outcomes") is not None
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
            topic = _TOPICS[record.kind.name]
            w.show_findings(fit, topic, records=[record], suffix=f"_{place + 1}")
            w.in_report(fit.evidence, [record], key=f"outcomes.{place}")


def _kind(workspace: Workspace, fit: Fit, column: str, key: str) -> dict[str, Any]:
    """The options of `Fit.outcome` that say what the column is."""

    def distinct(column: str) -> Any:
        return fit.column(column, accept="all", categorical=column, at="last").cat.categories

    def event(column: str, usual: str) -> Any:
        values = {None: usual} | {one: str(one) for one in distinct(column)[:_VALUES_OFFERED]}
        return w.select(workspace, "The event is", f"{key}.event", values)

    kind = w.select(workspace, "It is", f"{key}.kind", _KINDS)
    if kind == "survival":
        status = w.pick(workspace, fit, "Who had the event", f"{key}.status")
        happened = status and {status: event(status, "The 1 or the yes")}
        return {"event": happened, "entry": _entry(workspace, fit, key)}
    options = {"kind": kind}
    if kind == "binary" or (kind is None and len(distinct(column)) == 2):
        options = {"kind": "binary", "event": event(column, "The yes, or the rarer")}
    if measures := {one: one.capitalize() for one in _MEASURES.get(options["kind"], ())}:
        options["measure"] = w.select(workspace, "Compare by", f"{key}.measure", measures)
    return options


def _entry(workspace: Workspace, fit: Fit, key: str) -> Any:
    """The column, or the one time, at which follow-up starts."""
    label, help = "Follow-up starts at", "Where the counts end, on the outcome's own scale."
    if column := w.pick(workspace, fit, label, f"{key}.entry_column", none="One time", help=help):
        return column
    typed = w.text_box(workspace, "That time", f"{key}.entry", placeholder="0")
    times = read_numbers(typed, "The time")
    if times[1:]:
        raise ModelError(f"Give one time, with a point for any decimals, and not {typed!r}.")
    return times[0] if times else None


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
