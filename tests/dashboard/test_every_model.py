"""Every page about a fit, with every section open, makes sense of each kind of model."""

import pandas as pd
import pytest
from dashboard_helpers import (
    Unfolded,
    open_app,
    problems,
    run_fit,
    visit,
    with_background_work,
)

import inarlc
from inarlc._dashboard.shared.navigation import ROOT
from inarlc._dashboard.shared.project import open_project, project_of

BASE = {"id": "id", "time": "time", "count": "visits", "shape": inarlc.polynomial(1), "starts": 2}
BOTH = {"count": ("visits", "prescriptions")}
PAGES = ("model", "compare", "trajectories", "assignment", "diagnostics", "profiles", "export")
MODELS = {
    "zeros": ({"zero_inflation": True, "never_class": True, "correlation": "soft"}, 2),
    "dropout": (
        {
            "dropout": "previous",
            "interactions": ["arm"],
            "membership": ["arm"],
            "accept": ["planned_end"],
        },
        2,
    ),
    "two counts": ({**BOTH, "covariates": ["arm"], "dummies": {"late": [4]}}, 2),
    "slopes and a ceiling": ({"family": "ordinal", "random_slope": True}, 1),
}


@pytest.fixture(scope="module")
def frame():
    whole = pd.read_csv(ROOT / "sample_data" / "two_counts.csv")
    return whole.query("id <= 60 and (time < 4 or id % 5 > 0)").eval("arm = id % 2")


@pytest.mark.parametrize("model", MODELS)
def test_every_page_with_the_data_and_without(frame, model, monkeypatch, few_envelopes):
    with_background_work(monkeypatch)
    options, classes = MODELS[model]
    app, workspace = open_app()
    workspace.load(frame, "a.csv", BASE | options, (classes, classes))
    run_fit(workspace)
    assert not [job.error for job in workspace.jobs.values() if job.error]
    again, other = open_app()
    open_project(other, "a.inarlc", project_of(workspace).to_bytes(data=False))
    found = {}
    for data, (browser, own) in {"data": (app, workspace), "none": (again, other)}.items():
        own.inputs = Unfolded({"model.shapes": False})
        found |= {(name, data): problems(visit(browser, name)) for name in PAGES}
        assert own.staleness() is None
    assert not {page: errors for page, errors in found.items() if errors}
