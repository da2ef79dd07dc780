"""The dashboard, the command line and the library give one model, verdicts and intervals."""

import pytest
from dashboard_helpers import (
    curves_shown,
    finish,
    open_app,
    table_with,
    visit,
    with_background_work,
    words,
)
from pandas.testing import assert_frame_equal

import inarlc
from inarlc.__main__ import main
from inarlc._dashboard.data.samples import SAMPLES
from inarlc._dashboard.shared.navigation import ROOT

pytestmark = pytest.mark.usefixtures("fresh_envelopes")

FLAGS = {  # what each sample's button states beyond its id and time
    "survey": [
        "--weights=weight",
        "--shape=bspline",
        "--dummies",
        "waves 4-5=4,5",
        "waves 6-7=6,7",
    ],
    "two_counts": ["--count", "visits"],
}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "epilepsy")) for n in SAMPLES]
)
def test_all_three_agree(name, monkeypatch, capsys):
    sample = SAMPLES[name]
    path = ROOT / "sample_data" / sample.file_name
    expected = inarlc.compare(inarlc.read(path), **sample.options)
    best, verdicts = expected.best, expected.best.verdicts()

    assert main(["fit", str(path), "--quiet", *FLAGS.get(name, ())]) == 0
    printed = capsys.readouterr().out
    assert all(text in printed for text in (expected.answer, best.summary(), *verdicts["message"]))

    with_background_work(monkeypatch)
    app, workspace = open_app()
    visit(app, "data").button(f"data.sample.{name}").click().run()
    visit(app, "data").button("data.fit").click().run()
    finish(workspace)
    assert expected.answer in words(visit(app, "compare")) and workspace.staleness() is None
    assert_frame_equal(table_with(app, "outcome"), expected.tried())
    curves = best.trajectories()
    assert_frame_equal(curves_shown(app)[curves.columns], curves, check_dtype=False, rtol=1e-12)
    assert best.interval_method in words(app)
    assert_frame_equal(workspace.fit.estimates(), best.estimates(), check_exact=True)
    shown = workspace.fit.verdicts()  # Its messages use the sample's words for the time.
    assert_frame_equal(shown[["verdict", "p_value"]], verdicts[["verdict", "p_value"]])
    page = words(visit(app, "diagnostics"))
    assert all(message in page for message in shown["message"])
