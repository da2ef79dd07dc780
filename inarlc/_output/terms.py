"""A model's terms in a reader's words."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from inarlc._analysis.effects import overall_effects, rate_ratios
from inarlc._analysis.predictors import odds_ratios
from inarlc._analysis.second_step.outcomes import plain_event
from inarlc._design import Variable
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._output import labels
from inarlc._output.small_cells import blanked, withheld
from inarlc._phrases import listed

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


def has_odds(fitted: Fitted) -> bool:
    """Whether it has odds of membership to show. Any against a withheld class would describe it."""
    return bool(fitted.spec.membership) and fitted.n_classes > 1 and 1 not in withheld(fitted)


def odds_table(fitted: Fitted, reference: int = 1) -> pd.DataFrame:
    """`odds_ratios`, with the `reference_class` by name and each term as a worded `predictor`."""
    table, design = blanked(fitted, odds_ratios(fitted, reference=reference)), fitted.design
    worded = zip(design.membership_terms[1:], _contrasts(fitted, design.predictors), strict=True)
    table.insert(1, "reference_class", fitted.names[reference - 1])
    table.insert(3, "predictor", table["term"].map(dict(worded)))
    return table


def rate_ratio_table(fitted: Fitted) -> pd.DataFrame:
    """`rate_ratios`, with each row's `effect` in words."""
    return _with_effects(fitted, blanked(fitted, rate_ratios(fitted)))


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
    levels = [r.baseline and r.term.removeprefix(f"{r.variable}=") for r in table.itertuples()]
    worded = map(partial(contrast, fitted), table["variable"], levels, table["baseline"])
    table.insert(3, "predictor", list(worded))
    return table


def outcome_name(fitted: Fitted, record: Record) -> str:
    name, event = fitted.label(record.arguments["column"]), record.table()["event"].iloc[0]
    return f"{name} = {event}" if event else name


def adjusted_for(fitted: Fitted, record: Record) -> str:
    columns = record.arguments["adjust"]
    return f", adjusted for {listed(map(fitted.label, columns))}" if columns else ""


def event_name(fitted: Fitted, record: Record) -> str:
    [(column, value)] = record.arguments["event"].items()
    return fitted.label(column) + ("" if plain_event([value]) else f" = {value}")
