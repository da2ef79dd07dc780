"""Covariates and predictors of membership: their categories, centres and scales."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from inarlc._errors import DataError, ModelError
from inarlc._types import Floats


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


def _text(level: Any) -> str:
    return f"{level:.15g}" if isinstance(level, float) else str(level)


def learn_variable(name: str, values: pd.Series, weight: Floats) -> Variable:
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


def local_predictors(variables: Sequence[Variable], frame: pd.DataFrame) -> Floats:
    return np.column_stack([np.ones(len(frame)), *(v.local(frame[v.name]) for v in variables)])


def unscaled(fixed: Floats, variables: Sequence[Variable]) -> Floats:
    """Extend `fixed`, a map from local coefficients to the user's, over centred variables."""
    centre = np.array([value for v in variables for value in v.centre])
    scale = np.array([v.scale for v in variables for _ in v.centre])
    result: Floats = block_diag(fixed, np.diag(1 / scale))
    result[0, len(fixed) :] = -centre / scale
    return result
