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


class Rule(NamedTuple):
    """How finely random effects are integrated."""

    grids: tuple[Grid, Grid, Grid]  # for no effect, a level, and a level and a slope
    noise: float  # a change in the total log-likelihood that may be the rule's own
    negligible: float = 0.0  # posterior mass that derivatives may leave out


def _rule(line: tuple[Any, ...], plane: tuple[Any, ...], *rest: float) -> Rule:
    return Rule((_POINT, Grid(*line[:2], 1, 0.0, *line[2:]), Grid(*plane)), *rest)


_POINT = Grid(1, 0.0, 1, 0.0, 0.0, 1.0)

CENTRE = Rule((_POINT,) * 3, 0.0)
"""As if no subject had an effect, and with no derivatives."""

ROUGH = _rule((2, 0.72, 2.4, 7.0), (2, 0.72, 8, 1.15, 2.4, 8.0), 0.02, 1e-4)
"""For racing starts."""

FINE = _rule((4, 0.75, 1.4, 16.0), (2, 0.75, 12, 0.95, 1.4, 15.0), 1e-4, 1e-9)
"""For the estimate."""

FINER = _rule((5, 1.1, 0.6, 22.0), (3, 0.55, 18, 0.72, 0.9, 19.0), 1e-7)
"""Checks that, and gives everything that is reported."""

FINEST = _rule((11, 1.0, 0.15, 30.0), (4, 0.5, 28, 0.55, 0.4, 26.0), 0.0)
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
