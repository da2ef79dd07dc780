"""What covariates and dummies do to the curves: rate ratios, and tests of them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.linalg import orth

from inarlc._analysis.counts import for_each_count
from inarlc._analysis.estimates import checked_times, warn_beyond
from inarlc._analysis.intervals import linear, p_values, tested
from inarlc._analysis.means import Means
from inarlc._analysis.wald import against_first
from inarlc._design import Design
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._types import Floats

_Effect = tuple[tuple[str, str, str, float], Floats]
"""A log rate ratio's variable, term, baseline and time, and its row of a class's coefficients."""


@for_each_count
def rate_ratios(
    fitted: Fitted, *, times: Sequence[float] | None = None, level: float = 0.95
) -> pd.DataFrame:
    """The factor on a class's mean or odds, for one unit of a covariate, a category or a dummy."""
    design = fitted.design
    at = design.usual_times if times is None else checked_times(fitted, times)
    warn_beyond(design, at, stacklevel=4)
    effects, numbers = list(_effects(design, at)), np.flatnonzero(~fitted.params.never) + 1
    rows = np.reshape([row for _, row in effects], (len(effects), len(design.terms)))
    gradients = _by_class(fitted, rows).reshape(-1, fitted.params.table.size)
    table = pd.DataFrame(
        [(number, *labels) for number in numbers for labels, _ in effects],
        columns=["class", "variable", "term", "baseline", "time"],
    )
    found = linear(fitted, gradients, level)
    with np.errstate(over="ignore"):
        ratios = {name: np.exp(found[name]) for name in ("estimate", "lower", "upper")}
    measure = inar.scale_of(fitted.params).ratio
    return table.assign(**ratios, p_value=p_values(fitted, gradients), measure=measure)


@for_each_count
def overall_effects(
    fitted: Fitted, *, times: Sequence[float] | None = None, level: float = 0.95
) -> pd.DataFrame:
    """The factor on the whole population's mean count, for one unit of a covariate or a category.

    The classes are pooled at their shares. So are the waves, unless the covariate bends the curve.
    """
    design, labels, parts = fitted.design, [], []
    at = design.usual_times if times is None else checked_times(fitted, times)
    warn_beyond(design, at, stacklevel=4)
    terms = iter(design.terms[1 + len(design.basis.terms) + len(design.dummies) :])
    for variable in design.covariates:
        name, bends = variable.name, variable.name in design.interactions
        first, *others = variable.levels or variable.centre[0] + np.array([-0.5, 0.5])
        waves = at if bends else design.usual_times
        spans = np.eye(len(waves)) if bends else np.ones((1, len(waves)))
        mean, slopes, draws = Means.at(fitted, waves, at={name: first}).pooled(spans)
        for value, term in zip(others, terms, strict=False):
            other = Means.at(fitted, waves, at={name: value}).pooled(spans)
            gaps = None if other[2] is None or draws is None else other[2] - draws
            ratio = tested(fitted, other[0] - mean, other[1] - slopes, gaps, level)
            parts.append(pd.DataFrame(ratio))
            baseline = first if variable.levels else ""
            labels += [(name, term, baseline, time) for time in (waves if bends else [np.nan])]
    table = pd.DataFrame(labels, columns=["variable", "term", "baseline", "time"])
    names = ["estimate", "lower", "upper"]
    found = pd.concat(parts or [pd.DataFrame(columns=[*names, "p_value"], dtype=float)])
    with np.errstate(over="ignore"):
        ratios = {name: np.exp(found[name].to_numpy()) for name in names}
    return table.assign(**ratios, p_value=found["p_value"].to_numpy())


def hypotheses(fitted: Fitted) -> Iterator[tuple[str, str, Floats]]:
    """For one count: each variable, what might be true of it, and the contrasts that would be zero.

    What the model itself takes to be true is left out.
    """
    design, owners = fitted.design, _owners(fitted.design)
    for name in dict.fromkeys(name for name in owners if name is not None):
        terms = [j for j, owner in enumerate(owners) if owner == name]
        own = _by_class(fitted, design.to_local[terms])
        for hypothesis, contrasts in {
            "no effect": own,
            "same at all times": own[:, [design.sources[j][1] > 0 for j in terms]],
            "same in all classes": np.tensordot(against_first(len(own)), own, 1),
        }.items():
            if len(free := _free(fitted, contrasts.reshape(-1, own.shape[2]))):
                yield name, hypothesis, free


def _free(fitted: Fitted, contrasts: Floats) -> Floats:
    """Independent contrasts that say the same, given what the model fixes and shares."""
    free_map = fitted.params.layout.free_map
    moving = contrasts @ free_map
    moving = moving[np.linalg.norm(moving, axis=1) > 1e-8 * np.linalg.norm(contrasts, axis=1)]
    return np.asarray((free_map @ orth(moving.T, rcond=1e-8)).T) if len(moving) else moving


def _by_class(fitted: Fitted, rows: Floats) -> Floats:
    """(classes with events, rows, parameters) gradients."""
    params = fitted.params
    result: Floats = rows @ np.eye(params.table.size)[params.positions("beta")[~params.never]]
    return result


def _dummy_names(design: Design) -> list[str]:
    """As variables. One that has a covariate's name gives way to it."""
    taken = [variable.name for variable in design.covariates]
    return [f"{name} (dummy)" if name in taken else name for name, _ in design.dummies]


def _owners(design: Design) -> list[str | None]:
    """Each term's dummy or covariate."""
    owners, first = [name for name, _ in design.sources], 1 + len(design.basis.terms)
    owners[first : first + len(design.dummies)] = _dummy_names(design)
    return owners


def _effects(design: Design, times: Floats) -> Iterator[_Effect]:
    terms = iter(
        list(zip(design.terms, design.to_user, strict=True))[1 + len(design.basis.terms) :]
    )
    for name, (term, row) in zip(_dummy_names(design), terms, strict=False):
        yield (name, term, "", np.nan), row
    for variable in design.covariates:
        name, (first, *others) = variable.name, variable.levels or (0, 1)
        baseline = variable.levels[0] if variable.levels else ""
        for value, (term, row) in zip(others, terms, strict=False):
            if name not in design.interactions:
                yield (name, term, baseline, np.nan), row
                continue
            rows = design.curve(times, at={name: value}) - design.curve(times, at={name: first})
            for time, own in zip(times, rows, strict=True):
                yield (name, term, baseline, time), own
