"""The Export page, and Save and Open."""

import io
import runpy
import sys
import zipfile

import export_data
import pandas as pd
import pytest
from dashboard_helpers import (
    downloads,
    finish,
    open_app,
    problems,
    run_fit,
    visit,
    widget,
    workspace_of,
)
from export_data import NAMES, OPTIONS
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.second_step.profiles import PROFILE
from inarlc._api.project import bundle
from inarlc._dashboard.shared.project import open_project, project_of, supply_data
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title


@pytest.fixture(scope="module")
def worked():
    """A run on an earlier file, two on the current one, and settings changed since."""
    workspace = Workspace()
    workspace.load(export_data.study(30, seed=2), "earlier.csv", OPTIONS, (1, 1))
    run_fit(workspace)
    workspace.load(export_data.study(60), "study.csv", OPTIONS, (1, 2))
    run_fit(workspace)
    workspace.set(family="poisson")
    run_fit(workspace)
    workspace.choose(workspace.runs[1], 2)
    workspace.rename(workspace.run, workspace.chosen, NAMES)
    workspace.fit.finish()
    workspace.set(seed=5)
    workspace.set_classes((2, 4))
    return workspace


def titles(workspace):
    return [title(workspace.record, run) for run in workspace.runs]


def made(app, name):
    """A file that is made in the background."""
    app.button(key=f"start.export.{name}").click().run()
    finish(workspace_of(app))
    assert not problems(app.run())
    return downloads(app)[name]()


def loaded(workspace, path, options, classes=(1, 1)):
    workspace.load(inarlc.read(path), path.name, options, classes)
    return run_fit(workspace)


def pressed(app):
    """How many scripts on the page press a download button."""
    return sum("inarlcPressed" in element.proto.body for element in app.get("html"))


@pytest.mark.parametrize("data", [True, False])
def test_open_restores_the_settings_the_history_and_the_choice(worked, data):
    content, opened = project_of(worked).to_bytes(data=data), Workspace()
    open_project(opened, "saved.inarlc", content)
    assert titles(opened) == titles(worked)
    assert (opened.spec(), opened.classes) == (worked.spec(), (2, 4))
    assert (opened.run.number, opened.chosen, list(opened.fit.names)) == (2, 2, NAMES)
    assert opened.staleness() == "settings"
    if data:
        assert_frame_equal(opened.frame, worked.frame.drop(columns="score"))
    else:
        assert opened.frame is None
    opened.choose(opened.runs[0])
    assert opened.staleness() == "data"
    assert inarlc.load(io.BytesIO(content), run=1)[1].n_subjects == 27
    assert list(inarlc.load(io.BytesIO(content))[2].names) == NAMES


def test_opening_twice_adds_nothing_and_a_refused_file_changes_nothing(worked):
    content, opened = project_of(worked).to_bytes(data=True), Workspace()
    for _ in range(2):
        open_project(opened, "saved.inarlc", content)
    assert len(opened.runs) == 3 and opened.run.number == 2
    before = dict(vars(opened))
    with pytest.raises(inarlc.ProjectError):
        open_project(opened, "cut.inarlc", content[:-50])
    assert all(value is before[name] for name, value in vars(opened).items())


@pytest.mark.parametrize("data", [True, False])
def test_the_page_offers_what_the_project_can_give(worked, data):
    app, workspace = open_app()
    open_project(workspace, "saved.inarlc", project_of(worked).to_bytes(data=data))
    workspace.inputs["export.draft"] = True
    assert not problems(visit(app, "export"))
    assert any("We fitted" in block.value for block in app.markdown)
    as_jobs = {button.key.removeprefix("start.export.") for button in app.button}
    assert {"study-results.zip", "report.docx", "supplement.html", "figures.zip"} < as_jobs
    assert ("assignments.sav" in downloads(app)) == data
    others = zipfile.ZipFile(io.BytesIO(made(app, "tables.zip")))
    others = others.read("tables/other_models.csv").decode()
    assert others.count("Poisson") == len(others.splitlines()) - 1 == 2
    if data:
        widget(app, "export.data").set_value("none").run()
    bare = zipfile.ZipFile(io.BytesIO(made(app, "study-without-data.inarlc")))
    assert bare.namelist() == ["project.json"]


def test_large_data_are_exported_in_the_background_and_never_stale(worked, monkeypatch):
    monkeypatch.setattr("inarlc._dashboard.export.downloads.BACKGROUND_ROWS", 10)
    app, workspace = open_app()
    open_project(workspace, "saved.inarlc", project_of(worked).to_bytes(data=True))
    visit(app, "export").button(key="start.export.assignments.csv").click().run()
    finish(workspace)
    assert not problems(app.run())
    assert pressed(app) == 1
    assert b"_low" in downloads(app)["assignments.csv"]()
    workspace.rename(workspace.run, workspace.chosen, ["a", "b"])
    assert not problems(app.run()) and "assignments.csv" not in downloads(app)


