"""A fit's estimate, field by field. These names are the format: never change one."""

import math
from typing import Any

import numpy as np

from inarlc._design import Design
from inarlc._estimation.solution import Resamples, Solution, Start
from inarlc._model.build import layout_of
from inarlc._model.layout import Layout
from inarlc._model.params import Params
from inarlc._output.project.values import (
    Newer,
    array,
    entry,
    notices_from_json,
    notices_to_json,
    numbers_to_json,
    optional,
    require,
    within,
)
from inarlc._spec import Spec, one_of

_FLAT = ("alpha", "log_phi")  # one number a class; every other block is a row a class
_STATUSES = ("converged", "not converged", "dropped", "failed")


def write_solution(solution: Solution) -> dict[str, Any]:
    params = solution.params
    numbers: dict[str, Any] = {
        **{n: params[n][:, 0] if n in _FLAT else params[n] for n in params.layout.blocks},
        "covariance": solution.covariance,
        "unknown": solution.unknown,
        "shares": solution.shares,
        "share_se": solution.share_se,
        "follow_up": solution.follow_up,
        "loglik": solution.loglik,
    }
    stored = {
        "converged": bool(solution.converged),
        "parameters": int(solution.n_parameters),
        "df": None if solution.df is None else float(solution.df),
        **{name: numbers_to_json(values) for name, values in numbers.items()},
        "starts": list(map(_write_start, solution.starts)),
        "notices": notices_to_json(solution.notices),
    }
    if (resamples := solution.resamples) is not None:
        arrays = {
            n: numbers_to_json(getattr(resamples, n)) for n in ("tables", "shares", "overlap")
        }
        stored["resamples"] = Newer(arrays | {"failed": resamples.failed, "seed": resamples.seed})
    return stored


def read_solution(fit: dict[str, Any], run: dict[str, Any], spec: Spec, design: Design) -> Solution:
    def finite(name: str, *shape: int) -> Any:
        return array(fit[name], name, *shape, finite=True)

    layout = layout_of(spec, design)
    n, size = spec.classes, layout.size
    shares = within(finite("shares", n), "shares", 0, 1)
    require(math.isclose(shares.sum(), 1, abs_tol=1e-6), "its shares do not add to one")
    covariance = array(fit["covariance"], "covariance", size, size)
    variances = np.nan_to_num(np.diag(covariance))
    within(variances, "covariance", -1e-6 * np.abs(variances).max())
    starts = tuple(map(_read_start, fit["starts"]))
    require(any(start.loglik is not None for start in starts), "a fit has no start that ended")
    subjects = within(entry(run, "subjects", int), "subjects", 1)
    return Solution(
        params=_read_params(fit, layout),
        loglik=within(float(finite("loglik")), "loglik", -math.inf, 1e-3),
        converged=entry(fit, "converged", bool),
        shares=shares,
        share_se=within(array(fit["share_se"], "share_se", n), "share_se", 0),
        covariance=covariance,
        unknown=finite("unknown", -1, size),
        df=within(optional(fit, "df", float), "df", 0),
        follow_up=within(finite("follow_up", n, 2), "follow_up", *design.time_range),
        starts=starts,
        notices=notices_from_json(fit["notices"]),
        n_subjects=subjects,
        n_observations=within(entry(run, "observations", int), "observations", subjects),
        n_parameters=within(entry(fit, "parameters", int), "parameters", 1, size),
        fingerprint=entry(run, "fingerprint", str),
        resamples=_read_resamples(fit["resamples"], layout) if "resamples" in fit else None,
    )


def _read_params(fit: dict[str, Any], layout: Layout) -> Params:
    values = {}
    for block in layout.parts:
        name, shape = block.name, block.fixed.shape
        values[name] = array(fit[name], name, *(shape[:1] if name in _FLAT else shape), finite=True)
        if block.bounds is not None:
            within(values[name], name, *block.bounds)
    return Params.from_blocks(layout, values)


def _read_resamples(stored: dict[str, Any], layout: Layout) -> Resamples:
    tables = array(stored["tables"], "resamples", -1, *layout.shape, finite=True)
    require(len(tables) > 1, "a bootstrap has no resamples")
    shares, overlap = (
        within(array(stored[name], name, *tables.shape[:2], finite=True), name, 0, 1)
        for name in ("shares", "overlap")
    )
    failed, seed = (within(entry(stored, name, int), name, 0) for name in ("failed", "seed"))
    return Resamples(
        tables=tables,
        shares=shares,
        overlap=overlap,
        failed=failed,
        seed=seed,
        requested=len(tables) + failed,
    )


def _write_start(start: Start) -> dict[str, Any]:
    return {
        "kind": start.kind,
        "status": start.status,
        "loglik": numbers_to_json(math.nan if start.loglik is None else start.loglik),
        "iterations": int(start.iterations),
        "agreed": bool(start.agreed),
    }


def _read_start(start: dict[str, Any]) -> Start:
    one_of("A start's status", start["status"], _STATUSES)
    return Start(
        kind=entry(start, "kind", str),
        status=start["status"],
        loglik=None if start["loglik"] is None else float(start["loglik"]),
        iterations=within(entry(start, "iterations", int), "iterations", 0),
        agreed=entry(start, "agreed", bool),
    )
