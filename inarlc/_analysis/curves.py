"""The curves that figures and drafts show, which must be the ones that the sample followed.

`trajectories` holds every covariate at its grand mean. When a covariate moves with time, that
removes part of the change itself: with a column for arm × time, a falling curve can seem to rise.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.cache import cached
from inarlc._analysis.counts import for_each_count
from inarlc._analysis.estimates import checked_times, class_after_class, trajectories
from inarlc._analysis.grid import Grid
from inarlc._analysis.means import Means
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._spec import one_of
from inarlc._types import Floats, Ints

_SAVED_CURVES, _SAVED_CHANGES = "sample_curves", "sample_changes"  # in a project without data


def moves_with_time(fitted: Fitted) -> bool:
    """Whether some covariate changes within subjects, or interacts with time."""
    if fitted.data is None:
        return any(_SAVED_CURVES in one.stored for one in fitted.by_count().values())
    return bool(fitted.spec.interactions) or _changes_within_subjects(fitted)


@for_each_count
def shown_curves(
    fitted: Fitted,
    times: Sequence[float] | Floats | None = None,
    dummies: bool = True,
    level: float = 0.95,
) -> pd.DataFrame:
    """The sample's curves, at the waves, if a covariate moves with time; else `trajectories`."""
    if moves_with_time(fitted):
        return _sample_curves(fitted, dummies, level)
    return trajectories(fitted, times, dummies, level)


def curve_caption(fitted: Fitted) -> str:
    """Which of the two `shown_curves` are, as words to follow "means". Empty if they are alike."""
    if moves_with_time(fitted):
        return "averaged over the covariates that each class's members had at each time"
    return "with covariates at their means" if fitted.design.covariates else ""


@for_each_count
def curves_at(
    fitted: Fitted,
    times: Sequence[float] | None,
    dummies: bool,
    level: float,
    at: Mapping[str, Any] | str | None,
) -> pd.DataFrame:
    """The table of `Fit.trajectories`. Without `at`, it is the `shown_curves` at these times."""
    if isinstance(at, str) and at != "sample":
        raise ModelError(f"at must be 'sample', or values such as {{'arm': 1}}, not {at!r}.")
    if not (isinstance(at, str) or (at is None and moves_with_time(fitted))):
        return trajectories(fitted, times, dummies, level, at)
    sample = _sample_curves(fitted, dummies, level)
    return sample if times is None else _between_waves(fitted, sample, times, dummies, level)


def _between_waves(
    fitted: Fitted, sample: pd.DataFrame, times: Sequence[float], dummies: bool, level: float
) -> pd.DataFrame:
    """The `sample` curves at any times.

    Between waves, the distance from the curve with covariates at their means is interpolated, and
    so is the band's width. Beyond them it is held, and the band is the wider of the two.
    """
    waves, table = sample["time"].unique(), trajectories(fitted, times, dummies, level)
    at = checked_times(fitted, times)
    beyond = (table["time"] < waves[0]) | (table["time"] > waves[-1])

    def scaled(curves: pd.DataFrame) -> Floats:
        """The mean, and the reach of its band to either side, as (3, rows)."""
        values = scale.to(curves[["mean", "lower", "upper"]].to_numpy().T).clip(-700, 700)
        return np.vstack([values[0], values[1:] - values[0]])

    scale = inar.scale_of(fitted.params)
    known, plain = scaled(sample), scaled(table)
    known[0] -= scaled(trajectories(fitted, waves, dummies))[0]
    carried = [np.interp(at, waves, own) for own in known.reshape(-1, len(waves))]
    shift, below, above = np.reshape(carried, plain.shape)
    below = np.where(beyond, np.minimum(below, plain[1]), below)
    above = np.where(beyond, np.maximum(above, plain[2]), above)
    mean, lower, upper = scale.back(plain[0] + shift + np.array([0 * shift, below, above]))
    found = table.assign(mean=mean, lower=lower, upper=upper)
    return found.mask(table["mean"] == 0, table, axis=0)  # A class may never have events.


