"""What covariates and dummies do to the curves: rate ratios, and tests of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.estimates import quantile, standard_errors
from inarlc._analysis.wald import NO_TEST, Wald, against_first, two_sided, wald
from inarlc._estimation.solution import Fitted
from inarlc._types import Floats


class _Effect(NamedTuple):
    """One log rate ratio, as a combination of a class's coefficients."""

    variable: str
    term: str
    baseline: str
    time: float
    row: Floats


def rate_ratios(
    fitted: Fitted, *, times: Sequence[float] | None = None, level: float = 0.95
) -> pd.DataFrame:
    """The factor on a class's mean for one unit of a covariate, a category or a dummy."""
    z, parts = quantile(fitted.solution, level), []
    effects = list(_effects(fitted))
    names = pd.DataFrame([one[:4] for one in effects], columns=list(_Effect._fields[:4]))
    rows = np.reshape([one.row for one in effects], (len(effects), len(fitted.design.terms)))
    for c, gradients in enumerate(_by_class(fitted, rows)):
        value = gradients @ fitted.params.table.ravel()
        se = standard_errors(fitted.solution, gradients)
        with np.errstate(over="ignore"):
            ratios = {"estimate": value, "lower": value - z * se, "upper": value + z * se}
            part = names.assign(**{name: np.exp(one) for name, one in ratios.items()})
        part.insert(0, "class", c + 1)
        parts.append(part.assign(p_value=two_sided(value, se, fitted.solution.df)))
    return pd.concat(parts, ignore_index=True)


def effect_tests(fitted: Fitted) -> pd.DataFrame:
    """`variable, hypothesis, wald, df, p_value`."""
    effects, found = list(_effects(fitted)), []
    for name in dict.fromkeys(one.variable for one in effects):
        own = _by_class(fitted, np.array([one.row for one in effects if one.variable == name]))
        hypotheses = {
            "no effect": own,
            "same in all classes": np.tensordot(against_first(len(own)), own, 1),
        }
        for hypothesis, contrasts in hypotheses.items():
            if len(contrasts):
                found.append((name, hypothesis, *_test(fitted, np.vstack(list(contrasts)))))
    return pd.DataFrame(found, columns=["variable", "hypothesis", "wald", "df", "p_value"])


def _test(fitted: Fitted, contrasts: Floats) -> Wald:
    solution = fitted.solution
    if np.isnan(standard_errors(solution, contrasts)).any():
        return NO_TEST
    covariance = contrasts @ solution.covariance @ contrasts.T
    return wald(contrasts @ fitted.params.table.ravel(), covariance, solution.df)


def _by_class(fitted: Fitted, rows: Floats) -> Floats:
    """(classes, rows, parameters) gradients."""
    result: Floats = rows @ np.eye(fitted.params.table.size)[fitted.params.positions("beta")]
    return result


def _effects(fitted: Fitted) -> Iterator[_Effect]:
    design = fitted.design
    owners = [(name, "") for name, _ in design.dummies]
    owners += [
        (v.name, v.levels[0] if v.levels else "") for v in design.covariates for _ in v.terms
    ]
    for place, (name, baseline) in enumerate(owners, 1 + len(design.basis.terms)):
        yield _Effect(name, design.terms[place], baseline, np.nan, design.to_user[place])
