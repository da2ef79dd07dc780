"""What every part of a `Fit` works from."""

from typing import Self

import pandas as pd

from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._studies.sweep import Sweep


class FitBase:
    """The fitted model, and the means to make a changed copy."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    def _like(self, fitted: Fitted) -> Self:
        """Another fit that came about as this one did."""
        return type(self)(fitted)

    def _keep(self, record: Record) -> pd.DataFrame:
        """The record's table. The record joins whatever is saved or exported."""
        return self._fitted.evidence.add(record).table()

    def _alone(self) -> Sweep:
        return Sweep({self._fitted.n_classes: self._fitted})


def inside(other: object, name: str = "other") -> Fitted:
    if not isinstance(other, FitBase):
        raise ModelError(f"{name} must be one Fit, such as comparison[3].")
    return other._fitted
