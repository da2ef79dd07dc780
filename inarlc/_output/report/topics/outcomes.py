"""What follows from a class."""

from collections.abc import Iterator
from dataclasses import replace

from inarlc._analysis.second_step.outcomes import OUTCOME, class_means
from inarlc._output import labels, terms
from inarlc._output.charts.findings import adjusted_for, outcome_chart
from inarlc._output.report import prose
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Block, Figure
from inarlc._output.report.tabulate import notes_of, of_record
from inarlc._phrases import listed

TITLE = "What follows from the class"


def blocks(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    for n, record in enumerate(fitted.evidence.of(OUTCOME), 1):
        frame, measure = terms.outcome_table(fitted, record), record.arguments["measure"]
        shown = "class_name against_name mean against_mean estimate lower upper p_value"
        table = of_record(
            fitted,
            record,
            frame,
            shown,
            notes_of(fitted, frame),
            estimate=measure.capitalize(),
            against_name="Against",
            against_mean="Its mean",
        )
        title = f"{terms.outcome_name(fitted, record)} by class{adjusted_for(fitted, record)}"
        yield replace(table, name=f"outcome_{n}", title=title)
        if len(frame):  # A shared report leaves out small cells.
            yield Figure(f"outcome_{n}", outcome_chart(fitted, record))


def methods(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.fitted
    if records := fitted.evidence.of(OUTCOME):
        names = listed(dict.fromkeys(fitted.label(one.arguments["column"]) for one in records))
        tukey = ", with Tukey's adjustment for all pairs" if fitted.n_classes > 2 else ""
        yield (
            f"We compared the classes on {names}, correcting for misclassification "
            f"(Bolck et al., 2004){tukey}."
        )


def results(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.fitted
    for record in fitted.evidence.of(OUTCOME):
        table, level = terms.outcome_table(fitted, record), record.arguments["level"]
        if table.empty or table["mean"].isna().all():  # as for a small class, in a shared report
            continue
        binary, measure = record.arguments["kind"] == "binary", record.arguments["measure"]
        style = labels.percent if binary else prose.decimal
        means = [
            f"{style(row['estimate'])} in {fitted.names[int(row['class']) - 1]}"
            for _, row in class_means(table).dropna(subset="estimate").iterrows()
        ]
        what = f"{'share with' if binary else 'mean of'} {terms.outcome_name(fitted, record)}"
        adjusted = adjusted_for(fitted, record)
        overall = prose.p_is(table["p_overall"].iloc[0])
        yield (
            f"The {what}{adjusted and adjusted + ','} was {listed(means)}"
            f"{prose.aside(f'n = {table.n.iloc[0]:,}', overall)}."
        )
        known = table.dropna(subset="estimate")
        if (first := known[known["against"] == known["against"].min()]).empty:
            continue
        contrasts = [
            f"{_contrast(row.estimate, row.lower, row.upper, measure, level)} for {row.class_name}"
            for row in first.itertuples()
        ]
        yield f"Against {first['against_name'].iloc[0]}, the {measure} was {listed(contrasts)}."


def _contrast(estimate: float, lower: float, upper: float, measure: str, level: float) -> str:
    if measure != "difference":
        return prose.quoted_ratio(estimate, lower, upper, level)
    return prose.quoted(estimate, lower, upper, level=level)
