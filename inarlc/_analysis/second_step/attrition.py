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

from inarlc._analysis.checks.residuals import Grid
from inarlc._analysis.intervals import quantile
from inarlc._analysis.second_step.held import Held, hold_as_fitted, outer
from inarlc._analysis.second_step.remarks import NO_ERRORS, remarks
from inarlc._analysis.second_step.variables import MEAN, Trait, variables
from inarlc._analysis.wald import FEW, NO_TEST, proportion_interval, wald
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._errors import ModelError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.covariance import total_covariance
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._model.components.dropout import Course
from inarlc._spec import several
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


@dataclass(frozen=True, eq=False)
class _Records:
    """Each subject's time in the study. All arrays are (subjects,)."""

    planned: Floats  # the last time at which they were due
    next: Floats  # when they would have been seen after their last count
    stayed: Floats  # waves after the first, up to the last count
    left: Bools
    note: str


def has_leavers(fitted: Fitted, followed_until: str | None = None) -> bool:
    return bool(_records(fitted, followed_until).left.any())


@one_blas_thread()
def attrition(fitted: Fitted, *, followed_until: str | None = None, level: float = 0.95) -> Record:
    """Of those `due` at each wave, the shares who were `seen` and who had `left` for good."""
    panel, z = fitted.panel, quantile(fitted.solution, level)
    records, grid = _records(fitted, followed_until), Grid.of(panel)
    seen = np.zeros((panel.n_subjects, grid.waves))
    seen[panel.subject, grid.wave] = 1
    began = np.arange(grid.waves) >= grid.wave[panel.offsets[:-1], None]
    due = np.maximum(seen, began & (grid.times <= records.planned[:, None]))
    gone = due * (1 - seen) * (records.next[:, None] <= grid.times)

    def part(number: int, mass: Floats, plain: Floats, left: Floats, rows: Floats) -> pd.DataFrame:
        """One class's rows. `mass` is its members' weights, and `plain` the same uncorrected."""
        size, se = mass @ due, np.sqrt(np.diag(total_covariance(rows, panel)))
        members = mass / panel.weight @ due
        lower, upper = proportion_interval(left, se, members, z)
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = {"seen": mass @ seen / size, "left": left, "se": se, "lower": lower}
            shares |= {"upper": upper, "uncorrected": plain @ gone / (plain @ due)}
        shares["upper"] = np.r_[0, upper[1:]]  # Nobody can have left at the first wave.
        shown = {name: np.where(members < 0.5, np.nan, one) for name, one in shares.items()}
        return pd.DataFrame({"class": number, "time": grid.times, "due": size, **shown})

    weight = panel.weight
    overall = weight @ gone / (weight @ due)
    errors = weight[:, None] * due * (gone - overall) / (weight @ due)
    parts = [part(0, weight, weight, overall, errors)]
    held, plain = _allowing_for_dropout(fitted, records), fitted.probabilities
    left, rows = held.means(gone, due)
    for k, own in enumerate(np.split(rows, len(held.classes), axis=1)):
        c = int(held.classes[k])
        parts.append(part(c + 1, weight * held.posterior[:, k], weight * plain[:, c], left[k], own))
    note = remarks(records.note, _empty(fitted, held), np.isnan(rows).any() and NO_ERRORS)
    table = pd.concat(parts, ignore_index=True).assign(note=note)
    return ATTRITION.record(table, followed_until=followed_until, level=level)


@one_blas_thread()
def leavers(
    fitted: Fitted,
    columns: str | Iterable[str] = (),
    *,
    followed_until: str | None = None,
    categorical: str | Iterable[str] = (),
    level: float = 0.95,
) -> Record:
    """Leavers against completers: in their classes, their first counts and each column."""
    panel, z = fitted.panel, quantile(fitted.solution, level)
    records = _records(fitted, followed_until)
    if records.left.all() or not records.left.any():
        who = "Everybody" if records.left.any() else "Nobody"
        raise ModelError(f"{who} left before their last wave, so there is no comparison to make.")
    asked = variables(fitted, columns, categorical) if several(columns) else []
    everybody = np.ones(panel.n_subjects, bool)
    parts = [
        _against_completers(fitted, found, records.left, z, "first count")
        for found in _first_counts(fitted, records.note)
    ]
    for found in asked:
        kind = "proportion" if found.categorical else "mean"
        parts.append(_against_completers(fitted, found, records.left, z, kind))
    if fitted.n_classes > 1:
        held = _allowing_for_dropout(fitted, records)
        levels, note = tuple(str(c + 1) for c in held.classes), _empty(fitted, held)
        classes = Trait("class", everybody, held.posterior, levels, True, note)
        parts.insert(0, _against_completers(fitted, classes, records.left, z, "class", held))
    return LEAVERS.record(
        pd.concat(parts, ignore_index=True),
        columns=[found.name for found in asked],
        followed_until=followed_until,
        categorical=[found.name for found in asked if found.categorical],
        level=level,
    )


