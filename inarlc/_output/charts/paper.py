"""Draws a chart for print, with matplotlib."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from inarlc._output.charts import fonts, palette
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._output.charts.style import FORMATS, millimetres
from inarlc._output.tables import printable
from inarlc._spec import one_of

DPI = 300
_INK = palette.ink(dark=False)
_LOCK = threading.Lock()  # matplotlib's settings are global, and browsers share the process
_METADATA: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "hatch.linewidth": 0.4,
    "text.parse_math": False,
    "font.sans-serif": ["Arial", "DejaVu Sans"],
    "axes.titley": 1,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "inarlc",
}


def to_image(
    chart: Chart, format: str = "png", *, width: str | float = "double", greyscale: bool = False
) -> bytes:
    """The chart as "png" (300 dpi), "svg" or "pdf". `width` is a name in WIDTHS, or millimetres."""
    return Drawing(chart, width, greyscale).save(format)


class Drawing:
    """A chart that is laid out once, and can then be saved in each format."""

    def __init__(self, chart: Chart, width: str | float, greyscale: bool) -> None:
        texts = _texts(chart)
        self._fonts = fonts.families(texts)
        if lacking := fonts.shortfall(texts):
            warnings.warn(lacking, stacklevel=1)
        with self._settings():
            self.figure = _figure(chart, millimetres(width), greyscale)
            ConstrainedLayoutEngine().execute(self.figure)
            if crowded := list(filter(_is_crowded, self.figure.axes)):
                for axes in crowded:
                    _make_room(axes)
                ConstrainedLayoutEngine().execute(self.figure)
            self.figure.set_layout_engine(None)  # or every save would lay it out again

    def save(self, format: str) -> bytes:
        one_of("format", format, FORMATS)
        file = io.BytesIO()
        with self._settings():
            self.figure.savefig(file, format=format, dpi=DPI, metadata=_METADATA[format])
        return file.getvalue()

    @contextmanager
    def _settings(self) -> Iterator[None]:
        ours = _SETTINGS | {"font.family": self._fonts}
        with _LOCK, style.context(["default", ours]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Glyph \d+")  # said once, and more plainly, above
            yield


def _texts(chart: Chart) -> list[str]:
    texts = [chart.warning]
    for facet in chart.facets:
        ticks = [*(facet.x_ticks or {}).values(), *(facet.y_ticks or {}).values()]
        texts += [facet.title, facet.x_label, facet.y_label, *ticks]
        texts += [text for layer in facet.layers for text in (layer.label or "", *layer.text)]
    return texts


def _figure(chart: Chart, mm: float, grey: bool) -> Figure:
    rows, columns = chart.grid(most_columns=max(1, int(mm // 42)))
    letters = int(mm / 1.65)  # that fit across the figure
    labels = {layer.label for facet in chart.facets for layer in facet.layers if layer.label}
    longest = min(max(map(len, labels), default=0), 40)
    legend_columns = max(1, min(len(labels), letters // (longest + 6)))
    legend_rows = -(-len(labels) // legend_columns)
    warning = _wrapped(chart.warning, letters)
    row_height = float(np.clip(0.62 * mm / columns + 14, 42, 72 if rows == 1 else 50))
    height = rows * row_height + 4.2 * legend_rows + 3.6 * len(warning.splitlines()) + 4
    figure = Figure(figsize=(mm / 25.4, height / 25.4), layout="constrained")
    grid = figure.subplots(rows, columns, sharey=chart.share_y, squeeze=False).ravel()
    keys: dict[str, dict[str, Any]] = {}
    for index, (facet, axes) in enumerate(zip(chart.facets, grid, strict=False)):
        for layer in facet.layers:
            artist = _draw(axes, layer, facet, grey)
            if layer.label and artist is not None:
                keys.setdefault(layer.label, {}).setdefault(layer.mark, artist)
        if facet.y_from_zero:
            axes.update_datalim([(0, 0)], updatex=False)
            axes.autoscale(axis="y")
        x_title, y_title = chart.axis_titles(index, columns)
        axes.set_title(_wrapped(facet.title, letters // columns - 7))
        axes.set_xlabel(_wrapped(x_title, letters // columns))
        axes.set_ylabel(_wrapped(y_title, int(row_height / 1.8)))
    for facet, axes in zip(chart.facets, grid, strict=False):
        _scales(axes, facet)
    for axes in grid[len(chart.facets) :]:
        axes.set_visible(False)
    if keys:
        handles: list[Any] = [tuple(artists.values()) for artists in keys.values()]
        legend = figure.legend(
            handles,
            ["key"] * len(keys),  # matplotlib would drop a name that starts with "_"
            loc="outside lower center",
            ncols=legend_columns,
            frameon=False,
            fontsize=7.5,
            handlelength=3.2 if grey else 2,
            columnspacing=1.4,
        )
        for text, label in zip(legend.get_texts(), keys, strict=True):
            text.set_text(_wrapped(label, 40))
    if warning:
        colour = "black" if grey else _INK.warning
        figure.suptitle(warning, x=0.01, ha="left", fontsize=7.5, color=colour)
    return figure


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), max(width, 8))


def _scales(axes: Axes, facet: Facet) -> None:
    """Set once all facets are drawn, since a limit stops a shared axis from growing."""
    if facet.y_log:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_locator(ticker.NullLocator())
    sides = (axes.xaxis, facet.x_ticks, "bottom"), (axes.yaxis, facet.y_ticks, "left")
    for axis, ticks, side in sides:
        if ticks is None and axis.get_scale() == "linear":
            axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
        if ticks is not None:
            axis.set_ticks(list(ticks), [_wrapped(text, 24) for text in ticks.values()])
            axes.spines[side].set_visible(bool(ticks))
    if facet.y_max is not None:
        axes.set_ylim(-0.02 * facet.y_max, facet.y_max)
    axes.set_xlim(facet.x_range)


def _is_crowded(axes: Axes) -> bool:
    """Whether any labels along the x axis touch, or nearly."""
    boxes = [text.get_window_extent() for text in axes.get_xticklabels()]
    return any(right.x0 - left.x1 < 0.4 * left.height for left, right in pairwise(boxes))


def _make_room(axes: Axes) -> None:
    """A scale of numbers can lose some ticks. Names must all stay, so they are slanted."""
    limits, ticks = axes.get_xlim(), axes.get_xticks()
    inside = (ticks >= limits[0]) & (ticks <= limits[1])
    texts = np.array([text.get_text() for text in axes.get_xticklabels()])[inside]
    if not all(text.replace(".", "").lstrip("−-").isdigit() for text in texts):
        for text in axes.get_xticklabels():
            text.set(rotation=40, ha="right", rotation_mode="anchor")
        return
    for step in range(2, len(texts) + 1):
        axes.set_xticks(ticks[inside][::step], texts[::step])
        if not _is_crowded(axes):
            return


def _draw(axes: Axes, layer: Layer, facet: Facet, grey: bool) -> Any:
    """Draws a layer, and returns the artist that stands for it in the legend."""
    mark, place = layer.mark, layer.colour
    x, y, lower, upper = (layer.values(name) for name in ("x", "y", "lower", "upper"))
    colour = _INK.neutral if place is None else palette.colour(place, grey)
    hatch = palette.pick(palette.HATCHES, place) if grey else None
    if mark == "text":
        for at, height, text in zip(x, y, layer.text, strict=True):
            axes.text(at, height, printable(text), ha=layer.align, va="center", fontsize=7)
        axes.plot(x, y, linestyle="none")  # text alone does not widen the axes
        return None
    if mark == "band":
        return axes.fill_between(x, lower, upper, color=colour, alpha=0.16, linewidth=0)
    if mark == "area":
        return axes.fill_between(x, lower, upper, fc=colour, alpha=0.55, lw=0, hatch=hatch)
    if mark == "bars":
        shift, width = facet.bar_slot(layer)
        x, y = (x, y) if len(x) else (np.array([np.nan]),) * 2
        return axes.bar(x + shift, y, width, color=colour, alpha=0.55, hatch=hatch)[0]
    size = 2.4 if len(x) > 15 else 3.6
    look: dict[str, Any] = {"color": colour, "linewidth": 1.3, "markersize": size}
    if mark in ("points", "line+points", "errorbars"):
        look |= {
            "marker": palette.pick(palette.MARKERS, place),
            "markeredgewidth": 0.6,
            "zorder": 3,
        }
    if mark in ("line", "line+points"):
        look["linestyle"] = (0, palette.pick(palette.DASHES, place)) if grey else "-"
    elif mark in ("dashed", "dotted"):
        look |= {"linestyle": "--" if mark == "dashed" else ":", "linewidth": 0.9}
    elif mark == "paths":
        look |= {"alpha": 0.25, "linewidth": 0.45}
    else:
        look["linestyle"] = "none"
    if mark == "ring":
        look |= {"marker": "o", "markersize": 11, "markerfacecolor": "none"}
        look["clip_on"] = not len(x)
    if mark == "errorbars":
        axes.vlines(x, lower, upper, color=colour, linewidth=0.9)
        if layer.y is None:
            look |= {"marker": "|", "markersize": 8}
    return axes.plot(x, y, **look)[0]
