"""Figures of the models on offer: the design's terms, and the fits of a sweep."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._analysis.criteria import criterion
from inarlc._design import Design
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer, one_above_another
from inarlc._output.charts.curves import curve_facet
from inarlc._phrases import counted, listed
from inarlc._studies.answer import all_fits
from inarlc._studies.continuum import CONTINUUM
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
    name = labels.criterion_label(criterion(table))
    table = table.assign(value=table["bic_design"], doubtful=table["flaw"] != "", ringed=False)
    for classes, fitted in sweep.fits.items():
        own = (table["classes"] == classes) & (
            table["model"] == model_name(fitted.spec, sweep.request)
        )
        table.loc[own, ["doubtful", "ringed"]] = labels.is_doubtful(fitted), classes == chosen
    models = list(table["model"].unique())
    rival = _continuum(sweep) if len(models) == 1 else []
    needed = [*rival, table["value"][table["paper"]].min(), *table["value"][table["ringed"]]]
    lowest, top = table["value"].min(), _top(table["value"].tolist(), needed)
    table = table.assign(drawn=table["value"].clip(upper=top), near=table["value"] <= top)
    layers = []
    for colour, model in enumerate(models):
        rows = table[table["model"] == model]
        label = f"{model[0].upper()}{model[1:]} (+{rows['value'].min() - lowest:,.1f})"
        layers += _bic_line(rows, colour, label if models[1:] else None)
    if (ringed := table[table["ringed"]]).size:
        layers.append(Layer("ring", ringed["classes"], ringed["drawn"], label="Chosen"))
    layers.append(_bic_remarks(table, lowest, rival, with_gaps=len(models) == 1))
    ends = [table["classes"].min() - 0.3, table["classes"].max() + 0.3]
    layers.append(Layer("paths", [ends[0], np.nan, ends[1]], [lowest] * 3))  # room for the text
    for value in rival:
        label = f"One curve with a random intercept ({value - lowest:+,.1f})".replace("-", "−")
        layers.append(Layer("dashed", ends, [value] * 2, colour=2, label=label))
    caption = "Lower is better."
    if len(table) > 1:
        which = "model's least" if models[1:] else "fit's"
        caption += f" Each number is a {which} distance from the lowest of them."
    if not table["near"].all():
        caption += " A fit marked ↑ lies above the scale."
    if table["doubtful"].any():
        caption += " A fit marked ? is doubtful."
    if sweep.failures:
        caption += f" There is no fit with {listed(sorted(sweep.failures))} classes."
    ticks = {float(n): str(n) for n in sorted(table["classes"].unique())}
    facet = Facet(tuple(layers), "", "Number of classes", name, ticks)
    return Chart("BIC by number of classes", (facet,), caption=caption)


def _bic_line(rows: pd.DataFrame, colour: int, label: str | None) -> list[Layer]:
    """Two fits above the scale are not level, so no line joins them."""
    leaving = [
        Layer("paths", [a.classes, b.classes], [a.drawn, b.drawn], colour=colour)
        for a, b in pairwise(rows.itertuples())
        if a.near != b.near
    ]
    values = rows["value"].where(rows["near"])
    return [*leaving, Layer("line+points", rows["classes"], values, colour=colour, label=label)]


def _bic_remarks(table: pd.DataFrame, lowest: float, rival: list[float], with_gaps: bool) -> Layer:
    """What is written by each fit: a little above it, or below the lowest."""
    lift = 0.07 * np.ptp([*table["drawn"], *rival])
    best = "0" if min([lowest, *rival]) < lowest else "lowest"
    remarks = {}
    for fit in table.itertuples():
        gap = f"+{fit.value - lowest:,.1f}" if fit.value > lowest else best
        words = ["" if fit.near else "↑", gap if with_gaps and lift else "", "?" * fit.doubtful]
        height = fit.drawn + (lift if fit.value > lowest else -1.8 * lift)
        if any(words):
            remarks[fit.classes, height] = " ".join(filter(None, words))
    x, y = np.reshape(list(remarks), (-1, 2)).T
    return Layer("text", x, y, text=list(remarks.values()))


def _continuum(sweep: Sweep) -> list[float]:
    """The BIC of one class with a random level, if there is one that the curve lacks."""
    table = sweep.evidence.table(CONTINUUM)
    if table is None or (1 in sweep.fits and sweep.fits[1].spec.random_level):
        return []
    return table["continuum_bic"][table["converged"]].tolist()


def _top(values: list[float], needed: list[float]) -> float:
    """Where to cut the axis, so that the worst fits do not flatten the differences that matter."""
    lowest, middle = min(values), sorted(values)[len(values) // 2]
    reach = max(_LEAST_REACH, *(abs(value - lowest) for value in (middle, *needed)))
    return lowest + 1.5 * reach if max(values) - lowest > _FAR * reach else np.inf


def solutions_chart(sweep: Sweep, chosen: int | None) -> Chart:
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
            layers = [a for c in range(n) for a in marks.curve(one, table, c, band=False)]
            title, top = ", ".join(filter(None, notes)), marks.ceiling(layers)
            facet = curve_facet(one, layers + marks.beyond_key(layers), title, top)
            facets[fitted.label(name)].append(facet)
    caption = (
        "The fitted means for each number of classes. Colours run from the lowest class to the "
        "highest within a panel, and each panel has its own scale."
    )
    title, columns = "Trajectories of every solution", marks.columns_for(len(sweep.fits))
    return one_above_another(
        {name: Chart(title, tuple(own), columns, False, caption) for name, own in facets.items()}
    )
