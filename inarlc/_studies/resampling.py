"""Intervals by the bootstrap: resample the subjects, refit, and match the classes."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from inarlc._analysis.classes.assignment import probabilities_of
from inarlc._analysis.classes.crossing import crossing_notices
from inarlc._analysis.classes.matching import jaccard
from inarlc._analysis.classes.overlap import interval_caution
from inarlc._analysis.classes.stability import curve_distances, curve_heights, stability_notices
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import FitError, Notice
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.covariance import sampling_units
from inarlc._estimation.solution import Fitted, Resamples
from inarlc._model.rows import rows_by_count
from inarlc._spec import whole_number
from inarlc._studies.refit import Begin, refit, refit_seconds
from inarlc._types import Floats, Ints

REPLICATIONS, FEWEST = 199, 39  # Fewer have no 2.5th percentile.
_STARTS = 3
_QUICK_SECONDS = 60
_MANY_FAILURES = 0.1
_MEMBERS = 0.05  # of a class's height squared: what its members count for in the matching
_OVERRULED = ("low_separation", "unstable_class", "failed_resamples")


def bootstrap(
    fitted: Fitted, control: Control, *, replications: int = REPLICATIONS, seed: int = 0
) -> Fitted:
    """The same fit, with the resamples from which its tables take percentile intervals.

    Each refit has fresh starts, since the sandwich fails where another sample would have
    another maximum. It has the fit's own values too, so that a search that misses the maximum
    does not pass for uncertainty.
    """
    replications = whole_number("replications", replications, FEWEST)
    seed = whole_number("seed", seed, 0)
    posterior = fitted.probabilities
    with one_blas_thread():
        work = partial(_replicate, fitted, control.alone(), seed)
        kept = [one for one in control.map(work, range(replications), "Resample") if one]
    failed = replications - len(kept)
    if failed > replications / 2:
        raise FitError(
            f"{failed} of {replications} resamples could not be fitted, so the bootstrap gives no "
            "intervals. Fit fewer classes or a simpler shape, or merge rare categories."
        )
    tables, shares, overlap = map(np.array, zip(*kept, strict=True))
    resamples = Resamples(tables, shares, overlap, replications, failed, seed)
    solution = replace(fitted.solution, resamples=resamples)
    # The estimates are the same, and so is the evidence; what was cached may hold intervals.
    result = fitted.reworded(solution=solution).with_probabilities(posterior)
    notices = [
        *(notice for notice in solution.notices if notice.code not in _OVERRULED),
        *_failure_notices(failed, replications),
        *stability_notices(result),
    ]
    notices.sort(key=lambda notice: not notice.serious)
    return result.reworded(solution=replace(solution, notices=tuple(notices)))


def seconds(fitted: Fitted) -> float:
    """Roughly how long the usual bootstrap takes."""
    return REPLICATIONS * refit_seconds(fitted, Begin.BOTH)


def is_wanted(fitted: Fitted) -> bool:
    """Whether to run the bootstrap without being asked."""
    overlapping = interval_caution(fitted) is not None and fitted.solution.converged
    return overlapping and fitted.data is not None and seconds(fitted) < _QUICK_SECONDS


def multipliers(panel: Panel, rng: np.random.Generator) -> Floats:
    """What one resample multiplies each subject's weight by.

    Under a design it is Rao and Wu's: one cluster fewer than a stratum has is drawn from it, and
    scaled up. The only cluster of a stratum is doubled or dropped, which gives it the variance
    that the sandwich does.
    """
    n = panel.n_subjects
    if panel.stratum is None and panel.cluster is None:
        return np.bincount(rng.integers(n, size=n), minlength=n).astype(np.float64)
    cluster, stratum = sampling_units(panel)
    times = np.empty(len(stratum))
    for own in np.split(np.argsort(stratum, kind="stable"), np.cumsum(np.bincount(stratum))[:-1]):
        size = len(own)
        if size == 1:
            times[own] = 2 * rng.integers(2)
        else:
            drawn = np.bincount(rng.integers(size, size=size - 1), minlength=size)
            times[own] = drawn * size / (size - 1)
    return times[cluster]


def _replicate(
    fitted: Fitted, control: Control, seed: int, number: int
) -> tuple[Floats, Floats, Floats] | None:
    """One resample's parameters, shares and overlap with the fit's classes; None if it failed."""
    rng, whole = np.random.default_rng([seed, number]), fitted.panel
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
    return table, again.solution.shares[order], np.diag(overlap[:, order])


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
