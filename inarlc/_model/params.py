"""The parameters, and the only knowledge outside the kernels of where each one sits."""

from dataclasses import dataclass

import numpy as np

from inarlc._types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Params:
    """One row a class: `n_terms` coefficients, α, log φ, then the membership logits.

    Coefficients and logits are in the design's working bases. The first class's logits are
    the reference. The covariance is that of ``table.ravel()``.
    """

    table: Floats
    n_terms: int

    @classmethod
    def of(cls, beta: Floats, alpha: Floats, phi: Floats, logits: Floats) -> "Params":
        """From arrays of shape (classes, terms), (classes,), (classes,), (classes, predictors)."""
        table = np.column_stack([beta, alpha, np.log(phi), logits]).astype(np.float64)
        return cls(np.ascontiguousarray(table), np.shape(beta)[1])

    @property
    def n_classes(self) -> int:
        return len(self.table)

    @property
    def beta(self) -> Floats:
        return self.table[:, : self.n_terms]

    @property
    def alpha(self) -> Floats:
        return self.table[:, self.n_terms]

    @property
    def log_phi(self) -> Floats:
        return self.table[:, self.n_terms + 1]

    @property
    def phi(self) -> Floats:
        return np.exp(self.log_phi)

    @property
    def logits(self) -> Floats:
        return self.table[:, self.n_terms + 2 :]

    def like(self, values: np.ndarray) -> "Params":
        """Other values in this layout, such as a gradient, a mask or standard errors."""
        return Params(np.reshape(values, self.table.shape), self.n_terms)

    def positions(self, block: str) -> Ints:
        """Where `block` ("beta", "alpha", "log_phi" or "logits") sits in the flat vector."""
        found: Ints = getattr(self.like(np.arange(self.table.size)), block)
        return found

    def relabelled(self, order: Ints) -> "Params":
        """Class `order[c]` becomes class c. Classes may be left out or repeated."""
        result = Params(self.table[order], self.n_terms)
        result.logits[:] -= result.logits[0].copy()
        return result
