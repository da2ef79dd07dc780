"""The model in plain SciPy, one subject at a time, sharing no code with the library."""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logsumexp


def log_nb(k, mean, phi):
    if mean == 0:
        return np.where(np.asarray(k) == 0, 0.0, -np.inf)
    if phi == 1:
        return stats.poisson.logpmf(k, mean)
    return stats.nbinom.logpmf(k, mean / (phi - 1), 1 / phi)


def log_transition(a, b, mean_a, mean_b, rho, phi):
    u, k = rho * np.sqrt(mean_a * mean_b), np.arange(min(a, b) + 1)
    terms = log_nb(k, u, phi) + log_nb(a - k, mean_a - u, phi) + log_nb(b - k, mean_b - u, phi)
    return logsumexp(terms) - log_nb(a, mean_a, phi)


def correlations(alpha, exposure, gap):
    ratio = exposure[1:] / exposure[:-1]
    return alpha**gap * np.sqrt(np.minimum(ratio, 1 / ratio))


def subject_loglik(count, mean, rho, phi):
    steps = zip(count[:-1], count[1:], mean[:-1], mean[1:], rho, strict=True)
    return log_nb(count[0], mean[0], phi) + sum(log_transition(*step, phi) for step in steps)


def estimating_function(count, mean, x, alpha, phi):
    """The paper's three equations for one subject, with dense matrices."""
    lag = np.abs(np.subtract.outer(np.arange(len(count)), np.arange(len(count))))
    inverse = np.linalg.inv(alpha**lag)
    change = lag * alpha ** np.maximum(lag - 1, 0)
    e = (count - mean) / np.sqrt(mean)
    on_beta = x.T @ (np.sqrt(mean) * (inverse @ e))
    on_alpha = -phi * np.trace(inverse @ change) + e @ inverse @ change @ inverse @ e
    return np.r_[on_beta, on_alpha, e @ inverse @ e / phi - len(count)] / phi


def class_logliks(data, estimates, columns, exposure=None, spacing=None):
    """(subjects, classes), from a table of estimates. `columns(rows)` is a subject's design."""
    values = estimates["estimate"].to_numpy().reshape(estimates["class"].max(), -1)
    result = []
    for _, rows in data.sort_values(["id", "time"]).groupby("id"):
        at_risk = rows[exposure].to_numpy() if exposure else np.ones(len(rows))
        gap = np.diff(rows["time"]) / spacing if spacing else 1
        x, count = columns(rows), rows["count"].to_numpy()
        result.append(
            [
                subject_loglik(
                    count, at_risk * np.exp(x @ beta), correlations(alpha, at_risk, gap), phi
                )
                for *beta, alpha, phi, _ in values
            ]
        )
    return np.array(result), values[:, -1]


def mixture_loglik(data, estimates, columns, **options):
    logliks, shares = class_logliks(data, estimates, columns, **options)
    return logsumexp(logliks + np.log(shares), axis=1).sum()


def linear(rows):
    return np.column_stack([np.ones(len(rows)), rows["time"]])


def draw_series(rng, subjects, means, alpha, phi):
    """(subjects, waves) counts, by the thinning that defines the process."""
    means, gamma = np.broadcast_to(means, (subjects, np.shape(means)[-1])), phi - 1
    counts = [rng.negative_binomial(means[:, 0] / gamma, 1 / phi)]
    for before, now in zip(means.T[:-1], means.T[1:], strict=True):
        u = alpha * np.sqrt(before * now)
        kept = rng.binomial(counts[-1], rng.beta(u / gamma, (before - u) / gamma))
        counts.append(kept + rng.negative_binomial((now - u) / gamma, 1 / phi))
    return np.column_stack(counts)


def long(counts, **columns):
    """A long table from (subjects, waves) counts, at times 1, 2, …"""
    subject, wave = np.indices(counts.shape)
    values = {"id": subject + 1, "time": wave + 1, "count": counts, **columns}
    return pd.DataFrame({k: np.broadcast_to(v, counts.shape).ravel() for k, v in values.items()})
