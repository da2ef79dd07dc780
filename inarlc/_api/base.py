"""What every part of a `Fit` works from."""

from collections.abc import Callable, Hashable
from copy import copy
from typing import Any, Self, TypeVar, cast

import pandas as pd

from inarlc._analysis import intervals
from inarlc._control import Control, Progress
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._studies import settle
from inarlc._studies.sweep import Sweep

T = TypeVar("T")


class FitBase:
    """The fitted model, with the intervals and the checks that are worked out on first use."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self._memo: dict[Hashable, Any] = {}
        self._previewed: Self | None = None  # in a preview, the fit that it shows

    @property
    def pending(self) -> tuple[str, ...]:
        """Which of "intervals" and "checks" have yet to be worked out.

        Both take refits, so they wait until something needs them. No result depends on when.
        """
        return settle.pending(self._fitted if self._previewed else settle.ready(self._fitted))

    @property
    def interval_method(self) -> str:
        """How this fit's intervals were made, in words."""
        return intervals.method(self._with_intervals())

    def finish(self, *, threads: int | None = None, progress: Progress | None = None) -> Self:
        """Work out whatever is `pending` now, and return the fit.

        Args:
            threads: How many to use. All cores by default.
            progress: Called with the fraction done and a few words.
        """
        fit = self._previewed or self
        settle.finished(fit._fitted, Control.of(threads, progress))
        return fit

    def preview(self) -> Self:
        """The fit as it stands, which never starts long work.

        While they are `pending`, its tables and figures have no limits, and it has no verdicts.
        """
        if self._previewed or not self.pending:
            return self
        fitted, other = settle.ready(self._fitted), copy(self)
        other._fitted, other._memo, other._previewed = fitted, {}, self
        return self._remember(("preview", settle.pending(fitted)), lambda: other)

    def _with_intervals(self) -> Fitted:
        """For whatever has limits or p-values."""
        fitted = self._fitted
        return fitted if self._previewed else settle.with_intervals(fitted, Control.of())

    def _with_checks(self) -> Fitted:
        """For verdicts and envelopes."""
        return self._fitted if self._previewed else settle.with_checks(self._fitted, Control.of())

    def _remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, worked out once. Unlike the cache of a `Fitted`, it may hold class names."""
        if key not in self._memo:
            self._memo[key] = compute()
        return cast(T, self._memo[key])

    def _like(self, fitted: Fitted) -> Self:
        """Another fit that came about as this one did."""
        return type(self)(fitted)

    def _keep(self, record: Record) -> pd.DataFrame:
        """The record's table. The record joins whatever is saved or exported."""
        return self._fitted.evidence.add(record).table()

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table with limits or p-values, and a last column that names their method."""
        return table.assign(intervals=intervals.kind(self._with_intervals()))

    def _alone(self) -> Sweep:
        return Sweep({self._fitted.n_classes: self._fitted})


def inside(other: object, name: str = "other") -> Fitted:
    if not isinstance(other, FitBase):
        raise ModelError(f"{name} must be one Fit, such as comparison[3].")
    return other._fitted
