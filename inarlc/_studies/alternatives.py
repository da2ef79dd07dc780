"""Several models, each over a range of class counts, on the same rows and weights."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.criteria import criterion, criterion_name
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError
from inarlc._evidence import Kind, Record, Sheet
from inarlc._phrases import counted
from inarlc._spec import Shape, Spec, natural_spline, one_of, polynomial, several
from inarlc._studies import ranking
from inarlc._studies.answer import comparison_table
from inarlc._studies.sweep import Sweep, class_counts, shape_of, sweep

POISSON, ZIP, NEGBIN, INAR = "Poisson", "ZIP", "Negative binomial", "NB-INAR"
LEVELS = "NB-INAR with random levels"
USUAL = (POISSON, NEGBIN, INAR)
_RUNGS: dict[str, dict[str, Any]] = {
    POISSON: {"family": "poisson", "autocorrelation": False},
    ZIP: {"family": "poisson", "autocorrelation": False, "zero_inflation": True},
    NEGBIN: {"family": "negbin", "autocorrelation": False},
    INAR: {"family": "negbin", "autocorrelation": True},
    LEVELS: {"family": "negbin", "autocorrelation": True, "random_level": True},
}
_COLUMNS = "model classes bic doubtful recommended best"
FAMILIES = Kind(
    "families",
    "inarlc.compare_families",
    {"families": Sheet("Other distributions compared", _COLUMNS)},
    sets=("family", "autocorrelation"),
)
SHAPES = Kind(
    "shapes",
    "inarlc.compare_shapes",
    {"shapes": Sheet("Other shapes compared", _COLUMNS)},
    sets=("shape",),
)


@dataclass(frozen=True, eq=False)
class Alternatives:
    sweeps: dict[str, Sweep]  # by the model's name; each has at least one fit
    failures: dict[str, str]  # why a model has no sweep
    asked: tuple[str, ...] = ()  # the names of all the models, fitted or not


def family_names(wanted: Iterable[str] | str) -> list[str]:
    """From the simplest model up. "all" is the whole ladder."""
    names = tuple(_RUNGS) if isinstance(wanted, str) and wanted == "all" else several(wanted)
    for name in names or [None]:
        one_of("A family", name, tuple(_RUNGS))
    return [name for name in _RUNGS if name in names]


def set_by(names: Iterable[str]) -> list[str]:
    """The options in which these families differ."""
    return list(
        dict.fromkeys(["family", "autocorrelation", *(o for n in names for o in _RUNGS[n])])
    )


def families(spec: Spec, wanted: Iterable[str] | str = USUAL) -> dict[str, Spec]:
    """`spec` as each of these families.

    If quasi-EM cannot fit one of them it fits none, since it stops short of the maximum.
    """
    names = family_names(wanted)
    plain: dict[str, Any] = dict.fromkeys(set_by(names), False)
    if not set(names) <= set(USUAL):
        plain["method"] = "ml"
    rungs = {name: spec.settled(**(plain | _RUNGS[name])) for name in names}
    return {name: _sharing_what_it_has(rung) for name, rung in rungs.items()}


def _sharing_what_it_has(spec: Spec) -> Spec:
    fullest = replace(spec, **(_RUNGS[ZIP] | _RUNGS[LEVELS]), method="ml")
    lacking = set(fullest.shareable()) - set(spec.shareable())
    return replace(spec, shared=tuple(term for term in spec.shared if term not in lacking))


def shapes(spec: Spec, panel: Panel, wanted: Iterable[Shape] | None = None) -> dict[str, Spec]:
    """By default, the usual shapes that the times can support, and the spec's own."""
    if wanted is None:
        usual = [*map(polynomial, range(4)), natural_spline(3), natural_spline(5)]
        room = len(panel.waves) - len(spec.dummies)
        # A spline with a term for every time is just the polynomial that has one too.
        wanted = [
            s for s in usual if (s.degree or s.df or 0) < room and not (s.df == 3 and room == 4)
        ]
        wanted += [spec.shape] if isinstance(spec.shape, Shape) else []
    wanted = several(wanted)
    if not wanted or not all(isinstance(shape, Shape) for shape in wanted):
        raise ModelError("shapes must be a list such as [polynomial(1), natural_spline(3)].")
    return {str(shape): spec.settled(shape=shape) for shape in wanted}


