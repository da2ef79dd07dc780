"""Whether a fit's model suits the data."""

import pandas as pd

from inarlc._analysis.checks import diagnostics, frequencies, verdicts
from inarlc._analysis.checks.envelopes import by_check
from inarlc._analysis.classes import classification
from inarlc._api.base import FitBase
from inarlc._api.envelopes import Envelopes
from inarlc._control import Control, Progress
from inarlc._studies import settle
from inarlc._studies.envelopes import envelopes


class Checks(FitBase):
    """The methods of `Fit` that check it."""

    def classification(self) -> pd.DataFrame:
        """The average posterior matrix and the odds of correct classification."""
        return classification.classification(self._fitted)

    def acf(self) -> pd.DataFrame:
        """Within-class autocorrelation by lag, beside what the model implies."""
        return diagnostics.acf(self._fitted)

    def dispersion(self) -> pd.DataFrame:
        """Within-class variance over mean by wave, beside φ."""
        return diagnostics.dispersion(self._fitted)

    def frequencies(self) -> pd.DataFrame:
        """The proportion of observations at each count, observed and expected."""
        return frequencies.frequencies(self._fitted)

    def observed_means(self) -> pd.DataFrame:
        """Each class's mean count by wave, beside its fitted mean."""
        return diagnostics.observed_means(self._fitted)

    def verdicts(self) -> pd.DataFrame:
        """`check, ok, message, p_value, verdict, advice, refit`: the diagnostics in plain words."""
        fitted = self._with_checks()
        table = verdicts.verdicts(fitted)
        return table.iloc[:0] if settle.CHECKS in settle.pending(fitted) else table

    def envelopes(
        self,
        *,
        replications: int = 199,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Envelopes:
        """Hold the diagnostics against data sets simulated from this fit."""
        control = Control.of(threads, progress)
        found = envelopes(self._fitted, control, replications=replications, seed=seed)
        return Envelopes(self._fitted, by_check(self._fitted.evidence.add(found)))
