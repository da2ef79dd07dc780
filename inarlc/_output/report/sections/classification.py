"""How surely subjects fall into their classes, and how surely the classes come back."""

from collections.abc import Iterator

from inarlc._analysis.classes import stability
from inarlc._analysis.classes.classification import classification, sharpness
from inarlc._analysis.classes.separation import separation_table
from inarlc._estimation.solution import Fitted
from inarlc._output.charts.figures import fit_chart
from inarlc._output.report.document import Figure, Finding, Item
from inarlc._output.report.tabulate import of_fit

_MEASURES = {"entropy": "entropy", "posterior": "the lowest average posterior probability"}


def certainty(fitted: Fitted) -> Iterator[Item]:
    if fitted.n_classes == 1:
        return
    measures = {words: sharpness(fitted)[name] for name, words in _MEASURES.items()}
    quoted = ", and ".join(
        f"{words} was {one.value:.2f}" + ("" if one.meets else f" (below {one.usual:.2f})")
        for words, one in measures.items()
    )
    verdict = "clear" if all(one.meets for one in measures.values()) else "weak"
    text = f"By the usual standards, classification was {verdict}: {quoted}."
    yield Finding(text, "classification")
    if verdict == "weak":
        yield Finding("A subject's likeliest class should therefore not be treated as known.")
    note = (
        "Each row describes the subjects for whom that class is the likeliest, with their "
        "average probability of every class. Share is the model's estimate. The odds of correct "
        "classification say how many times better the assignment is than a guess from the shares."
    )
    title = "Quality of classification"
    yield of_fit(fitted, "classification", title, classification(fitted), note)
    if fitted.data is not None:
        yield Figure("probabilities", fit_chart(fitted, "probabilities"))
    if fitted.solution.resamples is not None:
        yield Finding(stability.conclusion(fitted), "stability")
        note = (
            "The shares of the bootstrap's resamples in which each class's curve and its members "
            "came back. Overlap is the mean Jaccard index of its members with the original ones."
        )
        title = "Stability of the classes"
        yield of_fit(fitted, "stability", title, stability.stability(fitted), note)
        yield Figure("stability", fit_chart(fitted, "stability"))


def separation(fitted: Fitted) -> Iterator[Item]:
    if fitted.n_classes == 1 or (fitted.data is None and not fitted.knows("separation")):
        return
    note = (
        "How well the classes could be told apart if this model were the truth, by simulation. "
        "The all-pairwise c-statistic (APC) runs from 0.5 (chance) to 1, and the polytomous "
        f"discrimination index (PDI) from {1 / fitted.n_classes:.2f} to 1."
    )
    yield of_fit(fitted, "separation", "Class separation index", separation_table(fitted), note)
