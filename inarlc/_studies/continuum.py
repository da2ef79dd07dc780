"""Classes, or a continuum? The recommended fit against one curve with lasting levels."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from inarlc._analysis.criteria import bic_design, design_effect
from inarlc._control import Control
from inarlc._errors import FitError
from inarlc._estimation.estimate import estimate
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._phrases import counted
from inarlc._studies import ranking
from inarlc._studies.answer import recommend
from inarlc._studies.sweep import Sweep, shape_of
from inarlc._studies.trial import parallel_refit

CONTINUUM = Kind(
    "continuum",
    "comparison.continuum",
    {
        "continuum": Sheet(
            "Classes against a continuum",
            "classes random_level bic continuum_bic sigma converged statistic df p_value",
            "The recommended fit against one class with a random intercept, both by maximum "
            "likelihood. The likelihood ratio test is of whether "
            "the classes' curves differ only in level.",
        )
    },
)
_ONE_CURVE = "one curve with a random intercept"
_SHAPES = {
    True: "The classes differ in shape as well as level.",
    None: "The classes differ in level, and perhaps in shape.",
    False: "The classes differ only in level, as far as the data show.",
}


def continuum(sweep: Sweep, control: Control) -> Record:
    """One row, on the recommended fit. Both BICs are adjusted for any weights and clusters."""
    choice = recommend(sweep)
    if choice.classes is None:
        raise FitError(choice.reason)
    best = sweep.fits[choice.classes]
    if best.spec.method != "ml":  # Quasi-EM stops short, which would count against the classes.
        spec, start = replace(best.spec, method="ml"), [best.params]
        best = estimate(spec, best.panel, control, design=best.design, initial=start, search=False)
    one, parallel = _one_curve(best, control), parallel_refit(best, control)
    row = {
        "classes": best.n_classes,
        "random_level": best.spec.random_level,
        "bic": bic_design(best),
        "continuum_bic": bic_design(one),
        "sigma": max(own["sigma"][0, 0] for own in one.params.by_count()),
        "converged": one.solution.converged,
        **_likelihood_ratio(best, parallel),
        "conclusion": " ".join(filter(None, [_contest(best, one), _shapes(best, parallel)])),
    }
    return CONTINUUM.record(pd.DataFrame([row]))


def _one_curve(best: Fitted, control: Control) -> Fitted:
    if best.n_classes == 1 and best.spec.random_level:
        return best
    spec = best.spec.settled(
        classes=1,
        shape=shape_of(best),
        random_level=True,
        random_slope=False,
        never_class=False,
        shared=(),
    )
    return estimate(spec, best.panel, control, covariance=False)


def _likelihood_ratio(best: Fitted, parallel: Fitted | None) -> dict[str, float]:
    if parallel is None:
        return {"statistic": np.nan, "df": 0, "p_value": np.nan}
    gain = best.solution.loglik - parallel.solution.loglik
    statistic = max(2 * gain / design_effect(best), 0.0)
    df = best.solution.n_parameters - parallel.solution.n_parameters
    return {"statistic": statistic, "df": df, "p_value": chdtrc(df, statistic) if df > 0 else 1.0}


def _contest(best: Fitted, one: Fitted) -> str:
    """The two fits, held to the rule of the search."""
    if one is best:
        return f"{_ONE_CURVE.capitalize()} is the recommended model."
    if not one.solution.converged:
        return "One curve with a random intercept could not be fitted to compare."
    table = ranking.ranked([ranking.row("classes", best, 0), ranking.row("one", one, 1)])
    lead = bic_design(best) - bic_design(one)
    classes = counted(best.n_classes, "class") if best.n_classes > 1 else "one curve without it"
    if table["chosen"][1]:
        verdict, gap = "better than", f"BIC {lead:,.1f} lower"
    elif lead > 0:
        verdict, gap = "about as well as", f"BIC {lead:,.1f} lower, which is not decisive"
    else:
        verdict, gap = "less well than", f"BIC {-lead:,.1f} higher"
    return f"{_ONE_CURVE.capitalize()} explains these data {verdict} {classes} ({gap})."


def _shapes(best: Fitted, parallel: Fitted | None) -> str:
    if parallel is None:
        return ""
    return _SHAPES[ranking.shapes_differ(ranking.row("", best, 0), ranking.row("", parallel, 0))]
