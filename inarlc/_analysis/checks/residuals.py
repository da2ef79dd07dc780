"""The terms that the within-class diagnostics add up, a block of subjects at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from inarlc._analysis.grid import Grid
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.params import Params
from inarlc._types import Floats, Ints

BLOCK_ROWS = 2**16  # bounds the memory, whatever the size of the panel
SMALL_MEAN = 0.25
SMALLEST_MEAN = 1e-100  # keeps squared residuals finite where a curve underflows


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive subjects, with every pair of one subject's rows up to the longest lag."""

    subjects: slice  # of the panel
    rows: inar.Rows
    mean: Floats  # (classes, rows)
    variance: Floats  # (classes, rows) of the Pearson residuals, under the model
    covariance: Floats  # (classes, pairs) of the same
    subject: Ints  # (rows,) from 0 in the block
    wave: Ints  # (rows,)
    earlier: Ints  # (pairs,) rows
    later: Ints  # (pairs,) rows
    lag: Ints  # (pairs,) from 0, for neighbours

    @property
    def size(self) -> int:
        return len(self.rows.offsets) - 1

    def pair_terms(self, c: int) -> tuple[Floats, list[Floats], list[Floats]]:
        """Each pair's weight in class c; that weight times the product of its Pearson residuals,
        and times their two squares; and what the model expects of those three.

        The weight is 1, but falls in step with a mean below `SMALL_MEAN`. Otherwise one event
        where almost none is expected would outweigh all the other pairs.
        """
        mean, variance = self.mean[c], self.variance[c]
        residual, trust = (self.rows.count - mean) / np.sqrt(mean), np.minimum(mean / SMALL_MEAN, 1)
        first, second = residual[self.earlier], residual[self.later]
        weight = np.minimum(trust[self.earlier], trust[self.later])
        seen = first * second, first * first, second * second
        due = self.covariance[c], variance[self.earlier], variance[self.later]
        return weight, [weight * term for term in seen], [weight * term for term in due]

    def wave_terms(self, c: int) -> tuple[list[Floats], list[Floats]]:
        """Each row's squared distance from the mean of class c, and that mean; then the same
        with the variance that the model expects in place of the square.
        """
        mean = self.mean[c]
        return [(self.rows.count - mean) ** 2, mean], [self.variance[c] * mean, mean]


def _spans(offsets: Ints) -> list[slice]:
    """Consecutive subjects holding about `BLOCK_ROWS` rows each."""
    cuts = np.searchsorted(offsets, np.arange(0, offsets[-1], BLOCK_ROWS))
    return [slice(a, b) for a, b in pairwise(np.unique([*cuts, len(offsets) - 1]))]


def blocks(fitted: Fitted, grid: Grid) -> Iterator[Block]:
    whole = inar.rows_of(fitted.panel, fitted.design)
    for subjects in _spans(whole.offsets):
        offsets = whole.offsets[subjects.start : subjects.stop + 1]
        at = slice(offsets[0], offsets[-1])
        offsets = offsets - offsets[0]
        rows = whole.take(at, offsets)
        subject = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        position = np.arange(len(subject)) - offsets[subject]
        lag, later = np.nonzero(position > np.arange(grid.lags)[:, None])
        earlier, wave = later - lag - 1, grid.wave[at]
        mean, variance, covariance = _pearson(fitted.params, rows, earlier, later)
        yield Block(subjects, rows, mean, variance, covariance, subject, wave, earlier, later, lag)


def _pearson(params: Params, rows: inar.Rows, earlier: Ints, later: Ints) -> list[Floats]:
    """The means, and the variances and covariances of (count − mean) / √mean."""
    mean = inar.means(params, rows)
    variance = np.where(mean > SMALLEST_MEAN, inar.variances(params, rows), SMALLEST_MEAN)
    root = np.sqrt(mean := np.maximum(mean, SMALLEST_MEAN))
    covariance = inar.covariances(params, rows, earlier, later) if len(later) else root[:0]
    scaled = mean, variance / mean, covariance / root[earlier] / root[later]
    return [np.ascontiguousarray(one.T) for one in scaled]


def ratios(sums: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """Correlations by lag and dispersions by wave; NaN where a class has nobody.

    The last axis of `sums` holds the pairs' product and squares by lag, then the wave terms.
    """
    cross, first, second = np.split(sums[..., : 3 * grid.lags], 3, axis=-1)
    square, mean = np.split(sums[..., 3 * grid.lags :], 2, axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return cross / np.sqrt(first) / np.sqrt(second), square / mean
