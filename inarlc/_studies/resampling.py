"""Intervals by the bootstrap: resample the subjects, refit, and match the classes."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from inarlc._analysis.classes.assignment import probabilities_of
from inarlc._analysis.classes.crossing import crossing_notices
from inarlc._analysis.classes.matching import jaccard
from inarlc._analysis.classes.overlap import blurred_classes, interval_caution
from inarlc._analysis.classes.stability import curve_distances, curve_heights, stability_notices
from inarlc._analysis.resamples import generator, multipliers
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import FitError, Notice
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted, Resamples, Solution
from inarlc._model.rows import rows_by_count
from inarlc._spec import whole_number
from inarlc._studies.refit import Begin, refit, refit_seconds
from inarlc._types import Floats, Ints

REPLICATIONS, FEWEST, MOST = 199, 39, 9_999  # Fewer than 39 have no 2.5th percentile.
_STARTS = 3
_QUICK_SECONDS = 60
_MANY_FAILURES = 0.1
_MEMBERS = 0.05  # of a class's height squared: what its members count for in the matching
_OVERRULED = ("low_separation", "unstable_class", "failed_resamples")
_SIMPLIFY = "Fit fewer classes or a simpler shape, or merge rare categories."
_SHARED = "whatever_the_intervals"


class _Refit(NamedTuple):
    """One resample's estimates, with its classes in the order of the fit's."""

    number: int
    table: Floats
    shares: Floats
    overlap: Floats  # of each class's members with the fit's own


def bootstrap(
    fitted: Fitted, control: Control, *, replications: int = REPLICATIONS, seed: int = 0
) -> Fitted:
    """The same fit, with the resamples from which its tables take percentile intervals."""
    replications = whole_number("replications", replications, FEWEST, MOST)
    seed = whole_number("seed", seed, 0)
    refits = _refits(fitted, control, seed, range(replications))
    if len(refits) < replications / 2:
        raise FitError(f"{_too_few(refits, replications)} {_SIMPLIFY}")
    return with_solution(fitted, _resampled(fitted, refits, replications, seed))


def default_intervals(fitted: Fitted, control: Control) -> Solution:
    """The solution with the intervals that `spec.intervals` asks for."""
    solution, seed = fitted.solution, fitted.spec.seed
    if fitted.spec.intervals == "auto" and not blurred_classes(fitted).any():
        return replace(solution, keeps_sandwich=True)
    refits = _refits(fitted, control, seed, range(REPLICATIONS))
    if len(refits) >= REPLICATIONS / 2:
        return _resampled(fitted, refits, REPLICATIONS, seed)
    doubt = Notice("failed_resamples", _too_few(refits, REPLICATIONS), True, _SIMPLIFY)
    return replace(solution, keeps_sandwich=True, notices=(doubt, *solution.notices))


def whatever_the_intervals(fitted: Fitted) -> dict[str, Any]:
    """A part of the cache that the fit shares with its copies that have other intervals."""
    return fitted.recall(_SHARED, dict)


def with_solution(fitted: Fitted, solution: Solution) -> Fitted:
    """The fit with other intervals, and so with another cache, since results hold intervals."""

    def cache() -> dict[Hashable, Any]:
        return {"probabilities": fitted.probabilities, _SHARED: whatever_the_intervals(fitted)}

    return fitted.reworded(solution=solution, _cache=fitted.recall(solution, cache))


def _refits(fitted: Fitted, control: Control, seed: int, numbers: range) -> list[_Refit]:
    """Of the resamples with these numbers, less those that failed."""
    with one_blas_thread():
        work = partial(_replicate, fitted, control.alone(), seed)
        return [one for one in control.map(work, numbers, "Resample") if one]


def _resampled(fitted: Fitted, refits: list[_Refit], requested: int, seed: int) -> Solution:
    numbers, tables, shares, overlap = map(np.array, zip(*refits, strict=True))
    failed = requested - len(refits)
    resamples = Resamples(tables, shares, overlap, requested, failed, seed, numbers)
    solution = replace(fitted.solution, resamples=resamples, keeps_sandwich=False)
    notices = [
        *(notice for notice in solution.notices if notice.code not in _OVERRULED),
        *_failure_notices(failed, requested),
        *stability_notices(replace(fitted, solution=solution)),
    ]
    return replace(solution, notices=tuple(sorted(notices, key=lambda one: not one.serious)))


def _too_few(refits: list[_Refit], requested: int) -> str:
    return (
        f"{requested - len(refits)} of {requested} resamples could not be fitted, so the "
        "bootstrap gives no intervals."
    )


def seconds(fitted: Fitted) -> float:
    """Roughly how long the usual bootstrap takes."""
    return REPLICATIONS * refit_seconds(fitted, Begin.BOTH)


def is_wanted(fitted: Fitted) -> bool:
    """Whether to run the bootstrap without being asked."""
    overlapping = interval_caution(fitted) is not None and fitted.solution.converged
    return overlapping and fitted.data is not None and seconds(fitted) < _QUICK_SECONDS


def _replicate(fitted: Fitted, control: Control, seed: int, number: int) -> _Refit | None:
    """The fit to one resample, or None if it failed.

    It has fresh starts, since the sandwich fails where another sample would have another
    maximum. It has the fit's own values too, so that a search that misses the maximum does not
    pass for uncertainty.
    """
    rng, whole = generator(seed, number), fitted.panel
    weight = whole.weight * multipliers(whole, rng)
    drawn = weight > 0
    panel = replace(whole.take(drawn), weight=weight[drawn] / weight[drawn].mean())
    if not _identifies(fitted.design, panel):
        return None
    again = refit(fitted, panel, control, Begin.BOTH, starts=_STARTS, seed=int(rng.integers(2**31)))
    if again and crossing_notices(again) and not crossing_notices(fitted):
        # The likelihood cannot choose a pairing of classes across groups, so the fit's is kept.
        again = refit(fitted, panel, control, Begin.AT_THE_FIT)
    if again is None or not again.solution.converged:
        return None
    overlap = jaccard(fitted.probabilities, probabilities_of(again, whole), whole.weight)
    order = _partners(fitted, again, overlap)
    table = again.params.relabelled(order).table
    return _Refit(number, table, again.solution.shares[order], np.diag(overlap[:, order]))


def _identifies(design: Design, panel: Panel) -> bool:
    """A resample can miss a rare category or time, whose coefficient would then be arbitrary."""
    matrices = [rows.x for rows in rows_by_count(panel, design).values()]
    matrices.append(design.membership_matrix(panel.predictors))
    return all(np.linalg.eigvalsh(x.T @ x / max(len(x), 1))[0] > 1e-10 for x in matrices)


def _partners(fitted: Fitted, again: Fitted, overlap: Floats) -> Ints:
    """The refit's class for each of the fit's: by curve, or by members where curves are alike."""
    height = curve_heights(fitted)[:, None]
    cost = curve_distances(fitted, again.params) + _MEMBERS * height**2 * (1 - overlap)
    kinds = fitted.params.layout.kinds
    cost[kinds[:, None] != again.params.layout.kinds] = np.inf  # Only like classes can swap.
    order: Ints = linear_sum_assignment(cost)[1]
    return order


def _failure_notices(failed: int, replications: int) -> tuple[Notice, ...]:
    if not failed:
        return ()
    message = (
        f"{failed} of {replications} resamples did not converge or lacked a rare category, and "
        "are left out of the intervals."
    )
    serious = failed > _MANY_FAILURES * replications
    if serious:
        message += " So many can make them too narrow. Try fewer classes or a simpler model."
    return (Notice("failed_resamples", message, serious),)
