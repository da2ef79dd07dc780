"""One count on plain rows, for the layers above: what it expects, and its likelihood.

Everything here holds for every family, and averages over any random effects and quiet periods.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from inarlc._design import Design
from inarlc._model import effects
from inarlc._model.component import FINER
from inarlc._model.count_parts import IntegratedPart
from inarlc._model.counts import Counts, family_of
from inarlc._model.mixture import Mixture
from inarlc._model.params import Params
from inarlc._model.rows import Rows, rows_at_times, rows_of
from inarlc._model.scale import Scale
from inarlc._types import Floats, Ints

__all__ = ["Rows", "Scale", "rows_at_times", "rows_of"]


def scale_of(params: Params) -> Scale:
    return family_of(params).scale(params)


def support(params: Params) -> Ints | None:
    """The counts that can occur, or None if all can."""
    return np.array(params.support) if params.support else None


def has_memory(params: Params) -> bool:
    """Whether, within a class, counts before the last bear on the next."""
    return effects.size(params.layout) > 0 or "quiet" in params


def means(params: Params, rows: Rows) -> Floats:
    """(rows, classes) expected counts, exposure included."""
    return family_of(params).means(params, rows)


def scaled_means(params: Params, rows: Rows) -> Floats:
    """(classes, rows) means per unit of exposure, after `Scale.to`."""
    values = family_of(params).scaled_means(params, rows)
    values[params.never] = -np.inf
    return values


def scaled_gradients(params: Params, rows: Rows) -> Floats:
    """Of `scaled_means`, as (classes, rows, flat parameters)."""
    classes = np.arange(params.n_classes)[:, None]
    gradient = np.zeros((params.n_classes, params.table.size, len(rows.x)))
    for name, slopes in family_of(params).scaled_slopes(params, rows).items():
        gradient[classes, params.positions(name)] = slopes.swapaxes(1, 2)
    return gradient.swapaxes(1, 2)


def curves(
    params: Params,
    design: Design,
    times: Sequence[float] | Floats,
    dummies: bool = True,
    at: Mapping[str, Any] | None = None,
) -> Floats:
    """(classes, times) means per unit of exposure, with covariates at `at` or at their averages."""
    return scale_of(params).back(scaled_means(params, rows_at_times(design, times, dummies, at)))


def linear_for(params: Params, rows: Rows, wanted: Floats) -> Floats:
    """(rows, classes) values of xᵀβ that give these means per unit of exposure, all else kept."""
    return family_of(params).linear_for(params, rows, wanted)


def own_curves(params: Params, rows: Rows, means: Floats, z: float) -> Floats:
    """(rows, classes) means of a subject who is z standard deviations above a class with these."""
    return family_of(params).own_curves(params, rows, means, z)


def variances(params: Params, rows: Rows) -> Floats:
    """(rows, classes)."""
    return family_of(params).variances(params, rows)


def covariances(params: Params, rows: Rows, earlier: Ints, later: Ints) -> Floats:
    """(pairs, classes). Each pair is two different rows of one subject."""
    return family_of(params).covariances(params, rows, earlier, later)


def masses(params: Params, rows: Rows, c: int, bins: Ints) -> Floats:
    """(rows, bins) chances in class c of a count from `bins[k]` up to the next. The first is 0."""
    return family_of(params).masses(params, rows, c, bins)


def class_loglik(params: Params, rows: Rows) -> Floats:
    """Each subject's log-likelihood under each class, as (subjects, classes)."""
    mixture = Mixture.of([Counts(params.layout, rows)])
    return mixture.per_subject(mixture.logliks(params.table))


def subject_effects(params: Params, design: Design, rows: Rows) -> dict[str, Floats]:
    """(subjects, classes) posterior means, by name. `level` is a factor on the mean or the odds at
    the middle time, and `slope` adds to their log for each unit of time.
    """
    if not (size := effects.size(params.layout)):
        return {}
    mixture = Mixture.of([Counts(params.layout, rows)])
    parts = [part for b in mixture.batches if isinstance(part := b.parts[0], IntegratedPart)]
    found = zip(*(part.posterior_effects(params.table, FINER) for part in parts), strict=True)
    level, slope = map(mixture.per_subject, found)
    per_unit = np.diff(design.basis.scaled(np.array(design.time_range[0]) + np.arange(2)))
    return dict([("level", level), ("slope", slope * per_unit)][:size])
