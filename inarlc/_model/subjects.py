"""The whole model but the prior, subject by subject: every count, and dropout."""

import numpy as np

from inarlc._data.panel import Panel
from inarlc._design import Design
from inarlc._errors import DataError
from inarlc._model.build import COMPONENTS, components_of
from inarlc._model.component import FINER
from inarlc._model.dropout import Dropout
from inarlc._model.membership import log_prior
from inarlc._model.mixture import Mixture
from inarlc._model.params import Params
from inarlc._phrases import first_few
from inarlc._spec import Spec
from inarlc._types import Floats, Ints


def check_possible(spec: Spec, design: Design, panel: Panel) -> None:
    """Refuse new subjects' counts that lie beyond the ends of an ordinal fit's."""
    for own, its, new in zip(spec.by_count().values(), design.counts, panel.counts, strict=True):
        low, high = min(its.support, default=0), max(its.support, default=np.inf)
        beyond = (new.count < low) | ((new.count > high) & (not own.top_coded))
        if beyond.any():
            counts, ids = np.unique(new.count[beyond]), new.ids[np.unique(new.subject[beyond])]
            raise DataError(
                f"This fit takes {own.count!r} to run from {low} to {high}, so it gives no chance "
                f"to {first_few(counts)} (ids {first_few(ids)}). Correct such counts, or replace "
                "them by the nearer end. If there is no ceiling, fit another family."
            )


def _mixture(params: Params, design: Design, panel: Panel) -> Mixture:
    return Mixture.of(components_of(params.layout, design, panel)[:-1])  # The prior comes last.


def class_logliks(params: Params, design: Design, panel: Panel) -> Floats:
    """(subjects, classes)."""
    mixture = _mixture(params, design, panel)
    return mixture.per_subject(mixture.logliks(params.table))


def log_joint(params: Params, design: Design, panel: Panel) -> Floats:
    """`class_logliks` with the log prior added."""
    z = design.membership_matrix(panel.predictors)
    return class_logliks(params, design, panel) + log_prior(params, z)


def leaving_logliks(params: Params, design: Design, panel: Panel) -> Floats:
    """(subjects, classes): the part of `class_logliks` that is about who stayed and who left."""
    out = np.zeros((panel.n_subjects, params.n_classes))
    for dropout in Dropout.of(params.layout, design, panel):
        dropout.part(np.arange(panel.n_subjects)).add_logliks(params.table, out, FINER)
    return out


def class_scores(params: Params, design: Design, panel: Panel) -> Floats:
    """The gradient of `class_logliks`, as (subjects, classes, the columns before the logits)."""
    scores = _mixture(params, design, panel).class_scores(params.table)
    return scores[:, :, : params.layout.columns["logits"].start]


def redraw(
    params: Params, design: Design, panel: Panel, classes: Ints, rng: np.random.Generator
) -> Panel:
    """The same subjects, in the given `classes`, with all that the model describes drawn anew."""
    for component in COMPONENTS:
        panel = component.planned(params.layout, design, panel)
    for component in COMPONENTS:
        panel = component.draw(params, design, panel, classes, rng)
    return panel
