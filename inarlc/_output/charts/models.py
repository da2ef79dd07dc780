"""Figures of the models on offer: the design's terms, and the fits of a sweep."""

from inarlc._analysis.estimates import bic
from inarlc._data.phrases import counted
from inarlc._design import Design
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer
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
    counts = sorted(sweep.fits)
    values = {n: bic(sweep.fits[n].solution) for n in counts}
    doubtful = [n for n in counts if marks.is_doubtful(sweep.fits[n])]
    sound = [n for n in counts if n not in doubtful]
    layers = [Layer("line", counts, list(values.values()), colour=0)]
    if sound:
        layers.append(Layer("points", sound, [values[n] for n in sound], colour=0, label="BIC"))
    if doubtful:
        at = [values[n] for n in doubtful]
        layers.append(Layer("points", doubtful, at, colour=1, label="BIC of a doubtful fit"))
    if chosen in values:
        layers.append(Layer("ring", [chosen], [values[chosen]], label="Chosen"))
    ticks = {float(n): str(n) for n in counts}
    failed = ", ".join(map(str, sorted(sweep.failures)))
    return Chart(
        "BIC by number of classes",
        (Facet(tuple(layers), "", "Number of classes", "BIC", ticks),),
        caption="Lower is better. BIC rewards fit, and charges for every parameter."
        + bool(failed) * f" There is no fit with these numbers of classes: {failed}.",
    )


def solutions_chart(sweep: Sweep, chosen: int | None) -> Chart:
    facets = []
    for n, fitted in sorted(sweep.fits.items()):
        table = marks.curves(fitted)
        layers = [a for c in range(n) for a in marks.curve(fitted, table, c, band=False)]
        notes = ["chosen"] * (n == chosen) + ["doubtful fit"] * marks.is_doubtful(fitted)
        facets.append(
            Facet(
                (*layers, *marks.beyond_key(layers)),
                ", ".join([counted(n, "class"), *notes]),
                marks.time_label(fitted),
                marks.rate_label(fitted),
                marks.time_ticks(fitted),
                y_from_zero=True,
                y_max=marks.ceiling(layers),
            )
        )
    return Chart(
        "Trajectories of every solution",
        tuple(facets),
        marks.columns_for(len(facets)),
        share_y=False,
        caption="The fitted means for each number of classes. Colours run from the lowest class "
        "to the highest within a panel, and each panel has its own scale.",
    )
