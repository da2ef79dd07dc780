"""Populations to simulate from: the user's own, and a fitted model."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inarlc._analysis.counts import stacked
from inarlc._analysis.populations.own_truth import own_truth
from inarlc._analysis.populations.sample_table import sample_table
from inarlc._analysis.populations.truth import Truth
from inarlc._data.panel import Panel
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._phrases import counted
from inarlc._spec import whole_number

MAX_FITTED_MEAN = 200_000
_SLACK = 0.02  # of the range of time, by which a class may outlast its last member


class Population:
    """Classes of known size and shape, from which panels can be simulated.

    Args:
        times: When each subject is seen.
        shares: One a class. They are scaled to sum to 1.
        coefficients: A row a class, for a log mean (or log odds) that is a polynomial in time, with
            the intercept first. Give these or `means`.
        means: A row a class, through which that polynomial passes at equally spaced times from the
            first to the last. They include any quiet periods, which `coefficients` do not.
        alpha: The correlation of successive counts: one number for all classes, or one each.
        phi: The variance over the mean, likewise.
        dropout: The chance of leaving the study for good after each wave. With one for each share,
            the true model has `dropout=True`.
        sigma: The standard deviation of random intercepts, for all classes or each.
        kappa: The power of the level by which overdispersion grows.
        tau: The standard deviation of random slopes over half the span of time, for all classes
            or each. It brings the soft correlation.
        rho: The correlation of levels and slopes.
        quiet: The chance that a period is quiet, with a count of zero, for all classes or each.
        cuts: Make the counts ordinal, from 0 to the number of these cut points. They are on the
            logistic scale, and rise from 0. `[0]` gives yes or no.
        never_class: Whether the first share is that of a class with no events. The other arguments
            then describe only the classes after it.
        correlation: "soft" lets a steep curve have any `alpha`.

    Attributes:
        arguments: The arguments that made it, as plain values, less those left at their defaults.
            They are those of `scenario` for one of the paper's, and none for a fit's.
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
        dropout: ArrayLike = 0.0,
        sigma: ArrayLike = 0.0,
        kappa: float = 1.0,
        tau: ArrayLike = 0.0,
        rho: float = 0.0,
        quiet: ArrayLike = 0.0,
        cuts: ArrayLike | None = None,
        never_class: bool = False,
        correlation: str = "paper",
    ) -> None:
        given = {
            name: list(value) if isinstance(value, Iterator) else value
            for name, value in locals().items()
            if name != "self"
        }
        self._truth, defaults = own_truth(given), Population.__init__.__kwdefaults__ or {}
        values = {name: plain(value) for name, value in given.items()}
        self.arguments = {n: value for n, value in values.items() if value != defaults.get(n)}

    @classmethod
    def _of(cls, truth: Truth, **arguments: Any) -> "Population":
        population = cls.__new__(cls)
        population._truth, population.arguments = truth, arguments
        return population

    @property
    def n_classes(self) -> int:
        return self._truth.n_classes

    def parameters(self) -> pd.DataFrame:
        """`class, term, value`, with the terms of `Fit.estimates`."""
        return self._truth.parameters()

    def trajectories(self) -> pd.DataFrame:
        """`class, time, mean`, per unit of exposure and with covariates at their averages."""
        tables, numbers = {}, range(1, self.n_classes + 1)
        for name, truth in self._truth.by_count().items():
            times = truth.design.usual_times
            table = pd.MultiIndex.from_product([numbers, times]).to_frame(False, ["class", "time"])
            tables[name] = table.assign(mean=inar.curves(truth.params, truth.design, times).ravel())
        return stacked(tables)

    def __repr__(self) -> str:
        classes = counted(self.n_classes, "class")
        return f"<Population: {self._truth.description}; {classes}>"


def plain(value: Any) -> Any:
    """A checked argument, with floats and lists in place of other numbers and arrays."""
    if value is None or isinstance(value, str | bool):
        return value
    is_list = isinstance(value, Iterable) and not isinstance(value, pd.DataFrame)
    return np.array(list(value) if is_list else value, float).tolist()


def from_fit(fitted: Fitted) -> Population:
    """The fitted model as the truth, seen as its own subjects were seen.

    A class is seen only while it had members, since its curve is an extrapolation elsewhere.
    Simulated subjects are independent, so strata and clusters are left behind.
    """
    panel = fitted.panel
    spec = replace(fitted.spec, dummies=fitted.design.dummies, strata=None, cluster=None)
    truth = Truth(
        "Fitted model",
        spec,
        fitted.design,
        fitted.params,
        panel.each(partial(_template, fitted.labels)),
        np.full(panel.n_subjects, 1 / panel.n_subjects),
        fitted.names,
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


def _template(labels: dict[str, str], panel: Panel) -> Panel:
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
        labels=labels,
        followed_until=panel.followed_until,
    )


def simulate(population: Population, *, subjects: int, seed: int = 0) -> pd.DataFrame:
    """A simulated panel: `id, time, count, true_class`, then any columns that the model needs."""
    truth = truth_of(population)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    sample = truth.sample(truth.checked_size(subjects), rng)
    return sample_table(truth.spec, sample.panel, sample.classes)


def truth_of(population: Population) -> Truth:
    if not isinstance(population, Population):
        raise ModelError(
            f"This needs a population, not a {type(population).__name__}. Make one with "
            "scenario(), Population() or a fit's population()."
        )
    return population._truth
