"""One description of a figure, which Plotly draws on screen and matplotlib for print.

All text is plain: each renderer escapes it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from inarlc._output.labels import merged
from inarlc._types import Floats

Mark = Literal[
    "line",
    "dashed",
    "dotted",
    "points",
    "line+points",
    "ring",  # a large open circle, to single out a point
    "band",  # faint, from lower to upper
    "area",  # a strong band
    "errorbars",  # with a point at y, if y is given
    "bars",  # several such layers in a facet stand side by side
    "paths",  # many faint lines in one layer, with NaN between them
    "text",
]


@dataclass(frozen=True, eq=False)
class Layer:
    """One series. Layers with one label share a legend entry; an empty one is only a key."""

    mark: Mark
    x: ArrayLike
    y: ArrayLike | None = None
    lower: ArrayLike | None = None  # for "band", "area" and "errorbars"
    upper: ArrayLike | None = None
    colour: int | None = None  # a class's place in the palette, from 0; None is neutral
    label: str | None = None
    text: Sequence[str] = ()  # for "text": one string a point
    align: Literal["left", "center", "right"] = "center"  # which part of the text is at x

    def values(self, name: str) -> Floats:
        """One of the four arrays, as floats. What is absent or infinite is NaN."""
        given = getattr(self, name)
        array = np.full(np.size(self.x), np.nan) if given is None else np.asarray(given, float)
        return np.atleast_1d(np.where(np.isfinite(array), array, np.nan))


@dataclass(frozen=True, eq=False)
class Facet:
    """One pair of axes. Empty ticks hide an axis."""

    layers: tuple[Layer, ...]
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    x_ticks: dict[float, str] | None = None
    y_from_zero: bool = False
    y_ticks: dict[float, str] | None = None
    y_max: float | None = None  # cuts the axis, which then starts at zero
    y_log: bool = False
    x_range: tuple[float, float] | None = None  # in place of that of the layers

    def bar_slot(self, layer: Layer) -> tuple[float, float]:
        """The shift along x and the width of a layer's bars."""
        bars = [other for other in self.layers if other.mark == "bars" and np.size(other.x)]
        if layer not in bars:
            return 0.0, 0.8
        places = np.unique(np.concatenate([other.values("x") for other in bars]))
        room = 0.8 * (float(np.diff(places).min()) if len(places) > 1 else 1.0)
        if len(places) == sum(np.size(other.x) for other in bars):
            return 0.0, room
        width = room / len(bars)
        return (bars.index(layer) + 0.5) * width - room / 2, width


@dataclass(frozen=True, eq=False)
class Chart:
    """A grid of facets with one legend. The title and caption go beside the figure, not on it."""

    title: str
    facets: tuple[Facet, ...]
    columns: int = 0  # by default, a number that leaves few holes
    share_y: bool = True
    caption: str = ""  # a sentence on how to read it
    warning: str = ""  # drawn on the figure itself when the fit is doubtful

    def grid(self, most_columns: int = 12) -> tuple[int, int]:
        """Rows and columns."""
        facets = len(self.facets)
        usual = 2 if facets == 4 else 3 if facets in (1, 2, 3, 5, 6, 9) else 4
        columns = max(1, min(self.columns or usual, facets, most_columns))
        return max(1, math.ceil(facets / columns)), columns

    def axis_titles(self, index: int, columns: int) -> tuple[str, str]:
        """A facet's x and y titles, less those that the facet below or to the left repeats."""
        facet, below = self.facets[index], self.facets[index + columns : index + columns + 1]
        x_repeated = bool(below) and below[0].x_label == facet.x_label
        y_repeated = index % columns > 0 and self.facets[index - 1].y_label == facet.y_label
        return "" if x_repeated else facet.x_label, "" if y_repeated else facet.y_label


def one_above_another(charts: Mapping[str, Chart]) -> Chart:
    """The same figure for several things, whose names lead their facets' titles."""
    first, *others = charts.values()
    if not others:
        return first
    facets = tuple(
        replace(facet, title=f"{name}: {facet.title}" if facet.title else name)
        for name, chart in charts.items()
        for facet in chart.facets
    )
    across = len(first.facets) if len(first.facets) > 1 else len(charts)
    caption = merged(chart.caption for chart in charts.values())
    return Chart(first.title, facets, min(across, 4), False, caption, first.warning)
