"""The sandwich B⁻¹ (Σ v² G Gᵀ) B⁻ᵀ, for both estimators. Survey designs change only its middle."""

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import ModelError
from inarlc._estimation import quasi
from inarlc._estimation.bounds import Bounds, find_bounds
from inarlc._estimation.problem import Derivatives, Posterior, Problem
from inarlc._estimation.solution import Fitted
from inarlc._model import kernels
from inarlc._model.inar import sum_over_cells
from inarlc._model.membership import log_prior
from inarlc._model.params import Params
from inarlc._types import Floats, Ints

_SINGULAR = 1e-8
"""B is singular if it keeps less than this fraction of the complete-data information."""


def subject_influence(
    problem: Problem, method: str, params: Params, posterior: Posterior, bounds: Bounds
) -> Floats | None:
    """(subjects, parameters) rows v B⁻¹ G, which sum to the estimate's error. None if singular."""
    rows, sums, jacobian = _estimating_rows(problem, method, params, posterior)
    moving = bounds.moving
    if method == "ml":
        # On the ceiling, α is a function of β, and the likelihood pulls on β through it.
        pull = params.like(sums.gradient).alpha
        jacobian -= (bounds.curvature.T * pull) @ bounds.curvature
    inverse = _inverse(jacobian, sums.size, moving, moving if method == "ml" else bounds.equations)
    if inverse is None and method == "ml" and len(bounds.kinks):
        moving = null_space(bounds.kinks @ moving.T, rcond=1e-8).T @ moving
        inverse = _inverse(jacobian, sums.size, moving, moving)
    if inverse is None:
        return None
    influence = problem.cells.per_subject([part @ inverse.T for part in rows])
    influence *= problem.panel.weight[:, None]
    return influence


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
    problem: Problem, method: str, params: Params, posterior: Posterior
) -> tuple[list[Floats], Derivatives, Floats]:
    """Each block's (subjects, parameters) G, the likelihood's derivatives, and B = −Σ v ∂G/∂θ."""
    n, shape, logits = params.table.size, params.table.shape, params.positions("logits")
    sums = Derivatives.zeros(n)
    jacobian, rows = np.zeros((n, n)), []
    for block, w in zip(problem.cells.blocks, posterior, strict=True):
        problem.control.check()
        z = block.z[block.group]
        prior = np.exp(log_prior(params, block.z))[block.group]
        own = np.repeat(w, shape[1], axis=1)

        def with_z(cells: Floats, block: kernels.Block = block, z: Floats = z) -> Floats:
            parts = sum_over_cells(block, cells.reshape(-1, n))
            parts[:, logits] = z[:, None, :]
            return parts

        scores = functions = with_z(kernels.add_derivatives(block, params.table, w, *sums))
        if method != "ml":
            functions = with_z(quasi.cell_equations(block, params))
            # The derivative of the posterior probabilities, then of the functions themselves.
            weighted = (functions * own).T * block.weight
            jacobian += weighted @ (scores * own)
            for at in np.arange(n).reshape(shape):
                jacobian[np.ix_(at, at)] -= weighted[at] @ scores[:, at]
            jacobian += _held_posterior_jacobian(block, params, w)
        rows.append(functions * own)
        rows[-1][:, logits] -= prior[:, :, None] * z[:, None, :]
    if method == "ml":
        jacobian = sums.whole_info
    return rows, sums, jacobian


def _held_posterior_jacobian(block: kernels.Block, params: Params, w: Floats) -> Floats:
    """Quasi-EM's B with the posterior held still. Central differences serve, as the estimating
    functions are smooth and stay defined beyond α's ceiling.
    """
    n, (classes, width) = params.table.size, params.table.shape
    sums = Derivatives.zeros(n)
    kernels.add_membership_derivatives(block, params.table, w, *sums)
    result = sums.whole_info
    mass, places = kernels.cell_masses(block, w)[:, :classes], np.arange(n).reshape(classes, width)
    for j in range(params.n_terms + 2):
        nudge = np.zeros((classes, width))
        nudge[:, j] = 5e-7 if j == params.n_terms else 1e-5
        up, down = (
            np.einsum("ic,icj->cj", mass, quasi.cell_equations(block, params.like(moved)))
            for moved in (params.table + nudge, params.table - nudge)
        )
        result[places, places[:, [j]]] -= (up - down) / (2 * nudge[0, j])
    return result


def influence(fitted: Fitted) -> Floats:
    """`subject_influence` of a finished fit; NaN if its covariance is singular."""
    problem = Problem.of(fitted.spec, fitted.panel, fitted.design, Control())
    params, posterior = fitted.params, problem.e_step(fitted.params.table)[1]
    bounds = find_bounds(problem, params, posterior)
    rows = subject_influence(problem, fitted.spec.method, params, posterior, bounds)
    return np.full((fitted.panel.n_subjects, params.table.size), np.nan) if rows is None else rows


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
