"""Simulating data sets from a fit, and refitting each, for the envelopes of its diagnostics."""

import numpy as np

from inarlc._analysis.checks.envelopes import ENVELOPES, ODDS, Statistics, enveloped, statistics
from inarlc._analysis.checks.frequencies import count_bins
from inarlc._analysis.grid import Grid
from inarlc._analysis.priors import simulated_panel
from inarlc._control import Control
from inarlc._errors import FitError
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Record
from inarlc._spec import whole_number
from inarlc._studies.refit import Begin, refit, refit_seconds

REPLICATIONS = 199
_QUICK_SECONDS = 15


def envelopes(
    fitted: Fitted,
    control: Control | None = None,
    *,
    replications: int = REPLICATIONS,
    seed: int = 0,
) -> Record:
    """Each check's frame, with `lower`, `upper` and the check's `p_value` added.

    The model is fitted again to each simulated data set, which is then held against its own
    fit, as the real data are.
    """
    replications = whole_number("replications", replications, ODDS - 1)
    seed, control = whole_number("seed", seed, 0), control or Control()
    real = fitted.by_count()
    points = {count: (Grid.of(one.panel), count_bins(one.panel)) for count, one in real.items()}

    def of(fit: Fitted) -> dict[str, Statistics]:
        views = fit.by_count()
        return {
            count: statistics(views[count], grid.over(views[count].panel, real[count].panel), bins)
            for count, (grid, bins) in points.items()
        }

    def replicate(number: int) -> dict[str, Statistics]:
        panel = simulated_panel(fitted, np.random.default_rng([seed, number]))
        again = refit(fitted, panel, control.alone(), Begin.QUICKLY)
        if again is None:
            raise FitError(
                "Data simulated from this fit could not be fitted, so it has no envelopes. "
                "Fit fewer classes or a simpler shape."
            )
        return of(again)

    with one_blas_thread():
        sets = [of(fitted), *control.map(replicate, range(replications), "Data set")]
    return ENVELOPES.record(*enveloped(fitted, sets), replications=replications, seed=seed)


def are_quick(fitted: Fitted) -> bool:
    """Whether the envelopes can be simulated without being asked for."""
    seconds = REPLICATIONS * refit_seconds(fitted, Begin.QUICKLY)
    return fitted.data is not None and seconds < _QUICK_SECONDS
