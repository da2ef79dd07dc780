"""Collapsing observations into cells.

Rows with the same step and the same two counts share one probability, and subjects with the same
cells share one likelihood.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaln

from inarlc._grouping import group_rows, group_series
from inarlc._model.kernels.cells import Cells
from inarlc._model.kernels.series import Paths
from inarlc._model.kernels.steps import Steps
from inarlc._model.rows import Rows, rows_at
from inarlc._types import Floats, Ints

# What a row costs the kernels beyond a merged one, if it has a cell to itself.
_UNMERGED_ROW = 16
_COUNTS_PER_ROW = 32


class Merged(NamedTuple):
    """Some subjects' rows, as the kernels take them."""

    steps: Steps
    cells: Cells
    paths: Paths
    rows: Ints  # which they are
    fresh: np.ndarray  # (cells,) see `kernels.zeros.Quiet`; empty unless asked for
    scaled_time: Floats  # (points,) as in `Rows`, if they are told apart by it


class Collapsed:
    """With `independent`, every count is taken as a first count. With `restarts`, each count after
    a zero also has a cell as a first count. With `timed`, rows at different times never merge.
    """

    def __init__(self, rows: Rows, independent: bool, restarts: bool, timed: bool) -> None:
        self.rows, self.restarts, n = rows, restarts, len(rows.gap)
        linked = (rows.step_factor > 0) & (not independent)
        before = np.arange(n) - linked
        b = np.asarray(rows.count, np.int64)
        self._design_row, _ = group_rows([*rows.x.T, *([rows.scaled_time] if timed else [])])
        self._point, self._point_row = group_rows([self._design_row, rows.exposure])

        # A move is a row, or its twin as a first count.
        self._twinned = np.flatnonzero(linked & (b[before] == 0) & restarts)
        self._row, self._before = np.r_[np.arange(n), self._twinned], np.r_[before, self._twinned]
        linked = self._row != self._before
        self._gap = np.where(linked, rows.gap[self._row], 1.0)
        self._factor = rows.step_factor[self._row] * linked
        self._a, self._b = b[self._before] * linked, b[self._row]
        ends = self._point[self._row] * len(self._point_row) + self._point[self._before]
        self._step, self._step_move = group_rows([ends, self._gap, linked])
        self._cell, self._cell_move = group_rows(
            [self._step, self._a * (b.max(initial=0) + 1) + self._b]
        )

    @property
    def n_cells(self) -> int:
        return len(self._cell_move)

    def patterns(self, extra: Ints | None = None) -> Ints:
        """(subjects,) equal for those with the same cells, and the same `extra` on each row."""
        cell = self._cell[: len(self.rows.gap)]
        return group_series(
            self.rows.offsets, cell if extra is None else group_rows([cell, extra])[0]
        )

    def costs(self, dearer: float) -> Floats:
        """(subjects,) the kernels' work, in merged rows, with cells `dearer` than usual."""
        cell, b = self._cell[: len(self.rows.gap)], self.rows.count
        cost = 1 + dearer * (_UNMERGED_ROW + b / _COUNTS_PER_ROW) / np.bincount(cell)[cell]
        if len(self._cell_move) * 8 < len(cell):
            cost = 1 + b / _COUNTS_PER_ROW
        return np.diff(np.r_[0, np.cumsum(cost)][self.rows.offsets])

    @cached_property
    def slopes(self) -> Floats:
        """(terms, ·): the change in the design row over 2Δ, in each step that can be steepest."""
        row, before, gap = (of[self._step_move] for of in (self._row, self._before, self._gap))
        _, kinds = group_rows([self._design_row[row], self._design_row[before], gap])
        slopes = (self.rows.x[row[kinds]] - self.rows.x[before[kinds]]) / (2 * gap[kinds, None])
        return np.ascontiguousarray(_outermost(slopes).T, np.float64)

    def merged(self, subjects: Ints) -> Merged:
        taken, offsets = rows_at(self.rows.offsets, subjects)
        twin = np.arange(len(self.rows.gap))
        twin[self._twinned] = len(twin) + np.arange(len(self._twinned))
        moves = np.r_[taken, twin[taken]] if self.restarts else taken
        move_cell, cells = pd.factorize(self._cell[moves])
        at = self._cell_move[cells]
        a, b = self._a[at], self._b[at]
        # Neighbours with like counts take like loops, which keeps the branch predictor right.
        by_counts = np.lexsort((b, a, np.minimum(a, b)))
        cell_step, steps = pd.factorize(self._step[at[by_counts]])
        order = by_counts[np.argsort(cell_step, kind="stable")]
        a, b, move_cell = a[order], b[order], np.argsort(order)[move_cell].astype(np.uint32)
        runs = np.r_[0, np.cumsum(np.bincount(cell_step))]
        longest = np.maximum.reduceat(np.column_stack([a, a - b, b - a]), runs[:-1]).clip(0)
        first = self._step_move[steps]
        ends = np.column_stack([self._point[self._before[first]], self._point[self._row[first]]])
        end, points = pd.factorize(ends.ravel())
        fresh = np.arange(len(at) if self.restarts else 0, dtype=np.uint32)
        if self.restarts:
            fresh[move_cell[: len(taken)]] = move_cell[len(taken) :]
        return Merged(
            Steps(
                np.ascontiguousarray(self.rows.x[self._point_row[points]], np.float64),
                np.log(self.rows.exposure[self._point_row[points]], dtype=np.float64),
                end[0::2].astype(np.uint32),
                end[1::2].astype(np.uint32),
                self._gap[first],
                self._factor[first],
            ),
            Cells(runs, a, b, gammaln(b + 1.0), longest),
            Paths(offsets.astype(np.int64), move_cell[: len(taken)]),
            taken,
            fresh,
            self.rows.scaled_time[self._point_row[points]],
        )


def _outermost(slopes: Floats) -> Floats:
    """Of many rows, those at which |row · β| can be largest: the corners of their convex hull."""
    if len(slopes) < 200:
        return slopes
    values, vectors = np.linalg.eigh(slopes.T @ slopes)
    spanned = values > 1e-13 * values[-1]
    if not 0 < spanned.sum() <= 4:  # Beyond that, the hull costs more than it saves.
        return slopes
    points = slopes @ vectors[:, spanned] / np.sqrt(values[spanned])
    if spanned.sum() == 1:
        return slopes[[np.abs(points).argmax()]]

    from scipy.spatial import ConvexHull, QhullError

    try:
        return slopes[np.unique(ConvexHull(np.r_[points, -points]).vertices % len(slopes))]
    except QhullError:
        return slopes
