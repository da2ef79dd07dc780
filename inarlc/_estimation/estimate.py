"""From a request and a panel to a fitted model. Every fit and refit comes through here."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.special import softmax

from inarlc._control import Control
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._design import Design, dummy_notices, learn_design
from inarlc._errors import ModelError
from inarlc._estimation import ml, notices, pairing, quasi
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.bounds import find_bounds
from inarlc._estimation.ceiling import held_down
from inarlc._estimation.climb import Climb
from inarlc._estimation.coarse import with_stand_in
from inarlc._estimation.covariance import design_df, sandwich, total_covariance
from inarlc._estimation.effects import make_positive, settle, woken
from inarlc._estimation.problem import Problem
from inarlc._estimation.search import search as best_of_starts
from inarlc._estimation.solution import Fitted, Solution
from inarlc._estimation.spread import without_spread
from inarlc._model import effects, inar
from inarlc._model.component import ROUGH
from inarlc._model.dropout import Course
from inarlc._model.membership import average_shares, log_prior, share_influence
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Floats, Ints

_ROWS_AT_ONCE = 2**18


def estimate(
    spec: Spec,
    panel: Panel,
    control: Control | None = None,
    *,
    design: Design | None = None,
    initial: Sequence[Params] = (),
    covariance: bool = True,
    search: bool = True,
) -> Fitted:
    """Fit `spec`. `initial` adds starts, in the basis of `design`.

    Without `search` they are the only starts, and their classes keep their places.
    """
    control = control or Control()
    problem = prepare(spec, panel, control, design)
    return solve(problem, spec, control, initial=initial, covariance=covariance, search=search)


def prepare(spec: Spec, panel: Panel, control: Control, design: Design | None = None) -> Problem:
    """The work that does not depend on the number of classes."""
    design_df(panel)  # Refuses a design that gives no standard errors.
    with one_blas_thread():
        problem = Problem.of(spec, panel, design or learn_design(spec, panel), control)
        return with_stand_in(problem) if spec.starts > 2 else problem


def solve(
    problem: Problem,
    spec: Spec,
    control: Control,
    *,
    initial: Sequence[Params] = (),
    covariance: bool = True,
    search: bool = True,
) -> Fitted:
    panel = problem.panel
    if spec.classes > panel.n_subjects:
        raise ModelError(
            f"{spec.classes} classes need at least as many subjects, and there are "
            f"{panel.n_subjects}. Ask for fewer classes."
        )
    with one_blas_thread():
        solution, w = _solution(replace(problem, spec=spec), control, initial, covariance, search)
    control.report(1.0, "done")
    names = tuple(f"Class {c + 1}" for c in range(spec.classes))
    words = panel.labels, panel.time_ticks, panel.time_scale
    fitted = Fitted(spec, problem.design, solution, panel, names, *words)
    return fitted.with_probabilities(w)


def climb(fitted: Fitted, panel: Panel, control: Control, steps: int) -> tuple[Params, Floats]:
    """A few quick steps from a fit's parameters on another panel, and the posterior there."""
    problem = Problem.of(fitted.spec, panel, fitted.design, control).under(ROUGH)
    found = Climb("given", problem.feasible(woken(fitted.params, 1e-6)))
    (ml if fitted.spec.method == "ml" else quasi).advance(problem, found, steps)
    params, posterior = problem.params(found.theta), problem.mixture.e_step(found.theta)[1]
    make_positive(problem, params.table)
    return params, problem.mixture.per_subject([one.w for one in posterior])


