"""Whether the classes differ in the time to an event: hazard ratios, and a curve for each."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.second_step.estimated import Estimated, pairs_of
from inarlc._analysis.second_step.first_step import first_step
from inarlc._analysis.second_step.hazards import LARGEST, Hazards, RiskSets
from inarlc._analysis.second_step.held import Held, hold
from inarlc._analysis.second_step.outcomes import (
    ALL_PAIRS,
    as_event,
    confounders_of,
    contrasts,
    plain_event,
)
from inarlc._analysis.second_step.regression import require_distinct, with_confounders
from inarlc._analysis.second_step.regressors import regressors
from inarlc._analysis.second_step.remarks import DECIDED, absent_classes, in_the_model, noted
from inarlc._analysis.second_step.variables import Answers, Trait, checked, complete, variable
from inarlc._analysis.wald import FEW
from inarlc._errors import Cure, DataError, ModelError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._phrases import counted, first_few
from inarlc._spec import several
from inarlc._types import Bools, Floats

SURVIVAL = Kind(
    "survival",
    "fit.outcome",
    {
        "hazard_ratios": Sheet(
            "Hazard ratios between classes",
            "class against estimate lower upper p_value variable event adjusted_for p_overall n "
            "events note",
            ALL_PAIRS,
        ),
        "survival": Sheet(
            "Survival by class", "class time estimate lower upper at_risk variable event"
        ),
    },
    per=("column", "event", "adjust"),
)
_POINTS = 25  # at most, on a curve


def names_a_column(fitted: Fitted, column: str, event: Any) -> bool:
    """Whether `event` makes `column` a time to an event, or is one of its own values."""
    if isinstance(event, Mapping):
        return True
    if not isinstance(event, str) or event not in fitted.panel.frame.columns:
        return False
    values = fitted.panel.subject_column(column, at="last", accept=["all"]).values
    return event not in values.unique()


@one_blas_thread()
def survival(
    fitted: Fitted,
    column: str,
    answers: Answers,
    *,
    event: str | Mapping[str, Any],
    entry: str | float | None = None,
    adjust: str | Iterable[str] = (),
    level: float = 0.95,
) -> Record:
    """`event` is a column, or a mapping of one to its value that is the event."""
    if isinstance(event, Mapping) and len(event) != 1:
        raise ModelError("event takes one column, or one with its value, as {'status': 'dead'}.")
    [(status, value)] = event.items() if isinstance(event, Mapping) else [(event, None)]
    confounders = confounders_of(fitted, adjust, [column, status], answers)
    given = checked(answers, [column, status, entry, *several(adjust)])
    end, (happened, value) = _times(fitted, column, answers), _event(fitted, status, value, answers)
    start = _entry(fitted, entry, end, happened, answers)
    followed = {"whose follow-up had ended by their entry": ~(end.matrix <= start.matrix)[:, 0]}
    known, account = complete([end, happened, start, *confounders], followed)
    times, events = (start.matrix[known, 0], end.matrix[known, 0]), happened.matrix[known, 0] == 1
    if not events.any():
        raise ModelError(f"Nobody who is followed has {status} = {value}, so nothing can differ.")

    held, model = _fit(fitted, confounders, known, RiskSets(*times, events), times[0])
    require_distinct(held, column)
    grid, n = _grid(*times), len(held.classes)

    def again(step: Held) -> Floats:
        found = Hazards.of(step, model.sets, model.x, model)
        return np.append(found.log_hazards, found.curves(grid))

    values = np.append(model.log_hazards, model.curves(grid))
    errors = np.hstack([model.log_hazard_errors(), model.curve_errors(grid)])
    both = held.estimated(values, errors, again)
    own_events = events @ model.posterior
    infinite = (own_events < 0.01) | (model.log_hazards < model.log_hazards.max() - LARGEST)
    log_hazards = both[:n].without(infinite | (not model.converged))
    table, vague = contrasts(log_hazards, held.classes, level, ratio=True)
    last = noted(
        fitted,
        both,
        account,
        absent_classes(fitted, held.classes),
        not model.converged and "The model did not converge, so these are not estimates.",
        infinite.any() and "A class has no events, so its hazard ratios have no interval.",
        own_events.min() < FEW and f"A class has fewer than {FEW} events, so this is rough.",
        vague,
        in_the_model(fitted, several(adjust), covariates=False),
    )
    adjust = [one.name for one in confounders]
    about = {"variable": column, "event": f"{status} = {value}"}
    table = table.assign(**about, kind="survival", measure="hazard ratio")
    table = table.assign(adjusted_for=", ".join(map(str, adjust)), n=len(events))
    table = table.assign(events=int(events.sum()), n_level=int(events.sum()))
    fewer = np.minimum(*(held.posterior.sum(axis=0)[side] for side in pairs_of(n)))
    curves = _curves(model, both[n:], grid, times, level).assign(**about)
    return SURVIVAL.record(
        table.assign(n_class=fewer, **last),
        curves.assign(intervals=last["intervals"]),
        column=column,
        event={status: value},
        entry=entry,
        adjust=adjust,
        level=level,
        **given,
    )


def _fit(
    fitted: Fitted, confounders: list[Trait], known: Bools, sets: RiskSets, entry: Floats
) -> tuple[Held, Hazards]:
    """Those who enter late have survived longer, so entry predicts the class as confounders do.

    The fit's own predictors of membership stay out, or their effect on the hazard would pass for
    the classes'.
    """
    x = regressors(confounders, known).values if confounders else np.empty((len(entry), 0))
    held = hold(first_step(fitted).among(known), np.column_stack([x, entry]))
    if (n := len(held.classes)) == 1:
        raise ModelError(f"{absent_classes(fitted, held.classes)} Choose fuller columns.")
    terms = with_confounders(n, (x - x.mean(axis=0)) / x.std(axis=0))[..., 1:]
    mean = np.einsum("ic,icq->iq", held.posterior, terms)
    if np.linalg.cond(np.atleast_2d(np.cov(mean.T))) > 1e9:
        raise ModelError(DECIDED)
    return held, Hazards.of(held, sets, terms)


def _times(fitted: Fitted, column: str, answers: Answers) -> Trait:
    found = variable(fitted, column, answers, outcome=True, numeric=True)
    if found.categorical:
        raise DataError(
            f"{column!r} holds {first_few(found.distinct.categories)}, and not numbers. Give a "
            "column of lengths of time, or of ages."
        )
    if found.values.min() < 0:
        raise DataError(
            f"{column!r} has the time {found.values.min():g}. Correct it, or call it missing."
        )
    return found


def _event(fitted: Fitted, column: str, value: Any, answers: Answers) -> tuple[Trait, str]:
    found = variable(fitted, column, answers, outcome=True)
    values = list(found.distinct.categories)
    if value is None and (value := plain_event(values)) is None:
        raise DataError(
            f"{column!r} holds {first_few(values)}. Say which is the event: the others end the "
            "follow-up without one.",
            cures=tuple(Cure(f"The event is {v}", "event", {column: v}) for v in values[:8]),
        )
    return as_event(found, value)


def _entry(fitted: Fitted, entry: Any, end: Trait, happened: Trait, answers: Answers) -> Trait:
    """When follow-up starts. Left unsaid, it is at once, unless events come among the counts."""
    if isinstance(entry, str):
        return _times(fitted, entry, answers)
    if entry is None:
        _ask_for_entry(fitted, end.name, end.matrix[happened.matrix == 1])
    elif not isinstance(entry, Real) or not 0 <= float(entry) < np.inf:
        raise ModelError(f"entry takes a column's name or a time from 0, not {entry!r}.")
    start = float(entry or 0) or -1e-9  # An event at 0 counts.
    return Trait("entry", pd.Series(start, end.values.index))


def _ask_for_entry(fitted: Fitted, column: str, times: Floats) -> None:
    """The times may be on the counts' own scale, or be counted from the first of them."""
    first, last = fitted.design.time_range
    ended = last if (times >= first).all() else last - first
    if early := int((times < ended).sum()):
        raise DataError(
            f"{counted(early, 'event')} in {column!r} came before {ended:g}, and the counts run "
            f"from {first:g} to {last:g}. Follow-up must start where the counts end, or the "
            "classes are formed from the future. Say when that is, on the scale of "
            f"{column!r}: a time, or a column with each subject's own.",
            cures=(
                Cure(f"Start at {ended:g}, with those still followed then", "entry", float(ended)),
                Cure(f"{column} is counted from the end of the counts", "entry", 0.0),
            ),
        )


