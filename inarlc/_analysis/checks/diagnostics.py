"""Within-class autocorrelation, dispersion and means, beside what the model implies.

Every frame has `observed`, `expected`, `judged` (there were enough data to compare them) and
`differs` (the gap is both beyond chance and large enough to matter).
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.cache import cached
from inarlc._analysis.checks.chance import Gaps, gap_matters
from inarlc._analysis.checks.frequencies import frequencies
from inarlc._analysis.checks.residuals import Block, blocks, ratios
from inarlc._analysis.counts import for_each_count
from inarlc._analysis.grid import Grid
from inarlc._analysis.priors import priors
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._types import Bools, Floats, Ints

ASSIGNMENTS, SEED = 1000, 0
_MOST_DRAWS = 10**7  # Assignments of very many subjects hardly differ, so fewer serve.
# Residuals of zeros are all alike, so the evidence is in the counts above zero.
EVENTS_TO_SHOW, EVENTS_TO_JUDGE = 1, 10
_PAIR_TERMS, _WAVE_TERMS = ("product", "earlier", "later"), ("square", "mean")


def is_selected(fitted: Fitted) -> bool:
    """Whether the model's subjects leave by their counts, so that those seen are not typical."""
    return (fitted.whole or fitted).spec.dropout == "previous"


@for_each_count
def acf(fitted: Fitted) -> pd.DataFrame:
    """The weighted correlation of Pearson residuals `lag` observed counts apart, by class.

    It is averaged over random assignments of subjects to classes, drawn from their posterior
    probabilities. `expected` is what the model implies for the same pairs: α^lag, in the
    plainest case. A pair counts for less where a mean is below 0.25.
    """
    return _by_assignment(fitted, "acf")


@for_each_count
def dispersion(fitted: Fitted) -> pd.DataFrame:
    """The weighted variance about the class's curve over its mean, by class and wave.

    It is averaged over random assignments, as in `acf`. `expected` is φ in the plain model.
    """
    return _by_assignment(fitted, "dispersion")


def _by_assignment(fitted: Fitted, check: str) -> pd.DataFrame:
    def both() -> dict[str, pd.DataFrame]:
        return fitted.recall("assignments", lambda: _assign_at_random(fitted))

    return fitted.recall(check, lambda: both()[check]).copy()


@one_blas_thread()
def _assign_at_random(fitted: Fitted) -> dict[str, pd.DataFrame]:
    """Both frames. Terms are summed by subject once; an assignment then only adds up subjects."""
    panel, n = fitted.panel, fitted.n_classes
    grid, rng = Grid.of(panel), np.random.default_rng(SEED)
    lags, waves = _Tally(fitted, grid.lags), _Tally(fitted, grid.waves)
    assignments = int(np.clip(_MOST_DRAWS / panel.n_subjects, 50, ASSIGNMENTS)) if n > 1 else 1
    sums = np.zeros((n, assignments, 3 * grid.lags + 2 * grid.waves))
    for block in blocks(fitted, grid):
        lags.start(block, block.subject[block.later], block.lag)
        waves.start(block, block.subject, block.wave)
        terms = [
            np.hstack([*_lag_sums(lags, block, c), *_wave_sums(waves, block, c)])
            * panel.weight[block.subjects, None]
            for c in range(n)
        ]
        _add_assigned(sums, terms, fitted.probabilities[block.subjects], rng)
    correlation, spread = (_mean_of_defined(draws) for draws in ratios(sums, grid))

    due = [lags.sums[name] for name in _PAIR_TERMS] + [waves.sums[name] for name in _WAVE_TERMS]
    implied, phi = ratios(np.hstack(due), grid)
    events = np.minimum(lags.sums["earlier events"], lags.sums["later events"])
    correlation[events < EVENTS_TO_SHOW] = np.nan
    spread[waves.sums["events"] < EVENTS_TO_SHOW] = np.nan
    return {
        "acf": lags.frame(
            ("lag", np.arange(1, grid.lags + 1), "pairs"),
            correlation,
            implied,
            judged=events >= EVENTS_TO_JUDGE,
            matters=gap_matters("acf", correlation, implied),
        ),
        "dispersion": waves.frame(
            ("time", grid.times, "observations"),
            spread,
            phi,
            judged=waves.sums["events"] >= EVENTS_TO_JUDGE,
            matters=gap_matters("dispersion", spread, phi),
        ),
    }


