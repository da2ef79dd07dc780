"""What predicts a class: in the model itself, or in a second step."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from inarlc._analysis.second_step.two_step import MEMBERSHIP_REGRESSION
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import terms
from inarlc._output.charts.figures import fit_chart
from inarlc._output.charts.findings import regression_chart
from inarlc._output.report import prose
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Block, Figure
from inarlc._output.report.tabulate import limits, notes_of, of_fit, of_record, with_method
from inarlc._phrases import listed

TITLE = "What predicts the class"


def blocks(analysis: Analysis) -> Iterator[Block]:
    fitted = analysis.fitted
    if analysis.predicts_membership:
        title, frame = "Odds ratios of class membership", terms.odds_table(fitted)
        note = f"The odds of each class against {fitted.names[0]}."
        table = of_fit(
            fitted,
            "odds_ratios",
            title,
            frame,
            note,
            estimate="Odds ratio",
            class_name="Class",
            **limits(),
        )
        yield replace(with_method(fitted, table), unprinted=("class", "term"))
        yield Figure("odds", fit_chart(fitted, "odds"))
        for n, name in enumerate(fitted.spec.membership if fitted.data else (), 1):
            yield Figure(f"shares_{n}", fit_chart(fitted, "shares", predictor=name))
    if record := _regression(fitted):
        frame = terms.regression_table(fitted, record)
        shown = "predictor class_name reference_class estimate lower upper p_value p_overall"
        note = f"The overall p tests that a column bears on no class. {notes_of(fitted, frame)}"
        yield of_record(fitted, record, frame, shown, note, estimate="Odds ratio")
        yield Figure("odds_two_step", regression_chart(fitted, record))


def _regression(fitted: Fitted) -> Record | None:
    """A shared report may have left out all its rows, as small cells."""
    record = fitted.evidence.latest(MEMBERSHIP_REGRESSION)
    return record if record and len(record.table()) else None


def methods(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.fitted
    if record := fitted.evidence.latest(MEMBERSHIP_REGRESSION):
        yield (
            f"We regressed class on {listed(map(fitted.label, record.arguments['columns']))} by "
            "the two-step method of Bakk and Kuha (2018), which holds the classes fixed; its "
            "standard errors include the uncertainty of the first step."
        )


def results(analysis: Analysis) -> Iterator[str]:
    fitted = analysis.fitted
    if analysis.predicts_membership:
        yield from _odds(fitted, terms.odds_table(fitted), 0.95)
    if record := _regression(fitted):
        table = terms.regression_table(fitted, record)
        mutual = " and adjusted for one another" if table["variable"].nunique() > 1 else ""
        yield (
            f"With the classes held fixed, predictors were estimated on {table['n'].iloc[0]:,} "
            f"subjects{mutual}."
        )
        yield from _odds(fitted, table, record.arguments["level"])


def _odds(fitted: Fitted, table: pd.DataFrame, level: float) -> Iterator[str]:
    for _, rows in table.dropna(subset="estimate").groupby("term", sort=False):
        first = rows.iloc[0]
        ratios = [
            f"{prose.quoted_ratio(row['estimate'], row['lower'], row['upper'], level)} for "
            f"{fitted.names[row['class'] - 1]}"
            for _, row in rows.iterrows()
        ]
        overall = prose.p_is(first.get("p_overall", float("nan")))
        yield (
            f"For {first['predictor']}, the odds ratio against {first['reference_class']} was "
            f"{listed(ratios)}{f'; overall {overall}' if overall and len(rows) > 1 else ''}."
        )
