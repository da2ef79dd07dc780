"""Figures and tables that are worked out once, and freed with whatever they describe."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

T = TypeVar("T")

_results: "WeakKeyDictionary[Any, dict[Hashable, Any]]" = WeakKeyDictionary()


def once(owner: Any, key: Hashable, compute: Callable[[], T]) -> T:
    """`compute()`, remembered while `owner` (a fit, run, panel or chart) lives.

    The result must not refer to its owner, or neither would ever be freed.
    """
    known = _results.setdefault(owner, {})
    if key not in known:
        known[key] = compute()
    result: T = known[key]
    return result
