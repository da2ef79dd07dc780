"""A fit's model fitted to other data: simulated, resampled or held back."""

from dataclasses import replace
from enum import Enum, auto
from typing import Any

from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError
from inarlc._estimation.estimate import climb, estimate
from inarlc._estimation.solution import Fitted

_CLIMB_STEPS = 100


class Begin(Enum):
    """Where a refit's search begins."""

    AT_THE_FIT = auto()  # and nowhere else, so that the classes keep their places
    QUICKLY = auto()  # the same, in a few quick steps that need not converge
    AFRESH = auto()  # so that it knows nothing of the fit
    BOTH = auto()


def refit(
    fitted: Fitted, panel: Panel, control: Control, begin: Begin, **options: Any
) -> Fitted | None:
    """The fit to `panel`, in the same design and without a covariance. None if it fails.

    `options` change the spec of a search that has fresh starts. With `QUICKLY`, only the
    parameters and the posterior probabilities are new.
    """
    # The survey design changes no estimate, and what is left of it may be too small to use.
    panel = replace(panel, stratum=None, cluster=None)
    try:
        if begin is Begin.QUICKLY:
            return _climbed(fitted, panel, control)
        return estimate(
            replace(fitted.spec, **options),
            panel,
            control,
            design=fitted.design,
            initial=[] if begin is Begin.AFRESH else [fitted.params],
            covariance=False,
            search=begin is not Begin.AT_THE_FIT,
        )
    except (FitError, ModelError):
        return None


def _climbed(fitted: Fitted, panel: Panel, control: Control) -> Fitted:
    params, posterior = climb(fitted, panel, control, _CLIMB_STEPS)
    result = replace(fitted, solution=replace(fitted.solution, params=params), data=panel)
    return result.with_probabilities(posterior)
