"""The axes, ticks, curves and scales that many figures share."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.curves import shown_curves
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts.chart import Chart, Facet, Layer, Mark
from inarlc._output.small_cells import withheld
from inarlc._types import Bools, Floats

BEYOND = "Beyond the class's follow-up"


def figure(
    fitted: Fitted, title: str, facets: Iterable[Facet], caption: str, share_y: bool = False
) -> Chart:
    """A figure with its fit's warning, whose caption owns up to uneven or shortened axes."""
    facets = tuple(facets)
    caption += " Each panel has its own scale." * (len(facets) > 1 and not share_y)
    caption += " Extreme values run off the top." * any(facet.y_max for facet in facets)
    return Chart(title, facets, share_y=share_y, caption=caption, warning=labels.doubt(fitted))


def time_facet(
    fitted: Fitted, layers: list[Layer], y_label: str, title: str = "", y_max: float | None = None
) -> Facet:
    """Axes of time, and of something that starts at zero."""
    key = [Layer("dotted", [], label=BEYOND)] * any(layer.mark == "dotted" for layer in layers)
    x_label, ticks = labels.time_label(fitted), wave_ticks(fitted.design.waves, fitted.time_ticks)
    return Facet((*layers, *key), title, x_label, y_label, ticks, y_from_zero=True, y_max=y_max)


def curve_facet(
    fitted: Fitted, layers: list[Layer], title: str = "", y_max: float | None = None
) -> Facet:
    """Axes for one count's curves, in the unit that the fit is shown in."""
    scale, y_max = labels.scale(fitted), y_max or ceiling(layers)
    layers = [_scaled(layer, scale) for layer in under(y_max, layers)]
    return time_facet(fitted, layers, labels.curve_label(fitted), title, y_max and scale * y_max)


def shown_classes(fitted: Fitted) -> list[int]:
    """The places of the classes that may be drawn."""
    return [place for place in range(fitted.n_classes) if place + 1 not in withheld(fitted)]


def wave_ticks(waves: Floats | None, named: dict[float, str] | None) -> dict[float, str] | None:
    """Named times if there are any, else a few waves themselves, so that no tick says 2.5."""
    if named:
        return dict(list(named.items())[:: -(-len(named) // 8)])
    if waves is None or len(waves) > 8:
        return None
    ticks = {float(wave): f"{wave:g}" for wave in waves}
    crowded = np.diff(waves).min(initial=np.inf) < np.ptp(waves) / 10
    return None if crowded or max(map(len, ticks.values())) > 4 else ticks


def log_ticks(values: Floats) -> dict[float, str]:
    """Round numbers among these and 1, however narrow or wide their range."""
    known = np.append(values[np.isfinite(values)], 1.0)
    low, high = known.min(), known.max()
    if high > 4 * low:
        steps = (1,) if high > 200 * low else (1, 2, 5)
        ticks = np.outer(10.0 ** np.arange(-3, 9), steps).ravel()
    else:
        sizes = np.outer(10.0 ** np.arange(-9, 1), (1, 2, 5)).ravel()
        ticks = 1 + sizes[sizes >= (high - low) / 5][0] * np.arange(-5, 6)
    return {float(tick): f"{tick:,.10g}" for tick in ticks if low <= tick <= high}


def curves(fitted: Fitted, dummies: bool = True, level: float = 0.95) -> pd.DataFrame:
    """The trajectories at enough times to draw them."""
    return shown_curves(fitted, fitted.design.grid(dummies), dummies, level)


def curve(
    fitted: Fitted, table: pd.DataFrame, place: int, *, band: bool = False, label: str | None = None
) -> list[Layer]:
    """A class's rows of `trajectories`: solid within its follow-up, dotted and bare beyond."""
    rows = table[table["class"] == place + 1]
    time, mean = rows["time"].to_numpy(float), rows["mean"].to_numpy(float)
    inside = labels.is_followed(fitted, place, time)
    seen = rows[inside]
    mark: Mark = "line" if len(seen) > 1 else "line+points"
    layers = [Layer(mark, seen["time"], seen["mean"], colour=place, label=label)]
    if band and seen["lower"].notna().any():
        layers.insert(
            0, Layer("band", seen["time"], None, seen["lower"], seen["upper"], place, label)
        )
    if not inside.all():
        beyond = np.where(_widened(~inside), mean, np.nan)
        layers.append(Layer("dotted", time, beyond, colour=place))
    return layers


def _scaled(layer: Layer, factor: float) -> Layer:
    given = (name for name in ("y", "lower", "upper") if getattr(layer, name) is not None)
    heights: dict[str, Any] = {name: factor * layer.values(name) for name in given}
    return replace(layer, **heights)


def ceiling(layers: list[Layer]) -> float | None:
    """Where to cut the axis, so that no runaway band, path or extrapolation flattens the rest."""

    def highest(arrays: list[Floats]) -> float:
        return float(np.nanmax(np.concatenate([[0.0], *arrays])))

    paths = np.concatenate([[], *(a.values("y") for a in layers if a.mark == "paths")])
    minor = ("dotted", "paths", "points") if len(paths) else ("dotted",)
    matters = highest([a.values("y") for a in layers if a.mark not in minor])
    if (paths > 0).any():
        middle, high = np.quantile(paths[paths > 0], [0.5, 0.95], method="lower")
        matters = max(matters, float(min(high, 5 * middle)))
    drawn = highest([a.values(name) for a in layers for name in ("y", "upper")])
    return 1.5 * matters if 0 < 3 * matters < drawn else None


def under(top: float | None, layers: list[Layer]) -> list[Layer]:
    """A band that runs far off the top is drawn there as two lines, so as to hide no curve."""
    drawn = []
    for layer in layers:
        lower, upper = layer.values("lower"), layer.values("upper")
        if top is None or layer.mark != "band" or not (upper > 4 * top).any():
            drawn.append(layer)
            continue
        inside = upper <= top
        drawn.append(replace(layer, upper=np.where(inside, upper, np.nan)))
        for limit in (lower, np.minimum(upper, 10 * top)):
            edge = np.where(_widened(~inside), limit, np.nan)
            drawn.append(Layer("paths", layer.x, edge, colour=layer.colour))
    return drawn


def _widened(chosen: Bools) -> Bools:
    """With a neighbour on each side, so that two parts of a line meet."""
    return np.convolve(chosen, [1, 1, 1])[1:-1] > 0
