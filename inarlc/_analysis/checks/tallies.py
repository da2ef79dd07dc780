"""The sums behind each check, in the real data and in those simulated for its envelope.

A check has points: lags, waves or bins of counts. At each, its statistic is a ratio of sums over
the subjects, who count in a class by their posterior probability. What the model implies is the
same ratio, with the model's variances and covariances in place of squares and products.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import softmax

from inarlc._analysis.cache import cached
from inarlc._analysis.grid import Grid
from inarlc._analysis.priors import priors
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.subjects import leaving_logliks
from inarlc._types import Floats, Ints

BLOCK_ROWS = 2**14  # bounds the memory, whatever the size of the panel
MAX_BINS = 25
_SMALL_MEAN = 0.25
_SMALLEST_MEAN = 1e-100  # keeps squared residuals finite where a curve underflows


class Tally(NamedTuple):
    """One check. Arrays are (classes, points), and the frequencies count as one class."""

    observed: Floats
    assigned: Floats  # the same, averaged over random assignments to classes, if there were any
    expected: Floats
    size: Floats  # the weighted number of pairs or observations
    events: Floats  # Residuals of zeros are all alike, so the evidence is in the other counts.
    variance: Floats  # of the weighted sum of `gaps`, under the model
    gaps: Floats  # (subjects, classes, points), which average zero under the model


def tallies(
    fitted: Fitted, grid: Grid, bins: Ints, checks: Iterable[str], assignments: int = 0
) -> dict[str, Tally]:
    """These checks of one count, at the lags and waves of `grid` and in these `bins`."""
    parts: dict[str, list[_Sums]] = {check: [] for check in checks}
    for block in _blocks(fitted, grid, bins, assignments):
        for check, sums in parts.items():
            sums.append(_SUMS[check](block))
    found = {}
    for check, sums in parts.items():
        *totals, gaps = zip(*sums, strict=True)
        seen, drawn, due, size, events, variance = (np.sum(total, axis=0) for total in totals)
        # A pair needs events at both its ends. A total needs them seen, or else expected.
        events = events.min(axis=0) if check == "acf" else events.max(axis=0)
        each = np.ma.masked_invalid(_ratio(drawn))  # An assignment may leave a class empty.
        assigned = np.ma.filled(each.sum(axis=0) / each.count(axis=0), np.nan)
        ratios = _ratio(seen), assigned, _ratio(due)
        found[check] = Tally(*ratios, size, events, variance, np.vstack(gaps))
    return found


@cached("fanning")
def fanning(fitted: Fitted) -> float:
    """A z score, which is high if within the classes the variance outgrows the model's as the mean
    rises. It is the quasi-score for a power of the mean, less its part in the level of φ.
    """
    scores = []
    for block in _blocks(fitted, Grid.of(fitted.panel), np.zeros(1, np.int64), 0):
        weight = (block.weight[:, None] * block.posterior)[block.subject]
        weight *= np.maximum(1 - 1 / block.phi, 0)
        log_mean = np.log(block.mean)
        log_mean -= (weight * log_mean).sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-300)
        excess = (block.rows.count[:, None] - block.mean) ** 2 / (block.phi * block.mean) - 1
        scores.append(np.bincount(block.subject, (weight * log_mean * excess).sum(axis=1)))
    each = np.concatenate(scores)
    return float(each.sum() / max(np.linalg.norm(each), 1e-6))


def count_bins(fitted: Fitted) -> Ints:
    """The first count of each bin: every count up to the 99th percentile, or quantiles."""
    ends = np.quantile(fitted.panel.count, np.linspace(0, 0.99, MAX_BINS - 1), method="lower")
    bins = np.arange(ends[-1] + 2) if ends[-1] < MAX_BINS else np.union1d([0, 1], ends + 1)
    support = inar.support(fitted.params)
    return np.asarray(bins if support is None else bins[bins <= support[-1]], np.int64)


def _ratio(sums: Floats) -> Floats:
    """The first sum over the geometric mean of the others. NaN where a class has nobody."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(sums[0] / np.prod(sums[1:] ** (1 / len(sums[1:])), axis=0))


