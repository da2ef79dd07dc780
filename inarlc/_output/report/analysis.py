"""What a report is about."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

from inarlc._analysis.estimates import trajectories
from inarlc._control import Control
from inarlc._errors import ModelError, Notice
from inarlc._estimation.solution import Fitted
from inarlc._output.sample import public_notices
from inarlc._phrases import first_few
from inarlc._studies.answer import Recommendation, recommend
from inarlc._studies.settle import finished
from inarlc._studies.sweep import Sweep


@dataclass(frozen=True, eq=False)
class Analysis:
    """The chosen fit, the sweep that it came from, and any other sweeps that were tried."""

    sweep: Sweep
    chosen: int
    others: tuple[Sweep, ...] = ()
    labels: Mapping[str, str] | None = None  # the author's words for some columns
    per: float | None = None  # the exposure that rates are given per; by default a round one

    def __post_init__(self) -> None:
        fitted = self.sweep.fits[self.chosen]
        if self.labels is not None:
            _check_labels(self.labels, fitted)
        if self.per is None:
            return
        if not isinstance(self.per, Real) or not 0 < self.per < math.inf:
            raise ModelError(f"per must be a positive number, such as 100000, not {self.per!r}.")
        if not fitted.spec.exposure:
            raise ModelError("per is the unit of a rate, and this fit has no exposure. Omit it.")

    def finished(self) -> "Analysis":
        """With the chosen fit's intervals and checks worked out, which can take long."""
        fits = {self.chosen: finished(self.sweep.fits[self.chosen], Control.of(None, None))}
        return replace(self, sweep=replace(self.sweep, fits=self.sweep.fits | fits))

    @cached_property
    def worded(self) -> Sweep:
        """The sweep, with the author's labels and unit on every fit."""
        per = self.per or _round_unit(self.sweep.fits[self.chosen])
        fits = {
            classes: fitted.reworded(labels={**fitted.labels, **(self.labels or {})}, per=per)
            for classes, fitted in self.sweep.fits.items()
        }
        return replace(self.sweep, fits=fits)

    @property
    def fitted(self) -> Fitted:
        return self.worded.fits[self.chosen]

    @property
    def compared(self) -> bool:
        return len(self.sweep.fits) > 1

    @cached_property
    def recommendation(self) -> Recommendation:
        return recommend(self.sweep)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the chosen fit and of the choice, serious ones first."""
        found = [*public_notices(self.fitted)]
        if self.compared or self.sweep.failures or self.sweep.search:
            found += self.recommendation.notices
        return tuple(sorted(found, key=lambda notice: not notice.serious))


def _check_labels(labels: Mapping[str, str], fitted: Fitted) -> None:
    if not isinstance(labels, Mapping):
        raise ModelError("labels must give words for columns, such as {'count': 'seizures'}.")
    own = [*fitted.spec.counts, fitted.spec.time]
    for column, words in labels.items():
        if column not in (*own, *fitted.labels):
            raise ModelError(
                f"labels names {column!r}, which is not a column of this analysis. "
                f"Its counts and time are {first_few(own)}."
            )
        if not isinstance(words, str) or not words.strip():
            raise ModelError(f"{words!r} cannot label {column!r}. Give it some text.")


def _round_unit(fitted: Fitted) -> float:
    """1, unless rates are below 0.1: then the power of ten that puts the highest above 1."""
    if not fitted.spec.exposure:
        return 1.0
    highest = trajectories(fitted)["mean"].max()
    return 10.0 ** math.ceil(-math.log10(highest)) if 1e-15 < highest < 0.1 else 1.0
