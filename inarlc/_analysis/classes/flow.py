"""How subjects move between the classes of two fits."""

import numpy as np
import pandas as pd

from inarlc._analysis.classes.matching import find
from inarlc._errors import ModelError
from inarlc._estimation.solution import Fitted


def flow(first: Fitted, second: Fitted) -> pd.DataFrame:
    """`from_class, to_class, subjects, weighted`, by each subject's likeliest class.

    Subjects are matched by id. Class 0 holds those whom only one of the fits analysed.
    `weighted` uses the first fit's weights, or the second's if the first has none.
    """
    place = find(first.panel.ids, second.panel.ids)
    shared = place >= 0
    if not shared.any():
        raise ModelError("These two fits have no subject in common. Choose fits to the same data.")
    before, after = (fitted.probabilities.argmax(axis=1) + 1 for fitted in (first, second))
    joined = np.ones(len(after), dtype=bool)
    joined[place[shared]] = False
    weight = first.panel.weight
    if first.spec.weights is None:
        weight = np.where(shared, second.panel.weight[place], weight)
    moves = pd.DataFrame(
        {
            "from_class": np.concatenate([before, np.zeros(joined.sum(), dtype=int)]),
            "to_class": np.concatenate([np.where(shared, after[place], 0), after[joined]]),
            "weight": np.concatenate([weight, second.panel.weight[joined]]),
        }
    )
    return moves.groupby(["from_class", "to_class"], as_index=False).agg(
        subjects=("weight", "size"), weighted=("weight", "sum")
    )
