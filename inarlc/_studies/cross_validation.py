"""Held-out log-likelihood: how well each class count predicts subjects it has not seen."""

from functools import partial

import numpy as np
import pandas as pd

from inarlc._analysis.classes.assignment import subject_loglik
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import ModelError
from inarlc._estimation.covariance import total_covariance
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._phrases import counted
from inarlc._spec import whole_number
from inarlc._studies.refit import refit
from inarlc._studies.sweep import Sweep
from inarlc._types import Floats, Ints

CROSS_VALIDATION = Kind(
    "cross_validation",
    "comparison.cross_validate",
    {
        "cross_validation": Sheet(
            "Held-out log-likelihood",
            "classes loglik se difference difference_se converged",
            "Higher is better. Differences are from the best row.",
        )
    },
)


def cross_validate(sweep: Sweep, control: Control, *, folds: int, seed: int) -> Record:
    """`classes, loglik, se, difference, difference_se, converged`, a row for each fit.

    Every subject is scored by a fit that never saw them, even through its starting values.
    `difference` is from the best row, and its standard error is paired by subject.
    """
    fits = [sweep.fits[n] for n in sorted(sweep.fits)]
    panel = fits[0].panel
    folds, seed = whole_number("folds", folds, 2), whole_number("seed", seed, 0)
    fold = assign_folds(panel, folds, seed)
    scores: list[Floats] = []
    converged = []
    ends = np.cumsum([0] + [fitted.n_classes for fitted in fits])
    for fitted, start, end in zip(fits, ends[:-1] / ends[-1], ends[1:] / ends[-1], strict=True):
        work = partial(_held_out, fitted, fold, control.alone())
        step = f"{fitted.n_classes}-class model, fold"
        parts = control.part(start, end).map(work, range(folds), step)
        scores.append(sum(score for score, _ in parts) * panel.weight)
        converged.append(all(settled for _, settled in parts))
    rows = np.column_stack(scores)
    totals = rows.sum(axis=0)
    gaps = rows - rows[:, [np.argmax(np.nan_to_num(totals, nan=-np.inf))]]
    table = pd.DataFrame(
        {
            "classes": [fitted.n_classes for fitted in fits],
            "loglik": totals,
            "se": _standard_errors(rows, panel),
            "difference": gaps.sum(axis=0),
            "difference_se": _standard_errors(gaps, panel),
            "converged": converged,
        }
    )
    table["conclusion"] = conclusion(table)
    return CROSS_VALIDATION.record(table, folds=folds, seed=seed)


def assign_folds(panel: Panel, folds: int, seed: int) -> Ints:
    """Each subject's fold. A cluster stays together."""
    unit = np.arange(panel.n_subjects) if panel.cluster is None else panel.cluster
    units = int(unit.max()) + 1
    if folds > units:
        what = counted(units, "subject" if panel.cluster is None else "cluster")
        raise ModelError(f"The data have {what}, too few for {folds} folds. Use fewer folds.")
    return (np.random.default_rng(seed).permutation(units) % folds)[unit]


def _held_out(fitted: Fitted, fold: Ints, control: Control, number: int) -> tuple[Floats, bool]:
    """The log-likelihoods of one fold's subjects, with zeros for the rest; NaN if the fit fails."""
    held, panel = fold == number, fitted.panel
    rest = refit(fitted, panel.take(~held), control)
    if rest is None:
        return np.where(held, np.nan, 0.0), False
    score = np.zeros(panel.n_subjects)
    score[held] = subject_loglik(rest, panel.take(held))
    return score, rest.solution.converged


def _standard_errors(rows: Floats, panel: Panel) -> Floats:
    """Of the column totals of weighted rows."""
    centred = rows - np.outer(panel.weight, rows.sum(axis=0)) / panel.weight.sum()
    return np.sqrt(np.diag(total_covariance(centred, panel)))


def conclusion(table: pd.DataFrame) -> str:
    scored = table.dropna(subset="loglik")
    if scored.empty:
        return "No model could be fitted to every fold."
    top = scored["classes"][scored["loglik"].idxmax()]
    simplest = scored["classes"][-scored["difference"] <= scored["difference_se"]].min()
    text = f"The {top}-class model predicts new subjects best."
    if simplest < top:
        text += f" The {simplest}-class model is within one standard error of it, and simpler."
    elif top > scored["classes"].min():
        text += " Every simpler one is more than a standard error behind."
    if len(scored) < len(table):
        failed = ", ".join(map(str, table["classes"].drop(scored.index)))
        text += f" With {failed} classes, some fold could not be fitted."
    return text
