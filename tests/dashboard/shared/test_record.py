"""What a page shows is what was done: only actions change the record, and nothing is lost."""

import pytest
from dashboard_helpers import (
    Unfolded,
    finish,
    load_sample,
    open_app,
    problems,
    run_fit,
    unfold,
    visit,
    widget,
)
from evidence_data import LINEAR
from streamlit.runtime.pages_manager import PagesManager

import inarlc
from inarlc._analysis.second_step.profiles import PROFILE, profile
from inarlc._dashboard.data import uploads
from inarlc._dashboard.shared import fitting, typed
from inarlc._dashboard.shared.navigation import PAGES, ROOT
from inarlc._dashboard.shared.project import open_project, project_of, supply_data
from inarlc._dashboard.shared.state import Workspace
from inarlc._dashboard.shared.titles import title
from inarlc._model import compiling
from inarlc._output.project import to_bytes
from inarlc._spec import OPTIONS, Group, Kind, Option, Spec
from inarlc._spec.words import distinctions

EPILEPSY = (ROOT / "sample_data" / "epilepsy.csv").read_bytes()


@pytest.fixture(autouse=True)
def always_through_app_py(monkeypatch):
    monkeypatch.setattr(PagesManager, "is_pages_directory_enabled", False)


@pytest.fixture
def fitted():
    app, workspace = open_app()
    load_sample(workspace, "epilepsy.csv", starts=2, **LINEAR)
    run_fit(workspace)
    return app, workspace


def words(app):
    return " ".join(e.value for e in (*app.markdown, *app.caption, *app.info, *app.warning))


def saved(workspace, data=True):
    return to_bytes(project_of(workspace), data=data)


@pytest.mark.parametrize("data", [True, False])
def test_looking_at_a_reopened_project_changes_nothing(fitted, data):
    _, first = fitted
    first.fitted.evidence.replace(PROFILE, profile(first.fitted, ["age"]))
    app, workspace = open_app()
    open_project(workspace, "a.inarlc", saved(first, data))
    record, workspace.inputs = workspace.record, Unfolded({"export.preview": False})
    for name in PAGES:
        assert not problems(visit(app, name)), name
        assert workspace.record is record and not workspace.unsaved, name
    assert visit(app, "profiles").dataframe[0].value["variable"].tolist() == ["age"]
    assert not workspace.jobs


def test_a_suggested_profile_joins_the_report_only_when_asked(fitted):
    app, workspace = fitted
    evidence = workspace.fitted.evidence
    assert visit(app, "profiles").dataframe and PROFILE not in evidence
    app.button("profiles.add").click().run()
    assert [r.arguments["column"] for r in evidence.of(PROFILE)] == ["trt", "base", "age"]
    widget(app, "profiles.columns.1.2").unselect("base").run()
    assert [r.arguments["column"] for r in evidence.of(PROFILE)] == ["trt", "age"]


def test_following_a_run_brings_its_settings_and_loses_none(fitted):
    app, workspace = fitted
    workspace.set(shape=inarlc.polynomial(0))
    run_fit(workspace)
    workspace.set(covariates=["age"])
    widget(unfold(visit(app, "compare"), workspace, "compare.history"), "history.run").select(
        1
    ).run()
    assert workspace.spec() == workspace.runs[0].spec and "have changed" not in words(app)
    assert widget(visit(app, "model"), "shape.kind").value == "Linear"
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


def test_a_fit_that_ends_leaves_the_user_on_the_run_they_turned_to(fitted):
    _, workspace = fitted
    workspace.set(seed=1)
    run_fit(workspace)
    with compiling.clock.elsewhere():
        workspace.set(seed=2)
        fitting.start_fit(workspace)
        workspace.follow(workspace.runs[0])
    finish(workspace)
    assert len(workspace.runs) == 3 and workspace.run is workspace.runs[0]


def test_times_that_one_page_refuses_no_page_fits(fitted):
    app, _ = fitted
    visit(app, "model").button("dummy.add").click().run()
    widget(app, "dummy.0.times").input("4, 9").run()
    for name in ("model", "data"):
        assert "not in the data: 9" in words(visit(app, name))
    widget(visit(app, "model"), "dummy.0.times").input("the last").run()
    assert app.button("run").disabled
    assert visit(app, "data").button("data.fit").disabled and "the last" in problems(app)[0]
    assert "settings have changed" in words(visit(app, "compare"))


def test_a_corrected_file_keeps_what_applies_and_a_refused_one_blocks_run():
    app, workspace = open_app()
    uploads.open_file(workspace, "trial.csv", EPILEPSY)
    workspace.set(covariates=["trt", "age"], weights="base", dummies={"last": [4]})
    workspace.set_classes((2, 3))
    uploads.open_file(workspace, "trial.csv", b"")
    assert visit(app, "model").button("run").disabled and "trial.csv" in problems(app)[0]
    uploads.open_file(workspace, "trial.csv", EPILEPSY.replace(b"age", b"years", 1))
    spec = workspace.spec()
    assert (spec.covariates, spec.weights, workspace.classes) == (("trt",), "base", (2, 3))
    assert spec.dummies and "except 'age' (covariates)" in words(app.run())
    assert not app.button("run").disabled


