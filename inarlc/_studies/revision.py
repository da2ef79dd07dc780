"""The same data under a changed model, starting from a fit's own classes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from inarlc._analysis.classes.matching import REFIT, origins
from inarlc._analysis.second_step.attrition import ask_planned_end
from inarlc._analysis.second_step.joining import JOIN
from inarlc._control import Control
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._design import learn_design
from inarlc._errors import ModelError, Notice
from inarlc._estimation.carry import carried
from inarlc._estimation.estimate import estimate
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._phrases import people
from inarlc._spec import Spec, several
from inarlc._studies.answer import as_origin, recommend
from inarlc._studies.origin import ORIGIN
from inarlc._studies.sweep import Sweep, with_cautions

_OF_TIME = ("time", "time_unit", "time_since_first")
_SAME_CLASS = 0.5  # of overlap


def changed(spec: Spec, options: Mapping[str, Any]) -> Spec:
    """`spec` with these options. Interactions and sharing go with the terms that they name."""
    if options.get("model") == "auto":
        raise ModelError("A refit keeps its model. To let the data choose, call inarlc.fit.")
    if "covariates" in options and "interactions" not in options:
        kept = [name for name in spec.interactions if name in several(options["covariates"])]
        options = {**options, "interactions": kept}
    new = spec.changed(**options)
    if "shared" in options:
        return new
    return replace(new, shared=tuple(n for n in spec.shared if n in (*new.shareable(), spec.time)))


def refit_with(
    fitted: Fitted, control: Control, among: Sweep | None = None, /, **options: Any
) -> Fitted:
    """The fit with these options changed, climbing from its classes, which keep their places.

    With another number of classes, count or time, or `starts` or `seed`, there is a whole search
    instead. Either way, a name follows the class that has most of its members. `among` has the
    search that gave the fit, if one did.
    """
    spec, panel = changed(fitted.spec, options), fitted.panel
    if spec.reading() != fitted.spec.reading():
        panel = build_panel(panel.frame, spec)
    if not fitted.spec.dropout or panel is not fitted.panel:
        ask_planned_end(spec, panel)
    design, initial = learn_design(spec, panel), []
    new = set(spec.counts) - set(fitted.spec.counts)
    same_times = all(getattr(spec, name) == getattr(fitted.spec, name) for name in _OF_TIME)
    if spec.classes == fitted.n_classes and same_times and len(new) < len(spec.counts):
        other = panel if spec.exposure != fitted.spec.exposure else None
        initial.append(carried(fitted, spec, design, other))
    search = not initial or bool(new or {"starts", "seed"} & options.keys())
    result = estimate(spec, panel, control, design=design, initial=initial, search=search)

    result, pairs = with_cautions(result), origins(fitted, result)
    notices = [*result.solution.notices, *_moved(pairs), *_lost(fitted.panel, panel)]
    if not search:  # A climb cannot clear the doubt about where it began.
        notices += [one for one in fitted.solution.notices if one.code == "best_found_once"]
    result = result.reworded(
        solution=replace(result.solution, notices=tuple(notices)),
        names=_names(fitted, result, pairs),
        tried=() if search else fitted.tried,  # so that no remedy which lost is offered again
    )
    before = fitted.evidence.latest(REFIT)
    history = before.arguments if before else {"parent": fitted.spec.given(), "steps": []}
    steps = [*history["steps"], {name: getattr(spec, name) for name in options}]
    for record in (
        *fitted.evidence.of(JOIN),
        *(() if search else _origin(fitted, among)),
        REFIT.record(pairs, parent=history["parent"], steps=steps),
    ):
        result.evidence.add(record)
    return result


def _origin(fitted: Fitted, among: Sweep | None) -> tuple[Record, ...]:
    """A refit of the model that the data chose was not specified in advance, and must say so."""
    if among and among.search and recommend(among).classes:
        return (as_origin(among),)
    return fitted.evidence.of(ORIGIN)


def _names(before: Fitted, after: Fitted, pairs: pd.DataFrame) -> tuple[str, ...]:
    """Names that are only numbers stay with their numbers."""
    names, numbers = list(after.names), {f"Class {c + 1}" for c in range(len(before.names))}
    for to, source in zip(pairs["class"], pairs["from_class"], strict=True):
        if (name := before.names[source - 1]) not in numbers | set(after.names):
            names[to - 1] = name
    return tuple(names)


def _lost(before: Panel, after: Panel) -> list[Notice]:
    gone = len(before.ids) - int(pd.Index(before.ids).isin(after.ids).sum())
    if not gone:
        return []
    finding = f"This refit leaves out {people(gone)} of the {before.n_subjects:,} analysed before."
    advice = "Its BIC cannot be compared with the earlier fit's."
    return [Notice("refit_left_out", finding, advice=advice)]


def _moved(pairs: pd.DataFrame) -> list[Notice]:
    numbers = pairs["class"][pairs["overlap"] < _SAME_CLASS].tolist()
    if not numbers:
        return []
    finding = (
        f"{{Classes}} {'share' if numbers[1:] else 'shares'} less than half the members with the "
        "nearest class of the fit before."
    )
    advice = "Check that the names still suit the curves."
    return [Notice("classes_moved", finding, advice=advice, classes=tuple(numbers))]
