"""Whether a fit's model suits the data."""

import pandas as pd

from inarlc._analysis.checks import diagnostics, verdicts
from inarlc._analysis.checks.remedies import Remedy
from inarlc._analysis.classes import classification
from inarlc._analysis.classes.separation import Separation, fitted_separation
from inarlc._analysis.counts import for_each_count
from inarlc._api.base import FitBase
from inarlc._api.envelopes import Envelopes
from inarlc._control import Control, Progress
from inarlc._spec import whole_number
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
        """The proportion of observations from each `count` up to the next, and the model's."""
        return diagnostics.frequencies(self._fitted)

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
        table = self._remember("verdicts", lambda: verdicts.verdicts(self._with_checks())).copy()
        return table.iloc[:0] if settle.CHECKS in self.pending else table

    @property
    def verdict(self) -> str:
        """What the `verdicts` say together, in one sentence."""
        table = self.verdicts()
        if table.empty:
            return "The checks have not been worked out yet."
        return verdicts.headline(table["verdict"].tolist())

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
        replications: int | None = None,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Envelopes:
        """Hold the diagnostics against data sets simulated from this fit.

        With the defaults, these are the envelopes that `verdicts` go by. Others join the export,
        but change no verdict.

        Args:
            replications: How many data sets, from 19 to 9,999. By default there are 39, or 99
                if a verdict is close.
            seed: Decides the data sets.
            threads: How many to use. All cores by default.
            progress: Called with the fraction done and a few words.
        """
        control, fitted = Control.of(threads, progress), self._fitted
        found = None
        if replications is None and whole_number("seed", seed, 0) == 0:
            found = settle.with_checks(fitted, control).envelopes
        if found is None or found.arguments.get("replications") == 0:
            found = envelopes(fitted, control, replications=replications, seed=seed)
        return Envelopes(fitted.reworded(envelopes=fitted.evidence.add(found)))
