"""Who is in each of the bootstrap's resamples, which a seed and a number decide."""

from collections.abc import Iterator

import numpy as np

from inarlc._data.panel import Panel
from inarlc._estimation.covariance import sampling_units
from inarlc._estimation.solution import Fitted
from inarlc._model.params import Params
from inarlc._types import Floats


def generator(seed: int, number: int) -> np.random.Generator:
    """Of one resample. Its first use draws the subjects."""
    return np.random.default_rng([seed, number])


def multipliers(panel: Panel, rng: np.random.Generator) -> Floats:
    """What one resample multiplies each subject's weight by.

    Under a design it is Rao and Wu's: one cluster fewer than a stratum has is drawn from it, and
    scaled up. The only cluster of a stratum is doubled or dropped, which gives it the variance
    that the sandwich does.
    """
    n = panel.n_subjects
    if panel.stratum is None and panel.cluster is None:
        return np.bincount(rng.integers(n, size=n), minlength=n).astype(np.float64)
    cluster, stratum = sampling_units(panel)
    times = np.empty(len(stratum))
    for own in np.split(np.argsort(stratum, kind="stable"), np.cumsum(np.bincount(stratum))[:-1]):
        size = len(own)
        if size == 1:
            times[own] = 2 * rng.integers(2)
        else:
            drawn = np.bincount(rng.integers(size, size=size - 1), minlength=size)
            times[own] = drawn * size / (size - 1)
    return times[cluster]


def can_repeat(fitted: Fitted) -> bool:
    """Whether the fit has resamples whose subjects can be drawn again."""
    resamples = fitted.solution.resamples
    return resamples is not None and resamples.numbers is not None and fitted.data is not None


def each_resample(fitted: Fitted) -> Iterator[tuple[Floats, Params]]:
    """For a second step to repeat itself on: what each resample multiplies the subjects' weights
    by, and its parameters, with the classes in the fit's order. Nothing unless `can_repeat`.
    """
    resamples = fitted.solution.resamples
    if resamples is None or resamples.numbers is None:
        return
    for number, table in zip(resamples.numbers, resamples.tables, strict=True):
        times = multipliers(fitted.whole.panel, generator(resamples.seed, int(number)))
        yield times, fitted.params.like(table)
