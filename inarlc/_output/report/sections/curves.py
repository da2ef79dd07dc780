"""The curves, drawn and told. One rose or fell only where the interval for the change says so."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._analysis.curves import changes, shown_curves
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts.figures import fit_chart, fit_kinds
from inarlc._output.report.document import Figure, Finding, Item, ToDo, plain
from inarlc._output.report.formats import number
from inarlc._output.small_cells import withheld
from inarlc._types import Floats

_NO_EVENTS = 1e-6  # a fitted mean, as it is shown, that stands for zero
_TURN = 0.1  # of a curve's highest mean: any smaller turn is not told
_LITTLE = 0.2  # likewise: a change is little if its whole interval is smaller
_MOST_LEGS = 3


def curves(fitted: Fitted) -> Iterator[Item]:
    sentences: list[str] = []
    whole = " of the weighted sample" if fitted.spec.weights else " of subjects"
    for place, share in enumerate(fitted.solution.shares):
        if place + 1 in withheld(fitted):
            continue
        courses = ", and ".join(
            f"the {labels.measure(one, whose, in_full=not sentences)} {course(one, place)}"
            for whose, one in labels.each_count(fitted).items()
        )
        where = f"In {fitted.names[place]} ({labels.percent(share)}{whole * (not sentences)}), "
        sentences.append(f"{where}{courses}." if fitted.n_classes > 1 else f"T{courses[1:]}.")
    yield Finding(plain(sentences), "trajectories classes")
    if fitted.n_classes > 1:
        yield Finding(ToDo("say what each class means."))
    for kind in ("trajectories", "dummies", "spread"):
        if kind in fit_kinds(fitted):
            yield Figure(kind, fit_chart(fitted, kind))


def _followed(fitted: Fitted, place: int) -> pd.Series:
    """A class's fitted means by time, as they are shown, while it has members."""
    curves, span = shown_curves(fitted), changes(fitted).iloc[place]
    own = curves[curves["class"] == place + 1].set_index("time")["mean"]
    return labels.scale(fitted) * own.loc[span["start"] : span["end"]]


def has_events(fitted: Fitted, place: int) -> bool:
    return bool(_followed(fitted, place).max() >= _NO_EVENTS)


def course(fitted: Fitted, place: int) -> str:
    """What a class's mean did, such as "fell from 4.82 at time 0 to 3.29 at time 4"."""
    mean = _followed(fitted, place)

    @cache
    def limits(start: int, end: int) -> tuple[float, float]:
        row = labels.scale(fitted) * changes(fitted, mean.index[[start, end]].tolist()).iloc[place]
        return row["lower"], row["upper"]

    when = [labels.at(fitted, time) for time in mean.index]
    return told(mean.to_numpy(), when, limits, labels.sign(fitted))


def told(
    mean: Floats,
    when: list[str],
    limits: Callable[[int, int], tuple[float, float]],
    sign: str = "",
) -> str:
    """`limits` gives the interval for the change between two places of `mean`."""
    highest, last = mean.max(), len(mean) - 1
    negligible = min(0.005, highest / 100)

    def level(i: int) -> str:
        if mean[i] < negligible:
            return "near zero"
        decimals = 0 if mean[i] >= 100 else 1 if sign else 2
        return number(mean[i], decimals, tiny=highest < 0.1) + sign

    def at(i: int) -> str:
        return f"{level(i)} {when[i]}"

    def is_clear(start: int, end: int) -> bool:
        lower, upper = limits(start, end)
        return lower > 0 or upper < 0

    if highest < _NO_EVENTS:
        return "was zero throughout"
    if level(int(mean.argmin())) == level(int(mean.argmax())):
        return f"was {level(0)} throughout"
    points = _turning_points(mean, is_clear)
    if len(points) > _MOST_LEGS + 1:
        return f"varied between {at(int(mean.argmin()))} and {at(int(mean.argmax()))}"
    if len(points) == 2 and not is_clear(0, last):
        widest = np.abs(limits(0, last)).max()
        if np.isnan(widest):
            return f"was {at(0)} and {at(last)}"
        little = max(widest, np.ptp(mean)) < _LITTLE * highest
        verb = "changed little" if little else "did not clearly change"
        return f"{verb} ({at(0)}, and {at(last)})"
    legs = []
    for start, end in pairwise(points):
        verb, turn = ("rose", "peak") if mean[end] > mean[start] else ("fell", "low")
        origin = f" from {at(0)}" if start == 0 else ""
        goal = f"a {turn} of {at(end)}" if end != last and mean[end] >= negligible else at(end)
        legs.append(f"{verb}{origin} to {goal}")
    return ", then ".join(legs)


def _turning_points(mean: Floats, is_clear: Callable[[int, int], bool]) -> list[int]:
    """Both ends, and each peak or low that stands clear of its neighbours."""
    points = np.arange(len(mean))
    while True:
        steps = np.sign(np.diff(mean[points]))
        points = points[np.r_[True, steps[1:] != steps[:-1], True]]
        legs = np.abs(np.diff(mean[points]))
        weak = (
            leg
            for leg in np.argsort(legs)
            if legs[leg] < _TURN * mean.max() or not is_clear(points[leg], points[leg + 1])
        )
        if len(legs) == 1 or (leg := next(weak, None)) is None:
            return list(points)
        points = np.delete(points, [i for i in (leg, leg + 1) if 0 < i < len(legs)])
