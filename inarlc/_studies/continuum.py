"""Classes, or a continuum? The recommended fit against one curve with lasting levels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.checks.remedies import Remedy
from inarlc._analysis.criteria import CLOSE_BIC, bic_design
from inarlc._analysis.parallel import parallel_test
from inarlc._control import Control
from inarlc._errors import FitError
from inarlc._estimation.estimate import estimate
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._phrases import counted
from inarlc._studies.answer import recommend
from inarlc._studies.sweep import Sweep, shape_of

CONTINUUM = Kind(
    "continuum",
    "comparison.continuum",
    {
        "continuum": Sheet(
            "Classes against a continuum",
            "classes random_level bic continuum_bic sigma converged statistic df p_value",
            "The recommended fit against one class with a random level, both by maximum "
            "likelihood. The test is of whether the classes' curves differ only in level.",
        )
    },
)
_NO_LEVELS = 0.1  # a σ too small to speak of
_ONE_CURVE = "one curve, with lasting differences between people,"


def continuum(sweep: Sweep, control: Control) -> Record:
    """One row, on the recommended fit. Both BICs are adjusted for any weights and clusters."""
    choice = recommend(sweep)
    if choice.classes is None:
        raise FitError(choice.reason)
    best = sweep.fits[choice.classes]
    if best.spec.method != "ml":  # Quasi-EM stops short, which would count against the classes.
        spec, start = replace(best.spec, method="ml"), [best.params]
        best = estimate(spec, best.panel, control, design=best.design, initial=start, search=False)
    one = _one_curve(sweep, best, control)
    row = {
        "classes": best.n_classes,
        "random_level": best.spec.random_level,
        "bic": bic_design(best),
        "continuum_bic": bic_design(one),
        "sigma": max(own.sigma[0] for own in one.params.by_count()),
        "converged": one.solution.converged,
        **parallel_test(best)._asdict(),
    }
    return CONTINUUM.record(pd.DataFrame([row]))


def _one_curve(sweep: Sweep, best: Fitted, control: Control) -> Fitted:
    if best.spec.random_level and not best.spec.never_class and 1 in sweep.fits:
        return sweep.fits[1]
    spec = replace(
        best.spec,
        classes=1,
        shape=shape_of(best),
        random_level=True,
        never_class=False,
        shared=(),
    )
    return estimate(spec, best.panel, control, covariance=False)


def classes_win(row: pd.Series) -> bool:
    """Whether the recommended fit survives: it clearly beats one curve with levels, or is that."""
    lead = row["continuum_bic"] - row["bic"]
    if row["classes"] == 1:
        return bool(lead > -CLOSE_BIC or not row["converged"])
    return bool(lead >= CLOSE_BIC or not row["converged"])


def conclusion(row: pd.Series) -> str:
    """What the row shows, in words that a manuscript can keep."""
    if not row["converged"]:
        return "One curve with lasting differences between people could not be fitted to compare."
    classes, lead = int(row["classes"]), row["bic"] - row["continuum_bic"]
    if classes == 1:
        return _one_class(row, lead)
    rival = counted(classes, "class") + (" with such differences" if row["random_level"] else "")
    if abs(lead) < CLOSE_BIC:
        text = f"{_ONE_CURVE.capitalize()} explains these data about as well as {rival}"
    elif lead > 0:
        text = f"{_ONE_CURVE.capitalize()} explains these data better than {rival}"
    elif row["random_level"]:
        text = f"Allowing for lasting differences between people, {classes} classes still explain "
        text += "these data better than one curve"
    else:
        text = f"The {classes} classes explain these data better than {_ONE_CURVE[:-1]}"
    gap = f"BIC {abs(lead):,.1f} {'apart' if abs(lead) < CLOSE_BIC else 'lower'}"
    return f"{text} ({gap}). {_shapes(row)}"


def _one_class(row: pd.Series, lead: float) -> str:
    if row["random_level"] and row["sigma"] > _NO_LEVELS:
        return f"{_ONE_CURVE.capitalize()} is the recommended model."
    if not classes_win(row):
        return (
            f"{_ONE_CURVE.capitalize()} explains these data better than one curve without them "
            f"(BIC {lead:,.1f} lower)."
        )
    return "One curve explains these data, with no clear sign of lasting differences in level."


def _shapes(row: pd.Series) -> str:
    p = row["p_value"]
    if np.isnan(p):
        return "Whether the curves differ only in level could not be tested."
    if row["df"] == 0:
        text = "The model lets the curves differ only in level"
    elif p > SIGNIFICANCE:
        text = f"The curves differ only in level, as far as the data show (p = {p:.2g})"
    else:
        shown = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
        text = f"The curves differ in shape as well as level ({shown})"
        if row["random_level"]:
            return f"{text}."
        if not classes_win(row):
            return f"{text}, so fewer classes with lasting differences may do better than either."
        return f"{text}, though some of the classes may still be slices of a continuum."
    if not classes_win(row):
        return f"{text}, so the classes are best read as slices of a continuum."
    if row["random_level"]:
        return f"{text}, so the classes describe an uneven spread of levels, not kinds of path."
    return f"{text}, so the classes may still be slices of a continuum."


def remedy(sweep: Sweep) -> Remedy | None:
    """The refit of the range that settles the question, unless this is it."""
    spec = next(iter(sweep.fits.values())).spec
    return None if spec.random_level else Remedy.refit(spec, "random levels", random_level=True)
