"""The reported model, in the words of a paper's methods."""

from typing import Any

import numpy as np

from inarlc._design.dummies import is_on
from inarlc._estimation.solution import Fitted
from inarlc._model import build
from inarlc._output import labels
from inarlc._output.labels import time_text
from inarlc._output.report.analysis import Analysis, each_count
from inarlc._output.sample import sample_of
from inarlc._phrases import listed
from inarlc._spec import Between, Shape


def model(analysis: Analysis) -> list[str]:
    fitted = analysis.fitted
    return [
        "The model that we report was as follows." if analysis.sweep.search else "",
        *build.sentences(fitted.spec),
        _gaps(fitted),
        *shapes(fitted),
        *covariates(fitted),
        *(
            f"The log of {fitted.label(one.spec.exposure)} was an offset in the mean{whose}."
            for whose, one in each_count(fitted).items()
            if one.spec.exposure
        ),
        sharing(fitted),
    ]


def _gaps(fitted: Fitted) -> str:
    if not fitted.spec.autocorrelation:
        return ""
    if spacings := {f"{one.spacing:g}": None for one in fitted.design.counts if one.spacing}:
        return (
            "The correlation faded with the time between counts, and α is for a step of "
            f"{listed(spacings)} in {labels.time_word(fitted)}."
        )
    steps = np.diff(sample_of(fitted).waves["time"])
    if is_complete(fitted) and np.allclose(steps, steps[:1]):
        return ""
    return "Successive observed counts were treated as neighbours, whatever the gap."


def is_complete(fitted: Fitted) -> bool:
    """Whether every analysed subject has every count at every wave."""
    found, solution = sample_of(fitted), fitted.solution
    every = solution.n_subjects * len(found.waves) * len(fitted.spec.counts)
    return not found.pooled and solution.n_observations == every


def shapes(fitted: Fitted) -> list[str]:
    dummies = fitted.design.counts[0].dummies
    named = [f"{name} ({_dummy_times(fitted, at)})" for name, at in dummies]
    shifts = f", plus shifts for {listed(named)}" if dummies else ""
    return [
        f"The {labels.linear_scale(one)}{whose} {_shape(one)}{shifts}."
        for whose, one in each_count(fitted).items()
    ]


def _shape(fitted: Fitted) -> str:
    shape, time = fitted.spec.shape, labels.time_word(fitted)
    if isinstance(shape, tuple):
        each = [
            f"{_polynomial(one)} for {name}"
            for one, name, never in zip(shape, fitted.names, fitted.params.never, strict=True)
            if not never
        ]
        return f"over {time} was {listed(each)}"
    shape, whose = fitted.design.shape, "in each class " if fitted.n_classes > 1 else ""
    if shape.kind == "per_wave":
        return f"{whose}was free at every value of {time}"
    if shape.kind == "polynomial":
        return f"{whose}was {_polynomial(shape)} in {time}"
    knots = [f"{knot:.6g}" for knot in fitted.design.basis.knots]
    if shape.kind == "bspline" and shape.degree == 1 and knots:
        return f"{whose}was piecewise linear in {time}, with knots at {listed(knots)}"
    where = f"interior knots at {listed(knots)}" if knots else "no interior knots"
    kind = "natural cubic spline" if shape.degree is None else f"B-spline of degree {shape.degree}"
    return f"{whose}was a {kind} in {time}, with {where}"


def _polynomial(shape: Shape) -> str:
    return f"a {shape}" if (shape.degree or 0) > 3 else str(shape)


def sharing(fitted: Fitted) -> str:
    """Which parameters the classes have in common."""
    if fitted.n_classes == 1:
        return ""
    words = {term: symbol for term, (symbol, _) in labels.parameters(fitted).items()}
    words |= dict.fromkeys(("time", fitted.spec.time), "the shape of the curve")
    words |= {"dropout": "the chance of leaving", "quiet": "π"}
    blocks = [block for block in fitted.params.layout.parts if not block.fixed.all()]
    tied = [block.kind for block in blocks if block.tied.all() and block.kind in words]
    shared = [
        words.get(name) or f"the effect of {fitted.label(name)}"
        for name in dict.fromkeys([*fitted.spec.shared, *tied])
    ]
    if not shared:
        return "Unless stated, the parameters could differ between classes."
    return f"We held {listed(shared)} equal across classes."


def _dummy_times(fitted: Fitted, at: tuple[float, ...] | Between) -> str:
    if not isinstance(at, Between):
        return "at " + ", ".join(time_text(fitted, time) for time in at)
    ends: Any = at.low, at.high
    waves = fitted.design.waves
    if waves is not None:  # An end may fall between two waves, where no date or label names it.
        ends = tuple(waves[is_on(at, waves)][[0, -1]])
    low, high = (
        None if given is None else time_text(fitted, end)
        for given, end in zip((at.low, at.high), ends, strict=True)
    )
    return f"{low} to {high}" if low and high else f"from {low}" if low else f"up to {high}"


def covariates(fitted: Fitted) -> list[str]:
    def named(variables: tuple) -> str:
        references = [f" (reference category {v.levels[0]})" if v.levels else "" for v in variables]
        return listed(
            [fitted.label(v.name) + r for v, r in zip(variables, references, strict=True)]
        )

    design, found = fitted.design, []
    if design.covariates:
        bending = listed(map(fitted.label, design.interactions)) if design.interactions else ""
        products = f", and on the products of {bending} with the terms in time" if bending else ""
        found.append(f"The curves also depended on {named(design.covariates)}{products}.")
    if design.predictors and fitted.n_classes > 1:
        found.append(
            f"Class membership followed a multinomial logit in {named(design.predictors)}, "
            "fitted jointly with the trajectories."
        )
    return found
