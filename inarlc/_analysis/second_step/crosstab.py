"""The paper's weighted cross-tabulation of classes against a subject-level column."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._analysis.second_step.variables import (
    MAX_LEVELS,
    Answers,
    Trait,
    checked,
    complete,
    level_text,
    variable,
)
from inarlc._errors import ModelError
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
    trait = variable(fitted, column, answers, numeric=cuts is not None)
    known, note = complete([trait])
    weight, posterior = fitted.panel.weight[known], fitted.probabilities[known]
    if cuts is None and not trait.categorical and trait.values.nunique() > MOST_UNCUT:
        cuts = list(_quartiles(trait.matrix[known, 0], weight))
    groups = trait.distinct if cuts is None else _cut(trait, cuts)
    levels, n = trait.levels if trait.categorical else list(groups.categories), fitted.n_classes
    members = np.eye(len(levels))[groups.codes[known]]
    count = (members.T * weight) @ posterior
    with np.errstate(invalid="ignore"):
        proportion = count / count.sum(axis=0 if proportions == "column" else 1, keepdims=True)
    table = pd.DataFrame(
        {
            "level": np.repeat(levels, n),
            "class": np.tile(np.arange(1, n + 1), len(levels)),
            "count": count.ravel(),
            "proportion": proportion.ravel(),
            "n": len(weight),
            "n_level": np.repeat(members.sum(axis=0).astype(int), n),
            "n_class": np.tile(posterior.sum(axis=0), len(levels)),
            "variable": column,
            "proportions": proportions,
            "note": note,
        }
    )
    return CROSSTAB.record(table, column=column, proportions=proportions, cuts=asked, **given)


def _cut(trait: Trait, cuts: list[float]) -> pd.Categorical:
    """Ranges that each start at a cut point."""
    if trait.categorical:
        raise ModelError(f"Column {trait.name!r} does not hold numbers, so it cannot be cut.")
    points = np.unique(pd.to_numeric(pd.Series(cuts, dtype=object), errors="coerce").astype(float))
    if not 0 < len(points) < MAX_LEVELS or not np.isfinite(points).all():
        raise ModelError(f"cuts must be 1 to {MAX_LEVELS - 1} numbers, such as [20, 30].")
    ends = [level_text(point) for point in points]
    ranges = [f"under {ends[0]}", *(f"{a} to under {b}" for a, b in pairwise(ends))]
    labels = [*ranges, f"{ends[-1]} or more"]
    return pd.cut(trait.matrix[:, 0], [-np.inf, *points, np.inf], right=False, labels=labels)


def _quartiles(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Cut points, short enough to read, that leave nobody's range empty at the bottom."""
    exact = np.quantile(values, [0.25, 0.5, 0.75], weights=weight, method="inverted_cdf")
    exact = np.unique(np.maximum(exact, values[values > values.min()].min()))
    for digits in range(4, 17):
        short = np.unique([float(f"{point:.{digits}g}") for point in exact])
        if len(short) == len(exact) and values.min() < short[0] and short[-1] <= values.max():
            return short
    return exact
