"""The tables of a report's main sections."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.checks.verdicts import Outcome, all_verdicts
from inarlc._analysis.classes.classification import classification
from inarlc._analysis.classes.separation import separation_table
from inarlc._analysis.classes.stability import stability as stability_of
from inarlc._analysis.criteria import bic_design, comparable, criterion, design_effect
from inarlc._analysis.curves import curve_caption, shown_curves
from inarlc._analysis.estimates import bic, estimates
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind
from inarlc._output import labels
from inarlc._output.report.analysis import CHECK_NAMES, Analysis, describe_model, is_among
from inarlc._output.report.document import Table
from inarlc._output.report.formats import HEADERS, number
from inarlc._output.report.tabulate import limits, of_fit, with_method
from inarlc._output.sample import sample_of
from inarlc._studies.alternatives import FAMILIES, SHAPES
from inarlc._studies.continuum import CONTINUUM
from inarlc._studies.sweep import comparison_table

_TIMES_SHOWN = 12
_PARAMETERS = {
    "alpha": "α is the correlation of successive counts",
    "phi": "φ is variance over mean",
    "sigma": "σ is the standard deviation of subjects' log levels",
    "kappa": "κ is how fast overdispersion grows with the level",
    "quiet": "quiet is the chance of a period with no events",
    "dropout": "dropout is the chance of leaving at each wave",
}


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
    frame, title = found.waves, f"Observed {fitted.label(fitted.spec.count)} over time"
    if names := fitted.time_ticks:
        frame = frame.copy()
        frame.insert(1, "label", [names.get(time, "") for time in frame["time"]])
    return Table("waves", title, frame, note.strip(), headers={"time": labels.time_label(fitted)})


def comparison(analysis: Analysis, *, whole: bool) -> Table:
    frame = comparison_table(analysis.sweep)
    note = "BIC is penalised by the number of subjects. Lower is better."
    unprinted = ["bic_observations", "aic", "starts", "finished", "recommended"]
    if criterion(frame) == "bic":
        unprinted.append("bic_design")
    else:
        note += (
            " The design-adjusted BIC, which decides, divides the log-likelihood and the number "
            f"of subjects by the design effect, {design_effect(analysis.fitted):.2f}."
        )
    if not whole:
        frame["agreed"] = [
            f"{row.agreed} of {row.starts}" if row.classes in analysis.sweep.fits else ""
            for row in frame.itertuples()
        ]
        frame["notices"] = frame["notices"].str.replace("_", " ")
        frame.insert(4, "bic_design", frame.pop("bic_design"))
    headers = {"notices": "Doubts", "finished": "Starts finished"}
    title = "Fit by number of classes"
    return Table("comparison", title, frame, note, "", headers, tuple(unprinted))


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
    """Less those that a comparison of families or shapes lists."""
    compared = [t for t in map(analysis.alternatives, (FAMILIES, SHAPES)) if t is not None]
    rows = [
        (
            describe_model(fitted),
            n,
            fitted.solution.loglik,
            bic(fitted.solution),
            labels.is_doubtful(fitted),
            comparable(fitted, analysis.fitted),
            bic_design(fitted),
        )
        for sweep in analysis.others
        for n, fitted in sorted(sweep.fits.items())
        if not any(is_among(fitted, table) for table in compared)
    ]
    frame = pd.DataFrame(
        rows, columns=["model", "classes", "loglik", "bic", "doubtful", "same_data", "bic_design"]
    )
    note = (
        "BIC can be compared with the chosen model's only where the data are the same: the same "
        "counts, weights and clusters, and the same treatment of dropout."
    )
    title = "Other models that were fitted"
    return Table("other_models", title, frame, note, unprinted=_unless_adjusted(frame))


def _unless_adjusted(frame: pd.DataFrame) -> tuple[str, ...]:
    return ("bic_design",) if "bic_design" in frame and criterion(frame) == "bic" else ()


def declared(kind: Kind, frame: pd.DataFrame) -> Table:
    """A kind's first table, as its declaration words it."""
    name, sheet = next(iter(kind.sheets.items()))
    return Table(name, sheet.title, frame, sheet.note)


def continuum(frame: pd.DataFrame) -> Table:
    headers = {
        "continuum_bic": "BIC of one curve with levels",
        "sigma": "Its σ",
        "statistic": "Wald",
    }
    return replace(declared(CONTINUUM, frame), headers=headers, unprinted=("random_level",))


