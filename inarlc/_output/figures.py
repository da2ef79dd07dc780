"""The standard figures, by name."""

import inspect
from collections.abc import Callable
from typing import Any

from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._output import (
    check_charts,
    curve_charts,
    evidence_charts,
    marks,
    model_charts,
    profile_charts,
)
from inarlc._output.chart import Chart
from inarlc._output.model_charts import design_chart
from inarlc._spec import one_of
from inarlc._studies.sweep import Sweep

__all__ = ["design_chart", "fit_chart", "fit_kinds", "sweep_chart"]


def _design(fitted: Fitted) -> Chart:
    return design_chart(fitted.design, marks.time_label(fitted), fitted.time_ticks)


_OF_A_FIT: dict[str, Callable[..., Chart]] = {
    "trajectories": curve_charts.curves_chart,
    "dummies": curve_charts.dummies_chart,
    "members": curve_charts.members_chart,
    "subject": curve_charts.subject_chart,
    "probabilities": check_charts.probabilities_chart,
    "acf": check_charts.acf_chart,
    "dispersion": check_charts.dispersion_chart,
    "frequencies": check_charts.frequencies_chart,
    "design": _design,
    "odds": profile_charts.odds_chart,
    "shares": profile_charts.shares_chart,
    "profile": profile_charts.profile_chart,
    "flow": evidence_charts.flow_chart,
}
_OF_A_SWEEP = {"bic": model_charts.bic_chart, "solutions": model_charts.solutions_chart}


def fit_kinds(fitted: Fitted) -> list[str]:
    """The figures that this fit can draw without being told a subject, a column or a fit."""
    predicted = bool(fitted.spec.membership) and fitted.n_classes > 1
    has_data = fitted.data is not None
    possible = {
        "dummies": bool(fitted.spec.dummies),
        "members": has_data,
        "odds": predicted,
        "shares": predicted and has_data,
        "probabilities": has_data and fitted.n_classes > 1,
    }
    return [kind for kind in _OF_A_FIT if possible.get(kind, not _needed(kind))]


def fit_chart(fitted: Fitted, kind: str, **options: Any) -> Chart:
    one_of("kind", kind, tuple(_OF_A_FIT))
    known = list(inspect.signature(_OF_A_FIT[kind]).parameters)[1:]
    for name in options:
        if name not in known:
            takes = ", ".join(known) or "none"
            raise ModelError(f"The {kind!r} figure has no option {name!r}. It takes {takes}.")
    for name in _needed(kind):
        if name not in options:
            raise ModelError(f"The {kind!r} figure needs {name}=.")
    return _OF_A_FIT[kind](fitted, **options)


def _needed(kind: str) -> list[str]:
    _, *options = inspect.signature(_OF_A_FIT[kind]).parameters.values()
    return [option.name for option in options if option.default is option.empty]


def sweep_chart(sweep: Sweep, kind: str, chosen: int | None = None) -> Chart:
    one_of("kind", kind, tuple(_OF_A_SWEEP))
    return _OF_A_SWEEP[kind](sweep, chosen)
