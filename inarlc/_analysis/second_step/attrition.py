"""Who left the study: by wave and class, and against those who stayed.

A subject leaves at the wave after their last count, if they were still due then. When each class
has its own chance h of leaving, a subject's record has the likelihood (1 − h)^stayed × h^left, so
the log odds of a class are linear in those two numbers. A second step on them therefore gives
posterior probabilities that allow for dropout, with the classes held still.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from inarlc._analysis.grid import Grid
from inarlc._analysis.second_step.held import Held, hold_as_fitted
from inarlc._analysis.second_step.remarks import absent_classes, noted
from inarlc._analysis.second_step.variables import Answers, Trait, checked, complete, variables
from inarlc._analysis.wald import FEW
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._errors import Cure, DataError, ModelError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._model.dropout import Course
from inarlc._spec import Spec, several
from inarlc._types import Bools, Floats

ATTRITION = Kind(
    "attrition",
    "fit.attrition",
    {
        "attrition": Sheet(
            "Attrition by wave and class",
            "class time due seen left se lower upper uncorrected note",
            "Class 0 is everybody.",
        )
    },
)
LEAVERS = Kind(
    "leavers",
    "fit.leavers",
    {
        "leavers": Sheet(
            "Leavers against completers",
            "variable level kind completers leavers difference lower upper p_value "
            "n_completers n_leavers note",
        )
    },
)
_LATE = 1.5  # usual gaps, after which somebody with times of their own is missed
_AT_ONE_WAVE = 0.8  # so many leavers at one wave suggest that it was their planned end
_PLANNED = "planned_end"  # the question about it


@dataclass(frozen=True, eq=False)
class _Records:
    """Each subject's time in the study. All arrays are (subjects,)."""

    planned: Floats | float  # the last time at which they were due
    next: Floats  # when they would have been seen after their last count
    stayed: Floats  # waves after the first, up to the last count
    left: Bools
    note: str


def has_leavers(fitted: Fitted, followed_until: str | None = None) -> bool:
    return bool(_records(fitted, followed_until).left.any())


@one_blas_thread()
def attrition(fitted: Fitted, *, followed_until: str | None = None, level: float = 0.95) -> Record:
    """Of those `due` at each wave, the shares who were `seen` and who had `left` for good."""
    panel = fitted.panel
    records, grid = _records(fitted, followed_until), Grid.of(panel)
    seen = np.zeros((panel.n_subjects, grid.waves))
    seen[panel.subject, grid.wave] = 1
    began = np.arange(grid.waves) >= grid.wave[panel.offsets[:-1], None]
    due = np.maximum(seen, began & (grid.times <= np.reshape(records.planned, (-1, 1))))
    gone = due * (1 - seen) * (records.next[:, None] <= grid.times)
    held = _allowing_for_dropout(fitted, records)

    def with_everybody(posterior: Floats) -> Floats:
        return np.column_stack([np.ones(len(posterior)), posterior])

    left = held.means(lambda posterior: (with_everybody(posterior), gone), due)
    groups, plain = map(with_everybody, (held.posterior, fitted.probabilities[:, held.classes]))
    members, mass, plain = (groups.T @ due).ravel(), groups.T * panel.weight, plain.T * panel.weight
    lower, upper = left.proportion_limits(members, level)
    upper[:: grid.waves] = 0  # Nobody can have left at the first wave.
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = {"seen": (mass @ seen / (mass @ due)).ravel(), "left": left.values, "se": left.se}
        shares |= {"lower": lower, "upper": upper}
        shares["uncorrected"] = (plain @ gone / (plain @ due)).ravel()
    numbers = [0, *held.classes + 1]
    index = pd.MultiIndex.from_product([numbers, grid.times], names=["class", "time"])
    table = pd.DataFrame(shares, index).mask(pd.Series(members < 0.5, index), axis=0)
    table.insert(0, "due", (mass @ due).ravel())
    last = noted(fitted, left[members >= 0.5], records.note, absent_classes(fitted, held.classes))
    table = table.reset_index().assign(n_class=members, **last)
    return ATTRITION.record(table, followed_until=followed_until, level=level)


@one_blas_thread()
def leavers(
    fitted: Fitted,
    columns: str | Iterable[str],
    answers: Answers,
    *,
    followed_until: str | None = None,
    level: float = 0.95,
) -> Record:
    """Leavers against completers: in their classes, their first counts and each column."""
    records, given = _records(fitted, followed_until), checked(answers, several(columns))
    if records.left.all() or not records.left.any():
        who = "Everybody" if records.left.any() else "Nobody"
        raise ModelError(f"{who} left before their last wave, so there is no comparison to make.")
    asked = variables(fitted, several(columns), answers)
    held = _allowing_for_dropout(fitted, records)
    compared = [("first count", one) for one in _first_counts(fitted, records.note)]
    compared += [("proportion" if one.categorical else "mean", one) for one in asked]
    if fitted.n_classes > 1:  # Its values give way to the posterior, and only name the levels.
        numbers = pd.Series(np.resize(held.classes + 1, len(records.left)), dtype="category")
        compared.insert(0, ("class", Trait("class", numbers, absent_classes(fitted, held.classes))))
    parts = [_against_completers(fitted, held, records.left, *one, level) for one in compared]
    return LEAVERS.record(
        pd.concat(parts, ignore_index=True),
        columns=[one.name for one in asked],
        followed_until=followed_until,
        level=level,
        **given,
    )


