"""What covariates and dummies do to the curves."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.counts import of_count
from inarlc._control import Control
from inarlc._estimation.solution import Fitted
from inarlc._output import labels, terms
from inarlc._output.charts.figures import fit_chart
from inarlc._output.charts.panels import usual_values
from inarlc._output.report import prose
from inarlc._output.report.document import Figure, Finding, Item, Method, Table
from inarlc._output.report.tabulate import of_fit, stacked
from inarlc._phrases import listed
from inarlc._studies.effect_tests import effect_tests

_TESTS = {
    "Wald": "Wald tests",
    "bootstrap": "the bootstrap",
    "likelihood ratio": "scaled likelihood ratio tests (Rao and Scott, 1984)",
}
_VERBS = {  # if each hypothesis is rejected, and if it is not
    "same at all times": ("changed over time", "did not clearly change over time"),
    "same in all classes": ("differed between classes", "did not clearly differ between classes"),
}


def effects(fitted: Fitted) -> Iterator[Item]:
    design = fitted.design
    if not (design.covariates or design.dummies):
        return
    tests = effect_tests(fitted, Control.of())
    used = [_TESTS[test] for test in tests["test"].unique()]
    tested = f", and tested them by {listed(used)}" if used else ""
    yield Method(f"We gave effects as {labels.ratio_name(fitted)}s{tested}.")
    for whose, one in labels.each_count(fitted).items():
        yield from _findings(one, whose, of_count(tests, one.spec.count).dropna(subset="p_value"))
    yield stacked(fitted, _ratios)
    tests = tests.assign(variable=tests["variable"].map(fitted.label))
    table = of_fit(fitted, "effect_tests", "Tests of the effects", tests)
    yield replace(table, unprinted=("wald",))
    yield Figure("rate_ratios", fit_chart(fitted, "rate_ratios"))
    drawn = [
        v for v in design.covariates if v.name in design.interactions or len(usual_values(v)) == 2
    ]
    for n, variable in enumerate(drawn, 1):
        yield Figure(f"by_{n}", fit_chart(fitted, "by", column=variable.name))


def headline(fitted: Fitted) -> Iterator[str]:
    """For a summary. What bends the curve, such as a treatment, is what the study is for."""
    if not fitted.spec.interactions:
        return
    tests = effect_tests(fitted, Control.of()).query("hypothesis == 'no effect'")
    tests = tests[tests["variable"].isin(fitted.spec.interactions)].dropna(subset="p_value")
    for whose, one in labels.each_count(fitted).items():
        for row in of_count(tests, one.spec.count).itertuples():
            yield f"The study gives {_evidence(fitted.label(row.variable), whose, row.p_value)}."


def _evidence(name: str, whose: str, p_value: float) -> str:
    clear = "evidence" if p_value < SIGNIFICANCE else "no clear evidence"
    on = whose.replace(" of ", " on ", 1)
    return f"{clear} of an effect of {name}{on} ({prose.p_is(p_value)})"


def _findings(fitted: Fitted, whose: str, tests: pd.DataFrame) -> Iterator[Finding]:
    overall = _overall(fitted)
    groups = terms.rate_ratio_table(fitted).groupby("variable", sort=False)
    # What bends the curve is the question, and the rest only adjust for it.
    for variable, rows in sorted(groups, key=lambda g: g[0] not in fitted.spec.interactions):
        p = tests[tests["variable"] == variable].set_index("hypothesis")["p_value"]
        if "no effect" in p:
            yield Finding(f"There was {_evidence(fitted.label(variable), whose, p['no effect'])}.")
        latest = rows[rows["time"].isna() | (rows["time"] == rows["time"].max())]
        for effect, ratios in latest.groupby("effect", sort=False):
            text = f"the {labels.ratio_name(fitted)} was "
            text += prose.by_class(fitted, ratios, prose.as_ratios)
            if effect in overall.index:
                ratio = prose.quoted(overall.loc[effect], prose.as_ratios)
                text = f"the overall ratio of means was {ratio}; {text}"
            yield Finding(f"For {effect}, {text}.", "rate_ratios")
        if p.get("no effect", 0) >= SIGNIFICANCE > latest["p_value"].min():
            yield Finding("The test allows for multiple comparisons, and single intervals do not.")
        verbs = [
            f"{differs if p[hypothesis] < SIGNIFICANCE else alike} ({prose.p_is(p[hypothesis])})"
            for hypothesis, (differs, alike) in _VERBS.items()
            if hypothesis in p
        ]
        if verbs:
            yield Finding(f"The effect {listed(verbs)}.", "effect_tests")


def _overall(fitted: Fitted) -> pd.DataFrame:
    """The effects on everybody's mean, by their words. One class's rate ratios are those."""
    table = terms.overall_table(fitted).set_index("effect")
    is_same = fitted.n_classes == 1 and labels.ratio_name(fitted) == "rate ratio"
    return table.iloc[:0] if is_same else table


def _ratios(fitted: Fitted) -> Table:
    """It is printed with a row for each effect, and a column for each class."""
    frame, overall = terms.rate_ratio_table(fitted), _overall(fitted)
    groups = [("Everybody", overall)] if len(overall) else []
    groups += [(fitted.names[c - 1], own.set_index("effect")) for c, own in frame.groupby("class")]
    columns = [pd.Series(prose.cells(rows, prose.as_ratios), rows.index) for _, rows in groups]
    worded = pd.concat(columns, axis=1, keys=[name for name, _ in groups])
    worded = worded.loc[frame["effect"].unique()]
    worded.insert(0, "Effect", worded.index, allow_duplicates=True)
    name = labels.ratio_name(fitted).capitalize()
    note = "Under Everybody is the ratio of mean counts, over all classes." if len(overall) else ""
    title = f"{name}s, with 95% intervals"
    return of_fit(fitted, "rate_ratios", title, frame, note, worded, estimate=name)
