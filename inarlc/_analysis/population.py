"""Populations to simulate from: the user's own, and a fitted model."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from inarlc._analysis.estimates import usual_times
from inarlc._analysis.truth import Truth
from inarlc._data.panel import Panel
from inarlc._data.phrases import counted
from inarlc._design import learn_design
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._model.params import Params
from inarlc._spec import MAX_CLASSES, Spec, polynomial, whole_number
from inarlc._types import Floats

MAX_WAVES = 1000
MEANS = (1e-8, 10_000.0)
MAX_PHI = 1000.0
MAX_FITTED_MEAN = 200_000
_SLACK = 0.02  # of the range of time, by which a class may outlast its last member


class Population:
    """Classes of known size and shape, from which panels can be simulated.

    times
        When each subject is seen.
    shares
        One a class. They are scaled to sum to 1.
    coefficients, means
        Give one of the two, with a row a class. The log mean is a polynomial in time, which has
        these coefficients (intercept first), or passes through these means at equally spaced
        times from the first to the last.
    alpha, phi
        The correlation of successive counts, and the variance over the mean: one number for
        all classes, or one each.
    dropout
        The chance of leaving the study for good after each wave.
    """

    def __init__(
        self,
        *,
        times: Iterable[float],
        shares: ArrayLike,
        coefficients: ArrayLike | None = None,
        means: ArrayLike | None = None,
        alpha: ArrayLike = 0.0,
        phi: ArrayLike = 1.0,
        dropout: float = 0.0,
    ) -> None:
        waves, parts = _waves(times), _shares(shares)
        degree, log_means = _log_means(waves, len(parts), coefficients, means)
        alphas, phis = _each("alpha", alpha, len(parts)), _each("phi", phi, len(parts))
        _check_process(log_means, alphas, phis)
        template, chance = _schedules(waves, dropout)
        spec = Spec("id", "time", "count", classes=len(parts), shape=polynomial(degree))
        design = learn_design(spec, template)
        beta = np.linalg.lstsq(design.curve(waves), log_means.T)[0].T.astype(np.float64)
        params = Params.of(beta, alphas, phis, np.log(parts / parts[0])[:, None])
        names = tuple(f"Class {c + 1}" for c in range(len(parts)))
        labels = {"time": "time", "count": "count"}
        self._truth = Truth("Own population", spec, design, params, template, chance, names, labels)

    @classmethod
    def _of(cls, truth: Truth) -> "Population":
        population = cls.__new__(cls)
        population._truth = truth
        return population

    @property
    def n_classes(self) -> int:
        return self._truth.n_classes

    def parameters(self) -> pd.DataFrame:
        """`class, term, value`, with the terms of `Fit.estimates`."""
        return self._truth.parameters()

    def trajectories(self) -> pd.DataFrame:
        """`class, time, mean`, per unit of exposure and with covariates at their averages."""
        times = usual_times(self._truth.design)
        return pd.DataFrame(
            {
                "class": np.repeat(np.arange(1, self.n_classes + 1), len(times)),
                "time": np.tile(times, self.n_classes),
                "mean": replace(self._truth, follow_up=None).curves(times).ravel(),
            }
        )

    def __repr__(self) -> str:
        classes = counted(self.n_classes, "class")
        return f"<Population: {self._truth.description}; {classes}>"


def from_fit(fitted: Fitted) -> Population:
    """The fitted model as the truth, seen as its own subjects were seen.

    A class is seen only while it had members, since its curve is an extrapolation elsewhere.
    Simulated subjects are independent, so strata and clusters are left behind.
    """
    panel = fitted.panel
    template = Panel(
        ids=np.arange(panel.n_subjects),
        offsets=panel.offsets,
        time=panel.time,
        count=np.zeros_like(panel.count),
        exposure=panel.exposure,
        weight=panel.weight,
        covariates=panel.covariates,
        predictors=panel.predictors,
    )
    spec = replace(fitted.spec, classes=fitted.n_classes, strata=None, cluster=None)
    labels = {"time": fitted.label(spec.time), "count": fitted.label(spec.count)}
    chance = np.full(panel.n_subjects, 1 / panel.n_subjects)
    truth = Truth(
        "Fitted model",
        spec,
        fitted.design,
        fitted.params,
        template,
        chance,
        fitted.names,
        labels,
        follow_up=fitted.solution.follow_up + np.ptp(panel.time) * np.array([-_SLACK, _SLACK]),
    )
    row, c = np.unravel_index(truth.means.argmax(), truth.means.shape)
    if truth.means[row, c] > MAX_FITTED_MEAN:
        raise ModelError(
            f"This fit cannot be simulated from: {fitted.names[c]} has a mean of "
            f"{truth.means[row, c]:.2g} at time {panel.time[row]:g}, far beyond any of its counts. "
            "Fit fewer classes or a simpler shape."
        )
    return Population._of(truth)


def simulate(population: Population, *, subjects: int, seed: int = 0) -> pd.DataFrame:
    """A simulated panel: `id, time, count, true_class`, then any columns that the model needs."""
    truth = truth_of(population)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    return truth.frame(truth.sample(truth.checked_size(subjects), rng))


def truth_of(population: Population) -> Truth:
    if not isinstance(population, Population):
        raise ModelError(
            f"This needs a population, not a {type(population).__name__}. Make one with "
            "scenario(), Population() or a fit's population()."
        )
    return population._truth


def _array(name: str, values: object, dimensions: int, wanted: str) -> Floats:
    try:
        array = np.array(list(values) if isinstance(values, Iterable) else values)
        array = np.array([]) if array.dtype.kind in "mM" else array.astype(float)  # not dates
    except (TypeError, ValueError):
        array = np.array([])
    if array.ndim != dimensions or not array.size or not np.isfinite(array).all():
        raise ModelError(f"{name} must be {wanted}, with none missing.")
    return array


def _waves(times: Iterable[float]) -> Floats:
    waves = _array("times", times, 1, "a list of numbers")
    if not 2 <= len(waves) <= MAX_WAVES or (np.diff(waves) <= 0).any():
        raise ModelError(f"Give from 2 to {MAX_WAVES:,} times, each later than the one before.")
    return waves


def _shares(shares: ArrayLike) -> Floats:
    parts = _array("shares", shares, 1, "a list with a number for each class")
    if len(parts) > MAX_CLASSES:
        raise ModelError(f"A population has at most {MAX_CLASSES} classes, not {len(parts)}.")
    if (parts <= 0).any():
        raise ModelError(
            f"The share of class {np.argmax(parts <= 0) + 1} must be above zero. "
            "Raise it, or remove the class."
        )
    return parts / parts.sum()


def _each(name: str, given: ArrayLike, n_classes: int) -> Floats:
    wanted = f"one number, or one for each of the {n_classes} classes"
    values = _array(name, [given] * n_classes if np.isscalar(given) else given, 1, wanted)
    if len(values) != n_classes:
        raise ModelError(f"{name} must be {wanted}.")
    return values


def _log_means(
    waves: Floats, n_classes: int, coefficients: ArrayLike | None, means: ArrayLike | None
) -> tuple[int, Floats]:
    """The degree of the curves, and their (classes, waves) log means."""
    if (coefficients is None) == (means is None):
        raise ModelError("Describe the curves by coefficients or by means: one of the two.")
    name, given = ("means", means) if coefficients is None else ("coefficients", coefficients)
    if isinstance(given, pd.DataFrame):
        given = given.to_numpy()
    table = _array(name, given, 2, "rows of numbers, all of one length")
    most = min(len(waves), 11)
    if len(table) != n_classes or table.shape[1] > most:
        raise ModelError(
            f"{name} needs a row for each of the {n_classes} shares, with at most {most} numbers "
            f"in it for {len(waves)} times. It has {len(table)} rows of {table.shape[1]}."
        )
    degree = table.shape[1] - 1
    if coefficients is not None:
        curves = [Polynomial(row) for row in table]
    elif (table <= 0).any():
        raise ModelError("means must be above zero. For a class with hardly any counts, try 0.01.")
    else:
        ends = [waves[0], waves[-1]]
        at = np.linspace(waves[0], waves[-1], degree + 1)
        curves = [Polynomial.fit(at, np.log(row), degree, domain=ends) for row in table]
    log_means = np.array([curve(waves) for curve in curves])
    outside = ~((log_means >= np.log(MEANS[0]) - 1e-9) & (log_means <= np.log(MEANS[1]) + 1e-9))
    if outside.any():
        c, wave = np.argwhere(outside)[0]
        raise ModelError(
            f"The mean of class {c + 1} at time {waves[wave]:g} is outside the range from "
            f"{MEANS[0]:g} to {MEANS[1]:,.0f}. Check its {name} against the times."
        )
    return degree, log_means


def _check_process(log_means: Floats, alpha: Floats, phi: Floats) -> None:
    ceilings = np.exp(-np.abs(np.diff(log_means, axis=1)).max(axis=1) / 2)
    for c, ceiling in enumerate(ceilings):
        if not 1 <= phi[c] <= MAX_PHI:
            raise ModelError(
                f"phi of class {c + 1} must be from 1 (Poisson) to {MAX_PHI:,.0f}, not {phi[c]:g}."
            )
        if not 0 <= alpha[c] < 1:
            raise ModelError(
                f"alpha of class {c + 1} must be at least 0 and below 1, not {alpha[c]:g}."
            )
        if alpha[c] >= ceiling:
            raise ModelError(
                f"The mean of class {c + 1} changes too fast between waves for an alpha of "
                f"{alpha[c]:g}. Keep alpha below {np.floor(ceiling * 1000) / 1000:g}, "
                "or flatten the curve."
            )


def _schedules(waves: Floats, dropout: float) -> tuple[Panel, Floats]:
    """A template with a subject for each length of follow-up, and the chance of each."""
    if not isinstance(dropout, Real) or not 0 <= dropout < 1:
        raise ModelError(f"dropout must be a chance of at least 0 and below 1, not {dropout!r}.")
    lengths = np.arange(1 if dropout else len(waves), len(waves) + 1)
    chance = (1 - dropout) ** (lengths - 1.0) * np.where(lengths < len(waves), dropout, 1)
    time = np.concatenate([waves[:length] for length in lengths])
    panel = Panel(
        ids=np.arange(len(lengths)),
        offsets=np.concatenate([[0], np.cumsum(lengths)]),
        time=time,
        count=np.zeros(len(time), dtype=np.int64),
        exposure=np.ones(len(time)),
        weight=np.ones(len(lengths)),
        covariates=pd.DataFrame(index=range(len(time))),
        predictors=pd.DataFrame(index=range(len(lengths))),
    )
    return panel, chance / chance.sum()
