"""Results that are worked out once for each fit."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar, cast

import pandas as pd

from inarlc._estimation.solution import Fitted

T = TypeVar("T")


def memoised(key: str) -> Callable[[Callable[[Fitted], T]], Callable[[Fitted], T]]:
    """Keep a function's result in the fit's memo. Frames are handed out as copies.

    A project saves results by these keys, but never one that starts with an underscore.
    """

    def decorate(compute: Callable[[Fitted], T]) -> Callable[[Fitted], T]:
        @wraps(compute)
        def recall(fitted: Fitted) -> T:
            if key not in fitted.memo:
                fitted.memo[key] = compute(fitted)
            found = fitted.memo[key]
            return cast(T, found.copy() if isinstance(found, pd.DataFrame) else found)

        return recall

    return decorate
