"""The colour and symbol that each class keeps everywhere."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")

# Six of Okabe and Ito's colours, then six that are no closer to each other or to those, in normal
# vision or any of the three dichromacies. None is too pale for white or too deep for black.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#785078", "#A0B858", "#9078F8", "#885040", "#80C080", "#A04820"),
)
_GREYS = ("#000000", "#4D4D4D", "#858585")
DASHES = (  # These and the hatches tell classes apart in greyscale.
    *((), (5, 1.5), (5, 1.2, 1, 1.2), (2, 1.2), (9, 2), (5, 1.2, 1, 1.2, 1, 1.2)),
    *((8, 1.2, 3, 1.2), (3, 3), (3, 1, 3, 3), (9, 1.2, 1, 1.2), (1, 1, 1, 3), (6, 4)),
)
HATCHES = (
    *("", "////", "....", "\\\\\\\\", "xxxx", "----"),
    *("||||", "++++", "oo", "//", "\\\\", "xx"),
)
SYMBOLS = (  # Plotly's
    *("circle", "square", "triangle-up", "diamond", "triangle-down", "cross"),
    *("x", "star", "triangle-left", "pentagon", "triangle-right", "diamond-tall"),
)
MARKERS = "os^DvPX*<p>d"  # the same, in matplotlib


class Ink(NamedTuple):
    text: str
    neutral: str  # for series that belong to no class
    grid: str
    warning: str
    band: float  # its opacity, which must be higher to show on a dark page


def ink(dark: bool) -> Ink:
    if dark:
        return Ink("#E6E8EB", "#B4BAC2", "#2C313A", "#FF9B8A", 0.3)
    return Ink("#24292F", "#555555", "#E8EAED", "#B3261E", 0.18)


def colour(place: int, greyscale: bool = False) -> str:
    """The colour of the class at `place`, counted from 0."""
    return pick(_GREYS if greyscale else COLOURS, place)


def pick(choices: Sequence[T], place: int | None) -> T:
    """A class's own among these. A series of no class takes the first."""
    return choices[(place or 0) % len(choices)]
