"""The paper's weighted cross-tabulation of classes against a subject-level column."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from inarlc._analysis.second_step.variables import (
    Answers,
    as_numbers,
    checked,
    complete,
    cut,
    is_number,
    known_values,
    levels_of,
)
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._spec import one_of, several

MOST_UNCUT = 12  # distinct numbers
CROSSTAB = Kind(
    "crosstab",
    "fit.crosstab",
    {
        "crosstab": Sheet(
            "Classes by level", "level class count proportion n variable proportions note"
        )
    },
    per=("column",),
)


def crosstab(
    fitted: Fitted,
    column: str,
    answers: Answers,
    *,
    proportions: str = "column",
    cuts: float | Iterable[float] | None = None,
) -> Record:
    """`level, class, count, proportion`: weighted subjects, assigned at random.

    The paper averages 1,000 assignments drawn from the posterior probabilities. This is the
    exact limit of that average. Levels are the table's rows and classes its columns, so
    "column" proportions add to one in each class. Numbers with many values are cut at their
    quartiles, unless `cuts` says where. `n` subjects have a value of `variable`.
    """
    one_of("proportions", proportions, ("column", "row"))
    asked = cuts = None if cuts is None else list(several(cuts))
    given = checked(answers, [column])
    values, known, note = known_values(
        fitted, column, answers if cuts is None else as_numbers(answers, column)
    )
    note = f"{note} {complete([], {f'without a value of {column}': known})[1]}".strip()
    weight = fitted.panel.weight[known]
    if cuts is None and is_number(values) and values.nunique() > MOST_UNCUT:
        cuts = list(_quartiles(values.to_numpy(np.float64), weight))
    groups = levels_of(values, column) if cuts is None else cut(values, column, cuts)
    levels, n = list(groups.categories), fitted.n_classes
    count = np.column_stack(
        [np.bincount(groups.codes, weight * p, len(levels)) for p in fitted.probabilities[known].T]
    )
    with np.errstate(invalid="ignore"):
        proportion = count / count.sum(axis=0 if proportions == "column" else 1, keepdims=True)
    table = pd.DataFrame(
        {
            "level": np.repeat(levels, n),
            "class": np.tile(np.arange(1, n + 1), len(levels)),
            "count": count.ravel(),
            "proportion": proportion.ravel(),
            "n": len(values),
            "n_level": np.repeat(np.bincount(groups.codes, minlength=len(levels)), n),
            "n_class": np.tile(fitted.probabilities[known].sum(axis=0), len(levels)),
            "variable": column,
            "proportions": proportions,
            "note": note,
        }
    )
    return CROSSTAB.record(table, column=column, proportions=proportions, cuts=asked, **given)


def _quartiles(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Cut points, short enough to read, that leave nobody's range empty at the bottom."""
    exact = np.quantile(values, [0.25, 0.5, 0.75], weights=weight, method="inverted_cdf")
    exact = np.unique(np.maximum(exact, values[values > values.min()].min()))
    for digits in range(4, 17):
        short = np.unique([float(f"{point:.{digits}g}") for point in exact])
        if len(short) == len(exact) and values.min() < short[0] and short[-1] <= values.max():
            return short
    return exact
