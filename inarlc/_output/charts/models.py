"""Figures of the models on offer: the design's terms, and the fits of a sweep."""

from itertools import pairwise

import numpy as np

from inarlc._analysis.criteria import bic_design, design_effect
from inarlc._design import Design
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer, one_above_another
from inarlc._phrases import counted, listed
from inarlc._studies.continuum import CONTINUUM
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
    fits = dict(sorted(sweep.fits.items()))
    values = {n: bic_design(fitted) for n, fitted in fits.items()}
    name = labels.criterion_label("bic" if design_effect(fits[min(fits)]) == 1 else "bic_design")
    rival = _continuum(sweep)
    lowest, top = min(values.values()), _top(list(values.values()), rival)
    floor = min([lowest, *rival])
    drawn = {n: min(value, top) for n, value in values.items()}
    near = [n for n in fits if values[n] <= top]
    layers = [
        # Two fits above the scale are not level, so no line joins them.
        *(
            Layer("paths", pair, [drawn[n] for n in pair], colour=0)
            for pair in pairwise(fits)
            if (pair[0] in near) != (pair[1] in near)
        ),
        Layer("line", list(fits), [values[n] if n in near else np.nan for n in fits], colour=0),
    ]
    for colour, label in enumerate((name, f"{name} of a doubtful fit")):
        if own := [n for n in near if labels.is_doubtful(fits[n]) == bool(colour)]:
            layers.append(Layer("points", own, [drawn[n] for n in own], colour=colour, label=label))
    if chosen in near:
        layers.append(Layer("ring", [chosen], [drawn[chosen]], label="Chosen"))
    best = "lowest" if floor == lowest else "0"
    gaps = {
        n: f"{'' if n in near else '↑ '}+{value - lowest:,.1f}" if value > lowest else best
        for n, value in values.items()
    }
    lift = 0.09 * (max([*drawn.values(), *rival]) - floor)
    if lift:
        beside = [y + (lift if y > lowest else -1.8 * lift) for y in drawn.values()]
        layers.append(Layer("text", list(fits), beside, text=list(gaps.values())))
    ends = [min(fits) - 0.3, max(fits) + 0.3]
    layers.append(Layer("paths", [ends[0], np.nan, ends[1]], [lowest] * 3))  # room for the text
    caption = "Lower is better. BIC rewards fit, and charges for every parameter."
    if len(fits) > 1:
        caption += " Each number is a fit's distance from the lowest of them."
    for value in rival:
        label = f"One curve with random levels ({value - lowest:+,.1f})".replace("-", "−")
        layers.append(Layer("dashed", ends, [value] * 2, colour=2, label=label))
    if len(near) < len(fits):
        caption += " A fit marked ↑ lies above the scale."
    if sweep.failures:
        caption += f" There is no fit with {listed(sorted(sweep.failures))} classes."
    facet = Facet(tuple(layers), "", "Number of classes", name, {float(n): str(n) for n in fits})
    return Chart("BIC by number of classes", (facet,), caption=caption)


def _continuum(sweep: Sweep) -> list[float]:
    """The BIC of one class with a random level, if there is one that the curve lacks."""
    table = sweep.evidence.table(CONTINUUM)
    if table is None or (1 in sweep.fits and sweep.fits[1].spec.random_level):
        return []
    return table["continuum_bic"][table["converged"]].tolist()


def _top(values: list[float], rival: list[float]) -> float:
    """Where to cut the axis, so that the worst fits do not flatten the differences that matter."""
    lowest, middle = min(values), sorted(values)[len(values) // 2]
    reach = max(_LEAST_REACH, *(abs(value - lowest) for value in (middle, *rival)))
    return lowest + 1.5 * reach if max(values) - lowest > _FAR * reach else np.inf


def solutions_chart(sweep: Sweep, chosen: int | None) -> Chart:
    first = next(iter(sweep.fits.values()))
    return one_above_another(
        {
            first.label(name): _solutions(
                {n: f.by_count()[name] for n, f in sweep.fits.items()}, chosen
            )
            for name in first.spec.counts
        }
    )


def _solutions(fits: dict[int, Fitted], chosen: int | None) -> Chart:
    facets = []
    for n, fitted in sorted(fits.items()):
        table = marks.curves(fitted)
        layers = [a for c in range(n) for a in marks.curve(fitted, table, c, band=False)]
        notes = [
            "chosen" if n == chosen else "",
            "doubtful fit" if labels.is_doubtful(fitted) else "",
        ]
        facets.append(
            Facet(
                (*layers, *marks.beyond_key(layers)),
                ", ".join([counted(n, "class"), *filter(None, notes)]),
                labels.time_label(fitted),
                labels.rate_label(fitted),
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
