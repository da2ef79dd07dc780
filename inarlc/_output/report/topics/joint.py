"""Whether the classes of two counts go together."""

from collections.abc import Iterator
from dataclasses import replace

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.second_step.joint import JOINT, notices
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import labels, terms
from inarlc._output.charts.findings import joint_chart
from inarlc._output.report import prose
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Block, Figure, say
from inarlc._output.report.tabulate import of_record

TITLE = "Two counts together"


def blocks(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    if record := fitted.evidence.latest(JOINT):
        found = notices(record)
        yield say(*results(analysis))
        if found:
            yield say(*(n.message for n in found), warning=any(n.serious for n in found))
        first, second = _counts(fitted, record)
        frame = terms.joint_table(fitted, record)
        headers = {"name_a": f"Class of {first}", "name_b": f"Class of {second}"}
        note = (
            f"The classes of {second} come from a fit of their own, and its report describes "
            "them. They run from the lowest mean to the highest."
        )
        shown = "name_a name_b share lower upper"
        table = of_record(fitted, record, frame, shown, note, **headers)
        yield replace(table, percentages=("lower", "upper"))
        yield Figure("joint", joint_chart(fitted, record))


def _counts(fitted: Fitted, record: Record) -> tuple[str, str]:
    return labels.count_label(fitted), record.table("joint_classes")["count"].iloc[0]


def methods(analysis: Analysis) -> Iterator[str]:
    if record := analysis.fitted.evidence.latest(JOINT):
        first, second = _counts(analysis.fitted, record)
        yield (
            f"We fitted classes to {second} separately, and estimated their joint distribution "
            f"with the classes of {first} by maximum likelihood, holding both sets of curves fixed."
        )


def results(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.fitted
    if (record := fitted.evidence.latest(JOINT)) is None:
        return
    first, second = _counts(fitted, record)
    test = record.table("joint_test").dropna(subset="p_value")
    for row in test.itertuples():
        verb = "were associated" if row.p_value < SIGNIFICANCE else "showed no clear association"
        numbers = prose.aside(f"n = {row.n:,}", prose.p_is(row.p_value))
        yield f"The classes of {first} and of {second} {verb}{numbers}."
    given = terms.joint_table(fitted, record, "joint_given_a").dropna(subset="probability")
    highest = given[given["class_b"] == given["class_b"].max()].sort_values("probability")
    if len(highest) > 1:
        low, high = (
            labels.percent(row.probability)
            + prose.aside(prose.ci(row.lower, row.upper, labels.percent, record.arguments["level"]))
            + f" in {row.name_a}"
            for row in highest.iloc[[0, -1]].itertuples()
        )
        yield (
            f"The chance of being in {highest['name_b'].iloc[0]} of {second} "
            f"{prose.extremes(low, high, len(highest))} of {first}."
        )
    if any(notice.serious for notice in notices(record)):
        yield "This table rests on a doubtful fit, and is provisional."
