"""The classes' means at some points, with what their intervals need."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from inarlc._analysis.grid import Grid
from inarlc._analysis.intervals import interval, tested
from inarlc._estimation.solution import Fitted
from inarlc._grouping import group_rows
from inarlc._model import inar
from inarlc._model.params import Params
from inarlc._types import Floats, Ints

_NUDGE = 1e-6
_LARGEST = 200.0  # on the log scale: it keeps the square of a resample that ran away finite


class Means(NamedTuple):
    """Means per unit of exposure, on the scale of the model's intervals, such as the log."""

    fitted: Fitted
    value: Floats  # (classes, points)
    gradients: Floats  # (classes, points, parameters)
    draws: Floats | None  # (resamples, classes, points), if the fit has any

    @classmethod
    def at(
        cls,
        fitted: Fitted,
        times: Floats,
        dummies: bool = True,
        at: Mapping[str, Any] | None = None,
    ) -> "Means":
        """At these times, with covariates at the values in `at`, or else at their means."""
        rows = inar.rows_at_times(fitted.design, times, dummies, at)
        gradients = inar.scaled_gradients(fitted.params, rows)
        return cls._of(fitted, lambda params: inar.scaled_means(params, rows), gradients)

    @classmethod
    def of_sample(cls, fitted: Fitted, dummies: bool) -> "Means":
        """At each wave, averaged over those who were seen, by their class probabilities."""
        panel, params, design = fitted.panel, fitted.params, fitted.design
        rows = inar.rows_of(panel, design)._replace(exposure=np.ones(panel.n_observations))
        if not dummies:
            shifts = design.curve(panel.time) - design.curve(panel.time, False)
            rows = rows._replace(x=rows.x - shifts)
        kind, first = group_rows([panel.time, *rows.x.T])  # Equal rows are worked out once.
        rows, wave = rows.take(first, np.array([0, len(first)])), Grid.of(panel).wave[first]
        # The small addition is for a class that has nobody at a wave.
        members = (panel.weight[:, None] * (fitted.probabilities + 1e-12))[panel.subject]
        members, by_wave = _summing(kind) @ members, _summing(wave)
        sizes = by_wave @ members

        def scaled(params: Params) -> Floats:
            means = by_wave @ (members * inar.means(params, rows)) / sizes
            return inar.scale_of(params).to(means.T.clip(1e-300))

        middle, (classes, width) = scaled(params), params.table.shape
        gradients = np.zeros((*middle.shape, classes, width))
        for j, nudge in enumerate(_NUDGE * np.eye(width)):  # A class's mean needs its row alone.
            slopes = (scaled(params.like(params.table + nudge)) - middle) / _NUDGE
            gradients[range(classes), :, range(classes), j] = slopes
        return cls._of(fitted, scaled, gradients.reshape(*middle.shape, -1))

    @classmethod
    def _of(cls, fitted: Fitted, scaled: Callable[[Params], Floats], gradients: Floats) -> "Means":
        params, resamples, draws = fitted.params, fitted.solution.resamples, None
        never = params.never[:, None]
        if resamples is not None:
            draws = np.array([scaled(params.like(table)) for table in resamples.tables])
            draws = np.where(never, -np.inf, draws.clip(-_LARGEST, _LARGEST))
        return cls(fitted, np.where(never, -np.inf, scaled(params)), gradients, draws)

    def bands(self, level: float) -> dict[str, Floats]:
        """`mean`, `lower` and `upper`, class after class."""
        found = interval(self.fitted, *self._flat(self.value, self.gradients, self.draws), level)
        back, found["mean"] = inar.scale_of(self.fitted.params).back, found["estimate"]
        return {name: back(found[name]) for name in ("mean", "lower", "upper")}

    def plain(self) -> tuple[Floats, Floats, Floats | None]:
        """The means themselves, with their gradients and their draws."""
        scale = inar.scale_of(self.fitted.params)
        mean = scale.back(self.value.clip(max=_LARGEST))
        slope = (mean - scale.low) * (1 - (mean - scale.low) / (scale.high - scale.low))
        draws = None if self.draws is None else scale.back(self.draws)
        return mean, slope[..., None] * self.gradients, draws

    def differences(self, start: Ints, end: Ints, level: float) -> dict[str, Floats]:
        """The mean at each `end` less that at its `start`, with limits and p, class after class."""
        mean, slopes, draws = self.plain()
        draws = None if draws is None else draws[..., end] - draws[..., start]
        gaps = mean[:, end] - mean[:, start], slopes[:, end] - slopes[:, start], draws
        return tested(self.fitted, *self._flat(*gaps), level)

    def pooled(self, spans: Floats) -> tuple[Floats, Floats, Floats | None]:
        """The whole population's log mean over each row of `spans`, which is (spans, points),
        with its gradients and its draws.
        """
        solution, params = self.fitted.solution, self.fitted.params
        mean, slopes, draws = self.plain()
        parts = solution.shares[:, None] * mean
        total, by_class = spans @ parts.sum(axis=0), spans @ parts.T
        gradients = spans @ np.tensordot(solution.shares, slopes, 1)
        intercepts = params.positions("logits")[:, 0]
        gradients[:, intercepts] += by_class - np.outer(total, solution.shares)
        if solution.resamples is not None and draws is not None:
            mixed = np.einsum("bc,bcp->bp", solution.resamples.shares, draws)
            draws = np.log(mixed @ spans.T)
        return np.log(total), gradients / total[:, None], draws

    @staticmethod
    def _flat(
        value: Floats, gradients: Floats, draws: Floats | None
    ) -> tuple[Floats, Floats, Floats | None]:
        flat = None if draws is None else draws.reshape(len(draws), -1)
        return value.ravel(), gradients.reshape(value.size, -1), flat


def _summing(group: Ints) -> sparse.csr_array:
    """The matrix that adds rows up by their group."""
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
