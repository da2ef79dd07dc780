"""An export's files, read back with other libraries."""

import io
import re
import runpy
import shutil
import threading
import zipfile
from functools import partial

import docx
import export_data
import openpyxl
import pandas as pd
import pytest
from export_data import NAMES, bundle_of, words
from folders import ROOT
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._errors import Stopped
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._output.export.bundle import Bundle
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Document, Figure


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "new folder"
    export_data.comparison().export(folder, names=NAMES, labels={"$a$": "visit"})
    return folder


def test_the_usual_export_is_short_and_says_what_to_open_first(folder):
    top = {path.name for path in folder.iterdir() if not path.name.startswith(".")}
    documents = {f"{name}.{kind}" for name in ("report", "supplement") for kind in ("docx", "html")}
    assert top == documents | {"README.txt", "tables.xlsx", "analysis.py", "figures", "individuals"}
    notes = (folder / "README.txt").read_text("utf-8")
    assert re.search(r"report.docx +OPEN THIS FIRST", notes)
    assert all(name in notes for name in top - {"README.txt"})
    assert (folder / "figures/trajectories.pdf").read_bytes().startswith(b"%PDF")
    assert sum(path.is_file() for path in folder.rglob("*")) <= 22


def test_ids_are_only_in_the_folder_of_individuals(folder):
    def holds_ids(path):
        if not zipfile.is_zipfile(path):
            return b"zq00" in path.read_bytes()
        with zipfile.ZipFile(path) as file:
            return any(b"zq00" in file.read(name) for name in file.namelist())

    found = {path.parent.name for path in folder.rglob("*") if path.is_file() and holds_ids(path)}
    assert found == {"individuals"} and (folder / "individuals/members.png").exists()


def test_the_authors_words_reach_the_report(folder):
    text = (folder / "report.html").read_text("utf-8")
    assert "visit" in text and "$a$" not in text and "=1+1" in text


def test_a_part_that_is_asked_for_has_whatever_was_computed():
    bundle = Bundle(Analysis(export_data.comparison()._sweep, 2))
    figures = {"trajectories", "bic", "solutions", "acf", "odds", "held_out", "profile_1"}
    wanted = {f"figures/{name}.{kind}" for name in figures for kind in ("png", "svg", "pdf")}
    assert wanted <= set(bundle.files("figures"))
    tables = ("odds_ratios", "profiles", "crosstab", "acf_envelope", "cross_validation")
    assert {f"tables/{name}.csv" for name in tables} <= set(bundle.files("tables"))


def test_csv_and_workbook_hold_the_librarys_numbers_and_run_nothing(tmp_path):
    export_data.comparison().export(tmp_path, names=NAMES, parts="tables")
    expected = export_data.comparison()[2].estimates()[["estimate", "se", "lower", "upper"]]
    found = pd.read_csv(tmp_path / "tables/estimates.csv")
    assert_frame_equal(found[list(expected)], expected, rtol=1e-14, atol=0)
    assert set(found["class_name"]) == {"_low", "'=1+1"}
    sheet = pd.read_excel(tmp_path / "tables.xlsx", "estimates", header=3, engine="openpyxl")
    assert_allclose(sheet[["Estimate", "SE"]], expected[["estimate", "se"]], rtol=1e-14)
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert set(book.sheetnames) == {"contents", *(p.stem for p in tmp_path.glob("tables/*.csv"))}
    assert {c.data_type for sheet in book for row in sheet.rows for c in row} <= {"s", "n"}


def test_no_optional_file_blocks_the_rest(tmp_path, monkeypatch):
    def impossible(*_):
        raise inarlc.ModelError("It cannot be done.")

    monkeypatch.setattr("inarlc._output.export.individuals._to_package", impossible)
    with pytest.warns(UserWarning, match="This export lacks") as caught:
        export_data.comparison()[2].export(tmp_path, parts="assignments")
    assert len(caught) == 2 and (tmp_path / "individuals/assignments.csv").exists()
    assert "assignments.dta" in (tmp_path / "README.txt").read_text("utf-8")


def test_a_figure_that_cannot_be_drawn_does_not_block_the_report():
    bundle = bundle_of(export_data.fitted())
    broken = Chart("Broken", (Facet((Layer("line", [1, 2], [1, 2, 3]),)),))
    bundle.write_up.report = Document("", (Figure("broken", broken),))
    assert len(docx.Document(io.BytesIO(bundle.document("report.docx"))).inline_shapes) == 1
    assert "lacks the figure 'broken'" in bundle.omissions[0]


def test_a_doubtful_fit_says_so_in_every_part():
    bundle = bundle_of(export_data.unconverged(export_data.fitted()))
    assert "did not converge" in words(bundle.write_up.report.blocks)
    made = bundle.make(["tables", "script"])
    book = openpyxl.load_workbook(io.BytesIO(made["tables.xlsx"]), read_only=True)
    assert book["estimates"]["A3"].value.startswith("Doubtful fit.")
    named = (made[name] for name in ("tables/estimates.csv", "tables/starts.csv", "analysis.py"))
    for content in (*named, *map(bundle.assignments_as, ("csv", "dta", "sav"))):
        assert b"doubtful" in content


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"width": "huge"}, "millimetres"),
        ({"parts": ["poster"]}, "'report'"),
        ({"classes": 5}, "1 or 2"),
        ({"names": ["same", "same"]}, "its own name"),
        ({"per": 1000}, "no exposure"),
        ({"grey": True}, "'greyscale'"),
    ],
)
def test_a_bad_option_is_explained_and_writes_nothing(tmp_path, options, words):
    with pytest.raises(inarlc.ModelError, match=words):
        export_data.comparison().export(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_making_a_bundle_can_be_stopped_between_its_figures():
    bundle, stop = bundle_of(export_data.fitted()), threading.Event()
    assert bundle.write_up.figures
    stop.set()
    for make in (lambda: bundle.zipped(["script"]), lambda: bundle.document("report.html")):
        with inarlc.watch(stop=stop), pytest.raises(Stopped):
            make()


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch, capsys):
    root = ROOT
    example = re.search("```python\n(.*?)```", (root / "docs/export.md").read_text("utf-8"), re.S)
    shutil.copytree(root / "sample_data", tmp_path / "sample_data")
    (tmp_path / "example.py").write_text(example[1])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        Bundle,
        "_usual_files",
        lambda b: b._figure_files(
            [f for f in b.write_up.figures if f.name == "trajectories"], ["svg"]
        ),
    )
    stated = {"model": "paper", "intervals": "sandwich"}
    monkeypatch.setattr(inarlc, "compare", partial(inarlc.compare, **stated))
    runpy.run_path("example.py")
    assert "loglik" in capsys.readouterr().out
    figure = (tmp_path / "results/figures/trajectories.svg").read_text("utf-8")
    assert "High (" in figure and 'width="240.9' in figure  # 85 mm, in points
