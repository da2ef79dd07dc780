"""The curves that figures and drafts show, which must be the ones that the sample followed.

`trajectories` holds every covariate at its grand mean. When a covariate moves with time, that
removes part of the change itself: with a column for arm × time, a falling curve can seem to rise.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from inarlc._analysis.cache import cached
from inarlc._analysis.checks.residuals import Grid
from inarlc._analysis.counts import for_each_count
from inarlc._analysis.estimates import trajectories
from inarlc._analysis.intervals import linear
from inarlc._estimation.solution import Fitted
from inarlc._model import inar
from inarlc._spec import one_of
from inarlc._types import Floats

SAVED = "sample_curves"  # its name in a project without data
_NUDGE = 1e-6


def moves_with_time(fitted: Fitted) -> bool:
    """Whether some covariate changes within subjects, or interacts with time."""
    if fitted.data is None:
        return any(SAVED in one.stored for one in fitted.by_count().values())
    return _changes(fitted)


@for_each_count
def shown_curves(
    fitted: Fitted,
    times: Sequence[float] | Floats | None = None,
    dummies: bool = True,
    level: float = 0.95,
) -> pd.DataFrame:
    """`sample_curves`, at the waves, if a covariate moves with time; otherwise `trajectories`."""
    if moves_with_time(fitted):
        return sample_curves(fitted, dummies, level)
    return trajectories(fitted, times, dummies, level)


def curve_caption(fitted: Fitted) -> str:
    """Which of the two `shown_curves` are, as words to follow "means". Empty if they are alike."""
    if moves_with_time(fitted):
        return "averaged over the covariates that each class's members had at each time"
    return "with covariates at their means" if fitted.design.covariates else ""


@for_each_count
def sample_curves(fitted: Fitted, dummies: bool = True, level: float = 0.95) -> pd.DataFrame:
    """`class, time, mean, lower, upper`: at each wave, the fitted mean per unit of exposure,
    averaged over those who were seen, by their class probabilities.

    The bands take those subjects' covariates as given.
    """
    one_of("dummies", dummies, (True, False))
    if level != 0.95:
        return _averaged(fitted, bool(dummies), level)
    table = both_sample_curves(fitted)
    return table[table.pop("dummies") == dummies].reset_index(drop=True)


@cached(SAVED)
def both_sample_curves(fitted: Fitted) -> pd.DataFrame:
    """With the dummies and without."""
    shifted = _averaged(fitted, True, 0.95)
    plain = _averaged(fitted, False, 0.95) if fitted.spec.dummies else shifted
    return pd.concat([shifted.assign(dummies=True), plain.assign(dummies=False)], ignore_index=True)


@cached("covariates_change")
def _changes(fitted: Fitted) -> bool:
    panel = fitted.panel
    first = panel.offsets[panel.subject]
    codes = (pd.factorize(column)[0] for _, column in panel.covariates.items())
    return bool(fitted.spec.interactions) or any((one != one[first]).any() for one in codes)


def _averaged(fitted: Fitted, dummies: bool, level: float) -> pd.DataFrame:
    panel, params, design, grid = fitted.panel, fitted.params, fitted.design, Grid.of(fitted.panel)
    rows = inar.rows_of(panel, design)._replace(exposure=np.ones(panel.n_observations))
    if not dummies:
        rows = rows._replace(x=rows.x - design.curve(panel.time) + design.curve(panel.time, False))
    by_wave = sparse.csr_array(
        (panel.weight[panel.subject], (grid.wave, np.arange(panel.n_observations)))
    )
    members = fitted.probabilities[panel.subject] + 1e-12  # A class may have nobody at a wave.
    sizes = by_wave @ members

    def log_means(table: Floats) -> Floats:
        """(classes, waves)"""
        result: Floats = np.log(by_wave @ (members * inar.means(params.like(table), rows)) / sizes)
        return result.T

    middle, (classes, width) = log_means(params.table), params.table.shape
    gradients = np.zeros((classes, grid.waves, classes, width))
    for j, nudge in enumerate(_NUDGE * np.eye(width)):  # A class's mean depends on its row alone.
        slopes = (log_means(params.table + nudge) - middle) / _NUDGE
        gradients[range(classes), :, range(classes), j] = slopes
    found = linear(fitted, gradients.reshape(middle.size, -1), level)
    with np.errstate(over="ignore"):
        mean, lower, upper = (
            np.exp(middle.ravel() + found[name] - found["estimate"])
            * np.repeat(~params.never, grid.waves)
            for name in ("estimate", "lower", "upper")
        )
    number, time = np.repeat(np.arange(1, classes + 1), grid.waves), np.tile(grid.times, classes)
    return pd.DataFrame(
        {"class": number, "time": time, "mean": mean, "lower": lower, "upper": upper}
    )