def ask_planned_end(spec: Spec, panel: Panel) -> None:
    """Before a model of dropout is fitted: refuse to take a planned end for leaving."""
    if not spec.dropout or spec.followed_until is not None:
        return
    last = panel.time[panel.offsets[1:] - 1]
    if spec.accepts(_PLANNED) or not (found := _planned_end(last, panel.waves)):
        return
    cures = [
        Cure(f"The planned last time is in {name}", "followed_until", name)
        for name in panel.frame.columns.difference([spec.time, *spec.columns()], sort=False)
        if _could_be_planned(panel, name, last)
    ]
    cures.append(Cure("They really did drop out", "accept", [*spec.accept, _PLANNED]))
    raise DataError(found, cures=tuple(cures))


def _could_be_planned(panel: Panel, column: str, last: Floats) -> bool:
    """Whether it is never before a subject's `last` time, and is that time for most leavers."""
    try:
        values = panel.subject_column(column, numeric=[column], accept=["all"]).values
    except DataError:
        return False
    until = pd.to_numeric(values.astype(object), errors="coerce").to_numpy(np.float64)
    return not (until < last).any() and (until == last)[last < last.max()].mean() > 0.5


def _first_counts(fitted: Fitted, note: str) -> Iterator[Trait]:
    """Per unit of exposure."""
    for name, own in zip(fitted.spec.counts, fitted.panel.counts, strict=True):
        rates = pd.Series(own.count / own.exposure).groupby(own.subject).first()
        yield Trait(name, rates.reindex(range(own.n_subjects)), note)


def _against_completers(
    fitted: Fitted, held: Held, left: Bools, kind: str, trait: Trait, level: float
) -> pd.DataFrame:
    groups = np.column_stack([~left, left]) & trait.known[:, None]
    origin = np.nanmin(trait.matrix) * (not trait.categorical)  # It keeps a constant exact.

    def values(posterior: Floats) -> Floats:
        return posterior if kind == "class" else np.nan_to_num(trait.matrix - origin)

    sizes, places = groups.sum(axis=0), np.arange(len(trait.levels))
    estimated = held.means(lambda p: (groups, values(p))).without(sizes.min() < 2)
    completers, leavers = origin + estimated.values.reshape(2, -1)
    gap = estimated.differences(places + len(places), places)
    lower, upper = gap.limits(level)
    test = estimated.test(2, len(places) - trait.categorical)  # Proportions add to one.
    rarest = values(held.posterior)[trait.known].mean(axis=0).min()
    cells = sizes.min() * (rarest if trait.categorical else 1)
    few = f"Fewer than {FEW} leavers or completers are expected in some cell, so this is rough."
    return pd.DataFrame(
        {
            "variable": trait.name,
            "level": trait.levels,
            "kind": kind,
            "completers": completers,
            "leavers": leavers,
            "difference": gap.values,
            "se": gap.se,
            "lower": lower,
            "upper": upper,
            "p_value": test.p_value,
            "n_completers": sizes[0],
            "n_leavers": sizes[1],
            "n_level": np.nan if kind == "class" else trait.sizes(trait.known),
            **noted(fitted, gap, complete([trait])[1], cells < FEW and few),
        }
    )


def _allowing_for_dropout(fitted: Fitted, records: _Records) -> Held:
    wanted = records.left.any() and not fitted.spec.dropout  # Otherwise the fit allows for it.
    pattern = np.column_stack([records.stayed, records.left]) if wanted else None
    return hold_as_fitted(fitted, np.ones(fitted.panel.n_subjects, bool), pattern)


def _records(fitted: Fitted, followed_until: str | None) -> _Records:
    panel = fitted.panel
    if followed_until not in (None, fitted.spec.followed_until):
        panel = build_panel(
            panel.frame, replace(fitted.spec.reading(), followed_until=followed_until)
        )
    waves, starts, ends = panel.waves, panel.offsets[:-1], panel.offsets[1:] - 1
    until = np.inf if panel.followed_until is None else panel.followed_until
    last, planned, course = panel.time[ends], np.minimum(until, waves[-1]), Course.of(panel, waves)
    if fitted.design.waves is not None and course.on_shared_waves:
        following = np.append(waves, np.inf)[np.searchsorted(waves, last) + 1]
        stayed, left = np.add.reduceat(course.stayed, starts).astype(float), course.left[ends]
        note = _planned_end(last, waves) if panel.followed_until is None else ""
        return _Records(planned, following, stayed, left, note)
    gaps = np.delete(np.diff(panel.time), ends[:-1])
    gap = np.median(gaps) if len(gaps) else np.inf
    end = f"time {waves[-1]:.4g}" if panel.followed_until is None else "their planned last time"
    note = (
        "Subjects have their own times, so a leaver is taken to be anyone whose last count is "
        f"{_LATE * gap:.3g} or more before {end}."
    )
    following, stayed = last + _LATE * gap, (last - panel.time[starts]) / gap
    return _Records(planned, following, stayed, following <= planned, note)


def _planned_end(last: Floats, waves: Floats) -> str:
    """A caution if, of the subjects' `last` times, the early ones are nearly all the same."""
    ends, n = np.unique(last[last < waves[-1]], return_counts=True)
    if len(waves) <= 3 or n.sum() < 20 or n.max() < _AT_ONE_WAVE * n.sum():
        return ""
    return (
        f"Everybody is taken as due until time {waves[-1]:g}, but {n.max() / n.sum():.0%} of "
        f"leavers end at time {ends[n.argmax()]:g}. If that was planned, they did not drop "
        "out: name a column with each subject's planned last time."
    )
