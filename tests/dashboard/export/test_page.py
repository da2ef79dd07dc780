"""The Export page, and Save and Open."""

import io
import zipfile

import export_data
import pandas as pd
import pytest
from dashboard_helpers import finish, open_app, problems, run_fit, visit, widget
from export_data import NAMES, OPTIONS
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.second_step.profiles import PROFILE
from inarlc._control import Control
from inarlc._dashboard.export import page as export
from inarlc._dashboard.export.downloads import FollowedBundle
from inarlc._dashboard.shared import widgets
from inarlc._dashboard.shared.project import open_project, project_of
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title
from inarlc._errors import Stopped
from inarlc._output.project import to_bytes
from inarlc._output.report.analysis import Analysis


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
    workspace.set(seed=5)
    workspace.set_classes((2, 4))
    return workspace


@pytest.fixture
def downloads(monkeypatch):
    """What each download button on the page would give, by file name."""
    found = {}
    monkeypatch.setattr(
        widgets, "download", lambda _, make, name, *a, **k: found.update({name: make})
    )
    return found


def titles(workspace):
    return [title(workspace.record, run) for run in workspace.runs]


def pressed(app):
    """How many scripts on the page press a download button."""
    return sum("inarlcPressed" in element.proto.body for element in app.get("html"))


@pytest.mark.parametrize("data", [True, False])
def test_open_restores_the_settings_the_history_and_the_choice(worked, data):
    content, opened = to_bytes(project_of(worked), data=data), Workspace()
    open_project(opened, "saved.inarlc", content)
    assert titles(opened) == titles(worked)
    assert (opened.spec(), opened.classes) == (worked.spec(), (2, 4))
    assert (opened.run.number, opened.chosen, list(opened.fitted.names)) == (2, 2, NAMES)
    assert opened.staleness() == "settings"
    if data:
        assert_frame_equal(opened.frame, worked.frame)
    else:
        assert opened.frame is None
    opened.choose(opened.runs[0])
    assert opened.staleness() == "data"
    assert inarlc.load(io.BytesIO(content), run=1)[1].n_subjects == 27
    assert list(inarlc.load(io.BytesIO(content))[2].names) == NAMES


def test_opening_twice_adds_nothing_and_a_refused_file_changes_nothing(worked):
    content, opened = to_bytes(project_of(worked), data=True), Workspace()
    for _ in range(2):
        open_project(opened, "saved.inarlc", content)
    assert len(opened.runs) == 3 and opened.run.number == 2
    before = dict(vars(opened))
    with pytest.raises(inarlc.ProjectError):
        open_project(opened, "cut.inarlc", content[:-50])
    assert all(value is before[name] for name, value in vars(opened).items())


@pytest.mark.parametrize("data", [True, False])
def test_the_page_offers_what_the_project_can_give(worked, downloads, data):
    app, workspace = open_app()
    open_project(workspace, "saved.inarlc", to_bytes(project_of(worked), data=data))
    workspace.inputs.update({"export.draft": True, "export.preview": data})
    assert not problems(visit(app, "export"))
    assert any("We fitted latent class" in block.value for block in app.markdown)
    as_jobs = {button.key.removeprefix("start.export.") for button in app.button}
    assert {"study-results.zip", "report.docx", "report.html", "figures.zip"} < as_jobs
    assert ("assignments.sav" in downloads) == data
    with zipfile.ZipFile(io.BytesIO(downloads["tables.zip"]())) as tables:
        others = tables.read("tables/other_models.csv").decode()
    assert others.count("Poisson") == len(others.splitlines()) - 1 == 2
    if data:
        widget(app, "export.data").set_value(False).run()
    assert zipfile.ZipFile(io.BytesIO(downloads["study-without-data.inarlc"]())).namelist() == [
        "project.json"
    ]


def test_large_data_are_exported_in_the_background_and_never_stale(worked, downloads, monkeypatch):
    monkeypatch.setattr(export, "BACKGROUND_ROWS", 10)
    app, workspace = open_app()
    open_project(workspace, "saved.inarlc", to_bytes(project_of(worked), data=True))
    visit(app, "export").button(key="start.export.assignments.csv").click().run()
    finish(workspace)
    assert not problems(app.run())
    assert pressed(app) == 1
    assert b"_low" in downloads.pop("assignments.csv")()
    workspace.rename(workspace.run, workspace.chosen, ["a", "b"])
    assert not problems(app.run()) and "assignments.csv" not in downloads


def test_a_new_profile_outdates_a_finished_export(worked):
    workspace = Workspace()
    open_project(workspace, "saved.inarlc", to_bytes(project_of(worked), data=False))
    table = pd.DataFrame(columns=PROFILE.sheets["profiles"].columns.split())
    workspace.fitted.evidence.add(PROFILE.record(table, column="x"))
    before = export._state(workspace)
    assert export._state(workspace) == before
    workspace.fitted.evidence.add(PROFILE.record(table, column="x"))
    assert export._state(workspace) != before


def test_fits_that_a_wider_range_repeats_are_counted_once():
    workspace = Workspace()
    workspace.load(export_data.study(60), "study.csv", OPTIONS)
    for most in (1, 2):
        workspace.set_classes((1, most))
        run_fit(workspace)
    assert export._analysis(workspace).others == ()
    workspace.follow(workspace.runs[0])
    assert [list(sweep.fits) for sweep in export._analysis(workspace).others] == [[2]]


def test_a_report_heeds_stop_between_its_figures(worked):
    steps = []
    control = Control(progress=lambda _, step: (steps.append(step), control.stop.set()))
    with pytest.raises(Stopped):
        FollowedBundle(Analysis(worked.run.sweep, 1), control).html()
    assert len(steps) == 1
