"""The GRoLTS reporting checklist (van de Schoot et al., 2017), in our own words."""

import pandas as pd

from inarlc._estimation.solution import starts_sentence
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Places, Table, ToDo, say
from inarlc._output.report.sections import methods, specification
from inarlc._phrases import listed

Answer = list[str | ToDo]
TITLE = "GRoLTS checklist"


def checklist(analysis: Analysis, places: Places) -> Table:
    """Each item is answered, points to its answer, or is left to the author."""
    items = [*_data(analysis, places), *_models(analysis, places), *_results(analysis, places)]
    rows = [(item, topic, say(*answer).text) for item, topic, answer in items]
    note = (
        "The numbers follow the Guidelines for Reporting on Latent Trajectory Studies "
        "(van de Schoot et al., 2017). The wording is inarlc's."
    )
    frame = pd.DataFrame(rows, columns=["item", "topic", "answer"])
    headers = {"topic": "What to report", "answer": "In this analysis"}
    return Table("checklist", TITLE, frame, note, headers=headers)


def _see(places: Places, *names: str, otherwise: str = "") -> Answer:
    """A name is an exhibit's, or a section's if it has a capital."""
    found = [name for name in names if name.istitle()] + places.of_these(*names)
    return [f"See {listed(found)}."] if found else [ToDo(otherwise)]


def _data(analysis: Analysis, places: Places) -> list[tuple[str, str, Answer]]:
    fitted = analysis.fitted
    return [
        (
            "1",
            "The scale on which time was measured",
            [f"From {methods.time_span(analysis)}. Times are {fitted.time_scale}."],
        ),
        (
            "2",
            "How much timing varied inside each wave",
            [
                "Each count entered at its own recorded time.",
                ToDo("if a wave's dates varied, give their mean and variance."),
            ],
        ),
        (
            "3a",
            "Why counts are thought to be missing",
            [
                "Leaving for good is modelled with the counts, and other gaps are ignorable."
                if fitted.spec.dropout
                else "The model treats missing counts as missing at random.",
                ToDo("say whether that is plausible here."),
            ],
        ),
        ("3b", "What goes with dropping out or missing a wave", _missingness(analysis, places)),
        ("3c", "What was done about missing counts", _see(places, "Methods", "sample")),
        ("4", "How the counts are distributed", _see(places, "waves", "frequencies")),
        ("5", "The program used", [methods.software()]),
    ]


def _missingness(analysis: Analysis, places: Places) -> Answer:
    fitted = analysis.fitted
    if "leavers" in places or fitted.spec.dropout:
        return _see(places, "Results", "leavers")
    if specification.is_complete(fitted):
        return ["Every analysed subject has a count at every wave."]
    return [ToDo("compare those with and without missing counts.")]


def _models(analysis: Analysis, places: Places) -> list[tuple[str, str, Answer]]:
    fitted, others = analysis.fitted, ("tried", "other_models")
    finished = [start for start in fitted.solution.starts if start.loglik is not None]
    iterations = max(finished, key=lambda start: (start.agreed, start.loglik)).iterations
    has_covariates = bool(specification.covariates(fitted))
    return [
        (
            "6a",
            "Other ways of letting members of a class differ",
            _see(places, *others, "continuum", "families", otherwise="say which were tried."),
        ),
        (
            "6b",
            "Whether variances and correlations could differ between classes",
            _see(places, "Methods") if analysis.chosen > 1 else ["There is only one class."],
        ),
        (
            "7",
            "Other shapes that were tried",
            _see(places, *others, "shapes", otherwise="say which were tried."),
        ),
        (
            "8",
            "Enough about covariates to repeat the analysis",
            _see(places, "Methods") if has_covariates else ["The model had no covariates."],
        ),
        (
            "9",
            "Starting values and iterations",
            [starts_sentence(fitted.solution.starts), f"The best took {iterations:,} iterations."],
        ),
        ("10", "How models were compared", _see(places, "Methods")),
        (
            "11",
            "Every model fitted, down to a single class",
            [
                *_see(places, "comparison", *others),
                "" if 1 in analysis.sweep.fits else ToDo("fit and report the one-class model."),
                ToDo("add any models fitted elsewhere."),
            ],
        ),
    ]


def _results(analysis: Analysis, places: Places) -> list[tuple[str, str, Answer]]:
    return [
        ("12", "The size of each class, in every model", _see(places, "class_shares", "classes")),
        ("13", "Entropy, if subjects are to be classified", _see(places, "comparison")),
        ("14a", "A figure of the chosen model's curves", _see(places, "trajectories")),
        (
            "14b",
            "A figure of every model's curves",
            _see(places, "solutions", otherwise="add the curves of any other models."),
        ),
        (
            "14c",
            "A figure of each class's curve over its members' own paths",
            [ToDo("it shows individuals' counts. If you may, add individuals/members.png.")],
        ),
        ("15", "The chosen model in numbers", _see(places, "classes", "coefficients", "means")),
        (
            "16",
            "Where readers can get the code",
            [ToDo("say where the export's analysis.py will be published.")],
        ),
    ]
