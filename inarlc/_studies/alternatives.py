"""Several models, each over a range of class counts, on the same rows and weights."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.criteria import CLOSE_BIC, comparable, criterion, criterion_name
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError, Stopped
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._model.build import shareable
from inarlc._phrases import counted, listed
from inarlc._spec import Shape, Spec, natural_spline, one_of, polynomial, several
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
_LEVELS_COST = 6  # the time of a sweep with random levels, in plain sweeps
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
    stopped: bool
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
    lacking = set(shareable(fullest)) - set(shareable(spec))
    return replace(spec, shared=tuple(term for term in spec.shared if term not in lacking))


def ladder(spec: Spec) -> dict[str, Spec]:
    return families(spec, "all")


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
    specs: dict[str, Spec],
    panel: Panel,
    classes: Iterable[int] | int,
    control: Control,
    known: Sequence[Sweep] = (),
    on_model: Callable[[Alternatives], None] | None = None,
) -> Alternatives:
    """A sweep for each spec. Stop keeps what has finished.

    `known` are sweeps of the same data, which need not be fitted again. `on_model` is given the
    results so far as each sweep finishes.
    """
    classes = class_counts(classes)
    sweeps: dict[str, Sweep] = {}
    failures: dict[str, str] = {}
    costs = [_LEVELS_COST if spec.random_level else 1 for spec in specs.values()]
    ends = np.cumsum([0, *costs]) / sum(costs)
    for (name, spec), span in zip(specs.items(), pairwise(ends), strict=True):
        found = next((one for one in known if _is_sweep_of(one, spec, classes)), None)
        if found is None and not control.stop.is_set():
            try:
                found = sweep(spec, panel, classes, control.part(*span, prefix=f"{name}, "))
            except (ModelError, FitError) as error:
                failures[name] = str(error)
        if found is None:
            continue
        if not found.fits:
            failures[name] = next(iter(found.failures.values()))
        elif sweeps and not comparable(_any_fit(found), _any_fit(next(iter(sweeps.values())))):
            failures[name] = "Its likelihood is of other data, so BIC cannot rank it with the rest."
        else:
            sweeps[name] = found
            if on_model is not None:
                on_model(Alternatives(dict(sweeps), dict(failures), False, tuple(specs)))
    if not sweeps:
        if control.stop.is_set():
            raise Stopped("Stopped before any model had been fitted.")
        raise ModelError(next(iter(failures.values())))
    return Alternatives(sweeps, failures, control.stop.is_set(), tuple(specs))


def _any_fit(one: Sweep) -> Fitted:
    return one.fits[min(one.fits)]


def _is_sweep_of(known: Sweep, spec: Spec, classes: Sequence[int]) -> bool:
    fitted = _any_fit(known)
    own = replace(fitted.spec, classes=spec.classes)
    same = spec in (own, replace(own, shape=shape_of(fitted)))
    return same and known.fits.keys() == set(classes)


def alternatives_table(found: Alternatives) -> pd.DataFrame:
    """The comparison tables one below another, with `model` first.

    `recommended` marks each model's own choice, and `best` the lowest BIC among those.
    """
    parts = []
    for name, one in found.sweeps.items():
        table = comparison_table(one)
        table = table[table["classes"].isin(one.fits)]
        table = table.drop(columns="model")
        table.insert(0, "model", name)
        parts.append(table.assign(doubtful=table["notices"] != ""))
    table = pd.concat(parts, ignore_index=True)
    return table.assign(best=table.index.isin(_ranked(table).index[:1]))


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["recommended"]].sort_values(criterion(table), kind="stable")


def remember(found: Alternatives, kind: Kind) -> Record:
    """The comparison, which is also added to the evidence of each of its sweeps."""
    sweeps = found.sweeps.values()
    arguments: dict[str, Any] = {"classes": sorted({n for one in sweeps for n in one.fits})}
    if kind is SHAPES:
        arguments["shapes"] = [shape_of(_any_fit(one)) for one in sweeps]
    elif found.asked != USUAL:
        arguments["families"] = list(found.asked)
    record = kind.record(alternatives_table(found), **arguments)
    for one in sweeps:
        one.evidence.add(record)
    return record


def bic_grid(table: pd.DataFrame, column: str = "bic") -> pd.DataFrame:
    """BIC with a row a model and a column a class count."""
    grid = table.pivot(index="model", columns="classes", values=column)
    return grid.loc[table["model"].unique()]


def fit_name(model: str, classes: int) -> str:
    return _with(model, counted(classes, "class"))


def _with(model: str, classes: str) -> str:
    return f"{model} {'and' if ' with ' in model else 'with'} {classes}"


def conclusion(table: pd.DataFrame) -> str:
    """What the table shows, in a few sentences."""
    ranked = _ranked(table)
    if ranked.empty:
        return "None of these fits can be recommended."
    names = [fit_name(row.model, row.classes) for row in ranked.itertuples()]
    column = criterion(table)
    name = criterion_name(column)
    sentences = [f"{name[0].upper()}{name[1:]} prefers {names[0]}."]
    if len(ranked) > 1:
        gap = ranked[column].iloc[1] - ranked[column].iloc[0]
        tie = ": too close to choose by" if gap < CLOSE_BIC else ""
        sentences.append(f"The best of the other models, {names[1]}, is {gap:,.1f} higher{tie}.")
    chosen = dict(zip(ranked["model"], ranked["classes"], strict=True))
    winner = ranked["model"].iloc[0]
    if chosen.keys() >= set(USUAL) and table["classes"].nunique() > 1:
        sentences += _choices(table, chosen)
        sentences.append(_meaning(table, chosen, winner))
    elif _still_falling(table, winner, chosen[winner]):
        sentences.append("The best model's BIC is still falling at the end of the range.")
    if ranked["doubtful"].iloc[0]:
        sentences.append("The preferred fit is marked as doubtful.")
    return " ".join(sentences)


def omissions(found: Alternatives) -> list[str]:
    """A sentence for whatever the table lacks."""
    sentences = [f"Not fitted, {name}: {why}" for name, why in found.failures.items()]
    for name, one in found.sweeps.items():
        for why in dict.fromkeys(one.failures.values()):
            counts = ", ".join(str(n) for n, reason in one.failures.items() if reason == why)
            sentences.append(f"Not fitted, {_with(name, f'{counts} classes')}: {why}")
    if found.stopped:
        sentences.append("The work was stopped early, so some fits are missing.")
    return sentences


def _choices(table: pd.DataFrame, chosen: dict[str, int]) -> list[str]:
    """What each family's own BIC does, with those that do the same named together."""
    models: dict[str, list[str]] = {}
    for name in (name for name in _RUNGS if name in chosen):
        verb = "is still falling at" if _still_falling(table, name, chosen[name]) else "chooses"
        models.setdefault(f"{verb} {counted(chosen[name], 'class')}", []).append(name)
    return [f"For {listed(names)}, BIC {choice}." for choice, names in models.items()]


