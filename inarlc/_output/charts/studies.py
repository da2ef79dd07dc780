"""Figures of populations and of simulation studies."""

import numpy as np
import pandas as pd

from inarlc._analysis.populations.truth import Truth
from inarlc._errors import ModelError
from inarlc._output.charts.chart import Chart, Facet, Layer, one_above_another
from inarlc._output.charts.marks import wave_ticks
from inarlc._output.study import StudyTables
from inarlc._spec import one_of
from inarlc._studies.simulation.plan import LEVEL
from inarlc._types import Floats

KINDS = ("eed", "bias", "coverage")


def population_chart(truth: Truth, warning: str = "") -> Chart:
    counts = truth.by_count().values()
    return one_above_another({one.labels["count"]: _population(one, warning) for one in counts})


def _population(truth: Truth, warning: str) -> Chart:
    times = np.asarray(truth.design.grid(), dtype=float)
    layers = tuple(
        Layer("line", times, curve, colour=c, label=f"{truth.names[c]} ({truth.shares[c]:.0%})")
        for c, curve in enumerate(truth.curves(times))
    )
    per = " per unit of exposure" if truth.spec.exposure else ""
    y_label = truth.labels["count"] + per
    ticks = wave_ticks(truth.design.waves, None)
    facet = Facet(layers, "", truth.labels["time"], y_label, ticks, y_from_zero=True)
    return Chart("The true curves", (facet,), warning=warning)


def study_kinds(study: StudyTables) -> list[str]:
    """The figures that this study can draw."""
    aimed = not study.parameters.empty
    return [kind for kind in KINDS if (study.separation is not None if kind == "eed" else aimed)]


def study_chart(study: StudyTables, kind: str) -> Chart:
    one_of("kind", kind, KINDS)
    if kind == "eed":
        return _eed(study)
    table = study.parameters
    if table.empty:
        raise ModelError("No estimate of the fitted model has a true value to compare it with.")
    return _bias(study, table) if kind == "bias" else _coverage(study, table)


def _eed(study: StudyTables) -> Chart:
    if study.separation is None:
        raise ModelError("One class has no discrimination. Plot 'bias' or 'coverage' instead.")
    table, x = study.summary, np.arange(len(study.sizes))
    facets = []
    for index in ("pdi", "apc"):
        eed, margin = table[index], 1.96 * table[f"{index}_error"]
        layers = (
            _level(study, getattr(study.separation, index), "CSI: the true model"),
            Layer("line", x, eed),
            Layer("errorbars", x, eed, eed - margin, eed + margin, label="EED: the fitted model"),
        )
        facets.append(_facet(study, layers, y_label=index.upper()))
    caption = (
        "The gap below the dashed line is the price of having to estimate the classes. "
        "Bars are 95% Monte Carlo intervals."
    )
    title = "Expected discrimination against the separation index"
    return Chart(title, tuple(facets), 2, False, caption, study.warning)


def _bias(study: StudyTables, table: pd.DataFrame) -> Chart:
    curves = "coefficient" if (table["kind"] == "coefficient").any() else "mean"
    groups = {f"{curves.capitalize()}s": curves, "Shares": "share"}
    facets = []
    for title, kind in groups.items():
        if len(rows := table[table["kind"] == kind]):
            layers = _level(study, 0), *_points(study, rows, rows["bias"].abs().to_numpy())
            facets.append(_facet(study, layers, "Absolute bias", title))
    caption = (
        "Each point is one parameter: how far its average estimate lies from the truth. Chance and "
        "a few wild fits both add to it, so the table gives its Monte Carlo error and the median."
    )
    return Chart("Bias", tuple(facets), 2, False, caption, study.warning)


def _coverage(study: StudyTables, table: pd.DataFrame) -> Chart:
    from scipy.stats import binom

    if (table["kind"] == "coefficient").any():
        table = table[table["kind"] != "mean"]
    fits = table.groupby("subjects")["fits"].max().clip(lower=1).to_numpy()
    low, high = (np.repeat(100 * end / fits, 2) for end in binom.interval(0.95, fits, LEVEL))
    edges = (np.arange(len(fits))[:, None] + [-0.45, 0.45]).ravel()
    layers = (
        Layer("band", edges, lower=low, upper=high, label="Range due to chance"),
        _level(study, 100 * LEVEL, f"Promised: {LEVEL:.0%}"),
        *_points(study, table, 100 * table["coverage"].to_numpy()),
    )
    return Chart(
        "Coverage of 95% intervals",
        (_facet(study, layers, y_label="Coverage (%)"),),
        caption="Each point is one parameter: how often its interval held the truth. Many points "
        "under the band mean intervals that are too narrow, or missing.",
        warning=study.warning,
    )


def _points(study: StudyTables, rows: pd.DataFrame, values: Floats) -> list[Layer]:
    """Parameters spread out about their sample size, in the colour of their class."""
    order = rows.groupby("subjects").cumcount().to_numpy()
    shift = 0.6 * ((order + 0.5) / (order.max() + 1) - 0.5)
    x = np.searchsorted(study.sizes, rows["subjects"]) + shift
    places = rows["class"].to_numpy() - 1
    return [
        Layer("points", x[places == c], values[places == c], colour=c, label=name)
        for c, name in enumerate(study.names)
    ]


def _level(study: StudyTables, y: float, label: str | None = None) -> Layer:
    return Layer("dashed", [-0.45, len(study.sizes) - 0.55], [y, y], label=label)


def _facet(study: StudyTables, layers: tuple[Layer, ...], y_label: str, title: str = "") -> Facet:
    ticks = {float(place): f"{size:,}" for place, size in enumerate(study.sizes)}
    return Facet(layers, title, "Subjects", y_label, ticks)
