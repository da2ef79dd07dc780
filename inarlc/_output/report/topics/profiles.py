"""Who is in each class: corrected profiles and the paper's cross-tabulations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.second_step.crosstab import CROSSTAB
from inarlc._analysis.second_step.profiles import PROFILE, table_one
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record, joined
from inarlc._output import labels
from inarlc._output.charts.profiles import chart_of_profile
from inarlc._output.report import prose
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Block, Figure, Table
from inarlc._output.report.tabulate import of_fit, with_method
from inarlc._phrases import listed

TITLE = "Who is in the classes"


def blocks(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    profiles, crosstabs = (
        [r for r in fitted.evidence.of(kind) if len(r.table())] for kind in (PROFILE, CROSSTAB)
    )
    if profiles:
        yield _table_one(fitted, profiles)
    for n, record in enumerate(profiles, 1):
        chart = chart_of_profile(fitted, record.table(), record.arguments["level"])
        yield Figure(f"profile_{n}", chart)
    for n, record in enumerate(crosstabs, 1):
        yield _crosstab(fitted, record, "crosstab" if n == len(crosstabs) else f"crosstab_{n}")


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
    table = Table(
        "profile_table", "Who is in each class", frame, note, labels.doubt(fitted), headers
    )
    return replace(with_method(fitted, table), unprinted=("intervals",))


def _crosstab(fitted: Fitted, record: Record, name: str) -> Table:
    frame = record.table()
    first = frame.iloc[0]
    within = "class" if first["proportions"] == "column" else "level"
    note = (
        "Weighted counts under random assignment by the class probabilities, not corrected for "
        f"misclassification. Proportions add to one within each {within}. {first['note']}"
    )
    title = f"Classes by {fitted.label(first['variable'])}"
    return of_fit(fitted, name, title, frame[["level", "class", "count", "proportion"]], note)


def methods(analysis: Analysis) -> Iterator[str]:
    if PROFILE in analysis.fitted.evidence:
        yield (
            "We compared the classes' characteristics with the BCH correction for "
            "misclassification (Bolck et al., 2004) and no adjustment for the number of tests."
        )


def results(analysis: Analysis) -> Iterator[str]:
    fitted, alike = analysis.fitted, []
    for record in fitted.evidence.of(PROFILE):
        table = record.table().dropna(subset=["estimate", "p_value"])
        if table.empty:
            continue
        name, p_value = fitted.label(record.arguments["column"]), table["p_value"].iloc[0]
        what, style = "the mean", prose.decimal
        if table["kind"].iloc[0] == "proportion":  # The level that differs most tells the story.
            ranges = table.groupby("level", sort=False)["estimate"].agg(lambda v: v.max() - v.min())
            level = ranges[::-1].round(9).idxmax()
            table = table[table["level"] == level]
            what, style = f"the share with {name} = {level}", labels.percent
        low, high = (
            f"{style(row['estimate'])} in {fitted.names[row['class'] - 1]}"
            for _, row in table.sort_values("estimate").iloc[[0, -1]].iterrows()
        )
        found = f"{what} {prose.extremes(low, high, len(table))}"
        if p_value < SIGNIFICANCE:
            yield f"The classes differed in {name} ({prose.p_is(p_value)}): {found}."
        else:
            alike.append(f"{name} ({found}; {prose.p_is(p_value)})")
    if alike:
        yield f"There was no clear difference between the classes in {listed(alike)}."
