"""Subject-level columns as the right-hand side of a regression."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inarlc._analysis.second_step.variables import Trait
from inarlc._errors import ModelError
from inarlc._phrases import counted
from inarlc._spec import MAX_TERMS
from inarlc._types import Bools, Floats

_COLLINEAR = 1e-7


@dataclass(frozen=True, eq=False)
class Regressors:
    values: Floats  # (known subjects, terms), with no intercept
    terms: tuple[str, ...]
    owners: tuple[str, ...]  # each term's column
    baselines: tuple[str, ...]  # each term's reference category, or ""
    sizes: tuple[float, ...]  # the fewer subjects, of each category and its reference; or NaN


def regressors(variables: Sequence[Trait], known: Bools) -> Regressors:
    """A term for each number, and for each category but the first, among `known` subjects."""
    columns, labels = [], []
    for trait in variables:
        values = trait.matrix[known]
        if (values == values[0]).all():
            raise ModelError(
                f"{trait.name!r} is the same for all {counted(len(values), 'subject')} with every "
                "value, so it has no effect to estimate. Leave it out."
            )
        if trait.categorical:
            first, *others = np.flatnonzero(values.any(axis=0))
            fewer = np.minimum(values.sum(axis=0), values[:, first].sum())
            labels += [
                (f"{trait.name}={trait.levels[j]}", trait.name, trait.levels[first], fewer[j])
                for j in others
            ]
            values = values[:, others]
        else:
            labels.append((str(trait.name), trait.name, "", np.nan))
        columns.append(values)
    terms, owners, baselines, sizes = zip(*labels, strict=True)
    matrix = np.hstack(columns)
    _check_rank(matrix, terms)
    return Regressors(matrix, terms, owners, baselines, sizes)


def _check_rank(matrix: Floats, terms: Sequence[str]) -> None:
    most = min(MAX_TERMS, len(matrix) - 2)
    if len(terms) > most:
        raise ModelError(
            f"These columns make {counted(len(terms), 'term')}, and {len(matrix):,} subjects allow "
            f"{max(most, 0)}. Choose fewer columns or categories."
        )
    centred = matrix - matrix.mean(axis=0)
    left = np.abs(np.diag(np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")))
    if (left < _COLLINEAR).any():
        raise ModelError(
            f"The term {terms[int(np.argmax(left < _COLLINEAR))]!r} is collinear with those "
            "before it, so it cannot be estimated. Leave one of their columns out."
        )
