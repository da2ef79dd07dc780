"""A model's options and design, field by field. These names are the format: never change one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from inarlc._design import Design, Variable
from inarlc._design.basis import TimeBasis
from inarlc._output.project.values import (
    Newer,
    Unknown,
    array,
    entry,
    numbers_to_json,
    optional,
    require,
    texts,
    value_from_json,
    value_to_json,
    within,
)
from inarlc._spec import OPTIONS, Between, Shape, Spec, between, shape_from_json
from inarlc._spec.reading import AND, ROW_ORDER

# What a file of version 1 or 2 means by leaving an option out.
_FROZEN: dict[str, Any] = {
    **dict.fromkeys(("drop_copies", "time_since_first", "random_level", "zero_inflation"), False),
    **{"never_class": False, "dropout": False, "followed_until": None, "correlation": "paper"},
    **{"interactions": (), "shared": (), "model": "paper", "intervals": "sandwich"},
}


def write_options(spec: Spec) -> dict[str, Any]:
    """Every option of version 1, whose readers need them all, and any later one that is in use."""
    stored: dict[str, Any] = {}
    given = spec.given()
    for name, option in OPTIONS.items():
        value = getattr(spec, name)
        later = option.widens or name in ("drop_copies", "time_since_first", "model", "intervals")
        if name == "dummies":
            stored[name] = [
                {"name": n} | (value_to_json(at) if isinstance(at, Between) else {"times": at})
                for n, at in value
            ]
        elif name in _FROZEN:
            if value != _FROZEN[name]:
                stored[name] = Newer(value_to_json(value))
        elif name in given and (later or _is_wider(value, option.default)):
            stored[name] = Newer(value_to_json(value))
        elif not later and name != "classes":
            stored[name] = value_to_json(value)
    return stored


def _is_wider(value: Any, default: Any) -> bool:
    """Whether an option holds several things where version 1 has one, or is no column."""
    if not isinstance(value, tuple):
        made_up = isinstance(value, str) and (value == ROW_ORDER or AND in value)
        return made_up or isinstance(value, Mapping)
    return not isinstance(default, tuple) or any(isinstance(part, tuple) for part in value)


def read_options(stored: dict[str, Any]) -> Spec:
    """An option that is absent has the value that it had then, whatever today's default is."""
    options = dict(_FROZEN)
    for name, value in stored.items():
        if name not in OPTIONS or name == "classes":
            raise Unknown(name)
        if name == "dummies":
            options[name] = [
                (one["name"], between(*one["between"]) if "between" in one else one["times"])
                for one in value
            ]
        else:
            options[name] = value_from_json(value)
    return Spec.of(**options)


def write_design(design: Design) -> dict[str, Any]:
    def variables(found: tuple[Variable, ...]) -> list[dict[str, Any]]:
        return [
            {"name": v.name, "levels": v.levels, "centre": v.centre, "scale": v.scale}
            for v in found
        ]

    quiet = design.quiet_basis
    counts = list(map(write_design, design.parts.values()))
    return {
        **({"counts": counts} if counts else {}),
        **({"quiet": {"shape": value_to_json(quiet.shape), "knots": quiet.knots}} if quiet else {}),
        "shape": value_to_json(design.shape),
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

    def basis_of(own: dict[str, Any]) -> TimeBasis:
        shape = shape_from_json(entry(own, "shape", dict))
        assert shape is not None
        knots = array(own["knots"], "knots", -1, finite=True)
        return TimeBasis(shape, low, high, tuple(knots.tolist()))

    low, high = numbers("time_range", 2).tolist()
    waves = None if stored["waves"] is None else numbers("waves", -1)
    require(low <= high, "its times end before they begin")
    require(
        waves is None or (len(waves) and (np.diff(waves) > 0).all()),
        "its waves are not times in order",
    )
    within(waves, "waves", low, high)
    covariates, predictors = (
        tuple(map(_read_variable, stored[name])) for name in ("covariates", "predictors")
    )
    named = [*spec.covariates, *spec.membership]
    require(all(v.name in named for v in (*covariates, *predictors)), "a term is not in its model")
    draft = Design(
        basis=basis_of(stored),
        dummies=spec.dummies,
        covariates=covariates,
        predictors=predictors,
        waves=waves,
        spacing=within(optional(stored, "spacing", float), "spacing", 0),
        to_local=np.empty((0, 0)),
        membership_to_local=np.empty((0, 0)),
        interactions=spec.interactions,
        quiet_basis=basis_of(stored["quiet"]) if isinstance(spec.zero_inflation, Shape) else None,
    )
    counts = {}
    if len(spec.counts) > 1:
        pairs = zip(spec.by_count().items(), stored["counts"], strict=True)
        counts = {name: read_design(one, own) for (name, own), one in pairs}
    terms, logits = len(draft.terms), len(draft.membership_terms)
    return replace(
        draft,
        parts=counts,
        to_local=numbers("to_local", terms, terms),
        membership_to_local=numbers("membership_to_local", logits, logits),
    )


def _read_variable(stored: dict[str, Any]) -> Variable:
    levels = texts(stored["levels"])
    centre = array(stored["centre"], "centre", max(len(levels) - 1, 1), finite=True)
    return Variable(
        stored["name"],
        levels,
        tuple(centre.tolist()),
        within(entry(stored, "scale", float), "scale", 0),
    )
