"""Figures of what goes with the classes: effects, profiles, outcomes, leaving, a second count."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.counts import of_count
from inarlc._analysis.predictors import predicted_shares
from inarlc._analysis.second_step import joint
from inarlc._analysis.second_step.outcomes import class_means
from inarlc._analysis.second_step.profiles import profile
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import labels, terms
from inarlc._output.charts import marks
from inarlc._output.charts.chart import Chart, Facet, Layer, Mark
from inarlc._output.small_cells import blanked

_ODDS = "Above 1, the predictor makes that class likelier than the reference class."


def rate_ratios_chart(fitted: Fitted) -> Chart:
    table, name = terms.rate_ratio_table(fitted), labels.ratio_name(fitted).capitalize()
    if table.empty:
        raise ModelError("This model has no covariates or dummies, so it has no effects to draw.")
    table = table[table["time"].isna() | table["time"].isin(table["time"].agg(["min", "max"]))]
    caption = "Each effect within each class. At 1 there is none."
    return ratios_chart(fitted, table, "effect", f"{name}s", name, caption)


def odds_chart(fitted: Fitted, *, reference: int = 1) -> Chart:
    table = terms.odds_table(fitted, reference)
    title = f"Odds ratios against {fitted.names[reference - 1]}"
    return ratios_chart(fitted, table, "predictor", title, "Odds ratio", _ODDS)


def regression_chart(fitted: Fitted, record: Record) -> Chart:
    table, level = terms.regression_table(fitted, record), record.arguments["level"]
    title = f"Odds ratios against {table['reference_class'].iloc[0]}, with the classes held still"
    return ratios_chart(fitted, table, "predictor", title, "Odds ratio", _ODDS, level)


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
    facets = []
    for name, rows in table.assign(**limits).groupby(by, sort=False):
        layers = Layer("dashed", [-0.5, 0.5], [1, 1]), *_bars(fitted, rows, "", [""]).layers
        ticks = marks.log_ticks(rows[list(limits)].to_numpy(float))
        facets.append(Facet(layers, str(name), "", measure, {}, y_ticks=ticks, y_log=True))
    caption += f" The bars are {100 * level:g}% intervals, on a log scale."
    if any((table[name] - shown).abs().gt(0).any() for name, shown in limits.items()):
        caption += " Ratios are drawn no further than 0.001 and 1,000."
    return marks.figure(fitted, title, facets, f"{caption} {labels.interval_note(fitted)}")


def shares_chart(fitted: Fitted, *, predictor: str | None = None) -> Chart:
    predictor = predictor or next(iter(fitted.spec.membership), "")
    table = _percentages(blanked(fitted, predicted_shares(fitted, predictor)))
    values, name = table["value"].unique(), fitted.label(predictor)
    if pd.api.types.is_numeric_dtype(table["value"]) and len(values) > 2:
        facet = Facet(tuple(_bands(fitted, table, "value")), y_label="Share (%)")
    else:
        names = [value if isinstance(value, str) else f"{value:g}" for value in values]
        facet = _bars(fitted, table, "Share (%)", names)
    caption = (
        "The class shares if everybody had that value and kept their other predictors, with 95% "
        f"intervals. {labels.interval_note(fitted)}"
    )
    facet = replace(facet, x_label=name, y_from_zero=True)
    return marks.figure(fitted, f"Predicted shares by {name}", [facet], caption)


def profile_chart(fitted: Fitted, *, column: str) -> Chart:
    return chart_of_profile(fitted, profile(fitted, column, {}).table())


def chart_of_profile(fitted: Fitted, table: pd.DataFrame, level: float = 0.95) -> Chart:
    """One variable's rows of `profile`."""
    name = fitted.label(table["variable"].iloc[0])
    if table["kind"].iloc[0] == "proportion":
        levels = list(table["level"].unique())
        facet = _bars(fitted, _percentages(table), "Members of the class (%)", levels)
        facet = replace(facet, x_label=name)
    else:
        facet = _bars(fitted, table, f"Mean of {name}")
    caption = (
        f"Estimates corrected for misclassification, with {_intervals(table, level)}. "
        "The rings are what random assignment gives, which tends to blur the classes together."
    )
    return marks.figure(fitted, f"{name} by class", [facet], caption)


def outcome_chart(fitted: Fitted, record: Record) -> Chart:
    name, means = terms.outcome_name(fitted, record), class_means(record.table())
    if record.arguments["kind"] == "binary":
        facet = _bars(fitted, _percentages(means), f"{name} (%)")
    else:
        facet = _bars(fitted, means, f"Mean of {name}")
    caption = f"Estimates corrected for misclassification, with {_intervals_in(record)}."
    if record.arguments["adjust"]:
        caption += " They are for the whole sample's mix of the confounders."
    return marks.figure(fitted, f"{name} by class", [facet], caption)


def survival_chart(fitted: Fitted, record: Record) -> Chart:
    layers = _bands(fitted, _percentages(record.table("survival")), "time")
    x_label = fitted.label(record.arguments["column"])
    facet = Facet(tuple(layers), "", x_label, "Without the event (%)", y_from_zero=True)
    caption = (
        "Kaplan–Meier curves, with each subject shared among the classes by their counts and "
        f"their follow-up. Bands are pointwise {_intervals_in(record)}."
    ) + " The curves are not adjusted for the confounders." * bool(record.arguments["adjust"])
    title = f"Time to {terms.event_name(fitted, record)}, by class"
    return marks.figure(fitted, title, [facet], caption)


