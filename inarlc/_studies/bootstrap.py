"""The parametric bootstrap likelihood ratio test of one class count against the next."""

from functools import partial

import numpy as np
import pandas as pd

from inarlc._analysis.checks.chance import SIGNIFICANCE
from inarlc._analysis.priors import simulated_panel
from inarlc._control import Control
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Record, Sheet
from inarlc._spec import whole_number
from inarlc._studies.answer import recommend
from inarlc._studies.refit import refit
from inarlc._studies.rivals import model_name
from inarlc._studies.sweep import Sweep
from inarlc._studies.trial import Trial

REPLICATIONS = 99
BOOTSTRAP = Kind(
    "bootstrap",
    "comparison.bootstrap_test",
    {
        "bootstrap": Sheet(
            "Bootstrap likelihood ratio tests",
            "classes against statistic p_value replications failed converged",
            "Each row tests a number of classes against one fewer.",
        )
    },
    per=("classes",),
)


def refusal(fitted: Fitted) -> str | None:
    """Why the test cannot be used on these data, if it cannot."""
    panel = fitted.panel
    if np.ptp(panel.weight) > 1e-9:
        return (
            "The bootstrap test cannot be used with sampling weights: a weighted likelihood "
            "ratio depends on how the sample was drawn, which the model cannot simulate. "
            "Use the held-out log-likelihood instead."
        )
    if panel.cluster is not None and panel.cluster.max() + 1 < panel.n_subjects:
        return (
            "The bootstrap test cannot be used with clusters: it simulates independent subjects, "
            "so its p-value would be too small. Use the held-out log-likelihood instead."
        )
    return None


def bootstrap_test(
    sweep: Sweep,
    classes: int,
    control: Control,
    *,
    replications: int = REPLICATIONS,
    seed: int = 0,
) -> Record:
    """One row that tests `classes` against one class fewer.

    Data are simulated from the smaller model at the real subjects' own times, and both models
    are fitted to each set with as many starts as the real fits had. A set that cannot be
    fitted is counted under `failed`, and as at least as extreme as the real data.
    """
    classes = whole_number("classes", classes, 2)
    replications, seed = (
        whole_number("replications", replications, 19, 100_000),
        whole_number("seed", seed, 0),
    )
    if reason := refusal(next(iter(sweep.fits.values()))):
        raise ModelError(reason)
    if not {classes - 1, classes} <= sweep.fits.keys():
        raise ModelError(
            f"The test needs fits with {classes - 1} and {classes} classes. "
            "Compare a range that holds both."
        )
    null, larger = (_of_one_model(sweep, n, control.alone()) for n in (classes - 1, classes))
    work = partial(_replicate, null, control.alone(), seed)
    statistics, settled = np.array(control.map(work, range(replications), "Data set")).T
    observed = _statistic(null, larger)
    as_extreme = ~(statistics < observed - 1e-6)
    row = pd.DataFrame(
        {
            "classes": [classes],
            "against": classes - 1,
            "statistic": observed,
            "p_value": (1 + as_extreme.sum()) / (1 + replications),
            "replications": replications,
            "failed": int(np.isnan(statistics).sum()),
            "not_converged": int((settled == 0).sum()),
            "converged": null.solution.converged and larger.solution.converged,
        }
    )
    return BOOTSTRAP.record(
        row.assign(conclusion=conclusion(row.iloc[0])),
        classes=classes,
        replications=replications,
        seed=seed,
    )


def tests_of(sweep: Sweep) -> pd.DataFrame | None:
    """The tests in the sweep's evidence, by rising class count."""
    rows = sweep.evidence.table(BOOTSTRAP)
    return None if rows is None else rows.sort_values("classes", ignore_index=True)


def _of_one_model(sweep: Sweep, classes: int, control: Control) -> Fitted:
    """The recommended model with this many classes. After a search, that row may hold another."""
    own, best = sweep.fits[classes], sweep.fits[recommend(sweep).classes or classes]
    if model_name(own.spec, sweep.request) == model_name(best.spec, sweep.request):
        return own
    return Trial(best.spec, best.panel).fit(classes, own, control, best.spec.starts)


def _statistic(null: Fitted, larger: Fitted) -> float:
    """The larger model holds the smaller, so it can only seem worse through its search."""
    return max(2 * (larger.solution.loglik - null.solution.loglik), 0.0)


def _replicate(null: Fitted, control: Control, seed: int, number: int) -> tuple[float, float]:
    """One simulated data set's statistic and whether its fits converged; NaN if they failed."""
    panel = simulated_panel(null, np.random.default_rng([seed, null.n_classes, number]))
    smaller = refit(null, panel, control)
    larger = refit(null, panel, control, classes=null.n_classes + 1)
    if smaller is None or larger is None:
        return np.nan, np.nan
    return _statistic(smaller, larger), smaller.solution.converged and larger.solution.converged


def conclusion(row: pd.Series) -> str:
    classes, against, p = int(row["classes"]), int(row["against"]), row["p_value"]
    if p <= SIGNIFICANCE:
        text = f"{classes} classes fit better than {against} by more than chance (p = {p:.2g})."
        text += " That shows the smaller model is too simple, not that the classes are real kinds."
    else:
        text = f"The gain from {against} to {classes} classes could be chance (p = {p:.2g})."
    if not row["converged"]:
        text += " One of the two real fits did not converge, so this is unreliable."
    if row["failed"]:
        text += f" {row['failed']} simulated data sets failed, and were counted as extreme."
    return text
