"""One replication: simulate, refit, match the labels and score the fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from inarlc._analysis.classes.discrimination import indices
from inarlc._analysis.classes.separation import apparent_separation
from inarlc._analysis.counts import for_each_count
from inarlc._analysis.estimates import estimates, membership, trajectories
from inarlc._analysis.populations.truth import Simulated, seen_by
from inarlc._control import Control
from inarlc._errors import InarlcError
from inarlc._estimation.estimate import estimate
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._studies.answer import recommend
from inarlc._studies.simulation.plan import LEVEL, Plan
from inarlc._studies.simulation.targets import marks, mean_term, odds_term
from inarlc._studies.sweep import sweep
from inarlc._types import Floats, Ints

Replication = dict[str, Any]
"""A replication's result, ready for JSON. What is undefined is None."""

SCORES = ("apc", "pdi", "apparent_apc", "apparent_pdi", "curve_distance", "loglik")
SERIES = ("estimate", "width", "covered")  # each has a value for every target of the plan
_AT_BOUND = 1e-6  # a chance only ever comes near 0, as its logit runs off


def draw(plan: Plan, subjects: int, number: int) -> tuple[Simulated, int]:
    """A replication's data, and the seed of its starts. Neither depends on the fitted model."""
    rng = np.random.default_rng([plan.seed, subjects, number])
    return plan.truth.sample(subjects, rng), int(rng.integers(2**31))


def replicate(
    plan: Plan, subjects: int, number: int, control: Control | None = None
) -> Replication:
    control = control or Control(1)
    sample, seed = draw(plan, subjects, number)
    spec, panel = replace(plan.spec, seed=seed), seen_by(plan.spec, sample.panel)
    record: Replication = {"subjects": subjects, "replication": number}
    record |= {"message": "", "chosen": None}
    try:
        fitted = estimate(spec, panel, control, design=plan.design)
    except (InarlcError, ArithmeticError, np.linalg.LinAlgError) as error:
        record |= {"status": "failed", "message": str(error), **dict.fromkeys(SCORES)}
        record |= {name: [None] * len(plan.targets) for name in SERIES}
    else:
        record["status"] = "converged" if fitted.solution.converged else "not converged"
        record |= _score(plan, sample, fitted)
    if plan.bic_classes:
        try:
            record["chosen"] = recommend(sweep(spec, panel, plan.bic_classes, control)).classes
        except InarlcError as error:
            record["message"] = record["message"] or str(error)
    control.check()  # What a Stop cut short must not pass for a result.
    return record


def match(true: Floats, fitted: Floats) -> tuple[Ints, Floats]:
    """Pair (classes, times) curves so that their total squared distance is least.

    Returns each true class's partner (−1 for none), and the (fitted, true) matrix that turns
    fitted probabilities into probabilities of the true classes. A spare fitted class joins the
    nearest true one; a true class without a partner shares the nearest fitted one equally.
    """
    distance = np.nansum((fitted[:, None] - true) ** 2, axis=2)
    paired, partnered = linear_sum_assignment(distance)
    partner, link = np.full(len(true), -1), np.zeros_like(distance)
    partner[partnered], link[paired, partnered] = paired, 1
    spare, alone = np.flatnonzero(~link.any(axis=1)), np.flatnonzero(partner < 0)
    link[spare, distance[spare].argmin(axis=1)] = 1
    link[distance[:, alone].argmin(axis=0), alone] = 1
    return partner, link / link.sum(axis=1, keepdims=True)


def _score(plan: Plan, sample: Simulated, fitted: Fitted) -> Replication:
    true = np.hstack([at.true_means for at in plan.points])
    pairs = zip(fitted.params.by_count(), plan.points, strict=True)
    curves = np.hstack(
        [inar.scale_of(p).back(np.minimum(inar.scaled_means(p, at.rows), 50)) for p, at in pairs]
    )
    partner, link = match(true, curves)
    members = np.eye(len(true))[sample.classes] * sample.panel.weight[:, None]
    ranked = len(true) > 1 and members.any(axis=0).all()
    # Not a matrix product, which may round equal rows differently and so break ties.
    scores = (fitted.probabilities[:, :, None] * link).sum(axis=1)
    nearest = np.where(partner < 0, link.argmax(axis=0), partner)
    values = (
        *(indices(members, scores) if ranked else (np.nan, np.nan)),
        *apparent_separation(fitted),
        np.sqrt(np.nanmean((curves[nearest] - true) ** 2)),
        fitted.solution.loglik,
    )
    point, lower, upper = _estimates(plan, fitted, partner).T
    truth = np.array([target.value for target in plan.targets])
    # An estimate held at a bound has no interval, and is right only if the truth is that bound.
    same = np.abs(point - truth) < np.where(np.isnan(lower), _AT_BOUND, 1e-12)
    covered = ((lower <= truth) & (truth <= upper)) | same
    series = (point, upper - lower, np.where(np.isnan(point), np.nan, covered))
    return {
        **dict(zip(SCORES, _plain(values), strict=True)),
        **dict(zip(SERIES, map(_plain, series), strict=True)),
    }


def _estimates(plan: Plan, fitted: Fitted, partner: Ints) -> Floats:
    """(targets, 3): each estimate and its interval, as a user would read them."""
    curves = for_each_count(lambda one: trajectories(one, marks(one.design), True, LEVEL))(fitted)
    tables = [
        estimates(fitted, LEVEL),
        curves.assign(term=curves["time"].map(mean_term), estimate=curves["mean"]),
    ]
    if any(target.kind == "membership" for target in plan.targets):
        odds = membership(fitted, LEVEL, int(partner[0]) + 1)
        tables.append(odds.assign(term=odds["term"].map(odds_term)))
    found = {}
    for table in tables:
        for row in table.to_dict("records"):
            outcome = row["outcome"] if pd.notna(row.get("outcome")) else None
            key = row["class"] - 1, outcome, row["term"]
            found[key] = row["estimate"], row["lower"], row["upper"]
    wanted = [(partner[target.place], target.outcome, target.term) for target in plan.targets]
    return np.array([found.get(key, [np.nan] * 3) for key in wanted], float).reshape(-1, 3)


def _plain(values: Any) -> list[float | None]:
    return [float(value) if np.isfinite(value) else None for value in values]