def _solution(
    problem: Problem, control: Control, initial: Sequence[Params], covariance: bool, search: bool
) -> tuple[Solution, Floats]:
    """The solution, and the (subjects, classes) posterior probabilities under it."""
    spec, panel, mixture = problem.spec, problem.panel, problem.mixture
    given, df = [woken(params, 1e-6) for params in initial], design_df(panel)
    best, starts = best_of_starts(problem, control.part(0, 0.97), given, afresh=search)
    found = settle(problem, best)
    params = problem.params(best.theta)
    params = params.relabelled(_order(problem, params) if search else np.arange(spec.classes))
    logliks: list[Floats] = []
    loglik, posterior = mixture.e_step(params.table, logliks)
    class_loglik = mixture.per_subject(logliks)
    w = softmax(class_loglik + log_prior(params, problem.z), axis=1)
    bounds, empty = find_bounds(problem, params, posterior), notices.is_empty(w)
    spans, converged = notices.follow_up(panel, w), best.status == "converged"
    found += [
        *notices.search_notices(converged, starts, spec.starts, rivals=search and spec.classes > 1),
        *notices.class_notices(w, class_loglik, panel.weight),
        *notices.bound_notices(bounds, empty),
        *pairing.pairing_notices(problem, params.table, starts),
        *notices.gap_notices(problem, bounds),
        *notices.follow_up_notices(spans, *problem.design.time_range, empty),
        *notices.data_notices(problem, df),
        *dummy_notices(problem.design.dummies, panel.waves),
        *panel.notices,
    ]
    # A parameter at a bound counts, but not one that describes effects which do not vary.
    n_parameters = problem.layout.n_free - sum(map(effects.n_unused, params.by_count()))
    matrix, share_se = np.full((params.table.size,) * 2, np.nan), np.full(spec.classes, np.nan)
    unknown = np.vstack([bounds.unknown, _of_lone_subjects(params, w)])
    if covariance and (parts := sandwich(problem, params, posterior, bounds)):
        matrix = total_covariance(parts.influence, panel)
        shares = share_influence(params, problem.z, panel.weight, parts.influence)
        known = ~empty & ((~empty).sum() > 1)
        share_se[known] = np.sqrt(np.diag(total_covariance(shares, panel)))[known]
        still = without_spread(problem, params, parts, unknown)
        found += notices.spread_notices(panel.n_subjects, n_parameters, len(still) > 0)
        unknown = np.vstack([unknown, still])
    elif covariance:
        found.append(notices.singular_notice())
    if covariance and converged:
        found += notices.ceiling_notices(held_down(problem, params, loglik, bounds, matrix), empty)
    solution = Solution(
        params=params,
        loglik=loglik,
        converged=converged,
        shares=average_shares(params, problem.z, panel.weight),
        share_se=share_se,
        covariance=matrix,
        unknown=unknown,
        df=df,
        follow_up=spans,
        starts=starts,
        notices=tuple(sorted(found, key=lambda notice: not notice.serious)),
        n_subjects=panel.n_subjects,
        n_observations=panel.n_observations,
        n_parameters=n_parameters,
        fingerprint=_fingerprint(spec, panel),
    )
    return solution, w


def _order(problem: Problem, params: Params) -> Ints:
    """By rising average mean per unit of exposure, among classes that the model treats alike."""
    rows, kinds = problem.counts[0].rows, problem.layout.kinds
    weight = np.repeat(problem.panel.weight, np.diff(rows.offsets)) / rows.exposure
    level = np.zeros(params.n_classes)
    for first in range(0, len(weight), _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        level += weight[some] @ inar.means(params.by_count()[0], rows.take(some, rows.offsets))
    order = np.empty(len(level), np.int64)
    order[np.argsort(kinds, kind="stable")] = np.lexsort((level, kinds))
    return order


def _of_lone_subjects(params: Params, w: Floats) -> Floats:
    """The directions of the own parameters of classes that rest on one subject. The sandwich
    measures spread between subjects, so it would give them standard errors of nearly zero.
    """
    lone = np.zeros(params.table.shape, bool)
    lone[notices.is_lone(w), : params.layout.columns["logits"].start] = True
    free = params.layout.free_map.T
    return null_space(free[:, ~lone.ravel()].T).T @ free if lone.any() else free[:0]


def _fingerprint(spec: Spec, panel: Panel) -> str:
    """Equal for likelihoods of the same things, whatever the weights' unit or origin of time."""
    digest = hashlib.blake2b(digest_size=12)
    described = [panel.offsets, panel.count, panel.weight.astype(np.float32)]
    counts = dict(zip(spec.counts, panel.counts, strict=True))
    for name in sorted(counts, key=str) if len(counts) > 1 else ():  # A lone one is in already.
        described += [counts[name].offsets, counts[name].count]
    if spec.dropout:  # The likelihood then covers who stayed and who left, too.
        described += Course.of(panel, panel.waves)[:2]
    for values in described:
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


def warm_up(rivals: bool = False) -> None:
    """Compile the kernels of the paper's model, or load them from the cache, by fitting a toy.

    With `rivals`, do the same for all the others, in the order in which the search needs them.
    """
    subject, time = np.divmod(np.arange(48), 4)
    toy = pd.DataFrame({"id": subject, "time": time, "count": (subject * 5 + time) % 7})
    models: list[dict[str, Any]] = [
        {},
        {"random_level": True},
        {"zero_inflation": True},
        {"family": "ordinal"},
        {"random_level": True, "zero_inflation": True},
    ]
    for options in models if rivals else models[:1]:
        spec = Spec("id", "time", "count", classes=2, starts=1).settled(**options)
        estimate(spec, build_panel(toy, spec), Control(threads=1))
