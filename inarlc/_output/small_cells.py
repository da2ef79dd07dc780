"""The one rule for small cells, in everything that is meant for sharing."""

import numpy as np
from numpy.typing import ArrayLike

from inarlc._types import Bools

FEWEST = 3  # With two, each could work out the other's value.
NOTE = f"Values that rest on fewer than {FEWEST} subjects are left out."


def is_small(subjects: ArrayLike) -> Bools:
    """Whether a value of so many subjects must be withheld. An expected number is rounded."""
    return np.asarray(np.asarray(subjects, np.float64) < FEWEST - 0.5)
