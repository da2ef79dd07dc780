"""Figures of the class curves, and of subjects against them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from inarlc._analysis.assignment import probabilities
from inarlc._analysis.curves import curve_caption, moves_with_time
from inarlc._analysis.diagnostics import observed_means
from inarlc._analysis.estimates import spread, trajectories
from inarlc._analysis.stability import resampled_curves
from inarlc._data.phrases import listed
from inarlc._design import Variable
from inarlc._errors import DataError, ModelError
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._spec import several

_PATHS_PER_CLASS = 60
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
    facet = _facet(fitted, layers, y_max=marks.ceiling(layers))
    caption = _caption(fitted, observed, bands, level, at) + (_CUT if facet.y_max else "")
    if fitted.spec.dummies and not dummies:
        caption += " The dummies are set to zero."
    return Chart("Class trajectories", (facet,), caption=caption, warning=marks.doubt(fitted))


def spread_chart(fitted: Fitted) -> Chart:
    if not fitted.spec.random_level:
        raise ModelError("This model has no random levels. Fit again with random_level=True.")
    table, panels = marks.curves(fitted), {}
    parts = {part: spread(fitted, table, part) for part in (0.8, 0.5)}
    for place in np.flatnonzero(~fitted.params.never).tolist():
        own = (table["class"] == place + 1) & marks.is_followed(fitted, place, table["time"])
        panels[marks.class_label(fitted, place)] = [
            Layer("band", rows["time"][own], None, rows["lower"][own], rows["upper"][own], place)
            for rows in parts.values()
        ] + marks.curve(fitted, table, place, band=False)
    caption = (
        f"Lines are the fitted means {curve_caption(fitted)}".rstrip()
        + ". Half of a class's subjects have their own curve within the darker band, and 80% "
        "within the lighter. These are not confidence bands. Each panel has its own scale."
    )
    return _panels(fitted, "Spread of subjects about their class's curve", panels, caption)


def stability_chart(fitted: Fitted) -> Chart:
    resampled, panels = resampled_curves(fitted), {}
    table = trajectories(fitted, fitted.design.grid())
    for place in range(fitted.n_classes):
        own = resampled[resampled["class"] == place + 1].pivot(
            index="resample", columns="time", values="mean"
        )
        own = own.loc[:, marks.is_followed(fitted, place, own.columns.to_numpy())]
        x = np.tile(np.append(own.columns, np.nan), len(own))
        y = np.column_stack([own, np.full(len(own), np.nan)]).ravel()
        panels[marks.class_label(fitted, place)] = [
            Layer("paths", x, y, colour=place),
            *marks.curve(fitted, table, place, band=False),
        ]
    held = ", with covariates at their means" if fitted.design.covariates else ""
    caption = (
        f"Each class's fitted mean{held}, over the same curve in {resampled['resample'].max()} of "
        "the bootstrap's resamples. A tight bundle is a class that comes back. Each panel has its "
        "own scale."
    )
    return _panels(fitted, "Stability of the curves", panels, caption, _top_of_paths)


def by_chart(fitted: Fitted, *, column: str, values: Sequence[Any] | None = None) -> Chart:
    """Each class's curve at some values of a covariate, such as the arms of a trial."""
    known = {variable.name: variable for variable in fitted.design.covariates}
    if column not in list(known):
        choice = f"Choose from {', '.join(map(repr, known))}" if known else "Fit again with one"
        raise ModelError(f"{column!r} is not a covariate of this model. {choice}.")
    name, times = fitted.label(column), fitted.design.grid()
    curves = {
        f"{name} = {value if isinstance(value, str) else f'{value:.4g}'}": trajectories(
            fitted, times, at={column: value}
        )
        for value in several(values) or usual_values(known[column])
    }
    panels = {
        marks.class_label(fitted, place): [
            replace(layer, colour=fitted.n_classes + n)  # No class has this colour.
            for n, (label, table) in enumerate(curves.items())
            for layer in marks.curve(fitted, table, place, band=len(curves) < 4, label=label)
        ]
        for place in np.flatnonzero(~fitted.params.never).tolist()
    }
    caption = f"The fitted means with {name} held at each value"
    caption += ", and the other covariates at their means." if len(known) > 1 else "."
    if len(curves) < 4:
        caption += f" Bands are 95% pointwise intervals. {marks.interval_note(fitted)}"
    return _panels(fitted, f"Trajectories by {name}", panels, caption)


def usual_values(variable: Variable) -> Sequence[Any]:
    """Its categories; 0 and 1 for an indicator; or its mean, and a standard deviation each side."""
    if variable.levels:
        return variable.levels
    mean, sd = variable.centre[0], variable.scale
    if 0 < mean < 1 and math.isclose(sd**2, mean * (1 - mean), rel_tol=0.15):
        return (0, 1)  # The mean is weighted and the SD is not, so they agree only roughly.
    return [float(f"{value:.3g}") for value in (mean - sd, mean, mean + sd)]


def _panels(
    fitted: Fitted,
    title: str,
    panels: dict[str, list[Layer]],
    caption: str,
    top: Callable[[list[Layer]], float | None] = marks.ceiling,
) -> Chart:
    facets = tuple(
        _facet(
            fitted,
            layers + marks.beyond_key(layers),
            name if fitted.n_classes > 1 else "",
            top(layers),
        )
        for name, layers in panels.items()
    )
    if any(facet.y_max for facet in facets):
        caption += " Extreme values run off the top."
    return Chart(title, facets, marks.columns_for(len(facets)), False, caption, marks.doubt(fitted))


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


def _caption(
    fitted: Fitted, observed: bool, bands: bool, level: float, at: Mapping[str, Any] | None = None
) -> str:
    which = curve_caption(fitted)
    if at:
        which = "at " + listed(f"{fitted.label(name)} = {value}" for name, value in at.items())
    caption = f"Lines are the fitted means {which}".rstrip()
    if bands:
        caption += f", and bands their {100 * level:g}% pointwise intervals"
    caption += ". The legend gives each class's share."
    if bands:
        caption += f" {marks.interval_note(fitted)}"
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
