"""The tables of an export."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis import diagnostics
from inarlc._analysis.classification import classification
from inarlc._analysis.estimates import bic, estimates, membership, starts, trajectories
from inarlc._analysis.profiles import table_one
from inarlc._analysis.separation import separation_table
from inarlc._data.phrases import listed
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, joined
from inarlc._output.charts import marks
from inarlc._output.report.analysis import CHECK_NAMES, Analysis, describe_model
from inarlc._output.report.document import Table
from inarlc._output.report.formats import number
from inarlc._output.terms import odds_table
from inarlc._studies.sweep import comparison_table

_TIMES_SHOWN = 12
_INTERVAL = {"lower": "Lower 95%", "upper": "Upper 95%"}


def of_fit(
    fitted: Fitted, name: str, title: str, frame: pd.DataFrame, note: str = "", **headers: str
) -> Table:
    """A table that names its classes, and carries the fit's warning."""
    if "class" in frame and "class_name" not in frame:
        frame = frame.copy()
        names = np.array(fitted.names, object)[frame["class"].to_numpy() - 1]
        frame.insert(list(frame.columns).index("class") + 1, "class_name", names)
    return Table(name, title, frame, note, marks.doubt(fitted), headers)


def sample(analysis: Analysis) -> Table:
    note = (
        "Subjects counts those who were left out altogether. Rows also counts the rows "
        "left out from subjects who were analysed."
    )
    frame = analysis.sample.accounting
    return Table("sample", "Who was analysed", frame, note * (len(frame) > 1))


def waves(analysis: Analysis) -> Table:
    fitted, found = analysis.fitted, analysis.sample
    note = "Means, standard deviations and zeros are weighted. " * bool(fitted.spec.weights)
    note += "Times are pooled into spans, each shown by its mean time." * found.pooled
    frame, title = found.waves, f"Observed {fitted.label(fitted.spec.count)} over time"
    if names := fitted.time_ticks:
        frame = frame.copy()
        frame.insert(1, "label", [names.get(time, "") for time in frame["time"]])
    return Table("waves", title, frame, note.strip(), headers={"time": marks.time_label(fitted)})


def comparison(analysis: Analysis, *, whole: bool) -> Table:
    frame = comparison_table(analysis.sweep)
    note = "BIC is penalised by the number of subjects. Lower is better."
    if not whole:
        fits = analysis.sweep.fits
        frame["agreed"] = [
            f"{row.agreed} of {row.starts}" if row.classes in fits else ""
            for row in frame.itertuples()
        ]
        frame["notices"] = frame["notices"].str.replace("_", " ")
        frame = frame.drop(columns=["bic_observations", "aic", "starts", "finished", "recommended"])
    headers = {"notices": "Doubts", "finished": "Starts finished"}
    return Table("comparison", "Fit by number of classes", frame, note, headers=headers)


def class_sizes(analysis: Analysis) -> Table:
    fits = sorted(analysis.sweep.fits.items())
    rows = [(n, c + 1, s) for n, fitted in fits for c, s in enumerate(fitted.solution.shares)]
    frame = pd.DataFrame(rows, columns=["classes", "class", "share"])
    wide = frame.pivot(index="classes", columns="class", values="share").add_prefix("share_")
    note = "Within each solution, classes run from the lowest average mean to the highest."
    headers = {f"share_{c}": f"Class {c}" for c in range(1, fits[-1][0] + 1)}
    wide = wide.rename_axis(columns=None).reset_index()
    return Table("class_shares", "Class shares in every solution", wide, note, headers=headers)


def other_models(analysis: Analysis) -> Table:
    own = analysis.fitted.solution.fingerprint
    rows = [
        (
            describe_model(fitted),
            n,
            fitted.solution.loglik,
            bic(fitted.solution),
            marks.is_doubtful(fitted),
            fitted.solution.fingerprint == own,
        )
        for sweep in analysis.others
        for n, fitted in sorted(sweep.fits.items())
    ]
    frame = pd.DataFrame(
        rows, columns=["model", "classes", "loglik", "bic", "doubtful", "same_data"]
    )
    note = (
        "BIC can be compared with the chosen model's only where the rows and weights are the same."
    )
    return Table("other_models", "Other models that were fitted", frame, note)


def declared(kind: Kind, frame: pd.DataFrame) -> Table:
    """A kind's first table, as its declaration words it."""
    name, sheet = next(iter(kind.sheets.items()))
    return Table(name, sheet.title, frame, sheet.note)


