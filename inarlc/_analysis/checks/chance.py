"""Whether the gaps between data and model are more than chance, and large enough to matter."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from inarlc._data.panel import Panel
from inarlc._types import Bools, Floats

SIGNIFICANCE = 0.05  # of every test; a check shares it between its points
LEAST_DIFFERENCE = {"acf": 0.05, "frequencies": 0.01}
LEAST_RATIO = {"dispersion": 1.15, "observed_means": 1.10}


def gap_matters(check: str, observed: Floats, expected: Floats, times: int = 1) -> Bools:
    """Whether each gap is more than `times` the least that matters."""
    if check in LEAST_DIFFERENCE:
        return np.abs(observed - expected) > times * LEAST_DIFFERENCE[check]
    ratio = LEAST_RATIO[check] ** times
    return np.maximum(observed, expected) > ratio * np.minimum(observed, expected)


def beyond_chance(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of a check's frame that differ from the model, alone or as part of a pattern."""
    in_pattern = frame["pattern"].notna() if "pattern" in frame else False
    return frame[frame["differs"] | in_pattern]


def mattering(check: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows `beyond_chance` whose gap matters. So does one whose values were withheld."""
    observed, expected = frame["observed"], frame["expected"]
    matters = frame["differs"] & (gap_matters(check, observed, expected) | observed.isna())
    if "pattern" in frame:
        matters |= gap_matters(check, frame["pattern"], expected)
    return frame[matters]


def far_from_zero(
    panel: Panel,
    gaps: Floats,
    variance: Floats,
    judged: Bools,
    *,
    bounded: bool,
    first_apart: bool = False,
) -> Bools:
    """Which of the `judged` totals of the subjects' `gaps` are too far from zero, by Bonferroni's
    rule. A total is, too, if its class's is when pooled, and it leans the same way.

    `gaps` is (subjects, classes, points), and the rest are (classes, points). The parameters are
    taken as known, which errs towards silence, since fitting them shrinks the gaps. With
    `first_apart`, the first point has half of the false alarms to itself.

    Skewed counts make a sample variance too small just when the total is, so the model's own
    `variance` is its floor. Unless the gaps are `bounded`, a few wild subjects can also inflate it
    enough to hide any total, so Chebyshev's bound under the model is a ceiling.
    """
    gaps, model = (np.append(v, v.sum(axis=-1, keepdims=True), -1) for v in (gaps, variance))
    gaps *= panel.weight[:, None, None]
    total, sample = gaps.sum(axis=0), (gaps**2).sum(axis=0)
    squares = sample
    if panel.cluster is not None:
        by_cluster = np.zeros((panel.cluster.max() + 1, *total.shape))
        np.add.at(by_cluster, panel.cluster, gaps)
        sample = np.maximum(squares, (by_cluster**2).sum(axis=0))
    chance = np.full(model.shape, SIGNIFICANCE / (judged.sum() + len(judged)))
    if first_apart:
        chance /= 2
        chance[:, 0] = SIGNIFICANCE / 2
    limit = ndtri(chance / 2) ** 2 * np.maximum(sample, model)
    if not bounded:
        design_effect = sample / np.maximum(squares, 1e-300)
        limit = np.minimum(limit, model * np.maximum(design_effect, 1) / chance)
    far = np.abs(total) > np.sqrt(limit)
    same_way = np.sign(total[:, :-1]) == np.sign(total[:, -1:])
    return judged & (far[:, :-1] | (far[:, -1:] & same_way))
