"""A model's terms in a reader's words."""

from collections.abc import Iterable

import pandas as pd

from inarlc._analysis.predictors import odds_ratios
from inarlc._design import Variable
from inarlc._estimation.solution import Fitted


def contrast(fitted: Fitted, column: str, level: str = "", baseline: str = "") -> str:
    """What a ratio compares: "Treatment: drug against placebo", or "Age: per unit"."""
    return f"{fitted.label(column)}: " + (f"{level} against {baseline}" if level else "per unit")


def contrasts(fitted: Fitted, variables: Iterable[Variable]) -> dict[str, str]:
    """The `contrast` of each term of these covariates or predictors."""
    return {
        term: contrast(fitted, v.name, level, v.levels[0] if level else "")
        for v in variables
        for term, level in zip(v.terms, v.levels[1:] or [""], strict=True)
    }


def odds_table(fitted: Fitted, reference: int = 1) -> pd.DataFrame:
    """`odds_ratios`, with the `reference_class` by name and each term as a worded `predictor`."""
    table = odds_ratios(fitted, reference=reference)
    table.insert(1, "reference_class", fitted.names[reference - 1])
    table.insert(3, "predictor", table["term"].map(contrasts(fitted, fitted.design.predictors)))
    return table
