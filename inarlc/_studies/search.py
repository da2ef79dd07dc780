"""From a request to its sweep: the paper's model first, and then, by default, its rivals."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import Stopped
from inarlc._estimation.solution import Fitted
from inarlc._spec import Spec
from inarlc._studies import rivals
from inarlc._studies.contest import Contest
from inarlc._studies.sweep import (
    USUAL_CLASSES,
    Search,
    Sweep,
    class_counts,
    sweep,
)

_FIRST_PART = 0.15  # of the progress bar, for the paper's model


def search(
    request: Spec, panel: Panel, classes: Iterable[int] | int | None, control: Control
) -> Sweep:
    """Fit the request over these class counts, and let the data settle whatever it leaves unset.

    Stop keeps what has finished. `control.stage` is given the paper's fits as they come.
    """
    asked = None if classes is None else tuple(class_counts(classes))
    split, so_far = _FIRST_PART if request.model == "auto" else 1.0, Sweep({})

    def show(fitted: Fitted) -> None:
        so_far.fits[fitted.n_classes] = fitted
        if control.stage is not None:
            contest = Contest(request, panel, asked, so_far, control)
            control.stage(contest.result(provisional=True))

    first = sweep(request, panel, asked or USUAL_CLASSES, control.part(0, split), show)
    if not first.fits:
        raise Stopped("Stopped before any model had been fitted.")
    if request.model != "auto":
        return first
    contest = Contest(request, panel, asked, first, control.part(split, 1))
    with suppress(Stopped):
        contest.run()
        control.report(1.0, "done")
    return contest.result()


def at_one_count(found: Search, fitted: Fitted) -> Search:
    """The search as it bears on one of its fits. Only the winner keeps the other counts."""
    table = found.tried[found.tried["classes"] == fitted.n_classes]
    if table["chosen"].any():
        return found
    is_own = table["model"] == rivals.model_name(fitted.spec, found.request)
    return replace(found, tried=table.assign(chosen=is_own & (table["flaw"] == "")))
