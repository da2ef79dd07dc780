"""What a page shows is what was done: only actions change the record, and nothing is lost."""

import paper
import pytest
from dashboard_helpers import (
    EPILEPSY,
    Unfolded,
    load_sample,
    open_app,
    problems,
    run_fit,
    unfold,
    visit,
    widget,
    words,
)
from streamlit.runtime.pages_manager import PagesManager

import inarlc
from inarlc._dashboard.data import uploads
from inarlc._dashboard.shared.navigation import PAGES, ROOT
from inarlc._dashboard.shared.project import open_project, project_of, supply_data
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title
from inarlc._spec import Spec
from inarlc._spec.words import distinctions

FILE = (ROOT / "sample_data" / "epilepsy.csv").read_bytes()


@pytest.fixture(autouse=True)
def always_through_app_py(monkeypatch):
    monkeypatch.setattr(PagesManager, "is_pages_directory_enabled", False)


def saved(workspace, data=True):
    return project_of(workspace).to_bytes(data=data)


@pytest.mark.parametrize("data", [True, False])
def test_looking_at_a_reopened_project_changes_nothing(fitted, data):
    _, first = fitted
    first.run.comparison[2].finish().profile("age")
    app, workspace = open_app()
    open_project(workspace, "a.inarlc", saved(first, data))
    record, workspace.inputs = workspace.record, Unfolded()
    for name in PAGES:
        assert not problems(visit(app, name)), name
        assert workspace.record is record and not workspace.unsaved, name
    assert "age" in visit(app, "profiles").dataframe[0].value.to_string()
    assert not workspace.jobs


def test_following_a_run_brings_its_settings_and_loses_none(fitted):
    app, workspace = fitted
    workspace.set(shape=inarlc.polynomial(0))
    run_fit(workspace)
    workspace.set(covariates=["age"])
    widget(unfold(visit(app, "compare"), workspace, "compare.history"), "history.run").select(
        1
    ).run()
    assert workspace.spec() == workspace.runs[0].spec and "have changed" not in words(app)
    assert (
        widget(unfold(visit(app, "model"), workspace, "model.shapes"), "shape.kind").value
        == "Linear"
    )
    app.button("note.back").click().run()
    assert workspace.spec().covariates == ("age",)


def test_titles_tell_any_two_runs_apart_and_a_repeat_adds_no_run(fitted):
    _, workspace = fitted
    assert run_fit(workspace) is workspace.runs[0]
    workspace.set_classes((1, 1))
    for options in (
        {},
        {"membership": ["age"]},
        {"membership": ["trt"]},
        {"seed": 1},
        {"dummies": {"d": [3]}},
        {"dummies": {"d": [4]}},
    ):
        workspace.set(**options)
        run_fit(workspace)
    workspace.load(workspace.frame.iloc[4:], "epilepsy.csv", workspace.options)
    run_fit(workspace)
    titles = {title(workspace.record, run).partition(":")[2] for run in workspace.runs}
    assert len(titles) == len(workspace.runs) == 8


def test_a_title_names_several_counts_in_words():
    one, two = (Spec.of(id="id", time="t", count=count) for count in ("a", ["a", "b"]))
    assert distinctions(two, [one]) == ["count: a and b"]


def test_a_corrected_file_keeps_what_applies_and_a_refused_one_blocks_run():
    app, workspace = open_app()
    uploads.open_file(workspace, "trial.csv", FILE)
    workspace.set(covariates=["trt", "age"], weights="base", dummies={"last": [4]})
    workspace.set_classes((2, 3))
    uploads.open_file(workspace, "trial.csv", b"")
    assert visit(app, "model").button("run").disabled and "trial.csv" in problems(app)[0]
    uploads.open_file(workspace, "trial.csv", FILE.replace(b"age", b"years", 1))
    spec = workspace.spec()
    assert (spec.covariates, spec.weights, workspace.classes) == (("trt",), "base", (2, 3))
    assert spec.dummies and "except 'age' (covariates)" in words(app.run())
    assert not app.button("run").disabled


def test_a_project_without_data_recognises_its_file_in_either_order():
    first = Workspace()
    uploads.open_file(first, "trial.csv", FILE)
    first.set(weights="age", strata="trt", starts=2)
    first.set_classes((1, 2))
    run_fit(first)
    content = saved(first, data=False)

    after = Workspace()
    load_sample(after, "scenario1_500.csv", **EPILEPSY)
    open_project(after, "a.inarlc", content)
    assert after.frame is None and "scenario1_500.csv has been set aside" in after.note.text
    assert not supply_data(after, "trial.csv", FILE.rsplit(b"\n", 3)[0])
    assert supply_data(after, "renamed.csv", FILE)
    before = Workspace()
    uploads.open_file(before, "trial.csv", FILE)
    for _ in range(2):
        open_project(before, "a.inarlc", content)
    for workspace in (after, before):
        assert workspace.spec() == first.spec() and workspace.staleness() is None
        assert workspace.run.has_data and len(workspace.runs) == 1


def test_work_is_unsaved_until_a_project_holds_it(fitted):
    _, first = fitted
    assert first.unsaved and not Workspace().unsaved
    workspace = Workspace()
    for change in (
        lambda: workspace.rename(workspace.run, 2, ["a", "b"]),
        lambda: workspace.set(seed=3),
        lambda: workspace.run.comparison[2].profile("age"),
    ):
        open_project(workspace, "a.inarlc", saved(first, "all"))
        workspace.mark_saved(workspace.work())
        workspace.choose(workspace.run, 1)
        workspace.choose(workspace.run, 2)
        assert not workspace.unsaved
        change()
        assert workspace.unsaved and len(workspace.runs) == 1


def test_an_opened_project_is_current_and_can_be_refitted(tmp_path):
    frame = inarlc.read(ROOT / "sample_data/epilepsy.csv")
    saved = paper.compare(frame, classes=[1, 2], **EPILEPSY)
    saved.save(tmp_path / "saved.inarlc", data=True)
    workspace = Workspace()
    open_project(workspace, "saved.inarlc", (tmp_path / "saved.inarlc").read_bytes())
    assert (workspace.classes, workspace.staleness()) == ((1, 2), None)
    assert run_fit(workspace).comparison[2].loglik == saved[2].loglik
