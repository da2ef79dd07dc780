"""Compiling and caching, and elementary functions that the compiler can vectorise."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

LN2 = math.log(2)
_LN2_HEAD, _LN2_TAIL = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_TWO_52 = 2.0**52

ZERO = np.zeros(1, np.int64)
"""Pass `ZERO[0]` to a kernel, since a literal 0 has it compiled a second time."""

# Numba's cache misses an edit to a callee in another file, so every name carries all the source.
_SOURCE = hashlib.blake2b(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))),
    digest_size=4,
).hexdigest()


def _compiler(**extra: Any) -> Callable[[F], F]:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **extra}

    def decorate(function: F) -> F:
        function.__qualname__ += f"_{_SOURCE}"
        try:
            return cast(F, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # Neither the package nor the user's cache folder is writable.
            return cast(F, numba.njit(**options)(function))

    return decorate


kernel = _compiler()
"""For a function that Python calls."""

brief = _compiler(nogil=False)
"""For one that is over sooner than another thread could take the GIL and give it back."""

allocating = _compiler(no_cpython_wrapper=True)
"""For one that only kernels call. Calling it from Python crashes."""

inner = _compiler(no_cpython_wrapper=True, _nrt=False)
"""The same if it makes no array, which spares it the atomic counting of references."""

inlined = _compiler(no_cpython_wrapper=True, _nrt=False, forceinline=True)

reordered = _compiler(no_cpython_wrapper=True, _nrt=False, fastmath={"reassoc", "contract"})
"""Lets the compiler regroup sums, to vectorise them. Used everywhere, it makes freshly compiled
code round differently from the same code loaded from the cache.
"""


@inlined
def exponent(x: float) -> tuple[float, float]:
    """For a positive x, the whole e with 1 ≤ x / 2ᵉ < 2, and 2⁻ᵉ."""
    field = np.float64(x).view(np.int64) & 0x7FF0000000000000
    whole = np.int64((field >> 52) | 0x4330000000000000).view(np.float64) - (_TWO_52 + 1023.0)
    return whole, np.int64(0x7FE0000000000000 - field).view(np.float64)  # type: ignore[return-value]


@inlined
def log(x: float) -> float:
    """Exact to rounding for a positive x, and without the C library's branches."""
    whole, scale = exponent(x * math.sqrt(2.0))
    s = (x * scale - 1.0) / (x * scale + 1.0)
    t = s * s
    tail = 1 / 11 + t * (1 / 13 + t * (1 / 15 + t * (1 / 17 + t * (1 / 19))))
    return whole * LN2 + 2.0 * s * (
        1 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * (1 / 9 + t * tail))))
    )


@inner
def exp_in_place(values: np.ndarray) -> None:
    """Exact to rounding. It stops at exp(−200), which keeps slow subnormal numbers out of later
    sums, and NaN stays NaN.
    """
    for i in range(len(values)):
        x = -200.0 if values[i] < -200.0 else values[i]
        shifted = x * (1 / LN2) + (_TWO_52 + 1023.0)  # Its last bits hold the rounded exponent.
        whole = shifted - (_TWO_52 + 1023.0)
        r = (x - whole * _LN2_HEAD) - whole * _LN2_TAIL
        t = r * r
        even = 1 / 720 + t * (1 / 40320 + t * (1 / 3628800 + t * (1 / 479001600)))
        odd = 1 / 5040 + t * (1 / 362880 + t * (1 / 39916800 + t * (1 / 6227020800)))
        rest = r + t * (1 / 2 + t * (1 / 24 + t * even) + r * (1 / 6 + t * (1 / 120 + t * odd)))
        power = np.int64(np.float64(shifted).view(np.int64) << 52).view(np.float64)
        values[i] = (1.0 + rest) * power


@inner
def log_ratio(gamma: float) -> tuple[float, float, float]:
    """log(1 + γ) / γ and its first two derivatives."""
    if gamma < 0.01:
        value = first = second = 0.0
        for k in range(11, -1, -1):
            second = second * gamma + 2.0 * first
            first = first * gamma + value
            value = value * gamma + (1.0 - 2.0 * (k % 2)) / (k + 1)
        return value, first, second
    value, inverse = math.log1p(gamma) / gamma, 1.0 / (1.0 + gamma)
    first = (inverse - value) / gamma
    return value, first, (-inverse * inverse - 2.0 * first) / gamma