def alternatives(kind: Kind, frame: pd.DataFrame) -> Table:
    shown = ["model", "classes", "loglik", "parameters", "bic", "bic_design", "doubtful", "best"]
    table = declared(kind, frame[frame.columns.intersection(shown)])
    return replace(table, unprinted=_unless_adjusted(frame))


def classes(fitted: Fitted) -> Table:
    headers = {"share_lower": "Lower 95%", "share_upper": "Upper 95%"}
    found = estimates(fitted)
    shares = found[found["term"] == "share"]
    frame = classification(fitted)[["class", "subjects"]].assign(
        share=shares["estimate"].to_numpy(),
        share_lower=shares["lower"].to_numpy(),
        share_upper=shares["upper"].to_numpy(),
    )
    counts = found["outcome"].fillna("") if "outcome" in found else pd.Series("", found.index)
    present = [term for term in _PARAMETERS if (found["term"] == term).any()]
    for term in present:
        for name, rows in found[found["term"] == term].groupby(counts, sort=False):
            column = f"{term}_{name}" if name else term
            frame[column] = frame["class"].map(rows.set_index("class")["estimate"])
            if name:
                headers[column] = f"{HEADERS.get(term, term.capitalize())} of {fitted.label(name)}"
    meanings = [_PARAMETERS[term] for term in present]
    if fitted.spec.dropout == "previous":
        meanings[-1] += ", after a count of zero"
    if fitted.spec.random_level:
        meanings.append("α and φ are for a subject at the mean level")
    note = (
        "Subjects counts those for whom the class is the likeliest, without weights. The share is "
        f"the model's. {'; '.join(meanings)}."
    )
    return with_method(fitted, of_fit(fitted, "classes", "The classes", frame, note, **headers))


def means(fitted: Fitted) -> Table:
    """Text for a paper: a row a time, and a column a class."""
    waves = fitted.design.waves
    curves = shown_curves(
        fitted, fitted.design.grid() if waves is None or len(waves) > 40 else waves
    )
    times = curves["time"].unique()
    times = np.union1d(times[:: -(-len(times) // _TIMES_SHOWN)], times[-1:])
    curves = curves[curves["time"].isin(times)]
    rare = bool(curves["mean"].max() < 0.1)  # such as events per day at risk
    columns = {"time": [labels.time_text(fitted, time) for time in times]}
    headers = {"time": labels.time_label(fitted)}
    for place, name in enumerate(fitted.names):
        rows = curves[curves["class"] == place + 1].itertuples()
        column = _column_of(fitted, place)
        columns[column] = [
            _interval(row.mean, row.lower, row.upper, rare) + ("" if followed else " †")
            for row, followed in zip(rows, labels.is_followed(fitted, place, times), strict=True)
        ]
        headers[column] = name
    note = which_means(fitted)
    if any(cell.endswith("†") for cells in columns.values() for cell in cells):
        note += "† marks a time beyond the class's follow-up."
    title = f"Fitted mean {labels.rate_label(fitted)}, with 95% intervals"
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


def _interval(estimate: float, lower: float, upper: float, rare: bool) -> str:
    low, value, high = (number(v, 2, tiny=rare) for v in (lower, estimate, upper))
    return value if np.isnan(lower) else f"{value} ({low} to {high})"


def coefficients(fitted: Fitted) -> Table:
    found, note = estimates(fitted), "The curves' coefficients are on the scale of the log mean."
    if found["term"].str.match("(quiet|dropout):").any():
        note += " Those of quiet periods and of dropout are on that of the logit."
    note += " A parameter that is fixed, at a bound or not identified has no interval."
    table = of_fit(fitted, "estimates", "Estimates", found, note, **limits())
    return with_method(fitted, table)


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
    if fitted.n_classes == 1 or (fitted.data is None and not fitted.knows("separation")):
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
    return replace(of_fit(fitted, "checks", "Checks of the model", frame), unprinted=("outcome",))


def notices(analysis: Analysis) -> Table:
    rows = [(notice.code, notice.serious, notice.message) for notice in analysis.notices]
    frame = pd.DataFrame(rows, columns=["code", "serious", "message"])
    return Table("notices", "Notices about the data and the fit", frame, unprinted=("code",))
