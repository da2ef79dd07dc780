"""Results that are worked out once for each fit."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar, cast

import pandas as pd

from inarlc._estimation.solution import Fitted

T = TypeVar("T")


def cached(key: str) -> Callable[[Callable[[Fitted], T]], Callable[[Fitted], T]]:
    """Keep a function's result in the fit's cache. Frames are handed out as copies.

    The result may not depend on the class names, since renamed copies share the cache.
    """

    def decorate(compute: Callable[[Fitted], T]) -> Callable[[Fitted], T]:
        @wraps(compute)
        def recall(fitted: Fitted) -> T:
            found = fitted.recall(key, lambda: compute(fitted))
            return cast(T, found.copy() if isinstance(found, pd.DataFrame) else found)

        return recall

    return decorate