def _grid(entry: Floats, end: Floats) -> Floats:
    """Round times for the curves, since a step at each event would show subjects' own times."""
    low, high = max(entry.min(), 0), np.sort(end)[-min(FEW, len(end))]
    sizes = np.outer(10.0 ** np.arange(-6, 12), (1, 2, 5)).ravel()
    step = sizes[sizes >= (high - low) / _POINTS][0]
    return np.append(low, np.round(step * np.arange(low // step + 1, high / step + 1e-9), 9))


def _curves(
    model: Hazards, found: Estimated, grid: Floats, times: tuple[Floats, Floats], level: float
) -> pd.DataFrame:
    """A curve is blank from the time when less than one of the class is left at risk."""
    entry, end = (one[:, None] for one in times)
    at_risk = (model.posterior.T @ ((entry <= grid) & (grid <= end))).ravel()
    left, members = (model.posterior.T @ (grid <= end)).ravel(), model.posterior.sum(axis=0)
    size = np.minimum(left / np.maximum(found.values, 1e-9), np.repeat(members, len(grid)))
    lower, upper = found.proportion_limits(size, level)
    lower[:: len(grid)] = np.where(found.values == 1, upper, lower)[:: len(grid)]
    numbers = {"estimate": found.values, "se": found.se, "lower": lower, "upper": upper}
    index = pd.MultiIndex.from_product([model.held.classes + 1, grid], names=["class", "time"])
    table = pd.DataFrame(
        {name: np.where(left < 1, np.nan, v) for name, v in numbers.items()}, index
    )
    return table.assign(at_risk=at_risk, n_class=left).reset_index()
