"""Figures of the models on offer: the design's terms, and the fits of a sweep."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._analysis.criteria import criterion, criterion_name
from inarlc._design import Design
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer, one_above_another
from inarlc._output.charts.curves import curve_facet
from inarlc._output.labels import capital
from inarlc._output.small_cells import NOTE, is_small
from inarlc._phrases import counted, listed
from inarlc._studies.answer import all_fits
from inarlc._studies.rivals import model_name
from inarlc._studies.sweep import Sweep

_FAR = 3  # times the range of the better half of the fits
_LEAST_REACH = 10.0  # a difference in BIC that is already decisive


def design_chart(
    design: Design, time_label: str, time_ticks: dict[float, str] | None = None
) -> Chart:
    times = design.grid()
    layers = [
        Layer("line", times, values, colour=place, label=str(term))
        for place, (term, values) in enumerate(design.columns(times).items())
    ]
    ticks = marks.wave_ticks(design.waves, time_ticks)
    return Chart(
        "Terms of the trajectory",
        (Facet(tuple(layers), "", time_label, "Value of the term", ticks),),
        caption="Each class's log mean is its own weighted sum of these terms.",
    )


def bic_chart(sweep: Sweep, chosen: int | None) -> Chart:
    """A line for each model that was tried, the paper's first."""
    table = all_fits(sweep).query("not dropped")
    table = table.sort_values(["paper", "classes"], ascending=[False, True])
    table = table.assign(doubtful=table["flaw"] != "", best=False)
    for classes, fitted in sweep.fits.items():
        own = table["model"] == model_name(fitted.spec, sweep.request)
        marked = labels.is_doubtful(fitted), classes == chosen
        table.loc[own & (table["classes"] == classes), ["doubtful", "best"]] = marked
    chart = bic_lines(table.assign(model=table["model"].map(capital)))
    lacking = sweep.failures and f" There is no fit with {listed(sorted(sweep.failures))} classes."
    return replace(chart, caption=chart.caption + (lacking or ""))


def bic_lines(table: pd.DataFrame) -> Chart:
    """From `model, classes, bic, doubtful, best`, and any `bic_design`.

    The axis is cut so that the worst fits cannot flatten the differences that matter. The first
    model's best fit is always on it.
    """
    column, models = criterion(table), list(table["model"].unique())
    values, lowest = table[column], table[column].min()
    first = values[table["model"] == models[0]].min()
    shown = max(values.quantile(0.5, "higher"), first, *values[table["best"]])
    reach = max(_LEAST_REACH, shown - lowest)
    top = lowest + 1.5 * reach if values.max() - lowest > _FAR * reach else np.inf
    table = table.assign(gap=values - lowest, drawn=values.clip(upper=top), near=values <= top)
    layers = []
    for colour, model in enumerate(models):
        rows = table[table["model"] == model]
        layers += [  # Two fits above the scale are not level, so no line joins them.
            Layer("paths", [a.classes, b.classes], [a.drawn, b.drawn], colour=colour)
            for a, b in pairwise(rows.itertuples())
            if a.near != b.near
        ]
        y, label = rows["drawn"].where(rows["near"]), model if models[1:] else None
        layers.append(Layer("line+points", rows["classes"], y, colour=colour, label=label))
    if len(best := table[table["best"]]):
        layers.append(Layer("ring", best["classes"], best["drawn"], label="Chosen"))
    with_gaps = len(models) == 1 < len(table)
    ends = [table["classes"].min() - 0.3, np.nan, table["classes"].max() + 0.3]
    layers += [_remarks(table, with_gaps), Layer("paths", ends, [lowest] * 3)]  # room for the text
    sentences = {
        "Lower is better.": True,
        "Each number is a fit's distance from the lowest.": with_gaps,
        "A fit marked ↑ lies above the scale.": not table["near"].all(),
        "A fit marked ? is doubtful.": table["doubtful"].any(),
    }
    caption = " ".join(sentence for sentence, applies in sentences.items() if applies)
    ticks = {float(n): str(n) for n in sorted(table["classes"].unique())}
    facet = Facet(tuple(layers), "", "Number of classes", capital(criterion_name(column)), ticks)
    return Chart("BIC by number of classes", (facet,), caption=caption)


def _remarks(table: pd.DataFrame, with_gaps: bool) -> Layer:
    """What is written by each fit: a little above it, or below the lowest."""
    lift, remarks = 0.07 * np.ptp(table["drawn"]), {}
    for fit in table.itertuples():
        gap = f"+{fit.gap:,.1f}" if fit.gap else "lowest"
        words = ["" if fit.near else "↑", gap * with_gaps, "?" * fit.doubtful]
        if any(words):
            height = fit.drawn + (lift if fit.gap else -1.8 * lift)
            remarks[fit.classes, height] = " ".join(filter(None, words))
    x, y = np.reshape(list(remarks), (-1, 2)).T
    return Layer("text", x, y, text=list(remarks.values()))


def solutions_chart(sweep: Sweep, chosen: int | None, *, shared: bool = False) -> Chart:
    """A figure that is to be `shared` has no curve that would be one or two subjects' counts."""
    hidden = {
        n: is_small(fitted.solution.shares * fitted.solution.n_subjects) & shared
        for n, fitted in sweep.fits.items()
    }
    models = {n: model_name(fitted.spec, sweep.request) for n, fitted in sweep.fits.items()}
    facets: dict[str, list[Facet]] = defaultdict(list)
    for n, fitted in sorted(sweep.fits.items()):
        notes = [
            counted(n, "class"),
            models[n] if len(set(models.values())) > 1 else "",
            "chosen" if n == chosen else "",
            "doubtful fit" if labels.is_doubtful(fitted) else "",
        ]
        for name, one in fitted.by_count().items():
            table = marks.curves(one)
            drawn = np.flatnonzero(~hidden[n]).tolist()
            layers = [a for c in drawn for a in marks.curve(one, table, c, band=False)]
            title, top = ", ".join(filter(None, notes)), marks.ceiling(layers)
            facet = curve_facet(one, layers + marks.beyond_key(layers), title, top)
            facets[fitted.label(name)].append(facet)
    caption = (
        "The fitted means for each number of classes. Colours run from the lowest class to the "
        "highest within a panel, and each panel has its own scale."
    ) + (f" {NOTE}" if any(map(np.any, hidden.values())) else "")
    title, columns = "Trajectories of every solution", marks.columns_for(len(sweep.fits))
    return one_above_another(
        {name: Chart(title, tuple(own), columns, False, caption) for name, own in facets.items()}
    )
