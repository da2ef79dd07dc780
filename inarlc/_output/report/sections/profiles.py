"""Who is in each class: corrected profiles and the paper's cross-tabulations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.second_step.crosstab import CROSSTAB
from inarlc._analysis.second_step.profiles import PROFILE, table_one
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record, joined
from inarlc._output import labels
from inarlc._output.charts.findings import chart_of_profile
from inarlc._output.report import prose
from inarlc._output.report.document import Figure, Finding, Item, Method, Table
from inarlc._output.report.formats import number
from inarlc._output.report.tabulate import of_fit, with_method
from inarlc._phrases import listed


def profiles(fitted: Fitted) -> Iterator[Item]:
    if records := fitted.evidence.of(PROFILE):
        yield Method(
            "We compared the classes' characteristics with the BCH correction for "
            "misclassification (Bolck et al., 2004) and no adjustment for the number of tests."
        )
        yield Finding(" ".join(_findings(fitted, records)), "profile_table")
        yield _table_one(fitted, records)
    for n, record in enumerate(records, 1):
        chart = chart_of_profile(fitted, record.table(), record.arguments["level"])
        yield Figure(f"profile_{n}", chart)
    for n, record in enumerate(crosstabs := fitted.evidence.of(CROSSTAB), 1):
        yield _crosstab(fitted, record, "crosstab" if n == len(crosstabs) else f"crosstab_{n}")


def _findings(fitted: Fitted, records: Sequence[Record]) -> Iterator[str]:
    alike = []
    for record in records:
        if (table := record.table().dropna(subset=["estimate", "p_value"])).empty:
            continue
        name, p_value = fitted.label(record.arguments["column"]), table["p_value"].iloc[0]
        values = table.pivot(index="class", columns="level", values="estimate")
        # The level that differs most tells the story.
        level = (values.max() - values.min())[table["level"].unique()[::-1]].round(9).idxmax()
        found = f"the mean {prose.extremes(fitted, values[level].dropna(), prose.as_means)}"
        if table["kind"].iloc[0] == "proportion":
            shares = prose.extremes(fitted, values[level].dropna(), prose.as_shares)
            found = f"the share with {name} = {level} {shares}"
        if p_value < SIGNIFICANCE:
            yield f"The classes differed in {name} ({prose.p_is(p_value)}): {found}."
        else:
            alike.append(f"{name} ({found}; {prose.p_is(p_value)})")
    if alike:
        yield f"There was no clear difference between the classes in {listed(alike)}."


def _table_one(fitted: Fitted, records: Sequence[Record]) -> Table:
    text = table_one(fitted, joined(records))
    levels = {fitted.label(r.arguments["column"]): 100 * r.arguments["level"] for r in records}
    intervals = f"{min(levels.values()):g}% intervals"
    if len(set(levels.values())) > 1:
        intervals = f"intervals of {listed(f'{v:g}% for {c}' for c, v in levels.items())}"
    note = f"Means and percentages with {intervals}, corrected for misclassification (BCH). "
    note += "p tests that the classes are equal."
    note += "".join(f" {row.variable}: {row.note}" for row in text.itertuples() if row.note)
    headers = {name: name for name in text.columns[3 : 3 + fitted.n_classes]}
    frame = text.drop(columns="note")
    frame["intervals"] = list(joined(records).get("intervals", ["sandwich"]))[-1]
    table = of_fit(fitted, "profile_table", "Who is in each class", frame, note)
    return with_method(fitted, replace(table, headers=headers, unprinted=("intervals",)))


def _crosstab(fitted: Fitted, record: Record, name: str) -> Table:
    """It is printed with a row for each level, and a column for each class."""
    frame = record.table()
    first, variable = frame.iloc[0], fitted.label(frame["variable"].iloc[0])
    counts = [number(count, 1) for count in frame["count"]]
    cells = counts + frame["proportion"].map(labels.percent).map(" ({})".format)
    frame["cell"] = cells.where(frame["count"].notna(), "–")
    worded = frame.pivot(index="level", columns="class", values="cell").loc[frame["level"].unique()]
    worded.columns = [fitted.names[c - 1] for c in worded.columns]
    worded.insert(0, variable, worded.index, allow_duplicates=True)
    within = "class" if first["proportions"] == "column" else "level"
    note = (
        "Weighted counts under random assignment by the class probabilities, not corrected for "
        f"misclassification. Percentages add to 100 within each {within}. {first['note']}"
    )
    frame = frame[["level", "class", "count", "proportion"]]
    return of_fit(fitted, name, f"Classes by {variable}", frame, note, worded)
