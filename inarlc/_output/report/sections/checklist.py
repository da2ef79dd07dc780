"""The GRoLTS reporting checklist (van de Schoot and others, 2017), in our own words."""

from collections.abc import Mapping

import pandas as pd

from inarlc._estimation.solution import starts_sentence
from inarlc._model import build
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Table, ToDo, say
from inarlc._output.report.sections import methods, results
from inarlc._output.report.topics.attrition import leaving, who_left
from inarlc._phrases import counted, listed

Answer = list[str | ToDo]


def checklist(analysis: Analysis, places: Mapping[str, str]) -> Table:
    """`places` says where each table and figure of the report is, by name: "Table 3"."""
    items = [*_data(analysis, places), *_models(analysis, places), *_results(analysis, places)]
    rows = [(item, topic, say(*answer).text) for item, topic, answer in items]
    note = (
        "The numbers follow the Guidelines for Reporting on Latent Trajectory Studies "
        "(van de Schoot and others, 2017). The wording is inarlc's."
    )
    frame = pd.DataFrame(rows, columns=["item", "topic", "answer"])
    headers = {"topic": "What to report", "answer": "In this analysis"}
    return Table("checklist", "GRoLTS checklist", frame, note, headers=headers)


def _data(analysis: Analysis, places: Mapping[str, str]) -> list[tuple[str, str, Answer]]:
    fitted, found = analysis.fitted, analysis.sample
    times = len(found.waves)
    spread = "Each count entered at its own recorded time."
    if not found.pooled:
        spread = f"The data have {times} distinct times, and each count entered at its own."
    return [
        (
            "1",
            "The scale on which time was measured",
            [f"From {methods.time_span(analysis)}. Times are {fitted.time_scale}."],
        ),
        (
            "2",
            "How much timing varied inside each wave",
            [spread, ToDo("if a wave's dates varied, give their mean and variance.")],
        ),
        (
            "3a",
            "Why counts are thought to be missing",
            [
                "Leaving for good is modelled with the counts, and other gaps are ignorable."
                if fitted.spec.dropout
                else "The model treats missing counts as ignorable.",
                ToDo("say whether that is plausible here."),
            ],
        ),
        (
            "3b",
            "What goes with dropping out or missing a wave",
            [*who_left(fitted), f"See {places['leavers']}."]
            if "leavers" in places
            else _missingness(analysis),
        ),
        (
            "3c",
            "What was done about missing counts",
            [methods.missing_data(fitted), f"{places['sample']} accounts for everybody."],
        ),
        (
            "4",
            "How the counts are distributed",
            [f"See {listed([places[n] for n in ('waves', 'frequencies') if n in places])}."],
        ),
        ("5", "The program used", [methods.software()]),
    ]


def _missingness(analysis: Analysis) -> Answer:
    fitted, found = analysis.fitted, analysis.sample
    if fitted.spec.dropout:
        return [*leaving(fitted)]
    every = fitted.solution.n_subjects * len(found.waves)
    if not found.pooled and all(
        one.solution.n_observations == every for one in fitted.by_count().values()
    ):
        return ["Every analysed subject has a count at every wave."]
    return [ToDo("compare those with and without missing counts.")]


def _models(analysis: Analysis, places: Mapping[str, str]) -> list[tuple[str, str, Answer]]:
    fitted = analysis.fitted
    spec, counts = fitted.spec, sorted(analysis.sweep.fits)

    def tried(name: str, otherwise: str) -> Answer:
        if name in places:
            return [f"{places[name]} compares others."]
        return [
            f"See also {places['other_models']}." if "other_models" in places else "",
            ToDo(otherwise),
        ]

    best = [start for start in fitted.solution.starts if start.loglik is not None]
    iterations = max(best, key=lambda start: (start.agreed, start.loglik)).iterations
    total = len(counts) + sum(len(sweep.fits) for sweep in analysis.others)
    return [
        (
            "6a",
            "Other ways of letting members of a class differ",
            [
                *build.sentences(spec),
                "" if spec.random_level else "There were no random effects.",
                analysis.continuum,
                *tried("families", "say which other within-class models were tried."),
            ],
        ),
        (
            "6b",
            "Whether variances and correlations could differ between classes",
            [methods.sharing(fitted) or "There is only one class."],
        ),
        (
            "7",
            "Other shapes that were tried",
            [
                *methods.shapes(fitted),
                *tried("shapes", "say which other shapes were tried."),
            ],
        ),
        (
            "8",
            "Enough about covariates to repeat the analysis",
            [*methods.covariates(fitted)] or ["The model had no covariates."],
        ),
        (
            "9",
            "Starting values and iterations",
            [
                starts_sentence(fitted.solution.starts),
                f"The best took {iterations:,} iterations, and the seed was {spec.seed}.",
                "" if fitted.solution.converged else "The fit did not converge.",
            ],
        ),
        ("10", "How models were compared", methods.selection(analysis)),
        (
            "11",
            "Every model fitted, down to a single class",
            [
                f"This report lists {counted(total, 'fit')}; the chosen model was fitted "
                f"with these numbers of classes: {listed(counts)}.",
                "" if 1 in counts else ToDo("fit and report the one-class model."),
                ToDo("add any models fitted elsewhere."),
            ],
        ),
    ]


def _results(analysis: Analysis, places: Mapping[str, str]) -> list[tuple[str, str, Answer]]:
    def see(*names: str, otherwise: str = "") -> Answer:
        found = [places[name] for name in names if name in places]
        return [f"See {listed(found)}."] if found else [ToDo(otherwise)]

    return [
        ("12", "The size of each class, in every model", see("class_shares", "classes")),
        (
            "13",
            "Entropy, if subjects are to be classified",
            [*results.certainty(analysis.fitted)] or ["There is only one class."],
        ),
        ("14a", "A figure of the chosen model's curves", see("trajectories")),
        (
            "14b",
            "A figure of every model's curves",
            see("solutions", otherwise="add the curves of any other models."),
        ),
        (
            "14c",
            "A figure of each class's curve over its members' own paths",
            see("members", otherwise="this needs the data: export from a project that has them."),
        ),
        ("15", "The chosen model in numbers", see("classes", "means", "estimates")),
        (
            "16",
            "Where readers can get the code",
            ["The export has a script, analysis.py.", ToDo("say where it will be published.")],
        ),
    ]
