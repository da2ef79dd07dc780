"""The paper's family, with any of its options: its parameters, and what it implies for the counts.

Random effects e multiply a subject's mean by exp(e − V / 2), where V is their variance, so that
curves stay the means of their classes. With a `power` P, each step of the process has its own
overdispersion, γ = (φ − 1) μ^(P − 1), where μ is the subject's mean at the end of the step.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, expit, gammaincc, log_expit

from inarlc._design import Design
from inarlc._grouping import group_rows
from inarlc._model import effects
from inarlc._model.effects import Effects
from inarlc._model.kernels.equations import MAX_LOG_PHI
from inarlc._model.kernels.steps import LOG_MEAN_RANGE
from inarlc._model.layout import Block, Link
from inarlc._model.params import Params
from inarlc._model.rows import Rows
from inarlc._model.scale import Scale
from inarlc._spec import Shape, Spec
from inarlc._types import Floats, Ints

_POWERS = (1.0, 3.0)
_SOFT_LIMIT = 0.9999  # of α
_MANY_MEANS = 400  # with more than this, averages over the effects are interpolated
_MANY_TIMES = 21  # with more than this, the effects' variance is taken at the nearest of so many


def blocks(spec: Spec, design: Design, curve: Block) -> list[Block]:
    n, poisson, capped = spec.classes, spec.family == "poisson", spec.correlation != "soft"
    bounds = 0.0, 1.0 if capped else _SOFT_LIMIT
    alpha = Block.of("alpha", ("alpha",), n, bounds=bounds, span=(0.0, 1.0), capped=capped)
    bounds, span = (0.0, MAX_LOG_PHI), (1.0, math.inf)
    log_phi = Block.of("log_phi", ("phi",), n, link=Link.LOG, bounds=bounds, span=span)
    found = [curve, alpha.fixing(not spec.autocorrelation), log_phi.fixing(poisson)]
    if spec.family == "negbinp":
        power = Block.of("power", ("power",), n, bounds=_POWERS, span=_POWERS, start=(1.2, 2.2))
        found += [power.tying(True), *effects.blocks(spec, 1, None)]
    else:
        found += effects.blocks(spec, 1, not poisson)
    return [*found, _quiet(n, design)] if spec.zero_inflation else found


def _quiet(classes: int, design: Design) -> Block:
    """The logit of π."""
    start = (-2.5, -0.5)
    if design.quiet_basis is None:
        return Block.of("quiet", ("quiet",), classes, link=Link.LOGIT, span=(0.0, 1.0), start=start)
    terms = tuple(f"quiet:{term}" for term in ("intercept", *design.quiet_basis.terms))
    return Block.of("quiet", terms, classes, to_user=design.quiet_basis.to_user(), start=start)


def sentences(spec: Spec) -> list[str]:
    family, dependence = "Poisson", "were independent over time"
    if spec.family == "negbin":
        family = "negative binomial, with a variance of φ times the mean"
    if spec.family == "negbinp":
        family = "negative binomial, with a variance of μ + (φ − 1) μ^P at a mean of μ"
    if spec.autocorrelation:
        dependence = (
            "followed a first-order integer autoregressive process, with a correlation of α "
            "between successive counts"
        )
    given = " and given a subject's random effects" if spec.random_level else ""
    found = [f"Within a class{given}, counts were {family}, and {dependence}."]
    if spec.autocorrelation and spec.family == "negbinp":
        found.append(
            "Each step had the dispersion of its later count, so the variance and correlation just "
            "given were approximate where the mean changed."
        )
    if spec.autocorrelation and spec.correlation == "soft":
        found.append(
            "That correlation eased where the mean changed steeply, so that α had no upper bound "
            "below 1."
        )
    found += effects.sentences(spec, "log mean")
    if spec.random_level and spec.family == "negbin":
        found.append("Overdispersion (φ − 1) grew as a subject's own level to the power κ.")
    if spec.zero_inflation:
        shape = spec.zero_inflation
        course = f" (logit over time: {shape})" if isinstance(shape, Shape) else ""
        found.append(
            "With zero inflation (Lambert, 1992), each period had a structural zero with "
            f"probability π{course}. Curves are means over all periods, those included."
        )
    return found


def scale(params: Params) -> Scale:
    return Scale("log mean", "rate ratio")


def _log_rates(params: Params, rows: Rows) -> Floats:
    """(rows, classes) of an active period, per unit of exposure."""
    return np.clip(rows.x @ params.beta.T, *LOG_MEAN_RANGE)


def _active_means(params: Params, rows: Rows) -> Floats:
    return np.asarray(np.exp(_log_rates(params, rows)) * rows.exposure[:, None])


def _active(params: Params, rows: Rows) -> Floats:
    """(rows, classes) chances 1 − π that a period is not quiet."""
    if "quiet" not in params:
        return np.ones((len(rows.x), params.n_classes))
    return np.asarray(expit(-rows.quiet_x @ params["quiet"].T))


def means(params: Params, rows: Rows) -> Floats:
    result = _active_means(params, rows)
    return result * _active(params, rows) if "quiet" in params else result


def scaled_means(params: Params, rows: Rows) -> Floats:
    value: Floats = params.beta @ rows.x.T
    if "quiet" in params:
        value += log_expit(-params["quiet"] @ rows.quiet_x.T)
    return value


def scaled_slopes(params: Params, rows: Rows) -> dict[str, Floats]:
    found = {"beta": rows.x[None]}
    if "quiet" in params:
        found["quiet"] = (_active(params, rows).T[..., None] - 1) * rows.quiet_x
    return found


def linear_for(params: Params, rows: Rows, wanted: Floats) -> Floats:
    return np.log(np.maximum(wanted, 1e-300) / _active(params, rows))


def own_curves(params: Params, rows: Rows, means: Floats, z: float) -> Floats:
    variance = Effects.of(params).variance(rows.scaled_time)
    return np.asarray(means * np.exp(z * np.sqrt(variance) - variance / 2))


def growth(params: Params) -> Floats:
    """(classes,) P − 1, the power of the mean by which overdispersion grows."""
    return params["power"][:, 0] - 1 if "power" in params else np.zeros(params.n_classes)


def variances(params: Params, rows: Rows) -> Floats:
    active, mu, own = _active(params, rows), _active_means(params, rows), Effects.of(params)
    dispersion = sum(one.weight * np.exp(one.shift) * one.phi for one in _by_slope(params, rows))
    lasting = mu * (np.exp(own.variance(rows.scaled_time)) - active)
    return np.asarray(active * mu * (dispersion + lasting))


def covariances(params: Params, rows: Rows, earlier: Ints, later: Ints) -> Floats:
    """One part lasts, and comes from the effects. The other fades, and comes from the events that
    carry over.
    """
    mean, active = means(params, rows), _active(params, rows)
    passing = np.zeros((len(earlier), params.n_classes))
    for weight, shift, correlation, phi in _by_slope(params, rows):
        step = correlation * np.sqrt(active * np.roll(active, 1, axis=0))
        logs, breaks = np.log(np.where(step > 0, step, 1.0)).cumsum(0), (step <= 0).cumsum(0)
        carried = logs[later] - logs[earlier] + (shift[earlier] + shift[later]) / 2
        passing += np.exp(carried) * (breaks[later] == breaks[earlier]) * (weight * phi[earlier])
    both, times = mean[earlier] * mean[later], (rows.scaled_time[end] for end in (earlier, later))
    lasting = np.expm1(Effects.of(params).covariance(*times))
    return np.asarray(both * lasting + np.sqrt(both) * passing)


class _GivenSlope(NamedTuple):
    """The active periods of subjects with one random slope. Arrays are (rows, classes)."""

    weight: float
    shift: Floats  # of the log mean, less the level
    correlation: Floats  # with the count before
    phi: Floats  # variance over mean, times exp(level), averaged over the level


def _by_slope(params: Params, rows: Rows) -> Iterator[_GivenSlope]:
    """At the nodes of a rule. Given the slope, averages over the level have closed forms."""
    own, gamma, grows = Effects.of(params), np.expm1(params.log_phi), growth(params)
    sigma, kappa, tau, rho = own
    power, spread = 1 + kappa + grows, sigma**2 * (1 - rho**2)  # the level's, given the slope
    reach = 5 + np.max(tau + power * sigma * abs(rho))
    half, typical = own.variance(rows.scaled_time) / 2, gamma * np.exp(-kappa * sigma**2 / 2)
    for z, weight in zip(*effects.normal_rule(1.0 if tau.any() else np.inf, reach), strict=True):
        slope, centre = np.outer(rows.scaled_time, tau * z), sigma * rho * z
        shift, correlation = slope - half, _step_correlations(params, rows, slope)
        poisson, extra = (np.exp(n * centre + n**2 * spread / 2) for n in (1, power))
        over = np.broadcast_to(typical, shift.shape)
        if "power" in params:
            level = np.exp(centre + power * spread)  # the one that has most of the overdispersion
            mean = _active_means(params, rows) * np.exp(shift) * level
            over = _overdispersion(params, rows, mean, correlation) / level**grows
        yield _GivenSlope(weight, shift, correlation, poisson + extra * over)


def _overdispersion(params: Params, rows: Rows, mean: Floats, correlation: Floats) -> Floats:
    """Variance over mean, less 1, of counts with these means under a power. It lags behind each
    step's own γ, since the events that carry over bring some of the last count's.
    """
    gamma, before = np.expm1(params.log_phi) * mean ** growth(params), np.roll(mean, 1, axis=0)
    shared = correlation * np.sqrt(before * mean)
    lag = shared / mean * (shared + gamma) / (before + gamma)
    lag *= np.roll(_active(params, rows), 1, axis=0)
    for at in rows.later_rows():
        gamma[at] += lag[at] * (gamma[at - 1] - gamma[at])
    return np.asarray(gamma)


def _step_correlations(params: Params, rows: Rows, shift: Floats) -> Floats:
    """(rows, classes) correlation of each count with the one before, given the effects' `shift`
    and that both periods are active. It is zero for a first count.
    """
    rho: Floats = params.alpha ** rows.step_gap[:, None]
    if not params.layout["alpha"].capped:
        variance = Effects.of(params).variance(rows.scaled_time)
        log_rate = _log_rates(params, rows) + shift - variance / 2
        half = (log_rate - np.roll(log_rate, 1, axis=0)) / 2
        rho = rho / (rho * np.cosh(half) + np.hypot(rho * np.sinh(half), 1 - rho))
    return rho * rows.step_factor[:, None]


def masses(params: Params, rows: Rows, c: int, bins: Ints) -> Floats:
    mu, own = np.maximum(_active_means(params, rows)[:, c], 1e-100), Effects.of(params)
    phase, gamma = rows.scaled_time * (own.tau[c] > 0), np.expm1(params.log_phi[c])
    if len(group_rows([phase])[1]) > _MANY_TIMES:
        phase = np.round(phase * (_MANY_TIMES // 2)) / (_MANY_TIMES // 2)
    result, grows = np.empty((len(mu), len(bins))), growth(params)[c]
    for s in np.unique(phase)[:, None]:
        distinct, index = np.unique(mu[phase == s], return_inverse=True)
        spread, shared = np.sqrt(own.variance(s)[0, c]), own.covariance(s, 0 * s)[0, c]
        if spread == 0:
            below = _below(distinct, gamma * distinct**grows, bins)
        else:
            # The level, which scales γ, is `lean` times the standardised shift, and a normal rest.
            lean, kappa, sigma = shared / spread, own.kappa[c], own.sigma[c]
            rest = kappa * np.sqrt(max(sigma**2 - lean**2, 0))
            centre = -kappa * sigma**2 / 2
            rule = effects.normal_rule(1.3 if rest > 1e-6 else np.inf, 4)
            below = np.zeros((len(distinct), len(bins) - 1))
            for z, weight in zip(*rule, strict=True):
                dispersion = gamma * np.exp(centre + rest * z), kappa * lean, grows
                below += weight * _below_over_shifts(distinct, spread, dispersion, bins)
        result[phase == s] = np.maximum(np.diff(below, prepend=0.0, append=1.0), 0.0)[index]
    if "quiet" in params:
        active = _active(params, rows)[:, c]
        result *= active[:, None]
        result[:, 0] += 1 - active
    return result


def _below(mean: Floats, gamma: float | Floats, bins: Ints) -> Floats:
    """(…, bins − 1) negative binomial chances of a count below each later bin."""
    mu, gamma = mean[..., None], np.maximum(gamma, 1e-300)[..., None]
    if bins[-1] == len(bins) - 1:  # Single counts: each mass is a multiple of the one before.
        k = np.arange(len(bins) - 2)
        ratios = np.log((mu + gamma * k) / ((1 + gamma) * (k + 1)))
        logs = np.concatenate([-mu * (np.log1p(gamma) / gamma), ratios], axis=-1)
        return np.exp(logs.cumsum(axis=-1)).cumsum(axis=-1)
    if gamma.max() <= 1e-8:
        return np.asarray(gammaincc(bins[1:], mu))
    gamma = np.maximum(gamma, 1e-8)
    return np.asarray(betainc(mu / gamma, bins[1:], 1 / (1 + gamma)))


def _below_over_shifts(
    mean: Floats, spread: float, dispersion: tuple[float, float, float], bins: Ints
) -> Floats:
    """Averaged over a standard normal, which moves the log mean by `spread`.

    `dispersion` is γ, how far that normal moves log γ, and the power of the mean that multiplies γ.
    `mean` is sorted. The grid resolves the sharpest edge, which is that of the largest bin.
    """
    gamma, moves, grows = dispersion
    if len(mean) > _MANY_MEANS:
        grid = np.geomspace(max(mean[0], min(1e-6, mean[-1])), mean[-1], _MANY_MEANS)
        table = _below_over_shifts(grid, spread, dispersion, bins)
        return np.column_stack([np.interp(np.log(mean), np.log(grid), own) for own in table.T])
    step = np.clip(np.sqrt(1 / bins[-1] + gamma / max(bins[-1], mean[-1])) / spread, 0.03, 0.5)
    nodes, weight = effects.normal_rule(step)
    own = np.outer(mean, np.exp(spread * (nodes - spread / 2)))
    return np.asarray(weight @ _below(own, gamma * np.exp(moves * nodes) * own**grows, bins))


def draw(params: Params, rows: Rows, classes: Ints, rng: np.random.Generator) -> Ints:
    lengths, spreads = np.diff(rows.offsets), Effects.of(params)
    own = np.arange(len(rows.x)), np.repeat(classes, lengths)
    level, slope = effects.draw(params, classes, lengths, rng)
    shift, sigma, kappa = level + slope * rows.scaled_time, *(one[own[1]] for one in spreads[:2])
    mean = _active_means(params, rows)[own]
    mean *= np.exp(shift - spreads.variance(rows.scaled_time)[own] / 2)
    gamma = np.expm1(params.log_phi)[own[1]] * np.exp(kappa * (level - sigma**2 / 2))
    gamma *= mean ** growth(params)[own[1]]
    rho, quiet = _step_correlations(params, rows, shift[:, None])[own], np.zeros(len(mean), bool)
    if "quiet" in params:
        quiet = rng.random(len(mean)) >= _active(params, rows)[own]
    before = np.roll(mean, 1)
    shared = rho * ~np.roll(quiet, 1) * np.sqrt(before * mean)
    shared = np.minimum(shared, (1 - 1e-12) * np.minimum(before, mean))

    # The Poisson limit has a fixed rate and a fixed chance of carrying over.
    rate, carry, mixed = mean - shared, shared / before, gamma > 1e-10
    rate[mixed] = rng.gamma(rate[mixed] / gamma[mixed], gamma[mixed])
    mixed &= shared > 0
    carry[mixed] = rng.beta(shared[mixed] / gamma[mixed], (before - shared)[mixed] / gamma[mixed])
    count = rng.poisson(np.minimum(rate, 1e15))
    for at in rows.later_rows():
        count[at] += rng.binomial(count[at - 1], carry[at])
    return np.where(quiet, 0, count)
