"""The counts that each class's members had."""

import numpy as np
import pandas as pd

from inarlc._analysis.cache import cached
from inarlc._estimation.solution import Fitted
from inarlc._output.small_cells import is_small

SAVED = "class_counts"  # its name in a project without data


@cached(SAVED)
def class_counts(fitted: Fitted) -> pd.DataFrame:
    """`class, mean, sd`: of one count over all times, counting subjects by their weights and class
    probabilities. A small class has none, nor has a project that did not keep them.
    """
    table = pd.DataFrame({"class": range(1, fitted.n_classes + 1), "mean": np.nan, "sd": np.nan})
    if (panel := fitted.data) is None:
        return table
    chances = fitted.probabilities
    for place in np.flatnonzero(~is_small(chances.sum(axis=0))):
        weight = (panel.weight * chances[:, place])[panel.subject]
        table.loc[place, "mean"] = np.average(panel.count, weights=weight)
        table.loc[place, "sd"] = np.sqrt(np.cov(panel.count, aweights=weight))
    return table
