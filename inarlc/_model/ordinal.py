"""Counts with a ceiling, as ordered categories: the parameters, and what they imply for the counts.

With the distinct counts k₀ < k₁ < …, P(y ≤ k_j) = logistic(c_j − η) and c₀ = 0. Random effects add
to η. Frank's copula joins successive counts, and α is its Spearman correlation.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import expit

from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._grouping import group_rows
from inarlc._model import effects
from inarlc._model.effects import Effects
from inarlc._model.kernels.ordinal import FAR, STRENGTH, STRONGEST
from inarlc._model.layout import Block, Layout
from inarlc._model.params import Params
from inarlc._model.rows import Rows
from inarlc._model.scale import Scale
from inarlc._spec import Spec
from inarlc._types import Floats, Ints

MAX_ALPHA = 0.99
WIDTHS = (1e-7, 40.0)  # between neighbouring cut points
_MANY_STEPS = 400  # with more distinct ones, correlations are taken at rounded values


def blocks(spec: Spec, design: Design, curve: Block) -> list[Block]:
    """The table holds the widths between the cut points, whose sums are reported."""
    n, counts = spec.classes, design.support
    if spec.never_class and counts[0] > 0:
        raise ModelError(
            f"No count is below {counts[0]}, so there can be no class with no events. "
            "Turn never_class off."
        )
    alpha = Block.of("alpha", ("alpha",), n, bounds=(0.0, MAX_ALPHA), span=(0.0, 1.0))
    found = [replace(curve, support=counts), alpha.fixing(not spec.autocorrelation)]
    found += effects.blocks(spec, 2.5, None)
    if terms := tuple(f"cut {low}|{high}" for low, high in pairwise(counts[1:])):
        cuts = Block.of("cuts", terms, n, bounds=WIDTHS, span=(0.0, math.inf), gradual=True)
        found.append(replace(cuts, to_user=np.tri(len(terms))).tying(True))
    return found


def without_unseen(cuts: Block, rank: Ints) -> Block:
    """Fix the widths that these ranks cannot settle, as in a resample that lacks a rare count.

    An unseen count gets the chance of about half an observation, so that it stays possible.
    """
    seen = np.bincount(rank, minlength=len(cuts.terms) + 2)
    (low, high), inner = np.flatnonzero(seen)[[0, -1]], np.arange(1, len(seen) - 1)
    value = np.where((inner < low) | (inner > high), 1.0, 2 / len(rank))
    value = np.where(seen[inner] > 0, np.log(2 * seen[inner] + 1), value)
    unsettled = ((seen[inner] == 0) | (inner == low) | (inner == high)) & ~cuts.fixed
    return replace(cuts.fixing(unsettled), value=np.where(unsettled, value, cuts.value))


def sentences(spec: Spec) -> list[str]:
    given = " and given a subject's random effects" if spec.random_level else ""
    dependence = "were independent over time"
    if spec.autocorrelation:
        dependence = (
            "formed a first-order Markov chain, in which Frank's copula gave successive counts a "
            "rank correlation of α on the latent scale"
        )
    found = [
        "Counts were treated as ordered categories in a cumulative logit (proportional odds) model "
        "(McCullagh, 1980), whose cut points were common to all classes.",
        f"Within a class{given}, counts {dependence}.",
        *effects.sentences(spec, "log odds"),
    ]
    if spec.top_coded:
        found.append(
            "The highest count stood for that number or more, and means take it at face value."
        )
    return found


def scale(params: Params) -> Scale:
    return Scale("log odds", "odds ratio", params.support[0], params.support[-1])


def ranks(layout: Layout, counts: Ints) -> Ints:
    """From 0. A count that the fit never saw is taken as the nearest that it did."""
    support = np.array(layout["beta"].support)
    return np.searchsorted((support[:-1] + support[1:]) / 2, counts)


def marginal_cuts(rank: Ints, n_ranks: int) -> Floats:
    """The logits of the chances up to each rank but the last, over all these observations."""
    seen = np.bincount(rank, minlength=n_ranks) + 0.5
    below = np.cumsum(seen)[:-1]
    return np.asarray(np.log(below / (seen.sum() - below)))


def _cuts(params: Params) -> Floats:
    """(classes, ranks − 1)."""
    widths = params["cuts"] if "cuts" in params else np.zeros((params.n_classes, 0))
    return np.column_stack([np.zeros(params.n_classes), widths.cumsum(axis=1)])


def _linear(params: Params, rows: Rows) -> tuple[Floats, Floats]:
    """(rows, classes) η without the effects, and their standard deviation."""
    spread = np.sqrt(Effects.of(params).variance(rows.scaled_time))
    return np.clip(rows.x @ params.beta.T, -FAR, FAR), spread


def _over_shifts(eta: Floats, spread: Floats, cuts: Floats) -> Iterator[tuple[float, Floats]]:
    """Each node's weight, and the (rows, cuts) chances there of a count above each cut."""
    step = min(0.8, 1.1 / spread.max()) if spread.any() else np.inf
    for z, weight in zip(*effects.normal_rule(step), strict=True):
        yield weight, expit((eta + spread * z)[:, None] - cuts)


