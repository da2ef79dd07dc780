"""Matching two fits: their subjects by id, and their classes by the members they share."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from inarlc._estimation.solution import Fitted
from inarlc._evidence import Kind, Sheet
from inarlc._phrases import plain
from inarlc._types import Floats, Ints

REFIT = Kind(
    "refit",
    "fit.refit",
    {
        "refit_classes": Sheet(
            "Where each class came from",
            "class from_class overlap",
            "The overlap is the part of the two classes' members that they have in common.",
        )
    },
)
"""Its arguments are the first fit's options, `parent`, and each refit's own, `steps`."""


def find(ids: np.ndarray, among: np.ndarray) -> Ints:
    """Each id's place `among` others, or −1.

    One file may hold 007 as text where another holds the number 7. They match, unless reading
    the ids as numbers would make two people one.
    """
    if ids.dtype == among.dtype and ids.dtype.kind in "iuf":
        return np.asarray(pd.Index(among).get_indexer(ids), np.int64)
    texts = [pd.Index([plain(one) for one in side], dtype="str") for side in (ids, among)]
    if ids.dtype.kind in "iuf" or among.dtype.kind in "iuf":
        bare = [side.str.replace(r"^0*(\d+)(?:\.0*)?$", r"\1", regex=True) for side in texts]
        texts = bare if all(side.is_unique for side in bare) else texts
    return np.asarray(texts[1].get_indexer(texts[0]), np.int64)


def jaccard(a: Floats, b: Floats, weight: Floats) -> Floats:
    """Shared over combined membership, for each class of `a` (rows) and each of `b`.

    Both are (subjects, classes) probabilities.
    """
    shared = np.array([weight @ np.minimum(column[:, None], b) for column in a.T])
    combined = (weight @ a)[:, None] + weight @ b - shared
    result: Floats = shared / np.maximum(combined, 1e-300)
    return result


def origins(before: Fitted, after: Fitted) -> pd.DataFrame:
    """`class, from_class, overlap`, for the pairing of classes that shares most members."""
    place = find(after.panel.ids, before.panel.ids)
    both = place >= 0
    overlap = jaccard(
        after.probabilities[both], before.probabilities[place[both]], after.panel.weight[both]
    )
    to, source = linear_sum_assignment(overlap, maximize=True)
    return pd.DataFrame({"class": to + 1, "from_class": source + 1, "overlap": overlap[to, source]})