def test_the_flow_offers_no_fit_to_another_file_unasked(fitted):
    app, workspace = fitted
    load_sample(workspace, "scenario1_500.csv", starts=2, **LINEAR)
    run_fit(workspace)
    unfold(visit(app, "compare"), workspace, "evidence.flow")

    def files():
        options = next(box for box in app.selectbox if box.label == "From").options
        return {option.rpartition("(")[2] for option in options}

    assert files() == {"scenario1_500.csv)"}
    widget(app, "evidence.flow.others.2").set_value(True).run()
    assert len(files()) == 2


def test_a_project_without_data_recognises_its_file_in_either_order():
    first = Workspace()
    uploads.open_file(first, "trial.csv", EPILEPSY)
    first.set(weights="age", strata="trt", starts=2)
    first.set_classes((1, 2))
    run_fit(first)
    content = saved(first, data=False)

    after = Workspace()
    load_sample(after, "scenario1_500.csv", **LINEAR)
    open_project(after, "a.inarlc", content)
    assert after.frame is None and "scenario1_500.csv has been set aside" in after.note.text
    assert not supply_data(after, "trial.csv", EPILEPSY.rsplit(b"\n", 3)[0])
    assert supply_data(after, "renamed.csv", EPILEPSY)
    before = Workspace()
    uploads.open_file(before, "trial.csv", EPILEPSY)
    for _ in range(2):
        open_project(before, "a.inarlc", content)
    for workspace in (after, before):
        assert workspace.spec() == first.spec() and workspace.staleness() is None
        assert workspace.fitted.panel.n_subjects == 59 and len(workspace.runs) == 1


def test_work_is_unsaved_until_a_project_holds_it(fitted):
    _, first = fitted
    assert first.unsaved and not Workspace().unsaved
    workspace = Workspace()
    for change in (
        lambda: workspace.rename(workspace.run, 2, ["a", "b"]),
        lambda: workspace.set(seed=3),
        lambda: workspace.fitted.evidence.replace(PROFILE, profile(workspace.fitted, ["age"])),
    ):
        open_project(workspace, "a.inarlc", saved(first))
        workspace.mark_saved(workspace.work())
        workspace.choose(workspace.run, 1)
        workspace.choose(workspace.run, 2)
        assert not workspace.unsaved
        change()
        assert workspace.unsaved and len(workspace.runs) == 1


def test_a_newly_declared_option_is_folded_away_on_the_model_page(fitted, monkeypatch):
    app, workspace = fitted
    new = Option(Kind.CHOICE, Group.COUNTS, "Novelty", "Help.", "a", {"a": "A", "b": "B"})
    monkeypatch.setattr("inarlc._dashboard.model.page.OPTIONS", {**OPTIONS, "novelty": new})
    monkeypatch.setattr(
        "inarlc._dashboard.shared.widgets.options.OPTIONS", {**OPTIONS, "novelty": new}
    )
    assert not visit(app, "model").radio
    widget(unfold(app, workspace, "model.counts"), "model.novelty").set_value("b").run()
    assert workspace.options["novelty"] == "b"


@pytest.mark.parametrize(
    ("text", "large", "numbers"),
    [
        ("50,100", True, (50, 100)),
        ("200, 1,500; 20,000", True, (200, 1500, 20000)),
        ("1,500", False, (1, 500)),
        ("−9 .5,1e3", False, (-9, 0.5, 1000)),
    ],
)
def test_typed_lists(text, large, numbers):
    assert typed.read_numbers(text, "They", large=large) == numbers


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1_0", "4 five"])
def test_a_typed_list_holds_only_numbers(text):
    with pytest.raises(inarlc.ModelError, match="They must be numbers"):
        typed.read_numbers(text, "They")


def test_missing_codes_are_typed_for_any_column_or_for_one(fitted):
    app, workspace = fitted
    unfold(visit(app, "model"), workspace, "model.cleaning")
    widget(app, "model.missing").input("-9 999, age=99; trt = not known").run()
    assert workspace.spec().missing == (-9, 999, ("age", 99), ("trt", "not known"))
    assert "Read as -9, 999, age=99 and trt=not known." in words(app)


def test_a_dummys_times_may_be_labels_or_dates():
    assert typed.read_times("before, month 6, 7", "d") == ("before", "month 6", 7)
    for text in ("2020-03-01 to 2020-06-01", "from month 6"):
        assert typed.write_times(typed.read_times(text, "d")) == text


def test_a_title_names_several_counts_in_words():
    one, two = (Spec.of(id="id", time="t", count=count) for count in ("a", ["a", "b"]))
    assert distinctions(two, [one]) == ["count: a and b"]
