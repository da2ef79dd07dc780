"""The export: its files are read back with other libraries, and its script is run."""

import io
import itertools
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import docx
import export_data
import numpy as np
import openpyxl
import pandas as pd
import paper
import pyreadstat
import pytest
from export_data import NAMES, OPTIONS
from folders import ROOT
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._analysis.criteria import bic_design
from inarlc._control import Control
from inarlc._errors import Stopped
from inarlc._output.charts.chart import Chart, Facet, Layer
from inarlc._output.charts.screen import to_plotly
from inarlc._output.export.bundle import Bundle
from inarlc._output.export.folder import write_folder
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.course import course
from inarlc._output.report.document import Document, Figure, Paragraph, Table, plain
from inarlc._output.report.methods import draft_methods
from inarlc._output.report.results import advice, draft_results
from inarlc._output.report.workbook import to_workbook
from inarlc._output.tables import to_csv
from inarlc._studies.sweep import Sweep

PLAIN = {"id": "id", "time": "time", "count": "count", "classes": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "new folder"
    export_data.comparison().export(folder, names=NAMES)
    return folder


def bundle_of(fitted):
    return Bundle(Analysis(Sweep({fitted.n_classes: fitted}), fitted.n_classes))


def words(paragraphs):
    return " ".join(plain(block.text) for block in paragraphs if isinstance(block, Paragraph))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


def test_the_bundle_has_every_figure_in_every_format_and_whatever_was_computed(folder):
    figures = {path.stem for path in folder.glob("figures/*.png")}
    assert figures >= {"trajectories", "dummies", "members", "bic", "solutions", "acf", "odds"}
    assert figures >= {"dispersion", "frequencies", "held_out", "profile_1", "shares_1"}
    for name in figures:
        assert (folder / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert b"<svg" in (folder / f"figures/{name}.svg").read_bytes()
    tables = {path.stem for path in folder.glob("tables/*.csv")}
    assert tables >= {"odds_ratios", "profiles", "crosstab", "acf_envelope", "cross_validation"}
    sheets = openpyxl.load_workbook(folder / "tables.xlsx", read_only=True).sheetnames
    assert set(sheets) == tables | {"contents", "assignments"}


def test_csv_and_workbook_hold_the_librarys_numbers_and_run_nothing(folder):
    expected = export_data.comparison()[2].estimates()
    found = pd.read_csv(folder / "tables/estimates.csv", dtype=str)
    found = found.astype(expected.dtypes)  # The parser's own conversion may lose the last digit.
    assert_frame_equal(found.drop(columns="class_name"), expected, rtol=1e-14, atol=0)
    assert set(found["class_name"]) == {"_low", "'=1+1"}
    sheet = pd.read_excel(folder / "tables.xlsx", "estimates", header=3, engine="openpyxl")
    assert_allclose(sheet[["Estimate", "SE"]], expected[["estimate", "se"]], rtol=1e-14)
    assert set(sheet["Name"]) == set(NAMES)
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert {c.data_type for sheet in book for row in sheet.rows for c in row} <= {"s", "n"}


def test_the_web_page_needs_nothing_else_and_shows_names_as_typed(folder):
    page = Page((folder / "report.html").read_text("utf-8"))
    assert all(link.startswith(("#", "data:image/svg+xml")) for link in page.links)
    assert page.tags.count("b") == page.tags.count("img") > 10  # only the captions are bold
    assert "script" not in page.tags
    for text in (*NAMES, "<b>x</b>", "$a$", "![x](y)", "we set aside 3 without a weight"):
        assert text in page.text
    assert "zq0" not in page.text


def test_the_word_file_has_real_tables_and_the_whole_checklist(folder):
    word = docx.Document(folder / "report.docx")
    tables = [[[cell.text for cell in row.cells] for row in table.rows] for table in word.tables]
    (estimates,) = (table for table in tables if table[0][2:4] == ["Term", "Estimate"])
    shown = [float(row[3].replace("−", "-")) for row in estimates[1:]]
    assert_allclose(shown, export_data.comparison()[2].estimates()["estimate"], atol=5e-4)
    assert {row[1] for row in estimates[1:]} == set(NAMES)
    items = " ".join(row[0] for row in tables[-1][1:])
    assert items == "1 2 3a 3b 3c 4 5 6a 6b 7 8 9 10 11 12 13 14a 14b 14c 15 16"
    captions = [p.text for p in word.paragraphs if p.style.name == "Caption"]
    answers = {row[0]: row[2] for row in tables[-1]}
    assert answers["14c"].removeprefix("See ") + " Members of each class" in captions
    assert "a count at every wave" in answers["3b"] and "[Author:" in answers["3a"]
    assert len(word.inline_shapes) == sum(text.startswith("Figure") for text in captions)


@pytest.mark.parametrize("format", ["csv", "dta", "sav"])
def test_assignments_keep_everybody_and_join_back_by_id(folder, format):
    path = folder / f"assignments.{format}"
    if format == "csv":
        table = pd.read_csv(path)
    elif format == "dta":
        table = pd.read_stata(path, convert_categoricals=False)
        assert list(pd.read_stata(path)["class"].cat.categories) == NAMES
    else:
        table, about = pyreadstat.read_sav(path)
        assert about.variable_value_labels["class"] == {1: NAMES[0], 2: NAMES[1]}
    key = "Élevé id" if format == "csv" else "Élevé_id"
    joined = export_data.study().merge(table, left_on="Élevé id", right_on=key, validate="m:1")
    assert len(joined) == 600
    left_out = joined["weight"].isna()
    assert (joined["excluded"][left_out] == "without a weight").all()
    assert joined["class"].isna().equals(left_out) and joined["p1"].isna().equals(left_out)
    posterior = export_data.comparison()[2].posterior()
    assert_allclose(
        table.set_index(key).loc[posterior["id"], ["class", "p2"]], posterior[["class", "p2"]]
    )


@pytest.mark.parametrize(
    ("name", "make", "stata", "kind"),
    [
        ("class", lambda n: n, "id_class", "f"),
        ("in", lambda n: n + 2**60, "id_in", "O"),
        ("1 st", lambda n: n.map("{:04d}".format), "id_1_st", "O"),
    ],
)
def test_awkward_ids_stay_distinct_in_stata(epilepsy, name, make, stata, kind):
    data = epilepsy.assign(id=make(epilepsy["id"])).rename(columns={"id": name})
    bundle = bundle_of(paper.fit(data, id=name, time="time", count="count", classes=1)._fitted)
    ids = pd.read_stata(io.BytesIO(bundle.assignments_as("dta")))[stata]
    assert ids.dtype.kind == kind
    assert set(ids) == set(data[name].astype(str if kind == "O" else float))
    assert bundle.assignments_as("sav").startswith(b"$FL2")


def test_an_id_of_two_columns_and_a_columns_own_codes_go_through_every_part(
    epilepsy, tmp_path, monkeypatch
):
    data = epilepsy.assign(home=epilepsy["id"] // 3, pn=epilepsy["id"] % 3).drop(columns="id")
    data.to_csv(tmp_path / "homes.csv", index=False)
    options = {"id": ["home", "pn"], "time": "row order", "missing": {"count": [102]}}
    fit = paper.fit(inarlc.read(tmp_path / "homes.csv"), **PLAIN | options)
    fit.save(tmp_path / "saved")
    assert b'"version":2' in zipfile.ZipFile(tmp_path / "saved").read("project.json")
    inarlc.load(tmp_path / "saved").export(tmp_path, parts=["assignments", "script"])
    assert len(data.merge(pd.read_stata(tmp_path / "assignments.dta"), on=["home", "pn"])) == 236
    monkeypatch.setattr(sys, "argv", ["analysis.py", str(tmp_path / "homes.csv")])
    assert_frame_equal(runpy.run_path(tmp_path / "analysis.py")["estimates"], fit.estimates())


def test_ids_that_stata_holds_as_text_come_back_as_text(epilepsy, tmp_path):
    epilepsy.astype({"id": str}).to_stata(tmp_path / "mine.dta", write_index=False)
    data = inarlc.read(tmp_path / "mine.dta")
    paper.fit(data, **PLAIN).export(tmp_path, parts="assignments")
    mine, ours = (pd.read_stata(tmp_path / f"{name}.dta") for name in ("mine", "assignments"))
    assert len(mine.merge(ours, on="id", validate="m:1")) == len(epilepsy)


def test_no_name_or_length_of_id_changes_the_ids(epilepsy):
    ids = epilepsy["id"] + 2**60
    fit = paper.fit(epilepsy.assign(answer=ids), **PLAIN | {"id": "answer"})
    bundle = bundle_of(fit._fitted)
    assert set(pd.read_csv(io.BytesIO(bundle.assignments_as("csv")))["answer"]) == set(ids)
    book = openpyxl.load_workbook(io.BytesIO(to_workbook("", [bundle.assignments])))
    assert {cell.value for cell in book["assignments"]["A"][4:]} == set(map(str, ids))


def test_the_script_repeats_the_analysis_from_the_original_wide_file(tmp_path, monkeypatch, capsys):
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

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["analysis.py"])
    ran = runpy.run_path("analysis.py")
    assert_frame_equal(ran["comparison"].table(), original.table())
    assert_frame_equal(ran["estimates"], original[2].estimates())
    assert_frame_equal(ran["assignments"], original[2].posterior())
    assert_frame_equal(ran["profiles"], profiles)
    assert ran["fit"].names == ("a\nb", 'c"')
    assert "bic" in capsys.readouterr().out


def test_a_samples_script_runs_as_its_header_says_and_repeats_the_evidence(tmp_path):
    data = inarlc.read(ROOT / "sample_data/epilepsy.csv")
    options = PLAIN | {"classes": [1, 2], "starts": 2, "shape": inarlc.polynomial(1)}
    both = paper.compare_shapes(data, **options | {"shape": None}, shapes=None)["linear"]
    tables = [both.cross_validate(folds=2, seed=5), both[2].profile("age", level=0.9)]
    envelopes = both[2].envelopes(replications=19, seed=4)
    both.export(tmp_path, classes=2, parts="script", names=["α", "Жук"])
    script = (tmp_path / "analysis.py").read_text("utf-8")
    assert "envelopes(replications=19, seed=4)" in script and "compare_shapes(" in script
    (command,) = re.findall(r"^#     (.*)", script, re.MULTILINE)
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output(command, shell=True, cwd=tmp_path, env=environment)
    for expected in (*(table.to_string(index=False) for table in tables), repr(envelopes)):
        assert expected in printed.decode("cp1252").replace("\r", "")


@pytest.mark.parametrize("name", ["идентификатор_участника", "प्रतिभागी_संख्या", "รหัสผู้ป่วย"])
def test_any_stata_opens_the_assignments_and_the_id_keeps_its_name(epilepsy, name):
    fit = paper.fit(epilepsy.rename(columns={"id": name}), **PLAIN | {"id": name})
    stata, spss = map(bundle_of(fit._fitted).assignments_as, ("dta", "sav"))
    assert b"<release>118</release>" in stata[:60]
    assert pd.read_stata(io.BytesIO(stata)).columns[0] == name
    assert pyreadstat.read_sav(io.BytesIO(spss))[0].columns[0] == name


def test_tables_name_their_classes_references_and_levels_of_confidence():
    fitted = export_data.fitted().reworded(labels={"group": "Arm"})
    inarlc.Fit(fitted).profile("score", level=0.9)
    tables = {table.name: table for table in bundle_of(fitted).tables}
    assert list(tables["means"].frame) == ["time", *NAMES]
    (odds,) = tables["odds_ratios"].frame.itertuples()
    assert (odds.reference_class, odds.predictor) == (NAMES[0], "Arm a against @b")
    assert set(tables["profiles"].frame["confidence"]) == {0.9}
    assert "90% intervals" in tables["profile_table"].note


def test_no_optional_part_blocks_the_rest(tmp_path, monkeypatch):
    def impossible(*_):
        raise inarlc.ModelError("It cannot be done.")

    monkeypatch.setattr("inarlc._output.report.tables.separation_table", impossible)
    monkeypatch.setattr("inarlc._output.export.bundle.to_package", impossible)
    with pytest.warns(UserWarning, match="This export lacks") as caught:
        export_data.comparison()[2].export(tmp_path, parts=["tables", "assignments"])
    assert len(caught) == 3
    assert (tmp_path / "tables/estimates.csv").exists() and (tmp_path / "assignments.csv").exists()
    assert "assignments.dta" in (tmp_path / "assignments_omitted.txt").read_text("utf-8")
    blocks = bundle_of(export_data.fitted()).document.blocks
    assert "lacks the separation index. It cannot be done." in words(blocks)


def test_a_figure_that_cannot_be_drawn_does_not_block_the_report():
    bundle = bundle_of(export_data.fitted())
    broken = Chart("Broken", (Facet((Layer("line", [1, 2], [1, 2, 3]),)),))
    bundle.document = Document("", (Figure("broken", broken),))
    assert len(docx.Document(io.BytesIO(bundle.word())).inline_shapes) == 1
    assert "lacks the figure 'broken'" in bundle.omissions[0]


@pytest.mark.parametrize("trouble", [KeyboardInterrupt, PermissionError])
def test_an_interrupted_export_leaves_the_earlier_one_whole(tmp_path, monkeypatch, trouble):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    write_folder(tmp_path, {"tables": {"tables/a.csv": b"1", "tables/b.csv": b"1", "c.txt": b"1"}})
    (tmp_path / "c.txt").write_bytes(b"edited")
    before, move = contents(), os.replace
    new = {"tables": {"tables/a.csv": b"2", "c.txt": b"2", "figures/d.png": b"2"}}
    for fatal in range(8):  # every move there is
        count = itertools.count()

        def failing(source, target, count=count, fatal=fatal):
            if next(count) == fatal:
                raise trouble
            move(source, target)

        monkeypatch.setattr(os, "replace", failing)
        with pytest.raises((KeyboardInterrupt, inarlc.ProjectError)):
            write_folder(tmp_path, new)
        assert contents() == before


def test_the_script_admits_when_it_does_not_know_the_file(folder):
    assert "its origin is not known" in (folder / "analysis.py").read_text("utf-8")


def test_the_draft_quotes_this_analysis():
    fit, analysis = export_data.comparison()[2], Analysis(export_data.comparison()._sweep, 2)
    methods, results = words(draft_methods(analysis)), words(draft_results(analysis))
    for text in (
        "585 observations",
        "117 subjects",
        "weighted maximum likelihood",
        "linear in $a$",
    ):
        assert text in methods
    share = fit.estimates().query("term == 'share'").iloc[1]
    assert f"Class 2 held {share.estimate:.1%}" in results and f"to {share.upper:.1%})" in results
    assert f"adjusted BIC ({bic_design(fit._fitted):,.1f}, against" in results
    ratio = np.exp(fit.membership()["estimate"].iloc[1])
    assert f"was {ratio:.2f} (95% CI" in results
    other = words(draft_results(replace(analysis, chosen=1)))
    assert "which BIC did not recommend" in other


def test_the_draft_claims_only_what_was_done(epilepsy):
    def methods(data, **options):
        return words(draft_methods(bundle_of(paper.fit(data, **PLAIN, **options)._fitted).analysis))

    whole = methods(pd.concat([epilepsy, epilepsy[:2]]), duplicates="sum", membership=["trt"])
    assert "every count that was observed" in whole and "We added 2 rows" in whole
    assert "set aside" not in whole and "multinomial" not in whole
    holed = methods(epilepsy.assign(age=epilepsy["age"][1:]), covariates=["age"])
    assert "set aside 1 without a value of age" in holed
    assert "every count that was observed" not in holed
    analysis = Analysis(export_data.comparison()._sweep, 1)
    assert "4 random starts" in words(draft_methods(analysis))
    assert "For group a against @b" in words(draft_results(replace(analysis, chosen=2)))


def test_the_draft_admits_bounds_and_failed_checks(epilepsy):
    options = {"id": "id", "time": "time", "count": "count", "classes": 1}
    poor = paper.fit(epilepsy, family="poisson", autocorrelation=False, **options)
    text = words(bundle_of(poor._fitted).document.blocks)
    assert re.search(r"departed from the model in .*the dispersion \(\d+\.\d\d at time", text)
    assert "counts were Poisson, and were independent" in text
    steady = epilepsy.assign(count=5 + (epilepsy["id"] + epilepsy["time"]) % 2)
    analysis = bundle_of(paper.fit(steady, **options)._fitted).analysis
    assert "φ is at its lower bound" in words(draft_results(analysis))


@pytest.mark.parametrize(
    ("means", "expected"),
    [
        ([4.82, 4.4, 4, 3.6, 3.29], "fell from 4.82 at $a$ 1 to 3.29 at $a$ 5"),
        ([3, 3.1, 3, 3.1, 3.05], "changed little, from 3.00 at $a$ 1 to 3.05 at $a$ 5"),
        ([1, 2, 1.95, 3, 4], "rose from 1.00 at $a$ 1 to 4.00 at $a$ 5"),
        ([1e-9] * 5, "was zero throughout"),
        ([1, 3, 1, 3, 1], "varied between 1.00 at $a$ 1 and 3.00 at $a$ 2"),
        (
            [1e-5, 1, 2.3, 1, 1e-30],
            "rose from near zero at $a$ 1 to a peak of 2.30 at $a$ 3, "
            "then fell to near zero at $a$ 5",
        ),
    ],
)
def test_a_curve_is_told_by_its_turns(means, expected):
    curves = pd.DataFrame({"class": 1, "time": np.arange(1.0, 6), "mean": means})
    assert course(export_data.fitted(), curves, 0) == expected


def test_advice_stands_beside_the_draft_and_not_in_it():
    fitted = export_data.fitted()
    notice = inarlc.Notice("best_found_once", "Only one start found it. Fit again.", serious=True)
    analysis = bundle_of(
        fitted.reworded(solution=replace(fitted.solution, notices=(notice,)))
    ).analysis
    draft = words(draft_results(analysis))
    assert "Only one start found it." in draft and not re.search("Fit again|Try ", draft)
    assert notice.message in advice(analysis)


@pytest.mark.filterwarnings("ignore:The second file")
def test_second_steps_reach_the_report_the_project_and_the_script(tmp_path, monkeypatch):
    data = export_data.study()
    data = data[(data["$a$"] < 4) | (data["score"] > 0)].assign(again=lambda d: d["<b>x</b>"] // 2)
    data.drop(columns="score").to_csv(tmp_path / "main.csv", index=False)
    data[["Élevé id", "score"]].drop_duplicates().to_csv(tmp_path / "more.csv", index=False)
    main = inarlc.read(tmp_path / "main.csv")
    fit = paper.fit(main, classes=2, **OPTIONS).rename(NAMES)
    fit = fit.join(inarlc.read(tmp_path / "more.csv"))
    odds, outcome = fit.membership_regression("score"), fit.outcome("score", level=0.9)
    left, leavers = fit.attrition(), fit.leavers("score")
    other = paper.fit(main, classes=2, **OPTIONS | {"count": "again"})
    both = inarlc.joint(fit, other.refit(family="poisson"))
    fit.save(tmp_path / "saved.inarlc", data=False)
    bundle = bundle_of(inarlc.load(tmp_path / "saved.inarlc")._fitted)
    text = words(bundle.document.blocks)
    assert not bundle.omissions and not re.search(r"\b(nan|None|inf)\b", text)
    for quoted in (
        f"the odds ratio against _low was {odds['estimate'].item():.2f} (95% CI",
        f"the difference was {outcome['estimate'].item():.2f} (90% CI",
        f"By $a$ 5, {left['left'][4]:.1%} of the subjects",
        f"score ({leavers['leavers'].iloc[-1]:.2f} against".replace("-", "−"),
        "The classes of <b>x</b> and of again were associated",
        "Bakk, Z.",
    ):
        assert quoted in text
    tables = {table.name: table.frame for table in bundle.tables}
    assert tables["attrition"]["class_name"].unique().tolist() == ["Everybody", *NAMES]
    assert "leavers differed" in plain(tables["checklist"].set_index("item")["answer"]["3b"])
    for figure in bundle.figures:
        to_plotly(figure.chart)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["analysis.py"])
    Path("analysis.py").write_bytes(bundle.script())
    ran = runpy.run_path("analysis.py")
    assert_frame_equal(ran["outcomes"], outcome)
    assert_frame_equal(ran["joint"].table(), both.table())
    assert ran["other"].starts()["kind"].tolist() == ["given"]  # refitted, and not searched for


def test_the_draft_quotes_no_odds_ratio_that_stands_for_infinity(epilepsy):
    high = epilepsy["id"] > 30
    data = epilepsy.assign(count=epilepsy["count"] + 500 * high, high=high * 1)
    fit = paper.fit(data, **PLAIN | {"classes": 2}, membership=["high"], starts=2)
    assert "not estimable for Class 2" in words(draft_results(bundle_of(fit._fitted).analysis))


def test_notices_call_a_class_by_its_new_name():
    fitted = export_data.fitted()
    notice = inarlc.Notice("empty_class", "There is nobody in class 2.", serious=True)
    fitted = replace(fitted, solution=replace(fitted.solution, notices=(notice,)))
    bundle = bundle_of(fitted)
    for text in (
        words(draft_results(bundle.analysis)),
        bundle.assignments.warning,
        inarlc.Fit(fitted).summary(),
    ):
        assert "nobody in class 2 (=1+1)." in text


def test_a_doubtful_fit_says_so_in_every_part():
    bundle = bundle_of(export_data.unconverged(export_data.fitted()))
    assert "Doubtful fit." in words(bundle.document.blocks[:4])
    assert "did not converge" in words(draft_results(bundle.analysis))
    made = bundle.make(["tables", "assignments", "script"])
    assert all(b"doubtful" in made["tables"][f"tables/{n}.csv"] for n in ("estimates", "starts"))
    book = openpyxl.load_workbook(io.BytesIO(made["tables"]["tables.xlsx"]), read_only=True)
    assert book["estimates"]["A3"].value.startswith("Doubtful fit.")
    for content in (*made["assignments"].values(), *made["script"].values()):
        assert b"doubtful" in content


@pytest.mark.parametrize(
    "options",
    [
        {"classes": 1, "shape": inarlc.polynomial(0), "dummies": {}},
        {"classes": 2, "shape": inarlc.per_wave(), "dummies": {}, "method": "quasi-em"},
        {"classes": 6, "shape": inarlc.bspline(2, knots=[2.5]), "starts": 1, "membership": []},
        {"classes": 2, "gaps": "elapsed", "covariates": ["score"], "strata": "group"},
    ],
)
def test_every_kind_of_model_gives_a_report_without_holes(options):
    bundle = bundle_of(paper.fit(export_data.study(40), **OPTIONS | options)._fitted)
    assert not re.search(r"\b(nan|None|inf)\b|  ", words(bundle.document.blocks))
    assert len({table.name for table in bundle.tables}) == len(bundle.tables) > 12


def test_exporting_again_keeps_edits_and_removes_stale_results(tmp_path):
    both = export_data.comparison()
    (tmp_path / "notes.txt").write_text("mine")
    both[2].export(tmp_path, parts=["tables", "script"])
    (tmp_path / "analysis.py").write_text("edited")
    with pytest.warns(UserWarning, match="kept as analysis-kept-1.py"):
        both[1].export(tmp_path, parts=["tables", "script"])
    assert (tmp_path / "analysis-kept-1.py").read_text() == "edited"
    assert "classes=1" in (tmp_path / "analysis.py").read_text("utf-8")
    assert not (tmp_path / "tables/odds_ratios.csv").exists()
    assert (tmp_path / "notes.txt").exists() and not list(tmp_path.glob("tables/*kept*"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"width": "huge"}, "millimetres"),
        ({"parts": ["poster"]}, "'report'"),
        ({"classes": 5}, "1 or 2"),
        ({"names": ["same", "same"]}, "its own name"),
        ({"grey": True}, "'greyscale'"),
    ],
)
def test_a_bad_option_is_explained_and_writes_nothing(tmp_path, options, words):
    with pytest.raises(inarlc.ModelError, match=words):
        export_data.comparison().export(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_file_in_place_of_the_folder_is_explained(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(inarlc.ProjectError, match="Cannot write"):
        export_data.comparison().export(tmp_path / "taken", parts="script")


def test_making_a_bundle_can_be_stopped():
    control = Control()
    control.stop.set()
    with pytest.raises(Stopped):
        bundle_of(export_data.fitted()).zipped(["script"], control)


def test_spreadsheets_take_odd_text_as_text():
    odd = ["=1+1", " +x", "-2+3", "@a", "-5", "007", "<r>x</r>", "http://x.test", "Élevé"]
    frame = pd.DataFrame({"=name": odd, "number": -1.5})
    found = pd.read_csv(io.BytesIO(to_csv(frame)), dtype={"'=name": str})
    assert list(found["'=name"]) == ["'" + text for text in odd[:4]] + odd[4:]
    assert (found["number"] == -1.5).all()
    book = openpyxl.load_workbook(io.BytesIO(to_workbook("", [Table("odd", "=title", frame)])))
    cells = book["odd"]["A"][4:]
    assert [cell.value for cell in cells] == odd
    assert all(cell.data_type == "s" and cell.hyperlink is None for cell in cells)


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch, capsys):
    root = ROOT
    example = re.search("```python\n(.*?)```", (root / "docs/export.md").read_text("utf-8"), re.S)
    shutil.copytree(root / "sample_data", tmp_path / "sample_data")
    (tmp_path / "example.py").write_text(example[1])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("inarlc._output.export.bundle.FORMATS", ("svg",))  # others: see above
    runpy.run_path("example.py")
    assert "loglik" in capsys.readouterr().out
    figure = (tmp_path / "results/figures/trajectories.svg").read_text("utf-8")
    assert "High (" in figure and 'width="240.9' in figure  # 85 mm, in points
