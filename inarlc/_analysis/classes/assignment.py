"""Posterior class probabilities: of the fitted subjects or new ones, and wave by wave."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from inarlc._analysis.cache import cached
from inarlc._analysis.estimates import warn_beyond
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._data.values.times import TimeScale
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.membership import log_prior
from inarlc._model.rows import with_rows
from inarlc._model.subjects import check_possible, log_joint
from inarlc._spec import Spec
from inarlc._spec.reading import time_parts
from inarlc._types import Floats

_MOST = 0.8  # of the subjects, for some waves to be enough


@dataclass(frozen=True, eq=False)
class Subjects:
    """People to classify or to forecast for. Both panels have all of them."""

    planned: Panel  # with any rows that give only covariates or an exposure
    counted: Panel  # with the rows that have a count, which somebody may lack altogether
    chances: Floats  # (subjects, classes)

    def take(self, subjects: list[int]) -> "Subjects":
        return Subjects(
            self.planned.take(subjects), self.counted.take(subjects), self.chances[subjects]
        )


def subject_loglik(fitted: Fitted, panel: Panel) -> Floats:
    """(subjects,) unweighted mixture log-likelihoods."""
    return np.asarray(logsumexp(log_joint(fitted.params, fitted.design, panel), axis=1))


def probabilities_so_far(fitted: Fitted, panel: Panel) -> Floats:
    """Of subjects whose series is not over. They have not dropped out, and may have no count."""
    z, seen = fitted.design.membership_matrix(panel.predictors), np.diff(panel.offsets) > 0
    chances = np.exp(log_prior(fitted.params, z))
    if seen.any():
        begun = panel.take(seen)
        begun = replace(begun, followed_until=begun.time[begun.offsets[1:] - 1])
        chances[seen] = softmax(log_joint(fitted.params, fitted.design, begun), axis=1)
    return chances


def subjects(fitted: Fitted, data: pd.DataFrame | None = None, *, blanks: bool = False) -> Subjects:
    """The fitted subjects, or those in new `data`. With `blanks`, they need have no count."""
    if data is None:
        return Subjects(fitted.panel, fitted.panel, fitted.probabilities)
    if blanks and isinstance(data, pd.DataFrame):
        planned, counted = _with_blank_rows(fitted, data)
    else:
        planned = counted = _new_panel(fitted, data, fitted.spec, fitted.time_scale)
    if counted.n_observations:
        warn_beyond(fitted.design, counted.time, stacklevel=4)
    check_possible(fitted.spec, fitted.design, counted)
    return Subjects(planned, counted, probabilities_so_far(fitted, counted))


def posterior(fitted: Fitted, data: pd.DataFrame | None = None) -> pd.DataFrame:
    """`id`, the likeliest `class`, `p1` … `pC`, and the posterior means of any random effects."""
    return posterior_of(fitted, subjects(fitted, data))


def posterior_of(fitted: Fitted, who: Subjects) -> pd.DataFrame:
    columns = {f"p{c + 1}": column for c, column in enumerate(who.chances.T)}
    counts = fitted.by_count()
    for (name, one), panel in zip(counts.items(), who.counted.counts, strict=True):
        effects = inar.subject_effects(one.params, one.design, inar.rows_of(panel, one.design))
        for effect, means in effects.items():
            column = f"{effect}_{name}" if len(counts) > 1 else effect
            columns[column] = (who.chances * means).sum(axis=1)
    return pd.DataFrame({"id": who.planned.ids, "class": who.chances.argmax(axis=1) + 1, **columns})


def after_waves(fitted: Fitted, panel: Panel, waves: np.ndarray | int) -> Floats:
    """(subjects, classes) probabilities from so many of each subject's first waves."""
    last = np.minimum(panel.offsets[:-1] + waves, panel.offsets[1:]) - 1
    until = np.where(last < panel.offsets[:-1], -np.inf, panel.time[last])
    cut = panel.each(lambda own: with_rows(own, np.flatnonzero(own.time <= until[own.subject])))
    return probabilities_so_far(fitted, cut)


