"""Version 3 of `project.json`. docs/project-format.md says what each entry means.

Stored files have these names. To change one, raise `VERSION` and add a step to `lift`.
"""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Final, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, NonNegativeInt, PositiveInt

from inarlc import _design, _errors
from inarlc._data.values import times
from inarlc._design import basis
from inarlc._estimation import solution
from inarlc._output.project.values import Number, Numbers, Table, Value
from inarlc._spec import MAX_CLASSES

FORMAT: Final = "inarlc-project"
VERSION: Final = 3


def _such_that(holds: Callable[[Any], Any]) -> AfterValidator:
    def check(values: Any) -> Any:
        if not np.all(holds(values)):
            raise ValueError("it holds an impossible number")
        return values

    return AfterValidator(check)


Finite = Annotated[Numbers, _such_that(np.isfinite)]
Chances = Annotated[Numbers, _such_that(lambda values: np.abs(values - 0.5) <= 0.5 + 1e-9)]
Waves = Annotated[Numbers, _such_that(lambda times: [len(times), *(np.diff(times) > 0)])]
Classes = Annotated[int, Field(ge=1, le=MAX_CLASSES)]
Name = str | int | float  # of one of the user's columns
Options = dict[str, Value]
Plain = dict[str, Any]  # JSON whose entries are another layer's to name


class Part(BaseModel):
    """A JSON object. It is written from any object that has attributes of the same names."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, from_attributes=True)
    stands_for: ClassVar[Callable[..., Any]] = dict

    def made(self, **others: Any) -> Any:
        """The object that this stands for. `others` replace entries, or add to them."""
        entries = {name: _made(value) for name, value in self if name not in others}
        return type(self).stands_for(**entries, **others)


def _made(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_made, value))
    return value.made() if isinstance(value, Part) else value


class Cure(Part):
    stands_for = _errors.Cure
    label: str
    option: str
    value: Value


class Notice(Part):
    stands_for = _errors.Notice
    code: str
    template: str
    serious: bool
    advice: str
    classes: tuple[Classes, ...]
    count: Name | None
    cures: tuple[Cure, ...]


class Record(Part):
    kind: str
    arguments: dict[str, Value]
    tables: dict[str, Table]
    assumed: bool


class TimeScale(Part):
    stands_for = times.TimeScale
    unit: str | None
    origin: str | None
    month_ends: bool
    labels: tuple[tuple[str, float], ...]


class Basis(Part):
    stands_for = basis.TimeBasis
    shape: Value
    low: float
    high: float
    knots: tuple[float, ...]


class Variable(Part):
    stands_for = _design.Variable
    name: Name
    levels: tuple[str, ...]
    centre: tuple[float, ...]
    scale: Annotated[float, Field(gt=0)]


class Design(Part):
    stands_for = _design.Design
    basis: Basis
    quiet_basis: Basis | None
    dummies: Value
    support: tuple[NonNegativeInt, ...]
    covariates: tuple[Variable, ...]
    predictors: tuple[Variable, ...]
    waves: Waves | None
    spacing: Annotated[float, Field(ge=0)] | None
    to_local: Finite
    membership_to_local: Finite


class Start(Part):
    stands_for = solution.Start
    kind: str
    status: Literal["converged", "not converged", "dropped", "failed"]
    loglik: float | None
    iterations: NonNegativeInt
    agreed: bool


class Resamples(Part):
    stands_for = solution.Resamples
    tables: Finite
    shares: Chances
    overlap: Chances
    numbers: tuple[NonNegativeInt, ...] | None
    requested: PositiveInt
    failed: NonNegativeInt
    seed: NonNegativeInt


class Solution(Part):
    stands_for = solution.Solution
    params: dict[str, Finite]
    loglik: float
    converged: bool
    shares: Chances
    share_se: Numbers
    covariance: Numbers
    unknown: Numbers
    df: Annotated[float, Field(ge=0)] | None
    follow_up: Numbers
    starts: Annotated[tuple[Start, ...], Field(min_length=1)]
    notices: tuple[Notice, ...]
    n_subjects: PositiveInt
    n_observations: PositiveInt
    n_parameters: PositiveInt
    fingerprint: str
    resamples: Resamples | None
    keeps_sandwich: bool


class Sample(Part):
    accounting: Table
    waves: Table
    pooled: bool
    median_observations: Annotated[float, Field(ge=1)]
    effective_size: Annotated[float, Field(gt=0)]
    source: Plain | None
    survey: str | None


class Summaries(Part):
    """What stands in for the data of a fit, or of one of its counts."""

    sample: Sample
    numbers: dict[str, Number]
    tables: dict[str, Table]


class Fit(Part):
    classes: Classes
    names: tuple[str, ...]
    options: Options
    tried: tuple[str, ...]
    labels: tuple[tuple[Name, str], ...]
    time_names: tuple[tuple[float, str], ...]
    time_scale: TimeScale
    designs: Annotated[tuple[Design, ...], Field(min_length=1)]  # the fit's, then each count's
    solution: Solution
    envelopes: Record | None
    evidence: tuple[Record, ...]
    summaries: tuple[Summaries, ...]  # like `designs`; empty if the fit has its data


class Search(Part):
    request: Options
    classes: tuple[Classes, ...] | None
    tried: Table
    untried: tuple[str, ...]


class Run(Part):
    dataset: NonNegativeInt
    fits: Annotated[tuple[Fit, ...], Field(min_length=1)]
    failures: tuple[tuple[Classes, str], ...]
    search: Search | None
    evidence: tuple[Record, ...]


class Column(Part):
    name: Name
    categories: list[bool | int | float | str] | None
    ordered: bool


class FileFacts(Part, extra="ignore"):
    """What messages need, to name the file's rows. Version 2 kept its open questions here too."""

    rows: list[tuple[int, int]] | None = None
    own_times: bool | None = None


class Data(Part):
    columns: tuple[Column, ...]
    whole: bool
    joined: tuple[Name, ...]
    variable_labels: dict[str, str]
    value_labels: dict[str, list[list[Any]]]
    notes: list[str]
    file_facts: FileFacts
    source: Plain | None


class Dataset(Part):
    file_name: str
    table: Data | None


class Settings(Part):
    dataset: NonNegativeInt
    options: Options
    classes: tuple[Classes, Classes | None]
    export: Options


class Study(Part):
    tables: dict[str, Table]
    names: tuple[str, ...]
    separation: Numbers | None
    notices: tuple[Notice, ...]
    request: Plain
    fingerprint: str
    replications: tuple[Plain, ...]


class Index(Part):
    format: Literal["inarlc-project"]
    version: Literal[3]
    saved_by: str
    kind: Literal["fit", "comparison"]
    run: NonNegativeInt
    chosen: Classes | None
    settings: Settings | None
    datasets: tuple[Dataset, ...]
    runs: tuple[Run, ...]
    study: Study | None
