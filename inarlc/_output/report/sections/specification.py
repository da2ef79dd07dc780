"""The reported model, in the words of a paper's methods."""

from collections.abc import Iterator

import numpy as np

from inarlc._design import Variable
from inarlc._design.dummies import is_on
from inarlc._estimation.solution import Fitted
from inarlc._model import build
from inarlc._output import labels
from inarlc._output.report.document import Method
from inarlc._output.report.sections.sample import is_complete
from inarlc._output.sample import sample_of
from inarlc._phrases import listed
from inarlc._spec import Between, Shape


def specification(fitted: Fitted) -> Iterator[Method]:
    if fitted.tried:
        yield Method("The model that we report was as follows.")
    yield from map(Method, (*build.sentences(fitted.spec), _gaps(fitted)))
    named = [f"{name} ({_dummy_times(fitted, at)})" for name, at in fitted.design.counts[0].dummies]
    shifts = f", plus shifts for {listed(named)}" if named else ""
    for whose, one in labels.each_count(fitted).items():
        yield Method(f"The {labels.linear_scale(one)}{whose} {_shape(one)}{shifts}.")
        if one.spec.exposure:
            yield Method(f"The log of {fitted.label(one.spec.exposure)} was an offset.")
    yield from map(Method, _covariates(fitted))
    if fitted.n_classes > 1:
        yield Method(_sharing(fitted))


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


def _sharing(fitted: Fitted) -> str:
    """Which parameters the classes have in common."""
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
    return f"We held {listed(shared)} equal across classes, and let the rest differ."


def _dummy_times(fitted: Fitted, at: tuple[float, ...] | Between) -> str:
    if not isinstance(at, Between):
        return f"at {listed(labels.time_text(fitted, time) for time in at)}"
    ends = np.array([at.low, at.high], float)
    if (waves := fitted.design.waves) is not None:
        ends = waves[is_on(at, waves)][[0, -1]]  # No date or label names a time between waves.
    low, high = (labels.time_text(fitted, end) for end in ends)
    if at.low is None or at.high is None:
        return f"up to {high}" if at.low is None else f"from {low}"
    return f"{low} to {high}"


def _covariates(fitted: Fitted) -> Iterator[str]:
    def named(variable: Variable) -> str:
        reference = f" (reference category {variable.levels[0]})" if variable.levels else ""
        return fitted.label(variable.name) + reference

    design = fitted.design
    if design.covariates:
        bending = listed(map(fitted.label, design.interactions)) if design.interactions else ""
        products = f", and on the products of {bending} with the terms in time" if bending else ""
        yield f"The curves also depended on {listed(map(named, design.covariates))}{products}."
    if design.predictors and fitted.n_classes > 1:
        yield (
            "Class membership followed a multinomial logit in "
            f"{listed(map(named, design.predictors))}, fitted jointly with the trajectories."
        )
