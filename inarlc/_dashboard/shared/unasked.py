"""OLD."""

from typing import Any

from inarlc import Fit


def with_intervals(resampled: Any, fit: Fit) -> Fit:
    return fit._like(fit._fitted.reworded(solution=resampled.solution, _cache=resampled._cache))


def under_way(workspace: Any) -> None:
    return None
