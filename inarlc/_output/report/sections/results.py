"""A draft of a paper's results, filled in from the analysis, and the advice that goes beside it."""

from collections import defaultdict
from collections.abc import Iterator
from types import ModuleType

import numpy as np
import pandas as pd

from inarlc._analysis.checks.remedies import mattering
from inarlc._analysis.checks.verdicts import Outcome, all_verdicts, check_table, remedies
from inarlc._analysis.classes import stability
from inarlc._analysis.classes.classification import classification, entropy
from inarlc._analysis.classes.overlap import interval_caution
from inarlc._analysis.curves import curve_caption, shown_curves
from inarlc._analysis.estimates import estimates, spread, trajectories
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.report import prose
from inarlc._output.report.analysis import CHECK_NAMES, Analysis, each_count
from inarlc._output.report.document import Paragraph, ToDo, attempt, say
from inarlc._output.report.sections.choice import choice
from inarlc._output.report.sections.course import NO_EVENTS, course
from inarlc._output.report.tabulate import notes_of
from inarlc._output.report.topics import TOPICS
from inarlc._phrases import listed
from inarlc._studies import continuum

# Notices whose first sentence belongs in a paper, though they leave the fit sound.
_WORTH_REPORTING = ("alpha_at_bound", "phi_at_bound", "zero_mean", "beyond_follow_up")
# Notices that the drafts have already put in their own words.
_ALREADY_SAID = ("people_left_out", "rows_left_out", "missed_waves", "duplicates_summed")
_OUTCOMES = {
    Outcome.PASSES: "There was no clear departure from the model{whose} in the {checks}.",
    Outcome.SMALL: "Departures from the model{whose} in the {checks} were clear, but small.",
    Outcome.MATTERS: "The data departed from the model{whose} in {checks}.",
    Outcome.UNSURE: "The data were too few to settle whether the model{whose} fits the {checks}.",
}


def draft_results(analysis: Analysis) -> list[Paragraph]:
    fitted = analysis.fitted
    views = each_count(fitted).items()
    within = [text for whose, one in views for text in _within_classes(one, whose)]
    paragraphs = [
        say(*choice(analysis)),
        say(*_classes(fitted)),
        say(*within, *certainty(fitted), _stability(fitted)),
        *(draft_on(analysis, topic) for topic in TOPICS),
        say(
            *(text for whose, one in views for text in _checks(one, whose)),
            ToDo("discuss what these departures mean for your conclusions.")
            if analysis.failed_checks
            else "",
        ),
        say(*_limits(analysis)),
    ]
    return [paragraph for paragraph in paragraphs if paragraph.text]


def draft_on(analysis: Analysis, topic: ModuleType) -> Paragraph:
    (found,) = attempt(f"the draft on {topic.TITLE!r}", lambda: [say(*topic.results(analysis))])
    assert isinstance(found, Paragraph)
    return found


def advice(analysis: Analysis) -> list[str]:
    """What the author should look into first. None of it belongs in the manuscript."""
    fitted = analysis.fitted
    notices = [notice.message for notice in analysis.notices if notice.code not in _ALREADY_SAID]
    cures = [remedy.advice for one in fitted.by_count().values() for remedy in remedies(one)]
    if continuum.CONTINUUM in analysis.sweep.evidence and (
        cure := continuum.remedy(analysis.sweep)
    ):
        cures.append(cure.advice)
    titles: dict[str, list[str]] = defaultdict(list)  # Several results may share a note.
    for record in fitted.evidence:
        if "note" in (table := record.table()) and (note := notes_of(fitted, table)):
            titles[note].append(next(iter(record.kind.sheets.values())).title)
    notes = [f"{'; '.join(dict.fromkeys(own))}: {note}" for note, own in titles.items()]
    return list(dict.fromkeys([*notices, *cures, *notes]))


def _classes(fitted: Fitted) -> Iterator[str | ToDo]:
    views = [(whose, one, shown_curves(one)) for whose, one in each_count(fitted).items()]

    def courses(place: int) -> str:
        owner = "its" if fitted.n_classes > 1 else "the"
        return "; ".join(
            f"{owner} {_measure(one, whose, first=place == 0)} {course(one, curves, place)}"
            for whose, one, curves in views
        )

    everybody = "the weighted sample" if fitted.spec.weights else "subjects"
    for place, share in enumerate(estimates(fitted).query("term == 'share'").itertuples()):
        interval = prose.aside(prose.ci(share.lower, share.upper, labels.percent))
        size = (
            f"{fitted.names[place]} held {labels.percent(share.estimate)} of {everybody}{interval}"
        )
        yield (
            f"{size}, and {courses(place)}." if fitted.n_classes > 1 else prose.sentence(courses(0))
        )
    if which := curve_caption(views[0][1]):
        yield f"Curves are shown {which}."
    yield interval_caution(fitted) or ""
    if fitted.n_classes > 1:
        yield ToDo("say what each class means.")


