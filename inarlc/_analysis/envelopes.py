"""Envelopes for the diagnostics, from the statistics of data sets simulated under the fit.

They hold at all their points together, so one point outside (`differs`) is evidence against the
model. Posterior probabilities serve as weights, in place of random assignments.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inarlc._analysis.assignment import probabilities
from inarlc._analysis.diagnostics import acf, dispersion
from inarlc._analysis.frequencies import bin_of, expected_in_bins, frequencies
from inarlc._analysis.priors import priors
from inarlc._analysis.residuals import Grid, blocks, ratios
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._types import Bools, Floats, Ints

CHECKS = ("acf", "dispersion", "frequencies")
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


def by_check(record: Record | None) -> dict[str, pd.DataFrame]:
    return {} if record is None else {c: record.table(f"{c}_envelope") for c in CHECKS}


def latest_envelopes(fitted: Fitted) -> dict[str, pd.DataFrame]:
    """The frames in the fit's evidence; empty if there are none."""
    return by_check(fitted.evidence.latest(ENVELOPES))


def statistics(fitted: Fitted, grid: Grid, bins: Ints) -> Statistics:
    """For each check, what the data show and what the fit implies, as (2, points)."""
    params, prior, n = fitted.params, priors(fitted), fitted.n_classes
    sums = np.zeros((2, n, 3 * grid.lags + 2 * grid.waves))
    counts = np.zeros((2, len(bins)))
    for block in blocks(fitted, grid):
        weight = fitted.panel.weight[block.subjects]
        for c, posterior in enumerate(probabilities(fitted)[block.subjects].T):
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


def enveloped(fitted: Fitted, sets: Sequence[Statistics]) -> list[pd.DataFrame]:
    """Each check's frame with its limits. The real data are the first of `sets`.

    A data set is scored by its furthest point, and the limit is what 1 in `ODDS` passes.
    """
    plain = dict(zip(CHECKS, (acf(fitted), dispersion(fitted), frequencies(fitted)), strict=True))
    values = {check: np.array([one[check] for one in sets]) for check in CHECKS}
    judged = {check: frame["judged"].to_numpy() for check, frame in plain.items()}
    zero = plain["frequencies"]["count"].to_numpy() == 0  # Zeros matter most, so stand alone.
    parts = [(check, judged[check]) for check in ("acf", "dispersion")]
    parts += [("frequencies", judged["frequencies"] & side) for side in (zero, ~zero)]
    groups = [_Group.of(check, points, values[check]) for check, points in parts if points.any()]
    furthest = np.full(len(values["acf"]), 0.5)  # Data sets nearer than this are all alike.
    for group in groups:
        furthest = np.maximum(furthest, group.distance.max(axis=1))
    limit = np.sort(furthest[1:])[-(len(furthest) // ODDS)]

    found = []
    for check, frame in plain.items():
        lower, upper, distance = np.full((3, len(frame)), np.nan)
        back = _SCALES[check][1]
        for group in (group for group in groups if group.check == check):
            lower[group.points] = back(group.centre - limit * group.below)
            upper[group.points] = back(group.centre + limit * group.above)
            distance[group.points] = group.distance[0]
        limited = frame.assign(
            observed=np.where(frame["observed"].isna(), np.nan, values[check][0, 0]),
            differs=distance > limit,
            lower=lower,
            upper=upper,
            p_value=np.mean(furthest >= np.nanmax(distance)) if judged[check].any() else np.nan,
        )
        found.append(limited)
    return found
