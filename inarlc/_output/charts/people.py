"""Figures of one subject: their counts, their forecast, and how their class settled."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from inarlc._analysis.classes.assignment import Subjects, after_waves, subjects
from inarlc._analysis.counts import of_count
from inarlc._analysis.forecast.forecasts import forecast, next_waves, usual_waves
from inarlc._errors import DataError
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._types import Floats

_MOST_TIMES = 24  # at which anything is worked out


def subject_chart(fitted: Fitted, *, id: Any) -> Chart:
    place = _place_of(fitted, id)
    who = "each class" if fitted.n_classes > 1 else "the model"
    against = f"{who}'s mean"
    if fitted.spec.exposure or fitted.design.covariates:
        against = f"what {who} expects at their own exposure and covariates"
    facet = _facet(fitted, _against_the_classes(fitted, place))
    title = f"Subject {fitted.panel.ids[place]}"
    return marks.figure(fitted, title, [facet], f"The subject's counts against {against}.")


def forecast_chart(fitted: Fitted, *, id: Any, level: float = 0.95) -> Chart:
    """The forecast runs to the last wave, or one beyond it for a subject who was seen then."""
    who = subjects(fitted).take([_place_of(fitted, id)])
    seen, waves = who.counted.time, usual_waves(fitted)
    ahead = np.union1d(waves[waves > seen[-1]], next_waves(fitted, seen[-1:]))
    if fitted.design.shape.kind == "per_wave":  # which says nothing of later waves
        ahead = ahead[ahead <= waves[-1]]
    with warnings.catch_warnings(action="ignore"):  # The caption says as much.
        table = forecast(fitted, who, np.append(_few(seen), _few(ahead)), level)
    facets = []
    for (name, one), own in zip(fitted.by_count().items(), who.counted.counts, strict=True):
        if own.n_observations:
            rows = of_count(table, name)
            later = rows[rows["time"] > own.time[-1]]
            layers = _against_the_classes(one, _place_of(one, id))
            layers += [
                Layer("dashed", rows["time"], rows["mean"], label="Own curve and forecast"),
                Layer("errorbars", later["time"], later["mean"], later["lower"], later["upper"]),
            ]
            facets.append(_facet(one, layers))
    caption = (
        "The dashed line is what the model expects of this subject, given their counts. After "
        f"their last count it is a forecast, with {100 * level:g}% prediction intervals"
    )
    if fitted.spec.covariates or any(own.exposure for own in fitted.spec.by_count().values()):
        caption += ", at their latest exposure and covariates"
    caption += "."
    if (ahead > waves[-1]).any():
        caption += " Beyond the last wave, the curves are extrapolated."
    if fitted.n_classes > 1:
        facets.append(_settling(fitted, who))
    times = np.union1d(waves, table["time"])
    ticks, room = marks.wave_ticks(times, fitted.time_ticks), 0.04 * np.ptp(times)
    axes = (replace(f, x_ticks=ticks, x_range=(times[0] - room, times[-1] + room)) for f in facets)
    return Chart(f"Subject {id}", tuple(axes), 1, False, caption, labels.doubt(fitted))


def _place_of(fitted: Fitted, id: Any) -> int:
    ids = fitted.panel.ids
    if not len(found := np.flatnonzero((ids == id) | (ids.astype(str) == str(id)))):
        raise DataError(
            f"No analysed subject has the id {id!r}. Give one from the posterior table, as id=."
        )
    return int(found[0])


def _against_the_classes(fitted: Fitted, place: int) -> list[Layer]:
    """One count of the subject at `place`, over what each class expects."""
    own, keys = fitted.panel.take([place]), ["The model"]
    if fitted.n_classes > 1:
        chances = zip(fitted.names, fitted.probabilities[place], strict=True)
        keys = [f"{name} (probability {chance:.2f})" for name, chance in chances]
    if fitted.spec.exposure or fitted.design.covariates:
        expected = inar.means(fitted.params, inar.rows_of(own, fitted.design))
        layers = [
            Layer("line" if len(own.time) > 1 else "points", own.time, mean, colour=c, label=key)
            for c, (mean, key) in enumerate(zip(expected.T, keys, strict=True))
        ]
    else:
        table = marks.curves(fitted)
        layers = [a for c, key in enumerate(keys) for a in marks.curve(fitted, table, c, label=key)]
    return [*layers, Layer("line+points", own.time, own.count, label=f"Subject {own.ids[0]}")]


def _facet(fitted: Fitted, layers: list[Layer]) -> Facet:
    top = marks.ceiling([layer for layer in layers if layer.mark != "errorbars"])
    top = top and float(np.nanmax([top, *layers[-1].values("upper")]))  # A forecast shows whole.
    return marks.time_facet(fitted, layers, labels.count_label(fitted), y_max=top)


def _few(times: Floats) -> Floats:
    places = np.linspace(0, len(times) - 1, min(len(times), _MOST_TIMES))
    return times[np.unique(places.astype(int))]


def _settling(fitted: Fitted, who: Subjects) -> Facet:
    """The last point is the whole series', which allows for any leaving."""
    seen = who.counted.time
    waves = np.searchsorted(seen, _few(seen)) + 1
    chances = after_waves(fitted, who.counted.take([0] * len(waves)), waves)
    chances[-1] = who.chances[0]
    layers = [Layer("line+points", seen[waves - 1], p, colour=c) for c, p in enumerate(chances.T)]
    title = "Class probabilities after each count"
    return marks.time_facet(fitted, layers, "Probability", title, y_max=1.05)
