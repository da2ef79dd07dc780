"""Envelopes for the diagnostics, from the statistics of data sets simulated under the fit.

They hold at all their points together, so one point outside (`differs`) is evidence against the
model. So is a `pattern` in a class's gaps, though no single point be outside.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.checks.diagnostics import EVENTS_TO_JUDGE, FRAMES, is_selected
from inarlc._analysis.counts import stacked
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._types import Bools, Floats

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
        "observed_means_envelope": Sheet(
            "Envelope of the class means", f"class time {_COLUMNS} pattern", by_wave=True
        ),
    },
)

Transform = Callable[[Floats], Floats]
# Scales on which each statistic is roughly symmetric, and the way back.
_SCALES: dict[str, tuple[Transform, Transform]] = {
    "acf": (lambda r: np.arctanh(r.clip(-0.999999, 0.999999)), np.tanh),
    "dispersion": (lambda d: np.log(np.maximum(d, 1e-300)), lambda log: np.exp(log.clip(max=50))),
    "frequencies": (np.sqrt, lambda root: root.clip(0, 1) ** 2),
    "observed_means": (np.sqrt, lambda root: root.clip(0) ** 2),
}
_ROUNDING = 1e-4  # A gap that fitting removes is only rounding, and is not magnified beyond this.


class Statistics(NamedTuple):
    """One check of one count, in the real data and then each simulated data set.

    Arrays are (data sets, points).
    """

    observed: Floats
    expected: Floats
    events: Floats
    size: float  # of a simulated data set, as a part of the real one
    design_effect: Floats | float  # of each point


def not_simulated() -> Record:
    """For a fit whose simulated data cannot be fitted. Its verdicts go by the formulas."""
    empty = (pd.DataFrame(columns=sheet.columns.split()) for sheet in ENVELOPES.sheets.values())
    return ENVELOPES.record(*empty, replications=0, seed=0)


class _Group:
    """Statistics that are judged together, and share the false alarms evenly with other groups.

    A data set's furthest statistic lies further out in a group of many. So `distance`, which is
    (data sets, statistics), is −1 at the median of those and 0 at their 90th percentile.
    """

    def __init__(self, gaps: Floats, least: float) -> None:
        """`gaps` is (data sets, statistics). The real data come first, and get no special
        treatment, which keeps the test at its level.
        """
        low, self.middle, high = np.quantile(gaps, [0.05, 0.5, 0.95], axis=0)
        spread = np.maximum(gaps.std(axis=0), least)
        self.below = np.maximum(self.middle - low, spread)
        self.above = np.maximum(high - self.middle, spread)
        away = np.maximum((gaps - self.middle) / self.above, (self.middle - gaps) / self.below)
        usual, far = np.quantile(away.max(axis=1), [0.5, 0.9])
        self.origin, self.unit = max(far, 1.0), max(far - usual, 0.4)
        self.distance: Floats = (away - self.origin) / self.unit

    def limits(self, distance: float) -> tuple[Floats, Floats]:
        """The gaps at this distance, to either side."""
        away = self.origin + distance * self.unit
        return self.middle - away * self.below, self.middle + away * self.above


class _Check:
    """One check of one count: its gaps in every data set, in groups."""

    def __init__(self, fitted: Fitted, check: str, simulated: Statistics) -> None:
        self.frame, self.recentre = FRAMES[check](fitted), is_selected(fitted)
        self.forth, self.back = _SCALES[check]
        observed, expected = self.forth(simulated.observed), self.forth(simulated.expected)
        self.expected = expected[0]
        # A frame may average over random assignments, which is too slow for every data set. Its
        # limits then move with it, so that the same points lie outside.
        self.offset = self.forth(self.frame["observed"].to_numpy()) - observed[0]
        gaps = np.nan_to_num(observed - expected)  # A class may vanish in a simulated data set.
        middle, stretch = np.median(gaps[1:], axis=0), np.sqrt(simulated.design_effect)
        gaps[1:] = (middle + (gaps[1:] - middle) * stretch) * np.sqrt(simulated.size)

        judged = self.frame["judged"].to_numpy(bool)
        if simulated.size < 1:  # Where a smaller data set has too few events, the formula stands.
            judged = judged & (simulated.events[1:].mean(axis=0) >= EVENTS_TO_JUDGE / 2)
        parts, least = [judged], _ROUNDING
        if check == "frequencies":  # Zeros matter most, so they stand alone.
            zero = self.frame["count"].to_numpy() == 0
            parts = [judged & zero, judged & ~zero]
        if check == "observed_means":
            least *= self.expected.max(where=judged, initial=0)  # Rates can be on any scale.
        self.points = [(at, _Group(gaps[:, at], least)) for at in parts if at.any()]
        noise = np.maximum(gaps[1:].std(axis=0), max(least, 1e-300))
        shapes = list(self._shapes(check, judged, noise)) if "class" in self.frame else []
        unit = np.reshape(shapes, (len(shapes), len(judged)))
        self.shapes = unit * noise
        self.sizes = (gaps - np.median(gaps[1:], axis=0)) / noise @ unit.T
        self.patterns = [_Group(self.sizes, 0.01)] if shapes else []

    @property
    def groups(self) -> list[_Group]:
        return [*(group for _, group in self.points), *self.patterns]

    def _shapes(self, check: str, judged: Bools, noise: Floats) -> Iterator[Floats]:
        """The patterns that a class's gaps may form, as unit vectors of gaps over their noise:
        a common shift, and for the log means any cubic in time.
        """
        for rows in self.frame[judged].groupby("class").groups.values():
            if len(rows) < 2:
                continue
            columns = np.ones((len(rows), 1))
            if check == "observed_means":
                time = self.frame["time"].to_numpy()[rows]
                powers = np.vander((time - time.mean()) / np.ptp(time), 4, increasing=True)
                columns = powers * self.expected[rows, None]
            for shape in np.linalg.qr(columns / noise[rows, None])[0].T:
                yield np.bincount(rows, shape, len(judged)).astype(np.float64)

    def limited(self, furthest: Floats) -> pd.DataFrame:
        """The frame with its limits. `furthest` is each data set's distance over all the checks."""
        limit, frame = np.sort(furthest[1:])[-(len(furthest) // ODDS)], self.frame
        lower, upper = np.full((2, len(frame)), np.nan)
        expected, differs = (frame[name].to_numpy(copy=True) for name in ("expected", "differs"))
        for at, group in self.points:
            middle = (self.expected + self.offset)[at]
            lower[at], upper[at] = self.back(middle + np.array(group.limits(limit)))
            differs[at] = group.distance[0] > limit
            if self.recentre:  # What the simulations show is then what the model expects.
                expected[at] = self.back(self.expected[at] + group.middle)
        distance = max((group.distance[0].max() for group in self.groups), default=np.nan)
        frame = frame.assign(expected=expected, differs=differs, lower=lower, upper=upper)
        frame["p_value"] = np.mean(furthest >= distance) if self.groups else np.nan
        if "class" not in frame:
            return frame
        shift = np.zeros(len(frame))
        for group in self.patterns:
            shift = (self.sizes[0] * (group.distance[0] > limit)) @ self.shapes
        followed = self.back(self.forth(expected) + shift)
        return frame.assign(pattern=np.where(shift == 0, np.nan, followed))


def enveloped(
    fitted: Fitted, simulated: Mapping[tuple[str, str], Statistics]
) -> list[pd.DataFrame]:
    """Each check's frame with its limits, from what was `simulated` for each count and check.

    A data set is scored by its furthest point, and the limit is what 1 in `ODDS` passes.
    """
    counts = fitted.by_count()
    checks = {key: _Check(counts[key[0]], key[1], sets) for key, sets in simulated.items()}
    furthest = np.full(len(next(iter(checks.values())).sizes), -1.0)  # Nearer ones are all alike.
    for group in chain.from_iterable(check.groups for check in checks.values()):
        furthest = np.maximum(furthest, group.distance.max(axis=1))
    return [
        stacked({count: checks[count, check].limited(furthest) for count in counts})
        for check in FRAMES
    ]
