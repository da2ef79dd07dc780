"""The labels and warnings that figures, tables and sentences share."""

import re
from collections.abc import Iterable

import numpy as np

from inarlc._analysis import intervals
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._model.words import meanings
from inarlc._output.sample import public_notices
from inarlc._phrases import listed, mid_sentence
from inarlc._types import Bools, Floats


def percent(share: float) -> str:
    """Rounded, but never to 0% or 100% from a share that is neither."""
    if 0 < share < 0.001 or 0.999 < share < 1 - 1e-12:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return "–" if np.isnan(share) else f"{share:z.1%}".replace("-", "−")


def class_label(fitted: Fitted, place: int) -> str:
    return f"{fitted.names[place]} ({percent(fitted.solution.shares[place])})"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def merged(texts: Iterable[str]) -> str:
    """The notes or captions of several counts as one, with no sentence twice."""
    return " ".join(dict.fromkeys(s for text in texts for s in re.split(r"(?<=\.) ", text)))


def each_count(fitted: Fitted) -> dict[str, Fitted]:
    """Each count's own fit, by the words that name it: " of visits", or nothing if it is alone."""
    views = fitted.by_count()
    return {f" of {fitted.label(n)}" if len(views) > 1 else "": one for n, one in views.items()}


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
    """Names the method of the fit's intervals, for whatever shows any."""
    return f"Intervals: {intervals.method(fitted)}."


def time_label(fitted: Fitted) -> str:
    return fitted.label(fitted.spec.time)


def time_text(fitted: Fitted, time: float) -> str:
    return (fitted.time_ticks or {}).get(time, f"{time:.6g}")


def time_word(fitted: Fitted) -> str:
    """The time's label inside a sentence."""
    return mid_sentence(time_label(fitted))


def when(fitted: Fitted, time: float) -> str:
    """Such as "age 12". Dates and labels speak for themselves."""
    text = time_text(fitted, time)
    return text if fitted.time_ticks else f"{time_word(fitted)} {text}"


def at(fitted: Fitted, time: float) -> str:
    """Such as "at age 12" or "in 1982"."""
    text = time_text(fitted, time)
    is_year = re.fullmatch(r"(19|20)\d\d", text) and fitted.design.time_range[0] > 1800
    return f"in {text}" if is_year else f"at {when(fitted, time)}"


def count_label(fitted: Fitted) -> str:
    return listed(map(fitted.label, fitted.spec.counts))


def of_count(fitted: Fitted) -> str:
    """Such as " of seizures", or nothing if the count has no name of its own."""
    name = listed(mid_sentence(fitted.label(count)) for count in fitted.spec.counts)
    return "" if name.lower() in ("count", "counts", "y", "n") else f" of {name}"


def rate_label(fitted: Fitted) -> str:
    """The count's name, per unit of exposure if there is one."""
    return listed(
        fitted.label(name) + (f" per unit of {fitted.label(own.exposure)}" if own.exposure else "")
        for name, own in fitted.spec.by_count().items()
    )


def _is_percentage(fitted: Fitted) -> bool:
    return inar.scale_of(fitted.params).is_percentage


def scale(fitted: Fitted) -> float:
    """What one count's fitted means are multiplied by, wherever they go under `curve_label`."""
    return fitted.per if fitted.spec.exposure else 100.0 if _is_percentage(fitted) else 1.0


def sign(fitted: Fitted) -> str:
    """What follows such a number."""
    return "%" if _is_percentage(fitted) else ""


def _unit(fitted: Fitted) -> str:
    if not fitted.spec.exposure:
        return ""
    amount = "unit of" if fitted.per == 1 else f"{fitted.per:,.15g}"
    return f" per {amount} {fitted.label(fitted.spec.exposure)}"


def curve_label(fitted: Fitted) -> str:
    """What one count's curves show, once they are multiplied by `scale`."""
    return count_label(fitted) + (" (%)" if _is_percentage(fitted) else _unit(fitted))


def measure(fitted: Fitted, whose: str = "", *, in_full: bool = True) -> str:
    """What a sentence calls one count's curve. `whose` names the count, if there are several."""
    if fitted.spec.exposure:
        return f"rate{whose}{_unit(fitted) if in_full else ''}"
    if _is_percentage(fitted):
        return f"percentage{whose or (' with the event' if in_full else '')}"
    return f"mean{whose or (' count' if in_full else '')}"


def counted_by(fitted: Fitted) -> str:
    """How observed means are weighted, to end a sentence."""
    by = ["class probabilities"] * (fitted.n_classes > 1) + ["weights"] * bool(fitted.spec.weights)
    return f", counting subjects by their {listed(by)}" if by else ""


def top_note(fitted: Fitted) -> str:
    """For one count's means, if the user has said that its highest value stands for more."""
    if not (fitted.spec.top_coded and fitted.design.support):
        return ""
    top = fitted.design.support[-1]
    return f"Means take a count of {top} or more as {top}."


def linear_scale(fitted: Fitted) -> str:
    """What the curves are a model of: "log mean" or "log odds"."""
    return " or ".join({inar.scale_of(own).linear: None for own in fitted.params.by_count()})


def ratio_name(fitted: Fitted) -> str:
    """What an effect is: a "rate ratio" or an "odds ratio"."""
    return " or ".join({inar.scale_of(own).ratio: None for own in fitted.params.by_count()})


def parameters(fitted: Fitted) -> dict[str, tuple[str, str]]:
    """The symbol and meaning of each estimated term that is not one of a curve's."""
    blocks = fitted.params.layout.parts
    free = {term for block in blocks if not block.fixed.all() for term in block.terms}
    return {term: words for term, words in meanings(fitted.params).items() if term in free}


def is_followed(fitted: Fitted, place: int, time: Floats) -> Bools:
    """Whether a class has members at about these times."""
    first, last = fitted.solution.follow_up[place]
    slack = 0.02 * np.ptp(fitted.design.time_range)
    return (time >= first - slack) & (time <= last + slack)
