"""A fit's classes as a start for another model."""

import numpy as np

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._estimation.effects import woken
from inarlc._estimation.solution import Fitted
from inarlc._estimation.starts import convert_dispersion, make_room
from inarlc._model import effects, inar, negbin, ordinal
from inarlc._model.build import layout_of
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Floats

_NEAR_AN_END = 6e-6
_WIDER = 1.3  # Cut points are further apart within classes than over everybody.


def carried(fitted: Fitted, spec: Spec, design: Design, panel: Panel | None = None) -> Params:
    """The parameters of `spec`, which has as many classes, that come nearest to those of `fitted`.

    Curves keep their course, shares their size, and other terms their value. Give the new `panel`
    if its exposure differs.
    """
    old, layout = fitted.params, layout_of(spec, design)
    new = Params(np.zeros(layout.shape), layout)
    for block in layout.parts:
        if block.start is not None:
            new[block.name][:, 0] = np.mean(block.start)
        if block.name in old and old.layout[block.name].terms == block.terms:
            kept = old.estimated(block.name)
            new[block.name][kept] = old[block.name][kept]
    new, before = new.like(woken(new, 0.2)), fitted.by_count()
    for name, own, one, places in zip(
        spec.counts, design.counts, new.by_count(), layout.places, strict=True
    ):
        source = before.get(name)
        if "cuts" in one and not one["cuts"][-1].any():
            rank = ordinal.ranks(one.layout, (panel or fitted.panel).of_count(name).count)
            one["cuts"][:] = _WIDER * np.diff(ordinal.marginal_cuts(rank, len(one.support)))
        if source and effects.size(one.layout) and not effects.size(source.params.layout):
            make_room(one)
        if source and not _means_the_same(source, one, own):
            one.beta[:] = _curves(source, one, own)
        if source and panel is not None:
            ratio = source.panel.exposure.mean() / panel.of_count(name).exposure.mean()
            one.beta[:, 0] += np.log(ratio)
        if source and "log_phi" in one and ("power" in one) != ("power" in source.params):
            rows = inar.rows_of((panel or fitted.panel).of_count(name), own)
            convert_dispersion(one, rows, negbin.growth(source.params))
        new.table.flat[places] = one.table
    if design.membership_terms != fitted.design.membership_terms:
        new.logits[:, 0] = np.log(fitted.solution.shares + 1e-12)
    return Params(layout.restricted(new.table), layout)


def _means_the_same(fitted: Fitted, params: Params, design: Design) -> bool:
    """Whether one count's coefficients can stay as they are."""
    old, before = fitted.params, fitted.design
    return (
        (design.basis, design.dummies, design.terms) == (before.basis, before.dummies, before.terms)
        and (params.support, "quiet" in params) == (old.support, "quiet" in old)
        and np.array_equal(design.to_local, before.to_local)
        and np.array_equal(params.layout["beta"].fixed, old.layout["beta"].fixed)
    )


def _curves(fitted: Fitted, params: Params, design: Design) -> Floats:
    """Least squares on the linear scale, weighted by the means, within each class's own terms."""
    before, fixed = fitted.design, params.layout["beta"].fixed
    times = design.usual_times
    if before.shape.kind == "per_wave":
        times = before.grid()
    rows, scale = inar.rows_at_times(design, times), inar.scale_of(params)
    # A mean as good as an end of its range must not bend the rest of the curve.
    means = inar.curves(fitted.params, before, times)
    means = np.clip(means, scale.low + _NEAR_AN_END, scale.high - 0.01)
    x, wanted = rows.x @ np.linalg.inv(design.to_local), inar.linear_for(params, rows, means.T).T
    weight = (means - scale.low) * (1 - means / scale.high)
    local = np.zeros(fixed.shape)
    for c, free in enumerate(~fixed):
        root = np.sqrt(weight[c] / weight[c].max()) + 1e-3
        local[c, free] = np.linalg.lstsq(x[:, free] * root[:, None], wanted[c] * root)[0]
    slopes = dict(zip(before.terms, before.to_local @ fitted.params.beta.T, strict=True))
    for j, (term, (name, _)) in enumerate(zip(design.terms, design.sources, strict=True)):
        if name in fitted.spec.covariates and term in slopes:
            local[:, j] = slopes[term] * ~fixed[:, j]
    return np.asarray(np.linalg.solve(design.to_local, local.T).T, np.float64)
