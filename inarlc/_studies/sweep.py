"""Fitting one stated model over a range of class counts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from inarlc._analysis.classes.overlap import separation_notices
from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError, Stopped
from inarlc._estimation.estimate import prepare, solve
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Evidence
from inarlc._phrases import counted
from inarlc._spec import MAX_CLASSES, Spec, whole_number

USUAL_CLASSES = range(1, 7)
STOPPED = "Stopped before it finished."


@dataclass(frozen=True, eq=False)
class Search:
    """How a sweep's models were chosen from the data. It holds nothing about any subject."""

    request: Spec  # as it was asked, with the options that were left unset
    classes: tuple[int, ...] | None  # as they were asked; None if the range was left to the data
    tried: pd.DataFrame  # a row for every fit of every model, with `ranking.COLUMNS`
    untried: tuple[str, ...] = ()  # the models that Stop left out
    provisional: bool = False  # whether the search is still running


@dataclass(frozen=True, eq=False)
class Sweep:
    """Fits by class count, and why any that were asked for are missing.

    After a search, each count has the model that did best with that many classes.
    """

    fits: dict[int, Fitted]
    failures: dict[int, str] = field(default_factory=dict)
    evidence: Evidence = field(default_factory=Evidence)  # about the range as a whole
    search: Search | None = None

    @property
    def request(self) -> Spec:
        """What was asked for, with one class."""
        if self.search is not None:
            return self.search.request
        return replace(self.fits[min(self.fits)].spec, classes=1)


def sweep(
    spec: Spec,
    panel: Panel,
    classes: Iterable[int] | int,
    control: Control,
    on_fit: Callable[[Fitted], None] | None = None,
) -> Sweep:
    """Fit each class count. A failure, or Stop, keeps the fits that finished.

    Each count is fitted as it would be alone, so its result does not depend on the range.
    """
    counts, spec = class_counts(classes), spec.settled()
    problem, result = prepare(spec, panel, control), Sweep({})
    cost = np.cumsum([0, *(count**2.5 for count in counts)])
    for count, span in zip(counts, pairwise(cost / cost[-1]), strict=True):
        part = control.part(*span, prefix=f"{counted(count, 'class')}: ")
        try:
            control.check()
            part.report(0.0, "starting")
            result.fits[count] = with_cautions(solve(problem, replace(spec, classes=count), part))
            if on_fit is not None:
                on_fit(result.fits[count])
        except Stopped:
            result.failures.update({c: STOPPED for c in counts if c >= count})
            break
        except (FitError, ModelError) as error:
            if count == counts[-1] and not result.fits:
                raise
            result.failures[count] = str(error)
    return result


def class_counts(given: Iterable[int] | int) -> list[int]:
    """In order. Each is checked as it comes, so that an endless range is refused at once."""
    many = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    counts = sorted({whole_number("classes", n, 1, MAX_CLASSES) for n in islice(many, 1000)})
    if not counts:
        raise ModelError("No class counts were given. Ask for some, such as range(1, 7).")
    return counts


def shape_of(fitted: Fitted) -> Any:
    """The fit's shape as an option for any number of classes: of several, the largest."""
    shapes = [design.shape for design in fitted.design.counts]
    return dict(zip(fitted.spec.counts, shapes, strict=True)) if len(set(shapes)) > 1 else shapes[0]


def with_cautions(fitted: Fitted) -> Fitted:
    """With the notices that come from analysing a new fit, which the estimator cannot give."""
    notices = (*fitted.solution.notices, *separation_notices(fitted))
    return fitted.reworded(solution=replace(fitted.solution, notices=notices))
