"""`fit` and `compare`."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import pandas as pd

from inarlc._api.comparison import Comparison
from inarlc._api.fit import Fit
from inarlc._control import Control, Progress
from inarlc._data.build import build_panel
from inarlc._spec import MAX_CLASSES, OPTIONS, Spec, whole_number
from inarlc._studies.sweep import sweep

F = TypeVar("F", bound=Callable[..., Any])


def _with_options(function: F) -> F:
    """Spell out `Spec`'s options in the signature and the help of `function`."""
    *own, _ = inspect.signature(function).parameters.values()
    named = {parameter.name for parameter in own}
    declared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in OPTIONS.items()
        if name not in named
    ]
    function.__signature__ = inspect.Signature([*own[:-2], *declared, *own[-2:]])  # type: ignore[attr-defined]
    lines = [inspect.cleandoc(function.__doc__ or "")]
    for name, option in OPTIONS.items():
        choices = f"{' or '.join(map(repr, option.choices))}. " if option.choices else ""
        lines.append(f"    {name}: {choices}{option.help}")
    function.__doc__ = "\n".join(lines)
    return function


@_with_options
def fit(
    data: pd.DataFrame,
    *,
    id: str | Sequence[str],
    time: str,
    count: str,
    classes: int,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Fit:
    """Fit a latent class model to a long table, with one row for each subject and time.

    Args:
        threads: All cores by default.
        progress: Called with the fraction done and a few words.
    """
    classes = whole_number("classes", classes, 1, MAX_CLASSES)
    options |= {"id": id, "time": time, "count": count}
    return compare(data, classes=classes, threads=threads, progress=progress, **options)[classes]


def compare(
    data: pd.DataFrame,
    *,
    classes: Iterable[int] | int = range(1, 7),
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Fit each number of classes, with the options of `fit`, and recommend one by BIC."""
    spec = Spec.of(**options)
    return Comparison(sweep(spec, build_panel(data, spec), classes, Control.of(threads, progress)))
