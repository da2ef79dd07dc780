"""Figures of who is in each class."""

import numpy as np
import pandas as pd

from inarlc._analysis.predictors import predicted_shares
from inarlc._analysis.second_step.profiles import profile
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._output.charts.intervals import bars, margins, percentages, ratios_chart, side_by_side
from inarlc._output.terms import odds_table


def intervals_of(table: pd.DataFrame, level: float) -> str:
    """Such as "95% bootstrap intervals", for a second step's table."""
    method = " and ".join(dict.fromkeys(table.get("intervals", ["sandwich"])))
    if method == "pending":
        return "intervals that are not yet worked out"
    return f"{100 * level:g}% {method} intervals"


def profile_chart(fitted: Fitted, *, column: str) -> Chart:
    return chart_of_profile(fitted, profile(fitted, column, {}).table())


def chart_of_profile(fitted: Fitted, table: pd.DataFrame, level: float = 0.95) -> Chart:
    """One variable's rows of `profile`."""
    name = fitted.label(table["variable"].iloc[0])
    if table["kind"].iloc[0] == "proportion":
        table = percentages(table)
        ticks = dict(enumerate(table["level"].unique()))
        layers, x = side_by_side(fitted, table, len(ticks))
        x_label, y_label = name, "Members of the class (%)"
    else:
        ticks = dict(enumerate(fitted.names))
        layers = [bars(table.iloc[[c]], np.array([c]), c) for c in ticks]
        x, x_label, y_label = np.arange(len(table)), "", f"Mean of {name}"
    layers.append(Layer("ring", x, table["uncorrected"], label="Uncorrected"))
    layers.append(margins(len(ticks), table["uncorrected"]))
    return Chart(
        f"{name} by class",
        (Facet(tuple(layers), "", x_label, y_label, {float(k): v for k, v in ticks.items()}),),
        caption=f"Estimates corrected for misclassification, with {intervals_of(table, level)}. "
        "The rings are what random assignment gives, which tends to blur the classes together.",
        warning=labels.doubt(fitted),
    )


def odds_chart(fitted: Fitted, *, reference: int = 1) -> Chart:
    title = f"Odds ratios against {fitted.names[reference - 1]}"
    caption = "Above 1, the predictor makes that class likelier than the reference class."
    return ratios_chart(
        fitted, odds_table(fitted, reference), "predictor", title, "Odds ratio", caption
    )


def shares_chart(fitted: Fitted, *, predictor: str | None = None) -> Chart:
    predictor = predictor or next(iter(fitted.spec.membership), "")
    table = percentages(predicted_shares(fitted, predictor))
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
        layers, _ = side_by_side(fitted, table, len(values))
        layers.append(margins(len(values), table["estimate"]))
        ticks = {float(i): v if isinstance(v, str) else f"{v:g}" for i, v in enumerate(values)}
    return Chart(
        f"Predicted shares by {name}",
        (Facet(tuple(layers), "", name, "Share of the class (%)", ticks, y_from_zero=True),),
        caption="The class shares if everybody had that value and kept their other predictors, "
        f"with 95% intervals. {labels.interval_note(fitted)}",
        warning=labels.doubt(fitted),
    )
