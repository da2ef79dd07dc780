"""Each subject's expected count and prediction interval, at times to come or in the past."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.classes.assignment import Subjects
from inarlc._analysis.counts import stacked
from inarlc._analysis.estimates import warn_beyond
from inarlc._analysis.forecast.predictive import predict
from inarlc._analysis.intervals import upper_tail
from inarlc._analysis.priors import WILD
from inarlc._data.panel import Panel
from inarlc._errors import ModelError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.rows import with_rows
from inarlc._spec.values import numbers
from inarlc._types import Bools, Floats, Ints

_UNRELATED = 1e6  # a gap across which nothing carries over


@one_blas_thread()
def forecast(fitted: Fitted, who: Subjects, times: Any = None, level: float = 0.95) -> pd.DataFrame:
    """`id, time, mean, lower, upper`, under `outcome` if there are several counts.

    Without `times`, each subject has one row, at the wave after their last count.
    """
    upper_tail(level)
    panel, n = who.planned, who.planned.n_subjects
    if times is None:
        subject, time = np.arange(n), next_waves(fitted, _last_times(who.counted))
    elif len(times := np.unique(numbers("times", times))):
        subject, time = np.repeat(np.arange(n), len(times)), np.tile(times, n)
    else:
        raise ModelError("times must hold one number or more, on the scale of the fit's time.")
    warn_beyond(fitted.design, time, stacklevel=4)
    source = _latest_rows(panel, subject, time)
    _warn_if_carried(panel, panel.time[source] != time)
    at, tables = replace(with_rows(panel, source), time=time), {}
    for (name, one), planned, counted in zip(
        fitted.by_count().items(), panel.counts, who.counted.counts, strict=True
    ):
        known = (np.diff(planned.offsets) > 0)[subject]
        exposure = np.append(planned.exposure, 1)[_latest_rows(planned, subject, time)]
        ahead = inar.rows_of(replace(at, exposure=np.where(known, exposure, 1)), one.design)
        gap = _gaps(fitted, _last_times(counted)[subject], time)
        ahead = ahead._replace(gap=gap, count=0 * ahead.count)
        chances = who.chances[subject] * ~_has_run_off(one, time)
        found = predict(
            one.params, inar.rows_of(counted, one.design), ahead, subject, chances, level
        )
        if lost := np.isnan(found[:, 0]).sum():
            warnings.warn(
                f"{lost:,} of the forecasts of {name!r} are blank, because the mean of a likely "
                "class runs off there. Check the times and covariates, or fit a simpler shape.",
                stacklevel=4,
            )
        found[~known & bool(one.spec.exposure)] = np.nan
        tables[name] = pd.DataFrame({"id": panel.ids[subject], "time": time})
        tables[name][["mean", "lower", "upper"]] = found
    return stacked(tables)


def _has_run_off(fitted: Fitted, time: Floats) -> Bools:
    """(times, classes) whether a curve is wildly above all that any class reached with members."""
    first, last = fitted.solution.follow_up.T[..., None]
    grid, (times, which) = fitted.design.grid(), np.unique(time, return_inverse=True)
    distance = np.maximum(np.maximum(first - grid, grid - last), 0)
    followed = distance == distance.min(axis=1, keepdims=True)
    highest = inar.curves(fitted.params, fitted.design, grid)[followed].max()
    return np.asarray(WILD * highest < inar.curves(fitted.params, fitted.design, times).T)[which]


def usual_waves(fitted: Fitted) -> Floats:
    """The shared waves or, where subjects have their own times, evenly spaced ones."""
    design, each = fitted.design, fitted.solution.n_observations / fitted.solution.n_subjects
    if design.waves is not None and len(design.waves) <= 3 * each:
        return design.waves
    return np.linspace(*design.time_range, max(round(each), 2))


def next_waves(fitted: Fitted, last: Floats) -> Floats:
    """The wave after each of these times. After the final one, waves go on at its spacing."""
    waves = usual_waves(fitted)
    step = np.diff(waves)[-1] if len(waves) > 1 else 1.0
    following = np.append(waves, np.nan)[np.searchsorted(waves, last, "right")]
    return np.where(np.isnan(following), last + step, following)


def _gaps(fitted: Fitted, last: Floats, time: Floats) -> Floats:
    """The steps from each subject's `last` count to the time of a forecast.

    At an earlier time nothing carries over, which leaves the subject's own curve.
    """
    waves, later = usual_waves(fitted), np.isfinite(last) & (time > last)
    last = np.where(later, last, time)
    if (spacing := fitted.design.spacing) is not None:
        return np.where(later, np.round((time - last) / spacing, 9), _UNRELATED)

    def place(times: Floats) -> Floats:
        step = np.diff(waves)[-1] if len(waves) > 1 else 1.0
        beyond = np.maximum(times - waves[-1], 0) / step
        return np.asarray(np.interp(times, waves, np.arange(len(waves))) + beyond)

    return np.where(later, np.maximum(np.round(place(time) - place(last)), 1), _UNRELATED)


def _last_times(panel: Panel) -> Floats:
    """(subjects,) −∞ for those with no count."""
    last = np.append(0.0, panel.time)[panel.offsets[1:]]
    return np.where(np.diff(panel.offsets) > 0, last, -np.inf)


def _latest_rows(panel: Panel, subject: Ints, time: Floats) -> Ints:
    """Each subject's latest row up to that time, or else their first."""
    every = np.union1d(panel.waves, time)
    keys = panel.subject * len(every) + np.searchsorted(every, panel.time)
    latest = np.searchsorted(keys, subject * len(every) + np.searchsorted(every, time), "right") - 1
    return np.maximum(latest, panel.offsets[subject])


def _warn_if_carried(panel: Panel, carried: np.ndarray) -> None:
    first = panel.offsets[:-1][panel.subject]
    moving = [n for n, v in panel.covariates.items() if (v.to_numpy() != v.to_numpy()[first]).any()]
    if moving and carried.any():
        warnings.warn(
            f"{moving[0]!r} changes over time, and is held at each subject's latest value. To set "
            "it, give data with a row for each time wanted, and leave its count blank.",
            stacklevel=5,
        )
