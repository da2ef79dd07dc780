"""Figures with a panel for each class: its curve, and what lies around it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from inarlc._analysis.classes.stability import resampled_curves
from inarlc._analysis.curves import curve_caption
from inarlc._analysis.estimates import spread, trajectories
from inarlc._analysis.intervals import are_pending
from inarlc._design import Variable
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Layer
from inarlc._spec import several

_PATHS_PER_CLASS = 60


def members_chart(fitted: Fitted) -> Chart:
    panel, table = fitted.panel, marks.curves(fitted)
    likeliest = fitted.probabilities.argmax(axis=1)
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
        layers += marks.curve(fitted, table, place)
        count = f"{len(shown)} of {len(members):,}" if len(shown) < len(members) else len(members)
        title = f"{fitted.names[place]} (n = {count})" if fitted.n_classes > 1 else f"n = {count}"
        facets.append(marks.curve_facet(fitted, layers, title))
    caption = "Thin lines are subjects, and the heavy line is the fitted mean."
    if fitted.n_classes > 1:
        caption += " Each subject is drawn under their likeliest class."
    if any(layer.mark == "points" for facet in facets for layer in facet.layers):
        caption += " A point is a subject who was seen once."
    if np.bincount(likeliest).max() > _PATHS_PER_CLASS:
        weighted = ", drawn in proportion to the weights" if fitted.spec.weights else ""
        caption += f" Of more than {_PATHS_PER_CLASS} subjects, a random sample is shown{weighted}."
    title = "Members of each class" if fitted.n_classes > 1 else "Individual paths"
    return marks.figure(fitted, title, facets, caption)


def spread_chart(fitted: Fitted) -> Chart:
    if not fitted.spec.random_level:
        raise ModelError("This model has no random effects. Fit again with random_level=True.")
    table, panels = marks.curves(fitted), {}
    parts = [spread(fitted, table, part) for part in (0.8, 0.5)]
    for place in _with_curves(fitted):
        own = (table["class"] == place + 1) & labels.is_followed(fitted, place, table["time"])
        panels[place] = [
            Layer("band", rows["time"][own], None, rows["lower"][own], rows["upper"][own], place)
            for rows in parts
        ] + marks.curve(fitted, table, place)
    caption = (
        f"Lines are the fitted means {curve_caption(fitted)}".rstrip()
        + ". Half of the subjects have their own curve within the darker band, and 80% within the "
        "lighter. These are not confidence bands."
    )
    return _panels(fitted, "Spread of subjects about the mean curve", panels, caption)


def stability_chart(fitted: Fitted) -> Chart:
    resampled, panels = resampled_curves(fitted), {}
    table = trajectories(fitted, fitted.design.grid())
    for place in _with_curves(fitted):
        own = resampled[resampled["class"] == place + 1].pivot(
            index="resample", columns="time", values="mean"
        )
        own = own.loc[:, labels.is_followed(fitted, place, own.columns.to_numpy())]
        x = np.tile(np.append(own.columns, np.nan), len(own))
        y = np.column_stack([own, np.full(len(own), np.nan)]).ravel()
        panels[place] = [Layer("paths", x, y, colour=place), *marks.curve(fitted, table, place)]
    held = ", with covariates at their means" if fitted.design.covariates else ""
    caption = (
        f"Each class's fitted mean{held}, over the same curve in {resampled['resample'].max()} of "
        "the bootstrap's resamples. A tight bundle is a class that comes back."
    )
    return _panels(fitted, "Stability of the curves", panels, caption)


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
        place: [
            replace(layer, colour=fitted.n_classes + n)  # No class has this colour.
            for n, (label, table) in enumerate(curves.items())
            for layer in marks.curve(fitted, table, place, band=len(curves) < 4, label=label)
        ]
        for place in _with_curves(fitted)
    }
    caption = f"The fitted means with {name} held at each value"
    caption += ", and the other covariates at their means." if len(known) > 1 else "."
    if len(curves) < 4:
        caption += "" if are_pending(fitted) else " Bands are 95% pointwise intervals."
        caption += f" {labels.interval_note(fitted)}"
    return _panels(fitted, f"Trajectories by {name}", panels, caption)


def usual_values(variable: Variable) -> Sequence[Any]:
    """Its categories; 0 and 1 for an indicator; or its mean, and a standard deviation each side."""
    if variable.levels:
        return variable.levels
    mean, sd = variable.centre[0], variable.scale
    if 0 < mean < 1 and math.isclose(sd**2, mean * (1 - mean), rel_tol=0.15):
        return (0, 1)  # The mean is weighted and the SD is not, so they agree only roughly.
    return [float(f"{value:.3g}") for value in (mean - sd, mean, mean + sd)]


def _with_curves(fitted: Fitted) -> list[int]:
    return [place for place in marks.shown_classes(fitted) if not fitted.params.never[place]]


def _panels(fitted: Fitted, title: str, panels: dict[int, list[Layer]], caption: str) -> Chart:
    facets = []
    for place, layers in panels.items():
        name = labels.class_label(fitted, place) if fitted.n_classes > 1 else ""
        facets.append(marks.curve_facet(fitted, layers, name))
    return marks.figure(fitted, title, facets, caption)
