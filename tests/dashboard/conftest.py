import pytest
from dashboard_helpers import EPILEPSY, load_sample, open_app, run_fit


@pytest.fixture
def loaded():
    """A browser and its workspace, with the epilepsy sample ready to fit the paper's model."""
    app, workspace = open_app()
    load_sample(workspace, "epilepsy.csv", **EPILEPSY)
    return app, workspace


@pytest.fixture
def fitted(loaded):
    """The same, following the two-class fit."""
    app, workspace = loaded
    workspace.choose(run_fit(workspace), 2)
    return app, workspace
