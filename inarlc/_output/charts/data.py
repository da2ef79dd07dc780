"""The data before any fit."""

import numpy as np
import pandas as pd

from inarlc._data.describe import sample_of_paths
from inarlc._data.panel import Panel
from inarlc._output.charts.chart import Chart, Facet, Layer


def paths_chart(panel: Panel, waves: pd.DataFrame, time: str, count: str) -> Chart:
    """Individual paths under the mean. `waves` is the panel's `counts_by_wave`."""
    some = sample_of_paths(panel)
    breaks = some.offsets[1:-1]
    x, y = (np.insert(v.astype(float), breaks, np.nan) for v in (some.time, some.count))
    layers = (
        Layer("paths", x, y, label="One person"),
        Layer("line+points", waves["time"], waves["mean"], colour=0, label="Mean"),
    )
    who = "Everybody's path"
    if some.n_subjects < panel.n_subjects:
        who = f"The paths of {some.n_subjects:,} people drawn at random from {panel.n_subjects:,}"
    weighted = "weighted " if np.ptp(panel.weight) else ""
    facet = Facet(layers, "", panel.labels[time], panel.labels[count], panel.time_ticks, True)
    return Chart("Individual paths", (facet,), caption=f"{who}, under the {weighted}mean of all.")
