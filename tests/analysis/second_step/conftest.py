"""A fit that several subjects share."""

import numpy as np
import pytest
from second_step_data import (
    cohort,
    fit,
)


@pytest.fixture(scope="session")
def certain():
    """Classes so far apart that everybody's is known: the fit, and a row a subject."""
    data = cohort(np.random.default_rng(0), 500, apart=True)
    data["sex"] = np.where(data["id"] % 3 == 0, "m", "f")
    return fit(data), data.drop_duplicates("id")
