"""How often each class comes back when the subjects are resampled."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from inarlc._analysis.cache import cached
from inarlc._design import Design
from inarlc._errors import ModelError, Notice
from inarlc._estimation.solution import Fitted, Resamples
from inarlc._model import inar
from inarlc._model.params import Params
from inarlc._phrases import listed
from inarlc._types import Floats

_SAME_MEMBERS = 0.5  # Jaccard index
_SAME_CURVE = 0.1  # of its height: so near a curve has come back, whatever its neighbours
_STABLE = 0.7  # of the resamples
_HIGHEST = 1e100  # keeps squares finite


def _resamples(fitted: Fitted) -> Resamples:
    if fitted.solution.resamples is None:
        raise ModelError("This needs resamples. Call it on the fit that bootstrap() returns.")
    return fitted.solution.resamples


def _curves(design: Design, params: Params, times: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.minimum(inar.curves(params, design, times), _HIGHEST)


class Paths:
    """The fit's curves, each over its class's follow-up, to measure other solutions against.

    Several counts lie end to end, each in units of its own mean, so that they matter alike.
    """

    def __init__(self, fitted: Fitted) -> None:
        first, last = fitted.solution.follow_up.T
        self._params, self._counts, weights = fitted.params, [], []
        for design, params in zip(fitted.design.counts, fitted.params.by_count(), strict=True):
            times = design.usual_times
            outside = np.maximum(np.maximum(first[:, None] - times, times - last[:, None]), 0)
            inside = outside == outside.min(axis=1, keepdims=True)
            weights.append(inside / inside.sum(axis=1, keepdims=True))
            heights = (_curves(design, params, times) * weights[-1]).sum(axis=1)
            self._counts.append((design, times, max(fitted.solution.shares @ heights, 1e-12)))
        self._weights, self._own = np.hstack(weights) / len(weights), self._of(fitted.params.table)
        self.heights: Floats = (self._own * self._weights).sum(axis=1)

    def distances(self, table: Floats) -> Floats:
        """Mean squared gaps between the fit's curves (rows) and those of `table` (columns)."""
        gaps = self._own[:, None] - self._of(table)
        result: Floats = (gaps**2 * self._weights[:, None]).sum(axis=2)
        return result

    def _of(self, table: Floats) -> Floats:
        counts = zip(self._params.like(table).by_count(), self._counts, strict=True)
        return np.hstack([_curves(design, own, at) / unit for own, (design, at, unit) in counts])


@cached("stability")
def stability(fitted: Fitted) -> pd.DataFrame:
    """`class, curve_returns, members_return, overlap, stable`.

    A curve has returned if it is less than half way to the nearest other class's. Members have
    if their Jaccard index with the original ones, whose mean is `overlap`, is above a half.
    The proportions are of all resamples, so a failed refit counts as one that did not return.
    """
    resamples, paths = _resamples(fitted), Paths(fitted)
    apart = paths.distances(fitted.params.table) + np.diag(np.full(fitted.n_classes, np.inf))
    near = np.maximum(apart.min(axis=1) / 4, (_SAME_CURVE * paths.heights) ** 2)
    moved = np.array([np.diag(paths.distances(t)) for t in resamples.tables])
    curve = (moved <= near).sum(axis=0) / resamples.requested
    members = (resamples.overlap > _SAME_MEMBERS).sum(axis=0) / resamples.requested
    return pd.DataFrame(
        {
            "class": np.arange(1, fitted.n_classes + 1),
            "curve_returns": curve,
            "members_return": members,
            "overlap": resamples.overlap.mean(axis=0),
            "stable": np.minimum(curve, members) >= _STABLE,
        }
    )


def resampled_curves(
    fitted: Fitted, times: Sequence[float] | Floats | None = None, most: int = 50
) -> pd.DataFrame:
    """`resample, class, time, mean`, for the first `most` resamples."""
    at = fitted.design.grid() if times is None else np.asarray(times, np.float64)
    tables = _resamples(fitted).tables[:most]
    means = np.array([_curves(fitted.design, fitted.params.like(table), at) for table in tables])
    resample, number, wave = np.indices(means.shape).reshape(3, -1)
    return pd.DataFrame(
        {"resample": resample + 1, "class": number + 1, "time": at[wave], "mean": means.ravel()}
    )


def conclusion(fitted: Fitted) -> str:
    """In plain words, with the classes' names."""
    if fitted.n_classes == 1:
        return "With one class, every resample has the same members."
    table = stability(fitted)
    returns = table[["curve_returns", "members_return"]].min(axis=1)
    if table["stable"].all():
        least = np.floor(100 * returns.min() + 1e-9)
        often = "every resample" if least == 100 else f"at least {least:.0f}% of resamples"
        return f"Each class's curve and members came back in {often}."
    weak = [
        f"{fitted.names[c]} (its curve in {row['curve_returns']:.0%} and its members in "
        f"{row['members_return']:.0%})"
        for c, row in table[~table["stable"]].iterrows()
    ]
    return f"Not every class came back reliably in the resamples: {listed(weak)}."


def stability_notices(fitted: Fitted) -> tuple[Notice, ...]:
    table = stability(fitted)
    weak = table["class"][~table["stable"]].tolist()
    if not weak or fitted.n_classes == 1:
        return ()
    finding = (
        f"The curve or the members of {{classes}} came back in fewer than {_STABLE:.0%} of the "
        "resamples, so another sample might well give other classes."
    )
    advice = "The intervals allow for that. Consider fewer classes."
    return (Notice("unstable_class", finding, advice=advice, classes=tuple(weak)),)