@for_each_count
def changes(
    fitted: Fitted,
    times: Sequence[float] | Floats | None = None,
    dummies: bool = True,
    level: float = 0.95,
) -> pd.DataFrame:
    """`class, start, end, first, last, difference, lower, upper, p_value`, on the `shown_curves`.

    Without `times`, each class goes from the first to the last wave at which it has members.
    Where a covariate moves with time, the waves nearest to `times` are taken.
    """
    ends, moves = fitted.solution.follow_up, moves_with_time(fitted)
    if times is not None:
        if len(given := checked_times(fitted, times)) != 2 or given[0] >= given[1]:
            raise ModelError(f"times must be an earlier time and a later one, not {times!r}.")
        ends = np.tile(given, (fitted.n_classes, 1))
    curves = shown_curves(fitted, times, dummies)
    waves, classes = curves["time"].unique(), np.arange(fitted.n_classes)
    start, end = np.abs(ends[..., None] - waves).argmin(axis=2).T
    mean = curves["mean"].to_numpy().reshape(len(classes), -1)
    first, last = mean[classes, start], mean[classes, end]
    table = pd.DataFrame({"class": classes + 1, "start": waves[start], "end": waves[end]})
    if not moves or fitted.data is not None:
        means = _sample_means(fitted, dummies) if moves else Means.at(fitted, waves, dummies)
        pairs = np.unique(np.c_[start, end], axis=0)
        known = _differences(means, waves, pairs[:, 0], pairs[:, 1], level)
    elif level == 0.95 and fitted.knows(_SAVED_CHANGES):
        known = sample_changes(fitted).query("dummies == @dummies")
    else:
        known = table
    limits = known.reindex(columns=[*table, "lower", "upper", "p_value"])
    return table.assign(first=first, last=last, difference=last - first).merge(limits, "left")


@cached(_SAVED_CURVES)
def both_sample_curves(fitted: Fitted) -> pd.DataFrame:
    """For a project without data: the sample's curves, with the dummies and without."""
    return _both(lambda dummies: _sample_curves(fitted, dummies, 0.95))


@cached(_SAVED_CHANGES)
def sample_changes(fitted: Fitted) -> pd.DataFrame:
    """For a project without data: the change in those between every two waves."""
    waves = Grid.of(fitted.panel).times
    start, end = np.triu_indices(len(waves), 1)
    return _both(lambda shift: _differences(_sample_means(fitted, shift), waves, start, end, 0.95))


def _both(table: Callable[[bool], pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table(one).assign(dummies=one) for one in (True, False)], ignore_index=True)


def _sample_curves(fitted: Fitted, dummies: bool, level: float) -> pd.DataFrame:
    """`class, time, mean, lower, upper`: at each wave, the fitted mean per unit of exposure,
    averaged over those who were seen. The bands take their covariates as given.
    """
    one_of("dummies", dummies, (True, False))
    if fitted.data is None and fitted.knows(_SAVED_CURVES) and level == 0.95:
        table = both_sample_curves(fitted)
        return table[table.pop("dummies") == dummies].reset_index(drop=True)
    bands = _sample_means(fitted, dummies).bands(level)
    return class_after_class(fitted, time=Grid.of(fitted.panel).times).assign(**bands)


def _sample_means(fitted: Fitted, dummies: bool) -> Means:
    shifted = bool(dummies or not fitted.spec.dummies)
    return fitted.recall(("sample_means", shifted), lambda: Means.of_sample(fitted, shifted))


@cached("covariates_change")
def _changes_within_subjects(fitted: Fitted) -> bool:
    return bool(
        fitted.panel.covariates.groupby(fitted.panel.subject).nunique().gt(1).any(axis=None)
    )


def _differences(means: Means, waves: Floats, start: Ints, end: Ints, level: float) -> pd.DataFrame:
    table = class_after_class(means.fitted, start=waves[start], end=waves[end])
    found = means.differences(start, end, level)
    return table.assign(**{name: found[name] for name in ("lower", "upper", "p_value")})
