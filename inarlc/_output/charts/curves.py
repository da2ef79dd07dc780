"""Figures of the class curves together, and of one subject against them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inarlc._analysis.checks.diagnostics import observed_means
from inarlc._analysis.curves import curve_caption, moves_with_time
from inarlc._analysis.estimates import trajectories
from inarlc._analysis.intervals import are_pending
from inarlc._errors import DataError, ModelError
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._phrases import listed

_CUT = " The axis is cut short, and a band that runs far off it is drawn as thin lines."


def curves_chart(
    fitted: Fitted,
    *,
    dummies: bool = True,
    observed: bool = True,
    bands: bool = True,
    level: float = 0.95,
    at: Mapping[str, Any] | None = None,
) -> Chart:
    observed = observed and not at and (dummies or not fitted.spec.dummies)
    layers = _curves(fitted, dummies, observed, bands, level, at)
    facet = curve_facet(fitted, layers, y_max=marks.ceiling(layers))
    caption = _caption(fitted, observed, bands, level, at) + (_CUT if facet.y_max else "")
    if fitted.spec.dummies and not dummies:
        caption += " The dummies are set to zero."
    return Chart(
        "Class trajectories" if fitted.n_classes > 1 else "The trajectory",
        (facet,),
        caption=caption,
        warning=labels.doubt(fitted),
    )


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
        tuple(curve_facet(fitted, layers, title, top) for title, layers in sides.items()),
        columns=2,
        caption=_caption(fitted, observed, bands, level) + (_CUT if top else ""),
        warning=labels.doubt(fitted),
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
    one, chances = panel.take(found[:1]), fitted.probabilities[found[0]]
    keys = [f"{n} (probability {p:.2f})" for n, p in zip(fitted.names, chances, strict=True)]
    who, ending = "each class", ", with the probability of each class."
    if fitted.n_classes == 1:
        keys, who, ending = list(fitted.names), "the model", "."
    if spec.exposure or fitted.design.covariates:
        expected = inar.means(fitted.params, inar.rows_of(one, fitted.design))
        layers = [
            Layer("line" if len(one.time) > 1 else "points", one.time, mean, colour=c, label=label)
            for c, (mean, label) in enumerate(zip(expected.T, keys, strict=True))
        ]
        against = f"what {who} expects at their own exposure and covariates"
    else:
        table = marks.curves(fitted)
        layers = [
            layer
            for c, label in enumerate(keys)
            for layer in marks.curve(fitted, table, c, band=False, label=label)
        ]
        against = f"{who}'s mean"
    layers.append(Layer("line+points", one.time, one.count, label=f"Subject {one.ids[0]}"))
    facet = Facet(
        (*layers, *marks.beyond_key(layers)),
        x_label=labels.time_label(fitted),
        y_label=fitted.label(spec.count),
        x_ticks=marks.time_ticks(fitted),
        y_from_zero=True,
        y_max=marks.ceiling(layers),
    )
    caption = f"The subject's counts against {against}{ending}"
    return Chart(f"Subject {one.ids[0]}", (facet,), caption=caption, warning=labels.doubt(fitted))


def _curves(
    fitted: Fitted,
    dummies: bool,
    observed: bool,
    bands: bool,
    level: float,
    at: Mapping[str, Any] | None = None,
) -> list[Layer]:
    if at:
        table = trajectories(fitted, fitted.design.grid(dummies), dummies, level, at)
    else:
        table = marks.curves(fitted, dummies, level)
    layers = []
    for place in range(fitted.n_classes):
        label = labels.class_label(fitted, place) if fitted.n_classes > 1 else None
        layers += marks.curve(fitted, table, place, band=bands, label=label)
        if observed:
            means = observed_means(fitted)
            means = means[means["class"] == place + 1]
            layers.append(
                Layer("points", means["time"], means["observed"], colour=place, label=label)
            )
    return layers + marks.beyond_key(layers)


def curve_facet(
    fitted: Fitted, layers: list[Layer], title: str = "", y_max: float | None = None
) -> Facet:
    """Axes for one count's curves, in the unit that the fit is shown in."""
    scale = labels.scale(fitted)
    return Facet(
        tuple(marks.scaled(layer, scale) for layer in marks.under(y_max, layers)),
        title,
        labels.time_label(fitted),
        labels.curve_label(fitted),
        marks.time_ticks(fitted),
        True,
        y_max=y_max and scale * y_max,
    )


def _caption(
    fitted: Fitted, observed: bool, bands: bool, level: float, at: Mapping[str, Any] | None = None
) -> str:
    which = curve_caption(fitted)
    if at:
        which = "at " + listed(f"{fitted.label(name)} = {value}" for name, value in at.items())
    caption = f"Lines are the fitted means {which}".rstrip()
    if bands and not are_pending(fitted):
        caption += f", and bands their {100 * level:g}% pointwise intervals"
    several = fitted.n_classes > 1
    caption += ". The legend gives each class's share." if several else "."
    if bands:
        caption += f" {labels.interval_note(fitted)}"
    if observed:
        held = fitted.design.covariates and not moves_with_time(fitted)
        caption += f" Points are observed means{labels.counted_by(fitted)}"
        caption += ", and are not adjusted for the covariates." if held else "."
    return f"{caption} {labels.top_note(fitted)}".rstrip()
