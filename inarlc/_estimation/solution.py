"""What estimation returns: plain data."""

from dataclasses import dataclass, field
from typing import Any

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import Notice, ProjectError
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Floats


@dataclass(frozen=True)
class Start:
    """How one start ended."""

    kind: str  # where it began, in words
    status: str  # "converged", "not converged", "dropped" (lost the race) or "failed"
    loglik: float | None  # where it stood at its end; None if it failed
    iterations: int
    agreed: bool = False  # converged to the reported log-likelihood


@dataclass(frozen=True, eq=False)
class Solution:
    """The estimate, with nothing in it about any one subject. Classes are in their final order."""

    params: Params
    loglik: float
    converged: bool
    shares: Floats  # (classes,) weighted mean of the prior probabilities
    share_gradient: Floats  # (classes, parameters)
    covariance: Floats  # (parameters, parameters); zero for held parameters, NaN if singular
    unknown: Floats  # (·, parameters) unit directions with no standard error
    df: float | None  # clusters less strata, for t intervals; None for normal ones
    follow_up: Floats  # (classes, 2) first and last time at which a class has members
    starts: tuple[Start, ...]
    notices: tuple[Notice, ...]
    n_subjects: int
    n_observations: int
    n_parameters: int
    fingerprint: str  # equal for fits whose likelihoods can be compared


@dataclass(frozen=True, eq=False)
class Fitted:
    """A request, its data and its answer: what analysis and output work from."""

    spec: Spec
    design: Design
    solution: Solution
    data: Panel | None  # None in a project saved without its data
    names: tuple[str, ...]  # of the classes
    labels: dict[str, str]  # column name to axis title
    memo: dict[str, Any] = field(default_factory=dict)  # results already computed, by name

    @property
    def panel(self) -> Panel:
        if self.data is None:
            raise ProjectError(
                "This needs the data, and the project was saved without them. "
                "Fit again from the original file, or open a project saved with its data."
            )
        return self.data

    @property
    def params(self) -> Params:
        return self.solution.params

    @property
    def n_classes(self) -> int:
        return self.params.n_classes

    def label(self, column: str) -> str:
        return self.labels.get(column, column)
