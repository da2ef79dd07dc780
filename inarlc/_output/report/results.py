"""A draft of a paper's results, filled in from the analysis, and the advice that goes beside it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from inarlc._analysis import stability
from inarlc._analysis.classification import classification, entropy
from inarlc._analysis.curves import curve_caption, shown_curves
from inarlc._analysis.estimates import estimates, spread, trajectories
from inarlc._analysis.overlap import interval_caution
from inarlc._analysis.remedies import mattering
from inarlc._analysis.verdicts import Outcome, check_table, remedies
from inarlc._data.phrases import listed
from inarlc._estimation.solution import Fitted
from inarlc._output.charts import marks
from inarlc._output.report import prose
from inarlc._output.report.analysis import CHECK_NAMES, Analysis
from inarlc._output.report.choice import choice
from inarlc._output.report.course import NO_EVENTS, course
from inarlc._output.report.document import Paragraph, ToDo, say
from inarlc._output.report.tables import notes_of
from inarlc._output.report.topics import TOPICS
from inarlc._studies import continuum

# Notices whose first sentence belongs in a paper, though they leave the fit sound.
_WORTH_REPORTING = ("alpha_at_bound", "phi_at_bound", "zero_mean", "beyond_follow_up")
# Notices that the drafts have already put in their own words.
_ALREADY_SAID = ("people_left_out", "rows_left_out", "missed_waves", "duplicates_summed")


def draft_results(analysis: Analysis) -> list[Paragraph]:
    fitted = analysis.fitted
    paragraphs = [
        say(*choice(analysis)),
        say(*_classes(fitted)),
        say(*_within_classes(fitted), *certainty(fitted), _stability(fitted)),
        *(say(*topic.results(analysis)) for topic in TOPICS),
        say(*_checks(analysis)),
        say(*_limits(analysis)),
    ]
    return [paragraph for paragraph in paragraphs if paragraph.text]


def advice(analysis: Analysis) -> list[str]:
    """What the author should look into first. None of it belongs in the manuscript."""
    fitted = analysis.fitted
    notices = [notice.message for notice in analysis.notices if notice.code not in _ALREADY_SAID]
    cures = [remedy.advice for remedy in remedies(fitted)]
    if continuum.CONTINUUM in analysis.sweep.evidence and (
        cure := continuum.remedy(analysis.sweep)
    ):
        cures.append(cure.advice)
    notes = [
        f"{next(iter(record.kind.sheets.values())).title}: {note}"
        for record in fitted.evidence
        if "note" in (table := record.table()) and (note := notes_of(fitted, table))
    ]
    return list(dict.fromkeys([*notices, *cures, *notes]))


def _classes(fitted: Fitted) -> Iterator[str | ToDo]:
    curves, shares = shown_curves(fitted), estimates(fitted).query("term == 'share'")
    everybody = "the weighted sample" if fitted.spec.weights else "subjects"
    what = "mean count"
    if fitted.spec.exposure:
        what = f"rate per unit of {fitted.label(fitted.spec.exposure)}"
    if fitted.n_classes == 1:
        yield f"The fitted {what} {course(fitted, curves, 0)}."
    else:
        for place, share in enumerate(shares.itertuples()):
            interval = prose.aside(prose.ci(share.lower, share.upper, marks.percent))
            yield (
                f"{fitted.names[place]} held {marks.percent(share.estimate)} of {everybody}"
                f"{interval}, and its {what.split()[0] if place else f'fitted {what}'} "
                f"{course(fitted, curves, place)}."
            )
    if which := curve_caption(fitted):
        yield f"Curves are given {which}."
    yield interval_caution(fitted) or ""
    if fitted.n_classes > 1:
        yield ToDo("say what each class means.")


def _within_classes(fitted: Fitted) -> Iterator[str]:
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
        parts.append(f"the correlation α between successive counts was {value('alpha')}")
    if spec.family == "negbin":
        parts.append(f"the dispersion φ was {value('phi')}")
    if (found["term"] == "quiet").any():
        parts.append(f"the chance of a quiet period was {value('quiet')}")
    if parts:
        where = "within classes, " if fitted.n_classes > 1 else ""
        if (highest < NO_EVENTS).any():
            where = "in the classes with any events, "
        yield prose.sentence(where + listed(parts))
    if spec.random_level:
        unit = pd.DataFrame({"class": found["class"].unique(), "time": 0, "mean": 1.0})
        levels = spread(fitted, unit).assign(width=lambda t: t["upper"] / t["lower"])
        widest = levels.loc[levels["width"].idxmax()]
        whose = (
            f"{fitted.names[int(widest['class']) - 1]}, the most varied,"
            if len(levels) > 1
            else "the sample"
        )
        yield (
            f"Subjects' lasting levels had a standard deviation σ of {value('sigma')} on the log "
            f"scale, so that 80% of {whose} lay between {widest['lower']:.2f} and "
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


def _checks(analysis: Analysis) -> Iterator[str | ToDo]:
    if passed := analysis.checks(Outcome.PASSES):
        yield f"There was no clear departure from the model in the {listed(passed)}."
    if small := analysis.checks(Outcome.SMALL):
        yield f"Departures in the {listed(small)} were beyond chance, but small."
    if failed := [
        f"the {CHECK_NAMES[v.check]}"
        + prose.aside(_largest_gap(analysis.fitted, v.check), prose.p_is(v.p_value))
        for v in analysis.verdicts
        if v.outcome is Outcome.MATTERS
    ]:
        yield f"The data departed from the model in {listed(failed)}."
        yield ToDo("discuss what these departures mean for your conclusions.")
    if unsure := analysis.checks(Outcome.UNSURE):
        yield f"The data were too few to check the {listed(unsure)}."


def _largest_gap(fitted: Fitted, check: str) -> str:
    off = mattering(check, check_table(fitted, check))
    row = off.loc[(off["observed"] - off["expected"]).abs().idxmax()]
    if check == "frequencies":
        row = off.iloc[0] if off["count"].iloc[0] == 0 else row
        what = "zero" if row["count"] == 0 else row["label"]
        return (
            f"{row['observed']:.1%} of counts were {what}, against {row['expected']:.1%} expected"
        )
    where = f"lag {row['lag']}" if check == "acf" else marks.when(fitted, row["time"])
    if fitted.n_classes > 1:
        where += f" in {fitted.names[row['class'] - 1]}"
    observed, expected = prose.fixed(row["observed"]), prose.fixed(row["expected"])
    return f"{observed} at {where}, against {expected} expected"


def _limits(analysis: Analysis) -> Iterator[str]:
    """What each notice on the fit found, without its advice."""
    own = {notice.code for notice in analysis.fitted.solution.notices} - {"not_converged"}
    for notice in analysis.notices:
        if notice.code in own and (notice.serious or notice.code in _WORTH_REPORTING):
            yield marks.finding(notice.message)
