"""Simulated panels of two classes, each with one fault planted. The validation uses them too.

A case gives a table and the options of the fit that overlooks its fault. The classes' means, their
slopes and the size of the fault are drawn anew for each table.
"""

import numpy as np
from evidence_data import LINEAR, chains, long_table

TIMES = np.arange(6)
POISSON = {"family": "poisson", "autocorrelation": False}


def curves(rng, subjects):
    start = rng.uniform(1, 2) * np.array([1, rng.uniform(3.5, 5)])
    slope, member = rng.uniform(-0.1, 0.1, 2), rng.integers(2, size=(subjects, 1))
    return start[member] * np.exp(slope[member] * (TIMES - 2.5))


def levels(rng, mean):
    sigma = rng.uniform(0.5, 0.9)
    return mean * np.exp(sigma * rng.normal(size=(len(mean), 1)) - sigma**2 / 2)


def quieted(rng, count):
    return count * (rng.random(count.shape) >= rng.uniform(0.12, 0.3))


def usual(rng, mean):
    return chains(rng, mean, rng.uniform(0.2, 0.4), rng.uniform(1.6, 2.5))


def bent(rng, mean):
    return mean * np.exp(-rng.uniform(0.04, 0.08) * (TIMES - 2.5) ** 2)


def bumped(rng, mean):
    return mean * np.where(rng.integers(1, 5) == TIMES, rng.uniform(1.35, 1.7), 1)


def past_the_ceiling(rng, mean, alpha=0.6):
    """A steep step at time 3, with the correlations of the soft rule."""
    mean = mean * np.where(TIMES >= 3, rng.uniform(4, 10), 1) / 2
    a, b = mean[:, :-1], mean[:, 1:]
    root = np.sqrt(alpha**2 * (a - b) ** 2 + 4 * (1 - alpha) ** 2 * a * b)
    return chains(rng, mean, 2 * alpha * np.sqrt(a * b) / (alpha * (a + b) + root), 2.0)


# The name of each case: the option that cures it, the fit's options, and its counts.
CASES = {
    "No fault": (None, {}, usual),
    "No fault, Poisson": (None, POISSON, lambda rng, mean: rng.poisson(mean)),
    "No fault, with random levels fitted": (
        None,
        {"random_level": True},
        lambda rng, mean: usual(rng, levels(rng, mean)),
    ),
    "No fault, ZIP": (
        None,
        {**POISSON, "zero_inflation": True},
        lambda rng, mean: quieted(rng, rng.poisson(mean)),
    ),
    "Lasting levels": ("random_level", {}, lambda rng, mean: usual(rng, levels(rng, mean))),
    "Lasting levels, Poisson": (
        "random_level",
        POISSON,
        lambda rng, mean: rng.poisson(levels(rng, mean)),
    ),
    "Extra zeros": ("zero_inflation", {}, lambda rng, mean: quieted(rng, usual(rng, mean))),
    "Extra zeros, Poisson": (
        "zero_inflation",
        POISSON,
        lambda rng, mean: quieted(rng, rng.poisson(mean)),
    ),
    "A bend": ("shape", {}, lambda rng, mean: usual(rng, bent(rng, mean))),
    "A bump at one wave": ("shape", {}, lambda rng, mean: usual(rng, bumped(rng, mean))),
    "α above its ceiling": ("correlation", {"dummies": {"late": [3, 4, 5]}}, past_the_ceiling),
    "Extra spread": ("family", {"family": "poisson"}, usual),
    "Extra spread, independent counts": (
        "family",
        POISSON,
        lambda rng, mean: rng.negative_binomial(mean / 1.2, 1 / 2.2),
    ),
    "Autocorrelation": ("autocorrelation", {"autocorrelation": False}, usual),
}


def planted(case, rng, subjects=500):
    _, options, counts = CASES[case]
    return long_table(counts(rng, curves(rng, subjects))), {**LINEAR, "classes": 2, **options}
