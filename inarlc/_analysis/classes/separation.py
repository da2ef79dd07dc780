"""The class separation index (CSI): how well anybody could tell the classes apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inarlc._analysis.cache import cached
from inarlc._analysis.classes.discrimination import indices
from inarlc._analysis.populations.population import Population, from_fit, truth_of
from inarlc._analysis.populations.truth import Truth
from inarlc._control import Control
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._spec import whole_number

BATCHES = 20
QUICK_SUBJECTS, QUICK_ROWS = 40_000, 400_000


@dataclass(frozen=True)
class Separation:
    """The CSI by each measure, with its Monte Carlo standard error."""

    apc: float
    pdi: float
    apc_error: float
    pdi_error: float


def separation(population: Population, *, subjects: int = 100_000, seed: int = 0) -> Separation:
    """The APC and PDI of somebody who knew the true model, from `subjects` simulated subjects.

    No fit can be expected to do better, whatever its sample size.
    """
    truth = truth_of(population)
    subjects = whole_number("subjects", subjects, 1000, 10_000_000)
    return simulated_separation(truth, subjects, whole_number("seed", seed, 0), Control())


def simulated_separation(truth: Truth, subjects: int, seed: int, control: Control) -> Separation:
    """Each index compares one member of every class, so its expectation does not depend on the
    numbers drawn from each. Equal numbers are the most precise, and every batch is unbiased.
    """
    if truth.n_classes < 2:
        raise ModelError("One class has no separation. Use a model with two or more classes.")
    batches = max(BATCHES, int(subjects * truth.mean_rows / 200_000))
    each = max(1, round(subjects / batches / truth.n_classes))
    rng, values = np.random.default_rng(seed), []
    for _ in range(batches):
        control.check()
        sample = truth.balanced_sample(each, rng)
        values.append(indices(np.eye(truth.n_classes)[sample.classes], truth.posterior(sample)))
    errors = np.std(values, axis=0, ddof=1) / np.sqrt(batches)
    return Separation(*np.mean(values, axis=0).tolist(), *errors.tolist())


def quick_separation(truth: Truth, control: Control | None = None) -> Separation:
    """The CSI from few enough subjects that a page can wait for it."""
    effort = max(1, np.sqrt(truth.means.mean() / 10))  # A likelihood's cost grows with the counts.
    subjects = int(np.clip(QUICK_ROWS / truth.mean_rows / effort, 1000, QUICK_SUBJECTS))
    return simulated_separation(truth, subjects, 0, control or Control())


@cached("separation")
def separation_table(fitted: Fitted) -> pd.DataFrame:
    """`index, value, error`: the CSI if the fitted model were the truth."""
    found = quick_separation(truth_of(from_fit(fitted)))
    rows = [("APC", found.apc, found.apc_error), ("PDI", found.pdi, found.pdi_error)]
    return pd.DataFrame(rows, columns=["index", "value", "error"])


def fitted_separation(fitted: Fitted) -> Separation:
    table = separation_table(fitted)
    return Separation(*table["value"].tolist(), *table["error"].tolist())


def apparent_separation(fitted: Fitted) -> tuple[float, float]:
    """The APC and PDI of a fit without simulation, NaN if a class is empty or alone.

    If the model is right, a subject belongs to each class with their posterior probability,
    so those probabilities can stand in for the unknown labels.
    """
    posterior = fitted.probabilities
    members = posterior * fitted.panel.weight[:, None]
    if fitted.n_classes < 2 or not (members.sum(axis=0) > 1e-12).all():
        return np.nan, np.nan
    return indices(members, posterior)
