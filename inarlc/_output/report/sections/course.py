"""A class's curve in words."""

from itertools import pairwise

import numpy as np
import pandas as pd

from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.report.formats import number
from inarlc._types import Floats

NO_EVENTS = 1e-7  # a fitted mean that stands for zero
_TURN = 0.1  # of a curve's highest mean: any smaller change is not told
_MOST_LEGS = 3


def course(fitted: Fitted, curves: pd.DataFrame, place: int) -> str:
    """What a class's mean did within its follow-up, such as "fell from 4.82 at time 0 to …"."""
    rows = curves[curves["class"] == place + 1].dropna(subset="mean")
    followed = rows[labels.is_followed(fitted, place, rows["time"].to_numpy())]
    rows = followed if len(followed) else rows
    mean, times = rows["mean"].to_numpy(), rows["time"].to_numpy()
    # Rates can be on any scale, such as events per day at risk.
    rare = NO_EVENTS <= mean.max() < 0.1
    negligible = max(NO_EVENTS, min(0.005, mean.max() / 100))

    def level(i: int) -> str:
        if mean[i] < negligible:
            return "near zero"
        return number(mean[i], 2 if mean[i] < 100 else 0, tiny=rare)

    def at(i: int) -> str:
        return f"{level(i)} at {labels.when(fitted, times[i])}"

    if mean.max() < NO_EVENTS:
        return "was zero throughout"
    if level(int(mean.argmin())) == level(int(mean.argmax())):
        return f"was {level(0)} throughout"
    if np.ptp(mean) < _TURN * mean.max():
        return f"changed little, from {at(0)} to {at(-1)}"
    points = _turning_points(mean)
    if len(points) > _MOST_LEGS + 1:
        return f"varied between {at(int(mean.argmin()))} and {at(int(mean.argmax()))}"
    legs = []
    for start, end in pairwise(points):
        verb, turn = ("rose", "peak") if mean[end] > mean[start] else ("fell", "low")
        origin = f" from {at(0)}" if start == 0 else ""
        goal = at(end)
        if end != points[-1] and mean[end] >= negligible:
            goal = f"a {turn} of {goal}"
        legs.append(f"{verb}{origin} to {goal}")
    return ", then ".join(legs)


def _turning_points(mean: Floats) -> list[int]:
    """Both ends, and each peak or low that stands clear of its neighbours."""
    steps = np.sign(np.diff(mean))
    points = [0, *(np.flatnonzero(steps[1:] != steps[:-1]) + 1).tolist(), len(mean) - 1]
    while len(points) > 2:
        legs = np.abs(np.diff(mean[points]))
        least = int(legs.argmin())
        if legs[least] >= _TURN * mean.max():
            break
        points = [p for i, p in enumerate(points) if i in (0, len(legs)) or i - least not in (0, 1)]
    return points
