"""What covariates and dummies do to the curves."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from inarlc._analysis.chance import SIGNIFICANCE
from inarlc._analysis.effects import effect_tests
from inarlc._data.phrases import listed
from inarlc._estimation.solution import Fitted
from inarlc._output import terms
from inarlc._output.charts.curves import usual_values
from inarlc._output.charts.figures import fit_chart
from inarlc._output.report import prose
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Block, Figure
from inarlc._output.report.tables import limits, of_fit, with_method

TITLE = "What changes the path"


def _has_effects(fitted: Fitted) -> bool:
    return bool(fitted.design.covariates or fitted.design.dummies)


def blocks(analysis: Analysis) -> Iterator[Block]:
    if not _has_effects(fitted := analysis.fitted):
        return
    note = "The factor by which the mean is multiplied."
    frame = terms.rate_ratio_table(fitted)
    table = of_fit(
        fitted,
        "rate_ratios",
        "Rate ratios",
        frame,
        note,
        estimate="Rate ratio",
        class_name="Class",
        **limits(),
    )
    yield replace(
        with_method(fitted, table), unprinted=("class", "variable", "term", "baseline", "time")
    )
    yield Figure("rate_ratios", fit_chart(fitted, "rate_ratios"))
    design = fitted.design
    drawn = [
        v for v in design.covariates if v.name in design.interactions or len(usual_values(v)) == 2
    ]
    for n, variable in enumerate(drawn, 1):
        yield Figure(f"by_{n}", fit_chart(fitted, "by", column=variable.name))
    tests = effect_tests(fitted)
    tests["variable"] = tests["variable"].map(fitted.label)
    yield of_fit(fitted, "effect_tests", "Wald tests of the effects", tests)


def methods(analysis: Analysis) -> Iterator[str]:
    if _has_effects(analysis.fitted):
        yield "We give effects on the mean as rate ratios, with Wald tests."


def results(analysis: Analysis) -> Iterator[str]:
    if not _has_effects(fitted := analysis.fitted):
        return
    tests = effect_tests(fitted).dropna(subset="p_value")
    for variable, own in terms.rate_ratio_table(fitted).groupby("variable", sort=False):
        own = own[own["time"].isna() | own["time"].isin(own["time"].agg(["min", "max"]))]
        for effect, rows in own.groupby("effect", sort=False):
            yield f"For {effect}, the rate ratio was {_ratios(fitted, rows)}."
        found = tests[tests["variable"] == variable]
        p = dict(zip(found["hypothesis"], found["p_value"], strict=True))
        if "no effect" in p and len(own.drop_duplicates("estimate")) > 1:
            clear = "evidence" if p["no effect"] < SIGNIFICANCE else "no clear evidence"
            yield f"Overall, there was {clear} of an effect ({prose.p_is(p['no effect'])})."
        for hypothesis, differs, alike in (
            ("same at all times", "changed over time", "did not clearly change over time"),
            (
                "same in all classes",
                "differed between the classes",
                "did not clearly differ between the classes",
            ),
        ):
            if hypothesis in p:
                verb = differs if p[hypothesis] < SIGNIFICANCE else alike
                yield f"The ratio {verb} ({prose.p_is(p[hypothesis])})."


def _ratios(fitted: Fitted, rows: pd.DataFrame) -> str:
    if len(rows) == fitted.n_classes and rows["estimate"].round(9).nunique() == 1:
        row = rows.iloc[0]
        quoted = prose.quoted_ratio(
            row["estimate"], row["lower"], row["upper"], p_value=row["p_value"]
        )
        return f"{quoted} in every class" if len(rows) > 1 else quoted
    return listed(
        prose.quoted_ratio(row["estimate"], row["lower"], row["upper"])
        + f" in {fitted.names[row['class'] - 1]}"
        for _, row in rows.iterrows()
    )
