"""What a project, and the shared part of an export, leave out."""

import io
import re
import zipfile
from functools import cache

import export_data
import numpy as np
import openpyxl
import pandas as pd
import paper
import pytest
from export_data import OPTIONS, PLAIN, bundle_of, reopened, words
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._output.export.bundle import Bundle
from inarlc._output.report.analysis import Analysis
from inarlc._output.report.document import Table
from inarlc._output.report.formats import printed
from inarlc._output.small_cells import screened_rows


def text_of(path):
    with zipfile.ZipFile(path) as file:
        return file.read("project.json").decode()


@cache
def telling():
    """A fit in which one id is a code, a wave has two subjects, and a category has one."""
    data = export_data.study(40).assign(secret="hidden column")
    data["kind"] = np.where(
        data["Élevé id"] == "zq0011", "unique", data["group"].where(data["score"] > 0, "c")
    )
    late = data.iloc[[50, 60]].assign(**{"$a$": 6, "<b>x</b>": [17, 12]})
    data = pd.concat([data, late], ignore_index=True)
    fit = paper.fit(
        data,
        classes=2,
        **OPTIONS,
        missing={"Élevé id": ["zq0020"]},
        exclude={"Élevé id": "zq0021"},
        accept="all",
    )
    fit.crosstab("kind")
    fit.profile(["kind", "score"])
    return data, fit


def test_a_project_without_data_holds_nothing_about_one_or_two_subjects(tmp_path):
    data, fit = telling()
    assert fit.observed_means().query("time == 6")["observed"].notna().any()
    after = reopened(fit, tmp_path, data=False)
    assert zipfile.ZipFile(tmp_path / "saved.inarlc").namelist() == ["project.json"]
    assert not re.search("zq0|secret|hidden|unique", text_of(tmp_path / "saved.inarlc"))
    for table in (after.observed_means(), after.dispersion()):
        assert table["observed"].isna().tolist() == (table["time"] == 6).tolist()
    assert after._fitted.stored["sample"].waves[["mean", "sd"]].iloc[-1].isna().all()
    assert {"small_cells", "small_groups"} <= {notice.code for notice in after.notices}
    assert after.verdicts()["verdict"].equals(fit.verdicts()["verdict"])
    for needs_data in (after.posterior, lambda: after.export(tmp_path, parts="assignments")):
        with pytest.raises(inarlc.ProjectError, match="saved without them"):
            needs_data()

    whole = inarlc.load(tmp_path / "saved.inarlc", data=data)
    assert whole.options == fit.options
    assert_frame_equal(whole.posterior(), fit.posterior())
    assert_frame_equal(whole.observed_means(), fit.observed_means())


def test_an_export_has_small_cells_only_among_the_individuals():
    bundle = bundle_of(telling()[1]._fitted)
    tables = {table.name: table.frame for table in bundle.write_up.tables}
    assert tables["observed_means"].query("time == 6")["observed"].isna().all()
    shared = words(bundle.write_up.report.blocks + bundle.write_up.supplement.blocks)
    shared += "".join(frame.to_csv() for frame in tables.values())
    shared += repr([figure.chart for figure in bundle.write_up.figures])
    assert not re.search("zq0|unique", shared) and "fewer than 3 subjects" in shared
    assert not bundle.omissions
    (curves,) = (one.chart for one in bundle.write_up.figures if one.name == "trajectories")
    points = [layer for layer in curves.facets[0].layers if layer.mark == "points"]
    assert {x for one in points for x, y in zip(one.x, one.y, strict=True) if y > 0} == {
        1,
        2,
        3,
        4,
        5,
    }
    private = bundle.files("assignments")["individuals/small_cells.xlsx"]()
    sheet = openpyxl.load_workbook(io.BytesIO(private))["crosstab"]
    assert "unique" in {cell.value for row in sheet.rows for cell in row}


def test_subtraction_cannot_give_a_small_category_back():
    table = pd.DataFrame(
        {"variable": "v", "level": list("abcd"), "n_level": [1, 30, 8, 50], "share": 0.25}
    )
    assert screened_rows(table)["level"].tolist() == ["b", "d"]
    assert screened_rows(table.assign(n_level=[2, 30, 2, 50]))["level"].tolist() == ["b", "d"]
    few = screened_rows(table.assign(n_level=9, n_class=[2.4, 2.6, 40, 40]))
    assert few["share"].isna().tolist() == [True, False, False, False]


def test_a_project_keeps_only_the_columns_in_use_unless_told_otherwise(tmp_path):
    data, fit = telling()
    used = reopened(fit, tmp_path)._fitted.panel.frame
    assert list(used) == [name for name in data if name != "secret"]
    assert "secret" not in text_of(tmp_path / "saved.inarlc")
    assert list(reopened(fit, tmp_path, data="all")._fitted.panel.frame) == list(data)
    with pytest.raises(inarlc.ModelError, match="'all'"):
        fit.save(tmp_path / "saved", data="some")


