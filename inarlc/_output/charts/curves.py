"""Figures of the class curves together."""

from collections.abc import Mapping
from typing import Any

from inarlc._analysis.checks.diagnostics import observed_means
from inarlc._analysis.curves import curve_caption, moves_with_time
from inarlc._analysis.estimates import trajectories
from inarlc._analysis.intervals import are_pending
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Layer
from inarlc._phrases import listed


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
    facet = marks.curve_facet(fitted, _curves(fitted, dummies, observed, bands, level, at))
    caption = _caption(fitted, observed, bands, level, at)
    if fitted.spec.dummies and not dummies:
        caption += " The dummies are set to zero."
    title = "Class trajectories" if fitted.n_classes > 1 else "The trajectory"
    return marks.figure(fitted, title, [facet], caption)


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
    facets = (marks.curve_facet(fitted, layers, title, top) for title, layers in sides.items())
    title = "Trajectories with and without the dummies"
    return marks.figure(fitted, title, facets, _caption(fitted, observed, bands, level), True)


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
    for place in marks.shown_classes(fitted):
        label = labels.class_label(fitted, place) if fitted.n_classes > 1 else None
        layers += marks.curve(fitted, table, place, band=bands, label=label)
        if observed:
            means = observed_means(fitted).query(f"`class` == {place + 1}")
            points = Layer("points", means["time"], means["observed"], colour=place, label=label)
            layers.append(points)
    return layers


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
