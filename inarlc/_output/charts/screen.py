"""Draws a chart with Plotly."""

import html
import textwrap
from typing import Any

import numpy as np
import plotly.graph_objects as go

from inarlc._output.charts import palette
from inarlc._output.charts.chart import Chart, Facet, Layer

_MODES = {"points": "markers", "ring": "markers", "errorbars": "markers", "text": "text"}
_DASHES = {"dashed": "dash", "dotted": "dot"}
_TEXT_SIDE = {"left": "middle right", "center": "middle center", "right": "middle left"}
_AXIS, _LINE = 54, 18  # pixels, for an axis and for a line of a title


def to_plotly(chart: Chart, dark: bool = False) -> go.Figure:
    """The chart on a clear background, inked for a light or a dark page."""
    rows, columns = chart.grid()
    ink = palette.ink(dark)
    titles = [_plain(facet.title, 90 // columns) for facet in chart.facets]
    title_height = _LINE * max(map(_lines, titles), default=0)
    row_gap = _AXIS + title_height
    plot_height = 320 if len(chart.facets) <= 2 else rows * 175 + (rows - 1) * row_gap
    x_gap, y_gap = 0.02 if chart.share_y else 0.06, row_gap / plot_height
    width, height = (1 + x_gap) / columns, (1 + y_gap) / rows
    traces: list[dict[str, Any]] = []
    layout: dict[str, Any] = {"annotations": []}
    keys = _legend_keys(chart)
    for index, facet in enumerate(chart.facets):
        row, column = divmod(index, columns)
        n = str(index + 1) if index else ""
        left, top = column * width, 1 - row * height
        x_title, y_title = chart.axis_titles(index, columns)
        x = _axis(x_title, facet.x_ticks, False, 130 // columns, ink)
        y = _axis(y_title, facet.y_ticks, facet.y_log, 44 if len(chart.facets) <= 2 else 26, ink)
        x |= {"anchor": f"y{n}", "domain": [left, min(1, left + width - x_gap)], "showgrid": False}
        y |= {"anchor": f"x{n}", "domain": [max(0, top - height + y_gap), top]}
        x["range"] = facet.x_range
        if facet.y_max is not None:
            y["range"] = [-0.02 * facet.y_max, facet.y_max]
        elif facet.y_from_zero:
            y["rangemode"] = "tozero"
        if chart.share_y and index:
            y |= {"matches": "y", "showticklabels": column == 0}
        layout |= {f"xaxis{n}": x, f"yaxis{n}": y}
        if facet.title:
            place = {"xref": f"x{n} domain", "yref": f"y{n} domain", "x": 0, "y": 1}
            style = {"xanchor": "left", "yanchor": "bottom", "align": "left", "showarrow": False}
            layout["annotations"].append(
                {"text": titles[index], "font": {"size": 13}} | place | style
            )
        for layer in facet.layers:
            legend = {"showlegend": layer in keys, "legendgroup": layer.label or ""}
            name = _plain(layer.label or "")
            traces.append(
                _trace(layer, facet, ink)
                | legend
                | {"name": name, "xaxis": f"x{n}", "yaxis": f"y{n}"}
            )
    warning = _plain(chart.warning, 95)
    above = 14 + title_height + (_LINE * _lines(warning) + 8 if warning else 0)
    layout |= {
        "template": "none",
        "height": plot_height + above + 55 + 24 * -(-len(keys) // 4),
        "margin": {"l": 60, "r": 12, "t": above, "b": 55},
        "font": {"color": ink.text, "size": 13},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "barmode": "overlay",
        "showlegend": bool(keys),
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0},
        "hoverlabel": {"namelength": -1},
    }
    if warning:
        place = {"x": 0.005, "y": 1, "yanchor": "top", "xanchor": "left", "pad": {"t": 16}}
        font = {"size": 13, "color": ink.warning, "weight": "normal"}
        layout["title"] = {"text": warning, "font": font} | place
    return go.Figure({"data": traces, "layout": layout})


def _plain(text: str, width: int = 1000) -> str:
    """Plotly reads tags, entities and, in notebooks, TeX between dollar signs."""
    lines = textwrap.wrap(text, width)
    return "<br>".join(html.escape(line, quote=False).replace("$", "&#36;") for line in lines)


def _lines(text: str) -> int:
    return text.count("<br>") + bool(text)


def _translucent(hex_colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _legend_keys(chart: Chart) -> list[Layer]:
    """The layer that stands for each label: the first, or a later one if the first is faint."""
    keys: dict[str, Layer] = {}
    for layer in (layer for facet in chart.facets for layer in facet.layers):
        if layer.label and keys.setdefault(layer.label, layer).mark in ("band", "paths"):
            keys[layer.label] = layer
    return list(keys.values())


def _axis(
    title: str, ticks: dict[float, str] | None, log: bool, wrap: int, ink: palette.Ink
) -> dict[str, Any]:
    axis: dict[str, Any] = {
        "title": {"text": _plain(title, wrap), "standoff": 8, "font": {"size": 13}},
        "type": "log" if log else "linear",
        "visible": ticks != {},
        "automargin": True,
        "zeroline": False,
        "showline": True,
        "linecolor": ink.neutral,
        "gridcolor": ink.grid,
        "exponentformat": "none",
    }
    if ticks:
        axis |= {"tickvals": list(ticks), "ticktext": [_plain(t, 28) for t in ticks.values()]}
    return axis


def _trace(layer: Layer, facet: Facet, ink: palette.Ink) -> dict[str, Any]:
    mark = layer.mark
    colour = ink.neutral if layer.colour is None else palette.colour(layer.colour)
    x, y, lower, upper = (layer.values(name) for name in ("x", "y", "lower", "upper"))
    if not len(x):  # Plotly gives an empty trace no legend entry
        x = y = lower = upper = np.array([np.nan])
    hover = {"hovertemplate": "%{x}: %{y:,.4~f}" + ("" if layer.label else "<extra></extra>")}
    if mark == "bars":
        shift, width = facet.bar_slot(layer)
        bar = {"offset": shift - width / 2, "width": width, "marker": {"color": colour}}
        return {"type": "bar", "x": x, "y": y, "opacity": 0.7} | bar | hover
    if mark in ("band", "area"):
        known = np.flatnonzero(np.isfinite(lower + upper))
        spans = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)  # one outline for each
        return {
            "x": np.concatenate([np.r_[x[s], x[s[::-1]], np.nan] for s in spans]),
            "y": np.concatenate([np.r_[upper[s], lower[s[::-1]], np.nan] for s in spans]),
            "mode": "none",
            "fill": "toself",
            "fillcolor": _translucent(colour, ink.band if mark == "band" else 0.6),
            "hoverinfo": "skip",
        }
    symbol = palette.pick(palette.SYMBOLS, layer.colour)
    trace: dict[str, Any] = {
        "x": x,
        "y": y,
        "mode": "lines+markers" if mark == "line+points" else _MODES.get(mark, "lines"),
        "line": {"color": colour, "width": 2.4, "dash": _DASHES.get(mark, "solid")},
        "marker": {"color": colour, "size": 7, "symbol": symbol},
    }
    if mark == "paths":
        faint = {"color": _translucent(colour, 0.28), "width": 1}
        return trace | {"line": faint, "hoverinfo": "skip"}
    if mark == "text":
        text = {"text": [_plain(t) for t in layer.text], "textposition": _TEXT_SIDE[layer.align]}
        return trace | text | {"hoverinfo": "skip", "cliponaxis": False}
    if mark in _DASHES:
        trace["line"]["width"] = 1.6
    if mark == "ring":
        trace["marker"] |= {"symbol": "circle-open", "size": 20, "line": {"width": 2}}
    if mark == "errorbars":
        if layer.y is None:
            trace["y"] = y = (lower + upper) / 2
            trace["marker"]["symbol"] = "line-ns-open"
            hover = {"hoverinfo": "skip"}
        bars = {"array": upper - y, "arrayminus": y - lower, "symmetric": False}
        trace["error_y"] = bars | {"color": colour, "thickness": 1.4, "width": 3}
    return trace | hover
