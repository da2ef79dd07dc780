import gc
import os
from pathlib import Path

import pandas as pd
import pytest

from inarlc._studies import envelopes, settle

SAMPLES = Path(__file__).parent.parent / "sample_data"
gc.set_threshold(50_000)  # Each collection walks all that numba and Streamlit have loaded.
if "PYTEST_XDIST_WORKER" in os.environ:  # Each core has a worker, so threads would only take turns.
    os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("INARLC_SLOW_TESTS"):
        pytest.skip("set INARLC_SLOW_TESTS")


def once_a_fit(**options):
    """A stand-in for `settle.envelopes` that simulates each fit once, whichever test makes it."""
    known = {}

    def recall(fitted, control):
        panel, solution = fitted.panel, fitted.solution
        key = repr(fitted.spec), solution.fingerprint, panel.time.tobytes()
        key += solution.loglik, fitted.params.table.tobytes()
        if key not in known:
            known[key] = envelopes.envelopes(fitted, control, **options)
        return known[key]

    return recall


@pytest.fixture(scope="session", autouse=True)
def remembered_envelopes():
    """Many tests make the same fit. One that compares its verdicts takes `fresh_envelopes`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settle, "envelopes", once_a_fit())
        yield


@pytest.fixture
def fresh_envelopes(monkeypatch):
    monkeypatch.setattr(settle, "envelopes", envelopes.envelopes)


@pytest.fixture
def few_envelopes(monkeypatch):
    """The fewest simulations, for a test that reads no verdict."""
    monkeypatch.setattr(settle, "envelopes", once_a_fit(replications=19))


@pytest.fixture(scope="session")
def epilepsy():
    return pd.read_csv(SAMPLES / "epilepsy.csv")


@pytest.fixture(scope="session")
def rand():
    return pd.read_csv(SAMPLES / "rand_hie.csv")


@pytest.fixture(scope="session")
def scenario1():
    return pd.read_csv(SAMPLES / "scenario1_500.csv")


@pytest.fixture(scope="session")
def survey():
    return pd.read_csv(SAMPLES / "survey_9626.csv")
