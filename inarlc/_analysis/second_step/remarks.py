"""Sentences for the `note` beside a table of who is in each class."""

from collections.abc import Iterable

import numpy as np

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.intervals import are_pending
from inarlc._analysis.second_step.estimated import Estimated
from inarlc._analysis.wald import FEW, Wald
from inarlc._estimation.solution import Fitted
from inarlc._phrases import listed
from inarlc._types import Ints

DECIDED = (
    "These confounders all but decide the class, so their effects cannot be told from the "
    "classes'. Adjust for fewer."
)
ROUGH = (
    f"Fewer than {FEW} subjects are expected in some cell, so the intervals and the test are rough."
)


def remarks(*sentences: object) -> str:
    """Those that apply, which are the ones given as text."""
    return " ".join(text for text in sentences if isinstance(text, str) and text)


def method_of(fitted: Fitted, found: Estimated) -> str:
    if are_pending(fitted):
        return "pending"
    return "sandwich" if found.draws is None else "bootstrap"


def noted(fitted: Fitted, found: Estimated, *sentences: object) -> dict[str, str]:
    """A table's last two columns: the `note`, and the method of its `intervals`."""
    why = ""
    if found.draws is not None:
        if (lost := np.isnan(found.draws).any(axis=1).sum()) > 0.1 * len(found.draws):
            why = f"{lost} resamples lack some estimate, so the intervals are rough."
    elif np.isnan(found.covariance).any():
        why = "The fit has no standard errors, so neither has this."
    elif fitted.solution.resamples is not None:
        why = "The fit's resamples cannot be drawn again. Bootstrap it anew to use them here."
    return {"note": remarks(*sentences, why), "intervals": method_of(fitted, found)}


def unlocated(test: Wald, clearest: float) -> str:
    """That a column is related to the classes is easier to show than which of them differ, which
    rests on what each class is. `clearest` is the least p-value of any one comparison.
    """
    if not test.p_value < SIGNIFICANCE <= clearest:
        return ""
    return "The classes differ as a whole, but no single comparison between two of them is clear."


def absent_classes(fitted: Fitted, present: Ints) -> str:
    absent = " or ".join(str(c + 1) for c in range(fitted.n_classes) if c not in present)
    return absent and f"Nobody with a value is likely to be in class {absent}."


def in_the_model(fitted: Fitted, columns: Iterable[str], *, covariates: bool = True) -> str:
    """Corrections take a column to be unrelated to the counts within a class.

    A regression that conditions on one of the fit's `covariates` needs no such assumption.
    """
    spec = fitted.spec
    exposures = [own.exposure for own in spec.by_count().values()]
    used = (*spec.counts, *((*exposures, *spec.covariates) if covariates else ()))
    found = [repr(name) for name in dict.fromkeys(columns) if name in used]
    if not found:
        return ""
    verb = "is" if len(found) == 1 else "are"
    return f"{listed(found)} {verb} in the model of the counts, so the correction may not hold."
