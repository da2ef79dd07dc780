"""The labels and warnings that figures, tables and sentences share."""

import numpy as np

from inarlc._analysis.classes.overlap import interval_caution
from inarlc._analysis.criteria import criterion_name
from inarlc._analysis.intervals import interval_method
from inarlc._estimation.solution import Fitted
from inarlc._output.sample import public_notices
from inarlc._phrases import listed
from inarlc._types import Bools, Floats


def percent(share: float) -> str:
    """Rounded, but never to 0% or 100% from a share that is neither."""
    if 0 < share < 0.001 or 0.999 < share < 1 - 1e-12:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}"


def class_label(fitted: Fitted, place: int) -> str:
    return f"{fitted.names[place]} ({percent(fitted.solution.shares[place])})"


def criterion_label(column: str) -> str:
    name = criterion_name(column)
    return name[0].upper() + name[1:]


def is_doubtful(fitted: Fitted) -> bool:
    return any(notice.serious for notice in fitted.solution.notices)


def doubt(fitted: Fitted) -> str:
    """The warning that every figure of a doubtful fit carries; empty for a sound one."""
    serious = [notice.finding for notice in public_notices(fitted) if notice.serious]
    if not serious:
        return ""
    reasons = serious[:2]
    more = [f"The fit's notices give {len(serious) - 2} more."] if len(serious) > 2 else []
    return " ".join(["Doubtful fit.", *reasons, *more])


def interval_note(fitted: Fitted) -> str:
    """How the fit's intervals were made, and whether to trust them."""
    return interval_caution(fitted) or f"Intervals: {interval_method(fitted.solution)}."


def time_label(fitted: Fitted) -> str:
    return fitted.label(fitted.spec.time)


def time_text(fitted: Fitted, time: float) -> str:
    return (fitted.time_ticks or {}).get(time, f"{time:.6g}")


def when(fitted: Fitted, time: float) -> str:
    """Such as "Age 12". Dates and labels speak for themselves."""
    text = time_text(fitted, time)
    return text if fitted.time_ticks else f"{time_label(fitted)} {text}"


def count_label(fitted: Fitted) -> str:
    return listed(map(fitted.label, fitted.spec.counts))


def rate_label(fitted: Fitted) -> str:
    """The count's name, per unit of exposure if there is one."""
    return listed(
        fitted.label(name) + (f" per unit of {fitted.label(own.exposure)}" if own.exposure else "")
        for name, own in fitted.spec.by_count().items()
    )


def is_followed(fitted: Fitted, place: int, time: Floats) -> Bools:
    """Whether a class has members at about these times."""
    first, last = fitted.solution.follow_up[place]
    slack = 0.02 * np.ptp(fitted.design.time_range)
    return (time >= first - slack) & (time <= last + slack)
