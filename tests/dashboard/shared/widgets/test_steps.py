"""What every result page says first: the step it needs, what has changed, and any doubts."""

from dashboard_helpers import EPILEPSY, doubted, load_sample, open_app, press, text_of, visit

import inarlc
from inarlc._errors import Cure, Notice

RESULTS = ("compare", "trajectories", "assignment", "diagnostics")


def test_pages_link_to_the_step_they_need():
    app, workspace = open_app()
    for name in ("model", *RESULTS):
        assert "needs data" in text_of(visit(app, name).info)
        assert [link.proto.label for link in app.get("page_link")] == ["Go to Data"]
    load_sample(workspace, "epilepsy.csv", **EPILEPSY)
    for name in RESULTS:
        assert "needs a fitted model" in text_of(visit(app, name).info)
        assert [link.proto.label for link in app.get("page_link")] == ["Go to Model"]


def test_results_say_when_the_settings_or_the_data_have_changed(fitted):
    app, workspace = fitted
    assert "changed" not in text_of(visit(app, "trajectories").warning)
    workspace.set(shape=inarlc.polynomial(3))
    for name in RESULTS:
        assert "settings have changed" in text_of(visit(app, name).warning)
    workspace.set(shape=inarlc.polynomial(1))
    assert "changed" not in text_of(visit(app, "trajectories").warning)
    load_sample(workspace, "scenario1_500.csv", **workspace.options)
    assert "data have changed" in text_of(app.run().warning)


def test_a_doubtful_fit_says_so_on_every_page_by_its_classs_name(fitted):
    app, workspace = fitted
    workspace.rename(workspace.run, 2, ["Class 1", "_top"])
    doubted(workspace, Notice("duplicate_class", "{Classes} are alike.", True, classes=(1, 2)))
    for name in RESULTS:
        assert "Classes 1 and 2 (_top) are alike." in text_of(visit(app, name).warning)
    assert "Doubtful" in text_of(visit(app, "trajectories").markdown)


def test_a_doubt_offers_its_cure(fitted):
    app, workspace = fitted
    cure = Cure("Refit with 20 starts", "starts", 20)
    doubted(workspace, Notice("best_found_once", "Only one start.", True, cures=(cure,)))
    press(visit(app, "trajectories"), workspace, cure.label)
    assert (workspace.run.number, workspace.run.spec.starts) == (2, 20)
