import io

import numpy as np
import pandas as pd
import paper
import pytest
from dashboard_helpers import PAPER, finish, open_app, problems, refreshed, unfold, visit, widget
from file_forms import as_text, small_table, widened
from folders import TESTS
from streamlit.runtime.pages_manager import PagesManager
from streamlit.testing.v1 import AppTest

import inarlc
from inarlc._dashboard.data import waves
from inarlc._dashboard.data.samples import SAMPLES
from inarlc._data.base.source import source_of
from inarlc._data.build import build_panel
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
    return any(words in element.value for element in (*app.markdown, *app.info, *app.warning))


@pytest.mark.parametrize("key", SAMPLES)
def test_each_sample_opens_without_a_question_and_with_nothing_of_the_model_set(key):
    sample = SAMPLES[key]
    frame, spec = sample.read(), Spec.of(**sample.options)
    assert build_panel(frame, spec).excluded.empty
    assert source_of(frame).file == sample.file_name
    design = {"weights", "shape", "dummies"} if key == "survey" else set()
    assert {*sample.options} == {"id", "time", "count", *design}


def test_a_result_survives_refused_uploads():
    app, workspace = open_app()
    press(app, "Epilepsy trial")
    workspace.set(**PAPER, shape=inarlc.polynomial(1))
    workspace.set_classes((1, 2))
    press(app, "Fit with these settings")
    finish(workspace)
    assert workspace.fit.loglik == pytest.approx(-661.026, abs=0.05)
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
    for label in ("'refused'", "Treat -9", "Treat 999", "Use these times", "Add up"):
        assert workspace.frame is None
        press(app, label)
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
    assert workspace.fit.loglik == fit.loglik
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
    press(app, "codes: 8 in visits")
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


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO(), engine="openpyxl") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    return file.getvalue()


def one_row_each(people=20, waves=3):
    counts = np.random.default_rng(people).poisson(3, (waves, people))
    columns = {f"y{wave}": own for wave, own in enumerate(counts, 1)}
    return pd.DataFrame({"id": range(people), "wt": np.linspace(1, 2, people), **columns})


def test_a_question_has_a_button_for_each_answer_and_an_answer_can_be_taken_back():
    app, workspace = case("total_as_subject.csv")
    assert workspace.frame is None and says(app, "has the sum of the others")
    press(app, "It is right as it is")
    assert workspace.panel().n_subjects == 31
    press(press(app, "Accepted as right: summary_rows"), "Leave out 'Lakeland'")
    assert (workspace.panel().n_subjects, workspace.panel().n_events) == (30, 469)
    unfold(app, workspace, "data.rows")
    widget(app, "data.rows.column").set_value("year").run()
    widget(app, "data.rows.where").set_value([2016, 2017, 2018]).run()
    assert workspace.panel().n_observations == 90 and not problems(app)


def test_a_file_of_events_is_counted_with_one_click():
    app, workspace = case("one_row_an_event.csv")
    press(app, "rows counted as events by year")
    assert (workspace.panel().n_observations, workspace.panel().n_events) == (200, 327)
    pick(app, "Time", "arrest_date")
    assert workspace.panel().n_observations == 200 and not problems(app)


def test_the_reference_category_can_be_chosen():
    app, workspace = open_app()
    press(app, "Epilepsy trial")
    workspace.set(covariates=["trt"])
    last = workspace.panel().covariates["trt"].cat.categories[-1]
    widget(unfold(app, workspace, "data.cleaning"), "data.reference.trt").set_value(last).run()
    assert workspace.panel().covariates["trt"].cat.categories[0] == last and not problems(app)


def test_a_sheet_with_one_more_column_keeps_the_weights_and_the_model():
    app, workspace = open_app()
    first, more = one_row_each(), one_row_each(25)
    sheets = {"A": first, "B": more.assign(note="x"), "C": first.drop(columns="wt")}
    pick(upload(app, "a.xlsx", workbook(**sheets)), "Sampling weights", "wt")
    workspace.set(family="poisson")
    pick(app, "Sheet", "B")
    assert (workspace.spec().weights, workspace.spec().family) == ("wt", "poisson")
    assert workspace.panel().n_subjects == 25
    assert says(pick(app, "Sheet", "C"), "except 'wt' (sampling weights)")


@pytest.mark.parametrize("data", [True, False])
def test_a_corrected_file_is_read_as_the_reopened_projects_was(tmp_path, data):
    (file := tmp_path / "a.xlsx").write_bytes(workbook(A=one_row_each(), B=one_row_each(25)))
    long = inarlc.to_long(inarlc.read(file, sheet="B"), times=[0, 6, 24])
    fit = paper.fit(long, id="id", time="time", count="count", weights="wt", classes=1)
    fit.save(project := tmp_path / "a.inarlc", data=data)
    app, workspace = open_app()
    visit(upload(app, project.name, project.read_bytes()), "data")
    upload(app, "a.xlsx", workbook(A=one_row_each(), B=one_row_each(26)))
    panel = workspace.panel()
    assert (panel.n_subjects, panel.waves.tolist()) == (26, [0, 6, 24])
    assert workspace.spec().weights == "wt" and says(app, "kept every setting")


def test_a_corrected_file_finds_its_own_header_and_asks_about_a_new_wave():
    app, workspace = open_app()
    upload(app, "a.csv", b"My study\n" + one_row_each().to_csv(index=False).encode())
    next(box for box in app.number_input if "column names" in box.label).set_value(2)
    pick(press(app, "Read again"), "Sampling weights", "wt")
    upload(app, "a.csv", one_row_each().to_csv(index=False).encode())
    assert workspace.panel().n_subjects == 20 and "header" not in source_of(workspace.frame).read
    upload(app, "a.csv", one_row_each(waves=4).to_csv(index=False).encode())
    assert says(app, "further columns that may be waves")
    press(app, "y1, y2, y3, y4")
    assert (workspace.panel().n_observations, workspace.spec().weights) == (80, "wt")


def test_a_second_file_has_a_sheet_an_id_of_two_columns_codes_and_undo():
    def page():
        import streamlit as st

        from inarlc._dashboard.data.second import second_file
        from inarlc._dashboard.shared.state import Workspace

        workspace = st.session_state.setdefault("workspace", Workspace())
        st.session_state["found"] = second_file(workspace, "join", "File", id=["hh", "pn"])

    later = pd.DataFrame({"HH": [1, 1, 2], "member": [1, 2, 1], "bmi": [24, 0, 31]})
    app = AppTest.from_function(page, default_timeout=60).run()
    upload(app, "b.xlsx", workbook(Main=later, Pilot=later[1:]))
    assert app.session_state["found"] is None
    pick(pick(app, "Its column for pn", "member"), "Sheet", "Pilot")
    app.text_input("join.codes.typed").set_value("0")
    app.selectbox("join.codes.column").set_value("bmi")
    table, id, missing = press(app, "Treat as missing").session_state["found"]
    assert (len(table), id, missing) == (2, ["HH", "member"], {"bmi": [0]})
    table, _, missing = press(press(app, "Undo: Treat"), "Undo: Sheet").session_state["found"]
    assert (len(table), missing) == (3, {}) and not problems(app)
