"""What predicts a class, with the classes held still."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.second_step.first_step import first_step
from inarlc._analysis.second_step.held import Held, hold
from inarlc._analysis.second_step.regressors import regressors
from inarlc._analysis.second_step.remarks import absent_classes, in_the_model, noted
from inarlc._analysis.second_step.variables import (
    Answers,
    at_least_one,
    checked,
    complete,
    variables,
)
from inarlc._errors import ModelError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._spec import whole_number
from inarlc._types import Floats

MEMBERSHIP_REGRESSION = Kind(
    "membership_regression",
    "fit.membership_regression",
    {
        "membership_regression": Sheet(
            "Predictors of class, in two steps",
            "class term estimate lower upper p_value variable baseline reference p_overall n note",
            "Odds ratios against the reference class, with the classes held still.",
        )
    },
)


@one_blas_thread()
def membership_regression(
    fitted: Fitted,
    columns: str | Iterable[str],
    answers: Answers,
    *,
    reference: int = 1,
    baseline: Mapping[str, Any] | None = None,
    level: float = 0.95,
) -> Record:
    """Odds ratios of each class against `reference`, for columns adjusted for one another.

    `wald, df, p_overall` test that a column has no bearing on any class.
    """
    if fitted.n_classes == 1:
        raise ModelError("With one class there is no membership to predict. Choose two or more.")
    if isinstance(reference, Mapping):
        raise ModelError("Here reference= is a class. Give reference categories as baseline=.")
    reference = whole_number("reference", reference, 1, fitted.n_classes)
    columns = at_least_one(columns)
    arguments = checked(answers, columns) | ({"baseline": dict(baseline)} if baseline else {})
    found = variables(fitted, columns, answers, baseline=baseline)
    known, account = complete(found)
    given = regressors(found, known)
    held = hold(first_step(fitted).among(known), given.values)
    if reference - 1 not in held.classes or len(held.classes) == 1:
        raise ModelError(
            f"{absent_classes(fitted, held.classes)} Choose another reference class, or columns "
            "with fewer missing values."
        )
    order = np.argsort(held.classes != reference - 1, kind="stable")
    others, n_terms = held.classes[order[1:]], len(given.terms)
    contrasts = np.eye(len(order))[order] - np.eye(len(order))[order[0]]
    gradients = np.kron(contrasts, held.to_user).astype(np.float64)

    def log_odds(step: Held) -> Floats:
        return gradients @ step.logits.ravel()

    errors, infinite = held.logit_errors @ gradients.T, held.unsettled(gradients)
    every = held.estimated(log_odds(held), errors, log_odds)
    every = every.without(infinite | (not held.converged))  # The reference's come first, as zeros.
    owned = {
        name: np.tile(np.array(given.owners, object) == name, len(order)) for name in given.owners
    }
    tests = {name: every[own].test(len(order)) for name, own in owned.items()}
    odds, owners = every[n_terms:], list(given.owners) * len(others)
    (lower, upper), members = odds.limits(level), held.posterior.sum(axis=0)[order]
    last = noted(
        fitted,
        odds,
        account,
        absent_classes(fitted, held.classes),
        not held.converged and "The regression did not converge, so these are not estimates.",
        infinite.any()
        and "A class has nobody at some values of a column, so an odds ratio is zero or infinite, "
        "and has no interval.",
        in_the_model(fitted, given.owners, covariates=False),
    )
    with np.errstate(over="ignore"):
        table = pd.DataFrame(
            {
                "class": np.repeat(others + 1, n_terms),
                "term": given.terms * len(others),
                "estimate": np.exp(odds.values),
                "lower": np.exp(lower),
                "upper": np.exp(upper),
                "log_odds": odds.values,
                "se": odds.se,
                "p_value": odds.p_values,
                "variable": owners,
                "baseline": given.baselines * len(others),
                "reference": reference,
                "wald": [tests[name].statistic for name in owners],
                "df": [tests[name].df for name in owners],
                "p_overall": [tests[name].p_value for name in owners],
                "n": len(given.values),
                "n_level": given.sizes * len(others),
                "n_class": np.repeat(np.minimum(members[1:], members[0]), n_terms),
                **last,
            }
        )
    return MEMBERSHIP_REGRESSION.record(
        table, columns=[one.name for one in found], reference=reference, level=level, **arguments
    )