class _Tally:
    """Sums by class and point (a lag or a wave), and the evidence of a gap at each."""

    def __init__(self, fitted: Fitted, points: int) -> None:
        shape = (fitted.n_classes, points)
        self.fitted, self.points = fitted, points
        self.sums: dict[str, Floats] = defaultdict(lambda: np.zeros(shape))
        self.gaps = Gaps(fitted.panel, shape)

    def start(self, block: Block, subject: Ints, point: Ints) -> None:
        """Move on to a block, whose terms belong to these subjects and points."""
        self._subjects, self._size = block.subjects, block.size
        self._cell = subject * self.points + point
        self.sizes = self.by_subject(None)

    def by_subject(self, terms: np.ndarray | None) -> Floats:
        """(subjects, points) sums of the terms."""
        sums = np.bincount(self._cell, terms, self._size * self.points)
        return sums.reshape(self._size, self.points).astype(np.float64, copy=False)

    def add(
        self, c: int, gaps: Floats, variance: Floats, events: dict[str, Floats], **sums: Floats
    ) -> None:
        """Add (subjects, points) arrays to class c. Only `events` ignore the sampling weights."""
        posterior = self.fitted.probabilities[self._subjects, c]
        weight = posterior * self.fitted.panel.weight[self._subjects]
        self.gaps.add(c, self._subjects, gaps * weight[:, None])
        self.sums["variance"][c] += weight**2 @ variance
        for name, values in events.items():
            self.sums[name][c] += posterior @ values
        for name, values in {"size": self.sizes, **sums}.items():
            self.sums[name][c] += weight @ values

    def frame(
        self,
        axis: tuple[str, np.ndarray, str],
        observed: Floats,
        expected: Floats,
        *,
        judged: Bools,
        matters: Bools,
    ) -> pd.DataFrame:
        """A tidy frame. `axis` is the name of the points, their values and what they count."""
        name, points, counted = axis
        differs = self.gaps.far_from_zero(self.sums["variance"], judged, bounded=False) & matters
        return pd.DataFrame(
            {
                "class": np.repeat(np.arange(1, len(observed) + 1), self.points),
                name: np.tile(points, len(observed)),
                "observed": observed.ravel(),
                "expected": expected.ravel(),
                counted: self.sums["size"].ravel(),
                "differs": differs.ravel(),
                "judged": judged.ravel(),
            }
        )


def _lag_sums(tally: _Tally, block: Block, c: int) -> list[Floats]:
    weight, seen, due = block.pair_terms(c)
    pairs, cross, first, second = map(tally.by_subject, (weight, *seen))
    expected = dict(zip(_PAIR_TERMS, map(tally.by_subject, due), strict=True))
    square = (expected["earlier"] + expected["later"]) / 2
    rho = expected["product"] / np.where(pairs > 0, square, 1)
    positive = block.rows.count > 0
    events = {
        "earlier events": tally.by_subject(positive[block.earlier]),
        "later events": tally.by_subject(positive[block.later]),
    }
    # The gap's variance: as for normal residuals, plus a part from their fourth cumulants.
    phi, root = square / np.where(pairs > 0, pairs, 1), np.sqrt(block.mean[c])
    rarity = tally.by_subject(weight**2 / (root[block.earlier] * root[block.later]))
    variance = pairs * (phi * (1 - rho**2)) ** 2
    variance += rarity * _fourth_cumulant(phi) * rho * (1 - rho) * (1 - rho / 2)
    tally.add(c, cross - rho * (first + second) / 2, variance, events, **expected)
    return [cross, first, second]


def _wave_sums(tally: _Tally, block: Block, c: int) -> list[Floats]:
    seen, due = block.wave_terms(c)
    square, mean, expected = map(tally.by_subject, (*seen, due[0]))
    phi, mu = block.variance[c], block.mean[c]
    # The variance of a squared deviation: the fourth cumulant plus twice the squared second.
    variance = tally.by_subject(mu * _fourth_cumulant(phi) + 2 * (mu * phi) ** 2)
    events = {"events": tally.by_subject(block.rows.count > 0)}
    tally.add(c, square - expected, variance, events, square=expected, mean=mean)
    return [square, mean]