def _measure(fitted: Fitted, whose: str, *, first: bool) -> str:
    """What a curve is of: in full the first time."""
    exposure = fitted.spec.exposure
    if not first:
        return f"{'rate' if exposure else 'mean'}{whose}"
    if exposure:
        return f"fitted rate{whose} per unit of {fitted.label(exposure)}"
    return f"fitted mean{whose or ' count'}"


def _within_classes(fitted: Fitted, whose: str) -> Iterator[str]:
    # α and φ mean nothing in a class without events.
    highest = trajectories(fitted).groupby("class")["mean"].max()
    found = estimates(fitted)
    found = found[found["class"].map(highest) >= NO_EVENTS]
    spec, parts = fitted.spec, []

    def value(term: str) -> str:
        rows = found[found["term"] == term]
        if len(rows.drop_duplicates("estimate")) > 1:
            return prose.span(rows["estimate"])
        row = rows.iloc[0]
        return prose.fixed(row["estimate"]) + prose.aside(
            prose.ci(row["lower"], row["upper"], prose.fixed)
        )

    if found.empty:
        return
    if spec.autocorrelation:
        alpha = value("alpha")
        parts.append(f"the correlation α between successive counts{whose} was {alpha}")
    if spec.family == "negbin":
        parts.append(f"the dispersion φ{whose} was {value('phi')}")
    if (found["term"] == "quiet").any():
        parts.append(f"the chance of a quiet period was {value('quiet')}")
    if parts:
        where = "within classes, " if fitted.n_classes > 1 else ""
        if (highest < NO_EVENTS).any():
            where = "in the classes with any events, "
        yield prose.sentence(where + listed(parts))
    if spec.random_level and fitted.params.sigma.max() < 0.005:
        yield f"Subjects did not differ in lasting level{whose} within a class (σ = 0)."
    elif spec.random_level:
        unit = pd.DataFrame({"class": found["class"].unique(), "time": 0, "mean": 1.0})
        levels = spread(fitted, unit).assign(width=lambda t: t["upper"] / t["lower"])
        widest = levels.loc[levels["width"].idxmax()]
        among = (
            f"{fitted.names[int(widest['class']) - 1]}, the most varied,"
            if len(levels) > 1
            else "the sample"
        )
        yield (
            f"Subjects' lasting levels{whose} had a standard deviation σ of {value('sigma')} on "
            f"the log scale, so that 80% of {among} lay between {widest['lower']:.2f} and "
            f"{widest['upper']:.2f} times the fitted mean."
        )


def certainty(fitted: Fitted) -> list[str]:
    if fitted.n_classes == 1:
        return []
    table = classification(fitted)
    own = np.diag(table[[f"p{c + 1}" for c in range(fitted.n_classes)]].to_numpy())
    return [
        f"Relative entropy was {entropy(fitted):.2f}, and the average probability of the "
        f"likeliest class among its members was {prose.span(own)}."
    ]


def _stability(fitted: Fitted) -> str:
    resampled = fitted.solution.resamples is not None and fitted.n_classes > 1
    return stability.conclusion(fitted) if resampled else ""


def _checks(fitted: Fitted, whose: str) -> Iterator[str]:
    found: dict[Outcome, list[str]] = defaultdict(list)
    for verdict in all_verdicts(fitted):
        words = CHECK_NAMES[verdict.check]
        if verdict.outcome is Outcome.MATTERS:
            gap = _largest_gap(fitted, verdict.check)
            words = f"the {words}{prose.aside(gap, prose.p_is(verdict.p_value))}"
        found[verdict.outcome].append(words)
    for outcome, template in _OUTCOMES.items():
        if found[outcome]:
            yield template.format(whose=whose, checks=listed(found[outcome]))


def _largest_gap(fitted: Fitted, check: str) -> str:
    off = mattering(check, check_table(fitted, check))
    row = off.loc[(off["observed"] - off["expected"]).abs().idxmax()]
    if check == "frequencies":
        row = off.iloc[0] if off["count"].iloc[0] == 0 else row
        what = "zero" if row["count"] == 0 else row["label"]
        return (
            f"{row['observed']:.1%} of counts were {what}, against {row['expected']:.1%} expected"
        )
    where = f"lag {row['lag']}" if check == "acf" else labels.when(fitted, row["time"])
    if fitted.n_classes > 1:
        where += f" in {fitted.names[row['class'] - 1]}"
    observed, expected = prose.fixed(row["observed"]), prose.fixed(row["expected"])
    return f"{observed} at {where}, against {expected} expected"


def _limits(analysis: Analysis) -> Iterator[str]:
    """What each notice on the fit found, without its advice."""
    own = {notice.code for notice in analysis.fitted.solution.notices} - {"not_converged"}
    for notice in analysis.notices:
        if notice.code in own and (notice.serious or notice.code in _WORTH_REPORTING):
            yield notice.finding
