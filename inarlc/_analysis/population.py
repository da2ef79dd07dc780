"""Populations to simulate from: the user's own, and a fitted model."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.special import logit

from inarlc._analysis.estimates import usual_times
from inarlc._analysis.truth import Truth
from inarlc._data.panel import Panel
from inarlc._data.phrases import counted, listed
from inarlc._design import learn_design
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.build import layout_of
from inarlc._model.components.counts import MAX_SIGMA
from inarlc._model.params import Params
from inarlc._spec import MAX_CLASSES, Spec, polynomial, whole_number
from inarlc._types import Floats

MAX_WAVES = 1000
MEANS = (1e-8, 10_000.0)
MAX_PHI = 1000.0
MAX_FITTED_MEAN = 200_000
_CHANCE = (0, np.nextafter(1, 0), "at least 0 and below 1")
_RANGES = {
    "alpha": _CHANCE,
    "phi": (1, MAX_PHI, f"from 1 (Poisson) to {MAX_PHI:,.0f}"),
    "sigma": (0, MAX_SIGMA, f"from 0 to {MAX_SIGMA:g}"),
    "quiet": _CHANCE,
    "dropout": _CHANCE,
}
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
        The chance of leaving the study for good after each wave. With one for each share, the
        true model has `dropout=True`.
    sigma, kappa
        Random levels: the standard deviation of subjects' log levels, for all classes or each,
        and the power of the level by which overdispersion grows.
    quiet
        The chance that a period is quiet, with a count of zero: for all classes or each.
        `means` include the quiet periods, and `coefficients` describe the others.
    never_class
        Whether the first share is that of a class with no events. The other arguments then
        describe only the classes after it.
    correlation
        "soft" lets a steep curve have any `alpha`.
    """

    _truth: Truth

    def __init__(
        self,
        *,
        times: Iterable[float],
        shares: ArrayLike,
        coefficients: ArrayLike | None = None,
        means: ArrayLike | None = None,
        alpha: ArrayLike = 0.0,
        phi: ArrayLike = 1.0,
        dropout: ArrayLike = 0.0,
        sigma: ArrayLike = 0.0,
        kappa: float = 1.0,
        quiet: ArrayLike = 0.0,
        never_class: bool = False,
        correlation: str = "paper",
    ) -> None:
        waves, parts = _waves(times), _shares(shares)
        spec = Spec.of(
            id="id",
            time="time",
            count="count",
            classes=len(parts),
            never_class=never_class,
            correlation=correlation,
        )
        first = 1 + spec.never_class  # the number of the first class that has events
        if (n := len(parts) - spec.never_class) == 0:
            raise ModelError("A class that never has events needs another beside it. Add a share.")
        degree, log_means = _log_means(waves, n, coefficients, means, first)
        values = {
            name: _each(name, given, n, first)
            for name, given in (("alpha", alpha), ("phi", phi), ("sigma", sigma), ("quiet", quiet))
        }
        if not isinstance(kappa, Real) or not 0 <= kappa <= 2:
            raise ModelError(f"kappa must be one number from 0 to 2, not {kappa!r}.")
        if spec.correlation == "paper":
            _check_ceilings(log_means, values["alpha"], first)
        if means is not None:
            log_means = log_means - np.log1p(-values["quiet"])[:, None]
        by_class = not np.isscalar(dropout)
        leaving = _each("dropout", dropout, len(parts), 1)
        template, chance = _schedules(waves, 0.0 if by_class else leaving[0])
        spec = replace(
            spec,
            shape=polynomial(degree),
            random_level=values["sigma"].any(),
            dropout=by_class,
            zero_inflation=values["quiet"].any(),
        )
        design = learn_design(spec, template)
        layout = layout_of(spec, design)
        params = Params(layout.offset.copy(), layout)
        blocks = {
            "beta": np.linalg.lstsq(design.curve(waves), log_means.T)[0].T,
            "alpha": values["alpha"],
            "log_phi": np.log(values["phi"]),
            "sigma": values["sigma"],
            "kappa": np.full(n, kappa),
            "quiet": _logit(values["quiet"]),
        }
        for name in blocks.keys() & set(layout.blocks):
            params[name][first - 1 :] = blocks[name].reshape(n, -1)
        if by_class:
            params["dropout"][:, 0] = _logit(leaving)
        params.logits[:, 0] = np.log(parts / parts[0])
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
        tables = {}
        for name, truth in self._truth.by_count().items():
            times, numbers = usual_times(truth.design), range(1, self.n_classes + 1)
            means = inar.curves(truth.params, truth.design, times).ravel()
            index = pd.MultiIndex.from_product([numbers, times], names=["class", "time"])
            tables[name] = pd.DataFrame({"mean": means}, index)
        table = pd.concat(tables, names=["outcome"]).reset_index()
        return table if len(tables) > 1 else table.drop(columns="outcome")

    def __repr__(self) -> str:
        classes = counted(self.n_classes, "class")
        return f"<Population: {self._truth.description}; {classes}>"


