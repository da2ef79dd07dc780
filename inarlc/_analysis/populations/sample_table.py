"""Simulated subjects as a user's long table, and the options that fit the true model to it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from inarlc._data.panel import Panel
from inarlc._spec import OPTIONS, Group, Kind, Spec
from inarlc._types import Floats, Ints

MODEL_OPTIONS = {n: o for n, o in OPTIONS.items() if o.group not in (Group.ROLES, Group.CLEANING)}
COLUMN_OPTIONS = tuple(n for n, o in MODEL_OPTIONS.items() if o.kind in (Kind.COLUMN, Kind.COLUMNS))


def sample_table(spec: Spec, panel: Panel, classes: Ints) -> pd.DataFrame:
    """`id, time, count, true_class`, then the model's columns. Several counts keep their names."""
    subject, (count_name, name) = panel.subject, _names(spec)
    counts: dict[str, Any] = {}
    others: dict[str, Any] = {} if spec.weights is None else {spec.weights: panel.weight[subject]}
    for own, seen in zip(spec.by_count().values(), panel.counts, strict=True):
        counts[count_name[own.count]] = _spread(seen.count, seen, panel)
        if own.exposure is not None:
            exposure = _spread(seen.exposure, seen, panel)
            others[own.exposure] = np.fmax(exposure, others.get(own.exposure, np.nan))
    if spec.followed_until is not None and (until := panel.followed_until) is not None:
        others[spec.followed_until] = np.where(np.isinf(until), np.nan, until)[subject]
    others |= {n: column.array.take(subject) for n, column in panel.predictors.items()}
    others |= {n: column.array for n, column in panel.covariates.items()}
    ours = {"id": panel.ids[subject], "time": panel.time, **counts}
    theirs = {name[n]: values for n, values in others.items()}
    return pd.DataFrame(ours | {"true_class": classes[subject] + 1} | theirs)


def fit_options(spec: Spec) -> dict[str, Any]:
    """The options of `inarlc.fit`, but for classes, that fit `spec` to a `sample_table`."""
    count_name, name = _names(spec)

    def renamed(kind: Kind, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {count_name[count]: renamed(kind, own) for count, own in value.items()}
        if kind is Kind.TERMS:
            terms = {spec.time: "time"} | {column: name[column] for column in spec.covariates}
            return tuple(terms.get(term, term) for term in value)
        if kind is Kind.COLUMNS:
            return tuple(name[column] for column in value)
        return name[value] if kind is Kind.COLUMN and value is not None else value

    count = tuple(count_name.values())
    return {"id": "id", "time": "time", "count": count if count[1:] else count[0]} | {
        key: renamed(option.kind, getattr(spec, key))
        for key, option in MODEL_OPTIONS.items()
        if key not in ("classes", "starts", "seed")
    }


def _names(spec: Spec) -> tuple[dict[str, str], dict[str, str]]:
    """The table's names for the counts, and for the user's other columns, which give way."""
    ours, theirs = ["id", "time", "true_class"], spec.columns()

    def free(column: str) -> str:
        name = column
        while column in ours and name in (*ours, *theirs):
            name += "_"
        return name

    counts = {one: free(one) if spec.counts[1:] else "count" for one in spec.counts}
    ours += counts.values()
    return counts, {column: free(column) for column in theirs}


def _spread(values: Floats | Ints, own: Panel, whole: Panel) -> Floats | Ints:
    """One count's values on the rows of all the counts, and NaN where it has none."""
    if own.n_observations == whole.n_observations:
        return values
    return pd.Series(values, own.rows_in(whole)).reindex(range(whole.n_observations)).to_numpy()
