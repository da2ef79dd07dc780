import io

import pandas as pd
import pytest
from dashboard_helpers import finish, open_app, problems, refreshed
from file_forms import as_text, small_table, widened
from streamlit.runtime.pages_manager import PagesManager

import inarlc
from inarlc._dashboard.data.samples import SAMPLES
from inarlc._data.build import build_panel
from inarlc._data.source import source_of
from inarlc._design import learn_design
from inarlc._spec import Spec


@pytest.fixture(autouse=True)
def always_through_app_py(monkeypatch):
    """As on a server. AppTest would skip app.py until a rerun, and lose the widgets' values."""
    monkeypatch.setattr(PagesManager, "is_pages_directory_enabled", False)


def upload(app, name, content):
    return app.file_uploader[0].set_value((name, content, "application/octet-stream")).run()


def press(app, label):
    return next(button for button in app.button if label in button.label).click().run()


def pick(app, label, value):
    return next(box for box in app.selectbox if box.label == label).set_value(value).run()


def says(app, words):
    return any(words in element.value for element in (*app.markdown, *app.info))


@pytest.mark.parametrize(
    ("key", "terms"), [("epilepsy", 2), ("rand", 2), ("scenario", 2), ("survey", 6)]
)
def test_each_sample_opens_with_settings_that_fit_it(key, terms):
    sample = SAMPLES[key]
    frame, spec = sample.read(), Spec.of(**sample.options)
    panel = build_panel(frame, spec)
    assert panel.excluded.empty
    assert len(learn_design(spec, panel).terms) == terms
    assert source_of(frame).file == sample.file_name


def test_two_clicks_give_a_result_which_survives_refused_uploads():
    app, workspace = open_app()
    press(press(app, "Epilepsy trial"), "Fit with these settings")
    finish(workspace)
    assert workspace.fitted.solution.loglik == pytest.approx(-661.026, abs=0.05)
    frame, app = workspace.frame, refreshed(app)
    for content, cause in ((b"", "empty"), (b"id,time,count\n1,1,0.5\n1,2,1\n", "whole numbers")):
        upload(app, "bad.csv", content)
        (problem,) = problems(app)
        assert cause in problem
        assert workspace.frame is frame and workspace.staleness() is None
    press(app, "Go back")
    assert says(app, "59 in the file") and not problems(app)


def test_cures_take_one_click_each():
    app, workspace = open_app()
    content = b"id,visit,y\n1,pre,-9\n1,post,2\n2,pre,refused\n2,post,1\n2,post,3\n3,pre,999\n"
    upload(app, "a.csv", content)
    for role, column in (("Time", "visit"), ("Count", "y")):
        pick(app, role, column)
    for label in ("'refused'", "Treat -9", "Use these times", "Add up"):
        assert workspace.frame is None
        press(app, label)
    press(app, "Treat 999")
    assert not problems(app)
    assert workspace.panel().count.tolist() == [2, 4]
    assert says(app, "3 in the file = 2 analysed + 1 without a count")
    assert workspace.panel().time_ticks == {2: "post"}


def test_a_wide_file_needs_no_typing_and_each_guess_can_be_changed():
    app, workspace = open_app()
    table = small_table()
    upload(app, "wide.csv", as_text(widened(table), ";", ","))
    assert workspace.panel().waves.tolist() == sorted(set(table["time"]))
    pick(app, "Sampling weights", "weight")
    pick(app, "Times", 1)
    assert workspace.panel().waves.tolist() == list(range(1, table["time"].nunique() + 1))
    counts = next(box for box in app.multiselect if "Count columns" in box.label)
    counts.set_value(counts.value[:2]).run()
    next(box for box in app.text_input if box.label == "Their times").set_value("0, 6")
    app = refreshed(press(app, "Apply"))
    assert workspace.panel().waves.tolist() == [0, 6]
    assert workspace.options["weights"] == "weight"
    assert source_of(workspace.frame).to_long["times"] == [0, 6]
    assert not problems(app)


def test_a_wide_file_whose_names_say_nothing():
    app, workspace = open_app()
    upload(app, "a.csv", b"name,before,after\nAl,1,2\nBo,0,4\n")
    pick(app, "Layout", True)
    app.multiselect[0].set_value(["before", "after"]).run()
    assert workspace.panel().count.tolist() == [1, 2, 0, 4]


def test_another_sheet_can_be_chosen():
    app, workspace = open_app()
    with pd.ExcelWriter(file := io.BytesIO(), engine="openpyxl") as book:
        for name, people in (("Pilot", 6), ("Main", 9)):
            small_table(people=people).to_excel(book, sheet_name=name, index=False)
        pd.DataFrame().to_excel(book, sheet_name="Empty")
    upload(app, "a.xlsx", file.getvalue())
    assert workspace.panel().n_subjects == 6
    assert "empty" in problems(pick(app, "Sheet", "Empty"))[0]
    pick(app, "Sheet", "Main")
    assert workspace.panel().n_subjects == 9


def test_a_project_opens_from_the_same_uploader(epilepsy, tmp_path):
    fit = inarlc.fit(epilepsy, id="id", time="time", count="count", classes=1)
    fit.save(path := tmp_path / "a.inarlc")
    app, workspace = open_app()
    assert problems(upload(app, "a.inarlc", b"not a project"))
    upload(app.run(), "a.inarlc", path.read_bytes())
    assert workspace.fitted.solution.loglik == fit.loglik
    assert app.title[0].value == "Compare"
    assert says(app.switch_page("pages/data.py").run(), "59 in the file") and not problems(app)


def test_choices_do_not_leak_from_one_file_to_the_next():
    app, workspace = open_app()
    labelled = next(box for box in press(app, "Survey panel").selectbox if box.label == "Time")
    upload(app, "a.csv", as_text(small_table()))
    assert "weights" not in workspace.options and "dummies" not in workspace.options
    assert labelled.key not in [box.key for box in app.selectbox]
    assert not problems(pick(app, "Sampling weights", "weight"))
