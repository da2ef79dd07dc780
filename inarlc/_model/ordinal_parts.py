"""The ordinal likelihood and its derivatives on one batch. Its cells hold ranks."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from inarlc._model.component import Derivatives
from inarlc._model.count_parts import Evaluated, IntegratedPart
from inarlc._model.effects import Effects
from inarlc._model.kernels import ordinal
from inarlc._model.kernels.cells import Derived, Entries
from inarlc._model.kernels.integral import Sparse
from inarlc._types import Floats, Ints

_END = 100 * ordinal.FAR  # the outermost edges


class OrdinalPart(IntegratedPart):
    """Without random effects, its grid has one node."""

    is_log = False

    @cached_property
    def _n_cuts(self) -> int:
        """Those that are free. They are the count's last columns."""
        return len(self.columns.layout["beta"].support) - 2

    @cached_property
    def _cuts_of_cells(self) -> Ints:
        """(cells, 4) which free cut point each edge of the two counts is, or −1."""
        cells = self.merged.cells
        cuts = np.column_stack([cells.a, cells.a + 1, cells.b, cells.b + 1]) - 2
        cuts[np.repeat(self.merged.steps.factor == 0, np.diff(cells.runs)), :2] = -1
        return np.where((cuts < 0) | (cuts >= self._n_cuts), -1, cuts)

    @cached_property
    def _rows_at_ranks(self) -> Floats:
        """How often a subject has the rank below each free cut point, on average."""
        rank = self.merged.cells.b[self.merged.paths.cell]
        seen = np.bincount(rank, minlength=self._n_cuts + 2)[1:-1] + 0.5
        return np.asarray(seen / (len(self.merged.paths.rows) - 1))

    def _widths(self, table: Floats) -> Floats:
        return table[:, self.columns.all.stop - self._n_cuts : self.columns.all.stop]

    def _edges(self, table: Floats) -> Floats:
        edges = np.zeros((len(table), self._n_cuts + 3))
        edges[:, 0], edges[:, 2:-1], edges[:, -1] = -_END, self._widths(table).cumsum(axis=1), _END
        return edges

    def cell_logliks(
        self, table: Floats, states: Floats, owner: Ints, entries: Entries
    ) -> tuple[Floats, None]:
        task = self.steps, self.merged.cells, states, owner, self._edges(table), entries
        return ordinal.cell_logliks(*task), None

    def cell_derivatives(
        self, table: Floats, at: Evaluated, mass: Floats, least: float
    ) -> tuple[Derived, Sparse]:
        task = self.steps, self.merged.cells, at.states, at.owner, self._edges(table), at.entries
        derived, scores, info = ordinal.cell_derivatives(*task, self._cuts_of_cells, mass, least)
        return derived, Sparse(self._cuts_of_cells, scores, info)

    def add_derivatives(
        self, table: Floats, kept: Any, mass: Floats, scores: Floats, sums: Derivatives
    ) -> None:
        """The kernels work on cut points. A width moves every one of them above it."""
        info, size = self.derivatives(table, kept, mass, scores)
        if n := self._n_cuts:
            turn = np.eye(self.columns.width)
            turn[-n:, -n:] = np.tri(n)
            info = turn.T @ (info + np.tril(info, -1).swapaxes(1, 2)) @ turn
            on_cuts = scores[:, self.columns.at("cuts")][:, ::-1]
            np.cumsum(on_cuts, axis=1, out=on_cuts)
            size[:, -n:] = (
                np.outer(mass.sum(axis=0), self._rows_at_ranks) / self._widths(table) ** 2
            )
        sums.add_by_class(self.columns.all, info, size)

    def add_expected(self, table: Floats, mass: Floats, sums: Derivatives) -> None:
        """The information on η is (1 − Σ p³) / 3. Random effects flatten the curve in effect."""
        params, steps = self.columns.params(table), self.merged.steps
        flatter = np.sqrt(1 + 0.35 * Effects.of(params).variance(np.zeros(1)))[0, :, None, None]
        eta = params.beta @ steps.x[steps.target].T
        chance = np.diff(expit((self._edges(table)[:, None] - eta[..., None]) / flatter))
        self.add_regression((1 - (chance**3).sum(axis=2)) / 3, mass, sums)
