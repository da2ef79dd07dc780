"""Envelopes for the diagnostics, from data sets simulated under the fitted model."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import softmax

from inarlc._analysis.diagnostics import acf, dispersion
from inarlc._analysis.frequencies import bin_of, count_bins, frequencies
from inarlc._analysis.priors import draw_classes, priors
from inarlc._analysis.residuals import Block, Grid, blocks, ratios, spans
from inarlc._analysis.verdicts import Verdict, judge
from inarlc._control import Control
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._spec import whole_number
from inarlc._types import Bools, Floats, Ints

CHECKS = ("acf", "dispersion", "frequencies")
REPLICATIONS = 199
ODDS = 20  # a true model leaves an envelope once in this many data sets, at most

Transform = Callable[[Floats], Floats]
# Scales on which each statistic is roughly symmetric, and the way back.
_SCALES: dict[str, tuple[Transform, Transform]] = {
    "acf": (lambda r: np.arctanh(r.clip(-0.999999, 0.999999)), np.tanh),
    "dispersion": (lambda d: np.log(np.maximum(d, 1e-300)), np.exp),
    "frequencies": (np.sqrt, lambda root: root.clip(0, 1) ** 2),
}


def envelopes(
    fitted: Fitted,
    control: Control | None = None,
    *,
    replications: int = REPLICATIONS,
    seed: int = 0,
) -> dict[str, pd.DataFrame]:
    """Each check's frame, with `lower`, `upper` and the check's `p_value` added.

    An envelope holds at all its points together, so one point outside it (`differs`) is
    evidence against the model. Real and simulated data alike are weighted by their posterior
    probabilities under the fitted parameters. The latest frames are kept in the fit's memo.
    """
    replications = whole_number("replications", replications, 2 * ODDS - 1)
    seed, control = whole_number("seed", seed, 0), control or Control()
    values = _statistics(fitted, control, replications, seed)
    plain = {"acf": acf, "dispersion": dispersion, "frequencies": frequencies}
    found = {check: _enveloped(check, plain[check](fitted), values[check]) for check in CHECKS}
    fitted.memo.update({f"{check}_envelope": frame.copy() for check, frame in found.items()})
    return found


def latest_envelopes(fitted: Fitted) -> dict[str, pd.DataFrame]:
    """What `envelopes` last gave for this fit; empty if it has not been run."""
    keys = {check: f"{check}_envelope" for check in CHECKS}
    return {check: fitted.memo[key].copy() for check, key in keys.items() if key in fitted.memo}


def envelope_verdict(fitted: Fitted, check: str, frame: pd.DataFrame) -> Verdict:
    found = judge(fitted, check, frame)
    if found.ok is None:
        return found
    side = "Inside" if found.ok else "Outside"
    message = f"{side} the envelope (p = {frame['p_value'].iloc[0]:.2g}). {found.message}"
    if not found.ok and fitted.spec.cluster:
        message += " The simulation ignores the clusters, so this envelope may be too narrow."
    return Verdict(check, found.ok, message)


def _statistics(
    fitted: Fitted, control: Control, replications: int, seed: int
) -> dict[str, Floats]:
    """(1 + replications, points) for each check. The first row is the real data's."""
    panel, n = fitted.panel, fitted.n_classes
    grid, bins, prior = Grid.of(panel), count_bins(panel), priors(fitted)
    sums = np.zeros((1 + replications, n, 3 * grid.lags + 2 * grid.waves))
    seen = np.zeros((1 + replications, len(bins)))
    parts = len(spans(panel.offsets))

    def replicate(part: int, block: Block, number: int) -> None:
        count, chances = block.rows.count, prior[block.subjects]
        if number:
            rng = np.random.default_rng([seed, part, number])
            count = inar.draw(fitted.params, block.rows, draw_classes(chances, rng), rng)
        weight = panel.weight[block.subjects]
        loglik = inar.class_loglik(fitted.params, block.rows._replace(count=count))
        with np.errstate(divide="ignore"):
            posterior = softmax(loglik + np.log(chances), axis=1)
        for c in range(n):
            sums[number, c] += _weighted_sums(block, grid, c, count, weight * posterior[:, c])
        seen[number] += np.bincount(bin_of(count, bins), weight[block.subject], len(bins))

    for part, block in enumerate(blocks(fitted, grid)):
        control.part(part / parts, (part + 1) / parts).map(
            partial(replicate, part, block), range(1 + replications), "Data set"
        )
    correlation, spread = (values.reshape(len(sums), -1) for values in ratios(sums, grid))
    proportion = seen / seen.sum(axis=1, keepdims=True)
    return {"acf": correlation, "dispersion": spread, "frequencies": proportion}


def _weighted_sums(block: Block, grid: Grid, c: int, count: Ints, weight: Floats) -> Floats:
    by_row = weight[block.subject]
    by_pair = by_row[block.later]
    pairs = [np.bincount(block.lag, by_pair * t, grid.lags) for t in block.pair_terms(c, count)]
    waves = [np.bincount(block.wave, by_row * t, grid.waves) for t in block.wave_terms(c, count)]
    return np.concatenate([*pairs, *waves])


def _enveloped(check: str, plain: pd.DataFrame, values: Floats) -> pd.DataFrame:
    forward, back = _SCALES[check]
    judged = plain["judged"].to_numpy() & np.isfinite(values).all(axis=0)
    groups = [judged]
    if check == "frequencies":  # Zeros matter most, so they get half of the false alarms.
        zero = plain["count"].to_numpy() == 0
        groups = [judged & zero, judged & ~zero]
    groups = [group for group in groups if group.any()]
    lower, upper = np.full((2, len(plain)), np.nan)
    differs, p_value = np.zeros(len(plain), dtype=bool), 1.0 if groups else np.nan
    for group in groups:
        low, high, differs[group], p = _envelope(forward(values[:, group]), ODDS * len(groups))
        lower[group], upper[group] = back(low), back(high)
        p_value = min(p_value, p * len(groups))
    observed = np.where(plain["observed"].isna(), np.nan, values[0])
    return plain.assign(
        observed=observed, differs=differs, judged=judged, lower=lower, upper=upper, p_value=p_value
    )


def _envelope(values: Floats, odds: int) -> tuple[Floats, Floats, Bools, float]:
    """Lower and upper limits, where the first row leaves them, and its Monte Carlo p-value.

    Each data set is scored by its furthest point, in units of that point's spread on that
    side. The first row is treated like the others, which is what makes the test exact.
    """
    low, centre, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
    least = np.maximum(values.std(axis=0), 1e-12)  # Rare counts tie, and have no quantile range.
    below, above = np.maximum(centre - low, least), np.maximum(high - centre, least)
    distance = np.maximum((values - centre) / above, (centre - values) / below)
    furthest = distance.max(axis=1)
    limit = np.sort(furthest[1:])[-(len(values) // odds)]
    p_value = float(np.mean(furthest >= furthest[0]))
    return centre - limit * below, centre + limit * above, distance[0] > limit, p_value
