"""What the mixture needs of a component. `tests/model/test_components.py` holds each to it."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._model.kernels.grids import Grid
from inarlc._model.layout import Block, Layout
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Floats, Ints


class Way(NamedTuple):
    """How one count's random effects are integrated."""

    grid: Grid
    noise: float = 0.0  # a change in the total log-likelihood that may be the grid's own
    negligible: float = 0.0  # posterior mass that derivatives may leave out


class Rule(NamedTuple):
    """A way for each number of effects. Two cost far more nodes, so theirs is less lavish."""

    none: Way
    level: Way
    slope: Way


_POINT = Way(Grid(1, 0.0, 1, 0.0, 0.0, 1.0))

CENTRE = Rule(_POINT, _POINT, _POINT)
"""As if no subject had an effect, and with no derivatives."""

ROUGH = Rule(
    _POINT,
    Way(Grid(2, 0.72, 1, 0.0, 2.4, 7.0), 0.02, 1e-4),
    Way(Grid(2, 0.62, 6, 1.35, 3.0, 7.0), 0.05, 2e-4),
)
"""For racing starts."""

FINE = Rule(
    _POINT,
    Way(Grid(4, 0.75, 1, 0.0, 1.4, 16.0), 1e-4, 1e-9),
    Way(Grid(2, 0.66, 8, 1.15, 1.9, 12.0), 1e-3, 1e-6),
)
"""For the estimate."""

FINER = Rule(
    _POINT,
    Way(Grid(5, 1.1, 1, 0.0, 0.6, 22.0), 1e-7),
    Way(Grid(2, 0.76, 14, 0.88, 1.15, 18.0), 1e-5, 1e-10),
)
"""Checks that, and gives everything that is reported."""

FINEST = Rule(
    _POINT, Way(Grid(11, 1.0, 1, 0.0, 0.15, 30.0)), Way(Grid(3, 0.6, 22, 0.66, 0.6, 24.0))
)
"""Checks an estimate that needed the one before."""


class Derivatives(NamedTuple):
    """Over the flat parameters."""

    gradient: Floats
    info: Floats  # the lower triangle of minus the Hessian
    size: Floats  # a positive stand-in for its diagonal

    @classmethod
    def zeros(cls, n: int) -> "Derivatives":
        return cls(np.zeros(n), np.zeros((n, n)), np.zeros(n))

    @property
    def whole_info(self) -> Floats:
        return np.tril(self.info) + np.tril(self.info, -1).T

    def add_by_class(self, columns: slice, info: Floats, size: Floats) -> None:
        """Add (classes, ·, ·) and (classes, ·) terms in each class's own `columns`."""
        classes = len(size)
        self.size.reshape(classes, -1)[:, columns] += size
        square = self.info.reshape(classes, len(self.size) // classes, classes, -1)
        np.einsum("cjck->cjk", square)[:, columns, columns] += info


class Part(ABC):
    """A component on one batch of subjects. `table` is `Params.table`, and `mass` is the
    (subjects, classes) posterior probabilities times the subjects' weights.
    """

    @abstractmethod
    def add_logliks(self, table: Floats, out: Floats, rule: Rule) -> Any:
        """Add to the (subjects, classes) `out`. What it returns comes back below as `kept`."""

    def room(self, kept: Any) -> int:
        """The bytes that `kept` takes, if they may be many."""
        return 0

    @abstractmethod
    def add_derivatives(
        self, table: Floats, kept: Any, mass: Floats, scores: Floats, sums: Derivatives
    ) -> None:
        """Fill its columns of the (subjects, width, classes) `scores` with each class's gradient in
        that class's own parameters, and add minus the Hessian, under `mass`, to `sums`.
        """

    @abstractmethod
    def add_expected(self, table: Floats, mass: Floats, sums: Derivatives) -> None:
        """Add the information that its coefficients would have if the classes were known. They run
        to infinity in the directions where it vanishes.
        """


class Component(ABC):
    """One factor of a subject's likelihood, bound to a panel. It serves any number of classes."""

    @staticmethod
    @abstractmethod
    def blocks(spec: Spec, design: Design) -> list[Block]:
        """Its parameters, if `spec` has this component."""

    @staticmethod
    def sentences(spec: Spec) -> list[str]:
        """What a paper's Methods say of it."""
        return []

    @classmethod
    @abstractmethod
    def of(cls, layout: Layout, design: Design, panel: Panel) -> list[Self]:
        """As many as `layout` has blocks for."""

    @abstractmethod
    def patterns(self) -> Ints:
        """(subjects,) equal for subjects whom it cannot tell apart."""

    def lengths(self) -> Ints | int:
        """(subjects,) rows, by which a batch is ordered."""
        return 0

    def costs(self) -> Floats | float:
        """(subjects,) work, in merged rows, by which batches are cut."""
        return 0.0

    @abstractmethod
    def part(self, subjects: Ints) -> Part: ...

    def narrowed(self, block: Block) -> Block:
        """Any block of the layout, less what these data leave no room to estimate."""
        return block

    @classmethod
    def planned(cls, layout: Layout, design: Design, panel: Panel) -> Panel:
        """The rows that the subjects would have had, but for this component."""
        return panel

    @classmethod
    def draw(
        cls, params: Params, design: Design, panel: Panel, classes: Ints, rng: np.random.Generator
    ) -> Panel:
        """`panel` with what this component describes drawn anew, for subjects in these classes."""
        return panel
