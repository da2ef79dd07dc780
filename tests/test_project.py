"""Project files: what comes back, what is left out, and what is refused."""

import datetime
import io
import json
import os
import zipfile
from dataclasses import fields
from functools import cache

import export_data
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from export_data import NAMES, OPTIONS
from pandas.testing import assert_frame_equal

import inarlc
from inarlc._data.source import source_of
from inarlc._output import project
from inarlc._output.export.bundle import Bundle
from inarlc._output.project import archive, models
from inarlc._output.report.analysis import Analysis
from inarlc._spec import Spec

AGGREGATES = (
    *("estimates", "trajectories", "starts", "classification", "acf", "dispersion"),
    *("frequencies", "observed_means", "verdicts", "membership"),
)


def reopened(result, tmp_path, **options):
    result.save(tmp_path / "saved.inarlc", **options)
    return inarlc.load(tmp_path / "saved.inarlc")


@cache
def saved():
    sweep = export_data.comparison()._sweep
    fitted = sweep.fits[2]
    whole = project.Project(
        [project.Dataset("study.csv", fitted.panel.frame)],
        [project.Run(sweep, 0)],
        project.Settings(0, fitted.spec, (1, 2)),
        0,
        2,
    )
    return project.to_bytes(whole, data=True)


def edited(change=None, members=None):
    with zipfile.ZipFile(io.BytesIO(saved())) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    index = json.loads(parts["project.json"])
    if change:
        change(index)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as new:
        for name, content in (
            parts | {"project.json": json.dumps(index)} | (members or {})
        ).items():
            new.writestr(name, content)
    return io.BytesIO(file.getvalue())


def parquet(table):
    file = io.BytesIO()
    pq.write_table(table, file, store_schema=False)
    return {"data/0.parquet": file.getvalue()}


@pytest.mark.parametrize("data", [True, False])
def test_reopening_gives_identical_tables_without_a_refit(tmp_path, monkeypatch, data):
    before = export_data.comparison()
    monkeypatch.setattr("inarlc._estimation.estimate.search", None)
    after = reopened(before, tmp_path, data=data)
    assert_frame_equal(after.table(), before.table(), check_exact=True)
    for name in AGGREGATES + ("posterior", "excluded") * data:
        for n in (1, 2):
            assert_frame_equal(*(getattr(c[n], name)() for c in (after, before)), check_exact=True)
    assert after[2].notices == before[2].notices
    assert after[2].summary() == before[2].summary()
    assert "\n120 in the file = 117 analysed + 3 without a weight\n" in after[2].summary()
    old, new = (Bundle(Analysis(c._sweep, 2)).tables for c in (before, after))
    assert [table.name for table in new] == [table.name for table in old]
    for a, b in zip(old, new, strict=True):
        if a.name != "checklist":  # It points at figures, and some of those need the data.
            assert_frame_equal(a.frame, b.frame, check_exact=True)


def test_a_fit_comes_back_as_a_fit_with_its_names_and_saves_to_the_same_bytes(tmp_path):
    after = reopened(export_data.comparison()[2].rename(NAMES), tmp_path, data=False)
    assert isinstance(after, inarlc.Fit) and list(after.names) == NAMES
    after.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "saved.inarlc").read_bytes()


def test_a_project_without_data_holds_nothing_about_one_subject(tmp_path):
    data = export_data.study(40).assign(secret="hidden column")
    data.loc[30, "<b>x</b>"] = 9999  # the notice about this names an id
    alone = data.iloc[[50]].assign(**{"$a$": 6, "<b>x</b>": 17})
    fit = inarlc.fit(pd.concat([data, alone]), classes=1, **OPTIONS)
    assert any("zq0006" in notice.message for notice in fit.notices)
    assert fit.observed_means()["observed"].iloc[-1] == pytest.approx(17)
    fit.crosstab("Élevé id")
    fit.profile(["Élevé id", "score"])

    after = reopened(fit, tmp_path, data=False)
    with zipfile.ZipFile(tmp_path / "saved.inarlc") as file:
        assert file.namelist() == ["project.json"]
        text = file.read("project.json").decode()
    assert "zq0" not in text and "secret" not in text and "hidden" not in text
    assert [n.code for n in after.notices] == [n.code for n in fit.notices]
    assert np.isnan(after.observed_means()["observed"].iloc[-1])
    assert np.isnan(after.dispersion()["observed"].iloc[-1])
    assert np.isnan(after._fitted.cache["sample"].waves["mean"].iloc[-1])
    assert [record.arguments["column"] for record in after._fitted.evidence] == ["score"]
    for needs_data in (after.posterior, lambda: after.export(tmp_path, parts="assignments")):
        with pytest.raises(inarlc.ProjectError, match="saved without them"):
            needs_data()
    assert_frame_equal(after.posterior(data), fit.posterior(data))


