"""Simulated panels whose true number of classes is known, drawn in plain NumPy.

Most break the paper's model in a way that makes it find classes that are not there.
"""

import numpy as np
from evidence_data import chains, long_table
from scipy import special, stats

WAVES = np.arange(6.0)
MONTHS = np.array([0.0, 1, 2, 6, 12])


def counts(
    rng, subjects, classes=1, *, sigma=0.0, tau=0.0, zeros=0.0, size=1.0, apart=1.0, uneven=False
):
    """One gentle curve, or a falling and a rising one, with whatever else is asked for."""
    times = MONTHS if uneven else WAVES
    scaled = 2 * times / times[-1] - 1
    member = rng.integers(classes, size=(subjects, 1))
    level, slope = np.array([[1.1, 0.2]] if classes == 1 else [[0.6, -0.4], [1.6, 0.5]]).T
    level, slope = (own.mean() + apart * (own - own.mean()) for own in (level, slope))
    u, v = rng.normal(size=(2, subjects, 1))
    shift = sigma * u + tau * v * scaled - (sigma**2 + (tau * scaled) ** 2) / 2
    mean = size * np.exp(level[member] + slope[member] * scaled + shift)
    alpha = 0.7 ** np.diff(times) if uneven else 0.25
    steepest = np.exp(-np.abs(np.diff(np.log(mean))) / 2)  # The process allows no more.
    drawn = chains(rng, mean, np.minimum(alpha, 0.95 * steepest), 2.0)
    return long_table(drawn * (rng.random(drawn.shape) >= zeros), times)


def bounded(rng, subjects, classes=1, *, out_of=None, cap=None, apart=1.0):
    """Days out of so many, from a logistic curve with lasting levels; or counts cut at a cap."""
    if cap is not None:
        table = counts(rng, subjects, classes, sigma=0.4)
        return table.assign(count=table["count"].clip(upper=cap))
    member = rng.integers(classes, size=(subjects, 1))
    level, slope = np.array([[-0.3, 0.4]] if classes == 1 else [[-1.2, -0.8], [0.3, 1.6]]).T * apart
    logit = level[member] + slope[member] * (WAVES / 2.5 - 1) + 0.8 * rng.normal(size=(subjects, 1))
    noise = rng.normal(size=logit.shape)
    for wave in range(1, len(WAVES)):
        noise[:, wave] = 0.3 * noise[:, wave - 1] + np.sqrt(1 - 0.3**2) * noise[:, wave]
    chance = special.expit(logit)
    if out_of == 1:
        return long_table((special.ndtr(noise) > 1 - chance).astype(int))
    days = stats.betabinom.cdf(np.arange(out_of)[:, None, None], out_of, 4 * chance, 4 - 4 * chance)
    return long_table((days < special.ndtr(noise)).sum(axis=0))


def fanning(rng, subjects, classes, *, slope=0.5, spread=0.0, sigma=0.0, memory=0.0, power=1.0):
    """Poisson counts with a gamma factor each, so the variance is μ + μ²/3 if `power` is 1.

    The mean rises twelvefold, and in a second class it falls. `spread` is that of the log exposure.
    The factors are joined by a normal copula with `memory`, which is no model of ours.
    """
    member, shape = rng.integers(classes, size=(subjects, 1)), (subjects, len(WAVES))
    exposure, noise = np.exp(spread * rng.normal(size=shape)), rng.normal(size=shape)
    for wave in range(1, len(WAVES)):
        noise[:, wave] = memory * noise[:, wave - 1] + np.sqrt(1 - memory**2) * noise[:, wave]
    level = 1.55 + sigma * rng.normal(size=(subjects, 1))
    mean = exposure * np.exp(level + slope * (1 - 1.5 * member) * (WAVES - 2.5))
    size = 3 * (mean / 5) ** (1 - power)
    table = long_table(rng.poisson(mean * stats.gamma.ppf(special.ndtr(noise), size) / size))
    return table.assign(exposure=exposure.ravel()) if spread else table


# Each truth's name: its number of classes, how it is drawn, and with what.
TRUTHS = {
    "One curve, the paper's model": (1, counts, {}),
    "Two curves, the paper's model": (2, counts, {}),
    "One curve, levels": (1, counts, {"sigma": 0.6}),
    "One curve, slopes": (1, counts, {"sigma": 0.6, "tau": 0.5}),
    "One curve, extra zeros": (1, counts, {"zeros": 0.25, "size": 4}),
    "One curve, uneven visits": (1, counts, {"uneven": True}),
    "Two curves, levels": (2, counts, {"sigma": 0.5}),
    "Two curves, slopes": (2, counts, {"sigma": 0.5, "tau": 0.4, "apart": 1.7}),
    "Two close curves, slopes": (2, counts, {"sigma": 0.5, "tau": 0.4}),
    "One curve, levels and extra zeros": (1, counts, {"sigma": 0.6, "zeros": 0.25}),
    "One curve, slopes and uneven visits": (1, counts, {"sigma": 0.6, "tau": 0.4, "uneven": True}),
    "One curve, fanning out": (1, fanning, {}),
    "One curve, fanning out with memory": (1, fanning, {"memory": 0.5}),
    "One curve, fanning out with levels": (1, fanning, {"sigma": 0.5, "memory": 0.3}),
    "One curve, fanning out with exposure": (1, fanning, {"slope": 0, "spread": 1, "memory": 0.3}),
    "One curve, half fanning out": (1, fanning, {"power": 0.5, "memory": 0.3}),
    "Two curves, fanning out": (2, fanning, {"memory": 0.3}),
    "One curve, out of 7": (1, bounded, {"out_of": 7}),
    "Two curves, out of 7": (2, bounded, {"out_of": 7}),
    "One curve, out of 30": (1, bounded, {"out_of": 30}),
    "Two curves, out of 30": (2, bounded, {"out_of": 30}),
    "One curve, yes or no": (1, bounded, {"out_of": 1}),
    "Two curves, yes or no": (2, bounded, {"out_of": 1, "apart": 2}),
    "Two close curves, yes or no": (2, bounded, {"out_of": 1}),
    "One curve, top-coded": (1, bounded, {"cap": 6}),
    "Two curves, top-coded": (2, bounded, {"cap": 6}),
}


def drawn(name, subjects, seed):
    classes, draw, options = TRUTHS[name]
    return draw(np.random.default_rng([seed, subjects]), subjects, classes, **options)
