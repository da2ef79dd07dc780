"""Whether the classes differ in the time to an event."""

from collections.abc import Iterator
from dataclasses import replace

from inarlc._analysis.second_step.survival import SURVIVAL
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import terms
from inarlc._output.charts.findings import adjusted_for, event_name, survival_chart
from inarlc._output.report import prose
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Block, Figure
from inarlc._output.report.tabulate import notes_of, of_record
from inarlc._phrases import counted, listed

TITLE = "Time to an event"


def blocks(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    for n, record in enumerate(fitted.evidence.of(SURVIVAL), 1):
        if (frame := terms.outcome_table(fitted, record)).empty:  # for too few events to share
            continue
        shown = "class_name against_name estimate lower upper p_value"
        headers = {"estimate": "Hazard ratio", "against_name": "Against"}
        table = of_record(fitted, record, frame, shown, notes_of(fitted, frame), **headers)
        title = f"Hazard of {event_name(fitted, record)} by class{adjusted_for(fitted, record)}"
        yield replace(table, name=f"hazard_ratios_{n}", title=title)
        yield Figure(f"survival_{n}", survival_chart(fitted, record))


def methods(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.fitted
    if records := fitted.evidence.of(SURVIVAL):
        events = listed(dict.fromkeys(_followed(fitted, record) for record in records))
        tukey = ", with Tukey's adjustment for all pairs" if fitted.n_classes > 2 else ""
        yield (
            f"We compared the classes on {events} by proportional hazards (Cox, 1972), summing "
            f"each subject's likelihood over their possible classes{tukey}."
        )


def _followed(fitted: Fitted, record: Record) -> str:
    entry, text = record.arguments["entry"], f"the time to {event_name(fitted, record)}"
    if isinstance(entry, str):
        return f"{text} from {fitted.label(entry)}"
    return f"{text} from {fitted.label(record.arguments['column'])} {entry:g}" if entry else text


def results(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.fitted
    for record in fitted.evidence.of(SURVIVAL):
        table = terms.outcome_table(fitted, record).dropna(subset="estimate")
        if table.empty:
            continue
        first, level = table.iloc[0], record.arguments["level"]
        ratios = [
            f"{prose.quoted_ratio(row.estimate, row.lower, row.upper, level)} for {row.class_name}"
            for row in table[table["against"] == first["against"]].itertuples()
        ]
        size = f"{counted(first['events'], 'event')} in {counted(first['n'], 'subject')}"
        adjusted = adjusted_for(fitted, record)
        yield (
            f"Against {first['against_name']}, the hazard ratio of {event_name(fitted, record)}"
            f"{adjusted and adjusted + ','} was {listed(ratios)}"
            f"{prose.aside(size, prose.p_is(first['p_overall']))}."
        )