class _Sums(NamedTuple):
    """A block's part of a `Tally`."""

    seen: Floats  # (terms of the ratio, classes, points)
    drawn: Floats  # the same for each assignment, as (terms, assignments, classes, points)
    due: Floats
    size: Floats
    events: Floats  # (kinds, classes, points)
    variance: Floats
    gaps: Floats

    @classmethod
    def of(cls, block: "_Block", chances: Floats, **terms: Any) -> "_Sums":
        """`terms` has each field by subject, as (subjects, points, classes) or lists of those."""
        weighted, seen = chances * block.weight[:, None], np.array(terms["seen"])
        members = ((block.drawn == c).T * block.weight for c in range(chances.shape[1]))
        drawn = np.stack([own @ seen[..., c] for c, own in enumerate(members)], axis=2)
        by = {"events": chances, "variance": weighted**2}
        gaps = np.einsum("ipc,ic->icp", terms.pop("gaps"), chances)
        totals = {
            name: np.einsum("...ipc,ic->...cp", term, by.get(name, weighted))
            for name, term in terms.items()
        }
        return cls(**totals, drawn=drawn, gaps=gaps)


@dataclass(frozen=True, eq=False)
class _Block:
    """Some consecutive subjects."""

    fitted: Fitted
    grid: Grid
    bins: Ints
    rows: inar.Rows
    wave: Ints  # (rows,)
    weight: Floats  # (subjects,)
    prior: Floats  # (subjects, classes)
    posterior: Floats
    drawn: Ints  # (subjects, assignments) classes, drawn from the posterior

    @cached_property
    def subject(self) -> Ints:
        return np.repeat(np.arange(len(self.weight)), np.diff(self.rows.offsets))

    @cached_property
    def mean(self) -> Floats:
        """(rows, classes)"""
        return np.maximum(inar.means(self.fitted.params, self.rows), _SMALLEST_MEAN)

    @cached_property
    def phi(self) -> Floats:
        """(rows, classes) the model's variance over its mean."""
        variance = inar.variances(self.fitted.params, self.rows)
        return np.where(self.mean > _SMALLEST_MEAN, variance / self.mean, 1.0)

    def adder(self, rows: Ints | slice, point: Ints, points: int) -> Callable[..., Floats]:
        """Sums (terms, classes) into (subjects, points, classes). Each term is of one of `rows`."""
        cell, subjects = self.subject[rows] * points + point, len(self.weight)
        places = np.ones(len(cell)), cell, np.arange(len(cell) + 1)
        matrix = sparse.csc_array(places, (subjects * points, len(cell)))
        shape = len(cell), self.fitted.n_classes
        return lambda terms: (matrix @ np.broadcast_to(terms, shape)).reshape(
            subjects, points, shape[1]
        )


def _blocks(fitted: Fitted, grid: Grid, bins: Ints, assignments: int) -> Iterator[_Block]:
    whole, rng = inar.rows_of(fitted.panel, fitted.design), np.random.default_rng(0)
    of_subjects = fitted.panel.weight, _class_chances(fitted), fitted.probabilities
    cuts = np.searchsorted(whole.offsets, np.arange(0, len(whole.count), BLOCK_ROWS))
    for first, last in pairwise(np.unique([*cuts, fitted.panel.n_subjects])):
        offsets = whole.offsets[first : last + 1]
        at = slice(offsets[0], offsets[-1])
        rows = whole.take(at, offsets - offsets[0])
        weight, prior, posterior = (values[first:last] for values in of_subjects)
        bounds = posterior.cumsum(axis=1).astype(np.float32).T[:-1, :, None]
        drawn = (rng.random((last - first, assignments), np.float32) >= bounds).sum(axis=0)
        yield _Block(fitted, grid, bins, rows, grid.wave[at], weight, prior, posterior, drawn)


def _class_chances(fitted: Fitted) -> Floats:
    """(subjects, classes) before the counts are seen, but after any modelled dropout is."""
    whole = fitted.whole
    if not whole.spec.dropout:
        return priors(fitted)
    joint = np.log(np.maximum(priors(whole), 1e-300))
    joint += leaving_logliks(whole.params, whole.design, whole.panel)
    return np.asarray(softmax(joint[fitted.has_count], axis=1))