def test_a_project_without_data_puts_new_dates_on_the_fitted_scale(tmp_path):
    data = export_data.study(40)
    data["$a$"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(7 * data["$a$"], unit="D")
    fit = inarlc.fit(data, classes=2, **OPTIONS)
    later = data[data["$a$"] > "2020-01-20"]
    assert_frame_equal(reopened(fit, tmp_path, data=False).posterior(later), fit.posterior(later))


def test_every_kind_of_column_comes_back_to_the_same_fit(tmp_path):
    data = export_data.study(30)
    person = np.arange(len(data)) // 5
    data = data.assign(
        id=pd.array(person + 2**60, dtype="Int64"),
        day=[datetime.date(2020, month, 1) for month in data["$a$"]],
        level=pd.Categorical(person % 3, categories=[2, 0, 1], ordered=True),
        band=pd.cut(data["score"], [-9, 0.5, 9]),
        flag=pd.array(np.where(person == 4, None, person % 2 == 0), dtype="boolean"),
        mixed=[1, "a", None, 2.5, [1]] * 30,
        when=pd.Timestamp("2020-01-01", tz="UTC"),
        nothing=None,
    )
    data[7] = data["score"]
    data.loc[0, "id"] = None
    fit = inarlc.fit(
        data, id="id", time="day", count="<b>x</b>", classes=1, covariates=["level", "band", "flag"]
    )
    after = reopened(fit, tmp_path)
    for name in ("estimates", "posterior", "excluded", "observed_means"):
        assert_frame_equal(getattr(after, name)(), getattr(fit, name)(), check_exact=True)
    assert list(after._fitted.panel.frame.columns) == list(data.columns)
    assert after._fitted.time_ticks[0] == "2020-01-01"


def test_labels_and_the_way_the_file_was_read_come_back(tmp_path, epilepsy):
    path = tmp_path / "trial.dta"
    labels = {"variable_labels": {"count": "Seizures"}, "value_labels": {"arm": {0: "a", 1: "b"}}}
    epilepsy.assign(arm=epilepsy["id"] % 2).to_stata(path, write_index=False, **labels)
    fit = inarlc.fit(inarlc.read(path), id="id", time="time", count="count", classes=1)
    after = reopened(fit, tmp_path)
    assert after._fitted.label("count") == "Seizures"
    assert list(after.crosstab("arm")["level"]) == ["a", "b"]
    assert source_of(after._fitted.panel.frame).file == "trial.dta"


def test_the_format_covers_every_option():
    stored = {*models.PLAIN_OPTIONS, "shape", "dummies", "classes"}
    assert stored == {field.name for field in fields(Spec)}


def test_a_failed_save_leaves_the_older_file_and_nothing_else(tmp_path, monkeypatch):
    path = tmp_path / "study.inarlc"
    path.write_bytes(b"older")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(inarlc.ProjectError, match="No space left"):
        export_data.comparison().save(path)
    assert path.read_bytes() == b"older" and list(tmp_path.iterdir()) == [path]


def first_fit(index):
    return index["runs"][0]["fits"][0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda index: index.update(version=2), "newer inarlc"),
        (lambda index: index.update(format="other"), "not an inarlc project"),
        (lambda index: index.pop("runs"), "damaged: the entry 'runs' is missing"),
        (lambda index: index.update(runs=[]), "damaged"),
        (lambda index: index["chosen"].update(classes=9), "damaged"),
        (lambda index: first_fit(index).update(beta=[[1.0]]), "damaged: the numbers in 'beta'"),
        (lambda index: first_fit(index).update(names=["a", "b"]), "damaged"),
        (lambda index: index["runs"][0]["options"].update(weights=None), "data are not those"),
        (lambda index: index["datasets"][0].update(table=None), "damaged"),
    ],
)
def test_a_file_that_is_not_right_is_refused(change, words):
    def without_tables(index):
        first_fit(index)["tables"] = {}
        change(index)

    with pytest.raises(inarlc.ProjectError, match=words):
        inarlc.load(edited(without_tables))


def test_other_files_are_not_taken_for_projects(tmp_path):
    pd.DataFrame({"a": [1]}).to_excel(tmp_path / "book.xlsx")
    for file in (io.BytesIO(), io.BytesIO(b"id,time\n1,2\n"), tmp_path / "book.xlsx"):
        with pytest.raises(inarlc.ProjectError, match="not an inarlc project"):
            inarlc.load(file)
    with pytest.raises(inarlc.ProjectError, match="Cannot open"):
        inarlc.load(tmp_path / "absent.inarlc")
    with pytest.raises(inarlc.ModelError, match="from 1 to 1"):
        inarlc.load(edited(), run=2)


def test_an_oversized_project_is_neither_read_nor_written(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED", 2**20)
    long_text = pa.DictionaryArray.from_arrays(pa.array([0] * 1000), ["x" * 10_000])
    for members in (
        {"padding": bytes(2**21)},
        parquet(pa.table({"zeros": np.zeros(10**6)})),
        parquet(pa.table({"text": long_text})),
    ):
        (tmp_path / "big").write_bytes(edited(members=members).getvalue())
        with pytest.raises(inarlc.ProjectError, match="too large"):
            inarlc.load(tmp_path / "big")
    with pytest.raises(inarlc.ProjectError, match="too large"):
        inarlc.load(edited(members={"padding": bytes(2**21)}))
    monkeypatch.setattr(archive, "MAX_UNPACKED", 10_000)
    with pytest.raises(inarlc.ProjectError, match="Save it without the data"):
        export_data.comparison().save(tmp_path / "new")


def test_damage_is_either_reported_or_harmless():
    rng, expected, refused = np.random.default_rng(0), export_data.comparison()[2].estimates(), 0
    for trial in range(150):
        content = bytearray(saved())
        place = rng.integers(len(content)) if trial % 2 else -rng.integers(1, 200)
        if trial % 5:
            content[place] ^= 1 << rng.integers(8)
        else:
            del content[place:]
        try:
            assert_frame_equal(inarlc.load(io.BytesIO(content))[2].estimates(), expected)
        except inarlc.ProjectError:
            refused += 1
    assert refused > 75
