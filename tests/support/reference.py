"""The model in plain SciPy, one subject at a time, sharing no code with the library."""

from functools import cache
from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats
from scipy.special import expit, logsumexp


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
    """`phi` is one number, or one for each count."""
    phi = np.broadcast_to(phi, len(count))
    steps = zip(count[:-1], count[1:], mean[:-1], mean[1:], rho, phi[1:], strict=True)
    return log_nb(count[0], mean[0], phi[0]) + sum(log_transition(*step) for step in steps)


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


def soft_correlations(alpha, rate, exposure):
    """The root of h² / ((ra − h) (rb − h)) = (α / (1 − α))², as a correlation."""

    def root(a, b):
        def gap(h):
            return (h * (1 - alpha)) ** 2 - alpha**2 * (a - h) * (b - h)

        return optimize.brentq(gap, 0, min(a, b), xtol=1e-14) / np.sqrt(a * b)

    return np.array([root(a, b) for a, b in pairwise(rate)]) * correlations(1, exposure, 1)


def quiet_loglik(count, mean, rho, phi, quiet):
    """Summed over every choice of which zeros were quiet periods."""
    terms, phi = [], np.broadcast_to(phi, len(count))
    for silent in product(*([False, True] if y == 0 else [False] for y in count)):
        total = np.log(np.where(silent, quiet, 1 - quiet)).sum()
        for t in np.flatnonzero(~np.array(silent)):
            if t == 0 or silent[t - 1]:
                total += log_nb(count[t], mean[t], phi[t])
            else:
                total += log_transition(
                    *count[t - 1 : t + 1], *mean[t - 1 : t + 1], rho[t - 1], phi[t]
                )
        terms.append(total)
    return logsumexp(terms)


def wider_loglik(rows, terms, soft=False, column="count"):
    """One subject's, in a class whose estimates by name are `terms`, with a linear curve."""
    rows = rows.dropna(subset=column)
    count, ones = rows[column].to_numpy(int), np.ones(len(rows))
    if "intercept" not in terms or not len(count):
        return -np.inf if count.any() else 0.0
    mean = np.exp(terms["intercept"] + terms["time"] * rows["time"].to_numpy())
    rho = soft_correlations(terms["alpha"], mean, ones) if soft else terms["alpha"] * ones[1:]
    growth = terms.get("power", 1) - 1

    def given(z):
        phi = 1 + (terms["phi"] - 1) * z ** terms.get("kappa", 0) * (z * mean) ** growth
        if "quiet" in terms:
            return quiet_loglik(count, z * mean, rho, phi, terms["quiet"])
        return subject_loglik(count, z * mean, rho, phi)

    if not terms.get("sigma"):
        return given(1.0)
    sigma = terms["sigma"]

    def integrand(u):
        return given(np.exp(sigma * u - sigma**2 / 2)) + stats.norm.logpdf(u)

    # Gauss and Hermite's rule, about the subject's own mode.
    mode = optimize.minimize_scalar(lambda u: -integrand(u), (-1, 1), tol=1e-3)
    sides = integrand(mode.x + 1e-3) + integrand(mode.x - 1e-3)
    width = 1e-3 / np.sqrt(-2 * mode.fun - sides)
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    values = [integrand(mode.x + width * x) + x * x / 2 for x in nodes]
    return logsumexp(values, b=weights * width)


def effects_on_a_grid(terms, time, span, step=0.25):
    """(nodes,) log weights and levels, and the (nodes, rows) shifts and their variance."""
    s = 2 * (time - span[0]) / (span[1] - span[0]) - 1
    u, v = np.meshgrid(*[np.arange(-6, 6.1, step)] * 2)
    u, v = u.reshape(-1, 1), v.reshape(-1, 1)
    sigma, tau, rho = (terms.get(name, 0.0) for name in ("sigma", "tau", "rho"))
    shift = sigma * u + tau * (rho * u + np.sqrt(1 - rho**2) * v) * s
    weight = stats.norm.logpdf(u) + stats.norm.logpdf(v) + 2 * np.log(step)
    return weight[:, 0], sigma * u, shift, sigma**2 + 2 * rho * sigma * tau * s + (tau * s) ** 2