def test_a_new_profile_outdates_a_finished_export(worked):
    workspace = Workspace()
    open_project(workspace, "saved.inarlc", project_of(worked).to_bytes(data=False))
    table = pd.DataFrame(columns=PROFILE.sheets["profiles"].columns.split())
    workspace.fit.evidence.add(PROFILE.record(table, column="x"))
    before = workspace.work()
    assert workspace.work() == before
    workspace.fit.evidence.add(PROFILE.record(table, column="x"))
    assert workspace.work() != before


def test_fits_that_a_wider_range_repeats_are_counted_once():
    workspace = Workspace()
    workspace.load(export_data.study(60), "study.csv", OPTIONS)
    for most in (1, 2):
        workspace.set_classes((1, most))
        run_fit(workspace)
    narrow, wide = (run.comparison for run in workspace.runs)
    assert bundle(wide, 1, others=[narrow])._asked.others == ()
    assert [list(one.fits) for one in bundle(narrow, 1, others=[wide])._asked.others] == [[2]]


def test_the_authors_words_and_unit_reach_the_draft_and_the_project(epilepsy):
    app, workspace = open_app()
    options = {"id": "id", "time": "time", "count": "count", "exposure": "age"}
    workspace.load(epilepsy, "trial.csv", options, (1, 1))
    run_fit(workspace)
    workspace.run.fits[0].finish()
    workspace.inputs["export.draft"] = True
    widget(visit(app, "export"), "export.label.trial.csv.count").set_value("fits").run()
    widget(app, "export.per").set_value(1000).run()
    draft = " ".join(block.value for block in app.markdown).replace("\\", "")
    assert "of fits" in draft and "per 1,000" in draft and not problems(app)
    opened = Workspace()
    open_project(opened, "saved.inarlc", project_of(workspace).to_bytes(data=False))
    assert opened.inputs["export.per"] == 1000


def test_runs_of_an_earlier_version_of_the_file_stay_out_of_the_script(
    epilepsy, tmp_path, monkeypatch
):
    app, workspace = open_app()
    path, options = tmp_path / "trial.csv", {"id": "id", "time": "time", "count": "count"}
    for data in (epilepsy[4:], epilepsy):
        data.to_csv(path, index=False)
        loaded(workspace, path, options)
    workspace.set(family="poisson")
    run_fit(workspace)
    workspace.choose(workspace.runs[1])
    assert not problems(visit(app, "export"))
    (tmp_path / "analysis.py").write_bytes(downloads(app)["analysis.py"]())
    monkeypatch.setattr(sys, "argv", ["analysis.py", str(path)])
    ran = runpy.run_path(tmp_path / "analysis.py")
    assert ran["other_1"][1].loglik == workspace.runs[2].fits[0].loglik and "other_2" not in ran


@pytest.mark.parametrize("data", [True, False])
def test_each_file_gives_back_its_part_of_a_project_with_a_join(epilepsy, tmp_path, data):
    first, second, before = tmp_path / "first.csv", tmp_path / "second.csv", Workspace()
    epilepsy.drop(columns="age").to_csv(first, index=False)
    epilepsy[["id", "age"]].drop_duplicates().assign(town="Ely").to_csv(second, index=False)
    run = loaded(before, first, {"id": "id", "time": "time", "count": "count"})
    wider = run.fits[0].join(inarlc.read(second))
    before.supply(run.data, wider._fitted.panel.frame, {run: run.comparison.with_fit(wider)})
    before.set(covariates=["age"])
    run_fit(before)

    opened = Workspace()
    open_project(opened, "saved.inarlc", project_of(before).to_bytes(data=data))
    assert supply_data(opened, "first.csv", first.read_bytes())
    assert [run.has_data for run in opened.runs] == [True, data] and "base" in opened.frame
    assert ("also need second.csv" in opened.note.text) != data
    assert supply_data(opened, "second.csv", second.read_bytes())
    assert all(run.has_data for run in opened.runs)
    assert_frame_equal(opened.frame, before.frame, check_like=True)
    assert not supply_data(opened, "first.csv", first.read_bytes())


def test_a_project_takes_the_data_that_are_already_open(worked):
    workspace = Workspace()
    workspace.load(worked.frame, "study.csv", OPTIONS)
    for data in (False, True):
        open_project(workspace, "saved.inarlc", project_of(worked).to_bytes(data=data))
        assert workspace.run.data.frame is worked.frame and workspace.run.has_data
    assert [run.has_data for run in workspace.runs] == [True] * 3


def test_ids_that_a_project_withheld_come_back_with_its_file(epilepsy, tmp_path):
    path, before, opened = tmp_path / "trial.csv", Workspace(), Workspace()
    epilepsy.to_csv(path, index=False)
    loaded(before, path, {"id": "id", "time": "time", "count": "count", "exclude": {"id": 49}})
    open_project(opened, "saved.inarlc", project_of(before).to_bytes(data=False))
    assert opened.spec() != before.spec() and opened.staleness() is None
    assert supply_data(opened, path.name, path.read_bytes())
    assert opened.spec() == opened.run.spec == before.spec() and opened.staleness() is None
