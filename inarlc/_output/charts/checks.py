"""Figures that hold a fit against its data."""

import numpy as np
import pandas as pd

from inarlc._analysis.checks.verdicts import check_table
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer

_ENVELOPE = "Range under the model"
_DIFFERS = "Clearly differs"


def acf_chart(fitted: Fitted, *, table: pd.DataFrame | None = None) -> Chart:
    table = check_table(fitted, "acf") if table is None else table
    ticks = {float(lag): str(int(lag)) for lag in table["lag"].unique()}
    facets = [
        Facet(tuple(layers), title, "Lag (observations apart)", "Correlation", ticks, True)
        for title, layers in _by_class(fitted, table, "lag").items()
    ]
    caption = (
        "Correlation between a subject's residuals, against what the model implies. "
        "Points that stay above it at long lags mean lasting differences that the model lacks."
    )
    return marks.figure(fitted, "Autocorrelation", facets, caption, share_y=True)


def dispersion_chart(fitted: Fitted, *, table: pd.DataFrame | None = None) -> Chart:
    table = check_table(fitted, "dispersion") if table is None else table
    facets = [
        marks.time_facet(fitted, layers, "Variance ÷ mean", title, marks.ceiling(layers))
        for title, layers in _by_class(fitted, table, "time").items()
    ]
    caption = (
        "The ratio of variance to mean at each time, against what the model implies. A gap that "
        "follows the curve means that the spread grows too fast or too slowly with the mean."
    )
    return marks.figure(fitted, "Dispersion", facets, caption)


def frequencies_chart(fitted: Fitted, *, table: pd.DataFrame | None = None) -> Chart:
    table = check_table(fitted, "frequencies") if table is None else table
    x, odd = np.arange(len(table)), table["differs"].to_numpy(bool)
    observed = 100 * table["observed"].to_numpy()
    layers = [
        Layer("bars", x, observed, label="Observed"),
        Layer("line+points", x, 100 * table["expected"], colour=0, label="Model"),
    ]
    if "lower" in table:
        low, high = 100 * table["lower"], 100 * table["upper"]
        layers.append(Layer("errorbars", x, None, low, high, colour=0, label=_ENVELOPE))
    if odd.any():
        layers.append(Layer("ring", x[odd], observed[odd], colour=1, label=_DIFFERS))
    ticks = dict(zip(map(float, x), table["label"], strict=True))
    count = fitted.label(fitted.spec.count)
    facet = Facet(tuple(layers), "", count, "Observations (%)", ticks, y_from_zero=True)
    caption = "How often each count occurs, against how often the model expects it."
    return marks.figure(fitted, "Frequencies of the counts", [facet], caption)


def probabilities_chart(fitted: Fitted) -> Chart:
    if fitted.n_classes < 2:
        raise ModelError("With one class, every probability is 1. Choose two classes or more.")
    chances, weight = fitted.probabilities, fitted.panel.weight
    edges = np.linspace(0, 1, 21)
    facets = []
    for place in marks.shown_classes(fitted):
        members = chances.argmax(axis=1) == place
        mass, _ = np.histogram(chances[members, place].clip(0, 1), edges, weights=weight[members])
        bars = Layer("bars", edges[1:] - 0.025, 100 * mass / (mass.sum() or 1), colour=place)
        title = f"{fitted.names[place]} (n = {members.sum():,})"
        facets.append(Facet((bars,), title, "Probability of the class", "Members (%)", None, True))
    caption = (
        "Each subject's probability of their likeliest class. "
        "Bars piled up near 1 mean that the class is well separated from the others."
    )
    return marks.figure(fitted, "Certainty of the assignments", facets, caption, share_y=True)


def _by_class(fitted: Fitted, table: pd.DataFrame, x: str) -> dict[str, list[Layer]]:
    """Observed points against a dashed expectation, by the title of each class's panel."""
    panels = {}
    for place in marks.shown_classes(fitted):
        rows = wide = table[table["class"] == place + 1]
        if len(rows) == 1:  # A lone point has no line or band, so those are widened around it.
            wide = pd.concat([rows.assign(**{x: rows[x] + step}) for step in (-0.3, 0.3)])
        layers = [
            Layer("points", [], label="Observed"),
            Layer("dashed", wide[x], wide["expected"], label="Model"),
            Layer("points", rows[x], rows["observed"], colour=place),
        ]
        if "lower" in rows:
            band = Layer("band", wide[x], None, wide["lower"], wide["upper"], label=_ENVELOPE)
            layers.insert(1, band)
        if len(odd := rows[rows["differs"].astype(bool)]):
            layers.append(Layer("ring", odd[x], odd["observed"], label=_DIFFERS))
        panels[fitted.names[place] if fitted.n_classes > 1 else ""] = layers
    return panels
