"""A fit with its best evidence: the intervals and the checks that take refits to work out.

Each is a pure function of the fit, worked out once and only when it is first needed.
"""

from inarlc._analysis import intervals
from inarlc._analysis.checks.envelopes import not_simulated
from inarlc._control import Control
from inarlc._errors import FitError
from inarlc._estimation.solution import Fitted
from inarlc._studies import resampling
from inarlc._studies.envelopes import envelopes

INTERVALS, CHECKS = "intervals", "checks"


def pending(fitted: Fitted) -> tuple[str, ...]:
    """What this very object lacks. Without the data nothing can be added, so nothing is pending."""
    lacks = {INTERVALS: intervals.are_pending(fitted), CHECKS: fitted.envelopes is None}
    return tuple(name for name in lacks if lacks[name] and fitted.data is not None)


def with_intervals(fitted: Fitted, control: Control) -> Fitted:
    """The fit with the intervals that its spec asks for."""
    if INTERVALS not in pending(fitted):
        return fitted
    solution = fitted.recall(INTERVALS, lambda: resampling.default_intervals(fitted, control))
    return resampling.with_solution(fitted, solution)


def with_checks(fitted: Fitted, control: Control) -> Fitted:
    """The fit with the envelopes that its verdicts go by."""
    if CHECKS not in pending(fitted):
        return fitted
    known = resampling.whatever_the_intervals(fitted)
    if CHECKS not in known:
        try:
            known[CHECKS] = envelopes(fitted, control)
        except FitError:
            known[CHECKS] = not_simulated()
    return fitted.reworded(envelopes=known[CHECKS])


def finished(fitted: Fitted, control: Control) -> Fitted:
    """The fit with its intervals, which come first, and its checks."""
    lacking = pending(ready(fitted))
    split = 0.6 if len(lacking) > 1 else float(INTERVALS in lacking)
    return with_checks(with_intervals(fitted, control.part(0, split)), control.part(split, 1))


def ready(fitted: Fitted) -> Fitted:
    """The fit with whatever has been worked out already. This is instant."""
    if fitted.knows(INTERVALS):
        fitted = with_intervals(fitted, Control())
    if CHECKS in resampling.whatever_the_intervals(fitted):
        fitted = with_checks(fitted, Control())
    return fitted
