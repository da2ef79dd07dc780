"""Figures of the class curves, and of subjects against them."""

from typing import Any

import numpy as np

from inarlc._analysis.assignment import probabilities
from inarlc._analysis.curves import curve_caption, moves_with_time
from inarlc._analysis.diagnostics import observed_means
from inarlc._analysis.overlap import interval_caution
from inarlc._errors import DataError, ModelError
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer

_PATHS_PER_CLASS = 60
_CUT = " The axis is cut short, and a band that runs far off it is drawn as thin lines."


def curves_chart(
    fitted: Fitted,
    *,
    dummies: bool = True,
    observed: bool = True,
    bands: bool = True,
    level: float = 0.95,
) -> Chart:
    observed = observed and (dummies or not fitted.spec.dummies)
    layers = _curves(fitted, dummies, observed, bands, level)
    facet = _facet(fitted, layers, y_max=marks.ceiling(layers))
    caption = _caption(fitted, observed, bands, level) + (_CUT if facet.y_max else "")
    if fitted.spec.dummies and not dummies:
        caption += " The dummies are set to zero."
    return Chart("Class trajectories", (facet,), caption=caption, warning=marks.doubt(fitted))


def dummies_chart(
    fitted: Fitted, *, observed: bool = True, bands: bool = True, level: float = 0.95
) -> Chart:
    if not fitted.spec.dummies:
        raise ModelError("This model has no dummies. Use the 'trajectories' figure.")
    sides = {
        "With the dummies": _curves(fitted, True, observed, bands, level),
        "Dummies set to zero": _curves(fitted, False, False, bands, level),
    }
    top = marks.ceiling([layer for layers in sides.values() for layer in layers])
    return Chart(
        "Trajectories with and without the dummies",
        tuple(_facet(fitted, layers, title, top) for title, layers in sides.items()),
        columns=2,
        caption=_caption(fitted, observed, bands, level) + (_CUT if top else ""),
        warning=marks.doubt(fitted),
    )


def members_chart(fitted: Fitted) -> Chart:
    panel, table = fitted.panel, marks.curves(fitted)
    likeliest = probabilities(fitted).argmax(axis=1)
    rate = panel.count / panel.exposure
    # The smallest keys are a sample in proportion to weight (an exponential race).
    race = np.random.default_rng(0).exponential(size=panel.n_subjects) / panel.weight
    facets = []
    for place in range(fitted.n_classes):
        members = np.flatnonzero(likeliest == place)
        shown = members[np.argsort(race[members])[:_PATHS_PER_CLASS]]
        spans = [slice(panel.offsets[i], panel.offsets[i + 1]) for i in shown]
        x, y = (
            np.concatenate([[np.nan], *(np.append(values[span], np.nan) for span in spans)])
            for values in (panel.time, rate)
        )
        lone = [span.start for span in spans if span.stop - span.start == 1]
        layers = [Layer("paths", x, y, colour=place)]
        if lone:
            layers.append(Layer("points", panel.time[lone], rate[lone], colour=place))
        layers += marks.curve(fitted, table, place, band=False)
        top = _top_of_paths(layers)
        count = f"{len(shown)} of {len(members):,}" if len(shown) < len(members) else len(members)
        title = f"{fitted.names[place]} (n = {count})"
        facets.append(_facet(fitted, layers + marks.beyond_key(layers), title, top))
    caption = (
        "Each subject is drawn under their likeliest class, and the heavy line is the class's "
        f"fitted mean. Classes of more than {_PATHS_PER_CLASS} show a random sample"
        + (", drawn in proportion to the weights" if fitted.spec.weights else "")
        + ". Each panel has its own scale."
        + (" Extreme values run off the top." if any(facet.y_max for facet in facets) else "")
    )
    return Chart(
        "Members of each class",
        tuple(facets),
        marks.columns_for(len(facets)),
        share_y=False,
        caption=caption,
        warning=marks.doubt(fitted),
    )