def _first_counts(fitted: Fitted, note: str) -> Iterator[Trait]:
    """Per unit of exposure."""
    for name, own in zip(fitted.spec.counts, fitted.panel.counts, strict=True):
        known = np.diff(own.offsets) > 0
        rate = (own.count / own.exposure)[own.offsets[:-1][known], None]
        yield Trait(name, known, rate, (MEAN,), False, note)


def _against_completers(
    fitted: Fitted, found: Trait, left: Bools, z: float, kind: str, held: Held | None = None
) -> pd.DataFrame:
    """With `held`, the values are its posterior probabilities."""
    groups = np.column_stack([~left, left])[found.known]
    sizes, weight = groups.sum(axis=0), fitted.panel.weight[found.known]
    with np.errstate(invalid="ignore"):
        parts = groups / (weight @ groups)
    means = (parts.T * weight) @ found.values
    signed = (parts @ [-1, 1])[:, None]
    equations = outer(signed * weight[:, None], found.values - groups @ means)
    if held is None:
        rows = np.zeros((len(left), equations.shape[1]))
        rows[found.known] = equations
    else:
        rows = held.errors(equations, lambda k: signed * held.moved(k))
    covariance, gap = total_covariance(rows, fitted.panel), means[1] - means[0]
    free = slice(len(gap) - found.categorical)  # Proportions add to one.
    spread = sizes.min() > 1
    se = np.sqrt(np.diag(covariance)) if spread else np.full(len(gap), np.nan)
    test = wald(gap[free], covariance[free, free], fitted.solution.df) if spread else NO_TEST
    cells = sizes.min() * (found.values.mean(axis=0).min() if found.categorical else 1)
    few = f"Fewer than {FEW} leavers or completers are expected in some cell, so this is rough."
    return pd.DataFrame(
        {
            "variable": found.name,
            "level": found.levels,
            "kind": kind,
            "completers": means[0],
            "leavers": means[1],
            "difference": gap,
            "se": se,
            "lower": gap - z * se,
            "upper": gap + z * se,
            "p_value": test.p_value,
            "n_completers": sizes[0],
            "n_leavers": sizes[1],
            "note": remarks(found.note, cells < FEW and few),
        }
    )


def _allowing_for_dropout(fitted: Fitted, records: _Records) -> Held:
    wanted = records.left.any() and not fitted.spec.dropout  # Otherwise the fit allows for it.
    pattern = np.column_stack([records.stayed, records.left]) if wanted else None
    return hold_as_fitted(fitted, np.ones(fitted.panel.n_subjects, bool), pattern)


def _empty(fitted: Fitted, held: Held) -> str:
    absent = " and ".join(str(c + 1) for c in range(fitted.n_classes) if c not in held.classes)
    return absent and f"Nobody is likely to be in class {absent}, so it has no rows."


def _records(fitted: Fitted, followed_until: str | None) -> _Records:
    panel = _with_plans(fitted, followed_until)
    waves, starts, ends = panel.waves, panel.offsets[:-1], panel.offsets[1:] - 1
    until = (
        np.full(panel.n_subjects, np.inf) if panel.followed_until is None else panel.followed_until
    )
    last, planned, course = panel.time[ends], np.minimum(until, waves[-1]), Course.of(panel, waves)
    if fitted.design.waves is not None and course.on_shared_waves:
        following = np.append(waves, np.inf)[np.searchsorted(waves, last) + 1]
        stayed, left = np.add.reduceat(course.stayed, starts).astype(float), course.left[ends]
        note = _planned_end(last[left], waves) if panel.followed_until is None else ""
        return _Records(planned, following, stayed, left, note)
    gaps = np.delete(np.diff(panel.time), ends[:-1])
    gap = np.median(gaps) if len(gaps) else np.inf
    end = f"time {waves[-1]:.4g}" if panel.followed_until is None else "their planned last time"
    note = (
        "Subjects have their own times, so a leaver is taken to be anyone whose last count is "
        f"{_LATE * gap:.3g} or more before {end}."
    )
    following = last + _LATE * gap
    return _Records(
        planned, following, (last - panel.time[starts]) / gap, following <= planned, note
    )


def _with_plans(fitted: Fitted, column: str | None) -> Panel:
    """The fit's panel, with the planned last times in this column, or else the fit's own."""
    if column in (None, fitted.spec.followed_until):
        return fitted.panel
    return build_panel(fitted.panel.frame, replace(fitted.spec.reading(), followed_until=column))


def _planned_end(last: Floats, waves: Floats) -> str:
    """A caution if the leavers' `last` times are nearly all the same."""
    ends, n = np.unique(last, return_counts=True)
    if len(waves) <= 3 or n.sum() < 20 or n.max() < _AT_ONE_WAVE * n.sum():
        return ""
    return (
        f"Everybody is taken as due until time {waves[-1]:g}, but {n.max() / n.sum():.0%} of "
        f"leavers end at time {ends[n.argmax()]:g}. If that was planned, they did not drop "
        "out: name a column with each subject's planned last time."
    )
