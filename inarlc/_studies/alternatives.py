"""Several models, each over a range of class counts, on the same rows and weights."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.criteria import criterion, criterion_name
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError
from inarlc._evidence import Kind, Sheet
from inarlc._phrases import counted
from inarlc._spec import Shape, Spec, natural_spline, one_of, polynomial, several
from inarlc._studies import ranking
from inarlc._studies.answer import comparison_table
from inarlc._studies.sweep import Sweep, class_counts, shape_of, sweep

_RUNGS: dict[str, dict[str, Any]] = {
    "Poisson": {"family": "poisson", "autocorrelation": False},
    "ZIP": {"family": "poisson", "autocorrelation": False, "zero_inflation": True},
    "Negative binomial": {"family": "negbin", "autocorrelation": False},
    "NB-INAR": {"family": "negbin", "autocorrelation": True},
}
_RUNGS["NB-INAR with random levels"] = _RUNGS["NB-INAR"] | {"random_level": True}
USUAL = ("Poisson", "Negative binomial", "NB-INAR")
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


class Compared(NamedTuple):
    sweeps: dict[str, Sweep]  # by the model's name; each has at least one fit
    failures: dict[str, str]  # why a model has no sweep
    table: pd.DataFrame  # `recommended` marks each model's own choice, and `best` the one of all
    reason: str


def family_names(wanted: Iterable[str] | str) -> list[str]:
    """From the simplest model up. "all" is the whole ladder."""
    names = tuple(_RUNGS) if isinstance(wanted, str) and wanted == "all" else several(wanted)
    for name in names or [None]:
        one_of("A family", name, tuple(_RUNGS))
    return [name for name in _RUNGS if name in names]


def set_by(names: Iterable[str]) -> list[str]:
    """The options in which these families differ."""
    return list(dict.fromkeys(option for name in (*USUAL, *names) for option in _RUNGS[name]))


def families(spec: Spec, names: list[str]) -> dict[str, Spec]:
    """`spec` as each of these families, sharing only the terms that it has.

    If quasi-EM cannot fit one of them it fits none, since it stops short of the maximum.
    """
    plain: dict[str, Any] = dict.fromkeys(set_by(names), False)
    if not set(names) <= set(USUAL):
        plain["method"] = "ml"
    specs = {}
    for name in names:
        rung = spec.settled(**(plain | _RUNGS[name]))
        lacking = {"alpha", "phi", "sigma", "quiet"} - set(rung.shareable())
        specs[name] = replace(rung, shared=tuple(t for t in rung.shared if t not in lacking))
    return specs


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


def compare(
    kind: Kind, specs: dict[str, Spec], panel: Panel, classes: Iterable[int] | int, control: Control
) -> Compared:
    """A sweep for each spec, ranked by the search's rule. Each sweep's evidence gets the table."""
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

    ranked = ranking.ranked(
        ranking.row(name, one.fits[n], 1) for name, one in sweeps.items() for n in sorted(one.fits)
    )
    tables = {
        name: comparison_table(one).drop(columns="model").query(f"classes in {[*one.fits]}")
        for name, one in sweeps.items()
    }
    table = pd.concat(tables, names=["model"]).reset_index(0).reset_index(drop=True)
    table = table.assign(doubtful=table["notices"] != "", best=ranked["chosen"])
    arguments: dict[str, Any] = {"classes": sorted(set(table["classes"].tolist()))}
    if kind is SHAPES:
        arguments["shapes"] = [shape_of(one.fits[min(one.fits)]) for one in sweeps.values()]
    elif tuple(specs) != USUAL:
        arguments["families"] = list(specs)
    record, reason = kind.record(table, **arguments), _preference(ranked)
    reason += [f"Not fitted, {name}: {why}" for name, why in failures.items()]
    for name, one in sweeps.items():
        one.evidence.add(record)
        reason += [f"Not fitted, {_with(name, n)}: {why}" for n, why in one.failures.items()]
    return Compared(sweeps, failures, table, " ".join(reason))


def _preference(ranked: pd.DataFrame) -> list[str]:
    """Which fit is preferred, and how each other model lost."""
    if not ranked["chosen"].any():
        return ["None of these fits can be recommended."]
    chosen, champions = ranked[ranked["chosen"]].iloc[0], ranking.champions(ranked)
    name = criterion_name(criterion(ranked))
    judge = f"{name[0].upper()}{name[1:]} prefers"
    if chosen["bic_design"] > champions["bic_design"].min():
        judge = "BIC and AIC together prefer"
    return [f"{judge} {_with(chosen['model'], chosen['classes'])}."] + [
        f"For {_with(one['model'], one['classes'])}, {ranking.outcome(one, chosen)}"
        for _, one in champions[champions["model"] != chosen["model"]].iterrows()
    ]


def _with(model: str, classes: int) -> str:
    return f"{model} {'and' if ' with ' in model else 'with'} {counted(classes, 'class')}"