def _fourth_cumulant(phi: Floats) -> Floats:
    """Of a negative binomial, for each unit of its mean. It stands in for the wider models' too."""
    phi = np.maximum(phi, 1)
    return phi * (6 * phi**2 - 6 * phi + 1)


def _add_assigned(
    sums: Floats, terms: list[Floats], posterior: Floats, rng: np.random.Generator
) -> None:
    """Add each subject's terms to the class it draws, in every assignment.

    `sums` is (classes, assignments, terms). A few subjects at a time keep the draws in cache.
    """
    n, assignments, _ = sums.shape
    bounds = np.cumsum(posterior, axis=1).astype(np.float32)
    bounds[:, -1] = np.inf
    step = max(2**17 // assignments, 1)
    for start in range(0, len(posterior), step):
        at = slice(start, start + step)
        uniform = rng.random((len(bounds[at]), assignments), dtype=np.float32)
        placed = np.zeros(uniform.shape, dtype=bool)
        for c in range(n):
            below = uniform < bounds[at, c, None]
            sums[c] += (below ^ placed).astype(np.float64).T @ terms[c][at]
            placed = below


def _mean_of_defined(draws: Floats) -> Floats:
    """The mean over assignments (axis 1), less those that left the class empty there."""
    defined = np.isfinite(draws)
    with np.errstate(invalid="ignore"):
        return np.where(defined, draws, 0.0).sum(axis=1) / defined.sum(axis=1)


@for_each_count
@cached("observed_means")
def observed_means(fitted: Fitted) -> pd.DataFrame:
    """Mean counts per unit of exposure by class and wave, weighted by posterior probability.

    `expected` is the fitted mean of the same rows, with their own covariates.
    """
    grid = replace(Grid.of(fitted.panel), lags=0)
    tally = _Tally(fitted, grid.waves)
    for block in blocks(fitted, grid):
        tally.start(block, block.subject, block.wave)
        count, exposure = map(tally.by_subject, (block.rows.count, block.rows.exposure))
        events = {"events": tally.by_subject(block.rows.count > 0), "rows": tally.sizes}
        for c, phi in enumerate(block.variance):
            mean, variance = map(tally.by_subject, (block.mean[c], phi * block.mean[c]))
            tally.add(c, count - mean, variance, events, count=count, mean=mean, exposure=exposure)
    with np.errstate(divide="ignore", invalid="ignore"):
        observed, expected = (tally.sums[k] / tally.sums["exposure"] for k in ("count", "mean"))
    observed[tally.sums["rows"] < 0.5] = np.nan  # Nobody is likely to be in the class here.
    return tally.frame(
        ("time", grid.times, "observations"),
        observed,
        expected,
        judged=np.isfinite(observed)
        & (np.maximum(tally.sums["events"], tally.sums["mean"]) >= EVENTS_TO_JUDGE),
        matters=gap_matters("observed_means", observed, expected),
    )


@cached("exposures")
def exposures(fitted: Fitted) -> pd.DataFrame:
    """`class, exposure, differs`: each class's mean exposure, against that of all subjects.

    Only a difference that the predictors of membership do not account for `differs`.
    """
    panel = fitted.panel
    own = np.bincount(panel.subject, panel.exposure) / np.diff(panel.offsets)
    centred = panel.weight * (own - np.average(own, weights=panel.weight))
    members = panel.weight @ fitted.probabilities
    gaps = Gaps(panel, (1, fitted.n_classes))
    gaps.add(0, slice(None), centred[:, None] * (fitted.probabilities - priors(fitted)))
    judged = members[None] >= EVENTS_TO_JUDGE
    differs = gaps.far_from_zero(np.zeros(judged.shape), judged, bounded=True)[0]
    means = (panel.weight * own) @ fitted.probabilities / np.maximum(members, 1e-300)
    return pd.DataFrame(
        {
            "class": np.arange(1, fitted.n_classes + 1),
            "exposure": np.where(judged[0], means, np.nan),
            "differs": differs & (np.ptp(own) > 1e-9 * own.max()),
        }
    )


FRAMES: dict[str, Callable[[Fitted], pd.DataFrame]] = {
    "acf": acf,
    "dispersion": dispersion,
    "frequencies": frequencies,
    "observed_means": observed_means,
}
"""Each check's frame, by the check's name."""