def _summed(eta: Floats, spread: Floats, cuts: Floats, values: Floats) -> Floats:
    """(rows, ·) sums over the cuts of the chance of passing each, times its row of `values`."""
    row, first = group_rows([eta, spread])
    nodes = _over_shifts(eta[first], spread[first], cuts)
    return np.asarray(sum(weight * (above @ values) for weight, above in nodes))[row]


def _expected(params: Params, eta: Floats, spread: Floats, power: int = 1) -> Floats:
    """(rows, classes) means of a power of the count."""
    values = np.array(params.support, float) ** power
    by_class = zip(eta.T, spread.T, _cuts(params), strict=True)
    return values[0] + np.column_stack([_summed(*own, np.diff(values)) for own in by_class])


def means(params: Params, rows: Rows) -> Floats:
    return np.minimum(_expected(params, *_linear(params, rows)), params.support[-1])


def scaled_means(params: Params, rows: Rows) -> Floats:
    return scale(params).to(means(params, rows).T)


def scaled_slopes(params: Params, rows: Rows) -> dict[str, Floats]:
    (eta, spread), steps = _linear(params, rows), np.diff(params.support)
    density, bend = np.zeros((2, *eta.T.shape, len(steps)))
    for c, cuts in enumerate(_cuts(params)):
        for weight, above in _over_shifts(eta[:, c], spread[:, c], cuts):
            density[c] += (own := weight * above * (1 - above) * steps)
            bend[c] += own * (1 - 2 * above)
    scaled = scaled_means(params, rows)[..., None]
    stretch = 1 / np.maximum(steps.sum() * expit(scaled) * expit(-scaled), 1e-300)
    beyond = stretch * density[..., ::-1].cumsum(axis=2)[..., ::-1]
    found = {"beta": beyond[..., :1] * rows.x, "cuts": -beyond[..., 1:]}
    # A normal average changes with its variance as half its second derivative does.
    on_variance = stretch * bend.sum(axis=2, keepdims=True) / 2
    for name, slope in Effects.of(params).variance_slopes(rows.scaled_time).items():
        found[name] = on_variance * slope.T[..., None]
    return {name: slopes for name, slopes in found.items() if name in params}


def linear_for(params: Params, rows: Rows, wanted: Floats) -> Floats:
    spread, reach = _linear(params, rows)[1], _cuts(params).max() / 2 + 64
    eta = np.full(wanted.shape, reach - 64)
    for _ in range(45):  # by bisection
        reach /= 2
        eta += np.where(_expected(params, eta, spread) < wanted, reach, -reach)
    return eta


def own_curves(params: Params, rows: Rows, means: Floats, z: float) -> Floats:
    spread = _linear(params, rows)[1]
    own = _expected(params, linear_for(params, rows, means) + z * spread, 0 * spread)
    return np.where(np.isnan(means), np.nan, own)


def variances(params: Params, rows: Rows) -> Floats:
    squares = _expected(params, *_linear(params, rows), power=2)
    return np.maximum(squares - means(params, rows) ** 2, 0.0)


def masses(params: Params, rows: Rows, c: int, bins: Ints) -> Floats:
    eta, spread = (own[:, c] for own in _linear(params, rows))
    in_bin = np.eye(len(bins))[np.searchsorted(bins, params.support, side="right") - 1]
    found = in_bin[0] + _summed(eta, spread, _cuts(params)[c], np.diff(in_bin, axis=0))
    return np.asarray(np.maximum(found, 0.0))


def _strengths(alpha: Floats, gap: Floats) -> Floats:
    """Frank's θ. It is kept above 0, where the plain formulas would divide by it."""
    rho = np.minimum(alpha**gap, STRONGEST)
    t = np.sqrt(1 - rho)
    return np.maximum(rho / t * np.polynomial.polynomial.polyval(2 * t - 1, STRENGTH), 1e-6)


def covariances(params: Params, rows: Rows, earlier: Ints, later: Ints) -> Floats:
    spread = np.sqrt(variances(params, rows))
    found = [_correlations(params, rows, c, earlier, later) for c in range(params.n_classes)]
    return np.asarray(np.column_stack(found) * spread[earlier] * spread[later])


