"""Whether a fit's model suits the data."""

import pandas as pd

from inarlc._analysis.checks import diagnostics, frequencies, verdicts
from inarlc._analysis.checks.envelopes import by_check
from inarlc._analysis.checks.remedies import Remedy
from inarlc._analysis.classes import classification
from inarlc._analysis.classes.separation import Separation, fitted_separation
from inarlc._analysis.counts import for_each_count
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

    def separation(self) -> Separation:
        """How well anybody could tell these classes apart, if the fitted model were the truth."""
        return fitted_separation(self._fitted)

    def check(self, name: str) -> pd.DataFrame:
        """The table behind a verdict, with the `lower` and `upper` limits of its envelope.

        Args:
            name: "acf", "dispersion", "frequencies" or "observed_means".
        """
        return for_each_count(verdicts.check_table)(self._with_checks(), name)

    def verdicts(self) -> pd.DataFrame:
        """`check, ok, message, p_value, verdict, advice, refit`: the diagnostics in plain words."""
        table = verdicts.verdicts(self._with_checks())
        return table.iloc[:0] if settle.CHECKS in self.pending else table

    @property
    def verdict(self) -> str:
        """What the `verdicts` say together, in one sentence."""
        fitted = self._with_checks()
        if settle.CHECKS in self.pending:
            return "The checks have not been worked out yet."
        counts = fitted.by_count().values()
        return verdicts.headline([found for one in counts for found in verdicts.all_verdicts(one)])

    def remedies(self) -> list[Remedy]:
        """What to try for the checks that fail, likeliest first.

        Each has a `label`, its `advice`, and the `options` to give `refit`, if any would help.
        """
        fitted = self._with_checks()
        if settle.CHECKS in self.pending:
            return []
        return list(self._remember("remedies", lambda: verdicts.remedies(fitted)))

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
