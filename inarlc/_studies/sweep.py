"""Fitting a range of class counts, and choosing among them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inarlc._analysis.classes.classification import entropy
from inarlc._analysis.classes.crossing import crossing_notices
from inarlc._analysis.classes.overlap import separation_notices
from inarlc._analysis.criteria import CLOSE_BIC, bic_design, criterion_name, design_effect
from inarlc._analysis.estimates import aic, bic
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError, Notice, Stopped
from inarlc._estimation.estimate import prepare, solve
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Evidence
from inarlc._phrases import counted
from inarlc._spec import MAX_CLASSES, Spec, several, whole_number

_NEVER_RECOMMENDED = {
    "not_converged": "did not converge",
    "empty_class": "has an empty class",
    "duplicate_class": "has a duplicate class",
}


@dataclass(frozen=True, eq=False)
class Sweep:
    """Fits by class count, and why any that were asked for are missing."""

    fits: dict[int, Fitted]
    failures: dict[int, str] = field(default_factory=dict)
    evidence: Evidence = field(default_factory=Evidence)  # about the range as a whole


class Recommendation(NamedTuple):
    classes: int | None
    reason: str
    notices: tuple[Notice, ...]


def sweep(
    spec: Spec,
    panel: Panel,
    classes: Iterable[int] | int,
    control: Control,
    on_fit: Callable[[Fitted], None] | None = None,
) -> Sweep:
    """Fit each class count. A failure, or Stop, keeps the fits that finished.

    Each count is fitted as it would be alone, so its result does not depend on the range.
    """
    counts = class_counts(classes)
    problem, result = prepare(spec, panel, control), Sweep({})
    cost = np.cumsum([0, *(count**2.5 for count in counts)])
    for count, span in zip(counts, pairwise(cost / cost[-1]), strict=True):
        part = control.part(*span, prefix=f"{counted(count, 'class')}: ")
        try:
            control.check()
            part.report(0.0, "starting")
            fitted = with_cautions(solve(problem, replace(spec, classes=count), part))
        except Stopped:
            result.failures.update({c: "Stopped before it finished." for c in counts if c >= count})
            break
        except (FitError, ModelError) as error:
            if count == counts[-1] and not result.fits:
                raise
            result.failures[count] = str(error)
            continue
        result.fits[count] = fitted
        if on_fit is not None:
            on_fit(fitted)
    return result


def class_counts(given: Iterable[int] | int) -> list[int]:
    counts = sorted({whole_number("classes", count, 1, MAX_CLASSES) for count in several(given)})
    if not counts:
        raise ModelError("No class counts were given. Ask for some, such as range(1, 7).")
    return counts


def shape_of(fitted: Fitted) -> Any:
    """The fit's shape as an option for any number of classes: of several, the largest."""
    shapes = {name: one.design.shape for name, one in fitted.by_count().items()}
    return shapes if len(set(shapes.values())) > 1 else next(iter(shapes.values()))


def with_cautions(fitted: Fitted) -> Fitted:
    """With the notices that come from analysing a new fit, which the estimator cannot give."""
    notices = (*fitted.solution.notices, *separation_notices(fitted), *crossing_notices(fitted))
    return fitted.reworded(solution=replace(fitted.solution, notices=notices))


def comparison_table(result: Sweep) -> pd.DataFrame:
    """One row for every class count asked for."""
    chosen = recommend(result).classes
    rows = {count: {"converged": False, "notices": why} for count, why in result.failures.items()}
    rows |= {count: _row(fitted) for count, fitted in result.fits.items()}
    columns = (
        "classes loglik parameters bic bic_observations aic entropy smallest_share converged "
        "starts finished agreed recommended notices bic_design"
    )
    table = pd.DataFrame(
        [
            {"classes": count, "recommended": count == chosen, **rows[count]}
            for count in sorted(rows)
        ],
        columns=columns.split(),
    )
    return table.astype(dict.fromkeys(("parameters", "starts", "finished", "agreed"), "Int64"))


def _row(fitted: Fitted) -> dict[str, Any]:
    solution = fitted.solution
    penalty = solution.n_parameters * np.log(solution.n_observations)
    return {
        "loglik": solution.loglik,
        "parameters": solution.n_parameters,
        "bic": bic(solution),
        "bic_design": bic_design(fitted),
        "bic_observations": penalty - 2 * solution.loglik,
        "aic": aic(solution),
        "entropy": entropy(fitted),
        "smallest_share": solution.shares.min(),
        "converged": solution.converged,
        "starts": len(solution.starts),
        "finished": sum(start.finished for start in solution.starts),
        "agreed": sum(start.agreed for start in solution.starts),
        "notices": ", ".join(dict.fromkeys(n.code for n in solution.notices if n.serious)),
    }


