"""The paper's family, with any of its options: its parameters, and what it implies for the counts.

Random effects e multiply a subject's mean by exp(e − V / 2), where V is their variance, so that
curves stay the means of their classes.
"""

import math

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
    if spec.autocorrelation:
        dependence = (
            "followed a first-order integer autoregressive process, with a correlation of α "
            "between successive counts"
        )
    given = " and given a subject's random effects" if spec.random_level else ""
    found = [f"Within a class{given}, counts were {family}, and {dependence}."]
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


def variances(params: Params, rows: Rows) -> Floats:
    active, mu, own = _active(params, rows), _active_means(params, rows), Effects.of(params)
    s, kappa = rows.scaled_time, own.kappa
    growth = kappa * own.covariance(s, 0 * s) + kappa * (kappa - 1) * own.sigma**2 / 2
    dispersion = 1 + np.expm1(params.log_phi) * np.exp(growth)
    return np.asarray(active * mu * (dispersion + mu * (np.exp(own.variance(s)) - active)))


def covariances(params: Params, rows: Rows, earlier: Ints, later: Ints) -> Floats:
    """One part lasts, and comes from the effects. The other fades, and comes from the events that
    carry over. Given the slope, its average over the level has a closed form.
    """
    mean, own, active = means(params, rows), Effects.of(params), _active(params, rows)
    s, t = rows.scaled_time[earlier], rows.scaled_time[later]
    sigma, kappa, tau, rho = own
    passing = np.zeros((len(earlier), params.n_classes))
    centre = -(own.variance(s) + own.variance(t)) / 4
    for z, weight in zip(*effects.normal_rule(1.0 if tau.any() else np.inf), strict=True):
        step = _step_correlations(params, rows, np.outer(rows.scaled_time, tau * z))
        step *= np.sqrt(active * np.roll(active, 1, axis=0))
        logs, breaks = np.log(np.where(step > 0, step, 1.0)).cumsum(0), (step <= 0).cumsum(0)
        carried = logs[later] - logs[earlier] + centre + np.outer(s + t, tau * z / 2)
        poisson, extra = (
            np.exp(power * rho * z + power**2 * (1 - rho**2) / 2)
            for power in (sigma, sigma * (1 + kappa))
        )
        dispersion = poisson + np.expm1(params.log_phi) * extra * np.exp(-kappa * sigma**2 / 2)
        passing += np.exp(carried) * (breaks[later] == breaks[earlier]) * (weight * dispersion)
    both = mean[earlier] * mean[later]
    return np.asarray(both * np.expm1(own.covariance(s, t)) + np.sqrt(both) * passing)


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
    result = np.empty((len(mu), len(bins)))
    for s in np.unique(phase)[:, None]:
        distinct, index = np.unique(mu[phase == s], return_inverse=True)
        spread, shared = np.sqrt(own.variance(s)[0, c]), own.covariance(s, 0 * s)[0, c]
        if spread == 0:
            below = _below(distinct, gamma, bins)
        else:
            # The level, which scales γ, is `lean` times the standardised shift, and a normal rest.
            lean, kappa, sigma = shared / spread, own.kappa[c], own.sigma[c]
            rest = kappa * np.sqrt(max(sigma**2 - lean**2, 0))
            centre = -kappa * sigma**2 / 2
            rule = effects.normal_rule(1.3 if rest > 1e-6 else np.inf, 4)
            below = np.zeros((len(distinct), len(bins) - 1))
            for z, weight in zip(*rule, strict=True):
                typical = gamma * np.exp(centre + rest * z)
                below += weight * _below_over_shifts(distinct, typical, spread, kappa * lean, bins)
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
    mean: Floats, gamma: float, spread: float, growth: float, bins: Ints
) -> Floats:
    """Averaged over a standard normal, which moves the log mean by `spread` and log γ by `growth`.

    `mean` is sorted. The grid resolves the sharpest edge, which is that of the largest bin.
    """
    if len(mean) > _MANY_MEANS:
        grid = np.geomspace(max(mean[0], min(1e-6, mean[-1])), mean[-1], _MANY_MEANS)
        table = _below_over_shifts(grid, gamma, spread, growth, bins)
        return np.column_stack([np.interp(np.log(mean), np.log(grid), own) for own in table.T])
    step = np.clip(np.sqrt(1 / bins[-1] + gamma / max(bins[-1], mean[-1])) / spread, 0.03, 0.5)
    nodes, weight = effects.normal_rule(step)
    own = np.outer(mean, np.exp(spread * (nodes - spread / 2)))
    return np.asarray(weight @ _below(own, gamma * np.exp(growth * nodes), bins))


def draw(params: Params, rows: Rows, classes: Ints, rng: np.random.Generator) -> Ints:
    lengths, spreads = np.diff(rows.offsets), Effects.of(params)
    own = np.arange(len(rows.x)), np.repeat(classes, lengths)
    level, slope = effects.draw(params, classes, lengths, rng)
    shift, sigma, kappa = level + slope * rows.scaled_time, *(one[own[1]] for one in spreads[:2])
    mean = _active_means(params, rows)[own]
    mean *= np.exp(shift - spreads.variance(rows.scaled_time)[own] / 2)
    gamma = np.expm1(params.log_phi)[own[1]] * np.exp(kappa * (level - sigma**2 / 2))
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
