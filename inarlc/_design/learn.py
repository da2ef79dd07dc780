"""Learning a design from the data, and refusing one that cannot be estimated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from inarlc._data.panel import Panel
from inarlc._design.basis import learn_basis
from inarlc._design.design import Design
from inarlc._design.dummies import is_on, on_time_scale
from inarlc._design.variables import learn_variable, local_predictors
from inarlc._errors import Cure, ModelError
from inarlc._spec import MAX_TERMS, Shape, Spec
from inarlc._types import Floats

MAX_WAVES = 200
"""With more distinct times than this, curves are given on an even grid."""

MAX_ORDINAL = 101
"""The most distinct counts that can be taken as ordinal, since each costs a parameter."""

_COLLINEAR = 1e-7


def learn_design(spec: Spec, panel: Panel, supports: Sequence[tuple[int, ...]] = ()) -> Design:
    """The design that `spec` asks for. Too many terms, or collinear ones, are refused.

    `supports` has each count's ordinal values, if the panel's own counts do not show them.
    """
    told = dict(zip(spec.counts, supports, strict=False))
    if len(spec.counts) == 1:  # Its design is the whole one.
        return _learn(spec, panel, told.get(spec.count))
    parts = {}
    for name, own in spec.by_count().items():
        try:
            parts[name] = _learn(replace(own, membership=()), panel.of_count(name), told.get(name))
        except ModelError as error:
            raise ModelError(f"For {name!r}: {error}") from None
    whole = _learn(replace(spec, shape=parts[spec.counts[0]].shape), panel, ())
    for name, one in parts.items():
        parts[name] = replace(
            one, predictors=whole.predictors, membership_to_local=whole.membership_to_local
        )
    return replace(whole, parts=parts)


def _learn(spec: Spec, panel: Panel, support: tuple[int, ...] | None) -> Design:
    if support is None and spec.family == "ordinal":
        support = _support(spec, panel)
    waves = np.unique(panel.time)
    dummies = on_time_scale(spec.dummies, panel)
    for name, at in dummies:
        if not is_on(at, waves).any():
            raise ModelError(
                f"The dummy {name!r} covers none of the observed times, which run from "
                f"{waves[0]:g} to {waves[-1]:g}. Give it times that occur in the data."
            )
    row_weight = np.repeat(panel.weight, np.diff(panel.offsets))
    shape, quiet = spec.shape, spec.zero_inflation
    if isinstance(shape, tuple):
        shape = max(shape, key=lambda one: one.degree or 0)
    draft = Design(
        learn_basis(shape, panel.time, waves),
        dummies,
        tuple(learn_variable(n, panel.covariates[n], row_weight) for n in spec.covariates),
        tuple(learn_variable(n, panel.predictors[n], panel.weight) for n in spec.membership),
        waves if len(waves) <= MAX_WAVES else None,
        _median_spacing(panel) if spec.gaps == "elapsed" else None,
        np.empty((0, 0)),
        np.empty((0, 0)),
        spec.interactions,
        learn_basis(quiet, panel.time, waves) if isinstance(quiet, Shape) else None,
        support or (),
    )
    if draft.quiet_basis is not None:
        terms = [f"quiet:{term}" for term in ("intercept", *draft.quiet_basis.terms)]
        _orthonormaliser(draft.quiet_matrix(waves), np.ones(len(waves)), terms, len(waves))
    for what, names in (("model", draft.terms), ("membership model", draft.membership_terms)):
        if len(names) > MAX_TERMS:
            raise ModelError(
                f"The {what} has {len(names)} terms, and the limit is {MAX_TERMS}. "
                "Choose a simpler shape, or fewer variables or categories."
            )
    local, row = draft.distinct_rows(panel)
    z = local_predictors(draft.predictors, panel.predictors)
    return replace(
        draft,
        to_local=_orthonormaliser(local, np.bincount(row), draft.terms, len(waves)),
        membership_to_local=_orthonormaliser(z, np.ones(len(z)), draft.membership_terms, None),
    )


def _support(spec: Spec, panel: Panel) -> tuple[int, ...]:
    counts = np.unique(panel.count)
    if not 1 < len(counts) <= MAX_ORDINAL:
        raise ModelError(
            f"The ordinal family needs from 2 to {MAX_ORDINAL} distinct counts, since each has a "
            f"parameter, and {spec.count!r} has {len(counts):,}. Use the negative binomial family"
            f"{', or group the counts' if len(counts) > 1 else ''}.",
            cures=(Cure("Use the negative binomial family", "family", "negbin"),),
        )
    return tuple(counts.tolist())


def _median_spacing(panel: Panel) -> float:
    within = np.delete(np.diff(panel.time), panel.offsets[1:-1] - 1)
    return float(np.median(within)) if len(within) else 1.0


def _orthonormaliser(
    local: Floats, repeats: np.ndarray, terms: Sequence[str], n_times: int | None
) -> Floats:
    """The triangular T for which ``local @ T`` has orthonormal columns, the first all ones."""
    weighted = local * np.sqrt(repeats / repeats.sum())[:, None]
    size = np.linalg.norm(weighted, axis=0)
    r = np.zeros((len(terms), len(terms)))
    r[: len(local)] = np.linalg.qr(weighted, mode="r")
    for j in np.flatnonzero(np.abs(np.diag(r)) <= _COLLINEAR * size)[:1].tolist():
        parts = np.abs(solve_triangular(r[:j, :j], r[:j, j])) * size[:j] > 1e-5 * size[j]
        partners = ", ".join(repr(terms[k]) for k in range(j) if parts[k])
        cause = f"is collinear with {partners}" if partners else "is zero throughout"
        cure = "Remove one of these terms"
        if n_times is not None:
            cure += f", or choose a simpler shape: the data have {n_times} distinct times"
        raise ModelError(f"The term {terms[j]!r} {cause}, so it cannot be estimated. {cure}.")
    result: Floats = solve_triangular(r * np.sign(np.diag(r))[:, None], np.eye(len(terms)))
    result[0, 0] = 1.0
    return result
