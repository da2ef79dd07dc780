"""Prior class probabilities: a multinomial logit, constant without predictors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_softmax

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._grouping import group_rows
from inarlc._model.component import Component, Derivatives, Part, Rule
from inarlc._model.kernels import mixing
from inarlc._model.layout import Block, Layout
from inarlc._model.params import Params
from inarlc._spec import Spec
from inarlc._types import Floats, Ints


def log_prior(params: Params, z: Floats) -> Floats:
    """(subjects, classes), from (subjects, membership terms)."""
    result: Floats = log_softmax(z @ params.logits.T, axis=1)
    return result


def average_shares(params: Params, z: Floats, weight: Floats) -> Floats:
    """The weighted mean of the subjects' priors."""
    result: Floats = np.average(np.exp(log_prior(params, z)), axis=0, weights=weight)
    return result


def share_influence(params: Params, z: Floats, weight: Floats, influence: Floats) -> Floats:
    """Each subject's part in the error of `average_shares`, as (subjects, classes).

    One part comes through the estimate, whose rows are `influence`. The other comes from which
    values of the predictors happened to be sampled.
    """
    prior = np.exp(log_prior(params, z))
    weighted = prior * (weight / weight.sum())[:, None]
    gradient = np.zeros((params.n_classes, params.table.size))
    for d, at in enumerate(params.positions("logits")):
        gradient[:, at] = -(weighted * prior[:, [d]]).T @ z
        gradient[d, at] += weighted[:, d] @ z
    sampled = weighted - np.outer(weight / weight.sum(), weighted.sum(axis=0))
    result: Floats = influence @ gradient.T + sampled
    return result


@dataclass(frozen=True, eq=False)
class Membership(Component):
    columns: slice
    z: Floats  # (subjects, membership terms)

    @staticmethod
    def blocks(spec: Spec, design: Design) -> list[Block]:
        terms, to_user = design.membership_terms, design.membership_to_user
        return [Block.of("logits", terms, spec.classes, to_user=to_user, relative=True)]

    @classmethod
    def of(cls, layout: Layout, design: Design, panel: Panel) -> list[Self]:
        return [cls(layout.columns["logits"], design.membership_matrix(panel.predictors))]

    def patterns(self) -> Ints:
        return group_rows(self.z.T)[0]

    def part(self, subjects: Ints) -> Part:
        group, first = group_rows(self.z[subjects].T)
        z = np.ascontiguousarray(self.z[subjects[first]], np.float64)
        return _Priors(self.columns, z, group.astype(np.uint32))


@dataclass(frozen=True, eq=False)
class _Priors(Part):
    columns: slice
    z: Floats  # distinct rows
    group: np.ndarray  # (subjects,)

    def add_logliks(self, table: Floats, out: Floats, rule: Rule) -> Floats:
        return mixing.add_log_priors(self.z, self.group, table[:, self.columns].copy(), out)

    def add_derivatives(
        self, table: Floats, kept: Floats, mass: Floats, scores: Floats, sums: Derivatives
    ) -> None:
        mixing.add_prior_derivatives(
            self.z, self.group, kept, mass, scores, self.columns.start, *sums
        )

    def add_expected(self, table: Floats, mass: Floats, sums: Derivatives) -> None:
        prior = mixing.add_log_priors(self.z, self.group, table[:, self.columns].copy(), 0 * mass)
        self.add_derivatives(table, prior, mass, np.empty((len(mass), *table.T.shape)), sums)
