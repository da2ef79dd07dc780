"""The counts that each class's members had."""

import numpy as np
import pandas as pd

from inarlc._analysis.cache import cached
from inarlc._estimation.solution import Fitted
from inarlc._output.small_cells import is_small

SAVED = "class_counts"  # its name in a project without data


@cached(SAVED)
def class_counts(fitted: Fitted) -> pd.DataFrame:
    """`class, mean, sd`: of one count, over all the observations of those likeliest to be in each
    class, with their weights. A small class has none, nor has a project that did not keep them.
    """
    table = pd.DataFrame({"class": range(1, fitted.n_classes + 1), "mean": np.nan, "sd": np.nan})
    if (panel := fitted.data) is None:
        return table
    likeliest = fitted.probabilities.argmax(axis=1)
    for place in np.flatnonzero(~is_small(np.bincount(likeliest))):
        own = (likeliest == place)[panel.subject]
        counts, weight = panel.count[own], panel.weight[panel.subject[own]]
        table.loc[place, "mean"] = np.average(counts, weights=weight)
        table.loc[place, "sd"] = np.sqrt(np.cov(counts, aweights=weight))
    return table
