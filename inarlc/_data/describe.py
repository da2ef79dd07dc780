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
    wave = np.searchsorted(edges, panel.time, "right") - 1
    subject, size = panel.subject, np.bincount(wave)
    observed = np.bincount(
        wave[(np.diff(wave, prepend=-1) != 0) | (np.diff(subject, prepend=-1) != 0)]
    )
    # (waves, counts): the share of each wave's weight that each count has.
    width = panel.count.max() + 1
    weight = np.bincount(wave * width + panel.count, panel.weight[subject], len(size) * width)
    share = weight.reshape(-1, width) / np.bincount(wave, panel.weight[subject])[:, None]
    below = (np.cumsum(share, axis=1) < p - 1e-12 for p in (0.25, 0.5, 0.75))
    return pd.DataFrame(
        {
            "time": np.bincount(wave, panel.time) / size if pooled else edges,
            "observed": observed,
            "missing": panel.n_subjects - observed,
            "mean": share @ np.arange(width),
            **{
                name: b.sum(axis=1) for name, b in zip(("q25", "median", "q75"), below, strict=True)
            },
            "maximum": width - 1 - (share[:, ::-1] > 0).argmax(axis=1),
            "zeros": share[:, 0],
        }
    )


def sample_of_paths(panel: Panel, people: int = 100, points: int = 5000) -> Panel:
    """Some subjects, always the same ones, and few enough to draw quickly."""
    size = min(people, panel.n_subjects)
    chosen = np.random.default_rng(0).choice(panel.n_subjects, size, replace=False)
    within = np.cumsum(np.diff(panel.offsets)[chosen]) <= points
    return panel.take(np.sort(chosen[: max(1, int(within.sum()))]))