def alternatives(kind: Kind, frame: pd.DataFrame) -> Table:
    shown = ["model", "classes", "loglik", "parameters", "bic", "doubtful", "best"]
    return declared(kind, frame[frame.columns.intersection(shown)])


def classes(fitted: Fitted) -> Table:
    found = estimates(fitted)
    shares = found[found["term"] == "share"]
    frame = classification(fitted)[["class", "subjects"]].assign(
        share=shares["estimate"].to_numpy(),
        share_lower=shares["lower"].to_numpy(),
        share_upper=shares["upper"].to_numpy(),
        alpha=fitted.params.alpha,
        phi=fitted.params.phi,
    )
    note = (
        "Subjects counts those for whom the class is the likeliest, without weights. The share is "
        "the model's. α is the correlation of successive counts, and φ is variance over mean."
    )
    headers = {"share_lower": "Lower 95%", "share_upper": "Upper 95%"}
    return of_fit(fitted, "classes", "The classes", frame, note, **headers)


def means(fitted: Fitted) -> Table:
    """Text for a paper: a row a time, and a column a class."""
    times = fitted.design.waves
    if times is None or len(times) > 40:
        times = fitted.design.grid()
    times = np.union1d(times[:: -(-len(times) // _TIMES_SHOWN)], times[-1:])
    curves, names = trajectories(fitted, times), fitted.time_ticks or {}
    rare = bool(curves["mean"].max() < 0.1)  # such as events per day at risk
    columns = {"time": [names.get(time, f"{time:.6g}") for time in times]}
    headers = {"time": marks.time_label(fitted)}
    for place, name in enumerate(fitted.names):
        rows = curves[curves["class"] == place + 1].itertuples()
        column = _column_of(fitted, place)
        columns[column] = [
            _interval(row.mean, row.lower, row.upper, rare) + " †" * (not followed)
            for row, followed in zip(rows, marks.is_followed(fitted, place, times), strict=True)
        ]
        headers[column] = name
    note = "Covariates are at their averages. " * bool(fitted.spec.covariates)
    if any(cell.endswith("†") for cells in columns.values() for cell in cells):
        note += "† marks a time beyond the class's follow-up."
    title = f"Fitted mean {marks.rate_label(fitted)}, with 95% intervals"
    return Table("means", title, pd.DataFrame(columns), note.strip(), marks.doubt(fitted), headers)


def _column_of(fitted: Fitted, place: int) -> str:
    """A class's own name, once it has one."""
    name, plain = fitted.names[place], f"class_{place + 1}"
    if name == f"Class {place + 1}":
        return plain
    return f"{plain} {name}" if re.fullmatch(r"time|warning|outcome|class_\d+.*", name) else name


def _interval(estimate: float, lower: float, upper: float, rare: bool) -> str:
    low, value, high = (number(v, 2, tiny=rare) for v in (lower, estimate, upper))
    return value if np.isnan(lower) else f"{value} ({low} to {high})"


def coefficients(fitted: Fitted) -> Table:
    note = (
        "Coefficients are on the scale of the log mean; alpha, phi and the share are on their own. "
        "Standard errors are robust (sandwich). A parameter that is fixed, at a bound or not "
        "identified has none."
    )
    return of_fit(fitted, "estimates", "Estimates", estimates(fitted), note, **_INTERVAL)


def odds(fitted: Fitted) -> Table:
    note = f"The odds of each class against {fitted.names[0]}, adjusted for the other predictors."
    title, frame = "Odds ratios of class membership", odds_table(fitted)
    table = of_fit(fitted, "odds_ratios", title, frame, note, estimate="Odds ratio", **_INTERVAL)
    return replace(table, unprinted=("term",))


def certainty(fitted: Fitted) -> Table:
    note = (
        "Each row describes the subjects for whom that class is the likeliest, with their "
        "average probability of every class."
    )
    frame = classification(fitted)
    return of_fit(fitted, "classification", "Quality of classification", frame, note)


def separation(fitted: Fitted) -> Table | None:
    if fitted.n_classes == 1 or (fitted.data is None and "separation" not in fitted.cache):
        return None
    note = (
        "How well the classes could be told apart if this model were the truth, by simulation. "
        "The all-pairwise c-statistic (APC) runs from 0.5 (chance) to 1, and the polytomous "
        f"discrimination index (PDI) from {1 / fitted.n_classes:.2f} to 1."
    )
    return of_fit(fitted, "separation", "Class separation index", separation_table(fitted), note)


def checks(analysis: Analysis) -> Table:
    outcome = {True: "passed", False: "failed", None: "not judged"}
    rows = [(CHECK_NAMES[v.check], outcome[v.ok], v.message) for v in analysis.verdicts]
    frame = pd.DataFrame(rows, columns=["check", "outcome", "finding"])
    return of_fit(analysis.fitted, "checks", "Checks of the model", frame)


def notices(analysis: Analysis) -> Table:
    rows = [(notice.code, notice.serious, notice.message) for notice in analysis.notices]
    frame = pd.DataFrame(rows, columns=["code", "serious", "message"])
    return Table("notices", "Notices about the data and the fit", frame)


def profiles(fitted: Fitted, records: Sequence[Record]) -> Table:
    text = table_one(fitted, joined(records))
    notes = text[text["note"] != ""]
    levels = {fitted.label(r.arguments["column"]): r.arguments["level"] for r in records}
    intervals = f"{100 * records[0].arguments['level']:g}% intervals"
    if len(set(levels.values())) > 1:
        intervals = f"intervals of {listed([f'{100 * v:g}% for {c}' for c, v in levels.items()])}"
    note = f"Means and percentages with {intervals}, corrected for misclassification (BCH). "
    note += "p tests that the classes are equal."
    note += "".join(f" {row.variable}: {row.note}" for row in notes.itertuples())
    headers = {name: name for name in text.columns[3 : 3 + fitted.n_classes]}
    frame = text.drop(columns="note")
    return Table("profile_table", "Who is in each class", frame, note, marks.doubt(fitted), headers)


def crosstab(fitted: Fitted, record: Record, name: str) -> Table:
    frame = record.table()
    first = frame.iloc[0]
    within = "class" if first["proportions"] == "column" else "level"
    note = (
        "Weighted counts under random assignment by the class probabilities, not corrected for "
        f"misclassification. Proportions add to one within each {within}. {first['note']}"
    )
    title = f"Classes by {fitted.label(first['variable'])}"
    shown = frame[["level", "class", "count", "proportion"]]
    return of_fit(fitted, name, title, shown, note.strip())


def details(analysis: Analysis) -> Iterator[Table]:
    """The numbers behind the figures, which are too long for the report."""
    fitted = analysis.fitted
    for dummies in (True, False)[: 1 + bool(fitted.spec.dummies)]:
        frame = trajectories(fitted, None, dummies)
        times = frame["time"].unique()
        followed = [marks.is_followed(fitted, c, times) for c in range(fitted.n_classes)]
        frame["extrapolated"] = ~np.concatenate(followed)
        name = "trajectories" if dummies else "without_dummies"
        title = "Fitted means" + ", with the dummies set to zero" * (not dummies)
        yield of_fit(fitted, name, title, frame, **_INTERVAL)
    for check, words in CHECK_NAMES.items():
        frame = getattr(diagnostics, check)(fitted)
        yield of_fit(fitted, check, f"Observed and expected {words}", frame)
    if analysis.predicts_membership:
        title = f"Log odds of class membership against {fitted.names[0]}"
        yield of_fit(fitted, "membership", title, membership(fitted), **_INTERVAL)
    yield from _evidence(analysis)
    yield of_fit(fitted, "starts", "How each start ended", starts(fitted), agreed="Agreed")


def _stacked(records: Sequence[Record], name: str) -> pd.DataFrame:
    """With a `confidence` column, unless every interval is a 95% one."""
    levels = [record.arguments.get("level", 0.95) for record in records]
    if set(levels) == {0.95}:
        return joined(records, name)
    parts = [r.table(name).assign(confidence=v) for r, v in zip(records, levels, strict=True)]
    return pd.concat(parts, ignore_index=True)


def _evidence(analysis: Analysis) -> Iterator[Table]:
    """Every table of every record, whatever its kind."""
    fitted = analysis.fitted
    for evidence in (fitted.evidence, analysis.sweep.evidence):
        for kind in sorted({record.kind for record in evidence}, key=lambda kind: kind.name):
            for name, sheet in kind.sheets.items():
                frame = _stacked(evidence.of(kind), name)
                if evidence is fitted.evidence:
                    yield of_fit(fitted, name, sheet.title, frame, sheet.note)
                else:
                    yield Table(name, sheet.title, frame, sheet.note)
