"""A model's options and design, field by field. These names are the format: never change one."""

from typing import Any

from inarlc._basis import TimeBasis
from inarlc._design import Design, Variable
from inarlc._output.project.values import array, entry, numbers_to_json, optional, texts
from inarlc._spec import Between, Shape, Spec, between, shape_from_json

PLAIN_OPTIONS = (
    *("id", "time", "count", "covariates", "categorical", "weights", "exposure", "family"),
    *("autocorrelation", "gaps", "method", "membership", "strata", "cluster", "starts", "seed"),
    *("missing", "duplicates", "varying_weights", "time_unit"),
)


def write_options(spec: Spec) -> dict[str, Any]:
    dummies = [
        {"name": name, "between": [at.low, at.high]}
        if isinstance(at, Between)
        else {"name": name, "times": at}
        for name, at in spec.dummies
    ]
    plain = {name: getattr(spec, name) for name in PLAIN_OPTIONS}
    return plain | {"shape": spec.shape and _write_shape(spec.shape), "dummies": dummies}


def read_options(stored: dict[str, Any]) -> Spec:
    dummies = [
        (dummy["name"], between(*dummy["between"]) if "between" in dummy else dummy["times"])
        for dummy in stored["dummies"]
    ]
    plain = {name: stored[name] for name in PLAIN_OPTIONS}
    spec = Spec.of(**plain, shape=shape_from_json(stored["shape"]), dummies=dummies)
    hash(spec)  # refuses a list in place of a column's name
    return spec


def _write_shape(shape: Shape) -> dict[str, Any]:
    return {"kind": shape.kind, "degree": shape.degree, "knots": shape.knots, "df": shape.df}


def write_design(design: Design) -> dict[str, Any]:
    def variables(found: tuple[Variable, ...]) -> list[dict[str, Any]]:
        return [
            {"name": v.name, "levels": v.levels, "centre": v.centre, "scale": v.scale}
            for v in found
        ]

    return {
        "shape": _write_shape(design.shape),
        "time_range": design.time_range,
        "knots": design.basis.knots,
        "waves": None if design.waves is None else numbers_to_json(design.waves),
        "spacing": design.spacing,
        "covariates": variables(design.covariates),
        "predictors": variables(design.predictors),
        "to_local": numbers_to_json(design.to_local),
        "membership_to_local": numbers_to_json(design.membership_to_local),
    }


def read_design(stored: dict[str, Any], spec: Spec) -> Design:
    def numbers(name: str, *shape: int) -> Any:
        return array(stored[name], name, *shape, finite=True)

    shape = shape_from_json(entry(stored, "shape", dict))
    assert shape is not None
    low, high = numbers("time_range", 2).tolist()
    basis = TimeBasis(shape, low, high, tuple(numbers("knots", -1).tolist()))
    covariates, predictors = (
        tuple(map(_read_variable, stored[name])) for name in ("covariates", "predictors")
    )
    terms = 1 + len(basis.terms) + len(spec.dummies) + sum(len(v.terms) for v in covariates)
    logits = 1 + sum(len(v.terms) for v in predictors)
    return Design(
        basis=basis,
        dummies=spec.dummies,
        covariates=covariates,
        predictors=predictors,
        waves=None if stored["waves"] is None else numbers("waves", -1),
        spacing=optional(stored, "spacing", float),
        to_local=numbers("to_local", terms, terms),
        membership_to_local=numbers("membership_to_local", logits, logits),
    )


def _read_variable(stored: dict[str, Any]) -> Variable:
    levels = texts(stored["levels"])
    centre = array(stored["centre"], "centre", max(len(levels) - 1, 1), finite=True)
    return Variable(stored["name"], levels, tuple(centre.tolist()), entry(stored, "scale", float))
