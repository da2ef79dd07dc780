from pathlib import Path

import pandas as pd
import pytest

SAMPLES = Path(__file__).parent.parent / "sample_data"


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
