"""Observations as the model sees them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._types import Floats, Ints


class Rows(NamedTuple):
    """Sorted by subject and time. A subject may have none."""

    offsets: Ints  # (subjects + 1,)
    count: Ints  # type: ignore[assignment]  # (rows,); hides tuple.count
    x: Floats  # (rows, terms)
    exposure: Floats  # (rows,)
    gap: Floats  # (rows,) Δ since the row before; ignored on a subject's first row
    quiet_x: Floats  # (rows, ·) the design of π's logit
    scaled_time: Floats  # (rows,) from −1 at the design's first time to 1 at its last

    @property
    def firsts(self) -> Ints:
        """The rows that begin a subject."""
        return self.offsets[:-1][np.diff(self.offsets) > 0]

    @property
    def step_gap(self) -> Floats:
        gap = np.array(self.gap, np.float64)
        gap[self.firsts] = 1.0
        return gap

    @property
    def step_factor(self) -> Floats:
        """√(smaller exposure / larger exposure) of each step; zero on first rows."""
        ratio = self.exposure / np.roll(self.exposure, 1)
        factor: Floats = np.sqrt(np.minimum(ratio, 1 / ratio))
        factor[self.firsts] = 0.0
        return factor

    def later_rows(self) -> Iterator[Ints]:
        """Everybody's second rows, then their third, and so on."""
        lengths = np.diff(self.offsets)
        for position in range(1, lengths.max()):
            yield self.offsets[:-1][lengths > position] + position

    def take(self, rows: Ints | slice, offsets: Ints) -> "Rows":
        """These rows, divided among subjects by `offsets`."""
        return Rows._make([offsets, *(field[rows] for field in self[1:])])


def rows_of(panel: Panel, design: Design) -> Rows:
    gap = np.ones(panel.n_observations)
    if design.spacing is not None:
        # Rounding lets equal gaps merge, whatever the origin of time.
        gap[1:] = np.maximum(np.round(np.diff(panel.time) / design.spacing, 9), 1e-9)
    of_time = design.quiet_matrix(panel.time), design.basis.scaled(panel.time)
    rows = Rows(panel.offsets, panel.count, design.matrix(panel), panel.exposure, gap, *of_time)
    gap[rows.firsts] = 1.0
    return rows


def rows_at_times(
    design: Design,
    times: Sequence[float] | Floats,
    dummies: bool = True,
    at: Mapping[str, Any] | None = None,
) -> Rows:
    """The points of a curve, at unit exposure, with covariates at `at` or at their averages."""
    x, ones = design.curve(times, dummies, at), np.ones(len(times))
    of_time = design.quiet_matrix(times), design.basis.scaled(np.asarray(times, np.float64))
    return Rows(np.array([0, len(x)]), np.zeros(len(x), np.int64), x, ones, ones, *of_time)


def with_rows(panel: Panel, rows: Ints) -> Panel:
    """The same subjects with only these rows, which are in order and may repeat."""
    return replace(
        panel,
        offsets=np.searchsorted(rows, panel.offsets),
        time=panel.time[rows],
        count=panel.count[rows],
        exposure=panel.exposure[rows],
        covariates=panel.covariates.reset_index(drop=True).reindex(rows).reset_index(drop=True),
    )


def rows_at(offsets: Ints, subjects: Ints) -> tuple[Ints, Ints]:
    """The rows of these subjects, end to end, and their new offsets."""
    lengths = offsets[subjects + 1] - offsets[subjects]
    own = np.r_[0, np.cumsum(lengths)]
    return np.arange(own[-1]) + np.repeat(offsets[subjects] - own[:-1], lengths), own
