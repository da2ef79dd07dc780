"""One panel and model, prepared once and shared by every start and class count."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._estimation.equations import Equations, RankEquations
from inarlc._model.build import components_of, layout_of
from inarlc._model.component import ROUGH, Rule
from inarlc._model.counts import Counts
from inarlc._model.kernels import newton
from inarlc._model.layout import Layout
from inarlc._model.mixture import Mixture
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Floats

_LEAST_SHARED = 12_000  # rows and terms of sums, each of about 15 nanoseconds


def pooled(spec: Spec) -> Spec:
    """With one class, which has the same columns as any other number. The design has the shapes."""
    return replace(spec, classes=1, shape=None, never_class=False)


@dataclass(frozen=True, eq=False)
class Problem:
    spec: Spec
    panel: Panel
    design: Design
    mixture: Mixture
    control: Control
    stand_in: "Problem | None" = None  # on a coarser panel, for racing starts
    zero: Floats | None = None  # see `Layout.zero`

    @classmethod
    def of(cls, spec: Spec, panel: Panel, design: Design, control: Control) -> "Problem":
        layout = layout_of(pooled(spec), design)
        control.check()
        mixture = Mixture.of(components_of(layout, design, panel), panel.weight, control.check)
        return cls(spec, panel, design, mixture, control)

    def under(self, rule: Rule) -> "Problem":
        """The same problem, with random effects integrated by another rule."""
        _ = self.region, self._gradual
        other = copy(self)  # which keeps what is cached
        vars(other)["mixture"] = replace(self.mixture, rule=rule)
        return other

    def rough(self, afresh: bool) -> "Problem":
        """What starts race on: the integral is rough, and the rows are any stand-in's.

        Without an integral, it takes fresh starts of several classes to make that worth while.
        """
        use = self.stand_in if self.noise or (afresh and self.spec.classes > 1) else None
        return (self if use is None else replace(use, spec=self.spec, zero=self.zero)).under(ROUGH)

    @cached_property
    def layout(self) -> Layout:
        parts = layout_of(self.spec, self.design).parts
        for component in self.mixture.components:
            parts = tuple(map(component.narrowed, parts))
        return Layout(parts, self.zero)

    @cached_property
    def z(self) -> Floats:
        """(subjects, membership terms)."""
        return self.design.membership_matrix(self.panel.predictors)

    @cached_property
    def weight(self) -> Floats:
        """Of the batches' subjects, end to end."""
        return np.concatenate([batch.weight for batch in self.mixture.batches])

    @cached_property
    def counts(self) -> list[Counts]:
        return [one for one in self.mixture.components if isinstance(one, Counts)]

    @cached_property
    def equations(self) -> list[Equations]:
        """For each count."""
        return [
            (RankEquations if count.is_ordinal else Equations)(self.mixture, count, self.layout)
            for count in self.counts
        ]

    @property
    def noise(self) -> float:
        """A change in the log-likelihood that may be the integration rule's own."""
        return max(self.mixture.rule[count.n_effects].noise for count in self.counts)

    @property
    def is_small(self) -> bool:
        """Whether a step's kernels are so short that threads would only queue for the GIL."""
        work = 0
        for equations in self.equations:
            count = equations.count
            bundles = (count.is_ordinal, 2, 12)[count.n_effects]
            states = max(bundles * self.spec.classes, 1)
            for _, cells, paths, *_ in (part.merged for part in equations.parts):
                terms = int(np.minimum(cells.a, cells.b).sum())
                work += states * (len(paths.cell) + 4 * len(cells.a) + terms)
        return work < _LEAST_SHARED

    @cached_property
    def region(self) -> newton.Region:
        layout, free_map = self.layout, self.layout.free_map
        row, column = np.nonzero(free_map)
        low, high = np.full(layout.size, -np.inf), np.full(layout.size, np.inf)
        twin = np.full(layout.size, -1, np.int64)
        for block in layout.parts:
            if block.bounds is not None:
                at = layout.positions(block.name)[~block.fixed]
                (low[at], high[at]), twin[at] = block.bounds, free_map[at].argmax(axis=1)
        slopes = [count.collapsed.slopes for count in self.counts]
        ends = np.cumsum([0] + [part.shape[1] for part in slopes])
        padded, ceilings = np.zeros((max(map(len, slopes)), ends[-1])), []
        for k, count in enumerate(self.counts):
            padded[: len(slopes[k]), ends[k] : ends[k + 1]] = slopes[k]
            for beta in range(count.columns.all.start, layout.size, layout.shape[1]):
                if twin[beta + count.columns.terms] >= 0 and count.columns.layout["alpha"].capped:
                    ceilings.append([beta, beta + count.columns.terms, ends[k], ends[k + 1]])
        spans = np.array(ceilings, np.int64).reshape(-1, 4)
        entries = row.copy(), column.copy(), free_map[row, column]
        return newton.Region(*entries, low, high, twin, spans, padded, free_map.shape[1])

    @cached_property
    def _gradual(self) -> Floats | None:
        flags = [np.full(block.fixed.shape, block.gradual) for block in self.layout.parts]
        return np.hstack(flags).ravel() if any(own.any() for own in flags) else None

    def region_at(self, theta: Floats) -> newton.Region:
        """Where one step from `theta` may go."""
        if self._gradual is None:
            return self.region
        nearest = np.where(self._gradual, theta.ravel() / 4, -np.inf)
        return self.region._replace(low=np.maximum(self.region.low, nearest))

    def params(self, theta: Floats) -> Params:
        return Params(theta, self.layout)

    def feasible(self, theta: Floats) -> Floats:
        """A copy of `theta` that keeps the layout's rules and its bounds."""
        result = self.layout.restricted(theta)
        newton.project(result.ravel(), self.region)
        return result
