"""The design: knots, levels and scaling, learned once from the data and then stored.

There are three bases. The *user's* has the terms that are reported, such as ``time^2``. The
*local* one centres and scales time and covariates, so that calendar years lose no digits. The
*working* one, in which fits run, is the local one made orthonormal over the observations.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, solve_triangular

from inarlc._basis import TimeBasis, learn_basis, same_time
from inarlc._data.panel import Panel
from inarlc._errors import DataError, ModelError, Notice
from inarlc._grouping import group_rows
from inarlc._spec import MAX_TERMS, Between, Dummy, Shape, Spec, between
from inarlc._types import Bools, Floats

MAX_WAVES = 200
"""With more distinct times than this, curves are given on an even grid."""

_COLLINEAR = 1e-7
_RESERVED = ("alpha", "phi", "share")


@dataclass(frozen=True)
class Variable:
    """A covariate or a predictor of membership. A categorical one has `levels`."""

    name: str
    levels: tuple[str, ...]  # the first is the reference
    centre: tuple[float, ...]  # the weighted mean of each of its columns
    scale: float

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}={level}" for level in self.levels[1:]] or [str(self.name)]

    def local(self, values: pd.Series) -> Floats:
        if not self.levels:
            if not pd.api.types.is_numeric_dtype(values):
                raise DataError(f"{self.name!r} held numbers when fitted. Give numbers here too.")
            columns = values.to_numpy(np.float64)[:, None]
        else:
            values = values.astype("category")
            known = {level: place for place, level in enumerate(self.levels)}
            places = np.array([known.get(_text(level), -1) for level in values.cat.categories])
            codes = places[values.cat.codes.to_numpy()]
            if (codes < 0).any():
                raise DataError(
                    f"{self.name!r} has the category {values.iloc[int(codes.argmin())]!r}, which "
                    f"the fit never saw. Recode it as one of {', '.join(self.levels)}."
                )
            columns = np.eye(len(self.levels))[codes, 1:]
        result: Floats = (columns - self.centre) / self.scale
        return result

    def one(self, value: Any) -> Floats:
        """The local columns at one value that a user gives."""
        if self.levels and isinstance(value, Hashable) and _text(value) in self.levels:
            return np.asarray(self.local(pd.Series([_text(value)]))[0])
        if not self.levels and isinstance(value, Real) and np.isfinite(float(value)):
            return np.asarray(self.local(pd.Series([float(value)]))[0])
        wanted = f"one of {', '.join(self.levels)}" if self.levels else "a number"
        raise ModelError(f"{self.name!r} cannot be held at {value!r}. Give {wanted}.")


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

    @property
    def shape(self) -> Shape:
        return self.basis.shape

    @property
    def time_range(self) -> tuple[float, float]:
        return self.basis.low, self.basis.high

    @property
    def terms(self) -> tuple[str, ...]:
        names = ["intercept", *self.basis.terms]
        others = [(name, "dummy") for name, _ in self.dummies]
        others += [(term, "covariate") for variable in self.covariates for term in variable.terms]
        others += [
            (f"{term}:{time}", "interaction")
            for variable in self._bending
            for term in variable.terms
            for time in self.basis.terms
        ]
        for name, kind in others:
            while name in names or name in _RESERVED:
                name = f"{name} ({kind})"
            names.append(name)
        return tuple(names)

    @property
    def sources(self) -> list[tuple[str | None, int]]:
        """For each term, its dummy or covariate, and which of the shape's terms it has, from 1."""
        powers = range(1, len(self.basis.terms) + 1)
        return [
            *((None, power) for power in (0, *powers)),
            *((name, 0) for name, _ in self.dummies),
            *((v.name, 0) for v in self.covariates for _ in v.terms),
            *((v.name, power) for v in self._bending for _ in v.terms for power in powers),
        ]

    @property
    def _bending(self) -> list[Variable]:
        return [variable for variable in self.covariates if variable.name in self.interactions]

    @property
    def membership_terms(self) -> tuple[str, ...]:
        names = [term for variable in self.predictors for term in variable.terms]
        return ("intercept", *(f"{n} (predictor)" if n == "intercept" else n for n in names))

    @property
    def to_user(self) -> Floats:
        """The user's coefficients are ``to_user @ beta``."""
        shape = self.basis.to_user()
        plain = _unscaled(block_diag(shape, np.eye(len(self.dummies))), self.covariates)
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
        return _unscaled(np.eye(1), self.predictors) @ self.membership_to_local

    def matrix(self, panel: Panel) -> Floats:
        """(observations, terms). Equal observations get bitwise equal rows, so cells can merge."""
        local, row = self._distinct_rows(panel)
        return (local @ self.to_local)[row]

    def membership_matrix(self, predictors: pd.DataFrame) -> Floats:
        """(subjects, membership terms), starting with a column of ones."""
        local = _local_predictors(self.predictors, predictors)
        row, first = group_rows(local.T)
        return (local[first] @ self.membership_to_local)[row]

    def quiet_matrix(self, times: Sequence[float] | Floats) -> Floats:
        """(times, ·) the design of π's logit."""
        waves, row = np.unique(np.asarray(times, np.float64), return_inverse=True)
        shape = [self.quiet_basis.local(waves)] if self.quiet_basis else []
        return np.column_stack([np.ones(len(waves)), *shape])[row]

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
            known = (
                f"The covariates are {', '.join(map(repr, names))}."
                if names
                else "This fit has none."
            )
            raise ModelError(
                f"at must give a value for each of some covariates, not {at!r}. {known}"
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

    def _time_columns(self, times: Floats, dummies: bool) -> Floats:
        switches = [_is_on(at, times) & dummies for _, at in self.dummies]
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

    def _distinct_rows(self, panel: Panel) -> tuple[Floats, np.ndarray]:
        """The distinct local rows, and which of them each observation has."""
        values = [panel.covariates[variable.name] for variable in self.covariates]
        row, first = group_rows([panel.time, *(pd.factorize(v)[0] for v in values)])
        extra = [c.local(v.iloc[first]) for c, v in zip(self.covariates, values, strict=True)]
        return self._local(panel.time[first], True, extra), row


def learn_design(spec: Spec, panel: Panel) -> Design:
    """The design that `spec` asks for. Too many terms, or collinear ones, are refused."""
    waves = np.unique(panel.time)
    dummies = on_time_scale(spec.dummies, panel)
    for name, at in dummies:
        if not _is_on(at, waves).any():
            raise ModelError(
                f"The dummy {name!r} covers none of the observed times, which run from "
                f"{waves[0]:g} to {waves[-1]:g}. Give it times that occur in the data."
            )
    row_weight = np.repeat(panel.weight, np.diff(panel.offsets))
    shape, quiet = spec.shape, spec.zero_inflation
    if isinstance(shape, tuple):
        shape = max(shape, key=lambda one: one.degree or 0)
    draft = Design(
        learn_basis(shape, panel.time, waves),
        dummies,
        tuple(_learn_variable(n, panel.covariates[n], row_weight) for n in spec.covariates),
        tuple(_learn_variable(n, panel.predictors[n], panel.weight) for n in spec.membership),
        waves if len(waves) <= MAX_WAVES else None,
        _median_spacing(panel) if spec.gaps == "elapsed" else None,
        np.empty((0, 0)),
        np.empty((0, 0)),
        spec.interactions,
        learn_basis(quiet, panel.time, waves) if isinstance(quiet, Shape) else None,
    )
    if draft.quiet_basis is not None:
        terms = [f"quiet:{term}" for term in ("intercept", *draft.quiet_basis.terms)]
        _orthonormaliser(draft.quiet_matrix(waves), np.ones(len(waves)), terms, len(waves))
    for what, names in (("model", draft.terms), ("membership model", draft.membership_terms)):
        if len(names) > MAX_TERMS:
            raise ModelError(
                f"The {what} has {len(names)} terms, and the limit is {MAX_TERMS}. "
                "Choose a simpler shape, or fewer variables or categories."
            )
    local, row = draft._distinct_rows(panel)
    z = _local_predictors(draft.predictors, _per_subject(panel))
    return replace(
        draft,
        to_local=_orthonormaliser(local, np.bincount(row), draft.terms, len(waves)),
        membership_to_local=_orthonormaliser(z, np.ones(len(z)), draft.membership_terms, None),
    )


def _per_subject(panel: Panel) -> pd.DataFrame:
    """The predictors, with a row a subject even when there are none."""
    return panel.predictors if panel.predictors.shape[1] else pd.DataFrame(index=panel.ids)


def _text(level: Any) -> str:
    return f"{level:.15g}" if isinstance(level, float) else str(level)


def _is_on(at: tuple[float, ...] | Between, times: Floats) -> Bools:
    on = np.zeros(len(times), bool)
    if isinstance(at, Between):
        at = (-np.inf if at.low is None else at.low, np.inf if at.high is None else at.high)
        on = (times >= at[0]) & (times <= at[1])
    for time in at:
        on |= same_time(times, time)
    return on


def on_time_scale(dummies: Sequence[Dummy], panel: Panel) -> tuple[Dummy, ...]:
    """The dummies, with a number in place of each date or label."""

    def resolved(at: Any) -> Any:
        if not isinstance(at, Between):
            return tuple(sorted(set(map(panel.time_scale.time_of, at))))
        ends = (end if end is None else panel.time_scale.time_of(end) for end in (at.low, at.high))
        return between(*ends)

    return tuple((name, resolved(at)) for name, at in dummies)


def dummy_notices(dummies: Sequence[Dummy], waves: Floats) -> Iterator[Notice]:
    """A listed time that nobody was seen at is most likely a slip of the hand."""
    for name, at in dummies:
        listed = () if isinstance(at, Between) else at
        if unseen := [f"{time:g}" for time in listed if not same_time(waves, time).any()]:
            yield Notice(
                "dummy_time_unseen",
                f"The dummy {name!r} lists times that are not in the data: {', '.join(unseen)}. "
                "Correct or remove them.",
                serious=True,
            )


def _median_spacing(panel: Panel) -> float:
    within = np.delete(np.diff(panel.time), panel.offsets[1:-1] - 1)
    return float(np.median(within)) if len(within) else 1.0


def _learn_variable(name: str, values: pd.Series, weight: Floats) -> Variable:
    if values.nunique() < 2:
        raise ModelError(
            f"{name!r} is the same for everybody analysed, so it is collinear with the intercept. "
            "Remove it from the model."
        )
    if isinstance(values.dtype, pd.CategoricalDtype):
        used = values.cat.remove_unused_categories().cat
        shares = np.bincount(used.codes, weight) / weight.sum()
        return Variable(name, tuple(map(_text, used.categories)), tuple(shares[1:].tolist()), 1.0)
    numbers = values.to_numpy(np.float64)
    return Variable(name, (), (float(np.average(numbers, weights=weight)),), float(numbers.std()))


def _local_predictors(variables: Sequence[Variable], frame: pd.DataFrame) -> Floats:
    return np.column_stack([np.ones(len(frame)), *(v.local(frame[v.name]) for v in variables)])


def _unscaled(fixed: Floats, variables: Sequence[Variable]) -> Floats:
    """Extend `fixed`, a map from local coefficients to the user's, over centred variables."""
    centre = np.array([value for v in variables for value in v.centre])
    scale = np.array([v.scale for v in variables for _ in v.centre])
    result: Floats = block_diag(fixed, np.diag(1 / scale))
    result[0, len(fixed) :] = -centre / scale
    return result


def _orthonormaliser(
    local: Floats, repeats: np.ndarray, terms: Sequence[str], n_times: int | None
) -> Floats:
    """The triangular T for which ``local @ T`` has orthonormal columns, the first all ones."""
    weighted = local * np.sqrt(repeats / repeats.sum())[:, None]
    size = np.linalg.norm(weighted, axis=0)
    r = np.zeros((len(terms), len(terms)))
    r[: len(local)] = np.linalg.qr(weighted, mode="r")
    for j in np.flatnonzero(np.abs(np.diag(r)) <= _COLLINEAR * size)[:1].tolist():
        parts = np.abs(solve_triangular(r[:j, :j], r[:j, j])) * size[:j] > 1e-5 * size[j]
        partners = ", ".join(repr(terms[k]) for k in range(j) if parts[k])
        cause = f"is collinear with {partners}" if partners else "is zero throughout"
        cure = "Remove one of these terms"
        if n_times is not None:
            cure += f", or choose a simpler shape: the data have {n_times} distinct times"
        raise ModelError(f"The term {terms[j]!r} {cause}, so it cannot be estimated. {cure}.")
    result: Floats = solve_triangular(r * np.sign(np.diag(r))[:, None], np.eye(len(terms)))
    result[0, 0] = 1.0
    return result
