"""The Trajectories page."""

import numpy as np
from dashboard_helpers import (
    EPILEPSY,
    curves_shown,
    downloaded,
    finish,
    open_app,
    press,
    problems,
    refreshed,
    run_fit,
    table_with,
    unfold,
    visit,
    widget,
    words,
)

import inarlc

AWKWARD = ["Élevé", "=1+1", "<b>x</b>", "$a$", "_low", "![x](y)"]


def test_names_arrive_as_typed_and_cannot_be_shared(fitted):
    app, workspace = fitted
    for names in zip(AWKWARD[::2], AWKWARD[1::2], strict=True):
        widget(visit(app, "trajectories"), "names.1.2.0").input(names[0])
        widget(app, "names.1.2.1").input(names[1]).run()
        assert tuple(visit(app, "trajectories").dataframe[0].value["0"]) == names
        assert set(table_with(visit(app, "assignment"), "id")["class_name"]) == set(names)
    widget(visit(app, "trajectories"), "names.1.2.1").input("_low").run()
    assert "_low" in problems(app)[0]
    assert workspace.fit.names == ("_low", "![x](y)")
    assert widget(visit(refreshed(app), "trajectories"), "names.1.2.0").value == "_low"


def test_there_are_no_bands_until_the_intervals_are_ready(loaded):
    app, workspace = loaded
    workspace.set(intervals="bootstrap")
    workspace.choose(run_fit(workspace), 2)

    def bands():
        layers = workspace.fit.chart("trajectories").facets[0].layers
        return [one for one in layers if np.isfinite(one.values("lower")).any()]

    assert "the curves have no bands" in words(visit(app, "trajectories"))
    assert curves_shown(app)["lower"].isna().all() and not bands()

    app.button("finish").click().run()
    workspace.rename(workspace.run, 2, ["Calm", "Stormy"])  # while they are being worked out
    finish(workspace)
    unfold(app, workspace, "trajectories.stability")
    assert "no bands" not in words(app) and len(bands()) == 2 and not problems(app)
    assert "Intervals: bootstrap" in words(app) and "too narrow" not in words(app)
    assert downloaded(app, "stability")["class_name"].tolist() == ["Calm", "Stormy"]


def test_a_refit_asks_about_a_new_column_keeps_the_names_and_says_whom_it_drops(epilepsy):
    app, workspace = open_app()
    frame = epilepsy.assign(site=(epilepsy["id"] % 3 + 1).where(epilepsy["id"] > 10))
    workspace.load(frame, "a.csv", EPILEPSY | {"shape": None}, (2, 2))
    workspace.rename(run_fit(workspace), 2, ["Calm", "Stormy"])
    unfold(visit(app, "trajectories"), workspace, "trajectories.trim")
    widget(app, "trim.1.2.0").select(0).run()
    widget(app, "trim.1.2.covariates").select("site").run()
    app.button("start.trim.1.2").click().run()
    finish(workspace)
    assert "site" in problems(app.run())[0] and workspace.staleness() is None
    press(app, workspace, next(one.label for one in app.button if "categories" in one.label))
    assert workspace.spec().categorical == ("site",)
    assert (workspace.run.number, workspace.fit.names) == (2, ("Calm", "Stormy"))
    assert workspace.spec().shape == (inarlc.polynomial(0), inarlc.polynomial(2))
    assert "leaves out 10 people of the 59" in words(app)
