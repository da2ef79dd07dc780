"""Intervals by the bootstrap, and the choice between them and the sandwich's."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from inarlc._analysis.classes.classification import entropy
from inarlc._analysis.classes.stability import stability_notices
from inarlc._control import Control
from inarlc._errors import FitError, Notice
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted, Resamples, Solution
from inarlc._spec import whole_number
from inarlc._studies.effect_tests import effect_tests
from inarlc._studies.resampling_refits import Refit, Refitter
from inarlc._studies.resampling_trial import SandwichTrial

REPLICATIONS, FEWEST, MOST = 199, 39, 9_999  # Fewer than 39 have no 2.5th percentile.
# After so many resamples, the sandwich is kept if its spread is within this factor of theirs.
# Where classes are clear, simulation shows that a looser agreement is enough.
_TRIALS, _TRIALS_IF_CLEAR = {10: 1.1, 20: 1.15}, {10: 1.15, 20: 1.6}
_CLEAR = 0.7  # relative entropy
_RIVALS, _DEAR_RIVALS = 5, 2  # starts beside the fit's own values; fewer with random effects
_MANY_FAILURES = 0.1
_OVERRULED = ("low_separation", "unstable_class", "failed_resamples")
_SIMPLIFY = "Fit fewer classes or a simpler shape, or merge rare categories."
_SHARED = "whatever_the_intervals"


def bootstrap(
    fitted: Fitted, control: Control, *, replications: int = REPLICATIONS, seed: int = 0
) -> Fitted:
    """The same fit, with the resamples from which its tables take percentile intervals."""
    replications = whole_number("replications", replications, FEWEST, MOST)
    seed = whole_number("seed", seed, 0)
    with one_blas_thread():
        *_, (_, refits) = _stages(fitted, control, replications, seed)
    if len(refits) < replications / 2:
        raise FitError(f"{_too_few(refits, replications)} {_SIMPLIFY}")
    return with_solution(fitted, _resampled(fitted, control, refits, replications, seed))


def default_intervals(fitted: Fitted, control: Control) -> Solution:
    """The solution with the intervals that `spec.intervals` asks for."""
    solution, seed = fitted.solution, fitted.spec.seed
    factors = _TRIALS if entropy(fitted) < _CLEAR else _TRIALS_IF_CLEAR
    with one_blas_thread():
        trial = SandwichTrial(fitted, seed) if fitted.spec.intervals == "auto" else None
        for done, refits in _stages(fitted, control, REPLICATIONS, seed):
            can_judge = done in _TRIALS and len(refits) >= done / 2
            if trial and can_judge and trial.disagreement(refits) < factors[done]:
                control.report(1.0, "The sandwich holds")
                return replace(solution, keeps_sandwich=True)
    if len(refits) >= REPLICATIONS / 2:
        return _resampled(fitted, control, refits, REPLICATIONS, seed)
    advice = f"The sandwich's are given instead, which may be too narrow. {_SIMPLIFY}"
    doubt = Notice("failed_resamples", _too_few(refits, REPLICATIONS), True, advice)
    return replace(solution, keeps_sandwich=True, notices=(doubt, *solution.notices))


def whatever_the_intervals(fitted: Fitted) -> dict[str, Any]:
    """A part of the cache that the fit shares with its copies that have other intervals."""
    return fitted.recall(_SHARED, dict)


def with_solution(fitted: Fitted, solution: Solution) -> Fitted:
    """The fit with other intervals, and so with another cache, since results hold intervals."""

    def cache() -> dict[Hashable, Any]:
        return {"probabilities": fitted.probabilities, _SHARED: whatever_the_intervals(fitted)}

    return fitted.reworded(solution=solution, _cache=fitted.recall(solution, cache))


def _stages(
    fitted: Fitted, control: Control, replications: int, seed: int
) -> Iterator[tuple[int, list[Refit]]]:
    """How many resamples have been drawn, and the refits that succeeded: after each trial, and at
    the end. Later resamples have rival starts only if those found another maximum in the trials.
    """
    refitter, refits, done = Refitter(fitted, seed, control.alone()), list[Refit](), 0
    rivals = _DEAR_RIVALS if fitted.spec.random_level else _RIVALS
    for wanted in (*_TRIALS, replications):
        has_rivals = wanted in _TRIALS or any(one.moved for one in refits)
        work = partial(refitter.refit, rivals=rivals if has_rivals else 0)
        step = control.part(done / replications, wanted / replications)
        words = "Trial resample" if wanted in _TRIALS else "Further resample"
        refits += filter(None, step.map(work, range(done, wanted), words))
        done = wanted
        yield done, refits


def _resampled(
    fitted: Fitted, control: Control, refits: list[Refit], requested: int, seed: int
) -> Solution:
    numbers, tables, shares, overlap, _ = map(np.array, zip(*refits, strict=True))
    failed = requested - len(refits)
    resamples = Resamples(tables, shares, overlap, requested, failed, seed, numbers)
    solution = replace(fitted.solution, resamples=resamples, keeps_sandwich=False)
    notices = [
        *(_with_resamples(one) for one in solution.notices if one.code not in _OVERRULED),
        *_failure_notices(failed, requested),
        *stability_notices(replace(fitted, solution=solution)),
    ]
    solution = replace(solution, notices=tuple(sorted(notices, key=lambda one: not one.serious)))
    effect_tests(with_solution(fitted, solution), control)  # They take refits, so they go here.
    return solution


def _with_resamples(notice: Notice) -> Notice:
    """The notice, less any claim that the bootstrap has made untrue."""
    if notice.code != "singular_covariance":
        return notice
    return replace(notice, template="The data cannot tell all of this fit's parameters apart.")


def _too_few(refits: list[Refit], requested: int) -> str:
    return (
        f"{requested - len(refits)} of {requested} resamples could not be fitted, so the "
        "bootstrap gives no intervals."
    )


def _failure_notices(failed: int, replications: int) -> tuple[Notice, ...]:
    if not failed:
        return ()
    finding = (
        f"{failed} of {replications} resamples did not converge or lacked a rare category, and "
        "are left out of the intervals."
    )
    serious = failed > _MANY_FAILURES * replications
    return (Notice("failed_resamples", finding, serious, _SIMPLIFY if serious else ""),)
