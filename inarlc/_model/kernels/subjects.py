"""From cells to the subjects that pass through them, for classes of a single state."""

from typing import NamedTuple

import numpy as np

from inarlc._model.kernels.compiled import inner, kernel
from inarlc._types import Floats


class Paths(NamedTuple):
    """Subject i passes through `cell[rows[i]:rows[i + 1]]`."""

    rows: np.ndarray  # (subjects + 1,)
    cell: np.ndarray  # (rows,)


@inner
def add_logliks(paths: Paths, cells: Floats, out: Floats) -> None:
    """Add to the (subjects, classes) `out`. Classes go four at a time, into the spare places."""
    rows, classes = paths.rows, out.shape[1]
    for i in range(len(out)):
        for c in range(0, classes, 4):
            s0 = s1 = s2 = s3 = 0.0
            for row in range(rows[i], rows[i + 1]):
                at = np.int64(paths.cell[row]) * classes + c
                s0 += cells[np.uint64(at)]
                s1 += cells[np.uint64(at + 1)]
                s2 += cells[np.uint64(at + 2)]
                s3 += cells[np.uint64(at + 3)]
            out[i, c] += s0
            if c + 1 < classes:
                out[i, c + 1] += s1
            if c + 2 < classes:
                out[i, c + 2] += s2
            if c + 3 < classes:
                out[i, c + 3] += s3


@kernel
def cell_masses(paths: Paths, n_cells: int, mass: Floats) -> Floats:
    """The subjects' (subjects, classes) `mass`, summed into (cells, classes)."""
    rows, classes = paths.rows, mass.shape[1]
    padded = np.zeros((n_cells, (classes + 3) & -4))
    for i in range(len(mass)):
        for quad in range(padded.shape[1] // 4):
            c, last = 4 * quad, classes - 1
            m0, m1 = mass[i, c], mass[i, min(c + 1, last)]
            m2, m3 = mass[i, min(c + 2, last)], mass[i, min(c + 3, last)]
            for row in range(rows[i], rows[i + 1]):
                cell = paths.cell[row]
                padded[cell, c] += m0
                padded[cell, c + 1] += m1
                padded[cell, c + 2] += m2
                padded[cell, c + 3] += m3
    out = np.empty((n_cells, classes))
    for cell in range(n_cells):
        for c in range(classes):
            out[cell, c] = padded[cell, c]
    return out


@kernel
def fill_scores(paths: Paths, cells: Floats, scores: Floats, first: int) -> None:
    """Sum (cells, classes × k) `cells` into k columns of the (subjects, classes, ·) `scores`."""
    rows, classes = paths.rows, scores.shape[1]
    total, width = np.empty(cells.shape[1]), cells.shape[1] // classes
    for i in range(len(scores)):
        cell = paths.cell[rows[i]] if rows[i] < rows[i + 1] else np.uint32(0)
        for k in range(len(total)):
            total[k] = cells[cell, k] if rows[i] < rows[i + 1] else 0.0
        for row in range(rows[i] + np.uint32(1), rows[i + 1]):
            cell = paths.cell[row]
            for k in range(len(total)):
                total[k] += cells[cell, k]
        for c in range(classes):
            for j in range(width):
                scores[i, c, np.uint64(first + j)] = total[np.uint64(c * width + j)]
