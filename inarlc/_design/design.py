"""The design: knots, levels and scaling, learned once from the data and then stored.

There are three bases. The *user's* has the terms that are reported, such as ``time^2``. The
*local* one centres and scales time and covariates, so that calendar years lose no digits. The
*working* one, in which fits run, is the local one made orthonormal over the observations.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from inarlc._data.panel import Panel
from inarlc._design.basis import TimeBasis
from inarlc._design.dummies import is_on
from inarlc._design.variables import Variable, local_predictors, unscaled
from inarlc._errors import ModelError
from inarlc._grouping import group_rows
from inarlc._spec import Dummy, Shape
from inarlc._types import Floats

_RESERVED = ("alpha", "phi", "share")


@dataclass(frozen=True, eq=False)
class Design:
    """Turns times and covariates into rows of the working basis."""

    basis: TimeBasis
    dummies: tuple[Dummy, ...]
    covariates: tuple[Variable, ...]
    predictors: tuple[Variable, ...]
    waves: Floats | None  # the distinct times, unless there are more than MAX_WAVES
    spacing: float | None  # the median time between counts; None under gaps="order"
    to_local: Floats  # local coefficients = to_local @ beta
    membership_to_local: Floats
    interactions: tuple[str, ...] = ()  # the covariates that have products with the shape's terms
    quiet_basis: TimeBasis | None = None  # of π's logit, if that follows time
    support: tuple[int, ...] = ()  # the distinct counts, in order, if they are taken as ordinal
    # Each of several counts has its own design. This one then gives the waves and membership.
    parts: Mapping[str, "Design"] = field(default_factory=dict)

    @property
    def counts(self) -> tuple["Design", ...]:
        """Each count's design, in the order of the request."""
        return tuple(self.parts.values()) or (self,)

    @property
    def shape(self) -> Shape:
        return self.basis.shape

    @property
    def time_range(self) -> tuple[float, float]:
        return self.basis.low, self.basis.high

    @cached_property
    def _described(self) -> list[tuple[str, str, str | None, int]]:
        """Each term's plain name, its kind, and its entry in `sources`."""
        shape = list(enumerate(self.basis.terms, 1))
        columns = [(variable.name, term) for variable in self.covariates for term in variable.terms]
        return [
            *((time, "shape", None, power) for power, time in [(0, "intercept"), *shape]),
            *((name, "dummy", name, 0) for name, _ in self.dummies),
            *((term, "covariate", name, 0) for name, term in columns),
            *(
                (f"{term}:{time}", "interaction", name, power)
                for name, term in columns
                if name in self.interactions
                for power, time in shape
            ),
        ]

    @cached_property
    def terms(self) -> tuple[str, ...]:
        """A name that is taken gets its kind after it."""
        names: list[str] = []
        for name, kind, _, _ in self._described:
            while name in names or name in _RESERVED:
                name = f"{name} ({kind})"
            names.append(name)
        return tuple(names)

    @property
    def sources(self) -> list[tuple[str | None, int]]:
        """For each term, its dummy or covariate, and which of the shape's terms it has, from 1."""
        return [(source, power) for _, _, source, power in self._described]

    @property
    def membership_terms(self) -> tuple[str, ...]:
        names = [term for variable in self.predictors for term in variable.terms]
        return ("intercept", *(f"{n} (predictor)" if n == "intercept" else n for n in names))

    @cached_property
    def to_user(self) -> Floats:
        """The user's coefficients are ``to_user @ beta``."""
        shape = self.basis.to_user()
        plain = unscaled(block_diag(shape, np.eye(len(self.dummies))), self.covariates)
        result = block_diag(plain, np.eye(len(self.to_local) - len(plain)))
        main, product = len(shape) + len(self.dummies), len(plain)
        for variable in self.covariates:
            for centre in variable.centre:
                if variable.name in self.interactions:  # It multiplies a whole curve of its own.
                    own = [main, *range(product, product + len(shape) - 1)]
                    result[np.ix_(own, own)] = shape / variable.scale
                    result[: len(shape), own] = -centre * shape / variable.scale
                    product += len(shape) - 1
                main += 1
        return np.asarray(result @ self.to_local)

    @property
    def membership_to_user(self) -> Floats:
        return unscaled(np.eye(1), self.predictors) @ self.membership_to_local

    def matrix(self, panel: Panel) -> Floats:
        """(observations, terms). Equal observations get bitwise equal rows, so cells can merge."""
        local, row = self.distinct_rows(panel)
        return (local @ self.to_local)[row]

    def membership_matrix(self, predictors: pd.DataFrame) -> Floats:
        """(subjects, membership terms), starting with a column of ones."""
        local = local_predictors(self.predictors, predictors)
        row, first = group_rows(local.T)
        return (local[first] @ self.membership_to_local)[row]

    def quiet_matrix(self, times: Sequence[float] | Floats) -> Floats:
        """(times, ·) the design of π's logit."""
        if self.quiet_basis is None:
            return np.ones((len(times), 1))
        waves, row = np.unique(np.asarray(times, np.float64), return_inverse=True)
        return np.column_stack([np.ones(len(waves)), self.quiet_basis.local(waves)])[row]

    def curve(
        self,
        times: Sequence[float] | Floats,
        dummies: bool = True,
        at: Mapping[str, Any] | None = None,
    ) -> Floats:
        """(times, terms), with covariates at the values in `at`, or at their weighted means."""
        times, at = np.asarray(times, np.float64), {} if at is None else at
        names = [variable.name for variable in self.covariates]
        if not isinstance(at, Mapping) or not set(at) <= set(names):
            raise ModelError(
                f"at must give a value for each of some covariates, not {at!r}. "
                f"This fit has {', '.join(map(repr, names)) or 'none'}."
            )
        values = [
            np.tile(v.one(at[v.name]) if v.name in at else np.zeros(len(v.centre)), (len(times), 1))
            for v in self.covariates
        ]
        return self._local(times, dummies, values) @ self.to_local

    def columns(self, times: Sequence[float] | Floats) -> pd.DataFrame:
        """The time and dummy terms at `times`, on the local scale, for a picture of them."""
        local = self._time_columns(np.asarray(times, np.float64), True)
        return pd.DataFrame(local[:, 1:], columns=list(self.terms[1 : local.shape[1]]))

    def grid(self, dummies: bool = True) -> Floats:
        """Times to draw a curve at: the waves if it jumps between them, otherwise a fine grid."""
        if self.waves is not None and (self.shape.kind == "per_wave" or (dummies and self.dummies)):
            return self.waves
        return np.unique(np.linspace(*self.time_range, 101))

    @property
    def usual_times(self) -> Floats:
        """The waves, or an even grid if there are very many."""
        return self.grid() if self.waves is None else self.waves

    def _time_columns(self, times: Floats, dummies: bool) -> Floats:
        switches = [is_on(at, times) & dummies for _, at in self.dummies]
        return np.column_stack([np.ones(len(times)), self.basis.local(times), *switches])

    def _local(self, times: Floats, dummies: bool, values: Sequence[Floats]) -> Floats:
        """Local rows, from each covariate's own local columns."""
        base = self._time_columns(times, dummies)
        shape = base[:, 1 : 1 + len(self.basis.terms)]
        products = [
            column[:, None] * shape
            for variable, columns in zip(self.covariates, values, strict=True)
            if variable.name in self.interactions
            for column in columns.T
        ]
        return np.column_stack([base, *values, *products])

    def distinct_rows(self, panel: Panel) -> tuple[Floats, np.ndarray]:
        """The distinct local rows, and which of them each observation has."""
        values = [panel.covariates[variable.name] for variable in self.covariates]
        row, first = group_rows([panel.time, *(pd.factorize(v)[0] for v in values)])
        extra = [c.local(v.iloc[first]) for c, v in zip(self.covariates, values, strict=True)]
        return self._local(panel.time[first], True, extra), row
