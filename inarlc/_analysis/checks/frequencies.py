"""How often each count occurs, and how often the model expects it."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from inarlc._analysis.cache import cached
from inarlc._analysis.checks.chance import Gaps, gap_matters
from inarlc._analysis.checks.residuals import Block, blocks
from inarlc._analysis.counts import for_each_count
from inarlc._analysis.grid import Grid
from inarlc._analysis.priors import priors
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.params import Params
from inarlc._model.subjects import leaving_logliks
from inarlc._types import Floats, Ints

MAX_BINS = 25
ROWS_TO_JUDGE = 10


@for_each_count
@cached("frequencies")
def frequencies(fitted: Fitted) -> pd.DataFrame:
    """The weighted proportion of all observations at each count, observed and expected.

    A row covers the counts from `count` up to the next row's. Zero always has its own.
    """
    panel, prior = fitted.panel, class_chances(fitted)
    bins, lengths = count_bins(fitted), np.diff(panel.offsets)
    total = panel.weight @ lengths
    expected, observed = np.zeros((2, len(bins)))
    grid = Grid(np.zeros(1), np.zeros(panel.n_observations, dtype=np.int64), lags=0)
    gaps = Gaps(panel, (1, len(bins)))
    for block in blocks(fitted, grid):
        weight = panel.weight[block.subjects]
        cell = block.subject * len(bins) + bin_of(block.rows.count, bins)
        seen = np.bincount(cell, minlength=block.size * len(bins)).reshape(block.size, -1)
        due = expected_in_bins(block, fitted.params, prior[block.subjects], bins)
        observed += weight @ seen / total
        expected += weight @ due / total
        gaps.add(0, block.subjects, weight[:, None] * (seen - due))
    judged = np.maximum(observed, expected) * panel.n_observations >= ROWS_TO_JUDGE
    variance = (panel.weight**2 @ lengths) * expected * (1 - expected)
    unlikely = gaps.far_from_zero(variance[None], judged[None], bounded=True, first_apart=True)[0]
    return pd.DataFrame(
        {
            "count": bins,
            "label": _labels(fitted, bins),
            "observed": observed,
            "expected": expected,
            "differs": unlikely & gap_matters("frequencies", observed, expected),
            "judged": judged,
        }
    )


def class_chances(fitted: Fitted) -> Floats:
    """(subjects, classes) before the counts are seen, but after any modelled dropout is."""
    whole = fitted.whole or fitted
    if not whole.spec.dropout:
        return priors(fitted)
    panel = whole.panel
    joint = np.log(np.maximum(priors(whole), 1e-300))
    joint += leaving_logliks(whole.params, whole.design, panel)
    own = panel.counts[whole.spec.counts.index(fitted.spec.count)]
    return np.asarray(softmax(joint[np.diff(own.offsets) > 0], axis=1))


def count_bins(fitted: Fitted) -> Ints:
    """The first count of each bin: every count up to the 99th percentile, or quantiles."""
    ends = np.quantile(fitted.panel.count, np.linspace(0, 0.99, MAX_BINS - 1), method="lower")
    bins = np.arange(ends[-1] + 2) if ends[-1] < MAX_BINS else np.union1d([0, 1], ends + 1)
    support = inar.support(fitted.params)
    return np.asarray(bins if support is None else bins[bins <= support[-1]], np.int64)


def _labels(fitted: Fitted, bins: Ints) -> list[str]:
    support = inar.support(fitted.params)
    ends = [*bins[1:] - 1, None if support is None or fitted.spec.top_coded else support[-1]]
    return [
        f"{a}+" if b is None else str(a) if a == b else f"{a}–{b}"
        for a, b in zip(bins, ends, strict=True)
    ]


def bin_of(count: Ints, bins: Ints) -> Ints:
    return np.searchsorted(bins, count, side="right") - 1


def expected_in_bins(block: Block, params: Params, prior: Floats, bins: Ints) -> Floats:
    """(subjects, bins) expected numbers of observations."""
    expected = np.zeros((block.size, len(bins)))
    for c, chance in enumerate(prior.T):
        own = inar.masses(params, block.rows, c, bins)
        expected += chance[:, None] * np.add.reduceat(own, block.rows.offsets[:-1])
    return expected