def fit_alternatives(
    specs: dict[str, Spec], panel: Panel, classes: Iterable[int] | int, control: Control
) -> Alternatives:
    """A sweep for each spec, with the reason for any that could not be fitted."""
    classes = class_counts(classes)
    sweeps: dict[str, Sweep] = {}
    failures: dict[str, str] = {}
    spans = pairwise(np.linspace(0, 1, len(specs) + 1))
    for (name, spec), span in zip(specs.items(), spans, strict=True):
        try:
            found = sweep(spec, panel, classes, control.part(*span, prefix=f"{name}, "))
            control.check()
            sweeps[name] = found
        except (ModelError, FitError) as error:
            failures[name] = str(error)
    if not sweeps:
        raise ModelError(next(iter(failures.values())))
    return Alternatives(sweeps, failures, tuple(specs))


def _ranked(found: Alternatives) -> pd.DataFrame:
    return ranking.ranked(
        ranking.row(name, one.fits[classes], 1)
        for name, one in found.sweeps.items()
        for classes in sorted(one.fits)
    )


def alternatives_table(found: Alternatives) -> pd.DataFrame:
    """The comparison tables one below another, with `model` first.

    `recommended` marks each model's own choice, and `best` the one that the search's rule prefers.
    """
    parts = []
    for name, one in found.sweeps.items():
        table = comparison_table(one).drop(columns="model")
        table.insert(0, "model", name)
        parts.append(table[table["classes"].isin(one.fits)])
    table = pd.concat(parts, ignore_index=True)
    return table.assign(doubtful=table["notices"] != "", best=_ranked(found)["chosen"])


def remember(found: Alternatives, kind: Kind) -> Record:
    """The comparison, which is also added to the evidence of each of its sweeps."""
    sweeps = found.sweeps.values()
    arguments: dict[str, Any] = {"classes": sorted({n for one in sweeps for n in one.fits})}
    if kind is SHAPES:
        arguments["shapes"] = [shape_of(one.fits[min(one.fits)]) for one in sweeps]
    elif found.asked != USUAL:
        arguments["families"] = list(found.asked)
    record = kind.record(alternatives_table(found), **arguments)
    for one in sweeps:
        one.evidence.add(record)
    return record


def bic_grid(table: pd.DataFrame) -> pd.DataFrame:
    """BIC with a row a model and a column a class count."""
    grid = table.pivot(index="model", columns="classes", values="bic")
    return grid.loc[table["model"].unique()]


def _with(model: str, classes: int) -> str:
    return f"{model} {'and' if ' with ' in model else 'with'} {counted(classes, 'class')}"


def conclusion(found: Alternatives) -> str:
    """Which fit is preferred, how each other model lost, and what could not be fitted."""
    table = _ranked(found)
    sentences = ["None of these fits can be recommended."]
    if table["chosen"].any():
        chosen, name = table[table["chosen"]].iloc[0], criterion_name(criterion(table))
        preferred = _with(chosen["model"], chosen["classes"])
        sentences = [f"{name[0].upper()}{name[1:]} prefers {preferred}."]
        if chosen["bic_design"] > ranking.champions(table)["bic_design"].min():
            sentences = [f"BIC and AIC together prefer {preferred}."]
        for _, one in ranking.champions(table).query("not chosen").iterrows():
            lost = ranking.outcome(one, chosen)
            sentences.append(f"For {_with(one['model'], one['classes'])}, {lost}")
    sentences += [f"Not fitted, {name}: {why}" for name, why in found.failures.items()]
    for name, one in found.sweeps.items():
        sentences += [f"Not fitted, {_with(name, n)}: {why}" for n, why in one.failures.items()]
    return " ".join(sentences)