@cached("settling")
def settling(fitted: Fitted) -> pd.DataFrame:
    """Of the `subjects` with more counts than `waves`, `agreement` is the weighted share whom
    so many put in the class that their whole series does.
    """
    panel, final = fitted.panel, fitted.probabilities.argmax(axis=1)
    lengths, rows = np.diff(panel.offsets), []
    for waves in np.unique(np.linspace(1, lengths.max() - 1, 12).round().astype(int)):
        if waves and (longer := lengths > waves).any():
            same = after_waves(fitted, panel.take(longer), waves).argmax(axis=1) == final[longer]
            rows.append((waves, longer.sum(), np.average(same, weights=panel.weight[longer])))
    table = pd.DataFrame(rows, columns=["waves", "subjects", "agreement"])
    return table.assign(enough=table["agreement"] >= _MOST)


def _new_panel(fitted: Fitted, data: pd.DataFrame, spec: Spec, like: TimeScale) -> Panel:
    """New people's rows. A table has no place for notices, so what is lost becomes a warning."""
    columns = getattr(data, "columns", ())
    spec = replace(
        spec,
        where=tuple(pair for pair in spec.where if pair[0] in columns),
        exclude=tuple(pair for pair in spec.exclude if pair[0] in columns),
        weights=None,
        strata=None,
        cluster=None,
        followed_until=None,
        categorical=tuple(
            v.name for v in (*fitted.design.covariates, *fitted.design.predictors) if v.levels
        ),
    )
    panel = build_panel(data, spec, like=like)
    if len(panel.excluded):
        warnings.warn(f"Not everybody was classified: {panel.accounting()}.", stacklevel=5)
    for notice in panel.notices:
        if notice.code == "rows_left_out" or notice.advice:  # A doubt comes with advice.
            warnings.warn(notice.message, stacklevel=5)
    return panel


def _with_blank_rows(fitted: Fitted, data: pd.DataFrame) -> tuple[Panel, Panel]:
    """New people's rows: all of them, and those with a count.

    A row without one goes through the checks as a zero, with a mark among its covariates.
    """
    spec, like = fitted.spec, fitted.time_scale
    times = [name for name in time_parts(spec.time, data.columns) if name in data]
    blank = data.reindex(columns=list(spec.counts)).isna()
    # A table with times has counts too, so a count's column that is absent from it is a slip.
    needed = {*spec.id_columns, *(spec.counts if times else ())}
    if not blank.any(axis=None) or not needed <= set(data.columns):
        return (panel := _new_panel(fitted, data, spec, like)), panel
    marks = {name: f"{name} is known" for name in spec.counts}
    data = data.copy()
    for name, mark in marks.items():
        data[name] = data[name].astype(object).where(~blank[name], 0) if name in data else 0
        data[mark] = (~blank[name]).astype(np.float64)
    # Somebody who has not yet been seen needs no time.
    unseen = blank.all(axis=1) & ~data.duplicated(list(spec.id_columns), keep=False)
    if unseen.all() and data[times].isna().all(axis=None):
        data[spec.time], like = 0.0, TimeScale()
    for name in times:
        data[name] = data[name].mask(unseen & data[name].isna(), data[name].ffill().bfill())
    marked = replace(
        spec,
        covariates=(*spec.covariates, *marks.values()),
        numeric=(*spec.numeric, *marks.values()),
    )
    panel = _new_panel(fitted, data, marked, like)

    def counted(own: Panel, names: Iterable[str]) -> Panel:
        return with_rows(own, np.flatnonzero(own.covariates[[marks[n] for n in names]].any(axis=1)))

    if spec.time_since_first:
        first = np.minimum.reduceat(
            np.where(panel.covariates[list(marks.values())].any(axis=1), panel.time, np.inf),
            panel.offsets[:-1],
        )
        origin = np.where(np.isfinite(first), first, 0)
        panel = panel.each(lambda own: replace(own, time=own.time - origin[own.subject]))
    counts = [counted(own, [name]) for name, own in zip(marks, panel.counts, strict=True)]
    planned = panel.each(lambda own: replace(own, covariates=own.covariates[list(spec.covariates)]))
    return planned, counted(panel, marks).with_counts(counts)
