"""The GRoLTS reporting checklist (van de Schoot et al., 2017), in our own words."""

from collections.abc import Callable

import pandas as pd

from inarlc._estimation.solution import starts_sentence
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Table, ToDo, say
from inarlc._output.report.sections.sample import is_complete, time_span
from inarlc._phrases import listed

_WHICH = ToDo("say which were tried.")
_ITEMS = {
    "1": "The scale on which time was measured",
    "2": "How much timing varied inside each wave",
    "3a": "Why counts are thought to be missing",
    "3b": "What goes with dropping out or missing a wave",
    "3c": "What was done about missing counts",
    "4": "How the counts are distributed",
    "5": "The program used",
    "6a": "Other ways of letting members of a class differ",
    "6b": "Whether variances and correlations could differ between classes",
    "7": "Other shapes that were tried",
    "8": "Enough about covariates to repeat the analysis",
    "9": "Starting values and iterations",
    "10": "How models were compared",
    "11": "Every model fitted, down to a single class",
    "12": "The size of each class, in every model",
    "13": "Entropy, if subjects are to be classified",
    "14a": "A figure of the chosen model's curves",
    "14b": "A figure of every model's curves",
    "14c": "A figure of each class's curve over its members' own paths",
    "15": "The chosen model in numbers",
    "16": "Where readers can get the code",
}


def checklist(analysis: Analysis, places: Callable[[str], list[str]]) -> Table:
    """Each item is answered, points to its answer, or is left to the author.

    `places` gives what some tables and figures are cited as, from their names.
    """

    def see(names: str, otherwise: str | ToDo = _WHICH) -> str | ToDo:
        return f"See {listed(places(names))}." if places(names) else otherwise

    fitted, methods, others = analysis.fitted, "See Methods.", "tried other_models"
    complete = "Every analysed subject has a count at every wave." if is_complete(fitted) else ""
    uncompared = complete or ToDo("compare those with and without missing counts.")
    assumption = "The model treats missing counts as missing at random."
    if fitted.spec.dropout:
        assumption = "Leaving for good is modelled with the counts, and other gaps are ignorable."
    finished = [start for start in fitted.solution.starts if start.loglik is not None]
    iterations = max(finished, key=lambda start: (start.agreed, start.loglik)).iterations
    has_covariates = fitted.design.covariates or (fitted.design.predictors and analysis.chosen > 1)
    one_class = "" if 1 in analysis.sweep.fits else ToDo("fit and report the one-class model.")
    timing = ToDo("if a wave's dates varied, give their mean and variance.")
    answers: dict[str, list[str | ToDo]] = {
        "1": [f"From {time_span(fitted)}. Times are {fitted.time_scale}."],
        "2": ["Each count entered at its own recorded time.", timing],
        "3a": [complete] if complete else [assumption, ToDo("say whether that is plausible here.")],
        "3b": [see("leavers", "See Results." if fitted.spec.dropout else uncompared)],
        "4": [see("waves frequencies")],
        "6a": [see(f"{others} continuum families")],
        "6b": [methods if analysis.chosen > 1 else "There is only one class."],
        "7": [see(f"{others} shapes")],
        "8": [methods if has_covariates else "The model had no covariates."],
        "9": [starts_sentence(fitted.solution.starts), f"The best took {iterations:,} iterations."],
        "11": [see(f"comparison {others}"), one_class, ToDo("add any models fitted elsewhere.")],
        "12": [see("classes class_shares")],
        "13": [see("comparison")],
        "14a": [see("trajectories", ToDo("add it."))],
        "14b": [see("solutions", ToDo("add the curves of any other models."))],
        "14c": [ToDo("it shows individuals' counts. If you may, add individuals/members.png.")],
        "15": [see("classes means coefficients")],
        "16": [ToDo("say where the export's analysis.py will be published.")],
    }
    rows = [(n, topic, say(*answers.get(n, [methods])).text) for n, topic in _ITEMS.items()]
    note = (
        "The numbers follow the Guidelines for Reporting on Latent Trajectory Studies "
        "(van de Schoot et al., 2017). The wording is inarlc's."
    )
    frame = pd.DataFrame(rows, columns=["item", "topic", "answer"])
    headers = {"topic": "What to report", "answer": "In this analysis"}
    return Table("checklist", "GRoLTS checklist", frame, note, headers=headers)
