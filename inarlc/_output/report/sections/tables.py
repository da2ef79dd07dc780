"""The tables on the sample and on the reported fit."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.checks.verdicts import Outcome, all_verdicts
from inarlc._analysis.classes.classification import classification
from inarlc._analysis.classes.separation import separation_table
from inarlc._analysis.classes.stability import stability as stability_of
from inarlc._analysis.curves import changes, curve_caption, shown_curves
from inarlc._analysis.estimates import estimates
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.observed import class_counts
from inarlc._output.report import prose
from inarlc._output.report.analysis import CHECK_NAMES, Analysis
from inarlc._output.report.document import Table
from inarlc._output.report.formats import alike, number
from inarlc._output.report.tabulate import limits, of_fit, with_method
from inarlc._output.sample import sample_of

_TIMES_SHOWN = 12
_SHARES = {"share": "Share", "share_lower": "Its lower 95%", "share_upper": "Its upper 95%"}


def sample(analysis: Analysis) -> Table:
    note = (
        "Subjects counts those who were left out altogether. Rows also counts the rows "
        "left out from subjects who were analysed."
    )
    frame = analysis.sample.accounting
    return Table("sample", "Who was analysed", frame, note if len(frame) > 1 else "")


def waves(fitted: Fitted) -> Table:
    found = sample_of(fitted)
    note = "Means, standard deviations and zeros are weighted. " if fitted.spec.weights else ""
    if found.pooled:
        note += "Times are pooled into spans, each shown by its mean time."
    frame, title = found.waves, "Observed counts over time"
    if names := fitted.time_ticks:
        frame = frame.copy()
        frame.insert(1, "label", [names.get(time, "") for time in frame["time"]])
    return Table("waves", title, frame, note.strip(), headers={"time": labels.time_label(fitted)})


def classes(fitted: Fitted) -> Table:
    """For one count. The classes' sizes are those of the whole fit."""
    whole, moves = fitted.whole or fitted, changes(fitted).drop(columns="class")
    shares = estimates(whole).query("term == 'share'").reset_index()
    moves[["first", "last", "difference", "lower", "upper"]] *= labels.scale(fitted)
    frame = pd.concat(
        [
            classification(whole)[["class", "subjects"]],
            shares[["estimate", "lower", "upper"]].set_axis(list(_SHARES), axis=1),
            class_counts(fitted)[["mean", "sd"]],
            moves,
        ],
        axis=1,
    )
    level = _rounding(fitted)
    worded = pd.DataFrame([_class_cells(fitted, row, level) for _, row in frame.iterrows()])
    worded = worded.dropna(axis=1, how="all").fillna("–")
    note = _classes_note(fitted, moves)
    title = "The classes" if fitted.n_classes > 1 else "The observed and fitted means"
    table = of_fit(fitted, "classes", title, frame, note, **_SHARES, **limits())
    return with_method(fitted, replace(table, worded=worded))


def _rounding(fitted: Fitted) -> prose.Style:
    """One for all of a count's fitted means, which suits the highest."""
    highest = labels.scale(fitted) * shown_curves(fitted)["mean"].max()
    return alike(0, highest, decimals=1 if labels.sign(fitted) else 2)


def _class_cells(fitted: Fitted, row: pd.Series, level: prose.Style) -> dict[str, str | None]:
    subjects, (whole, unit) = int(row["subjects"]), (fitted.whole or fitted, labels.sign(fitted))
    members = f"{subjects:,} ({100 * subjects / whole.solution.n_subjects:.1f})"
    share = prose.cell(row["share"], row["share_lower"], row["share_upper"], labels.percent)
    size = {"Class": fitted.names[int(row["class"]) - 1], "n (%)": members}
    size["Share, % (95% CI)"] = share.replace("%", "")
    heading, observed = "Observed mean (SD)", f"{number(row['mean'], 2)} ({number(row['sd'], 2)})"
    if unit:
        heading, observed = "Observed", labels.percent(row["mean"])
    return (size if fitted.n_classes > 1 else {"n": f"{subjects:,}"}) | {
        heading: None if np.isnan(row["mean"]) else observed,
        "Fitted, first": level(row["first"]) + unit,
        "Fitted, last": level(row["last"]) + unit,
        "Change (95% CI)": prose.cell(row["difference"], row["lower"], row["upper"], level),
    }