def _meaning(table: pd.DataFrame, chosen: dict[str, int], winner: str) -> str:
    if winner == POISSON:
        return "These data show no need for extra spread or serial correlation within a class."
    if winner == ZIP:
        return "There are more zeros than a Poisson allows, but no need for any other spread."
    if winner == LEVELS:
        return _meaning_of_levels(chosen)
    if winner == NEGBIN:
        return "Counts vary more than a Poisson allows, but serial correlation adds too little."
    if any(n > chosen[INAR] for name, n in chosen.items() if name != LEVELS):
        return (
            "The further classes that a simpler model asks for are likely to stand in for spread "
            "and serial correlation, rather than for kinds of subject."
        )
    if chosen[INAR] == 1:
        return "Spread and serial correlation describe these counts without any classes."
    if _still_falling(table, INAR, chosen[INAR]):
        return "Spread and serial correlation improve the fit. Try more classes for where it ends."
    return "Spread and serial correlation improve the fit, but do not lower the number of classes."


def _meaning_of_levels(chosen: dict[str, int]) -> str:
    if chosen[LEVELS] == 1:
        return "One curve, with lasting differences between people, needs no classes."
    if chosen[INAR] > chosen[LEVELS]:
        return (
            "People in one class differ in lasting ways. The further classes that the other "
            "models ask for are likely to be slices of that continuum."
        )
    return (
        "People in one class differ in lasting ways, and the classes remain once that is allowed."
    )


def _still_falling(table: pd.DataFrame, name: str, chosen: int) -> bool:
    counts = table["classes"][table["model"] == name]
    return len(counts) > 1 and chosen == counts.max()
