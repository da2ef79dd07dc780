"""The rule of guessing: a candidate is taken only if its evidence clearly leads each rival's.

Evidence is plain statements about the table, each with the points that it earns or costs. They are
capped, so that no number of rows lets one statement outweigh all the others.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

MARGIN = 3  # the lead that is clear
NAME = 4  # for a name that suits its role: enough to break a tie
_REACH = 10  # points behind the best, within which a candidate is still offered

T = TypeVar("T", covariant=True)


@dataclass(frozen=True, eq=False)
class Candidate(Generic[T]):
    """The points of a choice. One with a `doubt` may be offered, but is never taken unasked."""

    choice: T
    by_values: float
    by_names: float = 0
    doubt: str | None = None

    @property
    def points(self) -> float:
        return self.by_values + self.by_names

    def beats(self, other: Self) -> bool:
        return self.points - other.points >= MARGIN

    def doubted(self, doubt: str | None) -> Self:
        return replace(self, doubt=self.doubt or doubt)


def ranked(candidates: Iterable[Candidate[T]]) -> list[Candidate[T]]:
    """Those within reach of the best, best first."""
    found = sorted(candidates, key=lambda candidate: -candidate.points)
    return [candidate for candidate in found if candidate.points >= found[0].points - _REACH]
