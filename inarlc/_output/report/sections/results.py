"""A draft of a paper's results, filled in from the analysis. It holds no advice."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from types import ModuleType

from inarlc._analysis.checks.verdicts import Outcome, all_verdicts
from inarlc._analysis.classes import stability
from inarlc._analysis.classes.classification import sharpness
from inarlc._analysis.estimates import estimates
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.report import prose
from inarlc._output.report.analysis import CHECK_NAMES, Analysis, each_count
from inarlc._output.report.document import Block, Paragraph, Places, ToDo, attempt, say
from inarlc._output.report.formats import number
from inarlc._output.report.sections.course import course, has_events
from inarlc._output.report.sections.models import further_findings
from inarlc._output.report.topics import TOPICS
from inarlc._phrases import counted, listed

# Notices whose findings belong in a paper, though they leave the fit sound.
_WORTH_REPORTING = (
    *("alpha_at_bound", "phi_at_bound", "zero_mean", "beyond_follow_up", "low_separation"),
    "not_fitted",
)
_OUTCOMES = {
    Outcome.MATTERS: "The data departed from the model{whose} in the {checks}",
    Outcome.SMALL: "Departures from the model{whose} in the {checks} were clear, but small",
    Outcome.PASSES: "There was no clear departure from the model{whose} in the {checks}",
    Outcome.UNSURE: "The checks could not tell whether the model{whose} fits the {checks}",
}


def choice(analysis: Analysis, places: Places) -> Paragraph:
    """Which model is reported, and why."""
    solution, best = analysis.fitted.solution, analysis.recommendation.classes
    lead = f"{places['comparison']} gives the fit indices"
    if "tried" in places:
        lead = f"{places['tried']} compares the models that we tried, and {lead}"
    sentences: list[str | ToDo] = [f"{lead}."]
    if best is not None and (analysis.compared or "tried" in places):
        reason = labels.in_print(analysis.recommendation.reason)
        sentences.append(prose.citing(reason, places.cite("bic")))
    if analysis.compared and best != analysis.chosen:
        sentences.append(f"We report the fit with {counted(analysis.chosen, 'class')}.")
        sentences.append(ToDo("say why you chose this model, which BIC did not recommend."))
    if solution.converged and analysis.chosen > 1 and len(solution.starts) > 1:
        agreed = sum(start.agreed for start in solution.starts)
        sentences.append(
            f"The reported solution was reached from {agreed} of {len(solution.starts)} starts."
        )
    sentences += [prose.citing(text, places.cite(n)) for text, n in further_findings(analysis)]
    return say(*sentences)


def curves(analysis: Analysis, places: Places) -> Paragraph:
    """What each class did."""
    fitted, views = analysis.fitted, each_count(analysis.fitted).items()
    several = fitted.n_classes > 1

    def courses(place: int) -> str:
        return ", and ".join(
            f"the {labels.measure(one, whose, in_full=place == 0)} {course(one, place)}"
            for whose, one in views
        )

    lead = (
        f"{places['trajectories']} shows the fitted {'curves' if several else 'curve'}, and "
        f"{places['classes']} {'the classes' if several else 'its change'}."
    )
    if not several:
        return say(lead, f"{labels.capital(courses(0))}.")
    everybody = " of the weighted sample" if fitted.spec.weights else " of subjects"
    each = [
        f"In {fitted.names[place]} ({labels.percent(share)}{'' if place else everybody}), "
        f"{courses(place)}."
        for place, share in enumerate(fitted.solution.shares)
    ]
    return say(lead, *each, ToDo("say what each class means."))


def rest(analysis: Analysis, places: Places, leading: dict[str, str]) -> Iterator[Block]:
    """From the spread within classes to the limits. `leading` names each topic's first exhibit."""
    fitted, views = analysis.fitted, each_count(analysis.fitted).items()
    within = " ".join(filter(None, (_within_classes(one, whose) for whose, one in views)))
    yield say(prose.citing(within, places.cite("coefficients")), *_certainty(fitted, places))
    for topic in TOPICS:
        cited = places.cite(leading.get(topic.TITLE, ""))
        yield from attempt(f"the draft on {topic.TITLE!r}", partial(_on, analysis, topic, cited))
    yield say(*_checks(fitted, places), *_limits(analysis))


def _on(analysis: Analysis, topic: ModuleType, cited: str) -> list[Paragraph]:
    return [say(prose.citing(" ".join(topic.results(analysis)), cited))]


def _within_classes(fitted: Fitted, whose: str) -> str:
    found, parts = estimates(fitted), []
    active = [c + 1 for c in range(fitted.n_classes) if has_events(fitted, c)]
    found = found[found["class"].isin(active)]  # The rest have no spread to describe.
    for term, (symbol, meaning) in labels.parameters(fitted).items():
        rows = found[found["term"] == term]
        if rows.empty or symbol in (term, "κ"):  # The table of estimates is the place for those.
            continue
        low, high = (number(v, 2, tiny=False) for v in rows["estimate"].agg(["min", "max"]))
        value = f"was {low}" if low == high else f"ranged from {low} to {high}"
        if rows["estimate"].nunique() == 1:
            value = f"was {prose.quoted(*rows.iloc[0][['estimate', 'lower', 'upper']])}"
        parts.append(f"the {meaning} ({symbol}) {value}")
    if not parts:
        return ""
    where = "within classes" if fitted.n_classes > 1 else ""
    if len(active) < fitted.n_classes:
        where = "in the classes with any events"
    lead = [where, whose.replace(" of ", "for ", 1)]
    return labels.capital(", ".join([*filter(None, lead), "; ".join(parts)])) + "."


def _certainty(fitted: Fitted, places: Places) -> Iterator[str]:
    if fitted.n_classes == 1:
        return
    found = sharpness(fitted)
    names = {"entropy": "entropy", "posterior": "the lowest average posterior probability"}
    quoted = [
        f"{words} was {found[name].value:.2f}"
        + ("" if found[name].meets else f" (below {found[name].usual:.2f})")
        for name, words in names.items()
    ]
    clear = all(found[name].meets for name in names)
    text = (
        f"By the usual standards, classification was {'clear' if clear else 'weak'}: "
        f"{', and '.join(quoted)}"
    )
    yield prose.citing(text, places.cite("classification"))
    if not clear:
        yield "A subject's likeliest class should therefore not be treated as known."
    if fitted.solution.resamples is not None:
        yield prose.citing(stability.conclusion(fitted), places.cite("stability"))


def _checks(fitted: Fitted, places: Places) -> Iterator[str | ToDo]:
    sentences, failed = [], False
    for whose, one in each_count(fitted).items():
        found: dict[Outcome, list[str]] = defaultdict(list)
        for verdict in all_verdicts(one):
            found[verdict.outcome].append(CHECK_NAMES[verdict.check])
        failed |= Outcome.MATTERS in found
        sentences += [
            f"{template.format(whose=whose, checks=listed(found[outcome]))}."
            for outcome, template in _OUTCOMES.items()
            if outcome in found
        ]
    yield prose.citing(" ".join(sentences), places.cite("checks"))
    if failed:
        yield ToDo("discuss what the departures mean for your conclusions.")


def _limits(analysis: Analysis) -> Iterator[str]:
    """What each notice found, without its advice. The reason for the choice has said some."""
    for notice in analysis.notices:
        said = notice.finding in analysis.recommendation.reason
        if (notice.serious or notice.code in _WORTH_REPORTING) and not said:
            yield notice.finding