def _correlations(params: Params, rows: Rows, c: int, earlier: Ints, later: Ints) -> Floats:
    """At each node of the effects, the earlier count is carried along the chain a step at a time.
    Equal steps, and equal runs of them, are worked out once.
    """
    own, values = Effects.of(params), np.array(params.support, float)
    eta, phase = _linear(params, rows)[0][:, c], rows.scaled_time * (own.tau[c] > 0)
    log_gap, grain = np.log(rows.step_gap), 1 / 16
    while True:
        point, points = group_rows([eta, phase])
        step, steps = group_rows([point, np.roll(point, 1), log_gap])
        if len(steps) <= _MANY_STEPS or grain > 0.5:
            break
        grain *= 2
        eta, phase, log_gap = (np.round(one / grain) * grain for one in (eta, phase, log_gap))
    (u, on_u), (v, on_v) = (
        effects.normal_rule(min(1.2, 2 / reach) if reach else np.inf, 4.5)
        for reach in (abs(own.sigma[c]) + own.tau[c], own.tau[c])
    )
    level, slope = own.of_normals(c, np.repeat(u, len(v)), np.tile(v, len(u)))
    weight, shift = np.outer(on_u, on_v).ravel(), level + np.outer(phase[points], slope)
    below = expit(np.r_[-np.inf, _cuts(params)[c], np.inf] - (eta[points, None] + shift)[..., None])
    chance = np.diff(below)  # (points, nodes, ranks)
    overall = weight @ chance
    centred = values - (overall @ values)[:, None]
    scores = centred / np.sqrt((overall * centred**2).sum(axis=1, keepdims=True) + 1e-300)
    theta = _strengths(params.alpha[c], np.exp(log_gap[steps]))

    result, lag = np.zeros(len(earlier)), later - earlier
    starts, pair = np.unique(earlier, return_inverse=True)
    reach = np.zeros(len(starts), np.int64)
    np.maximum.at(reach, pair, lag)
    run, carried, moves = point[starts], chance * scores[:, None], {}
    for ahead in range(1, lag.max(initial=0) + 1):
        going = np.flatnonzero(reach >= ahead)
        taken = step[starts[going] + ahead]
        longer, first = group_rows([run[going], taken])
        carried, taken = carried[run[going[first]]], taken[first]
        for s in np.unique(taken):
            if s not in moves:
                moves[s] = _transitions(
                    below[point[steps[s] - 1]], below[point[steps[s]]], theta[s]
                )
            carried[taken == s] = (carried[taken == s].swapaxes(0, 1) @ moves[s]).swapaxes(0, 1)
        run[going] = longer
        found = ((weight @ carried) * scores[point[steps[taken]]]).sum(axis=1)
        result[lag == ahead] = found[run[pair[lag == ahead]]]
        if len(moves) * carried[0].size * len(values) > 2**24:
            moves.clear()
    return result


def _transitions(before: Floats, after: Floats, theta: float) -> Floats:
    """(nodes, ranks, ranks) chances of the second count given the first, from their edges."""

    def rise(x: Floats | float) -> Floats:
        return np.asarray(-np.expm1(-theta * x))

    a, b = before[:, :, None], after[:, None, :]
    corner = np.exp(-theta * a) * rise(b) + np.exp(-theta * b) * rise(1 - b)
    left, right = np.maximum(np.diff(a, axis=1), 1e-100), np.diff(b, axis=2)
    above = np.exp(-theta * a[:, :-1]) * rise(left) * (np.exp(-theta * b[..., :-1]) * rise(right))
    joint = np.log1p(rise(1.0) * above / (corner[:, :-1, :-1] * corner[:, 1:, 1:]))
    return np.asarray(joint / (theta * left))


def draw(params: Params, rows: Rows, classes: Ints, rng: np.random.Generator) -> Ints:
    """Each count has a uniform. The next one's follows a fresh uniform within the same rank."""
    lengths, n = np.diff(rows.offsets), len(rows.x)
    member = np.repeat(classes, lengths)
    level, slope = effects.draw(params, classes, lengths, rng)
    eta = _linear(params, rows)[0][np.arange(n), member] + level + slope * rows.scaled_time
    edges = np.pad(_cuts(params), ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    theta = _strengths(params.alpha[member], rows.step_gap)
    rank, (w, within) = np.zeros(n, np.int64), rng.random((2, n))

    def rank_of(at: Ints, uniform: Floats) -> Ints:
        return np.asarray(sum(expit(cut[member[at]] - eta[at]) < uniform for cut in edges.T[1:-1]))

    rank[rows.firsts] = rank_of(rows.firsts, w[rows.firsts])
    for at in rows.later_rows():
        low, high = (expit(edges[member[at], rank[at - 1] + j] - eta[at - 1]) for j in (0, 1))
        faded = (1 - w[at]) * np.exp(-theta[at] * (low + within[at] * (high - low)))
        ratio = (faded + w[at]) / (faded + w[at] * np.exp(-theta[at]))
        rank[at] = rank_of(at, np.log(ratio) / theta[at])
    return np.array(params.support)[rank]
