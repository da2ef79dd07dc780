"""Simulated subjects as a user's long table, and the options that fit the true model to it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from inarlc._data.panel import Panel
from inarlc._spec import OPTIONS, Group, Kind, Spec, several
from inarlc._types import Floats, Ints

MODEL_OPTIONS = {n: o for n, o in OPTIONS.items() if o.group not in (Group.ROLES, Group.CLEANING)}
COLUMN_OPTIONS = tuple(n for n, o in MODEL_OPTIONS.items() if o.kind in (Kind.COLUMN, Kind.COLUMNS))


def sample_table(spec: Spec, panel: Panel, classes: Ints) -> pd.DataFrame:
    """`id, time, count, true_class`, then the model's columns. Several counts keep their names."""
    subject, name = panel.subject, _names(spec)
    counts: dict[str, Any] = {"count": panel.count}
    others: dict[str, Any] = {}
    if spec.weights is not None:
        others[spec.weights] = panel.weight[subject]
    if panel.parts:
        counts = {name[n]: _spread(own.count, own, panel) for n, own in panel.parts.items()}
    for count, own in spec.by_count().items():
        if own.exposure is not None:
            part = panel.parts.get(count, panel)
            exposure = _spread(part.exposure, part, panel)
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
    name = _names(spec)

    def renamed(kind: Kind, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name[count]: renamed(kind, own) for count, own in value.items()}
        if kind is Kind.TERMS:
            terms = {spec.time: "time"} | {column: name[column] for column in spec.covariates}
            return tuple(terms.get(term, term) for term in value)
        if kind is Kind.COLUMNS:
            return tuple(name[column] for column in value)
        return name[value] if kind is Kind.COLUMN and value is not None else value

    count = tuple(name[one] for one in spec.counts) if len(spec.counts) > 1 else "count"
    return {"id": "id", "time": "time", "count": count} | {
        key: renamed(option.kind, getattr(spec, key))
        for key, option in MODEL_OPTIONS.items()
        if key not in ("classes", "starts", "seed")
    }


def _names(spec: Spec) -> dict[str, str]:
    """Each of the user's columns by its name in the table, where it gives way to ours."""
    ours = ["id", "time", "true_class", *([] if len(spec.counts) > 1 else ["count"])]
    theirs = [
        column
        for own in spec.by_count().values()
        for option in ("count", *COLUMN_OPTIONS)
        for column in several(getattr(own, option))
    ]
    names = {}
    for column in theirs:
        name = column
        while column in ours and name in (*ours, *theirs):
            name += "_"
        names[column] = name
    return names


def _spread(values: Floats | Ints, own: Panel, whole: Panel) -> Floats | Ints:
    """One count's values on the rows of all the counts, and NaN where it has none."""
    if own.n_observations == whole.n_observations:
        return values
    index, rows = (pd.MultiIndex.from_arrays([one.subject, one.time]) for one in (own, whole))
    return pd.Series(values, index).reindex(rows).to_numpy()