def from_fit(fitted: Fitted) -> Population:
    """The fitted model as the truth, seen as its own subjects were seen.

    A class is seen only while it had members, since its curve is an extrapolation elsewhere.
    Simulated subjects are independent, so strata and clusters are left behind.
    """
    panel = fitted.panel
    spec = replace(
        fitted.spec,
        classes=fitted.n_classes,
        dummies=fitted.design.dummies,
        strata=None,
        cluster=None,
    )
    labels = {"time": fitted.label(spec.time), "count": listed(map(fitted.label, spec.counts))}
    chance = np.full(panel.n_subjects, 1 / panel.n_subjects)
    truth = Truth(
        "Fitted model",
        spec,
        fitted.design,
        fitted.params,
        _template(panel),
        chance,
        fitted.names,
        labels,
        follow_up=fitted.solution.follow_up + np.ptp(panel.time) * np.array([-_SLACK, _SLACK]),
    )
    for own in truth.by_count().values():
        row, c = np.unravel_index(own.means.argmax(), own.means.shape)
        if own.means[row, c] > MAX_FITTED_MEAN:
            raise ModelError(
                f"This fit cannot be simulated from: {fitted.names[c]} has a mean of "
                f"{own.means[row, c]:.2g} at time {own.template.time[row]:g}, far beyond any of "
                "its counts. Fit fewer classes or a simpler shape."
            )
    return Population._of(truth)


def _template(panel: Panel) -> Panel:
    """What simulated subjects copy, which has no ids, counts or other columns of the user's."""
    return Panel(
        ids=np.arange(panel.n_subjects),
        offsets=panel.offsets,
        time=panel.time,
        count=np.zeros_like(panel.count),
        exposure=panel.exposure,
        weight=panel.weight,
        covariates=panel.covariates,
        predictors=panel.predictors,
        labels=panel.labels,
        followed_until=panel.followed_until,
        counts={name: _template(own) for name, own in panel.counts.items()},
    )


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


def _each(name: str, given: ArrayLike, n_classes: int, first: int) -> Floats:
    """A parameter for each of some classes, the first of which has this number."""
    wanted = f"one number, or one for each of the {n_classes} classes"
    values = _array(name, [given] * n_classes if np.isscalar(given) else given, 1, wanted)
    if len(values) != n_classes:
        raise ModelError(f"{name} must be {wanted}.")
    low, high, span = _RANGES[name]
    for number, value in enumerate(values, first):
        if not low <= value <= high:
            raise ModelError(f"{name} of class {number} must be {span}, not {value:g}.")
    return values


def _logit(chance: Floats) -> Floats:
    return np.asarray(logit(np.maximum(chance, 1e-15)))


def _log_means(
    waves: Floats,
    n_classes: int,
    coefficients: ArrayLike | None,
    means: ArrayLike | None,
    first: int,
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
            f"The mean of class {c + first} at time {waves[wave]:g} is outside the range from "
            f"{MEANS[0]:g} to {MEANS[1]:,.0f}. Check its {name} against the times."
        )
    return degree, log_means


def _check_ceilings(log_means: Floats, alpha: Floats, first: int) -> None:
    ceilings = np.exp(-np.abs(np.diff(log_means, axis=1)).max(axis=1) / 2)
    for number, (own, ceiling) in enumerate(zip(alpha, ceilings, strict=True), first):
        if own >= ceiling:
            raise ModelError(
                f"The mean of class {number} changes too fast between waves for an alpha of "
                f"{own:g}. Keep alpha below {np.floor(ceiling * 1000) / 1000:g}, "
                'flatten the curve, or use correlation="soft".'
            )


def _schedules(waves: Floats, dropout: float) -> tuple[Panel, Floats]:
    """A template with a subject for each length of follow-up, and the chance of each."""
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
