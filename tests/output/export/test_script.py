"""The exported script is run, and must give the report's numbers."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import export_data
import pandas as pd
import paper
import pytest
from export_data import NAMES, OPTIONS, PLAIN, bundle_of, words
from folders import ROOT
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._output.export import script
from inarlc._spec import OPTIONS as DECLARED
from inarlc._spec import Kind


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a script, given as its contents or its path, in `tmp_path`, and gives its variables."""
    monkeypatch.chdir(tmp_path)

    def run(given="analysis.py", *arguments):
        if isinstance(given, bytes):
            Path("analysis.py").write_bytes(given)
            given = "analysis.py"
        monkeypatch.setattr(sys, "argv", [given, *arguments])
        return runpy.run_path(given)

    return run


def test_the_script_repeats_the_analysis_from_the_original_wide_file(tmp_path, run, capsys):
    long = export_data.study()
    wide = long.pivot(index="Élevé id", columns="$a$", values="<b>x</b>").add_prefix("y")
    wide = wide.join(long.groupby("Élevé id")[["weight", "score"]].first()).astype({"y2": object})
    wide.iloc[5, 1], wide.iloc[6, 2] = "won't say", -9
    weights = 'w"""\\); raise SystemExit #'
    path = tmp_path / "it's wide.csv"
    wide.rename(columns={"weight": weights}).to_csv(path, sep=";", decimal=",")
    data = inarlc.to_long(inarlc.read(path, na=["won't say"]), times=[8, 10, 12, 14, 16])
    original = paper.compare(
        data,
        id="Élevé id",
        time="time",
        count="count",
        classes=[1, 2],
        weights=weights,
        missing=[-9],
        shape=inarlc.natural_spline(2),
        dummies={"late": inarlc.between(15, None)},
        starts=3,
        seed=7,
    )
    profiles = original[2].profile(["score"])
    original.export(tmp_path, parts="script", names=["a\nb", 'c"'])

    ran = run()
    assert_frame_equal(ran["comparison"].table(), original.table())
    assert_frame_equal(ran["estimates"], original[2].estimates())
    assert_frame_equal(ran["assignments"], original[2].posterior())
    assert_frame_equal(ran["profiles"], profiles)
    assert ran["fit"].names == ("a\nb", 'c"')
    printed = capsys.readouterr().out
    assert original.answer in printed and "NOT the fit" not in printed


def test_a_samples_script_runs_as_its_header_says_and_repeats_the_evidence(tmp_path):
    data = inarlc.read(ROOT / "sample_data/epilepsy.csv")
    options = PLAIN | {"classes": [1, 2], "starts": 2, "shape": inarlc.polynomial(1)}
    both = paper.compare_shapes(data, **options | {"shape": None}, shapes=None)["linear"]
    tables = [both.cross_validate(folds=2, seed=5), both[2].profile("age", level=0.9)]
    envelopes = both[2].envelopes(replications=19, seed=4)
    both.export(tmp_path, classes=2, parts="script", names=["α", "Жук"])
    text = (tmp_path / "analysis.py").read_text("utf-8")
    assert "envelopes(replications=19, seed=4)" in text and "compare_shapes(" in text
    (command,) = re.findall(r"^#     (.*)", text, re.MULTILINE)
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output(command, shell=True, cwd=tmp_path, env=environment)
    for expected in (*(table.to_string(index=False) for table in tables), repr(envelopes)):
        assert expected in printed.decode("cp1252").replace("\r", "")


