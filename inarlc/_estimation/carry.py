"""A fit's classes as a start for another model."""

import numpy as np

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._estimation.solution import Fitted
from inarlc._model.build import layout_of
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Floats

_LOWEST = -12.0  # a log mean below this is as good as no events, and must not bend the rest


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
    before = fitted.by_count()
    for name, own, (own_layout, columns) in zip(
        spec.counts, design.counts, layout.counts.values(), strict=True
    ):
        one, source = Params(new.table.take(columns, axis=1), own_layout), before.get(name)
        fixed = own_layout["beta"].fixed
        if source and (
            own is not source.design or (fixed != source.params.layout["beta"].fixed).any()
        ):
            one.beta[:] = _curves(source, fixed, own)
        if source and panel is not None:
            one.beta[:, 0] += np.log(
                source.panel.exposure.mean() / panel.of_count(name).exposure.mean()
            )
        if "sigma" in one:  # The likelihood is flat at σ = 0, so a climb could not leave it.
            one.sigma[:] = np.maximum(one.sigma, 0.2)
        new.table[:, columns] = one.table
    if design.membership_terms != fitted.design.membership_terms:
        new.logits[:, 0] = np.log(fitted.solution.shares + 1e-12)
    return Params(layout.restricted(new.table), layout)


def _curves(fitted: Fitted, fixed: np.ndarray, design: Design) -> Floats:
    """Least squares on the log scale, weighted by the means, within each class's own terms."""
    before = fitted.design
    times = design.grid() if design.waves is None else design.waves
    if before.shape.kind == "per_wave":
        times = before.grid()
    x = design.curve(times) @ np.linalg.inv(design.to_local)
    wanted = np.maximum(fitted.params.beta @ before.curve(times).T, _LOWEST)
    local = np.zeros(fixed.shape)
    for c, free in enumerate(~fixed):
        root = np.exp((wanted[c] - wanted[c].max()) / 2) + 1e-3
        local[c, free] = np.linalg.lstsq(x[:, free] * root[:, None], wanted[c] * root)[0]
    effects = dict(zip(before.terms, before.to_local @ fitted.params.beta.T, strict=True))
    for j, (term, (name, _)) in enumerate(zip(design.terms, design.sources, strict=True)):
        if name in fitted.spec.covariates and term in effects:
            local[:, j] = effects[term] * ~fixed[:, j]
    return np.asarray(np.linalg.solve(design.to_local, local.T).T, np.float64)
