"""Figures that hold a fit against its data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.checks.verdicts import check_table
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer

_ENVELOPE = "Range under the model"
_DIFFERS = "Clearly differs"


def acf_chart(fitted: Fitted, *, table: pd.DataFrame | None = None) -> Chart:
    table = check_table(fitted, "acf") if table is None else table
    ticks = {float(lag): str(int(lag)) for lag in table["lag"].unique()}
    return _by_class(
        fitted,
        table,
        Facet((), x_label="Lag (observations apart)", y_label="Correlation", x_ticks=ticks),
        "lag",
        "Autocorrelation within classes",
        "Correlation between a subject's residuals, against what the model implies. "
        "Points that stay above it at long lags mean lasting differences that the model lacks.",
    )


def dispersion_chart(fitted: Fitted, *, table: pd.DataFrame | None = None) -> Chart:
    return _by_class(
        fitted,
        check_table(fitted, "dispersion") if table is None else table,
        Facet((), "", labels.time_label(fitted), "Variance ÷ mean", marks.time_ticks(fitted)),
        "time",
        "Dispersion within classes",
        "The ratio of variance to mean at each time, against what the model implies. A gap that "
        "follows the curve means that the spread grows too fast or too slowly with the mean."
        + marks.own_scales(fitted.n_classes),
    )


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
    return Chart(
        "Frequencies of the counts",
        (Facet(tuple(layers), "", count, "Observations (%)", ticks, y_from_zero=True),),
        caption="How often each count occurs, against how often the model expects it. "
        "Look first at the zeros and at the largest counts.",
        warning=labels.doubt(fitted),
    )


def probabilities_chart(fitted: Fitted) -> Chart:
    if fitted.n_classes < 2:
        raise ModelError("With one class, every probability is 1. Choose two classes or more.")
    chances, weight = fitted.probabilities, fitted.panel.weight
    edges = np.linspace(0, 1, 21)
    facets = []
    for place, name in enumerate(fitted.names):
        members = chances.argmax(axis=1) == place
        mass, _ = np.histogram(chances[members, place].clip(0, 1), edges, weights=weight[members])
        bars = Layer("bars", edges[1:] - 0.025, 100 * mass / (mass.sum() or 1), colour=place)
        title = f"{name} (n = {members.sum():,})"
        facets.append(Facet((bars,), title, "Probability of the class", "Members (%)", None, True))
    return Chart(
        "Certainty of the assignments",
        tuple(facets),
        marks.columns_for(len(facets)),
        caption="Each subject's probability of their likeliest class. "
        "Bars piled up near 1 mean that the class is well separated from the others.",
        warning=labels.doubt(fitted),
    )


def _by_class(
    fitted: Fitted, table: pd.DataFrame, axes: Facet, x: str, title: str, caption: str
) -> Chart:
    """Observed points against a dashed expectation, one facet a class."""
    keys = [Layer("points", [], label="Observed"), Layer("dashed", [], label="Model")]
    if "lower" in table:
        keys.append(Layer("band", [], label=_ENVELOPE))
    facets = []
    for place, name in enumerate(fitted.names):
        rows = table[table["class"] == place + 1]
        odd = rows[rows["differs"].astype(bool)]
        # A lone point has no line or band, so the model's part is widened around it.
        wide = (
            rows
            if len(rows) != 1
            else pd.concat([rows.assign(**{x: rows[x] + d}) for d in (-0.3, 0.3)])
        )
        layers = [
            Layer("dashed", wide[x], wide["expected"]),
            Layer("points", rows[x], rows["observed"], colour=place),
        ]
        if "lower" in rows:
            layers.insert(0, Layer("band", wide[x], None, wide["lower"], wide["upper"]))
        if len(odd):
            layers.append(Layer("ring", odd[x], odd["observed"], label=_DIFFERS))
        layers = layers if place else keys + layers
        heading = name if fitted.n_classes > 1 else ""
        facets.append(replace(axes, layers=tuple(layers), title=heading, y_from_zero=True))
    columns = marks.columns_for(len(facets))
    return Chart(title, tuple(facets), columns, x == "lag", caption, labels.doubt(fitted))
