"""From a request and a panel to a fitted model. Every fit and refit comes through here."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import softmax

from inarlc._control import Control
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._design import Design, dummy_notices, learn_design
from inarlc._errors import ModelError
from inarlc._estimation import notices
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.bounds import find_bounds
from inarlc._estimation.covariance import design_df, subject_influence, total_covariance
from inarlc._estimation.problem import Problem
from inarlc._estimation.search import search
from inarlc._estimation.solution import Fitted, Solution
from inarlc._model.inar import average_curves
from inarlc._model.membership import average_shares, log_prior, share_influence
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Floats


def estimate(
    spec: Spec,
    panel: Panel,
    control: Control | None = None,
    *,
    design: Design | None = None,
    initial: Sequence[Params] = (),
    covariance: bool = True,
) -> Fitted:
    """Fit `spec`. `initial` adds starts, in the basis of `design`."""
    control = control or Control()
    problem = prepare(spec, panel, control, design)
    return solve(problem, spec, control, initial=initial, covariance=covariance)


def prepare(spec: Spec, panel: Panel, control: Control, design: Design | None = None) -> Problem:
    """The work that does not depend on the number of classes."""
    design_df(panel)  # Refuses a design that gives no standard errors.
    with one_blas_thread():
        return Problem.of(spec, panel, design or learn_design(spec, panel), control)


def solve(
    problem: Problem,
    spec: Spec,
    control: Control,
    *,
    initial: Sequence[Params] = (),
    covariance: bool = True,
) -> Fitted:
    panel = problem.panel
    if spec.classes > panel.n_subjects:
        raise ModelError(
            f"{spec.classes} classes need at least as many subjects, and there are "
            f"{panel.n_subjects}. Ask for fewer classes."
        )
    with one_blas_thread():
        solution, w = _solution(problem, spec, control, initial, covariance)
    control.report(1.0, "done")
    names = tuple(f"Class {c + 1}" for c in range(spec.classes))
    fitted = Fitted(
        spec,
        problem.design,
        solution,
        panel,
        names,
        panel.labels,
        panel.time_ticks,
        panel.time_scale,
    )
    fitted.cache["probabilities"] = w
    return fitted


def _solution(
    problem: Problem, spec: Spec, control: Control, initial: Sequence[Params], covariance: bool
) -> tuple[Solution, Floats]:
    """The solution, and the (subjects, classes) posterior probabilities under it."""
    panel, df = problem.panel, design_df(problem.panel)
    best, starts = search(problem, spec, control.part(0, 0.97), [p.table for p in initial])
    params = problem.params(best.theta)
    level = average_curves(params, problem.cells.blocks)
    params = params.relabelled(np.argsort(level, kind="stable"))
    loglik, posterior = problem.e_step(params.table)
    class_loglik = problem.class_logliks(params.table)[problem.cells.place]
    w = softmax(class_loglik + log_prior(params, problem.z), axis=1)
    bounds, empty = find_bounds(problem, params, posterior), notices.is_empty(w)
    spans, converged = notices.follow_up(panel, w), best.status == "converged"
    found = [
        *notices.search_notices(converged, starts, spec.classes),
        *notices.class_notices(w, class_loglik, panel.weight),
        *notices.bound_notices(bounds, empty),
        *notices.gap_notices(problem, bounds),
        *notices.follow_up_notices(spans, *problem.design.time_range, empty),
        *notices.data_notices(problem, spec.autocorrelation, df),
        *dummy_notices(spec.dummies, panel.waves),
        *panel.notices,
    ]
    matrix, share_se = np.full((params.table.size,) * 2, np.nan), np.full(spec.classes, np.nan)
    if covariance:
        rows = subject_influence(problem, spec.method, params, posterior, bounds)
        if rows is None:
            found.append(notices.singular_notice())
        else:
            matrix = total_covariance(rows, panel)
            parts = share_influence(params, problem.z, panel.weight, rows)
            known = ~empty & (spec.classes > 1)
            share_se[known] = np.sqrt(np.diag(total_covariance(parts, panel)))[known]
    solution = Solution(
        params=params,
        loglik=loglik,
        converged=converged,
        shares=average_shares(params, problem.z, panel.weight),
        share_se=share_se,
        covariance=matrix,
        unknown=np.vstack([bounds.unknown, _of_lone_subjects(params, w)]),
        df=df,
        follow_up=spans,
        starts=starts,
        notices=tuple(sorted(found, key=lambda notice: not notice.serious)),
        n_subjects=panel.n_subjects,
        n_observations=panel.n_observations,
        n_parameters=int(problem.free.sum()) * spec.classes - problem.z.shape[1],
        fingerprint=_fingerprint(panel),
    )
    return solution, w


def _of_lone_subjects(params: Params, w: Floats) -> Floats:
    """The directions of β, α and φ in classes that rest on one subject. The sandwich measures
    spread between subjects, so it would give them standard errors of nearly zero.
    """
    lone = notices.is_lone(w)
    places = [params.positions(block)[lone].ravel() for block in ("beta", "alpha", "log_phi")]
    return np.eye(params.table.size)[np.concatenate(places)]


def _fingerprint(panel: Panel) -> str:
    """Equal when the counts and weights are, whatever the weights' unit or the origin of time."""
    digest = hashlib.blake2b(digest_size=12)
    for values in (panel.offsets, panel.count, panel.weight.astype(np.float32)):
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


def warm_up() -> None:
    """Compile the kernels, or load them from the cache, by fitting a toy."""
    subject, time = np.divmod(np.arange(48), 4)
    toy = pd.DataFrame({"id": subject, "time": time, "count": (subject * 5 + time) % 7})
    for method in ("ml", "quasi-em"):
        spec = Spec("id", "time", "count", classes=2, starts=1, method=method)
        estimate(spec, build_panel(toy, spec), Control(threads=1))