def slopes_loglik(rows, terms, span):
    """One subject's, with a linear curve and random slopes. `span` is the first and last time."""
    count, time, alpha = rows["count"].to_numpy(int), rows["time"].to_numpy(), terms["alpha"]
    total, level, shift, variance = effects_on_a_grid(terms, time, span)
    mean = np.exp(terms["intercept"] + terms["time"] * time + shift - variance / 2)
    gamma = (terms["phi"] - 1) * np.exp(terms["kappa"] * (level - terms["sigma"] ** 2 / 2))

    def log_mass(k, m):
        return stats.nbinom.logpmf(k, m / gamma, 1 / (1 + gamma))

    total = total + log_mass(count[0], mean[:, :1])[:, 0]
    for t, (a, b) in enumerate(pairwise(count)):
        m, n, odds = mean[:, [t]], mean[:, [t + 1]], (alpha / (1 - alpha)) ** 2
        # The smaller root of h² = odds (m − h) (n − h).
        half = odds * (m + n) / 2
        h = odds * m * n / (half + np.sqrt(half**2 - (odds - 1) * odds * m * n))
        k = np.arange(min(a, b) + 1)
        joint = logsumexp(log_mass(k, h) + log_mass(a - k, m - h) + log_mass(b - k, n - h), axis=1)
        total = total + joint - log_mass(a, m)[:, 0]
    return logsumexp(total)


@cache
def frank_strength(spearman):
    """θ, from Spearman's correlation, which Debye's functions give."""

    def gap(theta):
        one, two = (integrate.quad(lambda t, k=k: t**k / np.expm1(t), 0, theta)[0] for k in (1, 2))
        return 1 - 12 / theta * (one / theta - 2 * two / theta**2) - spearman

    return optimize.brentq(gap, 1e-3, 100, xtol=1e-12)


def ordinal_loglik(rows, terms, span, counts, spacing=None):
    """One subject's, with a linear curve and any random effects. `counts` are all that occur."""
    rank, time = np.searchsorted(counts, rows["count"]), rows["time"].to_numpy()
    total, _, shift, _ = effects_on_a_grid(terms, time, span)
    cuts = np.array([-np.inf, 0, *(terms[f"cut {a}|{b}"] for a, b in pairwise(counts[1:])), np.inf])
    eta = terms["intercept"] + terms["time"] * time + shift
    low, high = expit(cuts[rank] - eta), expit(cuts[rank + 1] - eta)
    chance = high[:, 0] - low[:, 0]
    for t in range(len(time) - 1):
        gap = (time[t + 1] - time[t]) / spacing if spacing else 1
        theta = frank_strength(terms["alpha"] ** gap)

        def copula(a, b, theta=theta):
            return -np.log1p(np.expm1(-theta * a) * np.expm1(-theta * b) / np.expm1(-theta)) / theta

        joint = copula(high[:, t], high[:, t + 1]) - copula(low[:, t], high[:, t + 1])
        joint += copula(low[:, t], low[:, t + 1]) - copula(high[:, t], low[:, t + 1])
        chance = chance * np.clip(joint / np.maximum(high[:, t] - low[:, t], 1e-300), 0, 1)
    return logsumexp(total, b=chance)


def linear(rows):
    return np.column_stack([np.ones(len(rows)), rows["time"]])


def draw_series(rng, subjects, means, alpha, phi):
    """(subjects, waves) counts, by the process's own thinning. `alpha` may vary by step."""
    means, gamma = np.broadcast_to(means, (subjects, np.shape(means)[-1])), phi - 1
    counts = [rng.negative_binomial(means[:, 0] / gamma, 1 / phi)]
    alphas = np.broadcast_to(alpha, means.shape[1] - 1)
    for before, now, rho in zip(means.T[:-1], means.T[1:], alphas, strict=True):
        u = rho * np.sqrt(before * now)
        kept = rng.binomial(counts[-1], rng.beta(u / gamma, (before - u) / gamma))
        counts.append(kept + rng.negative_binomial((now - u) / gamma, 1 / phi))
    return np.column_stack(counts)


def long(counts, **columns):
    """A long table from (subjects, waves) counts, at times 1, 2, …"""
    subject, wave = np.indices(counts.shape)
    values = {"id": subject + 1, "time": wave + 1, "count": counts, **columns}
    return pd.DataFrame({k: np.broadcast_to(v, counts.shape).ravel() for k, v in values.items()})
