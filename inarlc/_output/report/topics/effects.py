"""What covariates and dummies do to the curves."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._control import Control
from inarlc._estimation.solution import Fitted
from inarlc._output import labels, terms
from inarlc._output.charts.figures import fit_chart
from inarlc._output.charts.panels import usual_values
from inarlc._output.report import prose
from inarlc._output.report.analysis import Analysis, each_count
from inarlc._output.report.document import Block, Figure, Table
from inarlc._output.report.tabulate import limits, of_fit, stacked, with_method
from inarlc._phrases import listed
from inarlc._studies.effect_tests import effect_tests

TITLE = "What changes the path"
_TESTS = {
    "Wald": "Wald tests",
    "bootstrap": "the bootstrap",
    "likelihood ratio": "scaled likelihood ratio tests (Rao and Scott, 1984)",
}
_VERBS = {  # if each hypothesis is rejected, and if it is not
    "same at all times": ("changed over time", "did not clearly change over time"),
    "same in all classes": ("differed between classes", "did not clearly differ between classes"),
}


def _has_effects(fitted: Fitted) -> bool:
    return bool(fitted.design.covariates or fitted.design.dummies)


def blocks(analysis: Analysis) -> Iterator[Block]:
    if not _has_effects(fitted := analysis.fitted):
        return
    yield stacked(fitted, _ratios_table)
    yield Figure("rate_ratios", fit_chart(fitted, "rate_ratios"))
    design = fitted.design
    drawn = [
        v for v in design.covariates if v.name in design.interactions or len(usual_values(v)) == 2
    ]
    for n, variable in enumerate(drawn, 1):
        yield Figure(f"by_{n}", fit_chart(fitted, "by", column=variable.name))
    yield _tests_table(fitted)


def _overall(fitted: Fitted) -> pd.DataFrame:
    """The effects on everybody's mean, by their words. One class's rate ratios are those."""
    table = terms.overall_table(fitted).set_index("effect")
    is_same = fitted.n_classes == 1 and labels.ratio_name(fitted) == "rate ratio"
    return table.iloc[:0] if is_same else table


def _ratios_table(fitted: Fitted) -> Table:
    """It is printed with a row for each effect, and a column for each class."""
    frame, overall = terms.rate_ratio_table(fitted), _overall(fitted)
    groups = [("Everybody", overall)] if len(overall) else []
    groups += [(fitted.names[c - 1], own.set_index("effect")) for c, own in frame.groupby("class")]
    columns = [own.apply(_cell, axis=1) for _, own in groups]
    worded = pd.concat(columns, axis=1, keys=[name for name, _ in groups])
    worded = worded.loc[frame["effect"].unique()].fillna("–")
    worded.insert(0, "Effect", worded.index, allow_duplicates=True)
    name = labels.ratio_name(fitted).capitalize()
    note = "Under Everybody is the ratio of mean counts, over all classes." if len(overall) else ""
    title = f"{name}s, with 95% intervals"
    table = of_fit(fitted, "rate_ratios", title, frame, note, estimate=name, **limits())
    return with_method(fitted, replace(table, worded=worded))


def _tests(fitted: Fitted) -> pd.DataFrame:
    return effect_tests(fitted, Control.of())


def _tests_table(fitted: Fitted) -> Table:
    tests = _tests(fitted)
    tests["variable"] = tests["variable"].map(fitted.label)
    table = of_fit(fitted, "effect_tests", "Tests of the effects", tests)
    return replace(table, unprinted=("wald",))


def methods(analysis: Analysis) -> Iterator[str]:
    if _has_effects(fitted := analysis.fitted):
        used = [_TESTS[test] for test in _tests(fitted)["test"].unique()]
        yield f"We give effects as {labels.ratio_name(fitted)}s."
        yield from [f"We tested them by {listed(used)}."] if used else []


def headline(fitted: Fitted) -> Iterator[str]:
    """For a summary. What bends the curve, such as a treatment, is what the study is for."""
    if not fitted.spec.interactions:
        return
    tests = _tests(fitted).dropna(subset="p_value").query("hypothesis == 'no effect'")
    for _, row in tests[tests["variable"].isin(fitted.spec.interactions)].iterrows():
        on = f" on {fitted.label(row['outcome'])}" if "outcome" in row else ""
        yield f"The study gives {_evidence(fitted.label(row['variable']) + on, row['p_value'])}."


def _evidence(of: str, p_value: float) -> str:
    clear = "evidence" if p_value < SIGNIFICANCE else "no clear evidence"
    return f"{clear} of an effect of {of} ({prose.p_is(p_value)})"


def results(analysis: Analysis) -> Iterator[str]:
    if _has_effects(analysis.fitted):
        tests = _tests(analysis.fitted).dropna(subset="p_value")
        for whose, one in each_count(analysis.fitted).items():
            own = tests[tests["outcome"] == one.spec.count] if whose else tests
            yield from _effects(one, whose, own)


def _effects(fitted: Fitted, whose: str, tests: pd.DataFrame) -> Iterator[str]:
    overall = _overall(fitted)
    groups = terms.rate_ratio_table(fitted).groupby("variable", sort=False)
    # What bends the curve is the question, and the rest only adjust for it.
    for variable, own in sorted(groups, key=lambda group: group[0] not in fitted.spec.interactions):
        found = tests[tests["variable"] == variable]
        p = dict(zip(found["hypothesis"], found["p_value"], strict=True))
        if "no effect" in p:
            of = fitted.label(variable) + whose.replace(" of ", " on ", 1)
            yield f"There was {_evidence(of, p['no effect'])}."
        own = own[own["time"].isna() | (own["time"] == own["time"].max())]
        for effect, rows in own.groupby("effect", sort=False):
            parts = [
                f"{labels.ratio_name(fitted)} was {prose.by_class(fitted.names, rows, _ratio)}"
            ]
            if effect in overall.index:
                parts.insert(0, f"overall ratio of means was {_ratio(overall.loc[effect])}")
            yield f"For {effect}, the {'; the '.join(parts)}."
        verbs = [
            f"{differs if p[hypothesis] < SIGNIFICANCE else alike} ({prose.p_is(p[hypothesis])})"
            for hypothesis, (differs, alike) in _VERBS.items()
            if hypothesis in p
        ]
        if verbs:
            yield f"The effect {listed(verbs)}."


def _ratio(row: pd.Series) -> str:
    return prose.quoted_ratio(row["estimate"], row["lower"], row["upper"])


def _cell(row: pd.Series) -> str:
    values = row["estimate"], row["lower"], row["upper"]
    return prose.cell(*values, prose.ratio_style(*values))
