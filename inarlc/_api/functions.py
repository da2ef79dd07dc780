"""`fit` and `compare`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from inarlc._api.comparison import Comparison
from inarlc._api.fit import Fit
from inarlc._control import Control, Progress
from inarlc._data.build import build_panel
from inarlc._spec import MAX_CLASSES, Between, Shape, Spec, whole_number
from inarlc._studies.sweep import sweep


def fit(
    data: pd.DataFrame,
    *,
    id: str,
    time: str,
    count: str,
    classes: int,
    shape: Shape | None = None,
    dummies: Mapping[str, Iterable[float] | Between] | None = None,
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    weights: str | None = None,
    exposure: str | None = None,
    family: str = "negbin",
    autocorrelation: bool = True,
    gaps: str = "order",
    method: str = "ml",
    membership: Sequence[str] = (),
    strata: str | None = None,
    cluster: str | None = None,
    starts: int = 20,
    seed: int = 0,
    missing: Sequence[float] = (),
    duplicates: str = "refuse",
    varying_weights: str = "refuse",
    time_unit: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit a latent class model to a long table, with one row for each subject and time.

    Args:
        id, time, count: the columns that hold them.
        classes: how many, from 1 to 12.
        shape: of the log mean over time. Quadratic by default, or linear below four times.
        dummies: level shifts, each a name and its times: a list, or `between(low, high)`.
        covariates: columns that shift each class's log mean.
        categorical: numeric columns to treat as categories.
        weights: a column of sampling weights, one a subject.
        exposure: a column that multiplies the mean, such as time at risk.
        family: "negbin", or "poisson" to fix φ at 1.
        autocorrelation: False fixes α at 0.
        gaps: "order" correlates successive counts by α; "elapsed" by α to the time between them.
        method: "ml", or the paper's "quasi-em".
        membership: columns that predict class, by a multinomial logit.
        strata, cluster: columns of a survey design, for design-based standard errors.
        starts: how many random starts. Variations on the best of them are added.
        seed: one seed gives one answer, whatever the threads or the order of the rows.
        missing: codes, such as -9, that mean missing.
        duplicates: "sum" adds up rows with the same id and time.
        varying_weights: "first" takes each subject's first weight.
        time_unit: "days", "weeks", "months" or "years", when times are dates.
        threads: all cores by default.
        progress: called with the fraction done and a few words.
    """
    classes = whole_number("classes", classes, 1, MAX_CLASSES)
    return compare(**locals())[classes]


def compare(
    data: pd.DataFrame,
    *,
    classes: Iterable[int] | int = range(1, 7),
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Fit each number of classes, with the options of `fit`, and recommend one by BIC."""
    spec = Spec.of(**options)
    return Comparison(sweep(spec, build_panel(data, spec), classes, Control(threads, progress)))
