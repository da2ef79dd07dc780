"""Assignments in CSV, Stata and SPSS files, which must join back by id."""

import io

import export_data
import pandas as pd
import paper
import pyreadstat
import pytest
from export_data import NAMES, PLAIN, bundle_of
from numpy.testing import assert_allclose

import inarlc


@pytest.mark.parametrize("format", ["csv", "dta", "sav"])
def test_assignments_keep_everybody_and_join_back_by_id(tmp_path, format):
    path = tmp_path / f"assignments.{format}"
    path.write_bytes(bundle_of(export_data.fitted()).assignments_as(format))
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


def test_ids_that_stata_holds_as_text_come_back_as_text(epilepsy, tmp_path):
    epilepsy.astype({"id": str}).to_stata(tmp_path / "mine.dta", write_index=False)
    data = inarlc.read(tmp_path / "mine.dta")
    paper.fit(data, **PLAIN).export(tmp_path, parts="assignments")
    mine, ours = (
        pd.read_stata(tmp_path / f"{name}.dta") for name in ("mine", "individuals/assignments")
    )
    assert len(mine.merge(ours, on="id", validate="m:1")) == len(epilepsy)


@pytest.mark.parametrize("name", ["идентификатор_участника", "प्रतिभागी_संख्या", "รหัสผู้ป่วย"])
def test_any_stata_opens_the_assignments_and_the_id_keeps_its_name(epilepsy, name):
    fit = paper.fit(epilepsy.rename(columns={"id": name}), **PLAIN | {"id": name})
    stata, spss = map(bundle_of(fit._fitted).assignments_as, ("dta", "sav"))
    assert b"<release>118</release>" in stata[:60]
    assert pd.read_stata(io.BytesIO(stata)).columns[0] == name
    assert pyreadstat.read_sav(io.BytesIO(spss))[0].columns[0] == name


def test_ids_too_long_for_a_double_are_unchanged_in_csv(epilepsy):
    ids = epilepsy["id"] + 2**60
    bundle = bundle_of(paper.fit(epilepsy.assign(answer=ids), **PLAIN | {"id": "answer"})._fitted)
    assert set(pd.read_csv(io.BytesIO(bundle.assignments_as("csv")))["answer"]) == set(ids)


@pytest.mark.parametrize("format", ["dta", "sav"])
def test_no_name_or_letter_merges_ids_and_every_digit_shows(epilepsy, format):
    number = epilepsy["id"]
    data = epilepsy.assign(
        ID=number // 6 + 10**14, id="a\0" + (number % 6).astype(str), P1=1, Class_Name=2
    )
    fit = paper.fit(data, **PLAIN | {"id": ["ID", "id", "P1", "Class_Name"]})
    content = io.BytesIO(bundle_of(fit._fitted).assignments_as(format))
    table, about = (pyreadstat.read_dta if format == "dta" else pyreadstat.read_sav)(content)
    assert table.columns.str.lower().is_unique
    assert len(table.iloc[:, :2].drop_duplicates()) == 59
    assert about.original_variable_types["ID"] == {"dta": "%16.0f", "sav": "F16.0"}[format]
