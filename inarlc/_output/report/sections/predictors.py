"""What predicts a class: in the model itself, or in a second step."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from inarlc._analysis.second_step.profiles import p_text
from inarlc._analysis.second_step.two_step import MEMBERSHIP_REGRESSION
from inarlc._estimation.solution import Fitted
from inarlc._output import terms
from inarlc._output.charts.figures import fit_chart
from inarlc._output.charts.findings import regression_chart
from inarlc._output.report import prose
from inarlc._output.report.document import Figure, Finding, Item, Method
from inarlc._output.report.tabulate import of_fit, of_record
from inarlc._phrases import listed


def predictors(fitted: Fitted) -> Iterator[Item]:
    if terms.has_odds(fitted):
        title, frame = "Odds ratios of class membership", terms.odds_table(fitted)
        yield from _findings(fitted, frame, 0.95, "odds_ratios")
        yield of_fit(fitted, "odds_ratios", title, frame, "", _worded(fitted, frame, 0.95))
        yield Figure("odds", fit_chart(fitted, "odds"))
        for n, name in enumerate(fitted.spec.membership if fitted.data else (), 1):
            yield Figure(f"shares_{n}", fit_chart(fitted, "shares", predictor=name))
    if record := fitted.evidence.latest(MEMBERSHIP_REGRESSION):
        frame, level = terms.regression_table(fitted, record), record.arguments["level"]
        yield Method(
            f"We regressed class on {listed(map(fitted.label, record.arguments['columns']))} by "
            "the two-step method of Bakk and Kuha (2018), which holds the classes fixed; its "
            "standard errors include the uncertainty of the first step."
        )
        mutual = " and adjusted for one another" if frame["variable"].nunique() > 1 else ""
        yield Finding(
            f"With the classes held fixed, predictors were estimated on {frame['n'].iloc[0]:,} "
            f"subjects{mutual}."
        )
        yield from _findings(fitted, frame, level, "membership_regression")
        tests = {"p": frame["p_value"].map(p_text), "Overall p": frame["p_overall"].map(p_text)}
        note = "The overall p tests that a column bears on no class."
        yield of_record(fitted, record, frame, _worded(fitted, frame, level) | tests, note)
        yield Figure("odds_two_step", regression_chart(fitted, record))


def _worded(fitted: Fitted, frame: pd.DataFrame, level: float) -> dict[str, Any]:
    return {
        "Predictor": frame["predictor"],
        "Class": terms.class_names(fitted, frame["class"]),
        "Against": frame["reference_class"],
        f"Odds ratio ({prose.ci(level)})": prose.cells(frame, prose.as_ratios),
    }


def _findings(fitted: Fitted, frame: pd.DataFrame, level: float, name: str) -> Iterator[Finding]:
    for _, rows in frame.dropna(subset="estimate").groupby("term", sort=False):
        first, ratios = rows.iloc[0], prose.by_class(fitted, rows, prose.as_ratios, level, "for")
        overall = prose.p_is(first["p_overall"]) if "p_overall" in first and len(rows) > 1 else ""
        yield Finding(
            f"For {first['predictor']}, the odds ratio against {first['reference_class']} was "
            f"{ratios}{overall and f'; overall {overall}'}.",
            name,
        )
