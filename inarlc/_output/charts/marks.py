"""The ticks, curves and scales that many figures share."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.curves import shown_curves
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts.chart import Layer, Mark
from inarlc._types import Bools, Floats

BEYOND = "Beyond the class's follow-up"


def own_scales(panels: int) -> str:
    """To end a caption."""
    return " Each panel has its own scale." if panels > 1 else ""


def time_ticks(fitted: Fitted) -> dict[float, str] | None:
    return wave_ticks(fitted.design.waves, fitted.time_ticks)


def wave_ticks(waves: Floats | None, named: dict[float, str] | None) -> dict[float, str] | None:
    """Named times if there are any, else a few waves themselves, so that no tick says 2.5."""
    if named:
        return dict(list(named.items())[:: -(-len(named) // 8)])
    if waves is None or len(waves) > 8:
        return None
    ticks = {float(wave): f"{wave:g}" for wave in waves}
    crowded = np.diff(waves).min(initial=np.inf) < np.ptp(waves) / 10
    return None if crowded or max(map(len, ticks.values())) > 4 else ticks


def curves(fitted: Fitted, dummies: bool = True, level: float = 0.95) -> pd.DataFrame:
    """The trajectories at enough times to draw them."""
    return shown_curves(fitted, fitted.design.grid(dummies), dummies, level)


def curve(
    fitted: Fitted, table: pd.DataFrame, place: int, *, band: bool, label: str | None = None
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


def scaled(layer: Layer, factor: float) -> Layer:
    given = (name for name in ("y", "lower", "upper") if getattr(layer, name) is not None)
    heights: dict[str, Any] = {name: factor * layer.values(name) for name in given}
    return replace(layer, **heights)


def beyond_key(layers: list[Layer]) -> list[Layer]:
    """The legend's entry for dotted curves, if there are any."""
    return [Layer("dotted", [], label=BEYOND)] if any(a.mark == "dotted" for a in layers) else []


def ceiling(layers: list[Layer]) -> float | None:
    """Where to cut the axis so that a runaway band or extrapolation cannot flatten the curves."""

    def highest(arrays: list[Floats]) -> float:
        return float(np.nanmax(np.concatenate([[0.0], *arrays])))

    matters = highest([a.values("y") for a in layers if a.mark not in ("dotted", "paths")])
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


def columns_for(facets: int) -> int:
    """A grid with few holes."""
    return {4: 2, 7: 4, 8: 4}.get(facets, min(facets, 3) if facets < 10 else 4)
