"""The truth that a user describes in numbers, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.special import logit

from inarlc._analysis.populations.truth import Truth
from inarlc._data.panel import Panel
from inarlc._design import learn_design
from inarlc._design.learn import MAX_ORDINAL
from inarlc._errors import ModelError
from inarlc._model import inar
from inarlc._model.build import layout_of
from inarlc._model.effects import MAX_KAPPA, MAX_RHO, MAX_SPREAD
from inarlc._model.params import Params
from inarlc._spec import MAX_CLASSES, Spec, polynomial
from inarlc._types import Floats

MAX_WAVES = 1000
MEANS = (1e-8, 10_000.0)
MAX_PHI = 1000.0
_CHANCE = (0, np.nextafter(1, 0), "at least 0 and below 1")
_SPREAD = (0, MAX_SPREAD, f"from 0 to {MAX_SPREAD:g}")
_OF_A_CLASS = ("alpha", "phi", "sigma", "tau", "quiet")
_COMMON = {"kappa": (0, MAX_KAPPA), "rho": (-MAX_RHO, MAX_RHO)}
_RANGES = {
    "alpha": _CHANCE,
    "phi": (1, MAX_PHI, f"from 1 (Poisson) to {MAX_PHI:,.0f}"),
    "sigma": _SPREAD,
    "tau": _SPREAD,
    "quiet": _CHANCE,
    "dropout": _CHANCE,
}


def own_truth(given: Mapping[str, Any]) -> Truth:
    """From all the arguments of `Population`."""
    waves, parts, cuts = _waves(given["times"]), _shares(given["shares"]), _cuts(given["cuts"])
    spec = Spec.of(
        **{name: name for name in ("id", "time", "count")},
        **{name: given[name] for name in ("never_class", "correlation")},
        classes=len(parts),
        model="paper",
        intervals="sandwich",
    )
    first = 1 + bool(spec.never_class)  # the number of the first class that has events
    if (n := len(parts) + 1 - first) == 0:
        raise ModelError("A class that never has events needs another beside it. Add a share.")
    values = {name: _each(name, given[name], n, first) for name in _OF_A_CLASS}
    values |= {name: np.full(n, _common(name, given[name])) for name in _COMMON}
    if len(cuts) and (values["quiet"].any() or (values["phi"] > 1).any()):
        raise ModelError("Counts with cuts have no phi or quiet: the cuts give their whole shape.")
    degree, curves = _curves(waves, n, given["coefficients"], given["means"], first, len(cuts))
    by_class = not np.isscalar(given["dropout"])
    leaving = _each("dropout", given["dropout"], len(parts), 1)
    template, chance = _schedules(waves, 0.0 if by_class else leaving[0])
    spec = replace(
        spec,
        shape=polynomial(degree),
        random_level=bool(values["sigma"].any()),
        random_slope=bool(values["tau"].any()),
        dropout=by_class,
        family="ordinal" if len(cuts) else "negbin",
        zero_inflation=bool(values["quiet"].any()),
    )
    design = learn_design(spec, template, [tuple(range(len(cuts) + 1)) if len(cuts) else ()])
    if spec.correlation == "paper" and not len(cuts):
        _check_ceilings(curves, values["alpha"], first)
    layout = layout_of(spec, design)
    params = Params(layout.offset.copy(), layout)
    values |= {"log_phi": np.log(values["phi"]), "quiet": _logit(values["quiet"])}
    values["cuts"] = np.tile(np.diff(cuts), (n, 1))
    for name in values.keys() & set(layout.blocks):
        params[name][first - 1 :] = values[name].reshape(n, -1)
    times = waves
    if given["means"] is not None:  # which count quiet periods, and average over random effects
        times = np.linspace(waves[0], waves[-1], degree + 1)
        wanted = np.pad(np.array(given["means"], float), ((first - 1, 0), (0, 0)), "edge")
        curves = inar.linear_for(params, inar.rows_at_times(design, times), wanted.T).T[first - 1 :]
    params.beta[first - 1 :] = np.linalg.lstsq(design.curve(times), curves.T)[0].T
    if by_class:
        params["dropout"][:, 0] = _logit(leaving)
    params.logits[:, 0] = np.log(parts / parts[0])
    names = tuple(f"Class {c + 1}" for c in range(len(parts)))
    return Truth("Own population", spec, design, params, template, chance, names)


def _common(name: str, value: Any) -> float:
    low, high = _COMMON[name]
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise ModelError(f"{name} must be one number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def _cuts(given: ArrayLike | None) -> Floats:
    if given is None:
        return np.empty(0)
    cuts = _array("cuts", given, 1, "a list of numbers")
    if cuts[0] != 0 or len(cuts) >= MAX_ORDINAL or (np.diff(cuts) <= 0).any():
        raise ModelError(
            f"cuts must begin at 0 and rise, with at most {MAX_ORDINAL - 1} of them. "
            "For yes or no, give [0]."
        )
    return cuts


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


def _curves(
    waves: Floats,
    n_classes: int,
    coefficients: ArrayLike | None,
    means: ArrayLike | None,
    first: int,
    ceiling: int,
) -> tuple[int, Floats]:
    """The degree of the curves, and their (classes, waves) logs. A `ceiling` of 0 is none."""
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
    elif 0 < ceiling <= table.max():
        raise ModelError(f"means must be below the highest count, which the cuts make {ceiling}.")
    else:
        ends = [waves[0], waves[-1]]
        at = np.linspace(waves[0], waves[-1], degree + 1)
        curves = [Polynomial.fit(at, np.log(row), degree, domain=ends) for row in table]
    log_means = np.array([curve(waves) for curve in curves])
    outside = ~((log_means >= np.log(MEANS[0]) - 1e-9) & (log_means <= np.log(MEANS[1]) + 1e-9))
    if outside.any() and not ceiling:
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
