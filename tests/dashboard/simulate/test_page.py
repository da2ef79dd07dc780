import re
import threading

import numpy as np
import pytest
from dashboard_helpers import (
    finish,
    load_sample,
    open_app,
    problems,
    refreshed,
    run_fit,
    visit,
    widget,
)
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._dashboard.shared.navigation import ROOT
from inarlc._dashboard.shared.project import open_project, project_of
from inarlc._dashboard.simulate import studies
from inarlc._dashboard.simulate.populations import EXAMPLE, FIT, OWN, table_population
from inarlc._studies.simulation import run as engine

QUICK = {"source": OWN, "sizes": "100, 200", "replications": 3, "starts": 2}


def simulate_page(**inputs):
    app, workspace = open_app()
    workspace.inputs.update({f"simulate.{key}": value for key, value in inputs.items()})
    return visit(app, "simulate"), workspace


def words(app):
    return " ".join(one.value for one in (*app.markdown, *app.warning, *app.info))


def run_study(app, workspace):
    app.button(key="start.simulate.study").click().run()
    finish(workspace)
    return app.run()


def test_a_preset_shows_its_index_and_sends_a_panel_to_the_data_page():
    app, workspace = simulate_page(alpha=0.1, phi=1.25, subjects=40, panel=True)
    assert [float(metric.value) for metric in app.metric] == pytest.approx(
        [0.934, 0.976], abs=0.015
    )
    app.button(key="simulate.send").click().run()
    assert not problems(app)
    assert app.title[0].value == "Data"
    expected = inarlc.simulate(inarlc.scenario("I", alpha=0.1, phi=1.25), subjects=40)
    assert workspace.frame.equals(expected)
    assert workspace.panel().n_subjects == 40


def test_a_study_gives_the_librarys_numbers_and_survives_a_refresh():
    app, workspace = simulate_page(**QUICK, target=0.5)
    app = visit(refreshed(run_study(app, workspace)), "simulate")
    assert not problems(app)
    population = table_population(EXAMPLE, 6, 0)
    expected = inarlc.study(population, subjects=[100, 200], replications=3, starts=2).table()
    assert app.dataframe[-1].value.equals(expected)
    assert "100 subjects is the smallest size" in words(app)
    widget(app, "simulate.target").set_value(1.0).run()
    assert "No sample size can reach" in words(app)
    widget(app, "simulate.waves").set_value(4).run()
    assert "not run with the settings above" in words(app)
    assert "However many subjects" in app.markdown[0].value


def test_stop_keeps_what_finished_and_resume_does_the_rest(monkeypatch):
    app, workspace = simulate_page(**QUICK)
    finished, held, replicate = [], threading.Event(), engine.replicate

    def stalling(plan, subjects, number, control):
        if number == 3 and not held.is_set():
            control.stop.wait(120)
        record = replicate(plan, subjects, number, control)
        finished.append((subjects, number))
        if len(finished) == 4:
            held.set()
            control.stop.set()
        return record

    monkeypatch.setattr(engine, "replicate", stalling)
    monkeypatch.setattr("inarlc._control.cpu_count", lambda: 1)
    run_study(app, workspace)
    assert "Only 4 of 6" in words(app)
    assert app.button(key="start.simulate.study").label == "Resume the study"
    assert "Only" not in words(run_study(app, workspace))
    assert len(finished) == len(set(finished)) == 6


def test_a_study_alone_is_saved_shown_again_and_resumed(monkeypatch):
    app, workspace = simulate_page(**QUICK, dropout=15, waves=4, seed=3)
    workspace.store |= {"simulate.table": EXAMPLE[1:], "simulate.edition": 1}
    table = run_study(app, workspace).dataframe[-1].value
    answer = app.markdown[0].value
    assert workspace.unsaved and not problems(visit(app, "export"))
    again, other = open_app()
    assert open_project(other, "a.inarlc", project_of(workspace).to_bytes(data=True)) == "simulate"
    assert_frame_equal(visit(again, "simulate").dataframe[-1].value, table)
    assert again.markdown[0].value == answer and "not run with" not in words(again)
    assert not other.unsaved

    replicate, fitted = engine.replicate, []
    monkeypatch.setattr(engine, "replicate", lambda *a: fitted.append(a[1:3]) or replicate(*a))
    other.inputs["simulate.replications"] = 4
    run_study(visit(refreshed(again), "simulate"), other)
    assert sorted(fitted) == [(100, 4), (200, 4)]
    assert other.record.study.table()["replications"].tolist() == [4, 4]


def test_renaming_a_class_leaves_a_study_of_the_fit_current():
    app, workspace = simulate_page(**{**QUICK, "source": FIT, "sizes": "50,100"})
    load_sample(workspace, "epilepsy.csv", (2, 2), id="id", time="time", count="count", starts=2)
    run_fit(workspace)
    assert "Read as 2 numbers: 50 and 100." in [caption.value for caption in app.run().caption]
    run_study(app, workspace)
    workspace.rename(workspace.run, 2, ["Low", "High"])
    assert workspace.record.study.request["subjects"] == [50, 100]
    assert "not run with" not in words(app.run())


def test_the_current_fit_has_one_index_on_both_pages():
    app, workspace = simulate_page(source=FIT)
    assert "needs data" in words(app)
    load_sample(workspace, "epilepsy.csv", (2, 2), id="id", time="time", count="count", starts=3)
    run_fit(workspace)
    shown = {}
    for name in ("assignment", "simulate"):
        assert not problems(visit(app, name))
        shown[name] = [one.value for one in app.metric if "Separation" in one.label]
        assert ("Sharp assignment is not good fit" in words(app)) == (name == "assignment")
    assert shown["assignment"] == shown["simulate"] != []


def test_bad_settings_are_explained():
    app, _ = simulate_page(source=OWN, sizes="many")
    assert "must be numbers" in problems(app)[0]
    app, workspace = simulate_page(source=OWN, sizes="3")
    assert "10 or more" in problems(run_study(app, workspace))[0]


def test_the_table_of_classes():
    table = EXAMPLE.assign(middle=[np.nan, np.nan, 4])
    curves = table_population(table, 3, 0).trajectories()["mean"]
    assert curves.tolist() == pytest.approx([0.5, 0.5, 0.5, 4, 2, 1, 1, 4, 5])
    with pytest.raises(inarlc.ModelError, match="Fill in Last for class 2"):
        table_population(table.assign(last=[1, np.nan, 1]), 3, 0)


@pytest.mark.parametrize(
    "text", ["200 500 2000", "200, 500, 2,000", "200,500,2000", "2000;500 200"]
)
def test_sizes_as_people_type_them(text):
    assert studies.read_sizes(text) == (200, 500, 2000)


def test_the_manuals_examples_run():
    names = {}
    text = (ROOT / "docs" / "simulation.md").read_text("utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    assert names["study"].table()["pdi"].max() == pytest.approx(names["index"].pdi, abs=0.02)
