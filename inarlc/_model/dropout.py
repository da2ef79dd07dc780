"""Leaving the study, at a rate that depends on the class.

A subject is at risk at each wave after their first count, up to their planned last one, and leaves
at the wave after their last count. Waves missed in between are waves stayed.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import ModelError
from inarlc._grouping import group_rows, group_series
from inarlc._model.component import Component, Derivatives, Part, Rule
from inarlc._model.layout import Block, Layout, Link
from inarlc._model.params import Params
from inarlc._model.rows import with_rows
from inarlc._spec import Spec
from inarlc._types import Bools, Floats, Ints

_FEWEST_SEEN = 0.3  # of the waves at which subjects stayed; below it they have their own times
_NO_WAVES = (
    "A model of dropout needs waves that the subjects share, and these have their own times. "
    "Use a column of wave numbers as the time, or round the times."
)


class Course(NamedTuple):
    """What follows each row, until the subject's next one."""

    stayed: Ints  # (rows,) waves
    left: Bools  # (rows,) only ever on a subject's last row
    missed: Ints  # (rows,) planned waves after that last row

    @classmethod
    def of(cls, panel: Panel, waves: Floats) -> "Course":
        wave, last = np.searchsorted(waves, panel.time), panel.offsets[1:] - 1
        until = np.inf if panel.followed_until is None else panel.followed_until
        planned = np.searchsorted(waves, until + 1e-9 * (waves[-1] - waves[0]), side="right") - 1
        stayed, missed = np.diff(wave, append=0), np.zeros(len(wave), np.int64)
        stayed[last], missed[last] = 0, np.maximum(planned - wave[last], 0)
        return cls(stayed, missed > 0, missed)

    @property
    def on_shared_waves(self) -> bool:
        return bool((self.stayed > 0).sum() >= _FEWEST_SEEN * self.stayed.sum())


def _waves(design: Design) -> Floats:
    if design.waves is None:
        raise ModelError(_NO_WAVES)
    return design.waves


def _columns(layout: Layout) -> slice:
    return slice(layout.columns["dropout"].start, layout.columns["logits"].start)


def _terms(layout: Layout, count: Ints) -> Floats:
    """(rows, 1 or 2) the design of the logit."""
    slope = [np.log1p(count)] if "dropout_slope" in layout else []
    return np.column_stack([np.ones(len(count)), *slope])


class Dropout(Component):
    def __init__(self, layout: Layout, design: Design, panel: Panel) -> None:
        self.columns, course = _columns(layout), Course.of(panel, _waves(design))
        if not course.on_shared_waves:
            raise ModelError(_NO_WAVES)
        x = _terms(layout, panel.count)
        point, first = group_rows(x.T)
        self.x, shape = x[first], (panel.n_subjects, len(first))
        self.stayed, self.left = (
            sparse.csr_array((times.astype(float), (panel.subject, point)), shape)
            for times in course[:2]
        )
        self._patterns = group_series(panel.offsets, group_rows([point, *course[:2]])[0])

    @staticmethod
    def blocks(spec: Spec, design: Design) -> list[Block]:
        if not spec.dropout:
            return []
        n, span, start = spec.classes, (0.0, 1.0), (-3.0, -1.0)
        found = [Block.of("dropout", ("dropout",), n, link=Link.LOGIT, span=span, start=start)]
        if spec.dropout == "previous":
            slope = Block.of("dropout_slope", ("dropout:previous",), n)
            # A last count that is always 0 has no slope.
            found.append(slope.fixing((np.arange(n)[:, None] == 0) & spec.never_class))
        return [block.tying("dropout" in spec.shared) for block in found]

    @staticmethod
    def sentences(spec: Spec) -> list[str]:
        if not spec.dropout:
            return []
        planned = spec.followed_until
        until = f"their planned last time ({planned})" if planned else "the last wave"
        last = "last count" if len(spec.counts) == 1 else "total of the last counts"
        slope = f", with a logit that was linear in log(1 + {last})"
        return [
            f"Dropout was modelled jointly: at each wave after their first count, until {until}, a "
            "subject could leave for good, with a probability that belonged to the class"
            f"{slope if spec.dropout == 'previous' else ''}. Waves missed before a later count "
            "were taken as missing at random."
        ]

    @classmethod
    def of(cls, layout: Layout, design: Design, panel: Panel) -> list[Self]:
        return [cls(layout, design, panel)] if "dropout" in layout else []

    def patterns(self) -> Ints:
        return self._patterns

    def part(self, subjects: Ints) -> Part:
        return _Leaving(self.columns, self.x, self.stayed[subjects], self.left[subjects])

    @classmethod
    def planned(cls, layout: Layout, design: Design, panel: Panel) -> Panel:
        """A leaver's later waves copy the exposure and covariates of their last."""
        if "dropout" not in layout:
            return panel
        waves = _waves(design)
        missed = Course.of(panel, waves).missed[panel.offsets[1:] - 1]
        final = np.searchsorted(waves, panel.time[panel.offsets[1:] - 1])

        def extended(own: Panel) -> Panel:
            extra, seen = np.zeros(own.n_observations, np.int64), np.diff(own.offsets) > 0
            extra[own.offsets[1:][seen] - 1] = missed[seen]
            rows = np.repeat(np.arange(len(extra)), 1 + extra)
            later = np.arange(len(rows)) - np.searchsorted(rows, rows)
            time = np.where(later > 0, waves[final[own.subject[rows]] + later], own.time[rows])
            return replace(with_rows(own, rows), time=time)

        return panel.each(extended)

    @classmethod
    def draw(
        cls, params: Params, design: Design, panel: Panel, classes: Ints, rng: np.random.Generator
    ) -> Panel:
        if "dropout" not in params:
            return panel
        own = params.table[classes[panel.subject], _columns(params.layout)]
        logit = (own * _terms(params.layout, panel.count)).sum(axis=1)
        stays = np.exp(Course.of(panel, _waves(design)).stayed * log_expit(-logit))
        leaves = rng.random(len(stays)) >= stays
        last = np.minimum.reduceat(np.where(leaves, panel.time, np.inf), panel.offsets[:-1])

        def cut(own: Panel) -> Panel:
            return with_rows(own, np.flatnonzero(own.time <= last[own.subject]))

        return panel.each(cut)


@dataclass(frozen=True, eq=False)
class _Leaving(Part):
    """A logistic regression, on the distinct rows `x`."""

    columns: slice
    x: Floats
    stayed: sparse.csr_array  # (subjects, distinct rows) times
    left: sparse.csr_array

    def add_logliks(self, table: Floats, out: Floats, rule: Rule) -> None:
        logit = self.x @ table[:, self.columns].T
        out += self.stayed @ log_expit(-logit) + self.left @ log_expit(logit)

    def add_derivatives(
        self, table: Floats, kept: None, mass: Floats, scores: Floats, sums: Derivatives
    ) -> None:
        chance = expit(self.x @ table[:, self.columns].T)
        for j, column in enumerate(self.x.T[..., None], self.columns.start):
            scores[:, j] = self.left @ ((1 - chance) * column) - self.stayed @ (chance * column)
        self.add_expected(table, mass, sums)

    def add_expected(self, table: Floats, mass: Floats, sums: Derivatives) -> None:
        logit = self.x @ table[:, self.columns].T
        spread = (self.stayed.T @ mass + self.left.T @ mass) * expit(logit) * expit(-logit)
        info = (spread.T[:, None, :] * self.x.T) @ self.x
        sums.add_by_class(self.columns, info, np.einsum("cjj->cj", info))