def _acf(block: _Block) -> _Sums:
    """Products and squares of Pearson residuals, over the pairs of one subject's rows.

    A pair's weight falls in step with a mean below `_SMALL_MEAN`. Otherwise one event where almost
    none is expected would outweigh all the other pairs.
    """
    rows, root, lags = block.rows, np.sqrt(block.mean), block.grid.lags
    position = np.arange(len(rows.count)) - rows.offsets[block.subject]
    lag, later = np.nonzero(position > np.arange(lags)[:, None])
    ends, add = (later - lag - 1, later), block.adder(later, lag, lags)
    weight = np.minimum(np.minimum(*(block.mean[end] for end in ends)) / _SMALL_MEAN, 1)
    scale, residual = root[ends[0]] * root[ends[1]], (rows.count[:, None] - block.mean) / root
    first, second = (residual[end] for end in ends)
    implied = inar.covariances(block.fitted.params, rows, *ends) / scale if lags else scale
    seen = [add(weight * term) for term in (first * second, first**2, second**2)]
    due = [add(weight * term) for term in (implied, *(block.phi[end] for end in ends))]

    pairs, square = add(weight), (due[1] + due[2]) / 2
    rho, phi = due[0] / np.maximum(square, 1e-300), square / np.maximum(pairs, 1e-300)
    # The gap's variance: as for normal residuals, plus a part from their fourth cumulants.
    variance = pairs * (phi * (1 - rho**2)) ** 2
    variance += add(weight**2 / scale) * _fourth_cumulant(phi) * rho * (1 - rho) * (1 - rho / 2)
    return _Sums.of(
        block,
        block.posterior,
        seen=seen,
        due=due,
        size=add(np.ones(1)),
        events=[add(rows.count[end, None].clip(max=1)) for end in ends],
        variance=variance,
        gaps=seen[0] - rho * (seen[1] + seen[2]) / 2,
    )


def _dispersion(block: _Block) -> _Sums:
    add, count = block.adder(slice(None), block.wave, block.grid.waves), block.rows.count[:, None]
    mean, variance = block.mean, block.phi * block.mean
    seen, due, means = add((count - mean) ** 2), add(variance), add(mean)
    return _Sums.of(
        block,
        block.posterior,
        seen=[seen, means],
        due=[due, means],
        size=add(np.ones(1)),
        events=[add(count.clip(max=1))],
        variance=add(mean * _fourth_cumulant(block.phi) + 2 * variance**2),
        gaps=seen - due,
    )


def _means(block: _Block) -> _Sums:
    add, count = block.adder(slice(None), block.wave, block.grid.waves), block.rows.count[:, None]
    seen, due, exposure = add(count), add(block.mean), add(block.rows.exposure[:, None])
    return _Sums.of(
        block,
        block.posterior,
        seen=[seen, exposure],
        due=[due, exposure],
        size=add(np.ones(1)),
        events=[add(count.clip(max=1)), due],
        variance=add(block.phi * block.mean),
        gaps=seen - due,
    )


def _frequencies(block: _Block) -> _Sums:
    rows, bins = block.rows, block.bins
    place = np.searchsorted(bins, rows.count, side="right") - 1
    seen = block.adder(slice(None), place, len(bins))(np.ones(1))[..., :1]
    due = np.zeros_like(seen)
    for c, chance in enumerate(block.prior.T):
        masses = inar.masses(block.fitted.params, rows, c, bins)
        due[..., 0] += chance[:, None] * np.add.reduceat(masses, rows.offsets[:-1])
    size = np.broadcast_to(seen.sum(axis=1, keepdims=True), seen.shape)
    return _Sums.of(
        block,
        np.ones((len(seen), 1)),
        seen=[seen, size],
        due=[due, size],
        size=size,
        events=[seen, due],
        variance=due * (1 - due / size),
        gaps=seen - due,
    )


def _fourth_cumulant(phi: Floats) -> Floats:
    """Of a negative binomial, for each unit of its mean. It stands in for the wider models' too."""
    phi = np.maximum(phi, 1)
    return phi * (6 * phi**2 - 6 * phi + 1)


_SUMS = {
    "acf": _acf,
    "dispersion": _dispersion,
    "frequencies": _frequencies,
    "observed_means": _means,
}
