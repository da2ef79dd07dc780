"""Envelopes for the diagnostics, from the statistics of data sets simulated under the fit.

They hold at all their points together, so one point outside (`differs`) is evidence against the
model. Posterior probabilities serve as weights, in place of random assignments.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from inarlc._analysis.checks.diagnostics import FRAMES, is_selected
from inarlc._analysis.checks.frequencies import bin_of, class_chances, expected_in_bins
from inarlc._analysis.checks.residuals import blocks, ratios
from inarlc._analysis.counts import for_each_count
from inarlc._analysis.grid import Grid
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._types import Bools, Floats, Ints

ODDS = 20  # a true model leaves any of the envelopes once in about this many data sets
_COLUMNS = "observed expected differs judged lower upper p_value"
ENVELOPES = Kind(
    "envelopes",
    "fit.envelopes",
    {
        "acf_envelope": Sheet("Envelope of the autocorrelation", f"class lag {_COLUMNS}"),
        "dispersion_envelope": Sheet(
            "Envelope of the dispersion", f"class time {_COLUMNS}", by_wave=True
        ),
        "frequencies_envelope": Sheet(
            "Envelope of the count frequencies", f"count label {_COLUMNS}"
        ),
    },
)

Statistics = dict[str, Floats]
Transform = Callable[[Floats], Floats]
# Scales on which each statistic is roughly symmetric, and the way back.
_SCALES: dict[str, tuple[Transform, Transform]] = {
    "acf": (lambda r: np.arctanh(r.clip(-0.999999, 0.999999)), np.tanh),
    "dispersion": (lambda d: np.log(np.maximum(d, 1e-300)), np.exp),
    "frequencies": (np.sqrt, lambda root: root.clip(0, 1) ** 2),
}
CHECKS = tuple(_SCALES)  # those that have envelopes


def by_check(record: Record | None, count: str | None = None) -> dict[str, pd.DataFrame]:
    """The record's frames. Those of several counts are stacked, unless one `count` is named."""
    frames = {} if record is None else {c: record.table(f"{c}_envelope") for c in CHECKS}
    return frames if count is None else {c: of_count(frame, count) for c, frame in frames.items()}


def of_count(frame: pd.DataFrame, count: str) -> pd.DataFrame:
    if "outcome" not in frame:
        return frame
    return frame[frame["outcome"] == count].drop(columns="outcome").reset_index(drop=True)


def own_envelopes(fitted: Fitted) -> dict[str, pd.DataFrame]:
    """The frames that the fit's verdicts go by. It is empty until they have been simulated."""
    if fitted.whole is None:
        return by_check(fitted.envelopes)
    return by_check(fitted.whole.envelopes, fitted.spec.counts[0])


def statistics(fitted: Fitted, grid: Grid, bins: Ints) -> Statistics:
    """For each check, what the data show and what the fit implies, as (2, points)."""
    params, prior, n = fitted.params, class_chances(fitted), fitted.n_classes
    sums = np.zeros((2, n, 3 * grid.lags + 2 * grid.waves))
    counts = np.zeros((2, len(bins)))
    for block in blocks(fitted, grid):
        weight = fitted.panel.weight[block.subjects]
        for c, posterior in enumerate(fitted.probabilities[block.subjects].T):
            by_row = (weight * posterior)[block.subject]
            by_pair = by_row[block.later]
            sides = zip(sums, block.pair_terms(c)[1:], block.wave_terms(c), strict=True)
            for side, pairs, waves in sides:
                side[c] += np.concatenate(
                    [np.bincount(block.lag, by_pair * term, grid.lags) for term in pairs]
                    + [np.bincount(block.wave, by_row * term, grid.waves) for term in waves]
                )
        counts[0] += np.bincount(bin_of(block.rows.count, bins), weight[block.subject], len(bins))
        counts[1] += weight @ expected_in_bins(block, params, prior[block.subjects], bins)
    correlation, spread = ratios(sums, grid)
    return {
        "acf": correlation.reshape(2, -1),
        "dispersion": spread.reshape(2, -1),
        "frequencies": counts / counts[0].sum(),
    }


