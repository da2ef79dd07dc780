"""The figure of one subject: their own curve, their forecast, and how their class settled."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.classes.assignment import Subjects, after_waves, subjects
from inarlc._analysis.forecast.forecasts import forecast, next_waves, usual_waves
from inarlc._data.panel import Panel
from inarlc._errors import DataError
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._output.charts.curves import subject_chart
from inarlc._types import Floats

_MOST_TIMES = 24  # at which anything is worked out


def forecast_chart(fitted: Fitted, *, id: Any, level: float = 0.95) -> Chart:
    """The forecast runs to the last wave, or one beyond it for a subject who was seen then."""
    place = np.flatnonzero(fitted.panel.ids.astype(str) == str(id))
    if not len(place):
        raise DataError(
            f"No analysed subject has the id {id!r}. Give one from the posterior table, as id=."
        )
    who = subjects(fitted).take([int(place[0])])
    seen, waves = who.counted.time, usual_waves(fitted)
    ahead = np.union1d(waves[waves > seen[-1]], next_waves(fitted, seen[-1:]))
    if fitted.design.shape.kind == "per_wave":  # which says nothing of later waves
        ahead = ahead[ahead <= waves[-1]]
    with warnings.catch_warnings(action="ignore"):  # The caption says as much.
        table = forecast(fitted, who, np.append(_few(seen), _few(ahead)), level)
    facets = [
        _counts(one, own, table[table.get("outcome", pd.Series(name, table.index)) == name])
        for (name, one), own in zip(fitted.by_count().items(), who.counted.counts, strict=True)
        if own.n_observations
    ]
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
        facets.append(_settling(fitted, who, table["time"].max()))
    return Chart(f"Subject {id}", tuple(facets), 1, False, caption, labels.doubt(fitted))


def _few(times: Floats) -> Floats:
    return times[
        np.unique(np.linspace(0, len(times) - 1, min(len(times), _MOST_TIMES)).astype(int))
    ]


def _counts(one: Fitted, own: Panel, table: pd.DataFrame) -> Facet:
    facet, later = subject_chart(one, id=own.ids[0]).facets[0], table[table["time"] > own.time[-1]]
    layers = [Layer("dashed", table["time"], table["mean"], label="Own curve and forecast")]
    layers += [Layer("errorbars", later["time"], later["mean"], later["lower"], later["upper"])]
    top = facet.y_max and max(facet.y_max, *later["upper"], 0)
    return replace(facet, layers=(*facet.layers, *layers), y_max=top)


def _settling(fitted: Fitted, who: Subjects, end: float) -> Facet:
    """The last point is the whole series', which allows for any leaving."""
    seen = who.counted.time
    waves = np.searchsorted(seen, _few(seen)) + 1
    chances = after_waves(fitted, who.counted.take([0] * len(waves)), waves)
    chances[-1] = who.chances[0]
    layers = (Layer("line+points", seen[waves - 1], p, colour=c) for c, p in enumerate(chances.T))
    # Two unjoined, unseen points give it the whole range of times, and of probabilities.
    corners = Layer("paths", [seen[0], np.nan, end], [0, np.nan, 1])
    title, x_label = "Class probabilities after each count", labels.time_label(fitted)
    return Facet((*layers, corners), title, x_label, "Probability", marks.time_ticks(fitted), True)