def test_rows_that_differ_only_in_a_column_left_out_stay_distinct(epilepsy, tmp_path):
    data = pd.concat([epilepsy.assign(nurse="Ann"), epilepsy[:8].assign(nurse=["Ann", "Bo"] * 4)])
    fit = paper.fit(data, **PLAIN, duplicates="sum", drop_copies=True)
    after = reopened(fit, tmp_path)
    assert after.loglik == fit.loglik and "Ann" not in after._fitted.panel.frame.to_csv()
    assert reopened(after, tmp_path).loglik == fit.loglik


@pytest.fixture(scope="module")
def with_an_outlier(epilepsy):
    """One and two classes. The second is one person, whose counts are 7,100, 7,200 and so on."""
    lone = epilepsy["id"] == 3
    data = epilepsy.assign(count=epilepsy["count"].mask(lone, 7000 + 100 * epilepsy["time"]))
    options = {"classes": [1, 2], "starts": 3, "accept": "all", "shape": inarlc.polynomial(1)}
    both = paper.compare(data.assign(w=1 + 9 * lone), **PLAIN | options, weights="w")
    assert both.table()["smallest_n"][1] == 1 and both.recommended == 2
    return both


@pytest.mark.parametrize("chosen", [1, 2])
def test_no_shared_file_has_the_curve_of_a_class_of_one(with_an_outlier, chosen):
    bundle = Bundle(Analysis(with_an_outlier._sweep, chosen))
    curve = with_an_outlier[2].trajectories().query("`class` == 2")["mean"]
    assert curve.between(7000, 7500).all()
    numbers = [t.frame.select_dtypes("floating").stack() for t in bundle.write_up.tables]
    drawn = (one for f in bundle.write_up.figures for a in f.chart.facets for one in a.layers)
    numbers = np.concatenate([*numbers, *(layer.values("y") for layer in drawn)])
    assert not ((numbers > 7000) & (numbers < 7500)).any() and not bundle.omissions
    tables = [one for one in bundle.write_up.blocks if isinstance(one, Table)]
    text = words(bundle.write_up.blocks) + repr([printed(table) for table in tables])
    assert not re.search(r"\b7,[0-4]\d\d\b|\bnan\b", text)
    if chosen == 2:
        assert "Estimates for class 2 rest on fewer than 3 subjects" in text
        for table in (t.frame for t in bundle.write_up.tables if "term" in t.frame):
            known = table.dropna(subset="estimate").query("`class` == 2")
            assert known["term"].tolist() == ["share"]
        private = bundle.files("assignments")["individuals/small_cells.xlsx"]()
        whole = pd.read_excel(io.BytesIO(private), "trajectories", header=3, engine="openpyxl")
        assert whole["Mean"].max() == pytest.approx(curve.max())


def test_a_project_without_data_keeps_no_fit_with_a_class_of_one(
    with_an_outlier, epilepsy, tmp_path
):
    with pytest.raises(inarlc.ProjectError, match="2 classes has a class of fewer than 3"):
        with_an_outlier.save(tmp_path / "saved", data=False)
    before = paper.compare(epilepsy, **PLAIN | {"classes": [2, 5]})
    assert before.table()["smallest_n"].tolist()[1] < 3 and before.recommended == 2
    after = reopened(before, tmp_path, data=False)
    assert list(after) == [2] and "left out of this project" in after.table()["notices"][1]


def test_a_class_of_one_shows_none_of_its_members_own_values(epilepsy):
    lone = epilepsy["id"] == 9
    data = epilepsy.assign(
        count=epilepsy["count"].clip(upper=9).mask(lone, 900 + epilepsy["time"] ** 3)
    )
    data = data.assign(income=(data["id"] * 10.5).mask(lone, 77777.0))[data.index % 13 > 0]
    fit = paper.fit(
        data,
        **PLAIN | {"classes": 2},
        shape=inarlc.polynomial(0),
        starts=2,
        accept="all",
        family="poisson",
    )
    assert fit.profile("income")["estimate"].max() == pytest.approx(77777)
    fit.outcome("income"), fit.attrition(), fit.crosstab("trt")
    bundle = bundle_of(fit._fitted)
    shared = words(bundle.write_up.report.blocks + bundle.write_up.supplement.blocks)
    assert not bundle.omissions and not re.search(r"\b(nan|None|inf)\b", shared)
    for table in bundle.write_up.tables:
        shared += table.frame.to_csv(float_format="%.0f")
    assert not re.search(r"(?<![.\d])77,?777|,(908|927|964|1632),", shared)