@dataclass(frozen=True, eq=False)
class _Group:
    """Points that share the false alarms evenly with every other group."""

    check: str
    points: Bools
    centre: Floats
    below: Floats  # one unit of distance, downwards
    above: Floats
    distance: Floats  # (data sets, points)

    @classmethod
    def of(cls, check: str, points: Bools, values: Floats) -> "_Group":
        """`values` is (data sets, 2, all points). The real data come first, and get no special
        treatment, which keeps the test at its level.
        """
        observed, expected = _SCALES[check][0](values[:, :, points]).transpose(1, 0, 2)
        gaps = np.nan_to_num(observed - expected)  # A class may vanish in a simulated data set.
        low, middle, high = np.quantile(gaps, [0.05, 0.5, 0.95], axis=0)
        least = np.maximum(gaps.std(axis=0), 1e-4)  # A gap that fitting removes is only rounding.
        below, above = np.maximum(middle - low, least), np.maximum(high - middle, least)
        distance = np.maximum((gaps - middle) / above, (middle - gaps) / below)
        unit = max(np.quantile(distance.max(axis=1), 0.9), 1.0)
        return cls(check, points, expected[0] + middle, below * unit, above * unit, distance / unit)


def enveloped(fitted: Fitted, sets: Sequence[Mapping[str, Statistics]]) -> list[pd.DataFrame]:
    """Each check's frame with its limits. `sets` are by count, and the real data come first.

    A data set is scored by its furthest point, and the limit is what 1 in `ODDS` passes.
    """
    groups = {
        (count, check): _groups(check, FRAMES[check](one), [own[count][check] for own in sets])
        for count, one in fitted.by_count().items()
        for check in CHECKS
    }
    furthest = np.full(len(sets), 0.5)  # Data sets nearer than this are all alike.
    for group in chain(*groups.values()):
        furthest = np.maximum(furthest, group.distance.max(axis=1))

    def limited(check: str, one: Fitted) -> pd.DataFrame:
        count, frame = one.spec.counts[0], FRAMES[check](one)
        observed = np.where(frame["observed"].isna(), np.nan, sets[0][count][check][0])
        frame = frame.assign(observed=observed)
        return _limited(frame, groups[count, check], furthest, recentre=is_selected(one))

    return [for_each_count(partial(limited, check))(fitted) for check in CHECKS]


def _groups(check: str, frame: pd.DataFrame, values: Sequence[Floats]) -> list[_Group]:
    parts = [frame["judged"].to_numpy()]
    if check == "frequencies":  # Zeros matter most, so they stand alone.
        zero = frame["count"].to_numpy() == 0
        parts = [parts[0] & zero, parts[0] & ~zero]
    return [_Group.of(check, points, np.array(values)) for points in parts if points.any()]


def _limited(
    frame: pd.DataFrame, groups: Sequence[_Group], furthest: Floats, *, recentre: bool
) -> pd.DataFrame:
    """With `recentre`, what the simulations show is taken as what the model expects."""
    limit = np.sort(furthest[1:])[-(len(furthest) // ODDS)]
    lower, upper, distance = np.full((3, len(frame)), np.nan)
    expected = frame["expected"].to_numpy(copy=True)
    for group in groups:
        back = _SCALES[group.check][1]
        lower[group.points] = back(group.centre - limit * group.below)
        upper[group.points] = back(group.centre + limit * group.above)
        distance[group.points] = group.distance[0]
        if recentre:
            expected[group.points] = back(group.centre)
    return frame.assign(
        expected=expected,
        differs=distance > limit,
        lower=lower,
        upper=upper,
        p_value=np.mean(furthest >= np.nanmax(distance)) if groups else np.nan,
    )