def _classes_note(fitted: Fitted, moves: pd.DataFrame) -> str:
    ends = "at the first and last times at which the class has members"
    if len(spans := moves[["start", "end"]].drop_duplicates()) == 1:
        ends = " and ".join(labels.at(fitted, time) for time in spans.iloc[0])
    sentences = [
        "n counts subjects by their likeliest class, and the share is the model's estimate."
        if fitted.n_classes > 1
        else "",
        f"Observed: the counts at all times{labels.counted_by(fitted)}.",
        f"Fitted: the {labels.measure(fitted)} {ends}.",
        labels.top_note(fitted),
        "Changes are in percentage points." if labels.sign(fitted) else "",
    ]
    return " ".join(filter(None, sentences))


def means(fitted: Fitted) -> Table:
    """Text for a paper: a row a time, and a column a class."""
    waves = fitted.design.waves
    curves = shown_curves(
        fitted, fitted.design.grid() if waves is None or len(waves) > 40 else waves
    )
    times = curves["time"].unique()
    times = np.union1d(times[:: -(-len(times) // _TIMES_SHOWN)], times[-1:])
    curves = curves[curves["time"].isin(times)]
    curves[["mean", "lower", "upper"]] *= labels.scale(fitted)
    style = _rounding(fitted)
    columns = {"time": [labels.time_text(fitted, time) for time in times]}
    headers = {"time": labels.time_label(fitted)}
    for place, name in enumerate(fitted.names):
        rows = curves[curves["class"] == place + 1].itertuples()
        column = _column_of(fitted, place)
        columns[column] = [
            prose.cell(row.mean, row.lower, row.upper, style) + ("" if followed else " †")
            for row, followed in zip(rows, labels.is_followed(fitted, place, times), strict=True)
        ]
        headers[column] = name if fitted.n_classes > 1 else "Estimate"
    note = which_means(fitted)
    if any(cell.endswith("†") for cells in columns.values() for cell in cells):
        note += "† marks a time beyond the class's follow-up."
    title = f"The fitted {labels.measure(fitted)}, with 95% intervals"
    table = Table(
        "means", title, pd.DataFrame(columns), note.strip(), labels.doubt(fitted), headers
    )
    return with_method(fitted, table)


def which_means(fitted: Fitted) -> str:
    which = curve_caption(fitted)
    return f"Curves are shown {which}. " if which else ""


def _column_of(fitted: Fitted, place: int) -> str:
    """A class's own name, once it has one."""
    name, plain = fitted.names[place], f"class_{place + 1}"
    if name == f"Class {place + 1}":
        return plain
    return (
        f"{plain} {name}"
        if re.fullmatch(r"time|warning|intervals|outcome|class_\d+.*", name)
        else name
    )


def certainty(fitted: Fitted) -> Table:
    note = (
        "Each row describes the subjects for whom that class is the likeliest, with their "
        "average probability of every class."
    )
    frame = classification(fitted)
    return of_fit(fitted, "classification", "Quality of classification", frame, note)


def stability(fitted: Fitted) -> Table:
    note = (
        "The shares of the bootstrap's resamples in which each class's curve and its members came "
        "back. Overlap is the mean Jaccard index of its members with the original ones."
    )
    table = of_fit(fitted, "stability", "Stability of the classes", stability_of(fitted), note)
    return replace(table, percentages=("curve_returns", "members_return"))


def separation(fitted: Fitted) -> Table | None:
    if fitted.data is None and not fitted.knows("separation"):
        return None
    note = (
        "How well the classes could be told apart if this model were the truth, by simulation. "
        "The all-pairwise c-statistic (APC) runs from 0.5 (chance) to 1, and the polytomous "
        f"discrimination index (PDI) from {1 / fitted.n_classes:.2f} to 1."
    )
    return of_fit(fitted, "separation", "Class separation index", separation_table(fitted), note)


def checks(fitted: Fitted) -> Table:
    """The report prints the pages' own `verdict`. `outcome` keeps the words that programs read."""
    outcomes = {
        Outcome.PASSES: "passed",
        Outcome.SMALL: "small departure",
        Outcome.MATTERS: "failed",
        Outcome.UNSURE: "not judged",
    }
    rows = [
        (CHECK_NAMES[v.check], outcomes[v.outcome], str(v.outcome), v.message)
        for v in all_verdicts(fitted)
    ]
    frame = pd.DataFrame(rows, columns=["check", "outcome", "verdict", "finding"])
    note = "Class means are per unit of exposure." if fitted.spec.exposure else ""
    table = of_fit(fitted, "checks", "Checks of the model", frame, note)
    return replace(table, unprinted=("outcome",))


def notices(analysis: Analysis) -> Table:
    rows = [(notice.code, notice.serious, notice.message) for notice in analysis.notices]
    frame = pd.DataFrame(rows, columns=["code", "serious", "message"])
    return Table("notices", "Notices about the data and the fit", frame, unprinted=("code",))
