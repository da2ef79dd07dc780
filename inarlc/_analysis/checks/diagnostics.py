"""Autocorrelation, dispersion, frequencies and means, beside what the model implies.

Every frame has `observed`, `expected`, `judged` (there were enough data to compare them) and
`differs` (by a cautious formula, the gap is both beyond chance and large enough to matter).
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from inarlc._analysis.cache import cached
from inarlc._analysis.checks.chance import far_from_zero, gap_matters
from inarlc._analysis.checks.tallies import count_bins, tallies
from inarlc._analysis.counts import for_each_count
from inarlc._analysis.estimates import class_after_class
from inarlc._analysis.grid import Grid
from inarlc._analysis.priors import priors
from inarlc._estimation.blas import one_blas_thread
from inarlc._estimation.solution import Fitted
from inarlc._model import inar

EVENTS_TO_JUDGE = 10
_ASSIGNMENTS, _MOST_DRAWS = 1000, 10**7  # Fewer serve for very many subjects.


def is_selected(fitted: Fitted) -> bool:
    """Whether the model's subjects leave by their counts, so that those seen are not typical."""
    return fitted.whole.spec.dropout == "previous"


@for_each_count
@cached("acf")
def acf(fitted: Fitted) -> pd.DataFrame:
    """The correlation of Pearson residuals `lag` observed counts apart, by class.

    `expected` is what the model implies for the same pairs: α^lag, in the plainest case.
    """
    points = class_after_class(fitted, lag=np.arange(Grid.of(fitted.panel).lags) + 1)
    return _frame(fitted, "acf", points).rename(columns={"observations": "pairs"})


@for_each_count
@cached("dispersion")
def dispersion(fitted: Fitted) -> pd.DataFrame:
    """The variance about the class's curve over its mean, by class and wave.

    `expected` is φ in the plain model.
    """
    return _frame(fitted, "dispersion", class_after_class(fitted, time=Grid.of(fitted.panel).times))


@for_each_count
@cached("observed_means")
def observed_means(fitted: Fitted) -> pd.DataFrame:
    """Mean counts per unit of exposure, by class and wave.

    `expected` is the fitted mean of the same rows, with their own covariates.
    """
    points = class_after_class(fitted, time=Grid.of(fitted.panel).times)
    return _frame(fitted, "observed_means", points)


@for_each_count
@cached("frequencies")
def frequencies(fitted: Fitted) -> pd.DataFrame:
    """The proportion of all observations at each count.

    A row covers the counts from `count` up to the next row's. Zero always has its own.
    """
    bins, support = count_bins(fitted), inar.support(fitted.params)
    ends = [*bins[1:] - 1, None if support is None or fitted.spec.top_coded else support[-1]]
    labels = [
        f"{a}+" if b is None else str(a) if a == b else f"{a}–{b}"
        for a, b in zip(bins, ends, strict=True)
    ]
    points = pd.DataFrame({"count": bins, "label": labels})
    return _frame(fitted, "frequencies", points).drop(columns="observations")


@one_blas_thread()
def _frame(fitted: Fitted, check: str, points: pd.DataFrame) -> pd.DataFrame:
    """The paper's two checks average over random assignments to classes, as it does."""
    is_papers = check in ("acf", "dispersion")
    assignments = is_papers * int(np.clip(_MOST_DRAWS / fitted.panel.n_subjects, 50, _ASSIGNMENTS))
    tally = tallies(fitted, Grid.of(fitted.panel), count_bins(fitted), [check], assignments)[check]
    observed = tally.assigned if is_papers else tally.observed
    judged = tally.events >= EVENTS_TO_JUDGE
    shown = tally.events >= 1 if is_papers else judged | (tally.size >= 0.5)
    is_share = check == "frequencies"
    unlikely = far_from_zero(
        fitted.panel, tally.gaps, tally.variance, judged, bounded=is_share, first_apart=is_share
    )
    return points.assign(
        observed=np.where(shown, observed, np.nan).ravel(),
        expected=tally.expected.ravel(),
        observations=tally.size.ravel(),
        differs=(unlikely & gap_matters(check, observed, tally.expected)).ravel(),
        judged=judged.ravel(),
    )


@cached("exposures")
def exposures(fitted: Fitted) -> pd.DataFrame:
    """`class, exposure, differs`: each class's mean exposure, against that of all subjects.

    Only a difference that the predictors of membership do not account for `differs`.
    """
    panel, posterior = fitted.panel, fitted.probabilities
    own = np.bincount(panel.subject, panel.exposure) / np.diff(panel.offsets)
    gaps = (own - np.average(own, weights=panel.weight))[:, None] * (posterior - priors(fitted))
    members = panel.weight @ posterior
    judged = members >= EVENTS_TO_JUDGE
    differs = far_from_zero(panel, gaps[:, None], 0 * gaps[:1], judged[None], bounded=True)[0]
    means = (panel.weight * own) @ posterior / np.maximum(members, 1e-300)
    return pd.DataFrame(
        {
            "class": np.arange(1, fitted.n_classes + 1),
            "exposure": np.where(judged, means, np.nan),
            "differs": differs & (np.ptp(own) > 1e-9 * own.max()),
        }
    )


FRAMES: dict[str, Callable[[Fitted], pd.DataFrame]] = {
    "acf": acf,
    "dispersion": dispersion,
    "frequencies": frequencies,
    "observed_means": observed_means,
}
"""Each check's frame, by the check's name."""
