"""Figures of who is in each class."""

import numpy as np
import pandas as pd

from inarlc._analysis.predictors import predicted_shares
from inarlc._analysis.profiles import profile
from inarlc._estimation.solution import Fitted
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._output.terms import odds_table


def profile_chart(fitted: Fitted, *, column: str) -> Chart:
    return chart_of_profile(fitted, profile(fitted, [column])[0].table())


def chart_of_profile(fitted: Fitted, table: pd.DataFrame, level: float = 0.95) -> Chart:
    """One variable's rows of `profile`."""
    name = fitted.label(table["variable"].iloc[0])
    if table["kind"].iloc[0] == "proportion":
        table = _percentages(table)
        ticks = dict(enumerate(table["level"].unique()))
        layers, x = _side_by_side(fitted, table, len(ticks))
        x_label, y_label = name, "Members of the class (%)"
    else:
        ticks = dict(enumerate(fitted.names))
        layers = [_interval(table.iloc[[c]], np.array([c]), c, None) for c in ticks]
        x, x_label, y_label = np.arange(len(table)), "", f"Mean of {name}"
    layers.append(Layer("ring", x, table["uncorrected"], label="Uncorrected"))
    layers.append(_margins(len(ticks), table["uncorrected"]))
    return Chart(
        f"{name} by class",
        (Facet(tuple(layers), "", x_label, y_label, {float(k): v for k, v in ticks.items()}),),
        caption=f"Estimates corrected for misclassification, with {100 * level:g}% intervals. "
        "The rings are what random assignment gives, which tends to blur the classes together.",
        warning=marks.doubt(fitted),
    )


def odds_chart(fitted: Fitted, *, reference: int = 1) -> Chart:
    title = f"Odds ratios against {fitted.names[reference - 1]}"
    caption = "Above 1, the predictor makes that class likelier than the reference class."
    return ratios_chart(
        fitted, odds_table(fitted, reference), "predictor", title, "Odds ratio", caption
    )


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
        layers, _ = _side_by_side(fitted, rows, 1)
        even = Layer("dashed", [-0.35, 0.35], [1, 1])
        ticks = _log_ticks(rows[list(limits)].to_numpy(float))
        facets.append(Facet((even, *layers), str(name), "", measure, {}, y_ticks=ticks, y_log=True))
    caption += f" The bars are {100 * level:g}% intervals, and each panel has its own log scale."
    if cut:
        caption += " Ratios are drawn no further than 0.001 and 1,000."
    columns = marks.columns_for(len(facets))
    return Chart(title, tuple(facets), columns, False, caption, marks.doubt(fitted))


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


def shares_chart(fitted: Fitted, *, predictor: str | None = None) -> Chart:
    predictor = predictor or next(iter(fitted.spec.membership), "")
    table = _percentages(predicted_shares(fitted, predictor))
    values, name, ticks = table["value"].unique(), fitted.label(predictor), None
    if pd.api.types.is_numeric_dtype(table["value"]) and len(values) > 2:
        layers = []
        for place, label in enumerate(fitted.names):
            rows = table[table["class"] == place + 1]
            layers += [
                Layer("band", rows["value"], None, rows["lower"], rows["upper"], place, label),
                Layer("line", rows["value"], rows["estimate"], colour=place, label=label),
            ]
    else:
        layers, _ = _side_by_side(fitted, table, len(values))
        layers.append(_margins(len(values), table["estimate"]))
        ticks = {float(i): v if isinstance(v, str) else f"{v:g}" for i, v in enumerate(values)}
    return Chart(
        f"Predicted shares by {name}",
        (Facet(tuple(layers), "", name, "Share of the class (%)", ticks, y_from_zero=True),),
        caption="The class shares if everybody had that value and kept their other predictors, "
        "with 95% intervals.",
        warning=marks.doubt(fitted),
    )


def _percentages(table: pd.DataFrame) -> pd.DataFrame:
    names = table.columns.intersection(["estimate", "lower", "upper", "uncorrected"])
    return table.assign(**{name: 100 * table[name] for name in names})


def _margins(groups: int, y: pd.Series) -> Layer:
    """Two unjoined, unseen points that leave half a category of room at each end of the axis."""
    return Layer("paths", [-0.5, np.nan, groups - 0.5], [y.mean(), np.nan, y.mean()])


def _interval(rows: pd.DataFrame, x: np.ndarray, place: int, label: str | None) -> Layer:
    return Layer("errorbars", x, rows["estimate"], rows["lower"], rows["upper"], place, label)


def _side_by_side(
    fitted: Fitted, table: pd.DataFrame, groups: int
) -> tuple[list[Layer], np.ndarray]:
    """Each class's intervals, shifted a little from 0, 1, 2, ..., and the x of every row."""
    classes, x, layers = table["class"].unique(), np.zeros(len(table)), []
    for index, number in enumerate(classes):
        own = (table["class"] == number).to_numpy()
        x[own] = np.arange(groups) + 0.6 * ((index + 0.5) / len(classes) - 0.5)
        layers.append(_interval(table[own], x[own], int(number) - 1, fitted.names[number - 1]))
    return layers, x
