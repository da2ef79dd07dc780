"""The Diagnostics page."""

from dashboard_helpers import downloaded, finish, run_fit, visit, words


def test_a_failed_check_offers_its_remedy_once(loaded):
    app, workspace = loaded
    workspace.set(family="poisson")
    workspace.set_classes((1, 1))
    first = run_fit(workspace)
    assert "there are no verdicts" in words(visit(app, "diagnostics"))
    assert not app.get("plotly_chart")

    fit = first.comparison[1].finish()
    app.run()
    assert "Dispersion: departs]" in words(app) and fit.verdict in words(app)
    assert all(message in words(app) for message in fit.verdicts()["message"])
    assert (
        downloaded(app, "dispersion")["upper"].tolist() == fit.check("dispersion")["upper"].tolist()
    )

    remedy = fit.remedies()[0]
    app.button("remedy.0").click().run()
    finish(workspace)
    assert workspace.run.number == 2 and remedy.options.items() <= vars(workspace.spec()).items()
    workspace.follow(first)
    assert f"{remedy.label}: done, as run 2" in words(visit(app, "diagnostics"))
    assert "remedy.0" not in [button.key for button in app.button]
