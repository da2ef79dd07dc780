"""The classes in numbers: their sizes, their members' counts, and their fitted means."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.classes.classification import classification
from inarlc._analysis.curves import changes, curve_caption, shown_curves
from inarlc._analysis.estimates import estimates
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.report import prose
from inarlc._output.report.document import Table, plain
from inarlc._output.report.tabulate import of_fit, stacked, with_method
from inarlc._output.sample import class_counts
from inarlc._output.small_cells import blanked

_TIMES_SHOWN = 12
_SHARES = {"share": "Share", "share_lower": "Its lower 95%", "share_upper": "Its upper 95%"}


def classes(fitted: Fitted) -> Iterator[Table]:
    yield stacked(fitted, _classes)


def means(fitted: Fitted) -> Iterator[Table]:
    yield stacked(fitted, _means)


def _classes(fitted: Fitted) -> Table:
    """For one count. The classes' sizes are those of the whole fit."""
    whole, unit = fitted.whole, labels.sign(fitted)
    sizes, moves = classification(whole)[["class", "subjects"]], blanked(fitted, changes(fitted))
    shares = estimates(whole).query("term == 'share'").reset_index()[["estimate", "lower", "upper"]]
    moves[["first", "last", "difference", "lower", "upper"]] *= labels.scale(fitted)
    observed, curves = class_counts(fitted)[["mean", "sd"]], _shown(fitted)
    parts = [sizes, shares.set_axis(list(_SHARES), axis=1), observed, moves.drop(columns="class")]

    worded, level = pd.DataFrame({"n": sizes["subjects"].map("{:,}".format)}), _style(fitted)
    if fitted.n_classes > 1:
        percents = (100 * sizes["subjects"] / whole.solution.n_subjects).map(" ({:.1f})".format)
        worded = pd.DataFrame({"Class": fitted.names, "n (%)": worded["n"] + percents})
        worded["Share (95% CI)"] = prose.cells(shares, prose.as_shares)
    style = prose.as_means(observed["mean"].max())
    spreads = observed["mean"].map(style) + " (" + observed["sd"].map(style) + ")"
    cells = observed["mean"].map(labels.percent) if unit else spreads
    worded["Observed" if unit else "Observed mean (SD)"] = cells.where(observed["mean"].notna())
    spans = curves.merge(moves[["class", "start", "end"]]).query("start <= time <= end")
    highest = spans.groupby("class")["estimate"].max().to_numpy()
    has_peak = (highest > 1.1 * moves[["first", "last"]].max(axis=1)).any()
    heights = {"First": moves["first"], "Highest": highest, "Last": moves["last"]}
    for name in heights if has_peak else ("First", "Last"):
        worded[name] = [None if np.isnan(v) else level(v) + unit for v in heights[name]]
    change = moves.assign(estimate=moves["difference"])
    worded["Change (95% CI)"] = prose.cells(change, lambda *_: level)

    title = "The classes" if fitted.n_classes > 1 else "The observed and fitted means"
    frame, worded = pd.concat(parts, axis=1), worded.dropna(axis=1, how="all")
    return of_fit(fitted, "classes", title, frame, _note(fitted, moves), worded, **_SHARES)


def _note(fitted: Fitted, moves: pd.DataFrame) -> str:
    ends = "at the first and last times at which the class has members"
    if len(spans := moves[["start", "end"]].drop_duplicates()) == 1:
        ends = " and ".join(labels.at(fitted, time) for time in spans.iloc[0])
    sizes = "n counts subjects by their likeliest class, and the share is the model's estimate."
    sentences = [
        sizes if fitted.n_classes > 1 else "",
        f"Observed: the counts at all times{labels.counted_by(fitted)}.",
        f"First and last: the fitted {labels.measure(fitted)} {ends}.",
        labels.top_note(fitted),
        "Changes are in percentage points." if labels.sign(fitted) else "",
    ]
    return plain(sentences)


def _shown(fitted: Fitted) -> pd.DataFrame:
    """`class, time, estimate, lower, upper`: one count's curves, in the unit of its figure."""
    waves = fitted.design.waves
    times = fitted.design.grid() if waves is None or len(waves) > 40 else waves
    curves = blanked(fitted, shown_curves(fitted, times)).rename(columns={"mean": "estimate"})
    curves[["estimate", "lower", "upper"]] *= labels.scale(fitted)
    return curves


def _style(fitted: Fitted) -> prose.Style:
    """One for all of a count's fitted means, which suits the highest."""
    highest = _shown(fitted)["estimate"].max()
    return prose.as_means(highest, decimals=1 if labels.sign(fitted) else 2)


def _means(fitted: Fitted) -> Table:
    """Text for a paper: a row a time, and a column a class."""
    curves, style = _shown(fitted), _style(fitted)
    times = curves["time"].unique()
    times = np.union1d(times[:: -(-len(times) // _TIMES_SHOWN)], times[-1:])
    frame = pd.DataFrame({"time": [labels.time_text(fitted, time) for time in times]})
    headers, dagger = {"time": labels.capital(labels.time_label(fitted))}, ""
    for place, name in enumerate(fitted.names):
        rows = curves[(curves["class"] == place + 1) & curves["time"].isin(times)]
        marks = np.where(labels.is_followed(fitted, place, times), "", " †")
        column = _column_of(fitted, place)
        frame[column] = np.char.add(prose.cells(rows, lambda *_: style), marks)
        headers[column] = name if fitted.n_classes > 1 else "Estimate"
        dagger = "† marks a time beyond the class's follow-up." if any(marks) else dagger
    what = f"Cells give the {labels.measure(fitted, labels.of_count(fitted))}."
    note = plain([what, which_means(fitted), dagger])
    table = of_fit(fitted, "means", "Fitted means, with 95% intervals", frame, note)
    return with_method(fitted, replace(table, headers=headers))


def which_means(fitted: Fitted) -> str:
    which = curve_caption(fitted)
    return f"Curves are shown {which}." if which else ""


def _column_of(fitted: Fitted, place: int) -> str:
    """A class's own name, once it has one."""
    name, usual = fitted.names[place], f"class_{place + 1}"
    if name == f"Class {place + 1}":
        return usual
    is_taken = re.fullmatch(r"time|warning|intervals|outcome|class(_\d+.*)?|lower", name)
    return f"{usual} {name}" if is_taken else name
