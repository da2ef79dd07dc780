"""Collapsing observations into cells, and subjects into blocks that the kernels take one at a time.

Rows with the same step and the same two counts share one probability, and subjects with the same
cells share one likelihood. Blocks bound the memory and the time of a kernel call.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from inarlc._grouping import group_rows
from inarlc._model.kernels import Block, Steps
from inarlc._types import Floats, Ints

# A block ends at this many rows, or sooner if its cells hardly merge or its counts are large.
_BLOCK_ROWS = 2**16
_UNMERGED_ROW = 16
_COUNTS_PER_ROW = 32


class Rows(NamedTuple):
    """Observations as the model sees them, sorted by subject and time."""

    offsets: Ints  # (subjects + 1,)
    count: Ints  # type: ignore[assignment]  # (rows,); hides tuple.count
    x: Floats  # (rows, terms)
    exposure: Floats  # (rows,)
    gap: Floats  # (rows,) Δ since the row before; ignored on a subject's first row

    @property
    def step_gap(self) -> Floats:
        gap = np.array(self.gap, np.float64)
        gap[self.offsets[:-1]] = 1.0
        return gap

    @property
    def step_factor(self) -> Floats:
        """√(smaller exposure / larger exposure) of each step; zero on first rows."""
        ratio = self.exposure / np.roll(self.exposure, 1)
        factor: Floats = np.sqrt(np.minimum(ratio, 1 / ratio))
        factor[self.offsets[:-1]] = 0.0
        return factor


@dataclass(frozen=True, eq=False)
class Cells:
    blocks: tuple[Block, ...]
    place: Ints  # (subjects,) of each subject among the blocks' distinct subjects, end to end
    slopes: Floats  # (terms, distinct steps) change in the design row over 2Δ; α's ceiling

    def per_subject(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """From one array a block to one row a subject."""
        return np.concatenate(parts)[self.place]

    def all_steps(self) -> Steps:
        """The blocks' steps, end to end."""
        parts = [block.steps for block in self.blocks]
        firsts = np.cumsum([0] + [len(part.x) for part in parts[:-1]], dtype=np.uint32)
        shifted = [
            part._replace(origin=part.origin + first, target=part.target + first)
            for part, first in zip(parts, firsts, strict=True)
        ]
        return Steps(*map(np.concatenate, zip(*shifted, strict=True)))


def collapse(rows: Rows, weight: Floats | None = None, z: Floats | None = None) -> Cells:
    """Cells for subjects with these weights and rows `z` of the membership design."""
    starts, lengths = rows.offsets[:-1], np.diff(rows.offsets)
    weight = np.ones(len(starts)) if weight is None else weight
    z = np.ones((len(starts), 1)) if z is None else z
    gap, factor = rows.step_gap, rows.step_factor
    before = np.arange(len(gap)) - 1
    before[starts] = starts
    b = np.asarray(rows.count, np.int64)
    a = b[before]
    a[starts] = 0

    design_row, _ = group_rows(rows.x.T)
    point, point_row = group_rows([design_row, rows.exposure])
    step, step_row = group_rows([point * len(point_row) + point[before], gap, factor > 0])
    cell, cell_row = group_rows([step, a * (b.max() + 1) + b])
    group, group_subject = group_rows(z.T)
    pattern, distinct = _distinct_subjects(rows.offsets, cell, group)
    pattern_weight = np.bincount(pattern, weight).astype(np.float64)

    def block(subjects: Ints) -> Block:
        own_rows = np.r_[0, np.cumsum(lengths[subjects])]
        taken = np.arange(own_rows[-1]) + np.repeat(
            starts[subjects] - own_rows[:-1], lengths[subjects]
        )
        row_cell, cells = pd.factorize(cell[taken])
        at = cell_row[cells]
        cell_step, steps = pd.factorize(step[at])
        top = np.zeros((3, len(steps)), np.int64)
        for largest, values in zip(top, (np.minimum(a[at], b[at]), a[at], b[at]), strict=True):
            np.maximum.at(largest, cell_step, values)
        # Loops of equal length side by side keep the processor's branch predictor right.
        step_order = np.lexsort((top[2], top[1]))
        cell_step = np.argsort(step_order)[cell_step]
        order = np.lexsort((np.minimum(a[at], b[at]), cell_step))
        at, first = at[order], step_row[steps[step_order]]
        ends, points = pd.factorize(np.r_[point[before[first]], point[first]])
        own_group, groups = pd.factorize(group[subjects])
        return Block(
            Steps(
                np.ascontiguousarray(rows.x[point_row[points]], np.float64),
                np.log(rows.exposure[point_row[points]], dtype=np.float64),
                ends[: len(first)].astype(np.uint32),
                ends[len(first) :].astype(np.uint32),
                gap[first],
                factor[first],
            ),
            np.r_[0, np.cumsum(np.bincount(cell_step))].astype(np.uint32),
            np.ascontiguousarray(top.T[step_order]),
            a[at],
            b[at],
            own_rows.astype(np.uint32),
            np.argsort(order)[row_cell].astype(np.uint32),
            pattern_weight[pattern[subjects]],
            np.ascontiguousarray(z[group_subject[groups]], np.float64),
            own_group.astype(np.uint32),
        )

    # Subjects of one length sit together, for the branch predictor again.
    by_length = np.argsort(lengths[distinct], kind="stable")
    distinct = distinct[by_length]
    row_cost = 1 + (_UNMERGED_ROW + b / _COUNTS_PER_ROW) / np.bincount(cell)[cell]
    if len(cell_row) * 8 < len(cell):
        row_cost = 1 + b / _COUNTS_PER_ROW
    cost = np.cumsum(np.add.reduceat(row_cost, starts)[distinct])
    edges = np.r_[0, np.flatnonzero(np.diff(cost // _BLOCK_ROWS)) + 1, len(distinct)]

    _, kinds = group_rows([design_row[step_row], design_row[before[step_row]], gap[step_row]])
    at = step_row[kinds]
    slopes = (rows.x[at] - rows.x[before[at]]) / (2 * gap[at, None])
    return Cells(
        tuple(block(distinct[low:high]) for low, high in pairwise(edges)),
        np.argsort(by_length)[pattern],
        np.ascontiguousarray(slopes.T, np.float64),
    )


def _distinct_subjects(offsets: Ints, cell: Ints, group: Ints) -> tuple[Ints, Ints]:
    """Each subject's pattern of cells and membership row, and the first subject with each."""
    lengths, n_cells = np.diff(offsets), cell.max() + 1
    key, going = group.copy(), np.arange(len(group))
    for position in range(lengths.max()):
        going = going[lengths[going] > position]
        key[going], seen = pd.factorize(key[going] * n_cells + cell[offsets[going] + position])
        if len(seen) == len(going):  # Those still going all differ already.
            break
    return group_rows([lengths, key])
