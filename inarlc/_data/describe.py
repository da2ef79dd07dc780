"""What the data look like before any model is fitted."""

from typing import Any

import numpy as np
import pandas as pd

from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._errors import Notice
from inarlc._spec import Spec

MAX_WAVES = 60
_BINS = 30


class Description:
    """The data as a fit would see them. Made by `inarlc.describe`."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel

    @property
    def accounting(self) -> str:
        """Everybody in the file, as a sum of the analysed and those left out."""
        return self._panel.accounting()

    @property
    def events(self) -> int:
        """The total of the counts that are analysed."""
        return self._panel.n_events

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Warnings about the data, each with a `code` and a `message`."""
        return self._panel.notices

    def excluded(self) -> pd.DataFrame:
        """``id, reason, rows`` for each person left out."""
        return self._panel.excluded.copy()

    def waves(self) -> pd.DataFrame:
        """``time, observed, missing, mean, q25, median, q75, maximum, zeros`` for each wave."""
        return counts_by_wave(self._panel)

    def __repr__(self) -> str:
        lines = [self.accounting, self._panel.row_accounting(), f"{self.events:,} events"]
        return "\n".join(lines + [notice.message for notice in self.notices])


def describe(data: pd.DataFrame, **options: Any) -> Description:
    """Check the data without fitting. It takes `fit`'s options, and refuses what `fit` would."""
    return Description(build_panel(data, Spec.of(**options)))


def counts_by_wave(panel: Panel) -> pd.DataFrame:
    """The mean, quartiles and share of zeros are weighted; `observed` and `missing` count people.

    Beyond `MAX_WAVES` distinct times, times are pooled into bins, and `time` is a bin's mean.
    """
    pooled = len(panel.waves) > MAX_WAVES
    edges = panel.waves
    if pooled:
        edges = np.unique(np.quantile(panel.time, np.arange(_BINS) / _BINS, method="lower"))
    columns = {"time": panel.time, "count": panel.count, "subject": panel.subject}
    waves = pd.DataFrame(columns).groupby(np.searchsorted(edges, panel.time, "right"))
    rows = []
    for start, (_, wave) in zip(edges, waves, strict=True):
        count, weight = wave["count"].to_numpy(), panel.weight[wave["subject"]]
        # Rounding in the weights must not move a quartile that falls between two counts.
        shares = np.array([0.25, 0.5, 0.75]) - 1e-12
        quartiles = np.quantile(count, shares, weights=weight, method="inverted_cdf")
        mean, zeros = np.average([count, count == 0], axis=1, weights=weight)
        time, seen = wave["time"].mean() if pooled else start, wave["subject"].nunique()
        rows.append((time, seen, panel.n_subjects - seen, mean, *quartiles, count.max(), zeros))
    names = ["time", "observed", "missing", "mean", "q25", "median", "q75", "maximum", "zeros"]
    return pd.DataFrame(rows, columns=names)


def sample_of_paths(panel: Panel, people: int = 100, points: int = 5000) -> Panel:
    """Some subjects, always the same ones, and few enough to draw quickly."""
    size = min(people, panel.n_subjects)
    chosen = np.random.default_rng(0).choice(panel.n_subjects, size, replace=False)
    within = np.cumsum(np.diff(panel.offsets)[chosen]) <= points
    return panel.take(np.sort(chosen[: max(1, int(within.sum()))]))
