"""What follows from a class: a later outcome, or the time to an event."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.second_step.outcomes import OUTCOME, class_means
from inarlc._analysis.second_step.profiles import p_text
from inarlc._analysis.second_step.survival import SURVIVAL
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import terms
from inarlc._output.charts.findings import outcome_chart, survival_chart
from inarlc._output.report import prose
from inarlc._output.report.document import Figure, Finding, Item, Method
from inarlc._output.report.tabulate import of_record
from inarlc._phrases import counted, listed


def outcomes(fitted: Fitted) -> Iterator[Item]:
    if records := fitted.evidence.of(OUTCOME):
        names = listed(dict.fromkeys(fitted.label(one.arguments["column"]) for one in records))
        how = ", correcting for misclassification (Bolck et al., 2004)"
        yield _compared(fitted, names + how)
    for n, record in enumerate(records, 1):
        table, name = record.table(), terms.outcome_name(fitted, record)
        adjusted, is_binary = terms.adjusted_for(fitted, record), table["kind"].iloc[0] == "binary"
        if len(means := class_means(table).set_index("class")["estimate"].dropna()):
            style = (prose.as_shares if is_binary else prose.as_means)(*means)
            each = listed(f"{style(mean)} in {fitted.names[c - 1]}" for c, mean in means.items())
            yield Finding(
                f"The {'share with' if is_binary else 'mean of'} {name}"
                f"{adjusted and adjusted + ','} was {each}{_overall(table)}."
            )
        title = f"{name} by class{adjusted}"
        yield from _pairs(fitted, record, f"outcome_{n}", title)
        yield Figure(f"outcome_{n}", outcome_chart(fitted, record))


def survival(fitted: Fitted) -> Iterator[Item]:
    if records := fitted.evidence.of(SURVIVAL):
        yield _compared(
            fitted,
            f"{listed(dict.fromkeys(_followed(fitted, record) for record in records))} by "
            "proportional hazards (Cox, 1972), summing each subject's likelihood over their "
            "possible classes",
        )
    for n, record in enumerate(records, 1):
        table, event = record.table(), terms.event_name(fitted, record)
        adjusted, events = terms.adjusted_for(fitted, record), table["events"].iloc[0]
        verb = "differed" if table["p_overall"].iloc[0] < SIGNIFICANCE else "did not clearly differ"
        numbers = _overall(table, counted(events, "event"))
        yield Finding(f"The classes {verb} in the time to {event}{adjusted}{numbers}.")
        title = f"Hazard of {event} by class{adjusted}"
        yield from _pairs(fitted, record, f"hazard_ratios_{n}", title, f" of {event}")
        yield Figure(f"survival_{n}", survival_chart(fitted, record))


def _compared(fitted: Fitted, on: str) -> Method:
    tukey = ", with Tukey's adjustment for all pairs" if fitted.n_classes > 2 else ""
    return Method(f"We compared the classes on {on}{tukey}.")


def _followed(fitted: Fitted, record: Record) -> str:
    entry, text = record.arguments["entry"], f"the time to {terms.event_name(fitted, record)}"
    if isinstance(entry, str):
        return f"{text} from {fitted.label(entry)}"
    return f"{text} from {fitted.label(record.arguments['column'])} {entry:g}" if entry else text


def _overall(table: pd.DataFrame, events: str = "") -> str:
    first = table.iloc[0]
    return prose.aside(events, f"n = {first['n']:,}", prose.p_is(first["p_overall"]))


def _pairs(fitted: Fitted, record: Record, name: str, title: str, of: str = "") -> Iterator[Item]:
    """The contrasts with the first class in words, and those of every pair as a table."""
    frame, level = record.table(), record.arguments["level"]
    measure = record.arguments.get("measure") or "hazard ratio"
    frame.insert(2, "against_name", terms.class_names(fitted, frame["against"]))
    rounding = prose.alike if measure == "difference" else prose.as_ratios
    if len(known := frame.dropna(subset="estimate")):
        first = known[known["against"] == known["against"].min()]
        contrasts = prose.by_class(fitted, first, rounding, level, "for")
        against = first["against_name"].iloc[0]
        yield Finding(f"Against {against}, the {measure}{of} was {contrasts}.", name)
    worded = {
        "Class": terms.class_names(fitted, frame["class"]),
        "Against": frame["against_name"],
        f"{measure.capitalize()} ({prose.ci(level)})": prose.cells(frame, rounding),
        "p": frame["p_value"].map(p_text),
    }
    yield replace(of_record(fitted, record, frame, worded), name=name, title=title)
