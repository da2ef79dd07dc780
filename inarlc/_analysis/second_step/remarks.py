"""Sentences for the `note` beside a table of who is in each class."""

from collections.abc import Iterable

from inarlc._analysis.wald import FEW
from inarlc._estimation.solution import Fitted
from inarlc._phrases import listed
from inarlc._types import Ints

NO_ERRORS = "The fit has no standard errors, so neither has this."
ROUGH = (
    f"Fewer than {FEW} subjects are expected in some cell, so the intervals and the test are rough."
)


def remarks(*sentences: object) -> str:
    """Those that apply, which are the ones given as text."""
    return " ".join(text for text in sentences if isinstance(text, str) and text)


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