@pytest.mark.filterwarnings("ignore:The second file")
def test_second_steps_reach_the_report_the_project_and_the_script(tmp_path, run):
    data = export_data.study()
    data = data[(data["$a$"] < 4) | (data["score"] > 0)].assign(again=lambda d: d["<b>x</b>"] // 2)
    data = data.assign(years=8 + (data["score"] * 100 % 7), died=data["score"] * 100 % 3 > 1)
    data.drop(columns="score").to_csv(tmp_path / "main.csv", index=False)
    data[["Élevé id", "score"]].drop_duplicates().to_csv(tmp_path / "more.csv", index=False)
    main = inarlc.read(tmp_path / "main.csv")
    fit = paper.fit(main, classes=2, **OPTIONS).rename(NAMES)
    fit = fit.join(inarlc.read(tmp_path / "more.csv"))
    odds, outcome = fit.membership_regression("score"), fit.outcome("score", level=0.9)
    survival = fit.outcome("years", event="died")
    left, leavers = fit.attrition(), fit.leavers("score")
    other = paper.fit(main, classes=2, **OPTIONS | {"count": "again"})
    both = inarlc.joint(fit, other.refit(family="poisson"))
    fit.save(tmp_path / "saved.inarlc", data=False)
    bundle = bundle_of(inarlc.load(tmp_path / "saved.inarlc")._fitted)
    assert not bundle.omissions and not re.search(
        r"\b(nan|None|inf)\b", words(bundle.write_up.supplement.blocks)
    )
    names = {table.name for table in bundle.write_up.tables}
    assert names >= {"membership_regression", "outcomes", "attrition", "leavers", "joint_shares"}
    ran = run(bundle.script())
    assert_frame_equal(ran["outcomes"], outcome)
    assert_frame_equal(ran["membership_regression"], odds)
    assert_frame_equal(ran["survival"], survival)
    assert_frame_equal(ran["attrition"], left)
    assert_frame_equal(ran["leavers"], leavers)
    assert_frame_equal(ran["joint"].table(), both.table())
    assert ran["other"].starts()["kind"].tolist() == ["given"]  # refitted, and not searched for


def test_a_search_is_repeated_as_it_was_asked_for_and_leans_on_no_default(tmp_path, run):
    data = inarlc.read(ROOT / "sample_data/epilepsy.csv")
    asked = {"classes": [1, 2], "starts": 2, "intervals": "sandwich", "random_slope": False}
    both = inarlc.compare(data, **PLAIN | asked, zero_inflation=False, family="negbin")
    both[2].export(tmp_path, parts="script")
    text = (tmp_path / "analysis.py").read_text("utf-8")
    for name, option in DECLARED.items():
        assert f"    {name}=" in text or option.kind not in (Kind.CHOICE, Kind.WHOLE, Kind.SHAPE)
    ran = run()
    assert_frame_equal(ran["comparison"].tried(), both.tried(), check_exact=True)
    assert_frame_equal(ran["estimates"], both[2].estimates(), check_exact=True)


def test_other_data_are_not_taken_for_the_reports(epilepsy, tmp_path, run, capsys):
    epilepsy.to_csv("mine.csv", index=False)
    paper.fit(inarlc.read("mine.csv"), **PLAIN).export(tmp_path, parts="script")
    epilepsy.assign(count=epilepsy["count"].mask(epilepsy.index == 0, 9)).to_csv(
        "mine.csv", index=False
    )
    run()
    assert "NOT the fit in the report" in capsys.readouterr().out


def test_a_table_of_unknown_origin_goes_with_the_individuals(tmp_path, run):
    fit = inarlc.Fit(export_data.fitted())
    fit.export(tmp_path / "out", parts=["script", "assignments"])
    assert_frame_equal(run("out/analysis.py")["estimates"], fit.estimates(), check_exact=True)


@pytest.mark.filterwarnings("ignore:The second file")
def test_a_missing_code_of_a_joined_column_does_not_break_the_script(epilepsy, tmp_path, run):
    epilepsy.drop(columns="age").to_csv("first.csv", index=False)
    ages = epilepsy[["id", "age"]].drop_duplicates()
    ages.assign(age=ages["age"].mask(ages["id"] < 4, -9)).to_csv("second.csv", index=False)
    joined = paper.fit(inarlc.read("first.csv"), **PLAIN).join(inarlc.read("second.csv"))
    later = paper.fit(joined._fitted.panel.frame, **PLAIN, missing={"age": [-9]})
    later.evidence.extend(joined.evidence)  # as in the dashboard
    for n, fit in enumerate([later, joined.refit(missing={"age": [-9]})]):
        profile = fit.profile("age")
        fit.export(f"out{n}", parts=["script", "assignments"])
        assert_frame_equal(run(f"out{n}/analysis.py")["profiles"], profile)
    assert not Path("out1/individuals/analysed.parquet").exists()


def test_a_script_that_names_ids_goes_with_the_individuals(epilepsy, tmp_path, run):
    data = epilepsy.assign(home=epilepsy["id"] // 3, pn=epilepsy["id"] % 3).drop(columns="id")
    data.to_csv("homes.csv", index=False)
    options = {"id": ["home", "pn"], "time": "row order", "exclude": {"home": 4}}
    fit = paper.fit(inarlc.read("homes.csv"), **PLAIN | options, missing={"count": [102]})
    fit.save("saved")
    inarlc.load("saved").export("out", parts=["assignments", "script"])
    assert (
        len(data.merge(pd.read_stata("out/individuals/assignments.dta"), on=["home", "pn"])) == 236
    )
    assert not Path("out/analysis.py").exists()
    assert_frame_equal(run("out/individuals/analysis.py")["estimates"], fit.estimates())


@pytest.mark.parametrize(
    ("python", "windows", "expected"),
    [
        (r"C:\inarlc\python.exe", True, r"C:\inarlc\python.exe analysis.py"),
        (r"C:\Ann O'Neil\python.exe", True, r"& 'C:\Ann O''Neil\python.exe' analysis.py"),
        ("/Users/Ann Lee/python", False, "'/Users/Ann Lee/python' analysis.py"),
    ],
)
def test_the_command_suits_the_terminal(python, windows, expected):
    assert script.command(python, windows) == expected
