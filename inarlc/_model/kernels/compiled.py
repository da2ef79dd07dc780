"""Compiling and caching."""

import hashlib
import os
import pickle
import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching

F = TypeVar("F", bound=Callable[..., Any])

variable = cast(Callable[[int], int], np.int64)
"""Wraps a whole-number constant, for which a called kernel would otherwise be compiled anew."""

_IMPORT = re.compile(rf"^from {__package__}(?:\.(\w+) import| import (.+))", re.MULTILINE)


@cache
def _fingerprint(module: str) -> str:
    """Of a module here and of all that it imports from here."""
    source = Path(__file__).with_name(f"{module}.py").read_text(encoding="utf-8")
    imported = ",".join(map("".join, _IMPORT.findall(source)))
    others = [_fingerprint(name.split()[0]) for name in imported.split(",") if name]
    return hashlib.blake2b("".join([source, *others]).encode(), digest_size=4).hexdigest()


def _ensure_writable(locator: Any) -> None:
    """Numba asks `tempfile`, which on Windows retries for ever in a folder that it cannot write."""
    os.makedirs(locator.get_cache_path(), exist_ok=True)
    probe = Path(locator.get_cache_path(), uuid.uuid4().hex)
    probe.touch()
    probe.unlink()


class _Cache(caching.FunctionCache):
    """A cache that is damaged, or cannot be written, costs only the time to compile again."""

    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes: Any = tuple(
            type(locator.__name__, (locator,), {"ensure_cache_path": _ensure_writable})
            for locator in caching.CompileResultCacheImpl._locator_classes[:3]
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (EOFError, pickle.UnpicklingError, OSError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(EOFError, pickle.UnpicklingError, OSError):
            super().save_overload(signature, compiled)


def _compiler(**extra: Any) -> Callable[[F], F]:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **extra}

    def decorate(function: F) -> F:
        # Numba's cache misses an edit to a callee in another file, so the name stands for those.
        function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename).stem)}"
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError):  # Neither the package nor the user's cache folder is writable.
            compiled._cache = _Cache(function)
        return cast(F, compiled)

    return decorate


kernel = _compiler()
"""For a function that Python calls."""

brief = _compiler(nogil=False)
"""For one that is over sooner than another thread could take the GIL and give it back."""

allocating = _compiler(no_cpython_wrapper=True)
"""For one that only kernels call. Calling it from Python crashes."""

inner = _compiler(no_cpython_wrapper=True, _nrt=False)
"""The same if it neither makes nor returns an array, which spares it counting references."""

inlined = _compiler(no_cpython_wrapper=True, _nrt=False, forceinline=True)