def subject_chart(fitted: Fitted, *, id: Any) -> Chart:
    panel, spec = fitted.panel, fitted.spec
    found = np.flatnonzero(panel.ids == id)
    if not len(found):
        found = np.flatnonzero(panel.ids.astype(str) == str(id))
    if not len(found):
        raise DataError(
            f"No analysed subject has the id {id!r}. Give one from the posterior table, as id=."
        )
    one, chances = panel.take(found[:1]), probabilities(fitted)[found[0]]
    labels = [f"{n} (probability {p:.2f})" for n, p in zip(fitted.names, chances, strict=True)]
    if spec.exposure or fitted.design.covariates:
        expected = inar.means(fitted.params, inar.rows_of(one, fitted.design))
        layers = [
            Layer("line" if len(one.time) > 1 else "points", one.time, mean, colour=c, label=label)
            for c, (mean, label) in enumerate(zip(expected.T, labels, strict=True))
        ]
        against = "what each class expects at their own exposure and covariates"
    else:
        table = marks.curves(fitted)
        layers = [
            layer
            for c, label in enumerate(labels)
            for layer in marks.curve(fitted, table, c, band=False, label=label)
        ]
        against = "each class's mean"
    layers.append(Layer("line+points", one.time, one.count, label=f"Subject {one.ids[0]}"))
    facet = Facet(
        (*layers, *marks.beyond_key(layers)),
        x_label=marks.time_label(fitted),
        y_label=fitted.label(spec.count),
        x_ticks=marks.time_ticks(fitted),
        y_from_zero=True,
        y_max=marks.ceiling(layers),
    )
    caption = f"The subject's counts against {against}, with the probability of each class."
    return Chart(f"Subject {one.ids[0]}", (facet,), caption=caption, warning=marks.doubt(fitted))


def _curves(
    fitted: Fitted, dummies: bool, observed: bool, bands: bool, level: float
) -> list[Layer]:
    table = marks.curves(fitted, dummies, level)
    layers = []
    for place in range(fitted.n_classes):
        label = marks.class_label(fitted, place)
        layers += marks.curve(fitted, table, place, band=bands, label=label)
        if observed:
            means = observed_means(fitted)
            means = means[means["class"] == place + 1]
            layers.append(
                Layer("points", means["time"], means["observed"], colour=place, label=label)
            )
    return layers + marks.beyond_key(layers)


def _facet(
    fitted: Fitted, layers: list[Layer], title: str = "", y_max: float | None = None
) -> Facet:
    x_label, y_label = marks.time_label(fitted), marks.rate_label(fitted)
    return Facet(
        tuple(marks.under(y_max, layers)),
        title,
        x_label,
        y_label,
        marks.time_ticks(fitted),
        True,
        y_max=y_max,
    )


def _caption(fitted: Fitted, observed: bool, bands: bool, level: float) -> str:
    caption = f"Lines are the fitted means {curve_caption(fitted)}".rstrip()
    if bands:
        caption += f", and bands their {100 * level:g}% pointwise intervals"
    caption += ". The legend gives each class's share."
    if bands and (caution := interval_caution(fitted)):
        caption += f" {caution}"
    if observed:
        held = fitted.design.covariates and not moves_with_time(fitted)
        caption += " Points are observed means, counting subjects by their class probabilities"
        caption += " and weights" if fitted.spec.weights else ""
        caption += ", and are not adjusted for the covariates." if held else "."
    return caption


def _top_of_paths(layers: list[Layer]) -> float | None:
    """A cut for the axis, if a few values would squash all the others."""
    values = np.concatenate([layer.values("y") for layer in layers])
    paths = layers[0].values("y")
    if not (paths > 0).any():
        return marks.ceiling(layers)
    mean = np.concatenate([[0], *(a.values("y") for a in layers if a.mark == "line")])
    middle, high = np.quantile(paths[paths > 0], [0.5, 0.95], method="lower")
    usual = max(min(high, 5 * middle), np.nanmax(mean))
    return float(2 * usual) if np.nanmax(values) > 4 * usual else None