def _flaw(fitted: Fitted) -> str | None:
    """Why this fit can never be recommended, if there is a reason."""
    codes = {notice.code for notice in fitted.solution.notices}
    return next((words for code, words in _NEVER_RECOMMENDED.items() if code in codes), None)


def recommend(result: Sweep) -> Recommendation:
    """The sound fit with the lowest BIC, adjusted for any weights and clusters."""
    scores = {count: bic_design(fitted) for count, fitted in sorted(result.fits.items())}
    flaws = {count: why for count in scores if (why := _flaw(result.fits[count]))}
    sound = sorted((count for count in scores if count not in flaws), key=scores.__getitem__)
    if not sound:
        reason = (
            "No fit can be recommended: none converged without an empty or duplicate class. "
            "Try fewer classes or a simpler shape."
        )
        return Recommendation(None, reason, (Notice("no_recommendation", reason, serious=True),))

    best = sound[0]
    effect = design_effect(result.fits[best])
    name = criterion_name("bic" if effect == 1 else "bic_design")
    lower = [count for count in flaws if scores[count] < scores[best]]
    sentences = [f"{_the_fit(best)} is the only sound one here, so nothing was compared."]
    if len(sound) > 1:
        lead, among = scores[sound[1]] - scores[best], " of the sound fits" if lower else ""
        sentences = [
            f"{_the_fit(best)} has the lowest {name}{among}, {lead:,.1f} below the next best, "
            f"which has {counted(sound[1], 'class')}."
        ]
        if lead < CLOSE_BIC:
            sentences.append(
                "That is too close to call: choose between them on what the classes mean."
            )
    notices = list(_range_notices(result, scores, best))
    unadjusted = min(sound, key=lambda count: bic(result.fits[count].solution))
    if unadjusted != best:
        sentences.append(f"The unadjusted BIC prefers {counted(unadjusted, 'class')}.")
        notices.append(_disagreement(result.fits[best], unadjusted, effect))
    if lower:
        lowest = min(lower, key=scores.__getitem__)
        sentences.append(f"{_the_fit(lowest)} has a lower {name}, but it {flaws[lowest]}.")
        notices.append(
            Notice("lower_bic_unsound", f"{sentences[-1]} The choice is in doubt.", serious=True)
        )
    return Recommendation(best, " ".join(sentences), tuple(notices))


def _disagreement(best: Fitted, unadjusted: int, effect: float) -> Notice:
    subjects = best.solution.n_subjects
    return Notice(
        "bic_disagrees",
        f"The unadjusted BIC prefers {counted(unadjusted, 'class')}, and the design-adjusted one "
        f"{best.n_classes}.",
        advice=f"With a design effect of {effect:.2f}, these {subjects:,} subjects are "
        f"worth about {subjects / effect:,.0f} sampled at random. The unadjusted BIC then tends "
        "to add classes, and the adjusted one can miss a small class.",
    )


def _the_fit(classes: int) -> str:
    return f"The fit with {counted(classes, 'class')}"


def _range_notices(result: Sweep, scores: dict[int, float], best: int) -> Iterable[Notice]:
    counts = list(scores)
    if len(counts) > 1 and scores[counts[-1]] < scores[counts[-2]]:
        yield Notice(
            "bic_still_falling",
            f"BIC is still falling at {counted(counts[-1], 'class')}, the most that were fitted. "
            "Try more, and check the diagnostics: a model that fits badly keeps asking for "
            "classes.",
            serious=True,
        )
    if len(counts) > 1 and best == counts[0] > 1:
        yield Notice(
            "bic_lowest_at_start",
            f"BIC is lowest at {counted(best, 'class')}, the fewest that were fitted. "
            "Try fewer too.",
        )
    for fewer, more in pairwise(counts):
        if result.fits[more].solution.loglik < result.fits[fewer].solution.loglik - 0.1:
            yield Notice(
                "loglik_fell",
                f"{_the_fit(more)} has a lower likelihood than the one with {fewer}, "
                "so it is not the maximum. Use more starts, with maximum likelihood.",
            )
    for count, why in sorted(result.failures.items()):
        yield Notice("not_fitted", f"There is no fit with {counted(count, 'class')}. {why}")
