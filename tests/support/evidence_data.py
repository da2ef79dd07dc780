"""Simulated panels with a known truth, drawn in plain NumPy. The validation uses them too."""

import numpy as np
import pandas as pd
from scipy.special import softmax

import inarlc

COLUMNS = {"id": "id", "time": "time", "count": "count"}
LINEAR = {**COLUMNS, "shape": inarlc.polynomial(1)}


def chains(rng, mean, alpha, phi, step=1.0):
    """NB-INAR(1) counts with these (subjects, waves) means. `step` scales each correlation."""
    gamma, rho = phi - 1, np.broadcast_to(alpha * step, mean[:, 1:].shape)
    count = np.zeros(mean.shape, dtype=int)
    count[:, 0] = rng.negative_binomial(mean[:, 0] / gamma, 1 / phi)
    for j in range(1, mean.shape[1]):
        shared = rho[:, j - 1] * np.sqrt(mean[:, j - 1] * mean[:, j])
        kept = rng.beta(shared / gamma, (mean[:, j - 1] - shared) / gamma)
        new = rng.negative_binomial((mean[:, j] - shared) / gamma, 1 / phi)
        count[:, j] = rng.binomial(count[:, j - 1], kept) + new
    return count


def long_table(count, times=None, **columns):
    """Columns may have one value a subject, or one a count."""
    subjects, waves = count.shape
    times = np.arange(waves) if times is None else times
    every = {"id": np.arange(subjects), "time": np.broadcast_to(times, count.shape), "count": count}
    return pd.DataFrame(
        {
            name: np.ravel(values) if np.ndim(values) == 2 else np.repeat(values, waves)
            for name, values in {**every, **columns}.items()
        }
    )


def flat_classes(rng, subjects, means=(1.5, 6.0), *, waves=6, spread=0.0, zeros=0.0):
    """Equal classes with α 0.3 and φ 2, spoilt by normal random intercepts or extra zeros."""
    level = rng.choice(means, subjects) * np.exp(spread * rng.normal(size=subjects))
    count = chains(rng, np.tile(level[:, None], waves), 0.3, 2.0)
    return long_table(count * (rng.random(count.shape) >= zeros))


LOG_ODDS = np.array([0.0, 0.6, 1.2])  # of each class, for one unit of x
OUTCOME = np.array([0.0, 1.0, 2.0])  # the class means of the later outcome
RISK = np.array([0.2, 0.4, 0.6])  # the class proportions of the later event


def overlapping_classes(rng, subjects, *, clusters=None):
    """Three classes over five waves that a predictor `x` sorts, with a later outcome and event.

    With `clusters`, those share half the variance of x and of the outcome's error, and
    come in strata of four, with weights that differ between strata.
    """
    x, error = rng.normal(size=(2, subjects))
    design = {}
    if clusters:
        cluster = np.arange(subjects) % clusters
        x, error = (np.array([x, error]) + rng.normal(size=(2, clusters))[:, cluster]) / np.sqrt(2)
        design = {"cluster": cluster, "stratum": cluster // 4, "weight": 1.0 + cluster // 4 % 3}
    chances = softmax(np.outer(x, LOG_ODDS), axis=1)
    member = (rng.random((subjects, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    start, slope = np.log([1.0, 1.5, 5.0]), np.array([0.0, 0.25, 0.0])
    mean = np.exp(start[member, None] + slope[member, None] * np.arange(5))
    return long_table(
        chains(rng, mean, 0.3, 2.0),
        x=x,
        outcome=OUTCOME[member] + error,
        event=(rng.random(subjects) < RISK[member]).astype(int),
        true_class=member + 1,
        **design,
    )
