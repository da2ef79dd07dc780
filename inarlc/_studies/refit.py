"""A fit's model fitted to other data: simulated, or with some held back."""

from dataclasses import replace
from typing import Any

from inarlc._control import Control
from inarlc._data.panel import Panel
from inarlc._errors import FitError, ModelError
from inarlc._estimation.estimate import climb, estimate
from inarlc._estimation.solution import Fitted

_CLIMB_STEPS = 100


def refit(fitted: Fitted, panel: Panel, control: Control, **options: Any) -> Fitted | None:
    """The fit to `panel` from fresh starts, in the same design and without a covariance.

    `options` change the spec. It is None if it fails.
    """
    # The survey design changes no estimate, and what is left of it may be too small to use.
    spec, panel = replace(fitted.spec, **options), replace(panel, stratum=None, cluster=None)
    try:
        return estimate(spec, panel, control, design=fitted.design, covariance=False)
    except (FitError, ModelError):
        return None


def climbed(fitted: Fitted, panel: Panel, control: Control) -> Fitted | None:
    """The fit to `panel` by a few quick steps from its own values, or None if that fails.

    Only the parameters and the posterior probabilities are new.
    """
    try:
        params, posterior = climb(fitted, panel, control, _CLIMB_STEPS)
    except (FitError, ModelError):
        return None
    result = replace(fitted, solution=replace(fitted.solution, params=params), data=panel)
    return result.with_probabilities(posterior)
