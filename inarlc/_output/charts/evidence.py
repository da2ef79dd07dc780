"""Figures on whether the classes are real."""

from typing import Literal

import numpy as np
import pandas as pd

from inarlc._analysis.classes.flow import flow
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._phrases import counted


def held_out_chart(table: pd.DataFrame) -> Chart:
    """From the frame of `cross_validate`."""
    x, y, se = table["classes"], table["difference"], table["difference_se"]
    layers = (Layer("line", x, y, colour=0), Layer("errorbars", x, y, y - se, y + se, colour=0))
    ticks = {float(n): str(n) for n in x}
    unsettled = ", ".join(map(str, x[~table["converged"]]))
    return Chart(
        "Held-out log-likelihood",
        (Facet(layers, "", "Number of classes", "Difference from the best", ticks),),
        caption="How well each model predicts subjects that it was not fitted to. Higher is "
        "better, and the bars reach one standard error of the difference either way.",
        warning=unsettled
        and f"Some fits did not converge, with these numbers of classes: {unsettled}.",
    )


def flow_chart(fitted: Fitted, *, other: Fitted, titles: tuple[str, str] | None = None) -> Chart:
    """Ribbons from the classes of one fit to those of another, as wide as their weight."""
    table = flow(fitted, other)
    table["width"] = table["weighted"] / table["weighted"].sum()
    x = np.linspace(0, 1, 41)
    ease = x * x * (3 - 2 * x)
    left, names_left = _stack(table, "from_class", "to_class", fitted, 0)
    right, names_right = _stack(table, "to_class", "from_class", other, 1)
    ribbons = []
    for start, end, width, source in zip(
        left, right, table["width"], table["from_class"], strict=True
    ):
        lower = start + (end - start) * ease
        ribbons.append(Layer("area", x, None, lower, lower + width, _colour(source)))
    layers = *ribbons, *names_left, *names_right
    titles = titles or (counted(fitted.n_classes, "class"), counted(other.n_classes, "class"))
    ticks = dict(zip((0.0, 1.0), titles, strict=True))
    return Chart(
        "How subjects move between two fits",
        (Facet(layers, x_ticks=ticks, y_ticks={}, x_range=(-0.45, 1.45)),),
        caption="Each subject is in their likeliest class, so the percentages differ from the "
        "model's shares. A class that passes across whole is stable; one that is reshuffled "
        "depends on the choice of model.",
        warning=" ".join(
            f"{title}: {labels.doubt(fit)}"
            for title, fit in zip(titles, (fitted, other), strict=True)
            if labels.is_doubtful(fit)
        ),
    )


def _stack(
    table: pd.DataFrame, side: str, opposite: str, fitted: Fitted, x: int
) -> tuple[np.ndarray, list[Layer]]:
    """Where each ribbon's lower edge meets one side, and that side's bars and names."""
    numbers = range(0 if (table[side] == 0).any() else 1, fitted.n_classes + 1)
    edges, layers, gap = np.zeros(len(table)), [], 0.3 / len(numbers)
    outwards, floor = 2 * x - 1, gap / 2
    for number in numbers:
        widths = table[table[side] == number].sort_values(opposite)["width"]
        edges[widths.index] = floor + widths.cumsum() - widths
        top = floor + widths.sum()
        name = fitted.names[number - 1] if number else "Not analysed"
        bar = sorted([x, x + 0.03 * outwards])
        text, middle = f"{name} ({labels.percent(widths.sum())})", (floor + top) / 2
        align: Literal["left", "right"] = "left" if x else "right"
        layers.append(Layer("area", bar, None, [floor] * 2, [top] * 2, _colour(number)))
        layers.append(Layer("text", [x + 0.05 * outwards], [middle], text=[text], align=align))
        floor = top + gap
    return edges, layers


def _colour(number: int) -> int | None:
    return int(number) - 1 if number else None
