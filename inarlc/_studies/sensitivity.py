"""Whether dropout matters: a fit's shares and curves, with a model of leaving and without one."""

from collections.abc import Sequence

import pandas as pd

from inarlc._analysis.curves import shown_curves
from inarlc._analysis.estimates import estimates
from inarlc._analysis.intervals import kind
from inarlc._analysis.second_step.attrition import has_leavers
from inarlc._analysis.second_step.remarks import remarks
from inarlc._control import Control
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._spec import one_of, several
from inarlc._studies.revision import refit_with
from inarlc._studies.settle import with_intervals

DROPOUT_SENSITIVITY = Kind(
    "dropout_sensitivity",
    "fit.dropout_sensitivity",
    {
        "dropout_sensitivity": Sheet(
            "Shares and curves, with and without a model of dropout",
            "model class term time estimate lower upper doubtful note",
            "The two likelihoods describe different data, so BIC cannot choose between them.",
        )
    },
)
_COLUMNS = ["model", "outcome", "class", "term", "time", "estimate", "lower", "upper"]


def dropout_sensitivity(
    fitted: Fitted,
    control: Control,
    *,
    dropout: bool | str = True,
    followed_until: str | None = None,
    accept: str | Sequence[str] = (),
    level: float = 0.95,
) -> Record:
    """Both are by maximum likelihood from the fit's classes, which so keep their numbers."""
    one_of("dropout", dropout, (True, "previous"))
    until = fitted.spec.followed_until if followed_until is None else followed_until
    if not has_leavers(fitted, until):
        raise ModelError("Nobody left before their last wave, so there is no dropout to model.")
    spec, accept, fits = fitted.spec, list(several(accept)), {}
    # The model of dropout comes first, since it may have a question to ask.
    for model, leaving, start in (("dropout", dropout, 0.0), ("plain", False, 0.5)):
        one = fitted
        if (spec.method, spec.dropout) != ("ml", leaving) or (
            leaving and until != spec.followed_until
        ):
            options = {"method": "ml", "followed_until": until, "accept": [*spec.accept, *accept]}
            one = refit_with(fitted, control.part(start, start + 0.1), dropout=leaving, **options)
        fits[model] = with_intervals(one, control.part(start + 0.1, start + 0.5))
    parts = [_rows(model, fits[model], level) for model in ("plain", "dropout")]
    return DROPOUT_SENSITIVITY.record(
        pd.concat(parts, ignore_index=True),
        dropout=dropout,
        followed_until=followed_until,
        level=level,
        **({"accept": accept} if accept else {}),
    )


def _rows(model: str, fitted: Fitted, level: float) -> pd.DataFrame:
    terms = estimates(fitted, level)
    leaving = [b for b in fitted.params.layout.parts if b.name.startswith("dropout")]
    terms = terms[terms["term"].isin(["share", *(t for block in leaving for t in block.terms)])]
    curves = shown_curves(fitted, level=level).rename(columns={"mean": "estimate"})
    table = pd.concat([terms, curves.assign(term="mean")]).assign(model=model)
    notices = fitted.solution.notices
    return table[[name for name in _COLUMNS if name in table]].assign(
        doubtful=any(notice.serious for notice in notices),
        note=remarks(*(n.message for n in notices if n.serious or n.code == "classes_moved")),
        intervals=kind(fitted),
    )
