import argparse
import re
import shlex
import shutil
from pathlib import Path

import paper
import pytest
from file_forms import as_text, small_table, widened
from folders import ROOT

import inarlc
from inarlc.__main__ import main
from inarlc._cli import fit

EPILEPSY = str(ROOT / "sample_data" / "epilepsy.csv")

STATED = ["--model=paper", "--intervals=sandwich"]


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def examples(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_examples_of_commands_run(run, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    check, compare, single = (run(*shlex.split(c)[1:]) for c in examples("command-line.md", "sh"))
    assert [check[0], compare[0], single[0]] == [0, 0, 0]
    assert "9,626 in the file = 9,626 analysed" in check[1]
    assert re.search(r"the base model +2 +1358\.75", compare[1])
    assert compare[1].splitlines()[-1].startswith("There is no evidence of distinct classes")
    assert "2 classes" in compare[2] and "starting" not in compare[1]
    assert list((tmp_path / "results").rglob("*.xlsx"))
    assert "late" in single[1]


@pytest.mark.parametrize("pages", [["../README.md"], ["data.md"], ["library.md"]])
def test_the_examples_in_python_print_what_they_say(pages, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    code = "".join(example for page in pages for example in examples(page, "python"))
    exec(code, {})
    printed = [line for line in capsys.readouterr().out.splitlines() if line]
    assert printed == re.findall(r"^# (.*)", code, re.MULTILINE)


def test_every_flag_is_documented():
    fit.add_arguments(parser := argparse.ArgumentParser(add_help=False))
    page = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    flags = set(re.findall(r"--(?!no-)[a-z][a-z-]+", parser.format_usage()))
    assert flags <= set(re.findall(r"--[a-z-]+", page))


def test_model_flags_give_the_librarys_fit(run, epilepsy):
    flags = "--classes 1 --degree 1 --dummies end=4 --covariates TRT --exposure base --weights age"
    status, out, _ = run(
        "fit", EPILEPSY, *flags.split(), "--family=poisson", "--no-autocorrelation", *STATED
    )
    direct = paper.fit(
        epilepsy,
        id="id",
        time="time",
        count="count",
        classes=1,
        shape=inarlc.polynomial(1),
        dummies={"end": [4]},
        covariates=["trt"],
        exposure="base",
        weights="age",
        family="poisson",
        autocorrelation=False,
    )
    assert status == 0
    assert direct.summary() in out


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--degree VISITS=1,prescriptions=0", "linear for visits and constant for prescriptions"),
        (
            "--shape visits=bspline --degree 1 --knots 3",
            "linear B-spline with knots at 3 for visits and linear for prescriptions",
        ),
        ("--degree visits=0,1,prescriptions=0", "2 classes; constant, linear for visits and const"),
    ],
)
def test_each_count_may_have_its_own_shape(run, tmp_path, flags, said):
    lines = (ROOT / "sample_data/two_counts.csv").read_text().splitlines(keepends=True)
    (file := tmp_path / "few.csv").write_text("".join(lines[:401]))
    model = f"--id id --time time --count visits,prescriptions --starts 2 {flags}".split()
    classes = "1-2" if "classes" in said else "1"
    status, out, _ = run("fit", file, *model, *STATED, "--classes", classes)
    assert status == 0 and said in out


def test_a_wide_file_needs_no_flags_and_matches_the_long_one(run, tmp_path):
    table = small_table()
    (tmp_path / "long.csv").write_bytes(as_text(table.dropna()))
    (tmp_path / "wide.csv").write_bytes(as_text(widened(table), ";", ",", encoding="utf-16"))
    long, wide = (run("fit", tmp_path / f"{name}.csv", "--check") for name in ("long", "wide"))
    assert long[1].splitlines()[2:] == wide[1].splitlines()[2:] != []
    assert "Guessed --id id --time time --count count" in long[2]
    assert "Read as wide" in wide[2]


def test_the_flags_in_each_refusal_cure_it(run, tmp_path):
    (file := tmp_path / "a.csv").write_text(
        "id,date,count,w\n1,01/02/2020,-9,1\n1,01/03/2020,no answer,1\n"
        "2,01/02/2020,1,1\n2,01/02/2020,2,1\n2,01/03/2020,0,3\n"
    )
    command = ["fit", file, "--id=id", "--time=date", "--count=count", "--weights=w", "--check"]
    for flag in ("--missing", "--missing", "--no-day-first", "--varying-weights", "--duplicates"):
        status, out, err = run(*command)
        cures = [
            shlex.split(line.rpartition(": ")[2]) for line in err.splitlines() if ": --" in line
        ]
        assert (status, out) == (2, "")
        command += [cure for cure in cures if cure[0] == flag][-1]
    assert run(*command)[1].startswith("2 in the file = 1 analysed + 1 without a count")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "Cannot open"),
        ([EPILEPSY, "--count", "cont"], "Did you mean 'count'"),
        ([EPILEPSY, "--classes", "1-13"], "from 1 to 12"),
        ([EPILEPSY, "--knots", "2"], "--knots goes with --shape bspline"),
        ([EPILEPSY, "--shape", "wiggly"], "choose from polynomial"),
        ([EPILEPSY, "--degree", "other=1"], "count must be a list that has"),
        ([EPILEPSY, "--dummies", "late"], "NAME=4,5"),
        ([EPILEPSY, "--time", "time", "--counts", "base"], "Use one kind"),
        ([EPILEPSY, "--recode", "trt", "placebo"], "pre=0"),
        ([EPILEPSY, "--starts", "0"], "starts must be"),
        ([EPILEPSY, "--out", EPILEPSY], "Cannot write to"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(run, arguments, message):
    status, out, err = run("fit", *arguments)
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]


def test_without_a_command_the_dashboard_opens(run, monkeypatch):
    calls = []
    monkeypatch.setattr("streamlit.web.cli.main", lambda arguments, **_: calls.append(arguments))
    run("--server.port", 8600)
    ((verb, app, *options),) = calls
    assert (verb, options) == ("run", ["--server.port", "8600"])
    assert (Path(app).parent / ".streamlit" / "config.toml").exists()


def test_a_folder_that_cannot_be_written_is_refused_before_the_fit(run, tmp_path, monkeypatch):
    def read_only(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(
        "pathlib.Path.touch", read_only
    )  # Permissions do not bind an administrator.
    status, out, err = run("fit", EPILEPSY, "--out", tmp_path)
    assert (status, out) == (2, "") and "Permission denied" in err and "starting" not in err


def test_study_is_dispatched(run):
    status, out, _ = run("study", "--help")
    assert status == 0 and "--replications" in out


def test_flags_for_the_file_the_shape_and_further_evidence(run, tmp_path, epilepsy, monkeypatch):
    monkeypatch.setattr(inarlc.Comparison, "export", lambda one, _: print(one.best.interval_method))
    (path := tmp_path / "a.txt").write_text("a\tb\n" + epilepsy.to_csv(sep="\t", index=False))
    flags = "--header 2 --delimiter tab --classes 2 --starts 2 --continuum --bootstrap 39"
    flags += " --count count --shape natural-spline --df 2"
    status, out, _ = run("fit", path, *flags.split(), "--out", tmp_path / "out", *STATED)
    assert status == 0 and "One curve with a random intercept explains" in out
    options = {"id": "id", "time": "time", "count": "count", "classes": 2, "starts": 2}
    same = paper.fit(epilepsy, shape=inarlc.natural_spline(2), **options).bootstrap(39)
    assert same.interval_method in out and f"{same.loglik:.3f}" in out
