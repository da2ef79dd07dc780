"""Estimates with their intervals, class beside class."""

import numpy as np
import pandas as pd

from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._output.terms import rate_ratio_table


def rate_ratios_chart(fitted: Fitted) -> Chart:
    table, name = rate_ratio_table(fitted), labels.ratio_name(fitted).capitalize()
    if table.empty:
        raise ModelError("This model has no covariates or dummies, so it has no effects to draw.")
    table = table[table["time"].isna() | table["time"].isin(table["time"].agg(["min", "max"]))]
    caption = "Each effect within each class. At 1 there is none."
    return ratios_chart(fitted, table, "effect", f"{name}s", name, caption)


def ratios_chart(
    fitted: Fitted,
    table: pd.DataFrame,
    by: str,
    title: str,
    measure: str,
    caption: str,
    level: float = 0.95,
) -> Chart:
    """Each class's ratio on a log axis, with a facet for each value of the column `by`."""
    # A runaway estimate would flatten the others.
    limits = {name: table[name].clip(1e-3, 1e3) for name in ("estimate", "lower", "upper")}
    cut = any((table[name] - shown).abs().gt(0).any() for name, shown in limits.items())
    facets = []
    for name, rows in table.assign(**limits).groupby(by, sort=False):
        layers, _ = side_by_side(fitted, rows, 1)
        even = Layer("dashed", [-0.35, 0.35], [1, 1])
        ticks = _log_ticks(rows[list(limits)].to_numpy(float))
        facets.append(Facet((even, *layers), str(name), "", measure, {}, y_ticks=ticks, y_log=True))
    caption += f" The bars are {100 * level:g}% intervals, and each panel has its own log scale."
    caption += f" {labels.interval_note(fitted)}"
    if cut:
        caption += " Ratios are drawn no further than 0.001 and 1,000."
    columns = marks.columns_for(len(facets))
    return Chart(title, tuple(facets), columns, False, caption, labels.doubt(fitted))


def _log_ticks(values: np.ndarray) -> dict[float, str]:
    """Round numbers among these and 1, however narrow or wide their range."""
    known = np.append(values[np.isfinite(values)], 1.0)
    low, high = known.min(), known.max()
    if high > 4 * low:
        steps = (1,) if high > 200 * low else (1, 2, 5)
        ticks = np.outer(10.0 ** np.arange(-3, 4), steps).ravel()
    else:
        sizes = np.outer(10.0 ** np.arange(-9, 1), (1, 2, 5)).ravel()
        ticks = 1 + sizes[sizes >= (high - low) / 5][0] * np.arange(-5, 6)
    return {float(tick): f"{tick:.10g}" for tick in ticks if low <= tick <= high}


def percentages(table: pd.DataFrame, *also: str) -> pd.DataFrame:
    names = table.columns.intersection(["estimate", "lower", "upper", "uncorrected", *also])
    return table.assign(**{name: 100 * table[name] for name in names})


def margins(groups: int, y: pd.Series) -> Layer:
    """Two unjoined, unseen points that leave half a category of room at each end of the axis."""
    return Layer("paths", [-0.5, np.nan, groups - 0.5], [y.mean(), np.nan, y.mean()])


def bars(rows: pd.DataFrame, x: np.ndarray, place: int, label: str | None = None) -> Layer:
    return Layer("errorbars", x, rows["estimate"], rows["lower"], rows["upper"], place, label)


def side_by_side(
    fitted: Fitted, table: pd.DataFrame, groups: int
) -> tuple[list[Layer], np.ndarray]:
    """Each class's intervals, shifted a little from 0, 1, 2, ..., and the x of every row."""
    classes, x, layers = table["class"].unique(), np.zeros(len(table)), []
    for index, number in enumerate(classes):
        own = (table["class"] == number).to_numpy()
        x[own] = np.arange(groups) + 0.6 * ((index + 0.5) / len(classes) - 0.5)
        layers.append(bars(table[own], x[own], int(number) - 1, fitted.names[number - 1]))
    return layers, x
