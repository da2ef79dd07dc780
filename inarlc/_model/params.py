"""Values for a layout's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from inarlc._model.layout import Layout
from inarlc._types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Params:
    """One row a class. Coefficients and logits are in the design's working bases, and the first
    class's logits are the reference. The covariance is that of ``table.ravel()``.
    """

    table: Floats
    layout: Layout

    @classmethod
    def from_blocks(cls, layout: Layout, values: Mapping[str, Floats]) -> "Params":
        table = np.column_stack([values[name] for name in layout.blocks]).astype(np.float64)
        return cls(np.ascontiguousarray(table).reshape(layout.shape), layout)

    def __getitem__(self, block: str) -> Floats:
        """A (classes, terms) view."""
        return self.table[:, self.layout.columns[block]]

    def __contains__(self, block: str) -> bool:
        return block in self.layout

    def estimated(self, block: str) -> Bools:
        """(classes,) whether the model leaves any of a block free."""
        if block not in self:
            return np.zeros(self.n_classes, bool)
        return np.asarray(~self.layout[block].fixed.all(axis=1))

    @property
    def n_classes(self) -> int:
        return len(self.table)

    @property
    def n_terms(self) -> int:
        return self.beta.shape[1]

    @property
    def beta(self) -> Floats:
        return self["beta"]

    @property
    def alpha(self) -> Floats:
        return self["alpha"][:, 0]

    @property
    def log_phi(self) -> Floats:
        return self["log_phi"][:, 0]

    @property
    def phi(self) -> Floats:
        return np.exp(self.log_phi)

    @property
    def support(self) -> tuple[int, ...]:
        """The counts that can occur, if they are ordinal."""
        return self.layout["beta"].support

    @property
    def logits(self) -> Floats:
        return self["logits"]

    @property
    def never(self) -> Bools:
        """(classes,) whether the model holds a class's counts at zero."""
        return ~self.estimated(self.layout.blocks[0])

    def by_count(self) -> list["Params"]:
        """A copy of each count's own parameters, with the logits."""
        return [Params(self.table.take(at, axis=1), own) for own, at in self.layout.counts.values()]

    def like(self, values: np.ndarray) -> "Params":
        """Other values in this layout, such as a gradient, a mask or standard errors."""
        return Params(np.reshape(values, self.table.shape), self.layout)

    def positions(self, block: str) -> Ints:
        """Where a block sits in the flat vector, as (classes, terms)."""
        return self.layout.positions(block)

    def relabelled(self, order: Ints) -> "Params":
        """Class `order[c]` becomes class c. Classes may be left out or repeated."""
        kinds = self.layout.kinds
        same = np.array_equal(kinds[order], kinds)
        result = Params(self.table[order], self.layout if same else self.layout.relabelled(order))
        result.logits[:] -= result.logits[0].copy()
        return result
