"""The standard figures, by name."""

import inspect
from collections.abc import Callable
from typing import Any

from inarlc._analysis.counts import of_count
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._output import labels
from inarlc._output.charts import checks, curves, evidence, findings, models, panels, people
from inarlc._output.charts.chart import Chart, one_above_another
from inarlc._output.terms import has_odds
from inarlc._spec import one_of
from inarlc._studies.sweep import Sweep


def _design(fitted: Fitted) -> Chart:
    return models.design_chart(fitted.design, labels.time_label(fitted), fitted.time_ticks)


_OF_A_COUNT: dict[str, Callable[..., Chart]] = {
    "trajectories": curves.curves_chart,
    "dummies": curves.dummies_chart,
    "spread": panels.spread_chart,
    "stability": panels.stability_chart,
    "by": panels.by_chart,
    "members": panels.members_chart,
    "subject": people.subject_chart,
    "acf": checks.acf_chart,
    "dispersion": checks.dispersion_chart,
    "frequencies": checks.frequencies_chart,
    "design": _design,
    "rate_ratios": findings.rate_ratios_chart,
}
_OF_A_FIT: dict[str, Callable[..., Chart]] = _OF_A_COUNT | {
    "probabilities": checks.probabilities_chart,
    "odds": findings.odds_chart,
    "shares": findings.shares_chart,
    "profile": findings.profile_chart,
    "forecast": people.forecast_chart,
    "flow": evidence.flow_chart,
}
_OF_A_SWEEP = {"bic": models.bic_chart, "solutions": models.solutions_chart}


def fit_kinds(fitted: Fitted) -> list[str]:
    """The figures that this fit can draw without being told a subject, a column or a fit."""
    predicted, has_data = has_odds(fitted), fitted.data is not None
    possible = {
        "dummies": bool(fitted.spec.dummies),
        "rate_ratios": bool(fitted.design.covariates or fitted.design.dummies),
        "spread": fitted.spec.random_level,
        "stability": fitted.solution.resamples is not None,
        "members": has_data,
        "odds": predicted,
        "shares": predicted and has_data,
        "probabilities": has_data and fitted.n_classes > 1,
    }
    return [kind for kind in _OF_A_FIT if possible.get(kind, not _needed(kind))]


def fit_chart(fitted: Fitted, kind: str, **options: Any) -> Chart:
    """With several counts, a figure shows them all, or the one given as `count`."""
    one_of("kind", kind, tuple(_OF_A_FIT))
    views = fitted.by_count()
    if kind in _OF_A_COUNT and "count" in options:
        one_of("count", count := options.pop("count"), tuple(views))
        views = {count: views[count]}
    known = list(inspect.signature(_OF_A_FIT[kind]).parameters)[1:]
    for name in options:
        if name not in known:
            takes = ", ".join(known) or "none"
            raise ModelError(f"The {kind!r} figure has no option {name!r}. It takes {takes}.")
    for name in _needed(kind):
        if name not in options:
            raise ModelError(f"The {kind!r} figure needs {name}=.")
    if kind not in _OF_A_COUNT:
        return _OF_A_FIT[kind](fitted, **options)
    if kind == "subject" and len(views) > 1:  # who may lack one of the counts
        id = str(options["id"])
        views = {n: one for n, one in views.items() if id in one.panel.ids.astype(str)} or views
    charts = {}
    for name, one in views.items():
        own = {} if options.get("table") is None else {"table": of_count(options["table"], name)}
        charts[fitted.label(name)] = _OF_A_COUNT[kind](one, **options | own)
    return one_above_another(charts)


def _needed(kind: str) -> list[str]:
    _, *options = inspect.signature(_OF_A_FIT[kind]).parameters.values()
    return [option.name for option in options if option.default is option.empty]


def sweep_chart(sweep: Sweep, kind: str, chosen: int | None = None) -> Chart:
    one_of("kind", kind, tuple(_OF_A_SWEEP))
    return _OF_A_SWEEP[kind](sweep, chosen)