def attrition_chart(fitted: Fitted, record: Record) -> Chart:
    table = _percentages(record.table().rename(columns={"left": "estimate"}))
    whole = table[table["class"] == 0]
    layers = [Layer("dashed", whole["time"], whole["estimate"], label="Everybody")]
    layers += _bands(fitted, table.drop(whole.index), "time", "line+points")
    caption = (
        "Of the subjects still due at each wave, the share who had left and did not come back. "
        f"Classes are corrected for misclassification, and bands are {_intervals_in(record)}."
    )
    facet = marks.time_facet(fitted, layers, "Left for good (%)")
    return marks.figure(fitted, "Attrition by class", [facet], caption)


def joint_chart(fitted: Fitted, record: Record) -> Chart:
    """The chances of each of the second count's classes, in each of the fit's own."""
    other, own = record.table("joint_classes"), labels.count_label(fitted)
    table, second = record.table("joint_given_a"), other["count"].iloc[0]
    table = _percentages(table.rename(columns={"class_a": "class", "probability": "estimate"}))
    facet = _bars(fitted, table, "Chance (%)", list(other["name"]))
    return Chart(
        f"Classes of {second} within each class of {own}",
        (replace(facet, x_label=f"Class of {second}", y_from_zero=True),),
        caption=f"Each colour is a class of {own}, and its chances add to 100%. If the two counts "
        f"were unrelated, the colours would be level. The bars are {_intervals_in(record)}.",
        warning=" ".join(notice.message for notice in joint.notices(record) if notice.serious),
    )


def sensitivity_chart(fitted: Fitted, record: Record) -> Chart:
    """The curves and shares without a model of dropout, and with one."""
    table, facets = blanked(fitted, record.table()), []
    without, modelled = terms.MODELS.values()
    for count, one in fitted.by_count().items():
        means = of_count(table, count).query("term == 'mean'")
        layers = _bands(fitted, means[means["model"] == "dropout"], "time", "dashed")
        for number, rows in means[means["model"] == "plain"].groupby("class"):
            layers.append(Layer("line", rows["time"], rows["estimate"], colour=number - 1))
        keys = Layer("line", [], label=without), Layer("dashed", [], label=modelled)
        facets.append(marks.curve_facet(one, [*layers, *keys], "Curves"))
    if fitted.n_classes > 1:
        shares = _percentages(table[table["term"] == "share"])
        facet = _bars(fitted, shares, "Share (%)", [without, modelled])
        facets.append(replace(facet, title="Shares", y_from_zero=True))
    caption = (
        "Where the solid and dashed lines agree, the curves do not depend on who left. "
        f"Bands, for the model of dropout, and bars are {_intervals_in(record)}. "
    ) + record.kind.sheets[record.kind.name].note
    doubtful = table["model"][table["doubtful"]].unique()
    warning = " ".join(f"{terms.MODELS[model]}: doubtful fit." for model in doubtful)
    return Chart("With and without a model of dropout", tuple(facets), 0, False, caption, warning)


def _bars(
    fitted: Fitted, table: pd.DataFrame, y_label: str, categories: Sequence[str] = ()
) -> Facet:
    """Estimates with their intervals, and rings for any `uncorrected` ones.

    Each class has a row for each category, and they stand side by side. With no categories, the
    classes themselves are along the axis.
    """
    classes, layers = list(table.groupby("class")), []
    for index, (number, rows) in enumerate(classes):
        x, label = np.array([index]), None
        if categories:
            x = np.arange(len(categories)) + 0.6 * ((index + 0.5) / len(classes) - 0.5)
            label = fitted.names[number - 1]
        heights = rows["estimate"], rows["lower"], rows["upper"]
        layers.append(Layer("errorbars", x, *heights, number - 1, label))
        if "uncorrected" in rows:
            layers.append(Layer("ring", x, rows["uncorrected"], label="Uncorrected"))
    names = categories or [fitted.names[number - 1] for number, _ in classes]
    ticks = {float(place): name for place, name in enumerate(names)}
    return Facet(tuple(layers), "", "", y_label, ticks, x_range=(-0.5, len(names) - 0.5))


def _bands(fitted: Fitted, table: pd.DataFrame, x: str, mark: Mark = "line") -> list[Layer]:
    """Each class's estimates along the column `x`, within their intervals."""
    layers = []
    for number, rows in table.groupby("class"):
        place, name = number - 1, fitted.names[number - 1]
        layers.append(Layer("band", rows[x], None, rows["lower"], rows["upper"], place, name))
        layers.append(Layer(mark, rows[x], rows["estimate"], colour=place, label=name))
    return layers


def _percentages(table: pd.DataFrame) -> pd.DataFrame:
    names = table.columns.intersection(["estimate", "lower", "upper", "uncorrected"])
    return table.assign(**{name: 100 * table[name] for name in names})


def _intervals(table: pd.DataFrame, level: float) -> str:
    """Such as "95% bootstrap intervals", for a second step's table."""
    method = " and ".join(dict.fromkeys(table.get("intervals", ["sandwich"])))
    if method == "pending":
        return "intervals that are not yet worked out"
    return f"{100 * level:g}% {method} intervals"


def _intervals_in(record: Record) -> str:
    return _intervals(record.table(), record.arguments["level"])
