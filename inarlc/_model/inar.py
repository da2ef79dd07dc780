"""The outcome model on plain arrays: means, correlations, likelihoods and draws."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._model import kernels
from inarlc._model.cells import Rows, collapse
from inarlc._model.params import Params
from inarlc._types import Floats, Ints


def rows_of(panel: Panel, design: Design) -> Rows:
    gap = np.ones(panel.n_observations)
    if design.spacing is not None:
        # Rounding lets equal gaps merge, whatever the origin of time.
        gap[1:] = np.maximum(np.round(np.diff(panel.time) / design.spacing, 9), 1e-9)
        gap[panel.offsets[:-1]] = 1.0
    return Rows(panel.offsets, panel.count, design.matrix(panel), panel.exposure, gap)


def class_loglik(params: Params, rows: Rows) -> Floats:
    """Each subject's log-likelihood under each class, as (subjects, classes)."""
    cells = collapse(rows)
    theta = np.ascontiguousarray(params.table, np.float64)
    return cells.per_subject([kernels.subject_logliks(block, theta) for block in cells.blocks])


def class_scores(params: Params, rows: Rows) -> Floats:
    """The gradient of `class_loglik` in β, α and log φ, as (subjects, classes, terms + 2)."""
    cells, width = collapse(rows), params.n_terms + 2
    parts = []
    for block in cells.blocks:
        scores = [
            kernels.add_derivatives(
                block,
                np.r_[theta[:width], 0.0][None],
                np.ones((len(block.weight), 1)),
                np.zeros(width + 1),
                np.zeros((width + 1, width + 1)),
                np.zeros(width + 1),
            )[:, :width]
            for theta in params.table
        ]
        parts.append(sum_over_cells(block, np.hstack(scores)))
    return cells.per_subject(parts).reshape(-1, params.n_classes, width)


def sum_over_cells(block: kernels.Block, values: Floats) -> Floats:
    """From one row a cell to one row a subject."""
    passes = sparse.csr_array(
        (np.ones(len(block.row_cell)), block.row_cell, block.subject_rows),
        shape=(len(block.weight), len(block.a)),
    )
    return np.asarray(passes @ values)


def average_curves(params: Params, blocks: Sequence[kernels.Block]) -> Floats:
    """Each class's mean per unit of exposure, averaged with weights over all observations."""
    total, observations = np.zeros(params.n_classes), 0.0
    for block in blocks:
        n = kernels.step_moments(block, np.ones((len(block.weight), 1)))[0, :, 0]
        total += n @ _rates(params, block.steps.x[block.steps.target])
        observations += n.sum()
    return total / observations


def means(params: Params, rows: Rows) -> Floats:
    """(rows, classes) expected counts, exposure included."""
    return _rates(params, rows.x) * rows.exposure[:, None]


def _rates(params: Params, x: Floats) -> Floats:
    result: Floats = np.exp(np.clip(x @ params.beta.T, *kernels.LOG_MEAN_RANGE))
    return result


def step_correlations(params: Params, rows: Rows) -> Floats:
    """(rows, classes) correlation of each count with the one before; zero for a first count."""
    result: Floats = params.alpha ** rows.step_gap[:, None] * rows.step_factor[:, None]
    return result


def draw(params: Params, rows: Rows, classes: Ints, rng: np.random.Generator) -> Ints:
    """New counts at `rows`, for subjects in the given `classes`, numbered from 0."""
    lengths = np.diff(rows.offsets)
    own = np.arange(len(rows.x)), np.repeat(classes, lengths)
    mean, gamma = means(params, rows)[own], np.expm1(params.log_phi)[own[1]]
    before = np.roll(mean, 1)
    shared = step_correlations(params, rows)[own] * np.sqrt(before * mean)
    shared = np.minimum(shared, (1 - 1e-12) * np.minimum(before, mean))

    # The Poisson limit has a fixed rate and a fixed chance of carrying over.
    rate, carry, mixed = mean - shared, shared / before, gamma > 1e-10
    rate[mixed] = rng.gamma(rate[mixed] / gamma[mixed], gamma[mixed])
    mixed &= shared > 0
    carry[mixed] = rng.beta(shared[mixed] / gamma[mixed], (before - shared)[mixed] / gamma[mixed])
    count = rng.poisson(np.minimum(rate, 1e15))
    for position in range(1, lengths.max()):
        at = rows.offsets[:-1][lengths > position] + position
        count[at] += rng.binomial(count[at - 1], carry[at])
    return count
