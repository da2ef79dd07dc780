import io

import pandas as pd
import paper
import pytest
from dashboard_helpers import finish, open_app, problems, refreshed, unfold, visit, widget
from file_forms import as_text, small_table, widened
from folders import TESTS
from streamlit.runtime.pages_manager import PagesManager

import inarlc
from inarlc._dashboard.data import waves
from inarlc._dashboard.data.samples import SAMPLES
from inarlc._data.base.source import source_of
from inarlc._data.build import build_panel
from inarlc._design import learn_design
from inarlc._spec import Spec


@pytest.fixture(autouse=True)
def always_through_app_py(monkeypatch):
    """As on a server. AppTest would skip app.py until a rerun, and lose the widgets' values."""
    monkeypatch.setattr(PagesManager, "is_pages_directory_enabled", False)


def upload(app, name, content):
    return app.file_uploader[0].set_value((name, content, "application/octet-stream")).run()


def case(name):
    app, workspace = open_app()
    return upload(app, name, (TESTS / "cases" / name).read_bytes()), workspace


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
    app = refreshed(press(app, "Apply"))
    assert source_of(workspace.frame).to_long["times"] == sorted(set(table["time"]))[:2]
    assert workspace.options["weights"] == "weight"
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
    fit = paper.fit(epilepsy, id="id", time="time", count="count", classes=1)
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


def test_an_unclear_file_is_asked_about_and_the_answer_can_be_undone():
    app, workspace = case("wave_then_item.csv")
    assert workspace.frame is None and says(app, "either could be the wave") and not problems(app)
    assert app.dataframe[0].value["H1DS1"].tolist()[:2] == [0, 2]
    press(app, "H1DS2, H2DS2, H3DS2")
    assert workspace.panel().count.tolist()[:3] == [1, 5, 6]
    press(app, "Undo: Read as")
    assert workspace.frame is None and workspace.refused
    press(app, "H1DS1, H2DS1, H3DS1")
    assert workspace.panel().count.tolist()[:3] == [0, 5, 2]


def test_words_get_numbers_or_stay_missing_and_undo_keeps_the_model():
    app, workspace = case("words_in_counts.csv")
    assert "biases the curves" in problems(app)[0]
    next(box for box in app.number_input if "6+" in box.label).set_value(7)
    press(app, "Use these counts")
    assert source_of(workspace.frame).read == {"recode": {"falls": {"none": 0, "6+": 7}}}
    first = workspace.frame
    unfold(app, workspace, "data.cleaning")
    next(box for box in app.number_input if box.label == "` 4 `").set_value(12)
    press(app, "Use these times")
    assert workspace.panel().waves.tolist() == [1, 2, 3, 12]
    workspace.set(family="poisson")
    press(app, "Undo: Times of wave")
    assert workspace.frame is first and workspace.spec().family == "poisson"
    assert says(app, f"with {first['falls'].sum()} events") and not problems(app)


def test_codes_ids_and_the_start_of_time_can_be_said():
    app, workspace = case("two_part_id.csv")
    assert workspace.spec().id == ("hhid", "pn")
    assert any("hhid and pn together" in caption.value for caption in app.caption)
    unfold(app, workspace, "data.cleaning")
    widget(app, "data.id_parts").set_value([]).run()
    press(app, "as the id")
    app.text_input("data.codes.typed").set_value("9; 8")
    app.selectbox("data.codes.column").set_value("visits")
    press(app, "Treat as missing")
    press(app, "8 in visits")
    widget(app, "data.time_since_first").set_value(True).run()
    spec = workspace.spec()
    assert (spec.id, spec.missing) == (("hhid", "pn"), (("visits", 9),))
    assert workspace.panel().waves.tolist() == [0, 1, 2, 3] and not problems(app)
    pick(press(app, "Undo: Time starts"), "Time", "row order")
    assert workspace.panel().waves.tolist() == [1, 2, 3, 4] and not problems(app)


def test_a_cure_works_from_the_model_page():
    app, workspace = case("word_in_weight.csv")
    workspace.set(weights="wt")
    press(visit(app, "model"), "Treat 'unknown'")
    assert workspace.panel().n_subjects == 23 and not problems(app)


def test_the_table_of_waves_says_any_columns_series_and_time():
    table = pd.DataFrame(columns=["id", "post", "pre", "days", "sex"])
    rows = waves.as_rows(table, {"id": "id", "counts": ["pre"], "times": [0], "varying": {}})
    rows.loc[[0, 2], ["holds", "time"]] = [["count", "1,5"], ["exposure", "1.5"]]
    said = {"counts": ["pre", "post"], "times": [0, 1.5], "varying": {"exposure": [None, "days"]}}
    assert waves.from_rows(rows) == said
    assert waves.from_rows(waves.as_rows(table, {"id": "id", **said})) == said
    for time, message in (("0", "both the count at 0"), ("", "its wave"), ("2", "of 'days'")):
        rows.loc[0, "time"] = time
        with pytest.raises(inarlc.DataError, match=message):
            waves.from_rows(rows)


def test_further_counts_have_their_own_exposures_and_can_be_taken_away():
    app, workspace = open_app()
    table = small_table().assign(stays=lambda t: t.index % 3)
    unfold(upload(app, "a.csv", as_text(table)), workspace, "data.counts")
    widget(app, "data.further_counts").set_value(["stays"]).run()
    widget(app, "data.exposure.stays").set_value("weight").run()
    pick(app, "Count shown", "stays")
    assert workspace.spec().exposure == {"stays": "weight"} and says(app, "Counts by wave")
    assert workspace.panel().parts["stays"].n_events == table["stays"].sum()
    widget(app, "data.further_counts").set_value([]).run()
    assert (workspace.spec().count, workspace.spec().exposure) == ("count", None)
    assert not problems(app)


def test_a_year_and_a_quarter_are_one_time_which_survives_a_project(tmp_path):
    app, workspace = open_app()
    rows = [(i, 2019 + t // 4, t % 4 + 1, (i * t) % 5) for i in range(1, 13) for t in range(2, 8)]
    table = pd.DataFrame(rows, columns=["id", "year", "quarter", "falls"])
    upload(app, "a.csv", table.to_csv(index=False).encode())
    assert workspace.spec().time == "year + quarter" and not problems(app)
    assert workspace.panel().waves.tolist() == [0, 3, 6, 9, 12, 15]
    press(pick(app, "Time", "year"), "Take 'year + quarter' as the time")
    fit = paper.fit(table, id="id", time=["year", "quarter"], count="falls", classes=1)
    fit.save(path := tmp_path / "a.inarlc")
    upload(app, "a.inarlc", path.read_bytes())
    assert workspace.panel().waves.tolist() == [0, 3, 6, 9, 12, 15] and not problems(app)
