"""Figures of what goes with the classes: predictors, outcomes, leaving, and a second count."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.second_step import joint
from inarlc._analysis.second_step.outcomes import class_means, plain_event
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import labels, terms
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer, Mark
from inarlc._output.charts.curves import curve_facet
from inarlc._output.charts.intervals import bars, margins, percentages, ratios_chart, side_by_side
from inarlc._output.charts.profiles import intervals_of
from inarlc._phrases import listed


def _intervals(record: Record) -> str:
    return intervals_of(record.table(), record.arguments["level"])


def adjusted_for(fitted: Fitted, record: Record) -> str:
    columns = record.arguments["adjust"]
    return f", adjusted for {listed(map(fitted.label, columns))}" if columns else ""


def event_name(fitted: Fitted, record: Record) -> str:
    [(column, value)] = record.arguments["event"].items()
    return fitted.label(column) + ("" if plain_event([value]) else f" = {value}")


def regression_chart(fitted: Fitted, record: Record) -> Chart:
    table = terms.regression_table(fitted, record)
    title = f"Odds ratios against {table['reference_class'].iloc[0]}, with the classes held still"
    caption = "Above 1, the predictor makes that class likelier than the reference class."
    level = record.arguments["level"]
    return ratios_chart(fitted, table, "predictor", title, "Odds ratio", caption, level)


def outcome_chart(fitted: Fitted, record: Record) -> Chart:
    name, means = terms.outcome_name(fitted, record), class_means(record.table())
    y_label = f"Mean of {name}"
    if record.arguments["kind"] == "binary":
        means, y_label = percentages(means), f"{name} (%)"
    layers = [bars(means.iloc[[i]], np.array([i]), c - 1) for i, c in enumerate(means["class"])]
    ticks = {float(i): fitted.names[c - 1] for i, c in enumerate(means["class"])}
    caption = f"Estimates corrected for misclassification, with {_intervals(record)}."
    if record.arguments["adjust"]:
        caption += " They are for the whole sample's mix of the confounders."
    facet = Facet((*layers, margins(len(ticks), means["estimate"])), "", "", y_label, ticks)
    return Chart(f"{name} by class", (facet,), caption=caption, warning=labels.doubt(fitted))


def _banded(fitted: Fitted, table: pd.DataFrame, y: str, mark: Mark) -> list[Layer]:
    """Each class's percentages over time."""
    layers = []
    for number, rows in percentages(table, y).groupby("class"):
        place, name, time = number - 1, fitted.names[number - 1], rows["time"]
        layers.append(Layer("band", time, None, rows["lower"], rows["upper"], place, name))
        layers.append(Layer(mark, time, rows[y], colour=place, label=name))
    return layers


def survival_chart(fitted: Fitted, record: Record) -> Chart:
    layers = _banded(fitted, record.table("survival"), "estimate", "line")
    crude = " The curves are not adjusted for the confounders." * bool(record.arguments["adjust"])
    x_label = fitted.label(record.arguments["column"])
    return Chart(
        f"Time to {event_name(fitted, record)}, by class",
        (Facet(tuple(layers), "", x_label, "Without the event (%)", y_from_zero=True),),
        caption="Kaplan–Meier curves, with each subject shared among the classes by their counts "
        f"and their follow-up. Bands are pointwise {_intervals(record)}.{crude}",
        warning=labels.doubt(fitted),
    )


def attrition_chart(fitted: Fitted, record: Record) -> Chart:
    table = record.table()
    whole = table[table["class"] == 0]
    layers = [Layer("dashed", whole["time"], 100 * whole["left"], label="Everybody")]
    layers += _banded(fitted, table.drop(whole.index), "left", "line+points")
    x_label, ticks = labels.time_label(fitted), marks.time_ticks(fitted)
    return Chart(
        "Attrition by class",
        (Facet(tuple(layers), "", x_label, "Left for good (%)", ticks, y_from_zero=True),),
        caption="Of the subjects still due at each wave, the share who had left and did not come "
        f"back. Classes are corrected for misclassification, and bands are {_intervals(record)}.",
        warning=labels.doubt(fitted),
    )


def joint_chart(fitted: Fitted, record: Record) -> Chart:
    """The chances of each of the second count's classes, in each of the fit's own."""
    other, own = record.table("joint_classes"), labels.count_label(fitted)
    table = record.table("joint_given_a").rename(columns={"class_a": "class"})
    table = percentages(table.assign(estimate=table["probability"]))
    layers, _ = side_by_side(fitted, table, len(other))
    layers = [replace(layer, label=f"{layer.label} of {own}") for layer in layers]
    layers.append(margins(len(other), table["estimate"]))
    ticks, second = {float(i): name for i, name in enumerate(other["name"])}, other["count"].iloc[0]
    return Chart(
        f"Classes of {second} within each class of {own}",
        (Facet(tuple(layers), "", f"Class of {second}", "Chance (%)", ticks, y_from_zero=True),),
        caption=f"Each colour is a class of {own}, and its chances add to 100%. If the two counts "
        f"were unrelated, the colours would be level. The bars are {_intervals(record)}.",
        warning=" ".join(notice.message for notice in joint.notices(record) if notice.serious),
    )


def sensitivity_chart(fitted: Fitted, record: Record) -> Chart:
    """The curves and shares without a model of dropout, and with one."""
    table, facets = record.table(), []
    keys = [
        Layer("line", [], label=terms.MODELS["plain"]),
        Layer("dashed", [], label=terms.MODELS["dropout"]),
    ]
    for count, one in fitted.by_count().items():
        means = table[(table["term"] == "mean") & (table.get("outcome", count) == count)]
        layers = []
        for (number, model), rows in means.groupby(["class", "model"]):
            place, time = number - 1, rows["time"]
            if model == "plain":
                layers.append(
                    Layer("line", time, rows["estimate"], colour=place, label=fitted.names[place])
                )
            else:
                layers.append(Layer("band", time, None, rows["lower"], rows["upper"], place))
                layers.append(Layer("dashed", time, rows["estimate"], colour=place))
        facets.append(curve_facet(one, [*layers, *keys], "Curves", marks.ceiling(layers)))
    if fitted.n_classes > 1:
        shares = percentages(table[table["term"] == "share"])
        layers, _ = side_by_side(fitted, shares, 2)
        ticks = {float(n): words for n, words in enumerate(terms.MODELS.values())}
        drawn = (*layers, margins(2, shares["estimate"]))
        facets.append(Facet(drawn, "Shares", "", "Share (%)", ticks, y_from_zero=True))
    doubtful = [terms.MODELS[model] for model in table["model"][table["doubtful"]].unique()]
    return Chart(
        "With and without a model of dropout",
        tuple(facets),
        min(len(facets), 3),
        share_y=False,
        caption="Where the solid and dashed lines agree, the curves do not depend on who left. "
        f"Bands, for the model of dropout, and bars are {_intervals(record)}.",
        warning=" ".join(f"{words}: doubtful fit." for words in doubtful),
    )
