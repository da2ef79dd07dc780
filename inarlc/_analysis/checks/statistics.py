"""What the envelopes follow, in the real data and in each simulated data set.

Posterior probabilities serve as weights, in place of the diagnostics' random assignments.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from inarlc._analysis.checks.frequencies import bin_of, class_chances, expected_in_bins
from inarlc._analysis.checks.residuals import Block, blocks
from inarlc._analysis.grid import Grid
from inarlc._estimation.covariance import influence, total_covariance
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._types import Floats, Ints

Statistics = dict[str, Floats]
"""For each check, as (3, points): what the data show, what the fit implies, and how many counts
above zero (or, for the frequencies, in the bin) that rests on."""


def statistics(fitted: Fitted, grid: Grid, bins: Ints) -> Statistics:
    panel, prior, n = fitted.panel, class_chances(fitted), fitted.n_classes
    lags, waves = np.zeros((7, n, grid.lags)), np.zeros((6, n, grid.waves))
    counts = np.zeros((3, len(bins)))
    for block in blocks(fitted, grid):
        rows, weight = block.rows, panel.weight[block.subjects][block.subject]
        for c in range(n):
            chance = fitted.probabilities[block.subjects, c][block.subject]
            by_row, events = weight * chance, chance * (rows.count > 0)
            by_pair, (_, seen, due) = by_row[block.later], block.pair_terms(c)
            terms = [*(by_pair * term for term in (*seen, *due)), events[block.later]]
            lags[:, c] += [np.bincount(block.lag, term, grid.lags) for term in terms]
            (square, mean), (variance, _) = block.wave_terms(c)
            terms = [by_row * term for term in (square, variance, rows.count, mean, rows.exposure)]
            waves[:, c] += [np.bincount(block.wave, term, grid.waves) for term in (*terms, events)]
            expected = weight * prior[block.subjects, c][block.subject]
            counts[1] += expected @ inar.masses(fitted.params, rows, c, bins)
        place = bin_of(rows.count, bins)
        counts[[0, 2]] += [np.bincount(place, term, len(bins)) for term in (weight, None)]
    with np.errstate(divide="ignore", invalid="ignore"):
        correlations = [cross / np.sqrt(a) / np.sqrt(b) for cross, a, b in (lags[:3], lags[3:6])]
        found = {
            "acf": [*correlations, lags[6]],
            "dispersion": [*waves[:2] / waves[3], waves[5]],
            "frequencies": [*counts[:2] / counts[0].sum(), counts[2]],
            "observed_means": [*waves[2:4] / waves[4], waves[5]],
        }
    return {check: np.reshape(parts, (3, -1)) for check, parts in found.items()}


def design_effects(fitted: Fitted, grid: Grid, bins: Ints) -> dict[str, Floats]:
    """For each check's points, the variance of their gaps under the survey design, over that in
    simulated data, whose subjects are independent and have counts unrelated to their weights.

    It is measured on each subject's part in the gap, less what fitting the parameters removes.
    One point's figure is noisy, so it is taken as at least its check's average, and at least 1.
    """
    panel, whole = fitted.panel, fitted.whole or fitted
    if panel.cluster is None and np.ptp(panel.weight) == 0:
        return {}
    has_count = np.diff(whole.panel.counts[whole.spec.counts.index(fitted.spec.count)].offsets) > 0
    scores = np.nan_to_num(influence(whole) / whole.panel.weight[:, None])[has_count]
    fitting = np.column_stack(
        [np.ones(len(scores)), scores / np.maximum(scores.std(axis=0), 1e-12)]
    )
    weighted = fitting.T * panel.weight
    projection = np.linalg.pinv(weighted @ fitting, rtol=1e-9, hermitian=True) @ weighted
    by_block = [dict(_parts(fitted, block, grid, bins)) for block in blocks(fitted, grid)]
    effects = {}
    for check in by_block[0]:
        parts = np.vstack([own[check] for own in by_block])
        parts -= fitting @ (projection @ parts)
        real = np.diag(total_covariance(parts * panel.weight[:, None], panel))
        simulated = np.mean(panel.weight**2) * (panel.weight @ parts**2)
        effect = np.divide(real, simulated, out=np.ones(len(real)), where=simulated > 1e-20)
        effects[check] = np.maximum(effect, max(effect.mean() if len(effect) else 1, 1))
    return effects


def _parts(fitted: Fitted, block: Block, grid: Grid, bins: Ints) -> Iterator[tuple[str, Floats]]:
    """Each check's gaps, as (subjects, points)."""

    def summed(subject: Ints, point: Ints, points: int, terms: Floats | None) -> Floats:
        sums = np.bincount(subject * points + point, terms, block.size * points)
        return sums.reshape(block.size, points).astype(np.float64)

    acf, dispersion, means = [], [], []
    for c, chance in enumerate(fitted.probabilities[block.subjects].T):
        _, (cross, first, second), due = block.pair_terms(c)
        gaps = cross - due[0] * (first + second) / np.maximum(due[1] + due[2], 1e-300)
        acf.append(chance[:, None] * summed(block.subject[block.later], block.lag, grid.lags, gaps))
        (square, mean), (variance, _) = block.wave_terms(c)
        by_wave = partial(summed, block.subject, block.wave, grid.waves)
        dispersion.append(chance[:, None] * by_wave(square - variance))
        means.append(chance[:, None] * by_wave(block.rows.count - mean))
    yield "acf", np.hstack(acf)
    yield "dispersion", np.hstack(dispersion)
    yield "observed_means", np.hstack(means)
    seen = summed(block.subject, bin_of(block.rows.count, bins), len(bins), None)
    prior = class_chances(fitted)[block.subjects]
    yield "frequencies", seen - expected_in_bins(block, fitted.params, prior, bins)
