"""The waves of a panel, with very many distinct times pooled into spans."""

from dataclasses import dataclass, replace

import numpy as np

from inarlc._data.panel import Panel
from inarlc._types import Floats, Ints

MAX_LAG = 10
MAX_WAVES = 40  # more distinct times than this are pooled


@dataclass(frozen=True, eq=False)
class Grid:
    """The waves and lags at which the model is checked."""

    times: Floats  # (waves,)
    wave: Ints  # (rows,)
    lags: int

    @classmethod
    def of(cls, panel: Panel) -> "Grid":
        """A wave for each distinct time, or for each of up to 30 equally filled spans of time."""
        times, wave, sizes = np.unique(panel.time, return_inverse=True, return_counts=True)
        if len(times) > MAX_WAVES:
            spans = min(max(panel.n_observations // 100, 5), 30)
            before = np.cumsum(sizes) - sizes
            span = np.unique(before * spans // panel.n_observations, return_inverse=True)[1]
            times = np.bincount(span, sizes * times) / np.bincount(span, sizes)
            wave = span[wave]
        return cls(times, wave, min(int(np.diff(panel.offsets).max()) - 1, MAX_LAG))

    def over(self, panel: Panel, own: Panel) -> "Grid":
        """This grid, which is that of `own`, for a panel whose subjects may stay longer."""
        if panel.time is own.time:
            return self
        firsts = np.full(self.waves, np.inf)
        np.minimum.at(firsts, self.wave, own.time)
        return replace(self, wave=np.maximum(np.searchsorted(firsts, panel.time, "right") - 1, 0))

    @property
    def waves(self) -> int:
        return len(self.times)
