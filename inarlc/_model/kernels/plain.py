"""A count whose classes have one state, in one call each way.

Each call into a kernel hands the GIL to another thread, which costs more than a small panel's work.
"""

import numpy as np

from inarlc._model.kernels import chain, subjects
from inarlc._model.kernels.cells import STEP_COUNT, Cells, cell_logliks, cell_slopes
from inarlc._model.kernels.compiled import kernel
from inarlc._model.kernels.steps import Steps, step_means
from inarlc._model.kernels.subjects import Paths
from inarlc._types import Floats


@kernel
def add_logliks(
    steps: Steps,
    cells: Cells,
    paths: Paths,
    theta: Floats,
    soft: Floats | None,
    state: Floats,
    out: Floats,
) -> Floats:
    """Add to the (subjects, classes) `out`. Returns the `step_means`."""
    means = step_means(steps, theta, soft)
    subjects.add_logliks(paths, cell_logliks(cells, means, state, None), out)
    return means


@kernel
def add_derivatives(
    steps: Steps,
    cells: Cells,
    paths: Paths,
    theta: Floats,
    soft: Floats | None,
    means: Floats,
    state: Floats,
    mass: Floats,
    scores: Floats,
    first: int,
    info: Floats,
    size: Floats,
) -> None:
    """As `Part.add_derivatives`, for the columns from `first` on."""
    (classes, terms), n, width = theta.shape, len(cells.step), scores.shape[2]
    sums = np.zeros((classes, len(steps.gap), STEP_COUNT + 1))
    masses = subjects.cell_masses(paths, n, mass).ravel()
    slopes = cell_slopes(cells, means, state, masses, sums, None)
    own = chain.cell_scores(steps, cells.step, theta, soft, slopes, None)
    subjects.fill_scores(paths, own.reshape((n, classes * terms)), scores, first)
    own_info, own_size = np.zeros((classes, terms, terms)), np.zeros((classes, terms))
    chain.add_information(steps, theta, soft, means, sums, own_info, own_size)
    for c in range(classes):
        at = c * width + first
        for j in range(terms):
            size[at + j] += own_size[c, j]
            for k in range(j + 1):
                info[at + j, at + k] += own_info[c, j, k]
