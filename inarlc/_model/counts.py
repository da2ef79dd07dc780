"""A count within a class, as a component: what every family has, and the choice among them."""

from dataclasses import replace
from typing import Any, Protocol, Self

import numpy as np

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._grouping import group_rows
from inarlc._model import effects, negbin, ordinal
from inarlc._model.collapse import Collapsed
from inarlc._model.component import Component
from inarlc._model.count_parts import Columns, CountPart
from inarlc._model.kernels.steps import LOG_MEAN_RANGE
from inarlc._model.layout import Block, Layout
from inarlc._model.negbin_parts import EffectsPart, Periods, PlainPart
from inarlc._model.ordinal_parts import OrdinalPart
from inarlc._model.params import Params
from inarlc._model.rows import Rows, rows_of
from inarlc._model.scale import Scale
from inarlc._phrases import listed
from inarlc._spec import Spec
from inarlc._types import Floats, Ints

_LEAST_ALPHA = 1e-6  # with a fractional gap Δ, since α^Δ then has no derivatives at 0


class Family(Protocol):
    """What a family's module has. `inar` says what most of these give."""

    def blocks(self, spec: Spec, design: Design, curve: Block) -> list[Block]: ...
    def sentences(self, spec: Spec) -> list[str]: ...
    def scale(self, params: Params) -> Scale: ...
    def means(self, params: Params, rows: Rows) -> Floats: ...
    def scaled_means(self, params: Params, rows: Rows) -> Floats: ...
    def scaled_slopes(self, params: Params, rows: Rows) -> dict[str, Floats]:
        """The (classes, rows, terms) derivatives of `scaled_means`, by block."""

    def linear_for(self, params: Params, rows: Rows, wanted: Floats) -> Floats: ...
    def own_curves(self, params: Params, rows: Rows, means: Floats, z: float) -> Floats: ...
    def variances(self, params: Params, rows: Rows) -> Floats: ...
    def covariances(self, params: Params, rows: Rows, earlier: Ints, later: Ints) -> Floats: ...
    def masses(self, params: Params, rows: Rows, c: int, bins: Ints) -> Floats: ...
    def draw(self, params: Params, rows: Rows, classes: Ints, rng: Any) -> Ints: ...


def _family(name: str | None) -> Family:
    return ordinal if name == "ordinal" else negbin


def family_of(params: Params) -> Family:
    """That of one count."""
    return ordinal if params.support else negbin


