"""A coarser panel on which starts can race, when few rows merge.

Any exposure, continuous covariate or own time gives each row its own cell. Rounding those to a few
values each makes rows merge again, and moves the maxima little. The estimate itself always comes
from the real panel.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._design.dummies import is_on
from inarlc._estimation.problem import Problem, pooled
from inarlc._estimation.starts import Starter
from inarlc._grouping import group_rows
from inarlc._model.component import ROUGH
from inarlc._types import Floats, Ints

_FEWEST_CELLS = 5000  # below this, the real panel is quick enough
_BINS = (4, 2, 8)  # tried in this order
_MOST_CELLS = 0.4  # of the real panel's
_MOST_LOSS = 0.03  # of log-likelihood a subject, with one class
_GRAIN = 1.0  # of log exposure, where bins will not do
_USUAL_ROWS = 4  # of a subject; the loss may grow with more


def with_stand_in(problem: Problem) -> Problem:
    """`problem` with a stand-in, if one is both much quicker and nearly as good."""
    spec, panel, cells = problem.spec, problem.panel, _cells(problem)
    if spec.method != "ml" or cells < max(_FEWEST_CELLS, panel.n_observations / 4):
        return problem
    real = replace(problem, spec=pooled(spec)).under(ROUGH)
    theta = Starter(real).one_class(0.0)
    loglik = real.mixture.e_step(theta)[0]
    for coarser, loss in _candidates(problem):
        other = Problem.of(real.spec, coarser, problem.design, problem.control).under(ROUGH)
        quick = _cells(other) <= _MOST_CELLS * cells
        if quick and other.mixture.e_step(other.feasible(theta))[0] >= loglik - loss:
            return replace(problem, stand_in=other)
    return problem


def _candidates(problem: Problem) -> Iterator[tuple[Panel, float]]:
    """Coarser panels, each with the log-likelihood that it may lose."""
    panel, design = problem.panel, problem.design
    for bins in _BINS:
        yield _coarser(panel, design, bins), _MOST_LOSS * panel.n_subjects
    if problem.noise:  # An integral is so dear that a poorer likeness still pays.
        rows = max(panel.n_observations, _USUAL_ROWS * panel.n_subjects)
        yield _coarser(panel, design, _BINS[0], by_grain=True), _MOST_LOSS * rows / _USUAL_ROWS


def _cells(problem: Problem) -> int:
    return sum(count.collapsed.n_cells for count in problem.counts)


def _coarser(panel: Panel, design: Design, bins: int, by_grain: bool = False) -> Panel:
    """Every count has the covariates and dummies of the whole `design`."""
    numeric = [variable.name for variable in design.covariates if not variable.levels]

    def rounded(own: Panel) -> Panel:
        covariates, time = own.covariates.copy(), own.time
        for name in numeric:
            covariates[name] = _rounded(covariates[name].to_numpy(np.float64), bins)
        if design.waves is None and design.spacing is None:  # A dummy must keep its times.
            switches = [is_on(at, time) for _, at in design.dummies]
            time = _rounded(time, 2 * bins, group_rows([np.zeros(len(time)), *switches])[0])
        exposure = _grained(own) if by_grain else np.exp(_rounded(np.log(own.exposure), bins))
        return replace(own, time=time, exposure=exposure, covariates=covariates)

    return panel.each(rounded)


def _grained(panel: Panel) -> Floats:
    """Each exposure as the mean of those that are about as large. Where nothing happened, all that
    are far below the usual one are alike.
    """
    place = np.round(np.log(panel.exposure / np.median(panel.exposure)) / _GRAIN)
    group = group_rows([np.where(panel.count > 0, place, np.maximum(place, -3 / _GRAIN))])[0]
    return np.asarray((np.bincount(group, panel.exposure) / np.bincount(group))[group])


def _rounded(values: Floats, bins: int, within: Ints | int = 0) -> Floats:
    """Each value as the mean of its bin. The edges lie between even ones and quantiles."""
    if len(np.unique(values[:1000])) <= bins and len(np.unique(values)) <= bins:
        return values
    parts = np.arange(1, bins) / bins
    low, high = np.quantile(values, [0.01, 0.99])
    edges = (np.quantile(values, parts) + low + parts * (high - low)) / 2
    group = np.searchsorted(edges, values) + within * bins
    return np.asarray((np.bincount(group, values) / np.maximum(np.bincount(group), 1))[group])
