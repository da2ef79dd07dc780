"""The true values at which a study aims, and the points at which it matches classes."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from inarlc._analysis.populations.truth import Truth, seen_by
from inarlc._design import Design
from inarlc._model import inar
from inarlc._model.build import layout_of
from inarlc._spec import Spec
from inarlc._types import Floats

_MOST_POINTS = 2000


class Target(NamedTuple):
    """One true value that each replication estimates."""

    place: int  # the true class, from 0
    kind: str  # "coefficient", "share", "membership", "mean", or a parameter such as "alpha"
    outcome: str | None  # which of several counts it describes
    term: str
    value: float


class Points(NamedTuple):
    """Where one count's fitted curves are held against the true ones."""

    rows: inar.Rows  # of the fitted design
    true_means: Floats  # (classes, points); NaN beyond a class's follow-up


_Block = tuple[str, str | None, list[str], Floats]  # kind, outcome, terms, (classes, terms) values


def mean_term(time: float) -> str:
    return f"mean at {time:g}"


def odds_term(term: str) -> str:
    return f"log odds: {term}"


def marks(design: Design) -> Floats:
    """The first, middle and last time, where means are reported."""
    times = design.usual_times
    return np.unique(times[[0, len(times) // 2, -1]])


def points(truth: Truth, spec: Spec, design: Design) -> tuple[Points, ...]:
    return tuple(_points(*one) for one in _by_count(truth, spec, design))


def targets(truth: Truth, spec: Spec, design: Design) -> tuple[Target, ...]:
    """Class by class. Saved studies rely on this order."""
    blocks = list(_blocks(truth, spec, design))
    return tuple(
        Target(place, kind, outcome, term, float(value))
        for place in range(truth.n_classes)
        for kind, outcome, terms, values in blocks
        if (place, kind) != (0, "membership")
        for term, value in zip(terms, values[place], strict=True)
        if not np.isnan(value)
    )


def _by_count(truth: Truth, spec: Spec, design: Design) -> Iterator[tuple[Truth, Spec, Design]]:
    return zip(truth.by_count().values(), spec.by_count().values(), design.counts, strict=True)


def _points(truth: Truth, spec: Spec, design: Design) -> Points:
    if not spec.covariates:
        times = design.usual_times
        return Points(inar.rows_at_times(design, times), truth.curves(times))
    template = truth.template  # Classes may differ in their effects alone.
    rows = np.random.default_rng(0).permutation(template.n_observations)[:_MOST_POINTS]
    times, rates = template.time[rows], truth.means[rows].T / template.exposure[rows]
    chosen = inar.rows_of(seen_by(spec, template), design).take(rows, np.array([0, len(rows)]))
    return Points(chosen, np.where(truth.seen(times), rates, np.nan))


def _blocks(truth: Truth, spec: Spec, design: Design) -> Iterator[_Block]:
    layout = layout_of(spec, design)
    counts = dict(zip(layout.counts, _by_count(truth, spec, design), strict=True))
    for outcome, (true, own, its) in counts.items():
        if (coefficients := _coefficients(true, own, its)) is not None:
            yield "coefficient", outcome, list(its.terms), coefficients
    # An ordinal count's parameters are on another scale than those of the other families.
    alike = {name for name, (true, _, its) in counts.items() if true.design.support == its.support}
    estimated = [
        (block.count, term)
        for block in layout.parts
        if not block.fixed.all() and (block.count in alike or block.kind == "dropout")
        for term in block.terms
    ]
    for name, (true, own, _) in counts.items():  # With a power, φ is that at a mean of 1.
        if (true.spec.family == "negbinp") != (own.family == "negbinp"):
            estimated = [one for one in estimated if one != (name, "phi")]
    for (outcome, term), values in truth.processes().items():
        if (outcome, term) in estimated:
            yield re.split("[: ]", term)[0], outcome, [term], values[:, None]
    if min(truth.n_classes, spec.classes) > 1:
        yield "share", None, ["share"], truth.shares[:, None]
    same = (spec.membership, spec.classes) == (truth.spec.membership, truth.n_classes)
    if spec.membership and same:
        odds = truth.params.logits @ truth.design.membership_to_user.T
        yield "membership", None, [odds_term(term) for term in design.membership_terms], odds
    for outcome, (true, own, its) in counts.items():
        if own.exposure == true.spec.exposure:
            means = np.where(truth.params.never[:, None], np.nan, true.curves(marks(its)))
            yield "mean", outcome, [mean_term(time) for time in marks(its)], means


def _coefficients(truth: Truth, spec: Spec, design: Design) -> Floats | None:
    """The fitted model's coefficients that give the true means, if there are any.

    They are NaN for a class without events, and where a class's own shape has no such term.
    """
    template, params, rows = truth.template, truth.params, truth.rows
    x, log_rate = design.matrix(seen_by(spec, template)), params.beta @ rows.x.T
    if truth.design.support:  # Log odds within a subject are not those of the population.
        same = ("family", "random_level", "random_slope")
        if any(getattr(spec, name) != getattr(truth.spec, name) for name in same):
            return None
    elif not spec.zero_inflation:  # Then its coefficients describe the quiet periods too.
        log_rate = inar.scaled_means(params, rows)
    if spec.exposure is None:
        log_rate = log_rate + np.log(template.exposure)
    log_rate[params.never] = 0
    beta = np.linalg.lstsq(x, log_rate.T)[0]
    if np.abs(x @ beta - log_rate.T).max() > 1e-7:
        return None
    values = np.round(design.to_user @ beta, 12).T.astype(np.float64) + 0.0  # never -0
    values[params.never] = np.nan
    if isinstance(spec.shape, tuple) and spec.classes == truth.n_classes:
        values[layout_of(spec, design)["beta"].fixed] = np.nan
    return values