class Counts(Component):
    def __init__(self, layout: Layout, rows: Rows, name: str | None = None) -> None:
        """`name` says which of several counts."""
        self.rows, self.name, self.columns = rows, name, Columns.of(layout, name)
        layout = self.columns.layout
        self.n_effects, self.is_ordinal = effects.size(layout), bool(layout["beta"].support)
        self.independent = bool(layout["alpha"].fixed.all()) or len(rows.firsts) == len(rows.gap)
        fractional = not self.independent and (rows.step_gap % 1).any()
        self.least_alpha = _LEAST_ALPHA if fractional else 0.0
        if self.is_ordinal:
            rows = rows._replace(count=ordinal.ranks(layout, rows.count))
        self.collapsed = Collapsed(rows, self.independent, "quiet" in layout, self.n_effects > 1)
        self.quiet_point, first = group_rows(rows.quiet_x.T)
        self.quiet_x = np.ascontiguousarray(rows.quiet_x[first])

    @staticmethod
    def blocks(spec: Spec, design: Design) -> list[Block]:
        """Those of several counts are numbered, and carry their count's name."""
        counts = zip(spec.by_count().values(), design.counts, strict=True)
        return [
            replace(block, name=f"{number}:{block.name}", count=own.count)
            if spec.counts[1:]
            else block
            for number, (own, its) in enumerate(counts, 1)
            for block in _blocks(own, its)
        ]

    @staticmethod
    def sentences(spec: Spec) -> list[str]:
        counts, found = spec.settled().by_count(), []
        for family in dict.fromkeys(own.family for own in counts.values()):
            names = [name for name, own in counts.items() if own.family == family]
            first, *rest = _family(family).sentences(counts[names[0]])
            if len(names) < len(counts):
                first = f"For {listed(names)}: {first}"
            found += [first, *rest]
        if len(counts) > 1:
            found.append(
                "The counts shared one set of classes. Each had its own curve and parameters, and "
                "they were independent given the class."
            )
        if spec.never_class:
            found.append("The first class had no events at any time.")
        return found

    @classmethod
    def of(cls, layout: Layout, design: Design, panel: Panel) -> list[Self]:
        rows = map(rows_of, panel.counts, design.counts)
        return [cls(layout, own, name) for name, own in zip(layout.counts, rows, strict=True)]

    def patterns(self) -> Ints:
        return self.collapsed.patterns(self.quiet_point if len(self.quiet_x) > 1 else None)

    def lengths(self) -> Ints:
        return np.diff(self.rows.offsets)

    def costs(self) -> Floats:
        return self.collapsed.costs(3 if self.n_effects > 1 else 1)

    def part(self, subjects: Ints) -> CountPart:
        merged, periods = self.collapsed.merged(subjects), None
        if self.is_ordinal:
            return OrdinalPart(self.columns, merged)
        if "quiet" in self.columns.layout:
            used, point = np.unique(self.quiet_point[merged.rows], return_inverse=True)
            zero = self.rows.count[merged.rows] == 0
            periods = Periods(zero, point.astype(np.uint32), self.quiet_x[used])
        return (EffectsPart if self.n_effects else PlainPart)(self.columns, merged, periods)

    def narrowed(self, block: Block) -> Block:
        if block.count != self.name or block.bounds is None:
            return block
        if block.kind == "alpha":
            bounds = self.least_alpha, block.bounds[1]
            return replace(block.fixing(self.independent), bounds=bounds)
        if block.kind == "cuts":
            return ordinal.without_unseen(block, self.collapsed.rows.count)
        return block

    @classmethod
    def draw(
        cls, params: Params, design: Design, panel: Panel, classes: Ints, rng: np.random.Generator
    ) -> Panel:
        return panel.with_counts(
            [
                replace(seen, count=family_of(own).draw(own, rows_of(seen, its), classes, rng))
                for own, its, seen in zip(
                    params.by_count(), design.counts, panel.counts, strict=True
                )
            ]
        )


def _blocks(spec: Spec, design: Design) -> list[Block]:
    """One count's."""
    found = _family(spec.family).blocks(spec, design, _curve(spec, design))
    if spec.never_class:
        if spec.classes == 1:
            raise ModelError(
                "A class that never has events needs another beside it. Ask for 2 classes or more."
            )
        found = [block.fixing(np.arange(spec.classes)[:, None] == 0) for block in found]
        found[0].value[0, 0] = LOG_MEAN_RANGE[0]
        for block in (block for block in found if block.kind == "cuts"):
            block.value[0] = 1.0  # Any will do, but cut points must differ.
    return [_shared(block, spec, design) for block in found]


def _shared(block: Block, spec: Spec, design: Design) -> Block:
    """A column's name covers its products with time, and "time" all the terms that have it."""
    if block.name != "beta":
        return block.tying(block.name.removeprefix("log_") in spec.shared)
    parallel = "time" in spec.shared or spec.time in spec.shared
    tied = [name in spec.shared or (parallel and power > 0) for name, power in design.sources]
    return block.tying(np.array(tied))


def _curve(spec: Spec, design: Design) -> Block:
    """β, less the powers of time that a class's own shape leaves out."""
    beta = Block.of(
        "beta", design.terms, spec.classes, to_local=design.to_local, to_user=design.to_user
    )
    if not isinstance(spec.shape, tuple):
        return beta
    degrees = [shape.degree or 0 for shape in spec.shape]
    if spec.never_class and len(degrees) == spec.classes - 1:
        degrees.insert(0, 0)
    if len(degrees) != spec.classes:
        raise ModelError(
            f"There are {len(spec.shape)} shapes for {spec.classes} classes. "
            "Give one for each class, or one shape for all."
        )
    return beta.fixing(np.array([power for _, power in design.sources]) > np.c_[degrees])
