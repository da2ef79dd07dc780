"""`fit` and `compare`."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from inarlc._analysis.second_step.attrition import ask_planned_end
from inarlc._api.comparison import Comparison
from inarlc._api.fit import Fit
from inarlc._control import Control, Progress
from inarlc._data.build import build_panel
from inarlc._spec import MAX_CLASSES, OPTIONS, Spec, whole_number
from inarlc._studies.search import search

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
        data: The table.
        threads: All cores by default.
        progress: Called with the fraction done and a few words.
    """
    classes = whole_number("classes", classes, 1, MAX_CLASSES)
    options |= {"id": id, "time": time, "count": count}
    return compare(data, classes=classes, threads=threads, progress=progress, **options)[classes]


def compare(
    data: pd.DataFrame,
    *,
    classes: Iterable[int] | int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Find the number of classes, and the model, that the data support.

    Args:
        data: A long table, with one row for each subject and time.
        classes: The class counts to fit. By default 1 to 6, and more while BIC still falls.
        threads: All cores by default.
        progress: Called with the fraction done and a few words.
        options: Those of `fit`. What is set is obeyed, and the data settle the rest.
    """
    request, control = Spec.of(**options), Control.of(threads, progress)
    if (show := control.stage) is not None:
        control = replace(control, stage=lambda sweep: show(Comparison(sweep)))
    panel = build_panel(data, request)
    ask_planned_end(request, panel)
    return Comparison(search(request, panel, classes, control))
