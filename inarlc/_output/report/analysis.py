"""What a report is about."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.checks.verdicts import Outcome, all_verdicts
from inarlc._analysis.classes.matching import REFIT
from inarlc._analysis.criteria import (
    CLOSE_BIC,
    bic_design,
    comparable,
    criterion_name,
    design_effect,
)
from inarlc._analysis.estimates import bic
from inarlc._errors import Notice
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind
from inarlc._output.sample import Sample, public_notices, sample_of
from inarlc._spec.words import describe
from inarlc._studies import continuum
from inarlc._studies.sweep import Recommendation, Sweep, recommend

CHECK_NAMES = {
    "acf": "autocorrelation",
    "dispersion": "dispersion",
    "frequencies": "count frequencies",
    "observed_means": "class means",
}


class Rival(NamedTuple):
    """The best that other sweeps of the same data have to set against a fit."""

    sweep: Sweep
    fitted: Fitted
    gap: float  # its BIC, less that of the fit

    @property
    def wins(self) -> bool:
        return self.gap <= -CLOSE_BIC

    @property
    def margin(self) -> str:
        """Such as "59.2 higher"."""
        side = "lower" if self.gap < 0 else "higher"
        close = ", too little to choose by" if abs(self.gap) < CLOSE_BIC else ""
        return f"{abs(self.gap):,.1f} {side}{close}"


def best_rival(fitted: Fitted, sweeps: Iterable[Sweep]) -> Rival | None:
    """Among those sweeps' recommended fits. One that repeats `fitted` is no rival."""
    found = []
    for sweep in sweeps:
        if (classes := recommend(sweep).classes) is None:
            continue
        other = sweep.fits[classes]
        if other.spec != fitted.spec and comparable(other, fitted):
            found.append(Rival(sweep, other, bic_design(other) - bic_design(fitted)))
    return min(found, key=lambda rival: rival.gap, default=None)


@dataclass(frozen=True, eq=False)
class Analysis:
    """The chosen fit, the sweep that it came from, and any other sweeps that were tried."""

    sweep: Sweep
    chosen: int
    others: tuple[Sweep, ...] = ()

    @property
    def fitted(self) -> Fitted:
        return self.sweep.fits[self.chosen]

    @property
    def sample(self) -> Sample:
        return sample_of(self.fitted)

    @property
    def compared(self) -> bool:
        return len(self.sweep.fits) > 1

    @property
    def predicts_membership(self) -> bool:
        return bool(self.fitted.spec.membership) and self.chosen > 1

    @cached_property
    def recommendation(self) -> Recommendation:
        return recommend(self.sweep)

    @cached_property
    def rival(self) -> Rival | None:
        return best_rival(self.fitted, self.others)

    def alternatives(self, kind: Kind) -> pd.DataFrame | None:
        """A comparison of families or shapes. It still holds when a refit has followed it."""
        alike = (
            sweep
            for sweep in reversed(self.others)
            if comparable(next(iter(sweep.fits.values())), self.fitted)
        )
        tables = (sweep.evidence.table(kind) for sweep in (self.sweep, *alike))
        return next((table for table in tables if table is not None), None)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the chosen fit and of the range, serious ones first."""
        of_range = self.recommendation.notices if self.compared or self.sweep.failures else ()
        found = [*public_notices(self.fitted), *of_range]
        return tuple(sorted(found, key=lambda notice: not notice.serious))

    @property
    def failed_checks(self) -> list[str]:
        return [
            CHECK_NAMES[verdict.check] + whose
            for whose, one in each_count(self.fitted).items()
            for verdict in all_verdicts(one)
            if verdict.outcome is Outcome.MATTERS
        ]

    @property
    def continuum(self) -> str:
        """Classes against one curve with lasting levels, in words; empty if it was not tried."""
        record = self.sweep.evidence.latest(continuum.CONTINUUM)
        return "" if record is None else continuum.conclusion(record.table().iloc[0])

    @property
    def climbed(self) -> bool:
        """Whether the fit began from another's classes, with no search."""
        return REFIT in self.fitted.evidence and len(self.fitted.solution.starts) == 1

    @property
    def criterion(self) -> str:
        """The name of what ranks the fits."""
        return criterion_of(self.fitted)


def criterion_of(fitted: Fitted) -> str:
    return criterion_name("bic" if design_effect(fitted) == 1 else "bic_design")


def is_among(fitted: Fitted, alternatives: pd.DataFrame) -> bool:
    """Whether a comparison of families or shapes has a row for this fit."""
    rows = alternatives[alternatives["classes"] == fitted.n_classes]
    return bool(np.isclose(rows["bic"], bic(fitted.solution), rtol=1e-9, atol=0).any())


def each_count(fitted: Fitted) -> dict[str, Fitted]:
    """Each count's own fit, by the words that name it: " of visits", or nothing if it is alone."""
    views = fitted.by_count()
    return {f" of {fitted.label(n)}" if len(views) > 1 else "": one for n, one in views.items()}


def describe_model(fitted: Fitted) -> str:
    return describe(fitted.spec, fitted.design.shape)
