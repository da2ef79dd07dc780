"""The result of `Fit.envelopes`."""

from typing import TYPE_CHECKING

import pandas as pd

from inarlc._analysis.checks.verdicts import check_table, verdicts
from inarlc._analysis.counts import for_each_count
from inarlc._estimation.solution import Fitted
from inarlc._spec import one_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Envelopes:
    """Simulated limits for "acf", "dispersion", "frequencies" and "observed_means"."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        outside = self.verdicts().query("p_value <= 0.05")["check"].unique()
        return f"<Envelopes: the data leave {', '.join(outside) or 'none'}>"

    def verdicts(self) -> pd.DataFrame:
        """The table of `Fit.verdicts`, judged by these envelopes."""
        return verdicts(self._fitted)

    def table(self, check: str) -> pd.DataFrame:
        """The check's points, with the `lower` and `upper` limits that hold for all at once.

        Args:
            check: The name of one of the four checks.
        """
        return for_each_count(check_table)(self._fitted, check)

    def plot(self, check: str) -> "Figure":
        """A Plotly figure of the check's `table`.

        Args:
            check: "acf", "dispersion" or "frequencies".
        """
        from inarlc._output.charts.figures import fit_chart
        from inarlc._output.charts.screen import to_plotly

        one_of("check", check, ("acf", "dispersion", "frequencies"))
        return to_plotly(fit_chart(self._fitted, check))
