"""How surely subjects fall into their classes."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import entr

from inarlc._analysis.cache import cached
from inarlc._estimation.solution import Fitted


class Sharpness(NamedTuple):
    """One measure of how sure the assignments are, beside the field's rule of thumb."""

    value: float
    usual: float

    @property
    def meets(self) -> bool:
        return self.value >= self.usual


def sharpness(fitted: Fitted) -> dict[str, Sharpness]:
    """The relative "entropy", and the lowest average "posterior" and "odds" of any class."""
    table = classification(fitted)
    own = pd.Series([table[f"p{c + 1}"].iloc[c] for c in range(fitted.n_classes)])
    return {
        "entropy": Sharpness(entropy(fitted), 0.8),
        "posterior": Sharpness(float(own.min()), 0.7),
        "odds": Sharpness(float(table["occ"].min()), 5),
    }


@cached("classification")
def classification(fitted: Fitted) -> pd.DataFrame:
    """One row for each class, describing the subjects for whom it is the likeliest.

    `subjects` counts them and `assigned` is their weighted share, beside the model's `share`.
    `p1` to `pC` are their average posterior probabilities. `occ`, the odds of correct
    classification, is the odds of the diagonal entry over the odds of the share.
    """
    posterior, weight = fitted.probabilities, fitted.panel.weight
    n, shares = fitted.n_classes, fitted.solution.shares
    likeliest = posterior.argmax(axis=1)
    mass = np.column_stack([np.bincount(likeliest, weight * p, n) for p in posterior.T])
    wrong = np.where(np.eye(n, dtype=bool), 0.0, mass).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        average = mass / mass.sum(axis=1, keepdims=True)
        occ = np.diag(mass) / wrong * (1 - shares) / shares
    return pd.DataFrame(
        {
            "class": np.arange(1, n + 1),
            "subjects": np.bincount(likeliest, minlength=n),
            "assigned": mass.sum(axis=1) / weight.sum(),
            "share": shares,
            **{f"p{c + 1}": average[:, c] for c in range(n)},
            "occ": occ if n > 1 else np.nan,
        }
    )


@cached("entropy")
def entropy(fitted: Fitted) -> float:
    """Relative entropy: 1 when every class is certain, 0 when none is. NaN for one class."""
    if fitted.n_classes == 1:
        return math.nan
    doubt = np.average(entr(fitted.probabilities).sum(axis=1), weights=fitted.panel.weight)
    return float(1 - doubt / math.log(fitted.n_classes))
