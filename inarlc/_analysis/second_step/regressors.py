"""Subject-level columns as the right-hand side of a regression."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inarlc._analysis.second_step.variables import Trait
from inarlc._errors import DataError, ModelError
from inarlc._phrases import counted
from inarlc._spec import MAX_TERMS
from inarlc._types import Bools, Floats

_COLLINEAR = 1e-7


@dataclass(frozen=True, eq=False)
class Regressors:
    known: Bools  # (subjects,) who has every value
    values: Floats  # (known subjects, terms), with no intercept
    terms: tuple[str, ...]
    owners: tuple[str, ...]  # each term's column
    baselines: tuple[str, ...]  # each term's reference category, or ""
    note: str


def regressors(variables: Sequence[Trait], among: Bools | bool = True) -> Regressors:
    """A term for each number, and for each category but the first, among complete subjects."""
    known = np.logical_and.reduce([found.known for found in variables]) & among
    if not known.any():
        raise DataError("No analysed subject has a value in all of these columns. Choose fewer.")
    columns, labels = [], []
    for found in variables:
        values = found.values[known[found.known]]
        if (values == values[0]).all():
            raise ModelError(
                f"{found.name!r} is the same for all {counted(len(values), 'subject')} with every "
                "value, so it has no effect to estimate. Leave it out."
            )
        if found.categorical:
            first, *others = np.flatnonzero(values.any(axis=0))
            values = values[:, others]
            labels += [
                (f"{found.name}={found.levels[j]}", found.name, found.levels[first]) for j in others
            ]
        else:
            labels.append((str(found.name), found.name, ""))
        columns.append(values)
    terms, owners, baselines = zip(*labels, strict=True)
    matrix = np.hstack(columns)
    _check_rank(matrix, terms)
    notes = [f"{found.name}: {found.note}" for found in variables if found.note]
    if lost := int((known != among).sum()):
        notes.append(f"It leaves out {counted(lost, 'subject')} for a missing value.")
    return Regressors(known, matrix, terms, owners, baselines, " ".join(notes))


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
