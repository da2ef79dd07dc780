"""Figures of the models on offer: the design's terms, and the fits of a sweep."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from inarlc._analysis.criteria import criterion, criterion_name
from inarlc._design import Design
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer, one_above_another
from inarlc._output.labels import capital
from inarlc._output.small_cells import NOTE, withheld
from inarlc._phrases import counted, listed
from inarlc._studies.answer import all_fits
from inarlc._studies.rivals import model_name
from inarlc._studies.sweep import Sweep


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
    """A line for each model that was tried, the base model's first."""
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

    The axis is logarithmic, so that the worst fits cannot flatten the differences that matter.
    """
    column, models = criterion(table), table["model"].unique()
    table = table.assign(gap=(table[column] - table[column].min()).clip(lower=1))
    layers = []
    for colour, (model, rows) in enumerate(table.groupby("model", sort=False)):
        label = str(model) if len(models) > 1 else None
        layers.append(
            Layer("line+points", rows["classes"], rows["gap"], colour=colour, label=label)
        )
    if len(best := table[table["best"]]):
        layers.append(Layer("ring", best["classes"], best["gap"], label="Chosen"))
    name = criterion_name(column)
    caption = f"How far each fit's {name} is above the lowest, on a log scale. Lower is better."
    if len(odd := table[table["doubtful"]]):
        layers.append(Layer("text", odd["classes"] + 0.1, odd["gap"], text=["?"] * len(odd)))
        caption += " A fit marked ? is doubtful."
    x_ticks = {float(n): str(n) for n in sorted(table["classes"].unique())}
    y_ticks = marks.log_ticks(table["gap"].to_numpy()) | {1.0: "0 to 1"}
    axes = "Number of classes", f"{capital(name)} above the lowest", x_ticks
    facet = Facet(tuple(layers), "", *axes, y_ticks=y_ticks, y_log=True)
    return Chart("BIC by number of classes", (facet,), caption=caption)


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
            table, title = marks.curves(one), ", ".join(filter(None, notes))
            layers = [a for c in marks.shown_classes(one) for a in marks.curve(one, table, c)]
            facets[fitted.label(name)].append(marks.curve_facet(one, layers, title))
    caption = (
        "The fitted means for each number of classes. Colours run from the lowest class to the "
        "highest within a panel, and each panel has its own scale."
    ) + (f" {NOTE}" if any(map(withheld, sweep.fits.values())) else "")
    title = "Trajectories of every solution"
    return one_above_another(
        {name: Chart(title, tuple(own), 0, False, caption) for name, own in facets.items()}
    )
