"""Whether the classes of two counts go together."""

from collections.abc import Iterator

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.second_step.joint import JOINT, notices
from inarlc._estimation.solution import Fitted
from inarlc._output import labels, terms
from inarlc._output.charts.findings import joint_chart
from inarlc._output.report import prose
from inarlc._output.report.document import Figure, Finding, Item, Method, say
from inarlc._output.report.tabulate import of_record


def joint(fitted: Fitted) -> Iterator[Item]:
    if (record := fitted.evidence.latest(JOINT)) is None:
        return
    others, level = record.table("joint_classes").set_index("class_b"), record.arguments["level"]
    first, second = labels.count_label(fitted), others["count"].iloc[0]
    yield Method(
        f"We fitted classes to {second} separately, and estimated their joint distribution "
        f"with the classes of {first} by maximum likelihood, holding both sets of curves fixed."
    )
    for row in record.table("joint_test").dropna(subset="p_value").itertuples():
        verb = "were associated" if row.p_value < SIGNIFICANCE else "showed no clear association"
        numbers = prose.aside(f"n = {row.n:,}", prose.p_is(row.p_value))
        yield Finding(f"The classes of {first} and of {second} {verb}{numbers}.", "joint_shares")
    given = record.table("joint_given_a").query(f"class_b == {len(others)}")
    given = given.rename(columns={"class_a": "class", "probability": "estimate"})
    chances = prose.by_class(fitted, given, prose.as_shares, level)
    highest = f"{others['name'].iloc[-1]} of {second}"
    yield Finding(f"The chance of being in {highest} was {chances} of {first}.", "joint")
    if doubtful := any(notice.serious for notice in notices(record)):
        yield Finding("This comparison rests on a doubtful fit, and is provisional.")
    yield say(*(notice.message for notice in notices(record)), warning=doubtful)

    frame = record.table()
    frame.insert(1, "name_a", terms.class_names(fitted, frame["class_a"]))
    frame.insert(3, "name_b", frame["class_b"].map(others["name"]))
    shares = prose.cells(frame.assign(estimate=frame["share"]), prose.as_shares)
    worded = {f"Class of {first}": frame["name_a"], f"With class of {second}": frame["name_b"]}
    note = (
        f"The classes of {second} come from a fit of their own, and its report describes them. "
        "They run from the lowest mean to the highest."
    )
    yield of_record(fitted, record, frame, worded | {f"Share ({prose.ci(level)})": shares}, note)
    yield Figure("joint", joint_chart(fitted, record))
