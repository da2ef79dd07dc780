"""The curves that figures and drafts show, which must be the ones that the sample followed.

`trajectories` holds every covariate at its grand mean. When a covariate moves with time, that
removes part of the change itself: with a column for arm × time, a falling curve can seem to rise.
"""

from collections.abc import Mapping, Sequence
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

SAVED = "sample_curves"  # its name in a project without data
_SAVED_CHANGES = "sample_changes"
_CHANGE = {"estimate": "difference", "lower": "lower", "upper": "upper", "p_value": "p_value"}


def moves_with_time(fitted: Fitted) -> bool:
    """Whether some covariate changes within subjects, or interacts with time."""
    if fitted.data is None:
        return any(SAVED in one.stored for one in fitted.by_count().values())
    return _changes(fitted)


@for_each_count
def shown_curves(
    fitted: Fitted,
    times: Sequence[float] | Floats | None = None,
    dummies: bool = True,
    level: float = 0.95,
) -> pd.DataFrame:
    """`sample_curves`, at the waves, if a covariate moves with time; otherwise `trajectories`."""
    if moves_with_time(fitted):
        return sample_curves(fitted, dummies, level)
    return trajectories(fitted, times, dummies, level)


def curve_caption(fitted: Fitted) -> str:
    """Which of the two `shown_curves` are, as words to follow "means". Empty if they are alike."""
    if moves_with_time(fitted):
        return "averaged over the covariates that each class's members had at each time"
    return "with covariates at their means" if fitted.design.covariates else ""


@for_each_count
def sample_curves(fitted: Fitted, dummies: bool = True, level: float = 0.95) -> pd.DataFrame:
    """`class, time, mean, lower, upper`: at each wave, the fitted mean per unit of exposure,
    averaged over those who were seen, by their class probabilities.

    The bands take those subjects' covariates as given.
    """
    one_of("dummies", dummies, (True, False))
    if level != 0.95:
        return _averaged(fitted, bool(dummies), level)
    table = both_sample_curves(fitted)
    return table[table.pop("dummies") == dummies].reset_index(drop=True)


@cached(SAVED)
def both_sample_curves(fitted: Fitted) -> pd.DataFrame:
    """With the dummies and without."""
    shifted = _averaged(fitted, True, 0.95)
    plain = _averaged(fitted, False, 0.95) if fitted.spec.dummies else shifted
    return pd.concat([shifted.assign(dummies=True), plain.assign(dummies=False)], ignore_index=True)


@cached("covariates_change")
def _changes(fitted: Fitted) -> bool:
    panel = fitted.panel
    first = panel.offsets[panel.subject]
    codes = (pd.factorize(column)[0] for _, column in panel.covariates.items())
    return bool(fitted.spec.interactions) or any((one != one[first]).any() for one in codes)


def _averaged(fitted: Fitted, dummies: bool, level: float) -> pd.DataFrame:
    bands = Means.of_sample(fitted, dummies).bands(level)
    return class_after_class(fitted, time=Grid.of(fitted.panel).times).assign(**bands)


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
    if isinstance(at, str) or (at is None and moves_with_time(fitted)):
        return _sample_curves_at(fitted, times, dummies, level)
    return trajectories(fitted, times, dummies, level, at)


def _sample_curves_at(
    fitted: Fitted, times: Sequence[float] | None, dummies: bool, level: float
) -> pd.DataFrame:
    """`sample_curves`, at any times.

    Between waves, the distance from the curve with covariates at their means is interpolated, and
    so is the band's width. Beyond them it is held, and the band is the wider of the two.
    """
    sample = sample_curves(fitted, dummies, level)
    if times is None:
        return sample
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
    one_of("dummies", dummies, (True, False))
    ends = fitted.solution.follow_up
    if times is not None:
        if len(given := checked_times(fitted, times)) != 2 or given[0] >= given[1]:
            raise ModelError(f"times must be an earlier time and a later one, not {times!r}.")
        ends = np.tile(given, (fitted.n_classes, 1))
    moves = moves_with_time(fitted)
    at = None if moves or times is None else ends[0]
    curves = shown_curves(fitted, at, dummies, 0.95)
    waves, classes = curves["time"].unique(), np.arange(fitted.n_classes)
    start, end = np.abs(ends[..., None] - waves).argmin(axis=2).T
    mean = curves["mean"].to_numpy().reshape(len(classes), -1)
    first, last = mean[classes, start], mean[classes, end]
    table = pd.DataFrame(
        {"class": classes + 1, "start": waves[start], "end": waves[end], "first": first}
    ).assign(last=last, difference=last - first)
    if not moves:
        earlier, later = np.unique(np.c_[start, end], axis=0).T
        known = _pairs(Means.at(fitted, waves, dummies), waves, earlier, later, level)
    elif level == 0.95 and (fitted.data is not None or fitted.knows(_SAVED_CHANGES)):
        known = sample_changes(fitted).query("dummies == @dummies")
    elif fitted.data is not None:
        known = _every_pair(fitted, dummies, level)
    else:
        return table.assign(lower=np.nan, upper=np.nan, p_value=np.nan)
    keys = ["class", "start", "end"]
    return table.merge(known[[*keys, "lower", "upper", "p_value"]], "left", keys)


@cached(_SAVED_CHANGES)
def sample_changes(fitted: Fitted) -> pd.DataFrame:
    """The change in the `sample_curves` between every two waves, with the dummies and without."""
    shifted = _every_pair(fitted, True, 0.95)
    plain = _every_pair(fitted, False, 0.95) if fitted.spec.dummies else shifted
    return pd.concat([shifted.assign(dummies=True), plain.assign(dummies=False)], ignore_index=True)


def _every_pair(fitted: Fitted, dummies: bool, level: float) -> pd.DataFrame:
    waves = Grid.of(fitted.panel).times
    return _pairs(Means.of_sample(fitted, dummies), waves, *np.triu_indices(len(waves), 1), level)


def _pairs(means: Means, waves: Floats, start: Ints, end: Ints, level: float) -> pd.DataFrame:
    found = means.differences(start, end, level)
    table = class_after_class(means.fitted, start=waves[start], end=waves[end])
    return table.assign(**{column: found[name] for name, column in _CHANGE.items()})
