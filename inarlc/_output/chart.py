"""One description of a figure, which Plotly draws on screen and matplotlib for print.

All text is plain: each renderer escapes it.
"""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

Mark = Literal["line", "dashed", "points", "line+points", "band", "errorbars", "bars", "paths"]


@dataclass(frozen=True, eq=False)
class Layer:
    """One series. "paths" are many faint lines in one layer, with NaN between them."""

    mark: Mark
    x: ArrayLike
    y: ArrayLike | None = None
    lower: ArrayLike | None = None  # for "band" and "errorbars"
    upper: ArrayLike | None = None
    colour: int | None = None  # a class's place in the palette, from 0; None is neutral
    label: str | None = None  # in the legend, once per distinct label


@dataclass(frozen=True, eq=False)
class Facet:
    """One pair of axes."""

    layers: tuple[Layer, ...]
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    x_ticks: dict[float, str] | None = None
    y_from_zero: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """A grid of facets with one legend."""

    title: str
    facets: tuple[Facet, ...]
    columns: int = 1
    share_y: bool = True
    caption: str = ""  # a sentence on how to read it
    warning: str = ""  # drawn on the figure itself when the fit is doubtful
