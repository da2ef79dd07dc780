"""The sandwich B⁻¹ (Σ v² G Gᵀ) B⁻ᵀ, for both estimators. Survey designs change only its middle."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import ModelError
from inarlc._estimation import quasi
from inarlc._estimation.bounds import Bounds, find_bounds
from inarlc._estimation.problem import Problem
from inarlc._estimation.solution import Fitted
from inarlc._model.component import Derivatives
from inarlc._model.count_parts import CountPart
from inarlc._model.membership import log_prior
from inarlc._model.mixture import Batch, Posterior
from inarlc._model.params import Params
from inarlc._types import Floats, Ints

_SINGULAR = 1e-8
"""B is singular if it keeps less than this fraction of the complete-data information."""


class Sandwich(NamedTuple):
    influence: Floats  # (subjects, parameters) rows v B⁻¹ G, which sum to the estimate's error
    bread: Floats  # B⁻¹


def sandwich(
    problem: Problem, params: Params, posterior: list[Posterior], bounds: Bounds
) -> Sandwich | None:
    """None if B is singular."""
    rows, sums, jacobian = _estimating_rows(problem, params, posterior)
    moving, is_ml = bounds.moving, problem.spec.method == "ml"
    if is_ml:
        # On the ceiling, α is a function of β, and the likelihood pulls on β through it.
        jacobian -= (bounds.curvature.T * (bounds.pressed @ sums.gradient)) @ bounds.curvature
    inverse = _inverse(jacobian, sums.size, moving, moving if is_ml else bounds.equations)
    if inverse is None and is_ml and len(bounds.kinks):
        moving = null_space(bounds.kinks @ moving.T, rcond=1e-8).T @ moving
        inverse = _inverse(jacobian, sums.size, moving, moving)
    if inverse is None:
        return None
    rows = rows @ inverse.T  # One step at a time, so that only two such arrays are ever held.
    influence = rows[problem.mixture.place]
    influence *= problem.panel.weight[:, None]
    return Sandwich(influence, inverse)


def _inverse(jacobian: Floats, size: Floats, moving: Floats, equations: Floats) -> Floats | None:
    """B⁻¹ within the directions that move."""
    if len(moving) == 0:
        return np.zeros_like(jacobian)
    reduced = equations @ jacobian @ moving.T
    scale = 1 / np.sqrt(np.abs(np.diag(reduced)) + 1e-6 * moving**2 @ size)
    reduced *= np.outer(scale, scale)
    if not np.isfinite(reduced).all():
        return None
    # A maximum needs a positive definite B; a root needs only an invertible one.
    at_maximum = equations is moving
    values = np.linalg.eigvalsh(reduced) if at_maximum else np.linalg.svdvals(reduced)
    if values.min() < _SINGULAR:
        return None
    result: Floats = (moving.T * scale) @ np.linalg.solve(reduced, scale[:, None] * equations)
    return result


def _estimating_rows(
    problem: Problem, params: Params, posterior: list[Posterior]
) -> tuple[Floats, Derivatives, Floats]:
    """G for each of the batches' subjects, the likelihood's derivatives, and B = −Σ v ∂G/∂θ."""
    n, mixture, is_ml = params.table.size, problem.mixture, problem.spec.method == "ml"
    sums, jacobian, rows = Derivatives.zeros(n), np.zeros((n, n)), []
    all_scores = mixture.scores(params.table, posterior, sums)
    for k, (batch, own, scores) in enumerate(
        zip(mixture.batches, posterior, all_scores, strict=True)
    ):
        functions = scores
        if not is_ml:
            part, functions = problem.equations[0].parts[k], scores.copy()
            cells = quasi.cell_equations(part.merged, params)
            offsets, cell = part.merged.paths
            passes = sparse.csr_array((np.ones(len(cell)), cell, offsets))
            summed = passes @ cells.reshape(len(cells), -1)
            functions[..., part.columns.all] = summed.reshape(-1, *cells.shape[1:])
            # The derivative of the posterior probabilities, then of the functions themselves.
            weighted = (functions * own.w[..., None]).reshape(-1, n).T * batch.weight
            jacobian += weighted @ (scores * own.w[..., None]).reshape(-1, n)
            for c, at in enumerate(np.arange(n).reshape(params.table.shape)):
                jacobian[np.ix_(at, at)] -= weighted[at] @ scores[:, c]
            jacobian += _held_posterior_jacobian(batch, part, params, own)
        z, functions = problem.z[batch.subjects], functions * own.w[..., None]
        prior = np.exp(log_prior(params, z))
        functions[..., params.layout.columns["logits"]] -= prior[:, :, None] * z[:, None, :]
        rows.append(functions.reshape(-1, n))
    return np.concatenate(rows), sums, sums.whole_info if is_ml else jacobian


def _held_posterior_jacobian(
    batch: Batch, part: CountPart, params: Params, posterior: Posterior
) -> Floats:
    """Quasi-EM's B with the posterior held still. Central differences serve, as the estimating
    functions are smooth and stay defined beyond α's ceiling.
    """
    sums = Derivatives.zeros(params.table.size)
    quasi.add_membership(batch, params.table, posterior, sums)
    result, mass = sums.whole_info, part.cell_masses(posterior.w * batch.weight[:, None])
    places = np.arange(params.table.size).reshape(params.table.shape)[:, part.columns.all]
    for j in range(places.shape[1]):
        size, nudge = 5e-7 if j == params.n_terms else 1e-5, np.zeros(params.table.size)
        nudge[places[:, j]] = size
        up, down = (
            np.einsum("ic,icj->cj", mass, quasi.cell_equations(part.merged, params.like(moved)))
            for moved in (params.table.ravel() + nudge, params.table.ravel() - nudge)
        )
        result[places, places[:, [j]]] -= (up - down) / (2 * size)
    return result


def influence(fitted: Fitted) -> Floats:
    """`Sandwich.influence` of a finished fit; NaN if its covariance is singular."""
    problem = Problem.of(fitted.spec, fitted.panel, fitted.design, Control())
    params, posterior = fitted.params, problem.mixture.e_step(fitted.params.table)[1]
    found = sandwich(problem, params, posterior, find_bounds(problem, params, posterior))
    shape = fitted.panel.n_subjects, params.table.size
    return found.influence if found else np.full(shape, np.nan)


def total_covariance(rows: Floats, panel: Panel) -> Floats:
    """The covariance of the column sums of `rows`, one already weighted row a subject.

    With strata or clusters, clusters are taken as drawn with replacement within strata. The only
    cluster of a stratum is compared with the mean of all clusters, which errs on the large side.
    """
    if panel.stratum is None and panel.cluster is None:
        return rows.T @ rows
    cluster, stratum = sampling_units(panel)
    totals = _sum_by(cluster, rows)
    n = np.bincount(stratum)[stratum, None]
    centre = np.where(n > 1, _sum_by(stratum, totals)[stratum] / n, totals.mean(axis=0))
    deviations = (totals - centre) * np.sqrt(n / np.maximum(n - 1, 1))
    result: Floats = deviations.T @ deviations
    return result


def sampling_units(panel: Panel) -> tuple[Ints, Ints]:
    """Each subject's cluster, and each cluster's stratum."""
    cluster = np.arange(panel.n_subjects) if panel.cluster is None else panel.cluster
    stratum = np.zeros(cluster.max() + 1, np.int64)
    if panel.stratum is not None:
        stratum[cluster] = panel.stratum
    return cluster, stratum


def design_df(panel: Panel) -> float | None:
    """Clusters less strata, or None without a survey design."""
    if panel.stratum is None and panel.cluster is None:
        return None
    stratum = sampling_units(panel)[1]
    df = len(stratum) - stratum.max() - 1
    if df == 0:
        raise ModelError(
            "No stratum has two clusters, so the design gives no standard errors. "
            "Check the strata and cluster columns, merge strata, or leave the strata out."
        )
    return float(df)


def _sum_by(group: Ints, rows: Floats) -> Floats:
    member = sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
    return np.asarray(member @ rows)
