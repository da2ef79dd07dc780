"""A count's process within a class: the paper's, with any of its options."""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._grouping import group_rows
from inarlc._model import blocks, process
from inarlc._model.collapse import Collapsed
from inarlc._model.components.base import Component
from inarlc._model.components.count_parts import Columns, CountPart, LevelsPart, Periods
from inarlc._model.kernels.steps import LOG_MEAN_RANGE
from inarlc._model.layout import Block, Layout, Link
from inarlc._model.params import Params
from inarlc._model.rows import Rows, rows_by_count
from inarlc._spec import Shape, Spec
from inarlc._types import Floats, Ints

MAX_SIGMA, MAX_KAPPA = 4.0, 2.0
_SOFT_LIMIT = 0.9999  # of α
_LEAST_ALPHA = 1e-6  # with a fractional gap Δ, since α^Δ then has no derivatives at 0


class Counts(Component):
    def __init__(self, layout: Layout, rows: Rows, name: str | None = None) -> None:
        """`name` says which of several counts."""
        layout, columns = layout.counts[name]
        self.rows, self.name, self.columns = rows, name, Columns.of(layout, int(columns[0]))
        self.independent = bool(layout["alpha"].fixed.all()) or len(rows.firsts) == len(rows.gap)
        fractional = not self.independent and (rows.step_gap % 1).any()
        self.least_alpha = _LEAST_ALPHA if fractional else 0.0
        self.collapsed = Collapsed(rows, self.independent, restarts="quiet" in layout)
        self.quiet_point, first = group_rows(rows.quiet_design.T)
        self.quiet_x = np.ascontiguousarray(rows.quiet_design[first])

    @staticmethod
    def blocks(spec: Spec, design: Design) -> list[Block]:
        if design.parts:
            return [
                replace(block, name=f"{number}:{block.name}", count=name)
                for number, (name, own) in enumerate(spec.by_count().items(), 1)
                for block in Counts.blocks(own, design.parts[name])
            ]
        n, poisson = spec.classes, spec.family == "poisson"
        alpha = blocks.alpha(n).fixing(not spec.autocorrelation)
        if spec.correlation == "soft":
            alpha = replace(alpha, capped=False, bounds=(0.0, _SOFT_LIMIT))
        found = [_curve(spec, design), alpha, blocks.log_phi(n).fixing(poisson)]
        if spec.random_level:
            # The likelihood is even in σ, so crossing 0 does no harm, and stopping there would.
            sigma = Block.of(
                "sigma", ("sigma",), n, bounds=(-MAX_SIGMA, MAX_SIGMA), span=(0.0, math.inf)
            )
            kappa = Block.of("kappa", ("kappa",), n, bounds=(0.0, MAX_KAPPA), span=(0.0, MAX_KAPPA))
            found += [
                replace(sigma, start=(0.2, 1.1)),
                replace(kappa, start=(0.0, 1.4)).tying(True).fixing(poisson),
            ]
        if spec.zero_inflation:
            found.append(_quiet(n, design))
        if spec.never_class:
            if n == 1:
                raise ModelError(
                    "A class that never has events needs another beside it. "
                    "Ask for 2 classes or more."
                )
            found = [block.fixing(np.arange(n)[:, None] == 0) for block in found]
            found[0].value[0, 0] = LOG_MEAN_RANGE[0]
        return [_shared(block, spec, design) for block in found]

    @staticmethod
    def sentences(spec: Spec) -> list[str]:
        family, dependence = "Poisson", "were independent over time"
        if spec.family == "negbin":
            family = "negative binomial, with a variance of φ times the mean"
        if spec.autocorrelation:
            dependence = (
                "followed a first-order integer autoregressive process, with a correlation of α "
                "between successive counts"
            )
        given = " and given a subject's level" if spec.random_level else ""
        found = [f"Within a class{given}, counts were {family}, and {dependence}."]
        if spec.autocorrelation and spec.correlation == "soft":
            found.append(
                "That correlation eased where the mean changed steeply, so that α had no ceiling."
            )
        if spec.random_level:
            growth = ", and overdispersion (φ − 1) grew as the level to the power κ"
            found.append(
                "Each subject had a lasting level that multiplied the class's mean. Levels were "
                "lognormal, with mean 1 and a standard deviation of σ on the log scale"
                f"{growth if spec.family == 'negbin' else ''}. They were integrated out "
                "numerically."
            )
        if spec.zero_inflation:
            course = ""
            if isinstance(spec.zero_inflation, Shape):
                course = f" (logit over time: {spec.zero_inflation})"
            found.append(
                f"Each period was quiet, with a count of zero, with probability π{course}. "
                "Curves are means over quiet and active periods together."
            )
        if len(spec.counts) > 1:
            found.append(
                "The counts shared one set of classes. Each had its own curve and parameters, and "
                "they were independent given the class."
            )
        if spec.never_class:
            found.append("The first class had no events at any time.")
        return found

    @classmethod
    def of(cls, layout: Layout, design: Design, panel: Panel) -> list[Self]:
        return [cls(layout, rows, name) for name, rows in rows_by_count(panel, design).items()]

    def patterns(self) -> Ints:
        return self.collapsed.patterns(self.quiet_point if len(self.quiet_x) > 1 else None)

    def lengths(self) -> Ints:
        return np.diff(self.rows.offsets)

    def costs(self) -> Floats:
        return self.collapsed.costs()

    def part(self, subjects: Ints) -> CountPart:
        merged, periods = self.collapsed.merged(subjects), None
        if self.columns.quiet:
            used, point = np.unique(self.quiet_point[merged.rows], return_inverse=True)
            zero = self.rows.count[merged.rows] == 0
            periods = Periods(zero, point.astype(np.uint32), self.quiet_x[used])
        return (LevelsPart if self.columns.levels else CountPart)(self.columns, merged, periods)

    def narrowed(self, block: Block) -> Block:
        if (block.kind, block.count) != ("alpha", self.name) or block.bounds is None:
            return block
        return replace(block.fixing(self.independent), bounds=(self.least_alpha, block.bounds[1]))

    @classmethod
    def draw(
        cls, params: Params, design: Design, panel: Panel, classes: Ints, rng: np.random.Generator
    ) -> Panel:
        drawn = [
            process.draw(own, rows, classes, rng)
            for own, rows in zip(
                params.by_count(), rows_by_count(panel, design).values(), strict=True
            )
        ]
        if not panel.parts:
            return replace(panel, count=drawn[0])
        counts = {
            name: replace(panel.parts[name], count=y)
            for name, y in zip(design.parts, drawn, strict=True)
        }
        total, place = np.zeros_like(panel.count), _keys(panel, panel.waves)
        for own in counts.values():
            total[np.searchsorted(place, _keys(own, panel.waves))] += own.count
        return replace(panel, count=total, parts=counts)


def _keys(panel: Panel, waves: Floats) -> Ints:
    """(rows,) rising with the subject and the time."""
    return panel.subject * len(waves) + np.searchsorted(waves, panel.time)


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


def _quiet(classes: int, design: Design) -> Block:
    """The logit of π."""
    start = (-2.5, -0.5)
    if design.quiet_basis is None:
        return Block.of("quiet", ("quiet",), classes, link=Link.LOGIT, span=(0.0, 1.0), start=start)
    terms = tuple(f"quiet:{term}" for term in ("intercept", *design.quiet_basis.terms))
    return Block.of("quiet", terms, classes, to_user=design.quiet_basis.to_user(), start=start)
