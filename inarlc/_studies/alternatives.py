"""Several models, each over a range of class counts, on the same rows and weights."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from inarlc._analysis.criteria import CLOSE_BIC
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._data.phrases import counted
from inarlc._errors import FitError, ModelError, Stopped
from inarlc._evidence import Kind, Record, Sheet
from inarlc._spec import Shape, Spec, natural_spline, polynomial, several
from inarlc._studies.sweep import Sweep, class_counts, comparison_table, sweep

POISSON, NEGBIN, INAR = "Poisson", "Negative binomial", "NB-INAR"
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


def families(spec: Spec) -> dict[str, Spec]:
    """The usual two mixtures, with independent counts in a class, and the full model."""
    return {
        POISSON: replace(spec, family="poisson", autocorrelation=False),
        NEGBIN: replace(spec, family="negbin", autocorrelation=False),
        INAR: replace(spec, family="negbin", autocorrelation=True),
    }


def shapes(spec: Spec, panel: Panel, wanted: Iterable[Shape] | None = None) -> dict[str, Spec]:
    """By default, the usual shapes that the times can support, and the spec's own."""
    if wanted is None:
        usual = [*map(polynomial, range(4)), natural_spline(3), natural_spline(5)]
        room = len(panel.waves) - len(spec.dummies)
        # A spline with a term for every time is just the polynomial that has one too.
        wanted = [
            s for s in usual if (s.degree or s.df or 0) < room and not (s.df == 3 and room == 4)
        ]
        wanted += [spec.shape] if spec.shape else []
    wanted = several(wanted)
    if not wanted or not all(isinstance(shape, Shape) for shape in wanted):
        raise ModelError("shapes must be a list such as [polynomial(1), natural_spline(3)].")
    return {str(shape): replace(spec, shape=shape) for shape in wanted}


def fit_alternatives(
    specs: dict[str, Spec],
    panel: Panel,
    classes: Iterable[int] | int,
    control: Control,
    known: Sequence[Sweep] = (),
) -> Alternatives:
    """A sweep for each spec. Stop keeps what has finished.

    `known` are sweeps of the same data, which need not be fitted again.
    """
    classes, sweeps, failures = class_counts(classes), {}, {}
    for place, (name, spec) in enumerate(specs.items()):
        if same := [one for one in known if _is_sweep_of(one, spec, classes)]:
            sweeps[name] = same[0]
            continue
        if control.stop.is_set():
            continue
        part = control.part(place / len(specs), (place + 1) / len(specs), prefix=f"{name}, ")
        try:
            found = sweep(spec, panel, classes, part)
        except (ModelError, FitError) as error:
            failures[name] = str(error)
            continue
        if found.fits:
            sweeps[name] = found
        elif found.failures:
            failures[name] = next(iter(found.failures.values()))
    if not sweeps:
        if control.stop.is_set():
            raise Stopped("Stopped before any model had been fitted.")
        raise ModelError(next(iter(failures.values())))
    return Alternatives(sweeps, failures, control.stop.is_set())


def _is_sweep_of(known: Sweep, spec: Spec, classes: Sequence[int]) -> bool:
    fitted = next(iter(known.fits.values()))
    own = replace(fitted.spec, classes=spec.classes)
    same = spec in (own, replace(own, shape=fitted.design.shape))
    return same and known.fits.keys() == set(classes)


def alternatives_table(found: Alternatives) -> pd.DataFrame:
    """The comparison tables one below another, with `model` first.

    `recommended` marks each model's own choice, and `best` the lowest BIC among those.
    """
    parts = []
    for name, one in found.sweeps.items():
        table = comparison_table(one)
        table = table[table["classes"].isin(one.fits)]
        table.insert(0, "model", name)
        parts.append(table.assign(doubtful=table["notices"] != ""))
    table = pd.concat(parts, ignore_index=True)
    return table.assign(best=table.index.isin(_ranked(table).index[:1]))


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["recommended"]].sort_values("bic", kind="stable")


def remember(found: Alternatives, kind: Kind) -> Record:
    """The comparison, which is also added to the evidence of each of its sweeps."""
    sweeps = found.sweeps.values()
    arguments: dict[str, Any] = {"classes": sorted({n for one in sweeps for n in one.fits})}
    if kind is SHAPES:
        arguments["shapes"] = [one.fits[min(one.fits)].design.shape for one in sweeps]
    record = kind.record(alternatives_table(found), **arguments)
    for one in sweeps:
        one.evidence.add(record)
    return record


def bic_grid(table: pd.DataFrame) -> pd.DataFrame:
    """BIC with a row a model and a column a class count."""
    grid = table.pivot(index="model", columns="classes", values="bic")
    return grid.loc[table["model"].unique()]


def conclusion(table: pd.DataFrame) -> str:
    """What the table shows, in a few sentences."""
    ranked = _ranked(table)
    if ranked.empty:
        return "None of these fits can be recommended."
    names = [f"{row.model} with {counted(row.classes, 'class')}" for row in ranked.itertuples()]
    sentences = [f"BIC prefers {names[0]}."]
    if len(ranked) > 1:
        gap = ranked["bic"].iloc[1] - ranked["bic"].iloc[0]
        tie = ": too close to choose by" if gap < CLOSE_BIC else ""
        sentences.append(f"The best of the other models, {names[1]}, is {gap:,.1f} higher{tie}.")
    chosen = dict(zip(ranked["model"], ranked["classes"], strict=True))
    winner = ranked["model"].iloc[0]
    if chosen.keys() == {POISSON, NEGBIN, INAR} and table["classes"].nunique() > 1:
        sentences += [_choice(table, name, chosen[name]) for name in (POISSON, NEGBIN, INAR)]
        sentences.append(_meaning(table, chosen, winner))
    elif _still_falling(table, winner, chosen[winner]):
        sentences.append("The best model's BIC is still falling at the end of the range.")
    return " ".join(sentences)


def omissions(found: Alternatives) -> list[str]:
    """A sentence for whatever the table lacks."""
    sentences = [f"Not fitted, {name}: {why}" for name, why in found.failures.items()]
    for name, one in found.sweeps.items():
        for why in dict.fromkeys(one.failures.values()):
            counts = ", ".join(str(n) for n, reason in one.failures.items() if reason == why)
            sentences.append(f"Not fitted, {name} with {counts} classes: {why}")
    return sentences + ["The work was stopped early, so some fits are missing."] * found.stopped


def _choice(table: pd.DataFrame, name: str, chosen: int) -> str:
    verb = "is still falling at" if _still_falling(table, name, chosen) else "chooses"
    return f"For {name}, BIC {verb} {counted(chosen, 'class')}."


def _meaning(table: pd.DataFrame, chosen: dict[str, int], winner: str) -> str:
    if winner == POISSON:
        return "These data show no need for extra spread or serial correlation within a class."
    if winner == NEGBIN:
        return "Counts vary more than a Poisson allows, but serial correlation adds too little."
    if max(chosen.values()) > chosen[INAR]:
        return (
            "The further classes that a simpler model asks for are likely to stand in for spread "
            "and serial correlation, rather than for kinds of subject."
        )
    if chosen[INAR] == 1:
        return "Spread and serial correlation describe these counts without any classes."
    if _still_falling(table, INAR, chosen[INAR]):
        return "Spread and serial correlation improve the fit. Try more classes for where it ends."
    return "Spread and serial correlation improve the fit, but do not lower the number of classes."


def _still_falling(table: pd.DataFrame, name: str, chosen: int) -> bool:
    counts = table["classes"][table["model"] == name]
    return len(counts) > 1 and chosen == counts.max()
