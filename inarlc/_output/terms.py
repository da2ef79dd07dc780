"""A model's terms in a reader's words."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from inarlc._analysis.effects import overall_effects, rate_ratios
from inarlc._analysis.predictors import odds_ratios
from inarlc._design import Variable
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import labels

MODELS = {"plain": "Dropout ignored", "dropout": "Dropout modelled"}  # of a sensitivity analysis


def contrast(fitted: Fitted, column: str, level: str = "", baseline: str = "") -> str:
    """What a ratio compares: "Treatment drug against placebo", or "each unit of Age"."""
    name = fitted.label(column)
    return f"{name} {level} against {baseline}" if level else f"each unit of {name}"


def _contrasts(fitted: Fitted, variables: Iterable[Variable]) -> list[str]:
    """The `contrast` of each term of these covariates or predictors."""
    return [
        contrast(fitted, v.name, level, v.levels[0] if level else "")
        for v in variables
        for level in v.levels[1:] or [""]
    ]


def odds_table(fitted: Fitted, reference: int = 1) -> pd.DataFrame:
    """`odds_ratios`, with the `reference_class` by name and each term as a worded `predictor`."""
    table, design = odds_ratios(fitted, reference=reference), fitted.design
    worded = zip(design.membership_terms[1:], _contrasts(fitted, design.predictors), strict=True)
    table.insert(1, "reference_class", fitted.names[reference - 1])
    table.insert(3, "predictor", table["term"].map(dict(worded)))
    return table


def rate_ratio_table(fitted: Fitted) -> pd.DataFrame:
    """`rate_ratios`, with each row's `effect` in words."""
    return _with_effects(fitted, rate_ratios(fitted))


def overall_table(fitted: Fitted) -> pd.DataFrame:
    """`overall_effects`, likewise."""
    return _with_effects(fitted, overall_effects(fitted))


def _with_effects(fitted: Fitted, table: pd.DataFrame) -> pd.DataFrame:
    design = fitted.design
    words = [f"the shift {name}" for name, _ in design.dummies]
    words += _contrasts(fitted, design.covariates)
    worded = dict(zip(design.terms[1 + len(design.basis.terms) :], words, strict=False))
    effects = [
        worded[term] + ("" if np.isnan(time) else f" {labels.at(fitted, time)}")
        for term, time in zip(table["term"], table["time"], strict=True)
    ]
    table.insert(1, "effect", effects)
    return table


def class_names(fitted: Fitted, numbers: Iterable[int]) -> list[str]:
    """Class 0 stands for the whole sample."""
    return [fitted.names[number - 1] if number else "Everybody" for number in numbers]


def regression_table(fitted: Fitted, record: Record) -> pd.DataFrame:
    """A two-step regression, with the worded columns of `odds_table`."""
    table = record.table()
    table.insert(1, "reference_class", class_names(fitted, table["reference"]))
    worded = [
        contrast(
            fitted, row.variable, row.baseline and row.term[len(f"{row.variable}=") :], row.baseline
        )
        for row in table.itertuples()
    ]
    table.insert(3, "predictor", worded)
    return table


def outcome_name(fitted: Fitted, record: Record) -> str:
    name, event = fitted.label(record.arguments["column"]), record.table()["event"].iloc[0]
    return f"{name} = {event}" if event else name


def outcome_table(fitted: Fitted, record: Record) -> pd.DataFrame:
    """An outcome's pairs of classes, with `class_name` and `against_name`."""
    table = record.table()
    table.insert(1, "class_name", class_names(fitted, table["class"]))
    table.insert(3, "against_name", class_names(fitted, table["against"]))
    return table


def leavers_table(fitted: Fitted, record: Record) -> pd.DataFrame:
    """Leavers against completers, with each row's `characteristic` in words."""

    def worded(kind: str, column: str, level: str) -> str:
        if kind == "class":
            return f"membership of {fitted.names[int(level) - 1]}"
        if kind == "first count":
            return f"{labels.rate_label(fitted)} when first seen"
        return fitted.label(column) + (f" = {level}" if kind == "proportion" else "")

    table = record.table()
    table.insert(
        0, "characteristic", list(map(worded, table["kind"], table["variable"], table["level"]))
    )
    return table


def joint_table(fitted: Fitted, record: Record, name: str = "joint_shares") -> pd.DataFrame:
    """One of the tables of pairs of classes, with `name_a` and `name_b`."""
    table, other = record.table(name), record.table("joint_classes").set_index("class_b")
    table.insert(1, "name_a", class_names(fitted, table["class_a"]))
    table.insert(3, "name_b", table["class_b"].map(other["name"]))
    return table
