"""Whether the model fits, and what the author should look into before submitting."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from inarlc._analysis.checks.verdicts import Outcome, all_verdicts, remedies
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts.figures import fit_chart
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Figure, Finding, Item, Method, Table, ToDo, plain, say
from inarlc._output.report.tabulate import of_fit, stacked
from inarlc._phrases import listed

NAMES = {
    "acf": "autocorrelation",
    "dispersion": "dispersion",
    "frequencies": "count frequencies",
    "observed_means": "class means",
}
_OUTCOMES = {  # what the column `outcome` calls each, and its sentence
    Outcome.MATTERS: ("failed", "The data departed from the model{} in the {}."),
    Outcome.SMALL: ("small departure", "Departures from the model{} in the {} were small."),
    Outcome.PASSES: ("passed", "There was no clear departure from the model{} in the {}."),
    Outcome.UNSURE: ("not judged", "The checks could not tell whether the model{} fits the {}."),
}
# Notices whose findings belong in a paper, though they leave the fit sound.
_WORTH_REPORTING = ("zero_mean", "beyond_follow_up", "low_separation", "not_fitted")


def checks(fitted: Fitted) -> Iterator[Item]:
    size = fitted.envelopes.arguments.get("replications", "the") if fitted.envelopes else 0
    against = f"envelopes from {size} data sets simulated under the model" if size else "the model"
    yield Method(f"We checked the observed {listed(NAMES.values())} against {against}.")
    verdicts = {whose: all_verdicts(one) for whose, one in labels.each_count(fitted).items()}
    sentences = [
        sentence.format(whose, listed(names, "or" if outcome is Outcome.PASSES else "and"))
        for whose, found in verdicts.items()
        for outcome, (_, sentence) in _OUTCOMES.items()
        if (names := [NAMES[one.check] for one in found if one.outcome is outcome])
    ]
    yield Finding(plain(sentences), "checks")
    if any(one.outcome is Outcome.MATTERS for found in verdicts.values() for one in found):
        yield Finding(ToDo("discuss what the departures mean for your conclusions."))
    yield replace(stacked(fitted, _verdicts, "count"), unprinted=("outcome",))
    for kind in ("acf", "dispersion", "frequencies"):
        yield Figure(kind, fit_chart(fitted, kind))


def _verdicts(fitted: Fitted) -> Table:
    rows = [
        (NAMES[one.check], _OUTCOMES[one.outcome][0], str(one.outcome), one.message)
        for one in all_verdicts(fitted)
    ]
    frame = pd.DataFrame(rows, columns=["check", "outcome", "verdict", "finding"])
    note = "Class means are per unit of exposure." if fitted.spec.exposure else ""
    return of_fit(fitted, "checks", "Checks of the model", frame, note)


def advice(analysis: Analysis) -> Iterator[Item]:
    """The draft gets what the notices found. Their advice does not belong in a manuscript."""
    for notice in analysis.notices:
        is_said = notice.finding in analysis.recommendation.reason
        withholds_a_class = notice.code == "small_cells" and notice.classes
        if (notice.serious or withholds_a_class or notice.code in _WORTH_REPORTING) and not is_said:
            yield Finding(notice.finding)
    if cures := [remedy.advice for remedy in remedies(analysis.fitted)]:
        yield say("The checks and notices suggest the following.", *cures)
    if rows := [(one.code, one.serious, one.message) for one in analysis.notices]:
        frame = pd.DataFrame(rows, columns=["code", "serious", "message"])
        yield Table("notices", "Notices about the data and the fit", frame, unprinted=("code",))
