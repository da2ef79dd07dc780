import pytest

import inarlc


@pytest.fixture(scope="session")
def searched(epilepsy):
    """A short search, which one curve with a random intercept wins. Do not change it."""
    stated = {"shape": inarlc.polynomial(1), "zero_inflation": False}
    columns = {"id": "id", "time": "time", "count": "count"}
    return inarlc.compare(epilepsy, **columns, classes=[1, 2], intervals="sandwich", **stated)
